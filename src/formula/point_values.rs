//! The quantities that a function reads, copied to a short list of points.

use super::{Columns, Component, Context, NodalScalar, Quantity};
use crate::Point;

/// What a function reads.
#[derive(Clone, Default)]
pub(crate) struct Needs {
    /// Ascending, so that those of one component follow each other.
    pub quantities: Vec<Quantity>,
    pub position: bool,
    /// Whether the function may jump in space. An element then takes the value of its own side on its faces.
    pub may_jump: bool,
}

impl Needs {
    /// Adds these quantities, and the velocity's gradient if an invariant is made from it.
    pub fn and(mut self, dim: usize, more: impl IntoIterator<Item = Quantity>) -> Self {
        self.quantities.extend(more);
        if self.quantities.iter().any(|own| own.is_invariant()) {
            self.quantities.extend(Quantity::velocity_gradient(dim));
        }
        self.quantities.sort_unstable();
        self.quantities.dedup();
        self
    }
}

pub(crate) struct PointValues<'a> {
    pub quantities: &'a [Quantity],
    /// Shape: `[quantity][point]`.
    pub values: &'a mut [f64],
    pub points: &'a [Point],
    pub time: f64,
    /// The number of scalars that the flow has.
    pub scalars: usize,
}

impl PointValues<'_> {
    /// A quantity at all points. It is empty if it is not among them.
    pub fn column(&self, quantity: Quantity) -> &[f64] {
        Columns { quantities: self.quantities, values: self.values }.get(quantity).unwrap_or_default()
    }

    /// Each quantity with its values.
    pub fn columns_mut(&mut self) -> impl Iterator<Item = (Quantity, &mut [f64])> {
        self.quantities.iter().copied().zip(self.values.chunks_mut(self.points.len().max(1)))
    }

    pub fn with_context<R>(&self, work: impl FnOnce(&Context) -> R) -> R {
        let scalar = |k| NodalScalar { deviations: self.column(Component::Scalar(k).value()), origin: 0.0 };
        let scalars = Vec::from_iter((0..self.scalars as u32).map(scalar));
        let columns = [Columns { quantities: self.quantities, values: self.values }];
        work(&Context::new(self.points, self.time).with_scalars(&scalars).with_columns(&columns))
    }

    /// Makes the shear rate and the Q-criterion from the velocity's gradient.
    pub fn update_invariants(&mut self, dim: usize) {
        let Some(first) = self.quantities.iter().position(|own| own.is_invariant()) else { return };
        let len = self.points.len();
        let (values, invariants) = self.values.split_at_mut(first * len);
        let fields = Columns { quantities: &self.quantities[..first], values };
        let entry = |c: usize, d: usize| {
            fields
                .get(Component::Velocity(c as u8).derivative(d))
                .expect("an invariant comes with the gradient")
        };
        let outputs = self.quantities[first..].iter().zip(invariants.chunks_mut(len.max(1)));
        for (&quantity, output) in outputs.filter(|(own, _)| own.is_invariant()) {
            output.fill(0.0);
            for (c, d) in (0..dim).flat_map(|c| (0..=c).map(move |d| (c, d))) {
                let (terms, share) =
                    (output.iter_mut().zip(entry(c, d)).zip(entry(d, c)), [1.0, 0.5][usize::from(c == d)]);
                match quantity {
                    Quantity::ShearRate => terms.for_each(|((y, a), b)| *y += share * (a + b) * (a + b)),
                    _ => terms.for_each(|((y, a), b)| *y -= share * a * b),
                }
            }
            if quantity == Quantity::ShearRate {
                output.iter_mut().for_each(|y| *y = y.sqrt());
            }
        }
    }
}
