//! The weak divergence `D` and its transpose, by the pressure's Gauss rule.

use super::Geometry;
use crate::basis::{derivative, interpolation};
use crate::kernel::{Block, LANES, Lanes, Scatter, TensorMap, cleared, dot, look_ahead, vectorized};
use crate::space::{Form, Metric, Space, Table};
use ndarray::{Array2, Axis, aview1};

pub(super) struct Divergence {
    /// From velocity nodes to pressure nodes, with the rule's weights in their rows.
    pub value: Array2<f64>,
    pub slope: Array2<f64>,
    pub cofactors: Table,
    down: TensorMap,
    up: TensorMap,
}

impl Divergence {
    pub fn new(space: &Space) -> Self {
        let (from, to) = (&space.lobatto.nodes, &space.gauss.nodes);
        let weights = aview1(&space.gauss.weights).insert_axis(Axis(1));
        let (value, slope) = (interpolation(from, to) * weights, derivative(from, to) * weights);
        let (down, up) = TensorMap::with_transpose(space.dim, &value, &slope);
        Self { value, slope, cofactors: space.cofactors(&space.gauss), down, up }
    }

    fn scratch(&self, space: &Space) -> [usize; 4] {
        let nodes = space.element_nodes();
        [nodes, space.dim * space.element_pressures(), self.down.work_size(), nodes]
    }
}

impl Geometry {
    /// The 1D weak interpolation and weak derivative of the reference interval.
    pub(crate) fn divergence_factors(&self) -> (&Array2<f64>, &Array2<f64>) {
        (&self.divergence.value, &self.divergence.slope)
    }

    /// `output = scale · D velocity`
    pub(crate) fn apply_divergence(&self, scale: f64, velocity: &[f64], output: &mut [f64]) {
        self.divergence_of(scale, velocity, None, output);
    }

    /// `output = scale · D (factors · velocity)`, with one factor for each node, or none.
    ///
    /// With the factors comes a pressure, and it returns this rank's share of the output's product with that.
    pub(super) fn divergence_of(
        &self,
        scale: f64,
        velocity: &[f64],
        weighed: Option<[&[f64]; 2]>,
        output: &mut [f64],
    ) -> f64 {
        let (space, this) = (&self.space, &self.divergence);
        let (dim, points, sizes) = (space.dim, space.element_pressures(), this.scratch(space));
        space.restriction.for_batches(output, sizes, |batch, [values, slopes, work, own], output| {
            let cofactors = this.cofactors.batch(batch);
            weighed.inspect(|[factors, _]| space.restriction.gather(batch, factors, 0, own));
            output.fill([0.0; _]);
            for c in 0..dim {
                match weighed {
                    Some(_) => space.restriction.gather_scaled(batch, velocity, c, own, values),
                    None => space.restriction.gather(batch, velocity, c, values),
                }
                if space.forms[batch] == Form::Rectangular {
                    this.down.apply(Some(c), values, slopes, work);
                    collect::<1>(scale, cofactors, c * dim + c, &slopes[..points], output);
                } else {
                    this.down.gradient(values, slopes, work);
                    (if dim == 2 { collect::<2> } else { collect::<3> })(scale, cofactors, c, slopes, output);
                }
            }
            let product = |[_, pressure]: [_; 2]| {
                dot(space.pressure_batch(pressure, batch).as_flattened(), output.as_flattened())
            };
            [weighed.map_or(0.0, product)]
        })[0]
    }

    /// `output += Dᵀ pressure`
    pub(crate) fn add_divergence_transpose(&self, pressure: &[f64], output: &mut [f64]) {
        self.space.assemble(output, self.divergence.scratch(&self.space), |batch, scratch, scatter| {
            self.spread_batch(pressure, batch, scratch, scatter)
        });
    }

    /// `output = Dᵀ pressure`
    pub(crate) fn apply_divergence_transpose(&self, pressure: &[f64], output: &mut [f64]) {
        let [] = self.divergence_transpose_onto(pressure, output, cleared);
    }

    /// Adds `Dᵀ pressure` to what `start` puts in each block of the output. Returns this rank's sums of its results.
    pub(crate) fn divergence_transpose_onto<const K: usize>(
        &self,
        pressure: &[f64],
        output: &mut [f64],
        start: impl Fn(Block, &mut [f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.space.assemble_onto(
            output,
            start,
            self.divergence.scratch(&self.space),
            |batch, scratch, scatter| {
                let [] = self.spread_batch(pressure, batch, scratch, scatter);
                [0.0; K]
            },
        )
    }

    fn spread_batch(
        &self,
        pressure: &[f64],
        batch: usize,
        scratch: &mut [&mut [Lanes]; 4],
        scatter: &mut Scatter,
    ) -> [f64; 0] {
        let (space, this, [values, fluxes, work, _]) = (&self.space, &self.divergence, scratch);
        let later = &pressure.as_chunks::<LANES>().0[(batch + 1) * space.element_pressures()..];
        let (cofactors, pressure) = (this.cofactors.batch(batch), space.pressure_batch(pressure, batch));
        let (dim, points) = (space.dim, pressure.len());
        look_ahead(later.get(..points).unwrap_or_default());
        for c in 0..dim {
            if space.forms[batch] == Form::Rectangular {
                spread::<1>(cofactors, c * dim + c, pressure, &mut fluxes[..points]);
                this.up.apply(Some(c), &fluxes[..points], values, work);
            } else {
                (if dim == 2 { spread::<2> } else { spread::<3> })(cofactors, c, pressure, fluxes);
                this.up.divergence(fluxes, values, work);
            }
            scatter.add(c, values);
        }
        []
    }
}

vectorized! {
    /// Adds the reference slopes along `D` axes, each times its cofactor, starting at entry `first`.
    fn collect<const D: usize>(scale: f64, cofactors: Metric, first: usize, slopes: &[Lanes], output: &mut [Lanes]) {
        let points = output.len();
        let slopes = &slopes[..D * points];
        for q in 0..points {
            let column = &cofactors.at(q)[first..][..=(D - 1) * D];
            let mut sum = V::load(column[0]) * V::load(slopes[q]);
            for a in 1..D {
                sum = V::load(column[a * D]).mul_add(V::load(slopes[a * points + q]), sum);
            }
            output[q] = sum.mul_add(V::splat(scale), V::load(output[q])).store();
        }
    }
}

vectorized! {
    /// The transpose of [`collect`].
    fn spread<const D: usize>(cofactors: Metric, first: usize, pressure: &[Lanes], fluxes: &mut [Lanes]) {
        let points = pressure.len();
        let fluxes = &mut fluxes[..D * points];
        for q in 0..points {
            let column = &cofactors.at(q)[first..][..=(D - 1) * D];
            for a in 0..D {
                fluxes[a * points + q] = (V::load(column[a * D]) * V::load(pressure[q])).store();
            }
        }
    }
}
