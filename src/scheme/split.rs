//! Fields that are linear in the multiplier.

use super::Quadratic;
use crate::kernel::{Layout, axpy, combine, dot, split_distance, weighted_dot};
use crate::operator::Velocity;
use crate::space::Space;

/// A field that may depend on the multiplier, as `u₁ + Q u₂`.
#[derive(Clone, Copy)]
pub struct Split<'a> {
    /// `u₁`
    constant: &'a [f64],
    /// `u₂`, the slope in Q, unless it is zero.
    slope: Option<&'a [f64]>,
}

impl<'a> From<&'a Velocity> for Split<'a> {
    fn from(velocity: &'a Velocity) -> Self {
        Self { constant: &velocity.0, slope: None }
    }
}

impl<'a> Split<'a> {
    /// The field whose `u₁` and `u₂` are the two halves of a slice.
    pub(crate) fn pair(parts: &'a [f64]) -> Self {
        Self::of(parts, true)
    }

    /// As [`Self::pair`], but `u₂` is taken to be zero unless `has_slope` is set.
    pub(crate) fn of(parts: &'a [f64], has_slope: bool) -> Self {
        let (constant, slope) = parts.split_at(parts.len() / 2);
        Self { constant, slope: has_slope.then_some(slope) }
    }

    pub(crate) fn slope(self) -> Option<&'a [f64]> {
        self.slope
    }

    /// `u₁`, and then any `u₂`.
    pub(crate) fn parts(self) -> impl Iterator<Item = &'a [f64]> {
        [self.constant].into_iter().chain(self.slope)
    }

    /// The field for one value of the multiplier.
    pub fn at(self, multiplier: f64) -> Velocity {
        let mut values = self.constant.to_vec();
        if let Some(slope) = self.slope {
            axpy(multiplier, slope, &mut values);
        }
        Velocity(values)
    }

    pub(crate) fn evaluate(self, layout: Layout, multiplier: f64, output: &mut [f64]) {
        let (slope, weight) = self.slope_or_nothing();
        layout.update(output, |block, y| {
            combine([1.0, weight * multiplier], block.of(self.constant), block.of(slope), y)
        });
    }

    /// The slope with a weight of 1, or a stand-in with a weight of 0.
    fn slope_or_nothing(self) -> (&'a [f64], f64) {
        (self.slope.unwrap_or(self.constant), f64::from(self.slope.is_some()))
    }

    /// The layout that this field shares with another. It panics if their shapes differ.
    fn layout(self, space: &Space, other: Self) -> Layout {
        assert_eq!(self.constant.len(), other.constant.len(), "the fields have different shapes");
        space.velocity.with_components(self.constant.len() / space.nodes())
    }

    /// This rank's share of the dot products of a weak form with the constant part and with the slope.
    pub(crate) fn against(self, layout: Layout, form: &[f64]) -> [f64; 2] {
        layout.sweep([], |block, []| {
            let product = |part: &[f64]| dot(block.of(form), block.of(part));
            [product(self.constant), self.slope.map_or(0.0, product)]
        })
    }

    /// `Q (N·x - F)`, from a weak form `N` and this rank's share of the energy flux `F`.
    pub(crate) fn power(self, space: &Space, form: &[f64], flux: f64) -> Quadratic {
        let [constant, slope] = self.against(self.layout(space, self), form);
        let [a, b] = space.sum([slope, constant - flux]);
        Quadratic { a, b, c: 0.0 }
    }

    /// The L² product.
    pub(crate) fn inner(self, space: &Space, other: Self) -> Quadratic {
        Quadratic::from_coefficients(space.sum(self.layout(space, other).sweep([], |block, []| {
            let product = |a: Option<&[f64]>, b: Option<&[f64]>| {
                a.zip(b)
                    .map_or(0.0, |(a, b)| weighted_dot(block.of(a), block.of(b), block.of_nodes(&space.mass)))
            };
            let (constant, other_constant) = (Some(self.constant), Some(other.constant));
            [
                product(self.slope, other.slope),
                product(self.slope, other_constant) + product(constant, other.slope),
                product(constant, other_constant),
            ]
        })))
    }

    /// `‖self - other‖²`
    pub(crate) fn distance_squared(self, space: &Space, other: Self) -> Quadratic {
        let ((slope, weight), (other_slope, other_weight)) =
            (self.slope_or_nothing(), other.slope_or_nothing());
        Quadratic::from_coefficients(space.sum(self.layout(space, other).sweep([], |block, []| {
            let [u, v, a, b] =
                [self.constant, other.constant, slope, other_slope].map(|vector| block.of(vector));
            split_distance(u, v, a, b, block.of_nodes(&space.mass), weight, other_weight)
        })))
    }
}
