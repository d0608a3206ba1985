//! An estimate of the error of conjugate gradients in the operator's norm.
//!
//! Each iteration lowers `‖e‖²` by `α r·z` (Hestenes and Stiefel, 1952). So the error that is left is the sum of all later
//! such terms, which are taken to go on falling at their mean rate so far.

/// Without a forecast, the ratio of two terms in a row is taken to be no less than this, and at first to be this.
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

    /// The error that is left, from a forecast of the `next` term if there is one. It is infinite before the first
    /// iteration, and while the terms do not fall.
    pub fn error(&self, next: Option<f64>) -> f64 {
        let mean_ratio = |term: f64, steps: u32| (term / self.first).powf(f64::from(steps).recip());
        let ratio = match (self.count, next) {
            (0, _) => 1.0,
            (count, Some(next)) => mean_ratio(next, count),
            (1, None) => LEAST_RATIO,
            (count, None) => mean_ratio(self.last, count - 1).max(LEAST_RATIO),
        };
        if ratio < 1.0 { (next.unwrap_or(self.last * ratio) / (1.0 - ratio)).sqrt() } else { f64::INFINITY }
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
        assert_eq!(estimate.error(None), f64::INFINITY);
        (0..7).for_each(|k| estimate.push(0.8f64.powi(k)));
        assert!((estimate.error(None).powi(2) + estimate.progress().powi(2) - 5.0).abs() < 1e-12);
        assert!((estimate.error(Some(0.8f64.powi(7))) - estimate.error(None)).abs() < 1e-12);
        estimate.push(2.0);
        assert_eq!(estimate.error(None), f64::INFINITY);
    }
}
