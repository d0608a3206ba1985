//! The induction equation, `∂b/∂t + (u·∇)b - (b·∇)u - ηΔb + ∇r = s`.

use super::{Definition, Given, PressureDefinition, Solenoidal};
use crate::operator::{Carrier, Convection, Curvature, Flux, Geometry, Operators};
use crate::problem::{Magnetic, Problem};
use crate::scheme::{Attempt, Quadratic};
use crate::{Point, Result, Settings};
use std::sync::Arc;

pub(crate) struct Induction {
    pub magnetic: Solenoidal,
    /// The faces through which the flow can carry the field, or on which it can pull at it.
    flux: Flux,
    /// A place on this rank where conducting or normal walls have an edge that juts into the domain.
    pub inward_edge: Option<Point>,
}

impl Induction {
    pub fn new(
        geometry: &Arc<Geometry>,
        magnetic: &Magnetic,
        problem: &Problem,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (space, kinds) = (&geometry.space, Vec::from_iter(problem.magnetic.iter().map(|own| own.kind)));
        let definition = Definition {
            name: "magnetic".into(),
            noun: "magnetic field".into(),
            symbols: ["x", "y", "z"][..space.dim].iter().map(|axis| format!("magnetic_{axis}")).collect(),
            solve: "magnetic",
            diffusivity: ("magnetic diffusivity".into(), magnetic.diffusivity),
            given: Given {
                conditions: problem.magnetic.clone(),
                source: magnetic.source.clone().map(|source| ("source of the magnetic field".into(), source)),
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
        let Curvature { stiffness, inward_edge } = Curvature::new(space, &kinds);
        let operators = Operators::new(geometry, kinds);
        let magnetic = Solenoidal::new(operators, definition, stiffness, pressure, settings, depth)?;
        Ok(Self { magnetic, flux, inward_edge })
    }

    /// Solves for `b̂₁` and `b̂₂`, and returns `τ Q (N·b̂ - F)`, with what the field adds to the flow's `F`.
    pub fn predict(&mut self, attempt: &Attempt, induction: &[f64], flow: Carrier) -> Result<Quadratic> {
        let field = self.magnetic.carrier(attempt);
        let (w, b) = (flow.values, field.values);
        let flux = match flow.operators.convection {
            Convection::Advective => self.flux.magnetic(flow.operators.space(), w, b),
            Convection::Conservative => 0.5 * flow.flux_of_product(b, b) - field.flux_of_product(w, b),
        };
        self.magnetic.predict(attempt, induction, flux)
    }
}
