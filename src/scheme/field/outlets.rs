//! The pressure that outflows are given.
//!
//! It is carried into the domain as a pressure `P` whose gradient has no divergence. That gradient acts as a force at
//! the new time, and the step's own pressure is `p - P`, which is zero on every outflow. So the data add no splitting error.

use super::drives::TIMES;
use super::forcing::Means;
use super::{Drive, Effect};
use crate::kernel::{axpy, dot, zeros};
use crate::problem::VectorData;
use crate::space::Space;
use crate::{Condition, Point, Result};

/// A node of one outflow, with its weighted normal summed over all ranks.
struct Opening {
    node: usize,
    boundary: usize,
    normal: Point,
}

pub(super) struct Outlets {
    openings: Vec<Opening>,
    /// The pressure on each boundary that is given one.
    data: Vec<Option<VectorData>>,
    /// That of the two fluids on average. All pressures here are over it.
    density: f64,
    /// Orthonormal sets of values at the openings, each with its `P`. Most data stay within their span, and need no solve.
    basis: Vec<(Vec<f64>, Vec<f64>)>,
    /// For the latest time: the mean of the data, `P` less that, and the weak form of its force.
    pub level: f64,
    pub pressure: Vec<f64>,
    pub load: Vec<f64>,
    /// The mean at the start.
    first_level: f64,
}

impl Outlets {
    /// It has no data until it is [restarted](Self::restart).
    pub fn new(
        (operators, projection, scratch): Means,
        conditions: &[Condition],
        density: f64,
        first_time: f64,
    ) -> Result<Self> {
        let (space, open) =
            (operators.space(), (0..conditions.len()).filter(|&k| conditions[k].kind.is_open()));
        let of_boundary = |boundary: usize| {
            let normals = space.boundary_normals(|other| other == boundary);
            normals.into_iter().map(move |(node, normal)| Opening { node, boundary, normal })
        };
        let mut this = Self {
            openings: open.clone().flat_map(of_boundary).collect(),
            data: conditions.iter().map(|condition| condition.pressure.clone()).collect(),
            density,
            basis: Vec::new(),
            level: 0.0,
            pressure: vec![0.0; space.pressure.len()],
            load: zeros(space.velocity.len()),
            first_level: 0.0,
        };
        let mut shapes = Vec::new();
        for boundary in open.filter(|_| !this.is_steady()) {
            shapes
                .push(this.openings.iter().map(|opening| f64::from(opening.boundary == boundary)).collect());
        }
        shapes.extend(TIMES.iter().filter(|_| !this.is_steady()).flat_map(|&time| this.values(space, time)));
        for mut shape in shapes {
            this.centre(space, &mut shape);
            if let Some(size) = this.reduce(space, &mut shape, |_, _| ()) {
                shape.iter_mut().for_each(|value| *value /= size);
                let mut pressure = vec![0.0; space.pressure.len()];
                this.extend((operators, projection, scratch), &shape, &mut pressure)?;
                this.basis.push((shape, pressure));
            }
        }
        let mut first = this.values(space, first_time)?;
        this.first_level = this.centre(space, &mut first);
        Ok(this)
    }

    pub fn is_steady(&self) -> bool {
        self.data.iter().flatten().all(|data| data.steady)
    }

    /// Goes to time 0, or to the first step if the data have no value before.
    pub fn restart(&mut self, means: Means, first_time: f64) -> Result<()> {
        let time = self.values(means.0.space(), 0.0).map_or(first_time, |_| 0.0);
        self.update(means, time)
    }

    fn values(&self, space: &Space, time: f64) -> Result<Vec<f64>> {
        let value = |&Opening { node, boundary, .. }: &Opening| {
            let what = || format!("pressure on `{}`", space.mesh.boundaries()[boundary]);
            let at = |data: &VectorData| data.finite_at(1, space.points[node], time, what);
            Ok(self.data[boundary]
                .as_ref()
                .map(at)
                .transpose()?
                .map_or(0.0, |[value, ..]| value / self.density))
        };
        space.agree(self.openings.iter().map(value).collect())
    }

    /// `Σ term(k)` over the openings of all ranks.
    fn sum(&self, space: &Space, term: impl Fn(usize) -> f64) -> f64 {
        let owned = (0..self.openings.len()).filter(|&k| self.openings[k].node < space.velocity.owned);
        space.sum([owned.map(term).sum()])[0]
    }

    /// Takes their mean out of the values, and returns it. It moves nothing, and would only cost digits.
    fn centre(&self, space: &Space, values: &mut [f64]) -> f64 {
        let area = |k: usize| dot(&self.openings[k].normal, &self.openings[k].normal).sqrt();
        let mean = self.sum(space, |k| area(k) * values[k]) / self.sum(space, area);
        let is_uniform = space.largest(values.iter().map(|value| value - mean)) <= 1e-14 * mean.abs();
        values.iter_mut().for_each(|value| *value = if is_uniform { 0.0 } else { *value - mean });
        mean
    }

    /// Takes out of the values their part along each vector of the basis, which `visit` gets with that vector's `P`.
    /// Returns the norm of what is left, if that is worth a solve.
    fn reduce(&self, space: &Space, values: &mut [f64], mut visit: impl FnMut(f64, &[f64])) -> Option<f64> {
        let norm = |values: &[f64]| self.sum(space, |k| values[k] * values[k]).sqrt();
        let whole = norm(values);
        for (shape, pressure) in &self.basis {
            let part = self.sum(space, |k| shape[k] * values[k]);
            axpy(-part, shape, values);
            visit(part, pressure);
        }
        Some(norm(values)).filter(|&left| left > 1e-8 * whole)
    }

    /// `load = -∮ value v·n`
    fn push(&mut self, space: &Space, values: &[f64]) {
        space.velocity.clear(&mut self.load);
        for (Opening { node, normal, .. }, value) in self.openings.iter().zip(values) {
            (0..space.dim).for_each(|c| self.load[c * space.nodes() + node] -= value * normal[c]);
        }
    }

    /// The `P` of these values.
    fn extend(
        &mut self,
        (operators, projection, scratch): Means,
        values: &[f64],
        pressure: &mut [f64],
    ) -> Result<()> {
        self.push(operators.space(), values);
        projection.balance_load(operators, &self.load, pressure, scratch)
    }

    pub fn update(&mut self, (operators, projection, scratch): Means, time: f64) -> Result<()> {
        let (space, mut values) = (operators.space(), self.values(operators.space(), time)?);
        self.level = self.centre(space, &mut values);
        let (mut rest, mut pressure) = (values.clone(), std::mem::take(&mut self.pressure));
        pressure.fill(0.0);
        let outcome = match self.reduce(space, &mut rest, |part, own| axpy(part, own, &mut pressure)) {
            Some(_) => self.extend((operators, projection, scratch), &values, &mut pressure),
            None => Ok(()),
        };
        self.push(space, &values);
        operators.geometry.add_divergence_transpose(&pressure, &mut self.load);
        self.pressure = pressure;
        outcome
    }

    /// The data of each outflow, as the force per mass that they would exert along the domain.
    pub fn drives(&self, space: &Space) -> Vec<Drive> {
        let [low, high] = space.bounds();
        let length = (0..space.dim).map(|c| high[c] - low[c]).fold(0.0, f64::max);
        let of_boundary = |(boundary, data): (usize, &Option<VectorData>)| {
            let own = self.openings.iter().filter(|opening| opening.boundary == boundary);
            Some(Drive {
                name: format!("the pressure on `{}`", space.mesh.boundaries()[boundary]),
                data: data
                    .as_ref()?
                    .less(self.density * self.first_level)
                    .times(2.0 / (self.density * length)),
                effect: Effect::Pressure,
                nodes: own.map(|opening| opening.node).collect(),
            })
        };
        self.data.iter().enumerate().filter_map(of_boundary).collect()
    }
}
