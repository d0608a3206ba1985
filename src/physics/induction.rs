//! The induction equation, `∂b/∂t + (u·∇)b - (b·∇)u - ηΔb + ∇r = s`, with `∇·b = 0`.

use super::Scales;
use super::field::{
    Definition, Field, Given, Others, PressureDefinition, Push, Record, Records, RightSide, Solenoidal,
    Stability, Unknown,
};
use crate::operator::{Convection, Curvature, Flux, Geometry, Operators, Viscous};
use crate::problem::{FlowState, Magnetic, Problem, Settings};
use crate::scheme::Quadratic;
use crate::time::{Attempt, FieldError};
use crate::{Point, Result};
use std::sync::Arc;

pub(crate) struct Induction {
    magnetic: Solenoidal,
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
                initial: magnetic.initial.clone().or(magnetic.exact.clone()),
                exact: magnetic.exact.clone(),
            },
        };
        let pressure =
            PressureDefinition { name: "magnetic/pressure", solve: "magnetic_projection", initial: None };
        let flux = Flux::new(space, |boundary| {
            let flow = problem.conditions[boundary].kind;
            flow.is_permeable() || (!flow.fixes_tangents && kinds[boundary].is_permeable())
        });
        let Curvature { stiffness, reentrant_edge } = Curvature::new(space, &kinds);
        let mut operators = Operators::new(geometry, kinds);
        operators.viscous = Viscous::laplacian(geometry, magnetic.diffusivity).with_boundary_term(stiffness);
        Ok(Self {
            magnetic: Solenoidal::new(operators, definition, pressure, settings, depth)?,
            flux,
            reentrant_edge,
        })
    }

    /// `b` with its pressure `r`.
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
        match others.flow(attempt).operators.convection {
            Convection::Advective => Ok(()),
            Convection::Conservative => self.magnetic.project_extrapolation(attempt),
        }
    }

    /// Solves for `b̂₁` and `b̂₂`, and returns `τ Q (N·b̂ - F)`, where `F` also has the Lorentz force's share.
    fn predict(&mut self, attempt: &Attempt, explicit: &mut [f64], others: Others) -> Result<Quadratic> {
        let (flow, field) = (others.flow(attempt), self.magnetic.advecting(Some(attempt)));
        let (w, b) = (flow.values, field.values);
        let flux = match flow.operators.convection {
            Convection::Advective => self.flux.magnetic(flow.operators.space(), w, b),
            Convection::Conservative => 0.5 * flow.flux_of_product(b, b) - field.flux_of_product(w, b),
        };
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
    }

    fn abandon(&mut self) {
        self.magnetic.abandon();
    }

    fn expose<'a>(&'a self, attempt: Option<&Attempt>, state: &mut FlowState<'a>) {
        state.magnetic = Some(self.magnetic.advecting(attempt));
    }

    /// Alfvén waves ride on the flow, and both diffusivities damp them. In a liquid metal that leaves the braking time
    /// `η/b²` as the limit.
    fn stable_step(&self, stability: &Stability) -> f64 {
        let (nu, eta) = (stability.scales.viscosity, self.unknown().diffusivity());
        let steps = [
            stability.of_wave(stability.flow, nu.min(eta)),
            stability.of_wave(stability.own, 0.5 * (nu + eta)),
        ];
        (steps[0].recip() + steps[1].recip()).recip()
    }

    /// The Lorentz force drives the Alfvén speed, or the width over the braking time if that is less.
    fn push(&self, scales: &Scales) -> Push {
        let alfven = self.unknown().new_norm() / scales.volume.sqrt();
        let speed = alfven * (alfven * scales.length / self.unknown().diffusivity()).min(1.0);
        Push { force: alfven * alfven / scales.length, speed }
    }

    /// A uniform field exerts no force, and in a liquid metal it dwarfs the part that does. So the tolerance is relative to
    /// the field less its mean, or to the field `u b L/η` that the flow can induce.
    fn couple_errors(&self, own: &mut FieldError, flow: &mut FieldError, scales: &Scales) {
        let (unknown, whole) = (self.unknown(), own.norm);
        let means =
            unknown.new_values().chunks(unknown.space().nodes()).map(|part| unknown.space().mean(part));
        let uneven =
            (whole * whole - scales.volume * means.map(|mean| mean * mean).sum::<f64>()).max(0.0).sqrt();
        let induced = |flow: f64| {
            whole * (flow / scales.volume.sqrt() * scales.length / unknown.diffusivity()).min(1.0)
        };
        own.norm = uneven.max(induced(flow.norm));
        own.reference_norm = own.reference_norm.max(induced(flow.reference_norm));
    }

    fn reference_size(&self, scales: &Scales) -> f64 {
        scales.magnetic.max(self.unknown().rms())
    }

    fn records(&self) -> Vec<Record<'_>> {
        self.magnetic.records(None)
    }

    fn restore(&mut self, stored: &mut Records) {
        self.magnetic.restore(stored);
    }

    fn rewind(&mut self) -> Result<()> {
        self.magnetic.rewind()
    }
}
