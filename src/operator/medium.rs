//! The operators of a fluid whose density and viscosity follow a phase field, by the velocity's own rule.

use super::Geometry;
use super::stiffness::inertia;
use crate::basis::derivative;
use crate::kernel::{Contraction, LANES, Lanes, vectorized, zeros};
use crate::space::{Form, Metric, Space, Table};

/// The density `ρ` and the viscosity `η` at the nodes, each over the mean of the two fluids'.
pub(crate) struct Medium {
    /// The slopes of both in φ.
    pub contrasts: [f64; 2],
    pub density: Vec<f64>,
    viscosity: Vec<f64>,
    /// `ρM` and its inverse.
    pub inertia: Vec<f64>,
    pub inverse_inertia: Vec<f64>,
    /// The least viscosity in each element.
    pub(super) least_viscosities: Vec<f64>,
    metric: Table,
    weights: Vec<f64>,
    /// The transpose of the 1D derivative, with its entries squared.
    squares: Contraction,
}

/// A property that is linear in φ between the two fluids, over its mean.
#[inline(always)]
pub(crate) fn blend(contrast: f64, phase: f64) -> f64 {
    1.0 + contrast * phase.clamp(-1.0, 1.0)
}

impl Medium {
    /// It is uniform until it is [set](Self::set).
    pub fn new(space: &Space, contrasts: [f64; 2]) -> Self {
        let (dim, rule) = (space.dim, &space.lobatto);
        let [density, viscosity, inertia, inverse_inertia] = [(); 4].map(|()| zeros(space.nodes()));
        let mut this = Self {
            contrasts,
            density,
            viscosity,
            inertia,
            inverse_inertia,
            least_viscosities: vec![0.0; space.forms.len() * LANES],
            metric: space.nodal_metric(),
            weights: rule.tensor_weights(dim),
            squares: Contraction::new(derivative(&rule.nodes, &rule.nodes).t().mapv(|x| x * x).view()),
        };
        this.set(space, &zeros(space.nodes()));
        this
    }

    pub fn set(&mut self, space: &Space, phase: &[f64]) {
        let Self { contrasts, density, viscosity, inertia, inverse_inertia, .. } = self;
        let outputs = [density, &mut *viscosity, inertia, inverse_inertia].map(Vec::as_mut_slice);
        space.scalar().sweep(outputs, |block, [density, viscosity, inertia, inverse]| {
            for (k, (&phase, mass)) in block.of(phase).iter().zip(block.of(&space.mass)).enumerate() {
                [density[k], viscosity[k]] = contrasts.map(|contrast| blend(contrast, phase));
                inertia[k] = density[k] * mass;
                inverse[k] = inertia[k].recip();
            }
            []
        });
        let sizes = [space.element_nodes()];
        space.restriction.for_batches(&mut self.least_viscosities, sizes, |batch, [values], least| {
            space.restriction.gather(batch, viscosity, 0, values);
            least[0] = values.iter().fold(values[0], |a, b| std::array::from_fn(|l| a[l].min(b[l])));
            []
        });
    }

    /// `output = (α ρM + β A) input` for any number of velocities in a row, where `A` is the weak form of the stress,
    /// `(η (∇u + ∇uᵀ), ∇v)`. Returns this rank's share of `input · output`.
    pub fn apply(
        &self,
        geometry: &Geometry,
        [alpha, beta]: [f64; 2],
        input: &[f64],
        output: &mut [f64],
    ) -> f64 {
        let space = &geometry.space;
        let (dim, points) = (space.dim, space.element_nodes());
        let (sizes, start) = ([points, points, dim * dim * points], |block, y: &mut _| {
            inertia(alpha, &self.inertia, input, block, y)
        });
        space.assemble_onto(output, start, sizes, |batch, [viscosity, values, slopes], scatter| {
            space.restriction.gather(batch, &self.viscosity, 0, viscosity);
            for (c, slopes) in slopes.chunks_mut(dim * points).enumerate() {
                space.restriction.gather(batch, input, c, values);
                geometry.nodal_slopes(values, slopes);
            }
            let product = self.weigh(space, batch, beta, viscosity, slopes);
            for (c, fluxes) in slopes.chunks(dim * points).enumerate() {
                geometry.nodal_divergence(fluxes, values);
                scatter.add(c, values);
            }
            [product]
        })[0]
    }

    fn weigh(
        &self,
        space: &Space,
        batch: usize,
        scale: f64,
        viscosity: &[Lanes],
        slopes: &mut [Lanes],
    ) -> f64 {
        let kernel = match (space.dim, space.forms[batch]) {
            (2, Form::Rectangular) => stresses::<2, true>,
            (2, _) => stresses::<2, false>,
            (_, Form::Rectangular) => stresses::<3, true>,
            _ => stresses::<3, false>,
        };
        kernel(scale, &self.weights, self.metric.batch(batch), viscosity, slopes)
    }

    /// `u·Au` over every `stride`-th batch of each rank, with the viscosity of this phase field or else with its own.
    pub fn stress_product(
        &self,
        geometry: &Geometry,
        phase: Option<&[f64]>,
        u: &[f64],
        stride: usize,
    ) -> f64 {
        let (space, dim, points) = (&geometry.space, geometry.space.dim, geometry.space.element_nodes());
        let sizes = [points, points, dim * dim * points];
        space.sum(space.restriction.for_batches(&mut [], sizes, |batch, [viscosity, values, slopes], _| {
            if batch % stride > 0 {
                return [0.0];
            }
            space.restriction.gather(batch, phase.unwrap_or(&self.viscosity), 0, viscosity);
            if phase.is_some() {
                viscosity.as_flattened_mut().iter_mut().for_each(|x| *x = blend(self.contrasts[1], *x));
            }
            for (c, slopes) in slopes.chunks_mut(dim * points).enumerate() {
                space.restriction.gather(batch, u, c, values);
                geometry.nodal_slopes(values, slopes);
            }
            [self.weigh(space, batch, 1.0, viscosity, slopes)]
        }))[0]
    }

    /// The diagonal of `A`, as a mean over the components, and without the terms that skew adds on an element's edges.
    pub fn stress_diagonal(&self, space: &Space, output: &mut [f64]) {
        let (dim, points) = (space.dim, space.element_nodes());
        space.scalar().clear(output);
        space.assemble(output, [points; 3], |batch, [viscosity, terms, sums], scatter| {
            space.restriction.gather(batch, &self.viscosity, 0, viscosity);
            let metric = self.metric.batch(batch);
            sums.fill([0.0; LANES]);
            for a in 0..dim {
                for (q, term) in terms.iter_mut().enumerate() {
                    let (entries, weight) = (metric.at(q), self.weights[q] * (1.0 + 1.0 / dim as f64));
                    let square =
                        |l: usize| entries[a * dim..][..dim].iter().map(|x| x[l] * x[l]).sum::<f64>();
                    *term =
                        std::array::from_fn(|l| weight * viscosity[q][l] * square(l) * entries[dim * dim][l]);
                }
                self.squares.add((space.degree + 1).pow(a as u32), terms, sums);
            }
            scatter.add(0, sums);
            []
        });
    }

    /// `output += scale ((∇μ·∇)w, v)`
    pub fn add_drift(
        &self,
        geometry: &Geometry,
        scale: f64,
        potential: &[f64],
        w: &[f64],
        output: &mut [f64],
    ) {
        let (space, points) = (&geometry.space, geometry.space.element_nodes());
        let sizes = [points, space.dim * points, space.dim * points];
        space.assemble(output, sizes, |batch, [values, carriers, slopes], scatter| {
            space.restriction.gather(batch, potential, 0, values);
            geometry.nodal_slopes(values, carriers);
            let kernel = if space.dim == 2 { carriers_of::<2> } else { carriers_of::<3> };
            kernel(scale, &self.weights, self.metric.batch(batch), carriers);
            for c in 0..space.dim {
                space.restriction.gather(batch, w, c, values);
                geometry.nodal_slopes(values, slopes);
                (if space.dim == 2 { transport::<2> } else { transport::<3> })(carriers, slopes);
                scatter.add(c, &slopes[..points]);
            }
            []
        });
    }
}

vectorized! {
    /// Turns the reference slopes of a velocity, of the shape [component][axis][point], into the weighted fluxes of its
    /// stress. Returns their product.
    fn stresses<const D: usize, const RECTANGULAR: bool>(scale: f64, weights: &[f64], metric: Metric, viscosity: &[Lanes], slopes: &mut [Lanes]) -> f64 {
        let (points, zero) = (weights.len(), V::splat(0.0));
        let (slopes, viscosity, mut product) = (&mut slopes[..D * D * points], &viscosity[..points], zero);
        for q in 0..points {
            let entries = &metric.at(q)[..=D * D];
            let weight = V::splat(scale * weights[q]) * V::load(viscosity[q]) * V::load(entries[D * D]);
            let (mut gradient, mut fluxes, mut work) = ([[zero; D]; D], [[zero; D]; D], zero);
            for c in 0..D {
                for d in 0..D {
                    for a in 0..D {
                        if !RECTANGULAR || a == d {
                            let slope = V::load(slopes[(c * D + a) * points + q]);
                            gradient[c][d] = V::load(entries[a * D + d]).mul_add(slope, gradient[c][d]);
                        }
                    }
                }
            }
            for c in 0..D {
                for d in 0..D {
                    let stress = weight * (gradient[c][d] + gradient[d][c]);
                    work = stress.mul_add(gradient[c][d], work);
                    for a in 0..D {
                        if !RECTANGULAR || a == d {
                            fluxes[c][a] = V::load(entries[a * D + d]).mul_add(stress, fluxes[c][a]);
                        }
                    }
                }
                for a in 0..D {
                    slopes[(c * D + a) * points + q] = fluxes[c][a].store();
                }
            }
            product = product + work;
        }
        product.store().iter().sum()
    }
}

vectorized! {
    /// Turns a scalar's reference slopes into the weighted components of its gradient along the reference axes.
    fn carriers_of<const D: usize>(scale: f64, weights: &[f64], metric: Metric, slopes: &mut [Lanes]) {
        let (points, zero) = (weights.len(), V::splat(0.0));
        for q in 0..points {
            let (entries, mut gradient) = (&metric.at(q)[..=D * D], [zero; D]);
            for d in 0..D {
                for a in 0..D {
                    gradient[d] = V::load(entries[a * D + d]).mul_add(V::load(slopes[a * points + q]), gradient[d]);
                }
            }
            let weight = V::splat(scale * weights[q]) * V::load(entries[D * D]);
            for a in 0..D {
                let mut sum = zero;
                for d in 0..D {
                    sum = V::load(entries[a * D + d]).mul_add(gradient[d], sum);
                }
                slopes[a * points + q] = (weight * sum).store();
            }
        }
    }
}

vectorized! {
    /// Replaces the first reference slope by the derivative along the carriers.
    fn transport<const D: usize>(carriers: &[Lanes], slopes: &mut [Lanes]) {
        let points = carriers.len() / D;
        let (first, others) = slopes.split_at_mut(points);
        let (second, third) = (&others[..points], &others[(D - 2) * points..][..points]);
        let (along_x, along_y, along_z) = (&carriers[..points], &carriers[points..][..points], &carriers[(D - 1) * points..][..points]);
        for q in 0..points {
            let mut sum = V::load(along_y[q]).mul_add(V::load(second[q]), V::load(along_x[q]) * V::load(first[q]));
            if D == 3 {
                sum = V::load(along_z[q]).mul_add(V::load(third[q]), sum);
            }
            first[q] = sum.store();
        }
    }
}
