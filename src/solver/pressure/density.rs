//! A variable density at the pressure nodes, for scaling the preconditioners.
//!
//! It is a weighted harmonic mean of the values at the velocity nodes, and approximates the factor by which the
//! density divides the diagonal of `E`.

use crate::kernel::{Lanes, TensorMap};
use crate::operator::Geometry;
use crate::space::Space;
use ndarray::{Array2, Axis, aview1};

pub(super) struct SmoothedDensity {
    /// Averages from velocity to pressure nodes, with about the weights that the nodes have in the diagonal of `E`.
    mean: TensorMap,
    pub density: Vec<f64>,
}

impl SmoothedDensity {
    pub fn new(geometry: &Geometry) -> Self {
        let (space, (value, gradient)) = (&geometry.space, geometry.divergence_factors());
        let mut matrix = Array2::zeros(value.dim());
        for factor in [value, gradient] {
            let squares = factor * factor / aview1(&space.lobatto.weights);
            matrix += &(0.5 * &squares / squares.sum_axis(Axis(1)).insert_axis(Axis(1)));
        }
        let mean = TensorMap::new(space.dim, matrix.view(), matrix.view());
        Self { mean, density: vec![0.0; space.pressure.len()] }
    }

    pub fn update(&mut self, space: &Space, density: &[f64]) {
        let invert = |values: &mut [Lanes]| values.as_flattened_mut().iter_mut().for_each(|x| *x = x.recip());
        let sizes = [space.element_nodes(), self.mean.work_size()];
        space.restriction.for_batches(&mut self.density, sizes, |batch, [nodal, work], output| {
            space.restriction.gather(batch, density, 0, nodal);
            invert(nodal);
            self.mean.apply(None, nodal, output, work);
            invert(output);
            []
        });
    }
}
