//! The momentum equation, divided by the mean density:
//!
//! ```text
//! ρM ∂u/∂t + Q N(u) + V u - Dᵀp = ρM f + d,    D u = 0
//! ```
//!
//! | symbol | what it is | where |
//! | --- | --- | --- |
//! | `N` | the explicit terms: convection, the Lorentz force, surface tension, the filter, and any that a user adds | `terms/` |
//! | `V` | the implicit viscous operator, with any grad-div | [`Viscous`] |
//! | `f` | the body force, which may read the fields | `body_force.rs` |
//! | `d` | the force of the openings' pressures and of a bulk velocity | `driving.rs` |
//!
//! The step predicts with these parts, and `reaction.rs` sums the same parts at a wall to find the force on it.

mod body_force;
mod bulk_velocity;
mod driving;
mod hydrostatic;
mod impulse;
mod outflow_pressure;
mod pressure;
mod reaction;
mod reservoir;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use hydrostatic::open_surface;
pub(crate) use reaction::Reaction;

use super::Scales;
use super::field::{
    Definition, Field, Given, Named, Others, PressureDefinition, Property, Push, Record, Records, RightSide,
    Solenoidal, Stability, Unknown, readable, scalar_values,
};
use crate::formula::Component;
use crate::kernel::axpy;
use crate::operator::{Convection, NodalFields, Operators, Variation, Viscous};
use crate::problem::{FlowState, Input, Problem, Settings};
use crate::scheme::{Quadratic, StepField, StepTerms};
use crate::time::Attempt;
use crate::{Point, Result};
use body_force::BodyForce;
use driving::Driving;
use hydrostatic::Weight;
use pressure::PhysicalPressure;
use terms::Terms;

/// The name of the momentum equation's field.
pub(crate) const VELOCITY: &str = "velocity";

pub(crate) struct Momentum {
    velocity: Solenoidal,
    /// The viscosity, if it is a field.
    viscosity: Option<Property>,
    terms: Terms,
    force: BodyForce,
    weight: Weight,
    driving: Driving,
    /// The pressure that is shown, where it is not the step's own.
    physical: Option<PhysicalPressure>,
    /// Whether the newest pressure was given, and no step has been taken from it.
    pressure_is_given: bool,
    /// The Q that the new level was made with.
    multiplier: f64,
}

fn flow_state<'a>(
    velocity: &'a Solenoidal,
    time: f64,
    attempt: Option<&Attempt>,
    others: Others<'a>,
) -> FlowState<'a> {
    let (velocity, scalars) = (velocity.advecting(attempt), scalar_values(others.iter(), attempt));
    let mut state = FlowState { time, velocity, magnetic: None, applied_tension: &[], scalars, phase: None };
    others.iter().for_each(|field| field.expose(attempt, &mut state));
    state
}

impl Momentum {
    pub fn new(
        mut operators: Operators,
        problem: &Problem,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (flow, fluids, geometry) = (&problem.flow, problem.flow.fluids(), operators.geometry.clone());
        let contrast = fluids.density_contrast().abs();
        let viscosity = flow.viscosity_function.as_ref().map(|function| {
            Property::new(
                function,
                "the viscosity".into(),
                Component::Velocity(0),
                geometry.space.dim,
                flow.scalar_count(),
            )
        });
        let variation = match fluids.are_equal() {
            true => Property::variation(viscosity.as_ref()),
            false => Variation::Mixture([1.0 - contrast, 1.0 + contrast]),
        };
        let kinds = &operators.constraints.kinds;
        operators.viscous = Viscous::of_velocity(&geometry, kinds, flow.viscosity, variation, flow.grad_div);
        operators.convection = flow.convection;
        let definition = Definition {
            name: VELOCITY.into(),
            noun: "velocity".into(),
            symbols: ["u", "v", "w"][..geometry.space.dim].iter().map(|&symbol| symbol.into()).collect(),
            solve: "velocity",
            diffusivity: flow.viscosity,
            diffusivity_name: "viscosity".into(),
            given: Given {
                conditions: problem.conditions.clone(),
                source: flow.force.clone(),
                source_name: "force".into(),
                initial: flow.initial_velocity.clone(),
                exact: None,
            },
        };
        let pressure = PressureDefinition {
            name: "pressure",
            solve: "pressure",
            initial: flow.initial_pressure.clone(),
        };
        let mut velocity = Solenoidal::new(operators, definition, pressure, settings, depth)?;
        let driving = Driving::new(&mut velocity.projector(), problem, settings.first_time())?;
        Ok(Self {
            viscosity,
            terms: Terms::of(flow, velocity.operators(), settings),
            force: BodyForce::new(&mut velocity, flow),
            weight: Weight::new(problem),
            physical: (flow.phase.is_some() || driving.is_active())
                .then(|| PhysicalPressure::new(&geometry.space, fluids)),
            driving,
            velocity,
            pressure_is_given: false,
            multiplier: 1.0,
        })
    }

    pub fn velocity(&self) -> &Solenoidal {
        &self.velocity
    }

    /// The uniform force per mass with which the last step held a bulk velocity, if the flow has one.
    pub fn driving_force(&self) -> Option<Point> {
        self.driving.force()
    }

    /// The integral of that force over time.
    pub fn driving_impulse(&self) -> Point {
        self.driving.impulse()
    }

    /// `ρf` at each node in this state, over the mean density.
    pub fn weights<'a>(&'a self, state: &'a FlowState) -> impl Fn(usize) -> Point + 'a {
        self.weight.in_state(state)
    }

    /// The nodal force whose product with `ρM` is the step's weak form of this one.
    pub fn acting_force(&self, force: Vec<f64>) -> Vec<f64> {
        if self.force.tested().is_empty() {
            return force;
        }
        let [mut workspace, mut acting] = [(); 2].map(|()| vec![0.0; force.len()]);
        self.force.act(self.velocity.operators(), &force, &mut workspace, &mut acting);
        acting
    }

    /// The largest rate that any explicit term reports.
    pub fn term_rate(&self) -> f64 {
        self.terms.rate()
    }

    pub fn filter_rate(&self) -> f64 {
        self.terms.filter_rate
    }

    pub fn force_reads_scalars(&self) -> bool {
        self.force.reads_scalars
    }

    /// Whether anything is carried by the transport velocity `w̃`.
    pub(in crate::physics) fn has_transport_velocity(&self, others: Others) -> bool {
        self.velocity.operators().convection == Convection::Conservative
            || readable(others.iter()).next().is_some()
    }

    /// The fields that the explicit terms read at this time: a step's extrapolations, or else the newest levels.
    pub(in crate::physics) fn state<'a>(
        &'a self,
        time: f64,
        attempt: Option<&Attempt>,
        others: Others<'a>,
    ) -> FlowState<'a> {
        flow_state(&self.velocity, time, attempt, others)
    }

    /// The terms of a scheme's equation.
    pub(in crate::physics) fn step_terms<'a>(
        &'a mut self,
        attempt: &'a Attempt,
        others: Vec<StepField<'a>>,
    ) -> StepTerms<'a> {
        self.velocity.terms(attempt, VELOCITY, others)
    }

    /// Takes the density and the viscosity from the field that gives them, and tests the force with that density.
    fn update_properties(&mut self, attempt: Option<&Attempt>, others: Others) -> Result<()> {
        if let Some(model) =
            others.iter().find_map(|field| field.properties(attempt)).filter(|_| self.viscosity.is_none())
        {
            self.velocity.set_properties(&*model)?;
        }
        self.force.update(&mut self.velocity);
        Ok(())
    }
}

impl Field for Momentum {
    fn unknown(&self) -> &Unknown {
        self.velocity.unknown()
    }

    fn unknown_mut(&mut self) -> &mut Unknown {
        self.velocity.unknown_mut()
    }

    fn solenoidal(&self) -> Option<&Solenoidal> {
        Some(&self.velocity)
    }

    fn solenoidal_mut(&mut self) -> Option<&mut Solenoidal> {
        Some(&mut self.velocity)
    }

    fn property(&self) -> Option<&Property> {
        self.viscosity.as_ref()
    }

    fn adapt(&mut self, reference: Option<f64>, _: &Scales, _: &Settings) -> Result<()> {
        reference.into_iter().for_each(|viscosity| self.velocity.set_reference_viscosity(viscosity));
        Ok(())
    }

    fn update_operator(&mut self, time: f64, attempt: Option<&Attempt>, others: Others) -> Result<()> {
        let Some(viscosity) = &self.viscosity else { return Ok(()) };
        let ((operator, velocity), scalars) =
            (self.velocity.viscous_mut(), scalar_values(others.iter(), attempt));
        let fields = NodalFields::new(velocity.geometry(), time, velocity.values_in(attempt), &scalars);
        viscosity.update(
            operator,
            fields,
            attempt,
            &Vec::from_iter(readable(others.iter()).map(Unknown::name)),
        )
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.velocity.extrapolate(attempt)
    }

    fn prepare(&mut self, attempt: &Attempt, others: Others) -> Result<()> {
        self.update_properties(Some(attempt), others)?;
        if self.has_transport_velocity(others) {
            self.velocity.project_extrapolation(attempt)?;
        }
        Ok(())
    }

    /// Solves for `û₁` and `û₂`, and returns `τ Q (N·û - F(w))`.
    fn predict(&mut self, attempt: &Attempt, explicit: &mut [f64], others: Others) -> Result<Quadratic> {
        let state = flow_state(&self.velocity, attempt.data_time, Some(attempt), others);
        // The tension of an applied field is the gradient of a pressure, which is among the driving ones.
        if !state.applied_tension.is_empty() {
            self.unknown()
                .layout()
                .update(explicit, |block, y| axpy(1.0, block.of(state.applied_tension), y));
        }
        self.driving.weigh(&state);
        let energy_flux = self.terms.add(&state, explicit)?;
        let Self { velocity, force, driving, .. } = self;
        velocity.set_grad_div(Some(attempt));
        driving.update(&mut velocity.projector(), attempt)?;
        let layout = velocity.unknown().layout();
        let add_load = &mut |load: &mut [f64]| driving.add_load(layout, load);
        let right = RightSide { source: force.tested(), pressure: None, explicit, add_load };
        velocity.predict(attempt, right, driving.bulk_speed())?;
        driving.hold_bulk_velocity(velocity, attempt)?;
        Ok(velocity.unknown().work(attempt, explicit, energy_flux))
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.multiplier = multiplier;
        self.velocity.correct(attempt, multiplier)
    }

    fn dissipation(&self, stride: usize) -> f64 {
        self.velocity.dissipation(stride)
    }

    fn commit(&mut self, attempt: &Attempt) {
        self.velocity.commit(attempt);
        self.driving.commit(self.velocity.operators(), attempt, self.multiplier);
        self.pressure_is_given = false;
    }

    fn abandon(&mut self) {
        self.velocity.abandon();
    }

    fn inputs(&self, scalars: &[f64]) -> Vec<Input> {
        [self.driving.inputs(self.unknown().space()), self.unknown().inputs(scalars)].concat()
    }

    fn stable_step(&self, stability: &Stability) -> f64 {
        let advection = stability.of_wave(stability.flow, stability.viscosity);
        advection
            .min(stability.of_rate(self.terms.rate()))
            .min(stability.of_eigenvalue(self.terms.filter_rate))
    }

    fn least_diffusivity(&self) -> f64 {
        self.velocity.operators().viscous.least_diffusivity()
    }

    fn push(&self, scales: &Scales) -> Push {
        Push { force: scales.buoyancy, speed: scales.free_fall_speed(scales.buoyancy) }
    }

    fn outputs(&self) -> Vec<Named<'_>> {
        vec![self.unknown().output(), self.velocity.pressure_output(self.pressure())]
    }

    fn records(&self) -> Vec<Record<'_>> {
        self.velocity.records(self.driving.record(self.velocity.pressure_label()))
    }

    fn restore(&mut self, stored: &mut Records) {
        self.velocity.restore(stored);
        self.driving.restore(self.velocity.pressure_label(), stored);
    }

    fn rewind(&mut self) -> Result<()> {
        self.velocity.rewind()
    }
}
