//! Which field is the likely cause, if a run fails.

/// What is left of a step's work in the sums, one step later.
const DECAY: f64 = 0.9;

#[derive(Default)]
pub(super) struct Blame {
    /// The place in the list of the field whose own solve or level failed in the latest try.
    pub failed: Option<usize>,
    /// Decaying sums of the size of each part of the work `W`.
    works: Vec<f64>,
}

impl Blame {
    /// Records the parts of `W` at `Qⁿ`.
    pub fn record(&mut self, works: impl ExactSizeIterator<Item = f64>) {
        self.works.resize(works.len(), 0.0);
        for (sum, work) in self.works.iter_mut().zip(works) {
            // A try that overflowed counts until the next one.
            let before = if sum.is_finite() { DECAY * *sum } else { 0.0 };
            *sum = if work.is_nan() { f64::INFINITY } else { before + work.abs() };
        }
    }

    /// Whether the part at this place has lately been larger than all others together.
    pub fn dominates(&self, part: usize) -> bool {
        let others = self.works.iter().enumerate().filter(|&(k, _)| k != part).map(|(_, work)| work);
        self.works.get(part).is_some_and(|&work| work > others.sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_dominates_while_its_recent_work_outweighs_the_rest_and_an_overflow_lasts_one_try() {
        let mut blame = Blame::default();
        let mut after = |works: [f64; 3]| {
            blame.record(works.into_iter());
            (0..3).find(|&part| blame.dominates(part))
        };
        assert_eq!(after([1.0, -1.0, 1.0]), None);
        assert_eq!(after([0.0, -5.0, 1.0]), Some(1));
        assert_eq!(after([f64::NAN, 0.0, 0.0]), Some(0));
        assert_eq!(after([0.0; 3]), Some(1));
    }
}
