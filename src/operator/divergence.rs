//! The weak divergence `D` and its transpose, by the pressure's Gauss rule.

use super::Geometry;
use crate::basis::{derivative, interpolation};
use crate::kernel::{Lanes, TensorMap, vectorized};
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

    fn scratch(&self, space: &Space) -> [usize; 3] {
        [space.element_nodes(), space.dim * space.element_pressures(), self.down.work_size()]
    }
}

impl Geometry {
    /// The 1D weak interpolation and weak derivative of the reference interval.
    pub(crate) fn divergence_factors(&self) -> (&Array2<f64>, &Array2<f64>) {
        (&self.divergence.value, &self.divergence.slope)
    }

    /// `output = scale · D velocity`
    pub(crate) fn apply_divergence(&self, scale: f64, velocity: &[f64], output: &mut [f64]) {
        let (space, this) = (&self.space, &self.divergence);
        let (dim, points) = (space.dim, space.element_pressures());
        space.restriction.for_batches(
            output,
            this.scratch(space),
            |batch, [values, slopes, work], output| {
                let cofactors = this.cofactors.batch(batch);
                output.fill([0.0; _]);
                for c in 0..dim {
                    space.restriction.gather(batch, velocity, c, values);
                    if space.forms[batch] == Form::Rectangular {
                        this.down.apply(Some(c), values, slopes, work);
                        collect::<1>(scale, cofactors, c * dim + c, &slopes[..points], output);
                    } else {
                        this.down.gradient(values, slopes, work);
                        (if dim == 2 { collect::<2> } else { collect::<3> })(
                            scale, cofactors, c, slopes, output,
                        );
                    }
                }
                []
            },
        );
    }

    /// `output += Dᵀ pressure`
    pub(crate) fn add_divergence_transpose(&self, pressure: &[f64], output: &mut [f64]) {
        let (space, this) = (&self.space, &self.divergence);
        let (dim, points) = (space.dim, space.element_pressures());
        space.assemble(output, this.scratch(space), |batch, [values, fluxes, work], scatter| {
            let (cofactors, pressure) = (this.cofactors.batch(batch), space.pressure_batch(pressure, batch));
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
        });
    }

    /// `output = Dᵀ pressure`
    pub(crate) fn apply_divergence_transpose(&self, pressure: &[f64], output: &mut [f64]) {
        self.space.velocity.clear(output);
        self.add_divergence_transpose(pressure, output);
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
