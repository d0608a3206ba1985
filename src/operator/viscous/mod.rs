//! The implicit operator of a field, `α ρM + κ (A + B) + P`.
//!
//! | part | what it is |
//! | --- | --- |
//! | `ρM` | the mass matrix, times the density where that varies |
//! | `A` | the stiffness `K`, or where the properties vary, the whole stress `(η (∇u + ∇uᵀ), ∇v)` or a scalar's `(η ∇T, ∇v)`, with any tangent |
//! | `B` | the boundary term of a Robin condition, or of a curved wall |
//! | `P` | grad-div, `(γ ∇·u, ∇·v)` |

mod boundary;
mod curvature;
mod fluxes;
mod grad_div;
mod properties;
#[cfg(test)]
mod tests;

pub(crate) use boundary::BoundaryStiffness;
pub(crate) use curvature::Curvature;
pub use grad_div::GradDiv;
pub(crate) use properties::{PropertyModel, Variation};

use super::Geometry;
use crate::kernel::{LANES, Lanes, Layout};
use crate::space::{BoundaryKind, Space};
use grad_div::GradDivTerm;
use properties::{Density, Properties};
use std::sync::{Arc, OnceLock};

/// The viscous operator of the velocity, or the diffusion operator of any other field.
pub(crate) struct Viscous {
    geometry: Arc<Geometry>,
    /// κ, which is the kinematic viscosity for the velocity. Where that varies, κ is the unit of η.
    diffusivity: f64,
    boundary: BoundaryStiffness,
    /// Whether `B` has entries on any rank.
    has_boundary_term: bool,
    properties: Option<Properties>,
    grad_div: Option<GradDivTerm>,
    /// The diagonal of `K`, once it has been asked for.
    stiffness_diagonal: OnceLock<Vec<f64>>,
}

impl Viscous {
    /// The operator `α M + κK`.
    pub fn laplacian(geometry: &Arc<Geometry>, diffusivity: f64) -> Self {
        Self {
            geometry: geometry.clone(),
            diffusivity,
            boundary: BoundaryStiffness::default(),
            has_boundary_term: false,
            properties: None,
            grad_div: None,
            stiffness_diagonal: OnceLock::new(),
        }
    }

    /// Adds the boundary term `B`.
    pub fn with_boundary_term(self, boundary: BoundaryStiffness) -> Self {
        Self { has_boundary_term: self.space().ranks.any(!boundary.entries.is_empty()), boundary, ..self }
    }

    /// The operator of a velocity with these kinds of condition.
    ///
    /// Properties that vary are uniform until [`Self::set_properties`].
    pub fn of_velocity(
        geometry: &Arc<Geometry>,
        kinds: &[BoundaryKind],
        viscosity: f64,
        variation: Variation,
        grad_div: GradDiv,
    ) -> Self {
        let (space, mut this) = (&geometry.space, Self::laplacian(geometry, viscosity));
        let mut boundary = Curvature::of_openings(space, kinds);
        let mut completes_stress = false;
        match variation {
            // The stress is `K + (∇·u, ∇·v)` less a slip wall's curvature. Without such a wall, `K` alone serves.
            Variation::None => {
                let of_walls = Curvature::of_slip_walls(space, kinds).entries;
                completes_stress = space.ranks.any(!of_walls.is_empty());
                boundary.entries.extend(of_walls);
            }
            _ => this.properties = Some(Properties::new(space, variation, space.dim, &boundary)),
        }
        this = this.with_boundary_term(boundary);
        if completes_stress || grad_div != GradDiv::Fixed(0.0) || kinds.contains(&BoundaryKind::PRESSURE) {
            this.grad_div = Some(GradDivTerm::new(space, kinds, grad_div, viscosity, completes_stress));
        }
        this
    }

    /// The operator of a scalar.
    pub fn of_scalar(geometry: &Arc<Geometry>, diffusivity: f64, variation: Variation) -> Self {
        let properties = || Properties::new(&geometry.space, variation, 1, &BoundaryStiffness::default());
        Self {
            properties: (variation != Variation::None).then(properties),
            ..Self::laplacian(geometry, diffusivity)
        }
    }

    /// Changes κ, before the properties and the coefficients of grad-div are set.
    pub fn set_diffusivity(&mut self, diffusivity: f64) {
        self.diffusivity = diffusivity;
        self.grad_div.iter_mut().for_each(|term| term.viscosity = diffusivity);
    }

    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    pub fn space(&self) -> &Space {
        &self.geometry.space
    }

    pub fn diffusivity(&self) -> f64 {
        self.diffusivity
    }

    pub fn boundary_term(&self) -> &BoundaryStiffness {
        &self.boundary
    }

    /// `B`, for a Robin coefficient that changes with time.
    pub fn boundary_term_mut(&mut self) -> &mut BoundaryStiffness {
        &mut self.boundary
    }

    /// Whether the operator has the term `P`, for grad-div, for a curved slip wall or for an opening at a static pressure.
    pub fn has_divergence_term(&self) -> bool {
        self.grad_div.is_some()
    }

    /// Whether the flow has asked for grad-div.
    pub fn has_grad_div(&self) -> bool {
        self.grad_div.as_ref().is_some_and(GradDivTerm::has_grad_div)
    }

    /// Whether the operator is `α M + κK` alone.
    pub fn is_laplacian(&self) -> bool {
        !(self.has_boundary_term || self.has_divergence_term() || self.has_variable_properties())
    }

    pub fn has_variable_properties(&self) -> bool {
        self.properties.is_some()
    }

    /// Whether the viscosity or the diffusivity is given as a function, and so may have any range.
    pub fn is_function(&self) -> bool {
        self.has_variable_properties() && self.density().is_none()
    }

    fn density(&self) -> Option<&Density> {
        self.properties.as_ref()?.density.as_ref()
    }

    /// The density of two fluids at the nodes, over its mean.
    pub fn nodal_density(&self) -> Option<&[f64]> {
        self.density().map(|density| &density.values[..])
    }

    /// The least and the greatest value that the density can have, over its mean.
    pub fn density_range(&self) -> [f64; 2] {
        self.density().map_or([1.0; 2], |density| density.range)
    }

    /// The least, the mean and the greatest η in each element of this rank. There are none unless it varies.
    pub fn element_viscosities(&self) -> impl Iterator<Item = [f64; 3]> {
        self.properties.iter().flat_map(|properties| {
            (0..self.space().elements.len()).map(|element| {
                let statistics = properties.statistics(element / LANES);
                [0, 1, 2].map(|k| statistics[k][element % LANES])
            })
        })
    }

    /// The least `κη` anywhere.
    pub fn least_diffusivity(&self) -> f64 {
        if !self.is_function() {
            return self.diffusivity;
        }
        let negated =
            self.element_viscosities().fold(f64::NEG_INFINITY, |most, [least, ..]| most.max(-least));
        -self.diffusivity * self.space().max(negated)
    }

    /// A scalar's `κη` at a node.
    pub fn diffusivity_at(&self, node: usize) -> f64 {
        self.diffusivity * self.properties.as_ref().map_or(1.0, |properties| properties.nodal[node])
    }

    /// [`Self::nodal_density`], unless only the viscosity varies.
    pub fn variable_density(&self) -> Option<&[f64]> {
        self.nodal_density().filter(|_| self.density_range() != [1.0; 2])
    }

    /// The diagonal of `ρM`.
    pub fn inertia(&self) -> &[f64] {
        self.density().map_or(&self.space().mass, |density| &density.inertia)
    }

    /// The diagonal of `(ρM)⁻¹`.
    pub fn inverse_inertia(&self) -> &[f64] {
        self.density().map_or(&self.geometry.inverse_mass, |density| &density.inverse_inertia)
    }

    /// Takes the density and the viscosity from a model, if the properties vary.
    pub fn set_properties(&mut self, model: &dyn PropertyModel) {
        if let Some(properties) = &mut self.properties {
            properties.set(&self.geometry, model);
            properties.weigh_curvature(&mut self.boundary);
        }
    }

    /// Gives `P` the coefficients of this velocity.
    pub fn set_grad_div(&mut self, velocity: &[f64]) {
        let density = self.properties.as_ref().and_then(|own| Some(&own.density.as_ref()?.values[..]));
        self.grad_div
            .iter_mut()
            .for_each(|term| term.set_coefficients(&self.geometry.space, velocity, density));
    }

    /// `output = (α ρM + κ (A + B) + P) input`, on fixed entries too. Returns this rank's share of `input · output`.
    pub fn apply(&self, alpha: f64, input: &[f64], output: &mut [f64]) -> f64 {
        let (geometry, factors) = (self.geometry(), [alpha, self.diffusivity]);
        let product = match (&self.properties, &self.grad_div) {
            (Some(properties), _) => {
                properties.apply(geometry, factors, input, output)
                    + self.add_divergence_term(input, output, &|_| true)
            }
            (None, Some(term)) => term.apply(geometry, factors, input, output),
            (None, None) => geometry.apply_helmholtz(alpha, self.diffusivity, input, output),
        };
        product + self.boundary.add(self.layout_of(input), self.diffusivity, input, output)
    }

    /// `output = κA input`, if the properties vary.
    pub fn apply_interior(&self, input: &[f64], output: &mut [f64]) {
        self.properties
            .iter()
            .for_each(|own| _ = own.apply(self.geometry(), [0.0, self.diffusivity], input, output));
    }

    /// Adds the right-hand side of the linearisation about `x*`, which is the tangent's part of `κA x*`.
    pub fn add_tangent_load(&self, extrapolated: &[f64], load: &mut [f64]) {
        self.properties
            .iter()
            .for_each(|own| own.add_tangent(self.geometry(), self.diffusivity, extrapolated, load));
    }

    /// `output += κA input` over the chosen batches, without the tangent. Where the properties vary, it takes this model's.
    pub fn add_interior(
        &self,
        model: Option<&dyn PropertyModel>,
        input: &[f64],
        output: &mut [f64],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) {
        match self.properties.as_ref().zip(model) {
            Some((own, model)) => {
                own.add_stress(self.geometry(), (self.diffusivity, model), input, output, chosen)
            }
            None => _ = self.geometry.add_stiffness_where(self.diffusivity, input, output, chosen),
        }
    }

    /// `output += P input` over the chosen batches. Returns this rank's share of `input · P input`.
    pub fn add_divergence_term(
        &self,
        input: &[f64],
        output: &mut [f64],
        chosen: &(dyn Fn(usize) -> bool + Sync),
    ) -> f64 {
        self.grad_div.as_ref().map_or(0.0, |term| term.add(self.geometry(), input, output, chosen))
    }

    /// One diagonal for all components of a field, as the Jacobi preconditioner takes it.
    ///
    /// `P` is left out: its diagonal would scale down the divergence-free fields, and saves no iteration. So is a
    /// vector's `B`, which is small beside the rest.
    pub fn diagonal(&self, alpha: f64, components: usize, output: &mut [f64]) {
        match &self.properties {
            Some(properties) => properties.stress_diagonal(self.space(), output),
            None => output.copy_from_slice(self.stiffness_diagonal()),
        }
        output.iter_mut().zip(self.inertia()).for_each(|(y, m)| *y = alpha * m + self.diffusivity * *y);
        for (node, matrix) in self.boundary.entries.iter().filter(|_| components == 1) {
            output[*node] += self.diffusivity * matrix[0][0];
        }
    }

    /// Whether [`Self::diagonal`] may change from step to step at one α.
    pub fn diagonal_varies(&self) -> bool {
        self.boundary.varies || self.properties.is_some()
    }

    /// The largest ratio of the diagonals of `κK` and `M`.
    pub fn stiffest_rate(&self) -> f64 {
        let ratios = self.stiffness_diagonal().iter().zip(&self.space().mass).map(|(k, m)| k / m);
        self.diffusivity * self.space().largest(ratios)
    }

    /// `x·(κ (A + B) + P)x`, without the tangent. With a `stride` above 1 it is a lower bound, from every so many batches.
    pub fn dissipation(&self, x: &[f64], stride: usize) -> f64 {
        // Curvature can make the whole smaller than a part.
        if self.has_boundary_term && stride > 1 {
            return 0.0;
        }
        let mut product = match &self.properties {
            Some(properties) => properties.stress_product(self.geometry(), None, x, stride),
            None => self.geometry.stiffness_product(x, stride),
        };
        if self.has_boundary_term {
            product += self.space().sum([self.boundary.product(self.layout_of(x), x)])[0];
        }
        self.diffusivity * product + self.divergence_dissipation(x, stride)
    }

    /// The part `x·Px` of the dissipation.
    pub fn divergence_dissipation(&self, x: &[f64], stride: usize) -> f64 {
        self.grad_div.as_ref().map_or(0.0, |term| term.product(self.geometry(), x, stride))
    }

    /// `u·Au` with the viscosity of a model other than the operator's, if the properties vary.
    pub fn stress_product(&self, model: &dyn PropertyModel, u: &[f64]) -> Option<f64> {
        Some(self.properties.as_ref()?.stress_product(self.geometry(), Some(model), u, 1))
    }

    /// `output += scale ((∇μ·∇)w, v)`, by the rule of the stress, if the properties vary.
    pub fn add_advection_by_gradient(&self, scale: f64, potential: &[f64], w: &[f64], output: &mut [f64]) {
        if let Some(properties) = &self.properties {
            properties.add_advection_by_gradient(self.geometry(), scale, potential, w, output);
        }
    }

    /// In each element of a batch, the least viscosity plus grad-div's γ, over κ.
    pub(super) fn least_viscosities(&self, batch: usize) -> Lanes {
        let of_batch = |values: &[f64]| values.as_chunks::<LANES>().0[batch];
        let viscosities =
            self.properties.as_ref().map_or([1.0; LANES], |properties| properties.statistics(batch)[0]);
        let ratios = self.grad_div.as_ref().map_or([0.0; LANES], |term| of_batch(&term.ratios));
        std::array::from_fn(|l| viscosities[l] + ratios[l])
    }

    /// The diagonal of `K`.
    pub fn stiffness_diagonal(&self) -> &[f64] {
        self.stiffness_diagonal.get_or_init(|| self.geometry.stiffness_diagonal())
    }

    fn layout_of(&self, vector: &[f64]) -> Layout {
        self.space().velocity.with_components(vector.len() / self.space().nodes())
    }
}
