//! An estimate of the error of conjugate gradients in the operator's norm.
//!
//! Each iteration lowers `‖e‖²` by `α r·z` (Hestenes and Stiefel, 1952). So the error that is left is the sum of all later
//! such terms, which are taken to go on falling at their mean rate so far.

/// The ratio of two terms in a row is taken to be no less than this, and after the first iteration to be this.
const LEAST_RATIO: f64 = 0.25;

#[derive(Default)]
pub(super) struct ErrorEstimate {
    first: f64,
    last: f64,
    sum: f64,
    count: u32,
}

impl ErrorEstimate {
    /// Takes in an iteration's `α r·z`.
    pub fn push(&mut self, term: f64) {
        let first = if self.count == 0 { term } else { self.first };
        *self = Self { first, last: term, sum: self.sum + term, count: self.count + 1 };
    }

    /// The error that is left. It is infinite before the first iteration, and while the terms do not fall.
    pub fn error(&self) -> f64 {
        let ratio = match self.count {
            0 => 1.0,
            1 => LEAST_RATIO,
            count => (self.last / self.first).powf(f64::from(count - 1).recip()).max(LEAST_RATIO),
        };
        if ratio < 1.0 { (self.last * ratio / (1.0 - ratio)).sqrt() } else { f64::INFINITY }
    }

    /// The norm of all that the iterations have added.
    pub fn progress(&self) -> f64 {
        self.sum.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_is_the_rest_of_a_geometric_series() {
        let mut estimate = ErrorEstimate::default();
        assert_eq!(estimate.error(), f64::INFINITY);
        (0..7).for_each(|k| estimate.push(0.8f64.powi(k)));
        assert!((estimate.error().powi(2) + estimate.progress().powi(2) - 5.0).abs() < 1e-12);
        estimate.push(2.0);
        assert_eq!(estimate.error(), f64::INFINITY);
    }
}
