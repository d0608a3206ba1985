//! A density and a viscosity, or a diffusivity, that vary in space, and their operator by the GLL rule.

use super::{BoundaryStiffness, fluxes};
use crate::Point;
use crate::basis::derivative;
use crate::kernel::{Block, Contraction, LANES, Lanes, Scatter, cleared, vectorized, zeros};
use crate::operator::Geometry;
use crate::operator::stiffness::inertia;
use crate::space::{Form, Metric, Space, Table};

/// Which properties of an operator vary.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Variation {
    None,
    /// The viscosity and the density of two fluids. The density has this range, over its mean.
    Mixture([f64; 2]),
    /// A viscosity or a diffusivity that is given as a function. One that reads the field's gradient has a tangent.
    Function {
        has_tangent: bool,
    },
}

/// Where the density `ρ` and the viscosity `η` come from. Each is over a reference value.
pub(crate) trait PropertyModel: Sync {
    /// Writes the density at a block of nodes. It is continuous, since it weighs the assembled mass matrix.
    fn density(&self, _: Block, output: &mut [f64]) {
        output.fill(1.0);
    }

    /// The workspace of [`Self::viscosity`].
    fn work_size(&self) -> usize {
        0
    }

    /// Writes the viscosity at each point of a batch's elements. It may jump between elements, as a shear rate does. A
    /// longer output has room for the tangent's coefficients of `fluxes.rs` too.
    fn viscosity(&self, space: &Space, batch: usize, output: &mut [Lanes], work: &mut [Lanes]);
}

pub(super) struct Density {
    /// The least and the greatest value that a model may give.
    pub range: [f64; 2],
    pub values: Vec<f64>,
    /// `ρM` and its inverse.
    pub inertia: Vec<f64>,
    pub inverse_inertia: Vec<f64>,
}

/// The values of a [`PropertyModel`].
pub(super) struct Properties {
    pub density: Option<Density>,
    components: usize,
    /// The number of coefficients at a point.
    width: usize,
    /// η, and any tangent's coefficients. Shape: `[batch][coefficient][point][lane]`.
    coefficients: Vec<f64>,
    /// In each element, the least, the mean and the greatest η, and the largest size of the tangent. Shape:
    /// `[batch][statistic][lane]`.
    statistics: Vec<f64>,
    /// η at the nodes, averaged by mass. It is empty unless a boundary needs it.
    pub nodal: Vec<f64>,
    metric: Table,
    weights: Vec<f64>,
    /// The transpose of the 1D derivative, with its entries squared.
    squares: Contraction,
    /// The matrices of the boundary term, for the stiffness `K` at a viscosity of 1.
    curvature: Vec<[Point; 3]>,
}

impl Properties {
    /// Those of a field with this many components. All are 1 until they are [set](Self::set).
    pub fn new(
        space: &Space,
        variation: Variation,
        components: usize,
        curvature: &BoundaryStiffness,
    ) -> Self {
        let (rule, elements, dim) = (&space.lobatto, space.forms.len() * LANES, space.dim);
        let copy = |values: &mut dyn Iterator<Item = f64>| {
            let mut vector = zeros(space.nodes());
            vector.iter_mut().zip(values).for_each(|(y, x)| *y = x);
            vector
        };
        let (density, width) = match variation {
            Variation::Mixture(range) => {
                let (values, inertia) =
                    (copy(&mut std::iter::repeat(1.0)), copy(&mut space.mass.iter().copied()));
                let inverse_inertia = copy(&mut space.mass.iter().map(|mass| mass.recip()));
                (Some(Density { range, values, inertia, inverse_inertia }), 1)
            }
            Variation::Function { has_tangent: true } => (None, 2 + dim * (components + 1) / 2),
            _ => (None, 1),
        };
        let (mut coefficients, len) =
            (zeros(elements * width * space.element_nodes()), LANES * space.element_nodes());
        coefficients.chunks_mut(width * len).for_each(|batch| batch[..len].fill(1.0));
        let has_nodal = components == 1 || space.ranks.any(!curvature.entries.is_empty());
        Self {
            density,
            components,
            width,
            coefficients,
            statistics: [[1.0; LANES], [1.0; LANES], [1.0; LANES], [0.0; LANES]]
                .as_flattened()
                .repeat(space.forms.len()),
            nodal: vec![1.0; if has_nodal { space.nodes() } else { 0 }],
            metric: space.nodal_metric(),
            weights: rule.tensor_weights(dim),
            squares: Contraction::new(derivative(&rule.nodes, &rule.nodes).t().mapv(|x| x * x).view()),
            curvature: curvature.entries.iter().map(|&(_, matrix)| matrix).collect(),
        }
    }

    pub fn set(&mut self, geometry: &Geometry, model: &dyn PropertyModel) {
        let (space, points) = (&geometry.space, self.weights.len());
        if let Some(Density { values, inertia, inverse_inertia, .. }) = &mut self.density {
            let outputs = [values, inertia, inverse_inertia].map(Vec::as_mut_slice);
            space.scalar().sweep(outputs, |block, [density, inertia, inverse]| {
                model.density(block, density);
                for (k, mass) in block.of(&space.mass).iter().enumerate() {
                    inertia[k] = density[k] * mass;
                    inverse[k] = inertia[k].recip();
                }
                []
            });
        }
        space.restriction.for_batches(
            &mut self.coefficients,
            [model.work_size()],
            |batch, [work], values| {
                model.viscosity(space, batch, values, work);
                []
            },
        );
        let (mut statistics, mut nodal) =
            (std::mem::take(&mut self.statistics), std::mem::take(&mut self.nodal));
        space.restriction.for_batches(&mut statistics, [], |batch, [], output| {
            let (viscosity, rest) = self.of_batch(batch).split_at(points);
            summarize(
                0.5f64.powi(space.dim as i32),
                &self.weights,
                viscosity,
                &rest[..rest.len().min(points)],
                output,
            );
            []
        });
        if !nodal.is_empty() {
            space.assemble_onto(&mut nodal, cleared, [points], |batch, [terms], scatter| {
                let (metric, viscosity) = (self.metric.batch(batch), self.of_batch(batch));
                for (q, term) in terms.iter_mut().enumerate() {
                    let inverse = metric.at(q)[space.dim * space.dim];
                    let weighted = |l: usize| self.weights[q] * viscosity[q][l] / inverse[l];
                    *term = std::array::from_fn(|l| if inverse[l] > 0.0 { weighted(l) } else { 0.0 });
                }
                scatter.add(0, terms);
                []
            });
            nodal.iter_mut().zip(&geometry.inverse_mass).for_each(|(y, inverse)| *y *= inverse);
        }
        (self.statistics, self.nodal) = (statistics, nodal);
    }

    /// Gives the boundary term the viscosity. The normal stress is twice `η ∂u/∂n`, and so is the term.
    pub fn weigh_curvature(&self, boundary: &mut BoundaryStiffness) {
        for ((node, matrix), unit) in boundary.entries.iter_mut().zip(&self.curvature) {
            *matrix = unit.map(|row| row.map(|entry| 2.0 * self.nodal[*node] * entry));
        }
    }

    fn of_batch(&self, batch: usize) -> &[Lanes] {
        let len = self.width * self.weights.len();
        &self.coefficients.as_chunks().0[batch * len..][..len]
    }

    /// The least, the mean and the greatest viscosity in each element of a batch, and the size of its tangent.
    pub fn statistics(&self, batch: usize) -> [Lanes; 4] {
        self.statistics.as_chunks::<LANES>().0.as_chunks().0[batch]
    }

    fn has_tangent(&self, batch: usize) -> bool {
        self.statistics(batch)[3] != [0.0; LANES]
    }

    fn scratch(&self, space: &Space) -> [usize; 2] {
        [1, self.components * space.dim].map(|count| count * self.weights.len())
    }

    /// `output = (α ρM + β (A + T)) input`, where `A` is the weak form of the stress, `(η (∇u + ∇uᵀ), ∇v)`, or of a scalar's
    /// flux, and `T` is the tangent. Returns this rank's share of `input · output`.
    pub fn apply(
        &self,
        geometry: &Geometry,
        [alpha, beta]: [f64; 2],
        input: &[f64],
        output: &mut [f64],
    ) -> f64 {
        let space = &geometry.space;
        let mass = self.density.as_ref().map_or(&space.mass, |density| &density.inertia);
        let start = |block, y: &mut _| inertia(alpha, mass, input, block, y);
        space.assemble_onto(output, start, self.scratch(space), |batch, [values, gradients], scatter| {
            field_gradient(geometry, batch, input, values, gradients);
            let scales = [beta, if self.has_tangent(batch) { beta } else { 0.0 }];
            let product = self.to_fluxes(space, batch, scales, self.of_batch(batch), gradients);
            scatter_divergence(geometry, gradients, values, scatter);
            [product]
        })[0]
    }

    /// `output += β T input`
    pub fn add_tangent(&self, geometry: &Geometry, beta: f64, input: &[f64], output: &mut [f64]) {
        let space = &geometry.space;
        if self.of_batch(0).len() == self.weights.len() {
            return;
        }
        space.assemble(output, self.scratch(space), |batch, [values, gradients], scatter| {
            if self.has_tangent(batch) {
                field_gradient(geometry, batch, input, values, gradients);
                self.to_fluxes(space, batch, [0.0, beta], self.of_batch(batch), gradients);
                scatter_divergence(geometry, gradients, values, scatter);
            }
            []
        });
    }

    /// `output += β A input` over the chosen batches, with the viscosity of this model.
    pub fn add_stress(
        &self,
        geometry: &Geometry,
        (beta, model): (f64, &dyn PropertyModel),
        input: &[f64],
        output: &mut [f64],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) {
        let (space, [one, all]) = (&geometry.space, self.scratch(&geometry.space));
        space.assemble(output, [one, all, model.work_size()], |batch, [values, gradients, work], scatter| {
            if chosen(batch) {
                field_gradient(geometry, batch, input, values, gradients);
                model.viscosity(space, batch, values, work);
                self.to_fluxes(space, batch, [beta, 0.0], values, gradients);
                scatter_divergence(geometry, gradients, values, scatter);
            }
            []
        });
    }

    fn to_fluxes(
        &self,
        space: &Space,
        batch: usize,
        scales: [f64; 2],
        coefficients: &[Lanes],
        gradients: &mut [Lanes],
    ) -> f64 {
        let is_rectangular = space.forms[batch] == Form::Rectangular;
        let kernel = fluxes::kernel(space.dim, self.components > 1, is_rectangular, scales[1] != 0.0);
        kernel(scales, &self.weights, self.metric.batch(batch), coefficients, gradients)
    }

    /// `u·Au` over every `stride`-th batch of each rank, with the viscosity of this model or else with the stored one.
    pub fn stress_product(
        &self,
        geometry: &Geometry,
        model: Option<&dyn PropertyModel>,
        u: &[f64],
        stride: usize,
    ) -> f64 {
        let (space, [one, all]) = (&geometry.space, self.scratch(&geometry.space));
        let sizes = [one, all, model.map_or(0, PropertyModel::work_size)];
        space.sum(space.restriction.for_batches(&mut [], sizes, |batch, [values, gradients, work], _| {
            if batch % stride > 0 {
                return [0.0];
            }
            field_gradient(geometry, batch, u, values, gradients);
            model.inspect(|model| model.viscosity(space, batch, values, work));
            let viscosity = if model.is_some() { &**values } else { self.of_batch(batch) };
            [self.to_fluxes(space, batch, [1.0, 0.0], viscosity, gradients)]
        }))[0]
    }

    /// The diagonal of `A`, as a mean over the components, and without the terms that skew adds on an element's edges.
    pub fn stress_diagonal(&self, space: &Space, output: &mut [f64]) {
        let (dim, points) = (space.dim, space.element_nodes());
        let scale = if self.components > 1 { 1.0 + 1.0 / dim as f64 } else { 1.0 };
        space.assemble_onto(output, cleared, [points; 2], |batch, [terms, sums], scatter| {
            let (metric, viscosity) = (self.metric.batch(batch), self.of_batch(batch));
            sums.fill([0.0; LANES]);
            for a in 0..dim {
                let kernel = if dim == 2 { diagonal_terms::<2> } else { diagonal_terms::<3> };
                kernel(a, scale, &self.weights, metric, viscosity, terms);
                self.squares.add((space.degree + 1).pow(a as u32), terms, sums);
            }
            scatter.add(0, sums);
            []
        });
    }

    /// `output += scale ((∇μ·∇)w, v)`
    pub fn add_advection_by_gradient(
        &self,
        geometry: &Geometry,
        scale: f64,
        potential: &[f64],
        w: &[f64],
        output: &mut [f64],
    ) {
        let (space, points) = (&geometry.space, geometry.space.element_nodes());
        let sizes = [points, space.dim * points, space.dim * points];
        space.assemble(output, sizes, |batch, [values, contravariant, gradients], scatter| {
            space.restriction.gather(batch, potential, 0, values);
            geometry.reference_gradient(values, contravariant);
            let kernel = if space.dim == 2 { to_contravariant::<2> } else { to_contravariant::<3> };
            kernel(scale, &self.weights, self.metric.batch(batch), contravariant);
            for c in 0..space.dim {
                space.restriction.gather(batch, w, c, values);
                geometry.reference_gradient(values, gradients);
                (if space.dim == 2 { advect::<2> } else { advect::<3> })(contravariant, gradients);
                scatter.add(c, &gradients[..points]);
            }
            []
        });
    }
}

/// The derivatives of a field along the reference axes, of the shape `[component][axis][point]`. `values` is workspace.
fn field_gradient(
    geometry: &Geometry,
    batch: usize,
    u: &[f64],
    values: &mut [Lanes],
    gradients: &mut [Lanes],
) {
    for (c, gradients) in gradients.chunks_mut(geometry.space.dim * values.len()).enumerate() {
        geometry.space.restriction.gather(batch, u, c, values);
        geometry.reference_gradient(values, gradients);
    }
}

/// Adds the weak divergence of each component's fluxes. `values` is workspace.
fn scatter_divergence(geometry: &Geometry, fluxes: &[Lanes], values: &mut [Lanes], scatter: &mut Scatter) {
    for (c, fluxes) in fluxes.chunks(geometry.space.dim * values.len()).enumerate() {
        geometry.nodal_divergence(fluxes, values);
        scatter.add(c, values);
    }
}

vectorized! {
    /// Writes the statistics of [`Properties::statistics`]. `share` is one over the sum of the weights.
    fn summarize(share: f64, weights: &[f64], viscosity: &[Lanes], tangent: &[Lanes], output: &mut [Lanes]) {
        let zero = V::splat(0.0);
        let (mut negated_least, mut mean, mut most, mut size) = (zero - V::load(viscosity[0]), zero, zero, zero);
        for (&value, &weight) in viscosity.iter().zip(weights) {
            let value = V::load(value);
            (negated_least, most) = (negated_least.max(zero - value), most.max(value));
            mean = value.mul_add(V::splat(share * weight), mean);
        }
        for &value in tangent {
            size = size.max(V::load(value)).max(zero - V::load(value));
        }
        output.copy_from_slice(&[(zero - negated_least).store(), mean.store(), most.store(), size.store()]);
    }
}

vectorized! {
    /// `scale η J |∇ξₐ|²` times the weight, at each point.
    fn diagonal_terms<const D: usize>(a: usize, scale: f64, weights: &[f64], metric: Metric, viscosity: &[Lanes], terms: &mut [Lanes]) {
        for (q, term) in terms.iter_mut().enumerate() {
            let (entries, mut square) = (&metric.at(q)[..=D * D], V::splat(0.0));
            for d in 0..D {
                square = V::load(entries[a * D + d]).mul_add(V::load(entries[a * D + d]), square);
            }
            *term = (V::splat(scale * weights[q]) * V::load(viscosity[q]) * square * V::load(entries[D * D])).store();
        }
    }
}

vectorized! {
    /// Turns a scalar's reference gradient into the weighted contravariant components of its gradient.
    fn to_contravariant<const D: usize>(scale: f64, weights: &[f64], metric: Metric, gradients: &mut [Lanes]) {
        let (points, zero) = (weights.len(), V::splat(0.0));
        for q in 0..points {
            let (entries, mut gradient) = (&metric.at(q)[..=D * D], [zero; D]);
            for d in 0..D {
                for a in 0..D {
                    gradient[d] = V::load(entries[a * D + d]).mul_add(V::load(gradients[a * points + q]), gradient[d]);
                }
            }
            let weight = V::splat(scale * weights[q]) * V::load(entries[D * D]);
            for a in 0..D {
                let mut sum = zero;
                for d in 0..D {
                    sum = V::load(entries[a * D + d]).mul_add(gradient[d], sum);
                }
                gradients[a * points + q] = (weight * sum).store();
            }
        }
    }
}

vectorized! {
    /// Replaces the first reference derivative by the derivative along a vector, of which the contravariant components are given.
    fn advect<const D: usize>(contravariant: &[Lanes], gradients: &mut [Lanes]) {
        let points = contravariant.len() / D;
        let (first, others) = gradients.split_at_mut(points);
        let (second, third) = (&others[..points], &others[(D - 2) * points..][..points]);
        let (along_x, along_y, along_z) = (&contravariant[..points], &contravariant[points..][..points], &contravariant[(D - 1) * points..][..points]);
        for q in 0..points {
            let mut sum = V::load(along_y[q]).mul_add(V::load(second[q]), V::load(along_x[q]) * V::load(first[q]));
            if D == 3 {
                sum = V::load(along_z[q]).mul_add(V::load(third[q]), sum);
            }
            first[q] = sum.store();
        }
    }
}
