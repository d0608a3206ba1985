//! The induction equation, `∂b/∂t + (u·∇)b - (b·∇)u - ηΔb + ∇r = s`, with `∇·b = 0`.
//!
//! With an applied field, the levels hold the induced field alone.

mod applied;

use super::Scales;
use super::field::{
    Definition, Field, Given, Named, Others, PressureDefinition, Push, Record, Records, RightSide,
    Solenoidal, Stability, Unknown,
};
use crate::operator::{Convection, Curvature, Flux, Geometry, Operators, Viscous};
use crate::problem::{FlowState, Magnetic, Problem, Settings};
use crate::scheme::Quadratic;
use crate::time::{Attempt, FieldError};
use crate::{Point, Result};
use applied::Applied;
use std::sync::Arc;

pub(crate) struct Induction {
    magnetic: Solenoidal,
    applied: Option<Applied>,
    /// The faces through which the flow can carry the field, or on which the field can do work on the flow.
    flux: Flux,
    reentrant_edge: Option<Point>,
}

impl Induction {
    pub(super) fn new(
        geometry: &Arc<Geometry>,
        magnetic: &Magnetic,
        problem: &Problem,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (space, kinds) =
            (&geometry.space, Vec::from_iter(problem.magnetic.iter().map(|condition| condition.kind)));
        let definition = Definition {
            name: "magnetic".into(),
            noun: "magnetic field".into(),
            symbols: ["x", "y", "z"][..space.dim].iter().map(|axis| format!("magnetic_{axis}")).collect(),
            solve: "magnetic",
            diffusivity: magnetic.diffusivity,
            diffusivity_name: "magnetic diffusivity".into(),
            given: Given {
                conditions: problem.magnetic.clone(),
                source: magnetic.source.clone(),
                source_name: "source of the magnetic field".into(),
                initial: magnetic.initial.clone().or(magnetic.exact.clone()).or(magnetic.applied.clone()),
                exact: magnetic.exact.clone().map(|exact| magnetic.induced_part(exact)),
            },
        };
        let pressure =
            PressureDefinition { name: "magnetic/pressure", solve: "magnetic_projection", initial: None };
        let flux = Flux::new(space, |boundary| {
            let flow = problem.conditions[boundary].kind;
            flow.is_permeable()
                || (!flow.fixes_tangents && (kinds[boundary].is_permeable() || magnetic.applied.is_some()))
        });
        let Curvature { stiffness, reentrant_edge } = Curvature::of_field(space, &kinds);
        let mut operators = Operators::new(geometry, kinds);
        operators.viscous = Viscous::laplacian(geometry, magnetic.diffusivity).with_boundary_term(stiffness);
        operators.convection = problem.flow.convection;
        let applied =
            magnetic.applied.as_ref().map(|data| Applied::new(&mut operators, data, problem)).transpose()?;
        let magnetic = Solenoidal::new(operators, definition, pressure, settings, depth)?;
        let mut this = Self { magnetic, applied, flux, reentrant_edge };
        this.rewind()?;
        Ok(this)
    }

    /// The applied field at the nodes.
    pub fn applied(&self) -> Option<&[f64]> {
        self.applied.as_ref().map(Applied::values)
    }

    /// The newest level with the applied field.
    pub fn whole(&self) -> &[f64] {
        self.applied.as_ref().map_or(self.unknown().values(), Applied::newest)
    }

    /// `‖b‖` of the new level, or a bound on it with an applied field.
    fn new_norm(&self) -> f64 {
        self.unknown().new_norm() + self.applied.as_ref().map_or(0.0, Applied::norm)
    }

    /// Makes the records of a checkpoint fit the applied field, and returns a note if the checkpoint had another.
    pub fn adopt(&self, stored: &mut Records) -> Option<String> {
        applied::adopt(self.applied.as_ref(), self.unknown(), stored)
    }

    /// Brings the whole field up to the newest level.
    pub(super) fn show(&mut self) {
        self.applied.iter_mut().for_each(|applied| applied.show(self.magnetic.unknown()));
    }

    /// `b` less any applied field, with its pressure `r`.
    pub fn magnetic(&self) -> &Solenoidal {
        &self.magnetic
    }

    /// A place on this rank where conducting or normal walls have a re-entrant edge.
    pub fn reentrant_edge(&self) -> Option<Point> {
        self.reentrant_edge
    }
}

impl Field for Induction {
    fn unknown(&self) -> &Unknown {
        self.magnetic.unknown()
    }

    fn unknown_mut(&mut self) -> &mut Unknown {
        self.magnetic.unknown_mut()
    }

    fn solenoidal(&self) -> Option<&Solenoidal> {
        Some(&self.magnetic)
    }

    fn solenoidal_mut(&mut self) -> Option<&mut Solenoidal> {
        Some(&mut self.magnetic)
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.magnetic.extrapolate(attempt)
    }

    fn prepare(&mut self, attempt: &Attempt, others: Others) -> Result<()> {
        if others.flow(attempt).operators.convection == Convection::Conservative {
            self.magnetic.project_extrapolation(attempt)?;
        }
        self.applied
            .iter_mut()
            .for_each(|applied| applied.extrapolate(self.magnetic.advecting(Some(attempt))));
        Ok(())
    }

    /// Solves for `b̂₁` and `b̂₂`, and returns `τ Q (N·b̂ - F)`, where `F` also has the Lorentz force's share.
    fn predict(&mut self, attempt: &Attempt, explicit: &mut [f64], others: Others) -> Result<Quadratic> {
        let (flow, field) = (others.flow(attempt), self.magnetic.advecting(Some(attempt)));
        let (w, b) = (flow.values, field.values);
        let whole = self.applied.as_ref().map(|applied| applied.advecting(field, true));
        let mut flux = match flow.operators.convection {
            Convection::Advective => {
                self.flux.magnetic(flow.operators.space(), w, b, whole.map(|whole| whole.values))
            }
            Convection::Conservative => {
                0.5 * flow.flux_of_product(b, b) - whole.unwrap_or(field).flux_of_product(w, b)
            }
        };
        if let Some(applied) = &self.applied {
            flux += applied.add_motional_field(flow.operators.space(), w, b, explicit);
        }
        self.magnetic.predict(
            attempt,
            RightSide { source: &[], pressure: None, explicit, add_load: &mut |_| () },
            0.0,
        )?;
        Ok(self.unknown().work(attempt, explicit, flux))
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.magnetic.correct(attempt, multiplier)
    }

    fn dissipation(&self, stride: usize) -> f64 {
        self.magnetic.dissipation(stride)
    }

    fn commit(&mut self, attempt: &Attempt) {
        self.magnetic.commit(attempt);
        self.show();
    }

    fn abandon(&mut self) {
        self.magnetic.abandon();
    }

    fn expose<'a>(&'a self, attempt: Option<&Attempt>, state: &mut FlowState<'a>) {
        let induced = self.magnetic.advecting(attempt);
        state.magnetic = Some(
            self.applied.as_ref().map_or(induced, |applied| applied.advecting(induced, attempt.is_some())),
        );
        state.applied_tension = self.applied.as_ref().map_or(&[], Applied::tension);
    }

    /// Alfvén waves ride on the flow, and both diffusivities damp them. In a liquid metal that leaves the braking time
    /// `η/b²` as the limit.
    fn stable_step(&self, stability: &Stability) -> f64 {
        let (nu, eta) = (stability.viscosity, self.unknown().diffusivity());
        let steps = [
            stability.of_wave(stability.flow, nu.min(eta)),
            stability.of_wave(stability.own, 0.5 * (nu + eta)),
        ];
        (steps[0].recip() + steps[1].recip()).recip()
    }

    /// The Lorentz force drives the Alfvén speed, or the width over the braking time if that is less.
    fn push(&self, scales: &Scales) -> Push {
        let alfven = self.new_norm() / scales.volume.sqrt();
        let speed = alfven * (alfven * scales.length / self.unknown().diffusivity()).min(1.0);
        Push { force: alfven * alfven / scales.length, speed }
    }

    /// A uniform field exerts no force, and in a liquid metal it dwarfs the part that does. So the tolerance is relative to
    /// the field less its mean, or to the field `u b L/η` that the flow can induce.
    fn couple_errors(&self, own: &mut FieldError, flow: &mut FieldError, scales: &Scales) {
        let (unknown, whole) = (self.unknown(), self.new_norm());
        let means =
            unknown.new_values().chunks(unknown.space().nodes()).map(|part| unknown.space().mean(part));
        let uneven = (own.norm * own.norm - scales.volume * means.map(|mean| mean * mean).sum::<f64>())
            .max(0.0)
            .sqrt();
        let induced = |flow: f64| {
            whole * (flow / scales.volume.sqrt() * scales.length / unknown.diffusivity()).min(1.0)
        };
        own.norm = uneven.max(induced(flow.norm));
        own.reference_norm = own.reference_norm.max(induced(flow.reference_norm));
    }

    fn reference_size(&self, scales: &Scales) -> f64 {
        scales.magnetic.max(self.unknown().rms())
    }

    fn outputs(&self) -> Vec<Named<'_>> {
        vec![Named { values: self.whole(), ..self.unknown().output() }]
    }

    fn records(&self) -> Vec<Record<'_>> {
        self.magnetic.records(self.applied.as_ref().map(|applied| applied.record(self.unknown())))
    }

    fn restore(&mut self, stored: &mut Records) {
        self.applied.iter().for_each(|applied| applied.keep_induced_part(self.magnetic.unknown(), stored));
        self.magnetic.restore(stored);
        self.show();
    }

    fn rewind(&mut self) -> Result<()> {
        self.magnetic.rewind()?;
        if self.applied.is_some() {
            self.restore(&mut Records(vec![self.unknown().record().into_owned()]));
        }
        Ok(())
    }
}
