//! The term `(γ ∇·u, ∇·v)`, by the velocity's own quadrature, with one γ in each element.

use crate::kernel::{LANES, Lanes, Scatter, axpy, cleared, vectorized};
use crate::operator::Geometry;
use crate::space::{BoundaryKind, Form, Metric, Space, Table};

/// The coefficient γ of the grad-div term, which damps the divergence that a coarse mesh leaves between the
/// pressure's nodes.
///
/// ```
/// use pdrlm::{BoxMesh, Exact, Flow, GradDiv, PDrlm2g, Settings, Simulation};
///
/// // The term is consistent: it leaves a resolved flow, here one at a stagnation point, as it is.
/// let exact = Exact::new(|[x, y, _], _| [x, -y, 0.0], |[x, y, _], _| -0.5 * (x * x + y * y));
/// let flow = Flow::from_exact(0.1, &exact).grad_div(GradDiv::Auto);
/// let mesh = BoxMesh::unit(2, 2).build()?;
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(4, 0.01, 50.0))?;
/// simulation.run(0.05, &mut [])?;
/// assert!(simulation.velocity_error(&exact) < 1e-8);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias("penalty", "stabilisation", "stabilization"))]
pub enum GradDiv {
    /// One value, in the units of the kinematic viscosity. The default is 0.
    Fixed(f64),
    /// In each element and each step, the rms speed times the shortest side, over `N + 1`.
    Auto,
}

/// The term `P` of the viscous operator.
pub(super) struct GradDivTerm {
    rule: GradDiv,
    pub viscosity: f64,
    /// What is added to every ratio: 1 beside a curved slip wall, where the stress is written as `K + (∇·u, ∇·v)`, and else 0.
    stress_ratio: f64,
    /// `γ/ν` in each element.
    pub ratios: Vec<f64>,
    /// Each element's shortest side over `N + 1`, if it takes the coefficient of `auto`, and else 0.
    spacings: Vec<f64>,
    metric: Table,
    weights: Vec<f64>,
}

impl GradDivTerm {
    /// γ is zero until the [coefficients are set](Self::set_coefficients).
    ///
    /// An element that touches an opening at a static pressure has at least the γ of `auto`. Without that, the divergence
    /// between the pressure's nodes feeds a spurious mode where fluid enters.
    pub fn new(
        space: &Space,
        kinds: &[BoundaryKind],
        rule: GradDiv,
        viscosity: f64,
        completes_stress: bool,
    ) -> Self {
        let mut is_on_opening = vec![false; space.nodes()];
        for (node, []) in space.boundary_sums(|boundary| kinds[boundary] == BoundaryKind::PRESSURE, |_| []) {
            is_on_opening[node] = true;
        }
        let mut spacings = vec![0.0; space.forms.len() * LANES];
        for (local, &element) in space.elements.iter().enumerate() {
            if rule == GradDiv::Auto || space.corner_nodes(local).any(|node| is_on_opening[node]) {
                let sides = (0..space.dim).map(|axis| space.mesh.length(element, axis));
                spacings[local] = sides.fold(f64::INFINITY, f64::min) / (space.degree + 1) as f64;
            }
        }
        Self {
            rule,
            viscosity,
            stress_ratio: f64::from(completes_stress),
            ratios: vec![0.0; spacings.len()],
            spacings,
            metric: space.nodal_metric(),
            weights: space.lobatto.tensor_weights(space.dim),
        }
    }

    /// Gives each element the γ of this velocity, times its mean of any density.
    pub fn set_coefficients(&mut self, space: &Space, velocity: &[f64], density: Option<&[f64]>) {
        let Self { rule, viscosity, ratios, spacings, weights, .. } = self;
        let least = if let GradDiv::Fixed(value) = *rule { value } else { 0.0 };
        let whole = 2f64.powi(space.dim as i32);
        space.restriction.for_batches(ratios, [weights.len()], |batch, [values], ratios| {
            let mut mean = |field: &[f64], c: usize, kernel: fn(&[f64], &[Lanes]) -> Lanes| {
                space.restriction.gather(batch, field, c, values);
                kernel(weights, values).map(|sum| sum / whole)
            };
            let (spacings, mut squares) = (spacings.as_chunks::<LANES>().0[batch], [0.0; LANES]);
            if spacings != [0.0; LANES] {
                (0..space.dim).for_each(|c| axpy(1.0, &mean(velocity, c, moment::<2>), &mut squares));
            }
            let coefficients: Lanes = std::array::from_fn(|l| (squares[l].sqrt() * spacings[l]).max(least));
            let densities = density.map_or([1.0; LANES], |density| mean(density, 0, moment::<1>));
            ratios[0] = std::array::from_fn(|l| coefficients[l] * densities[l] / *viscosity);
            []
        });
    }

    pub fn has_grad_div(&self) -> bool {
        self.rule != GradDiv::Fixed(0.0)
    }

    fn coefficients(&self, batch: usize) -> Lanes {
        self.ratios.as_chunks::<LANES>().0[batch].map(|ratio| self.viscosity * (ratio + self.stress_ratio))
    }

    fn scratch(&self, space: &Space) -> [usize; 2] {
        [space.dim, space.dim * space.dim].map(|count| count * self.weights.len())
    }

    /// Turns a batch's velocity into `(α M + β K + P)` times it, and returns the product of the two.
    fn on_batch(
        &self,
        geometry: &Geometry,
        batch: usize,
        scales: [f64; 2],
        values: &mut [Lanes],
        derivatives: &mut [Lanes],
    ) -> f64 {
        let (space, stiffness, points) = (&geometry.space, &geometry.stiffness, self.weights.len());
        let (dim, form, strides) = (space.dim, space.forms[batch], stiffness.strides());
        // On a rectangular element, a component's derivatives across its own axis meet nothing else, and need no flux.
        let has_flux = |k: usize| form != Form::Rectangular || k / dim == k % dim;
        for (k, derivative) in derivatives.chunks_mut(points).enumerate() {
            let matrix = if has_flux(k) { &stiffness.derivative } else { &stiffness.second };
            matrix.apply(strides[k % dim], &values[k / dim * points..][..points], derivative);
        }
        let kernel = match (dim, form) {
            (2, Form::Rectangular) => aligned::<2>,
            (2, _) => skewed::<2>,
            (_, Form::Rectangular) => aligned::<3>,
            _ => skewed::<3>,
        };
        let product = kernel(
            scales,
            self.coefficients(batch),
            &self.weights,
            self.metric.batch(batch),
            values,
            derivatives,
        );
        for (k, flux) in derivatives.chunks(points).enumerate().filter(|&(k, _)| has_flux(k)) {
            stiffness.transposed.add(strides[k % dim], flux, &mut values[k / dim * points..][..points]);
        }
        product
    }

    /// `output += P velocity` over the chosen batches. Returns this rank's share of `velocity · P velocity`.
    pub fn add(
        &self,
        geometry: &Geometry,
        velocity: &[f64],
        output: &mut [f64],
        chosen: impl Fn(usize) -> bool + Sync,
    ) -> f64 {
        geometry.space.assemble(output, self.scratch(&geometry.space), |batch, scratch, scatter| {
            if chosen(batch) {
                self.add_batch(geometry, [0.0; 2], velocity, batch, scratch, scatter)
            } else {
                [0.0]
            }
        })[0]
    }

    /// `output = (α M + β K + P) velocity`, from `[α, β]`. Returns this rank's share of `velocity · output`.
    pub fn apply(&self, geometry: &Geometry, scales: [f64; 2], velocity: &[f64], output: &mut [f64]) -> f64 {
        geometry.space.assemble_onto(
            output,
            cleared,
            self.scratch(&geometry.space),
            |batch, scratch, scatter| self.add_batch(geometry, scales, velocity, batch, scratch, scatter),
        )[0]
    }

    fn add_batch(
        &self,
        geometry: &Geometry,
        scales: [f64; 2],
        velocity: &[f64],
        batch: usize,
        [values, derivatives]: &mut [&mut [Lanes]; 2],
        scatter: &mut Scatter,
    ) -> [f64; 1] {
        for (c, values) in values.chunks_mut(self.weights.len()).enumerate() {
            geometry.space.restriction.gather(batch, velocity, c, values);
        }
        let product = self.on_batch(geometry, batch, scales, values, derivatives);
        values.chunks(self.weights.len()).enumerate().for_each(|(c, values)| scatter.add(c, values));
        [product]
    }

    /// `u·Pu` over every `stride`-th batch of each rank.
    pub fn product(&self, geometry: &Geometry, u: &[f64], stride: usize) -> f64 {
        let (space, points) = (&geometry.space, self.weights.len());
        space.sum(space.restriction.for_batches(
            &mut [],
            self.scratch(space),
            |batch, [values, derivatives], _| {
                if batch % stride > 0 {
                    return [0.0];
                }
                for (c, values) in values.chunks_mut(points).enumerate() {
                    space.restriction.gather(batch, u, c, values);
                }
                [self.on_batch(geometry, batch, [0.0; 2], values, derivatives)]
            },
        ))[0]
    }
}

vectorized! {
    /// `Σ weight · value^POWER` in each lane, for a power of 1 or 2.
    fn moment<const POWER: usize>(weights: &[f64], values: &[Lanes]) -> Lanes {
        let mut sum = V::splat(0.0);
        for (&weight, &value) in weights.iter().zip(values) {
            let factor = if POWER == 2 { V::splat(weight) * V::load(value) } else { V::splat(weight) };
            sum = sum + factor * V::load(value);
        }
        sum.store()
    }
}

vectorized! {
    /// [`skewed`] on rectangular elements. Across its own axis a component has second derivatives, which join its values.
    fn aligned<const D: usize>(scales: [f64; 2], gamma: Lanes, weights: &[f64], metric: Metric, values: &mut [Lanes], derivatives: &mut [Lanes]) -> f64 {
        let (points, entries, zero) = (weights.len(), metric.at(0), V::splat(0.0));
        let (values, derivatives, inverse) = (&mut values[..D * points], &mut derivatives[..D * D * points], V::load(entries[D * D]));
        let inertia = V::splat(scales[0]) * inverse / (inverse * inverse).max(V::splat(f64::MIN_POSITIVE));
        let (mut cofactors, mut viscosities, mut product) = ([zero; D], [zero; D], zero);
        for a in 0..D {
            cofactors[a] = V::load(entries[a * D + a]);
            viscosities[a] = V::splat(scales[1]) * inverse * cofactors[a] * cofactors[a];
        }
        for q in 0..points {
            let (weight, mut divergence, mut work) = (V::splat(weights[q]), zero, zero);
            for c in 0..D {
                divergence = cofactors[c].mul_add(V::load(derivatives[(c * D + c) * points + q]), divergence);
            }
            let pressure = V::load(gamma) * inverse * divergence;
            for c in 0..D {
                let (value, derivative) = (V::load(values[c * points + q]), V::load(derivatives[(c * D + c) * points + q]));
                let mut sum = inertia * value;
                for a in 0..D {
                    if a != c {
                        sum = viscosities[a].mul_add(V::load(derivatives[(c * D + a) * points + q]), sum);
                    }
                }
                let (sum, flux) = (weight * sum, weight * viscosities[c].mul_add(derivative, cofactors[c] * pressure));
                work = sum.mul_add(value, flux.mul_add(derivative, work));
                (values[c * points + q], derivatives[(c * D + c) * points + q]) = (sum.store(), flux.store());
            }
            product = product + work;
        }
        product.store().iter().sum()
    }
}

vectorized! {
    /// Turns a velocity into `α` times its mass, and its reference gradient, of the shape `[component][axis][point]`,
    /// into the weighted fluxes of `β ∇u + γ (∇·u) I`. Returns the product of both with what they were.
    fn skewed<const D: usize>(scales: [f64; 2], gamma: Lanes, weights: &[f64], metric: Metric, values: &mut [Lanes], derivatives: &mut [Lanes]) -> f64 {
        let (points, zero) = (weights.len(), V::splat(0.0));
        let (values, derivatives, mut product) = (&mut values[..D * points], &mut derivatives[..D * D * points], zero);
        for q in 0..points {
            let entries = &metric.at(q)[..=D * D];
            let (inverse, weight) = (V::load(entries[D * D]), V::splat(weights[q]) * V::load(entries[D * D]));
            // An unused lane has zero for its inverse determinant, and must stay finite.
            let inertia = V::splat(scales[0]) * weight / (inverse * inverse).max(V::splat(f64::MIN_POSITIVE));
            let (mut gradient, mut divergence, mut work) = ([[zero; D]; D], zero, zero);
            for c in 0..D {
                for k in 0..D * D {
                    let derivative = V::load(derivatives[(c * D + k / D) * points + q]);
                    gradient[c][k % D] = V::load(entries[k]).mul_add(derivative, gradient[c][k % D]);
                }
                divergence = divergence + gradient[c][c];
            }
            let (viscosity, pressure) = (V::splat(scales[1]) * weight, V::load(gamma) * weight * divergence);
            for c in 0..D {
                let (mut fluxes, value) = ([zero; D], V::load(values[c * points + q]));
                work = (inertia * value).mul_add(value, work);
                values[c * points + q] = (inertia * value).store();
                for d in 0..D {
                    let stress = viscosity.mul_add(gradient[c][d], if c == d { pressure } else { zero });
                    work = stress.mul_add(gradient[c][d], work);
                    for a in 0..D {
                        fluxes[a] = V::load(entries[a * D + d]).mul_add(stress, fluxes[a]);
                    }
                }
                for a in 0..D {
                    derivatives[(c * D + a) * points + q] = fluxes[a].store();
                }
            }
            product = product + work;
        }
        product.store().iter().sum()
    }
}
