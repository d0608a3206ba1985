//! Bounds on a formula over a span of time, by interval arithmetic.

use super::formula::{Formula, VARIABLES};
use crate::Point;
use crate::scheme::Range;
use std::f64::consts::{FRAC_PI_2, TAU};

fn hull(values: impl Iterator<Item = f64>) -> Range {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| match x.is_nan() {
        true => [f64::NEG_INFINITY, f64::INFINITY],
        false => [low.min(x), high.max(x)],
    })
}

/// The ends of a range, and both sides of zero if it lies between them.
fn ends_and_zero([low, high]: Range) -> impl Iterator<Item = f64> + Clone {
    [low, high, 0.0, -0.0].into_iter().take(if low < 0.0 && high >= 0.0 { 4 } else { 2 })
}

/// Every function of one argument is monotonic between the multiples of π/2, and four of those span a period.
fn turning_points([low, high]: Range) -> impl Iterator<Item = f64> {
    // Those nearest to zero have the least round-off.
    let start = (high - TAU).min(0.0).max(low);
    let multiples = (0..4).map(move |k| ((start / FRAC_PI_2).ceil() + f64::from(k)) * FRAC_PI_2);
    let both_sides = multiples.flat_map(|x| [x * (1.0 - 1e-15), x * (1.0 + 1e-15)]);
    ends_and_zero([low, high]).chain(both_sides.filter(move |&x| low < x && x < high))
}

impl Formula {
    /// A range that holds every value at this point within a range of times. It may be wider than need be.
    pub fn range(&self, point: Point, times: Range) -> Range {
        match self {
            Self::Number(value) => [*value; 2],
            Self::Variable(index) if VARIABLES[*index] == "t" => times,
            Self::Variable(index) => [point[*index]; 2],
            Self::Random(_) => [self.at(point, 0.0); 2],
            Self::Scalar(_) => [f64::NEG_INFINITY, f64::INFINITY],
            Self::Unary(function, operand) => hull(turning_points(operand.range(point, times)).map(function)),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.range(point, times), |left, (function, right)| {
                    let right = ends_and_zero(right.range(point, times));
                    hull(ends_and_zero(left).flat_map(|a| right.clone().map(move |b| function(a, b))))
                })
            }
            Self::Remainder(operands) => {
                let [[low, high], [least, most]] =
                    operands.each_ref().map(|operand| operand.range(point, times));
                match least == most && low.div_euclid(most) == high.div_euclid(most) {
                    true => hull([low, high].into_iter().map(|x| x.rem_euclid(most))),
                    false => [0.0, least.abs().max(most.abs())],
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(source: &str) -> Formula {
        Formula::parse(source, &|name| {
            let variable = VARIABLES.iter().position(|&known| known == name).map(Formula::Variable);
            variable.or((name == "T").then_some(Formula::Scalar(0)))
        })
        .unwrap()
    }

    fn random_formula(rng: &mut fastrand::Rng, depth: usize) -> String {
        let unary =
            ["sin", "cos", "tan", "cosh", "tanh", "exp", "abs", "sqrt", "log", "step", "floor", "acos", "-"];
        if depth == 0 {
            return ["t", "t", "x", "2", "0.3"][rng.usize(..5)].into();
        }
        let (a, b) = (random_formula(rng, depth - 1), random_formula(rng, depth - 1));
        match rng.usize(..4) {
            0 => format!("{}({a})", unary[rng.usize(..unary.len())]),
            1 => format!("{}({a}, {b})", ["min", "max", "mod", "atan2"][rng.usize(..4)]),
            2 => format!("({a})^{}", rng.i32(-2..4)),
            _ => format!("({a}) {} ({b})", ["+", "-", "*", "/"][rng.usize(..4)]),
        }
    }

    #[test]
    fn the_range_holds_every_value() {
        let (mut rng, point) = (fastrand::Rng::with_seed(5), [-0.7, 0.0, 0.0]);
        for _ in 0..5000 {
            let source = random_formula(&mut rng, 3);
            let (formula, start, span) = (parse(&source), 10.0 * rng.f64(), 20.0 * rng.f64().powi(3));
            let [low, high] = formula.range(point, [start, start + span]);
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
    fn a_scalar_gives_the_same_at_one_node_at_many_and_in_its_formulas_place() {
        let mut rng = fastrand::Rng::with_seed(6);
        let points: Vec<Point> = (0..150).map(|_| [rng.f64(), rng.f64(), 0.0]).collect();
        let (deviations, mut values) = (Vec::from_iter(points.iter().map(|x| x[1])), vec![0.0; points.len()]);
        let layout = crate::kernel::Layout { components: 1, nodes: 150, owned: 100, threads: 1 };
        for _ in 0..500 {
            let source = random_formula(&mut rng, 3).replace("0.3", "T");
            let (formula, all) = (parse(&source), &[(&deviations[..], 0.5)]);
            layout.update(&mut values, |block, values| {
                formula.fill(block.of_nodes(&points), 0.7, crate::scheme::Readings { all, block }, values)
            });
            let plain = formula.substituted(&[parse("y + 0.5")]);
            for (&x, value) in points.iter().zip(&values) {
                let others = [formula.reading(x, 0.7, &[x[1] + 0.5]), plain.at(x, 0.7)];
                assert!(
                    others.iter().all(|other| other == value || other.is_nan() && value.is_nan()),
                    "{source}"
                );
            }
        }
    }

    #[test]
    fn data_that_have_levelled_off_get_a_tight_range() {
        for source in [
            "tanh(4*t)",
            "(1 - cos(pi*min(t, 10)/10))/2",
            "step(t - 1)",
            "1/(1 + exp(50 - 5*t))",
            "1 + exp(-t^2)*sin(t)",
        ] {
            assert_eq!(
                parse(&source.replace("pi", "3.141592653589793")).range([0.0; 3], [20.0, 1e9]),
                [1.0; 2],
                "{source}"
            );
        }
    }
}
