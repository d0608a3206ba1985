//! The Cahn-Hilliard equation, `∂φ/∂t + ∇·(φu) = mΔμ + s` with `μ = λ(-Δφ + f(φ))`.
//!
//! Its levels hold φ. Its energy and its work are divided by the mean density, as the momentum equation is.

mod capillary_limit;
mod inflow;
mod mixture;
mod region_sums;

use super::Scales;
use super::field::{
    Buffers, Definition, Extent, Field, Given, Others, Push, Record, Records, Stability, Unknown,
};
use super::scalar::{range_numbers, stored_range};
use crate::Result;
use crate::kernel::{axpy, zeros};
use crate::operator::{AdvectingField, Geometry, Operators, PropertyModel};
use crate::problem::{
    Condition, FlowState, Fluids, Input, Material, Phase, PhaseState, Range, Settings, hull, range_of,
};
use crate::scheme::{Quadratic, Split};
use crate::solver::CahnHilliardSolver;
use crate::space::{BoundaryKind, Constraints};
use crate::statistics::Stage;
use crate::time::{Attempt, FieldError};
use inflow::Openings;
use mixture::Mixture;
use region_sums::{Kind, RegionSums};
use std::sync::Arc;

/// The values of the two fluids.
const PURE: Range = [-1.0, 1.0];

/// Up to this share of the capillary step limit, surface tension is taken to be stable.
const SAFE_CAPILLARY: f64 = 0.25;

/// The velocity's projection mostly takes out the change of `φ∇μ` within each fluid. That is a gradient, and leaves next
/// to no error. So only this share of the splitting error counts.
const SPLITTING_SHARE: f64 = 0.1;

pub(crate) struct PhaseField {
    unknown: Unknown,
    material: Material,
    fluids: Fluids,
    /// `μⁿ`
    potential: Vec<f64>,
    data_range: Range,
    /// `μ₁` and then `μ₂`.
    potentials: Vec<f64>,
    /// `μ̃ = μ₁ + Qⁿ μ₂` from the prediction until the correction, and then `μⁿ⁺¹`.
    new_potential: Vec<f64>,
    solver: CahnHilliardSolver,
    openings: Openings,
    sums: RegionSums,
}

impl PhaseField {
    /// The phase field in a flow whose velocity has these operators.
    pub(super) fn new(
        flow: &Operators,
        phase: &Phase,
        fluids: Fluids,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (geometry, space) = (&flow.geometry, flow.space());
        let kinds = vec![BoundaryKind::INSULATED; space.mesh.boundaries().len()];
        let definition = Definition {
            name: "phase".into(),
            noun: "phase field".into(),
            symbols: vec!["phase".into()],
            solve: "phase",
            diffusivity: phase.material.diffusivity(),
            diffusivity_name: "the diffusivity of the phase field".into(),
            given: Given {
                conditions: kinds.iter().map(|&kind| Condition::of_kind(kind, None)).collect(),
                source: phase.source.clone(),
                source_name: "source of the phase field".into(),
                initial: phase.initial.clone().or(phase.exact.clone()),
                exact: phase.exact.clone(),
            },
        };
        let constraints = Arc::new(Constraints::new(space, 1, kinds));
        let mut this = Self {
            solver: CahnHilliardSolver::new(
                "phase",
                geometry,
                &constraints,
                (settings.preconditioner, settings.coarse),
                settings.limits(),
            )?,
            unknown: Unknown::new(geometry, constraints, definition, settings, depth)?,
            material: phase.material,
            fluids,
            potential: zeros(space.nodes()),
            data_range: PURE,
            potentials: zeros(2 * space.nodes()),
            new_potential: zeros(space.nodes()),
            openings: Openings::new(flow, phase.inflow.clone().or(phase.exact.clone())),
            sums: RegionSums::new(space),
        };
        this.rewind()?;
        Ok(this)
    }

    /// Whether φ should stay near the range of its data, which holds only without a source.
    pub fn is_bounded(&self) -> bool {
        self.unknown.source().is_none()
    }

    pub fn material(&self) -> Material {
        self.material
    }

    pub fn fluids(&self) -> Fluids {
        self.fluids
    }

    /// The range of -1 and 1, of the initial state, and of what has flowed in.
    pub fn data_range(&self) -> Range {
        self.data_range
    }

    /// Puts `M(h/τ + s - a φ*/τ) - mKμ*` and `-c_φ` in the two predicted parts, and `μ*` and 0 in those of μ.
    ///
    /// Each right-hand side is made to sum to zero in each region, and the mass that it should add is returned apart. So no
    /// solve can change the mass.
    fn form_right_sides(
        &mut self,
        attempt: &Attempt,
        transport: &mut [f64],
        flow: AdvectingField,
    ) -> Result<[Vec<f64>; 2]> {
        let mut sides = std::mem::take(self.unknown.buffers(attempt).predicted);
        let Self { unknown: field, material, potentials, openings, sums, .. } = self;
        let (geometry, space, star) = (field.geometry(), field.space(), field.extrapolated(attempt));
        let outcome = openings.add_inflow(attempt.data_time, star, flow, transport);
        let carried_in = openings.gains(star, flow, sums);
        attempt.statistics.lap(Stage::Convection);

        let ((first, second), (known, change)) =
            (sides.split_at_mut(space.nodes()), potentials.split_at_mut(space.nodes()));
        chemical_potential(geometry, *material, star, known);
        space.scalar().sweep([first, second, change], |block, [first, second, change]| {
            field.history_and_source(attempt, field.source_values(), block, first);
            axpy(-attempt.rate(), block.of(star), first);
            first.iter_mut().zip(block.of(&space.mass)).for_each(|(y, m)| *y *= m);
            second.iter_mut().zip(block.of(transport)).for_each(|(y, n)| *y = -n);
            change.fill(0.0);
            []
        });
        let gains = [sums.of(space, Kind::Weak, first), carried_in];
        geometry.add_stiffness(-material.mobility, known, first);
        [first, second].into_iter().for_each(|side| sums.set(space, Kind::Weak, |_| 0.0, side));
        attempt.statistics.lap(Stage::RightSide);
        *self.unknown.buffers(attempt).predicted = sides;
        outcome.map(|()| gains)
    }
}

/// `output = λ(M⁻¹Kφ + f(φ))`
fn chemical_potential(geometry: &Geometry, material: Material, phase: &[f64], output: &mut [f64]) {
    let (layout, lambda) = (geometry.space.scalar(), material.mixing_energy());
    layout.clear(output);
    geometry.add_stiffness(1.0, phase, output);
    layout.update(output, |block, output| {
        let terms = block.of(phase).iter().zip(block.of(&geometry.inverse_mass));
        for (mu, (&phase, inverse)) in output.iter_mut().zip(terms) {
            *mu = lambda * (*mu * inverse + material.well_derivative(phase));
        }
    });
}

impl Field for PhaseField {
    fn unknown(&self) -> &Unknown {
        &self.unknown
    }

    fn unknown_mut(&mut self) -> &mut Unknown {
        &mut self.unknown
    }

    fn weight(&self) -> f64 {
        0.0
    }

    /// `λ ∫ ½|∇φ|² + F(φ)` of the newest level.
    fn free_energy(&self) -> f64 {
        let (geometry, space, phase) = (self.unknown.geometry(), self.unknown.space(), self.unknown.values());
        let [of_wells] = space.scalar().sweep([], |block, []| {
            [block.of(phase).iter().zip(block.of(&space.mass)).map(|(&x, m)| m * self.material.well(x)).sum()]
        });
        let [sum] =
            space.sum([of_wells + 0.5 * geometry.add_stiffness(1.0, phase, &mut zeros(space.nodes()))]);
        self.material.mixing_energy() * sum
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.unknown.extrapolate(attempt)
    }

    /// Solves for the two parts of φ and of μ, and returns `τ Q (c_φ·μ - F) / ρ̄`. `transport` comes as
    /// `c(w̃; φ*)`, and is made `c_φ`.
    ///
    /// The unknown is `φ - φ*`, which keeps the round-off of a fourth-order operator out of φ.
    fn predict(&mut self, attempt: &Attempt, transport: &mut [f64], others: Others) -> Result<Quadratic> {
        let (lambda, Material { width, mobility, .. }) = (self.material.mixing_energy(), self.material);
        let stabilizer = if attempt.bdf.order() == 1 { 1.0 } else { 2.0 } / width.powi(2);
        let gains = self.form_right_sides(attempt, transport, others.flow(attempt))?;

        let Self { unknown, potentials, solver, sums, .. } = self;
        unknown.set_both_parts();
        let Buffers { space, extrapolated: star, predicted, workspace, .. } = unknown.buffers(attempt);
        let rate = attempt.rate();
        let iterations = solver.solve([rate, mobility * lambda, stabilizer], star, predicted, workspace)?;
        for (change, gains) in predicted.chunks_mut(space.nodes()).zip(gains) {
            sums.set(space, Kind::Values, |region| gains[region] / rate, change);
        }
        attempt.statistics.solved(Stage::HelmholtzSolve, "phase", iterations);

        // μ = μ* + λ(M⁻¹K + S)(φ - φ*)
        space.velocity.with_components(2).update(potentials, |block, potential| {
            axpy(lambda, block.of(workspace), potential);
            axpy(lambda * stabilizer, block.of(predicted), potential);
        });
        space.scalar().update(predicted, |block, first| axpy(1.0, block.of(star), first));

        let (space, parts) = (self.unknown.space(), Split::pair(&self.potentials));
        parts.evaluate(space.scalar(), attempt.multiplier[0], &mut self.new_potential);
        let flux = self.openings.energy_flux(space, &self.new_potential);
        let work = attempt.tau * parts.power(space, transport, flux);
        attempt.statistics.lap(Stage::Multiplier);
        Ok(self.fluids.mean_density().recip() * work)
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        Split::pair(&self.potentials).evaluate(self.unknown.layout(), multiplier, &mut self.new_potential);
        self.unknown.accept(attempt, multiplier)
    }

    fn dissipation(&self, stride: usize) -> f64 {
        let product = self.unknown.geometry().stiffness_product(&self.new_potential, stride);
        self.material.mobility * product / self.fluids.mean_density()
    }

    fn commit(&mut self, _: &Attempt) {
        self.unknown.commit();
        self.data_range = hull(self.data_range, self.openings.entered);
        std::mem::swap(&mut self.potential, &mut self.new_potential);
    }

    fn abandon(&mut self) {}

    fn extent(&self) -> Option<Extent> {
        Some(Extent { half_range: 1.0, spread: 2.0 })
    }

    /// In a step, φ* and `μ̃`, which is known once the phase field has predicted.
    fn expose<'a>(&'a self, attempt: Option<&Attempt>, state: &mut FlowState<'a>) {
        let potential = if attempt.is_some() { &self.new_potential } else { &self.potential };
        state.phase = Some(PhaseState { values: self.unknown.values_in(attempt), potential });
    }

    fn properties(&self, attempt: Option<&Attempt>) -> Option<Box<dyn PropertyModel + '_>> {
        Some(Box::new(Mixture { fluids: self.fluids, phase: self.unknown.values_in(attempt) }))
    }

    /// Equal fluids take the reference value of a viscosity that is a field.
    fn adapt(&mut self, _: Option<f64>, scales: &Scales, _: &Settings) -> Result<()> {
        if self.fluids.are_equal() && scales.viscosity != self.fluids.kinematic_viscosity() {
            self.fluids.viscosity = self.fluids.density.map(|density| density * scales.viscosity);
        }
        Ok(())
    }

    fn enters_pressure(&self) -> bool {
        true
    }

    /// The mobility does not damp long waves, so it allows no higher CFL number.
    fn stable_step(&self, stability: &Stability) -> f64 {
        let capillary = stability.scales.capillary_step.map_or(f64::INFINITY, |step| SAFE_CAPILLARY * step);
        stability.of_advection().min(capillary)
    }

    fn push(&self, scales: &Scales) -> Push {
        Push { force: scales.capillarity, speed: scales.free_fall_speed(scales.capillarity) }
    }

    fn couple_errors(&self, _: &mut FieldError, flow: &mut FieldError, _: &Scales) {
        flow.estimates.splitting *= SPLITTING_SHARE;
    }

    fn reference_size(&self, _: &Scales) -> f64 {
        PURE[1] - PURE[0]
    }

    fn inputs(&self, scalars: &[f64]) -> Vec<Input> {
        self.unknown.inputs(scalars).into_iter().chain(self.openings.input()).collect()
    }

    fn parameters(&self) -> Vec<(String, f64)> {
        let (Material { tension, width, mobility }, Fluids { density, viscosity }) =
            (self.material, self.fluids);
        let names = [
            "tension",
            "width",
            "mobility",
            "density at +1",
            "density at -1",
            "viscosity at +1",
            "viscosity at -1",
        ];
        let values = [tension, width, mobility].into_iter().chain(density).chain(viscosity);
        names.map(|name| format!("the phase field's {name}")).into_iter().zip(values).collect()
    }

    fn records(&self) -> Vec<Record<'_>> {
        let (label, held) = (self.unknown.label(), Some(&self.openings.held).filter(|held| !held.is_empty()));
        vec![
            Record {
                numbers: range_numbers(self.data_range, self.is_bounded()).collect(),
                ..self.unknown.record()
            },
            Record::new(label.auxiliary("potential"), [&self.potential]),
            Record::new(label.auxiliary("inflow"), held),
        ]
    }

    fn restore(&mut self, stored: &mut Records) {
        let Self { unknown, material, potential, openings, data_range, .. } = self;
        let range = stored.find(unknown.label()).map(|record| stored_range(&record.numbers));
        unknown.restore(stored);
        let [stored_potential, held] =
            ["potential", "inflow"].map(|what| stored.take(&unknown.label().auxiliary(what)).pop());
        if let Some(range) = range {
            *data_range = range
                .unwrap_or_else(|| hull(PURE, range_of(unknown.space(), unknown.values().iter().copied())));
            match stored_potential {
                Some(stored) => *potential = stored,
                None => chemical_potential(unknown.geometry(), *material, unknown.values(), potential),
            }
            if !openings.held.is_empty() {
                openings.held = held.unwrap_or_else(|| unknown.values().to_vec());
            }
        }
    }

    fn rewind(&mut self) -> Result<()> {
        self.unknown.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
