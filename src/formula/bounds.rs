//! Bounds on a formula over an interval of time, by interval arithmetic.

use super::Formula;
use super::interval::{Interval, UNBOUNDED};
use crate::Point;

impl Formula {
    /// An interval that holds every value at this point over these times. It may be wider than the true range.
    pub fn bounds(&self, point: Point, times: Interval) -> Interval {
        match self {
            Self::Number(value) => [*value; 2],
            Self::Coordinate(axis) => [point[*axis]; 2],
            Self::Time => times,
            Self::Scalar(_) | Self::Flow(_) => UNBOUNDED,
            Self::Lookup(table, operand) => table.bounds(operand.bounds(point, times)),
            Self::Random(_) => [self.at(point, 0.0); 2],
            Self::Parameter(parameter) => parameter.bounds(times),
            Self::Shared(program) => program.bounds(point, times),
            Self::Unary(function, operand) => function.bounds(operand.bounds(point, times)),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.bounds(point, times), |left, (function, right)| {
                    function.bounds(left, right.bounds(point, times))
                })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::samples::{parse, random_formula};

    #[test]
    fn the_bounds_hold_every_value() {
        let (mut rng, point) = (fastrand::Rng::with_seed(5), [-0.7, 0.0, 0.0]);
        for _ in 0..5000 {
            let source = random_formula(&mut rng, 3);
            let (formula, start, span) = (parse(&source), 10.0 * rng.f64(), 20.0 * rng.f64().powi(3));
            let formula = if rng.bool() { formula.shared() } else { formula };
            let [low, high] = formula.bounds(point, [start, start + span]);
            for value in
                (0..20).map(|_| formula.at(point, start + span * rng.f64())).filter(|value| value.is_finite())
            {
                let slack = 1e-9 * value.abs();
                assert!(
                    low - slack <= value && value <= high + slack,
                    "{source}: {value} is outside {low} to {high}"
                );
            }
        }
    }

    #[test]
    fn extremes_poles_and_jumps_inside_the_interval_are_found() {
        let bounds = |source: &str, times| parse(source).bounds([3.0, 0.0, 0.0], times);
        assert_eq!(bounds("x*sin(t)", [0.0, 7.0]), [-3.0, 3.0]);
        assert_eq!(bounds("(t - 1)^2", [0.0, 3.0]), [0.0, 4.0]);
        assert_eq!(bounds("mod(t, 2)", [2.5, 3.0]), [0.5, 1.0]);
        assert_eq!(bounds("mod(t, 2)", [1.5, 2.5]), [0.0, 2.0]);
        assert_eq!(bounds("(-1)^floor(t)", [0.5, 2.5]), [-1.0, 1.0]);
        assert_eq!(bounds("(-1)^floor(t)", [1.2, 1.8]), [-1.0, -1.0]);
        for source in ["tan(t)", "1/(t - 1)", "sqrt(t - 1)", "T"] {
            assert_eq!(bounds(source, [0.0, 2.0]), UNBOUNDED, "{source}");
        }
    }

    #[test]
    fn data_that_have_levelled_off_get_tight_bounds() {
        for source in [
            "tanh(4*t)",
            "(1 - cos(pi*min(t, 10)/10))/2",
            "step(t - 1)",
            "1/(1 + exp(50 - 5*t))",
            "1 + exp(-t^2)*sin(t)",
        ] {
            assert_eq!(parse(source).bounds([0.0; 3], [20.0, 1e9]), [1.0; 2], "{source}");
        }
    }
}
