//! An initial guess for a solve, by polynomial extrapolation of its latest solutions.

use super::{Label, Record, Records};
use crate::kernel::{Layout, axpy, zeros};
use crate::time::{Attempt, Bdf};

/// The solutions that are kept. Each further one gains about a digit on a flow that the steps resolve, but doubles the
/// error that the solves have left in them.
const LENGTH: usize = 6;

/// The most that an extrapolation may magnify an error, which is the sum of its absolute weights. On equal steps that
/// is 63, and after much shorter ones it has no bound.
const MAX_GAIN: f64 = 100.0;

pub(super) struct ExtrapolatedGuess {
    layout: Layout,
    /// The solutions, newest first. While a step is tried, the last is that step's.
    solutions: Vec<Vec<f64>>,
    /// The step that led to each solution that counts.
    steps: Vec<f64>,
}

impl ExtrapolatedGuess {
    pub fn new(layout: Layout) -> Self {
        Self { layout, solutions: (0..LENGTH).map(|_| zeros(layout.len())).collect(), steps: Vec::new() }
    }

    /// The vector for this step's solution, which holds the guess. With too few earlier solutions, the guess is `fallback`.
    pub fn guess(&mut self, attempt: &Attempt, fallback: &[f64]) -> &mut Vec<f64> {
        // What came before a start, or before a jump of the data, says nothing of what follows.
        self.steps.truncate(attempt.levels_since_start - 1);
        let (newest, earlier) = self.solutions.split_last_mut().expect("it has a length");
        let step_sizes = [&[attempt.tau], &self.steps[..]].concat();
        let mut weights = (attempt.bdf.order()..step_sizes.len())
            .rev()
            .map(|count| Bdf::new(&step_sizes[..count]).extrapolation);
        let is_bounded =
            |weights: &Vec<f64>| weights.iter().map(|weight| weight.abs()).sum::<f64>() <= MAX_GAIN;
        let weights = weights.find(is_bounded);
        self.steps.truncate(earlier.len());
        let Some(weights) = weights else {
            self.layout.copy(fallback, newest);
            return newest;
        };
        self.layout.update(newest, |block, guess| {
            match weights.get(earlier.len()) {
                Some(weight) => guess.iter_mut().for_each(|oldest| *oldest *= weight),
                None => guess.fill(0.0),
            }
            weights
                .iter()
                .zip(&*earlier)
                .for_each(|(&weight, solution)| axpy(weight, block.of(solution), guess));
        });
        newest
    }

    pub fn commit(&mut self, attempt: &Attempt) {
        self.solutions.rotate_right(1);
        self.steps.insert(0, attempt.tau);
    }

    pub fn forget(&mut self) {
        self.steps.clear();
    }

    pub fn record(&self, label: Label) -> Record<'_> {
        let numbers =
            self.steps.iter().enumerate().map(|(age, &step)| (format!("step/{age}"), step)).collect();
        Record { numbers, ..Record::new(label, &self.solutions[..self.steps.len()]) }
    }

    pub fn restore(&mut self, label: &Label, stored: &mut Records) {
        let step =
            |age| stored.find(label)?.numbers.get(&format!("step/{age}")).copied().filter(|&step| step > 0.0);
        self.steps = (0..LENGTH).map_while(step).collect();
        let taken = self
            .solutions
            .iter_mut()
            .zip(stored.take(label))
            .map(|(solution, stored)| *solution = stored)
            .count();
        self.steps.truncate(taken);
    }
}
