//! Which scalar is the likely cause, if a run fails.

use super::{Fields, ScalarField, Transported};

/// What is left of a step's work in the sums, one step later.
const FADING: f64 = 0.9;

#[derive(Default)]
pub(super) struct Blame {
    /// The scalar whose own solve or level failed in the latest try.
    pub failed: Option<usize>,
    /// Fading sums of the size of each scalar's part of `W`, and then of the rest.
    works: Vec<f64>,
}

impl Blame {
    /// Takes in the parts of `W` at `Qⁿ`.
    pub fn note(&mut self, works: impl ExactSizeIterator<Item = f64>) {
        self.works.resize(works.len(), 0.0);
        for (sum, work) in self.works.iter_mut().zip(works) {
            // A try that overflowed counts until the next one.
            let before = if sum.is_finite() { FADING * *sum } else { 0.0 };
            *sum = if work.is_nan() { f64::INFINITY } else { before + work.abs() };
        }
    }
}

impl Fields {
    /// The scalar whose own solve or level failed in the latest try.
    pub fn failed_scalar(&self) -> Option<&ScalarField> {
        self.blame.failed.map(|place| &self.scalars[place])
    }

    /// The scalar that has lately done more to Q than all other fields together.
    pub fn hardest_working_scalar(&self) -> Option<&ScalarField> {
        let works = &self.blame.works;
        let others = |place: usize| (0..works.len()).filter(|&k| k != place).map(|k| works[k]).sum::<f64>();
        let mut scalars = self.scalars.iter().zip(works).enumerate();
        scalars.find(|&(place, (_, &work))| work > others(place)).map(|(_, (scalar, _))| scalar)
    }

    /// The scalar that changed by a larger share of itself in the last step than any other field.
    pub fn fastest_scalar(&self) -> Option<&ScalarField> {
        let share = |field: &Transported| {
            field.norms.change_squared / field.norms.size_squared.max(f64::MIN_POSITIVE)
        };
        let most = self.iter().map(|field| share(field.transported())).fold(0.0, f64::max);
        self.scalars.iter().find(|scalar| most > 0.0 && share(&scalar.field) == most)
    }
}
