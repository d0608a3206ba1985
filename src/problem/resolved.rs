//! A flow on a mesh, with its boundaries' names resolved.

use super::boundary_names::require_all;
use super::{Condition, Flow, Fluids, Magnetic, Scalar, ScalarBoundary};
use crate::error::require_positive;
use crate::mesh::{Mesh, distance, format_point, unit};
use crate::operator::{Geometry, Operators};
use crate::space::{BoundaryKind, Face};
use crate::{Error, GradDiv, Point, Result};
use std::sync::Arc;

/// A face whose normal turns by less than this counts as a plane, since its points may have been rounded.
pub(super) const PLANE: f64 = 1e-4;

/// A flow on a mesh, with the condition of each boundary by its index. Nothing looks up a name after this.
#[derive(Clone)]
pub(crate) struct Problem {
    /// The mesh, cut where a condition lies inside the domain.
    pub mesh: Mesh,
    pub flow: Flow,
    pub conditions: Vec<Condition>,
    /// The conditions of each scalar, and those of the magnetic field if there is one.
    pub scalar_conditions: Vec<Vec<ScalarBoundary>>,
    pub magnetic: Vec<Condition>,
}

impl Problem {
    /// Finds the boundaries that each name of a flow stands for.
    pub fn resolve(mesh: &Mesh, flow: &Flow) -> Result<Self> {
        let named = &flow.conditions.named;
        named.iter().try_for_each(|(name, condition)| condition.check_place(mesh, name))?;
        let mesh = mesh.clone().cut(named.iter().map(|(name, _)| &name[..]));
        let conditions = flow.conditions.resolve(&mesh)?;
        let mut problem = Self::new(mesh, Flow { scalars: Vec::new(), ..flow.clone() }, conditions)?;
        flow.scalars.iter().try_for_each(|scalar| problem.add_scalar(scalar.clone()))?;
        flow.magnetic.iter().try_for_each(|magnetic| problem.set_magnetic(magnetic.clone()))?;
        problem.check_phase()?;
        problem.check_damping()?;
        problem.check_bulk_velocity()?;
        Ok(problem)
    }

    /// The problem of a flow that carries no other field yet. It refuses a boundary without a condition.
    pub fn new(mesh: Mesh, flow: Flow, conditions: Vec<Option<Condition>>) -> Result<Self> {
        let conditions = require_all("condition", &mesh, conditions)?;
        conditions
            .iter()
            .zip(mesh.boundaries())
            .try_for_each(|(condition, name)| condition.validate(name))?;
        Ok(Self { mesh, flow, conditions, scalar_conditions: Vec::new(), magnetic: Vec::new() })
    }

    pub fn add_scalar(&mut self, scalar: Scalar) -> Result<()> {
        Scalar::check_name(&scalar.name, self.flow.scalars.iter().map(|other| &other.name[..]))?;
        let blame = |error| Error::Input(format!("the scalar `{}`: {error}", scalar.name));
        require_positive("its diffusivity", scalar.diffusivity).map_err(blame)?;
        let conditions = scalar.conditions.resolve(&self.mesh).map_err(blame)?;
        self.scalar_conditions.push(
            conditions
                .into_iter()
                .map(|given| given.map_or(ScalarBoundary::Insulated, |given| given.0))
                .collect(),
        );
        self.flow.scalars.push(scalar);
        Ok(())
    }

    pub fn set_magnetic(&mut self, magnetic: Magnetic) -> Result<()> {
        require_positive("the magnetic diffusivity", magnetic.diffusivity)?;
        self.magnetic =
            require_all("magnetic condition", &self.mesh, magnetic.conditions.resolve(&self.mesh)?)?;
        self.flow.magnetic = Some(magnetic);
        Ok(())
    }

    /// Refuses what cannot go with a phase field.
    pub fn check_phase(&self) -> Result<()> {
        let Flow { phase: Some(phase), magnetic, .. } = &self.flow else { return Ok(()) };
        phase.material.validate()?;
        self.flow.fluids.map_or(Ok(()), Fluids::validate)?;
        match magnetic {
            _ if self.flow.viscosity_function.is_some() && !self.flow.fluids().are_equal() => Err(Error::Input(
                "two unequal fluids have their own viscosities, so the viscosity cannot be a field too".into(),
            )),
            Some(_) if self.flow.fluids().density_contrast() != 0.0 => Err(Error::Input(
                "a magnetic field is in units of velocity, which takes one density; make the two densities equal".into(),
            )),
            _ => Ok(()),
        }
    }

    /// Refuses a grad-div coefficient γ, or a filter's rate, that is negative or not finite.
    fn check_damping(&self) -> Result<()> {
        let gamma = if let GradDiv::Fixed(value) = self.flow.grad_div { value } else { 0.0 };
        let rates = [("grad-div's coefficient", gamma), ("the filter's rate", self.flow.filter)];
        let fault = rates.into_iter().find(|(_, value)| !(0.0..f64::INFINITY).contains(value));
        fault.map_or(Ok(()), |(name, value)| {
            Err(Error::InvalidParameter { name, value, requirement: "finite and not negative" })
        })
    }

    /// Refuses a bulk velocity that is not finite, or that lies along an axis which is not periodic.
    pub fn check_bulk_velocity(&self) -> Result<()> {
        let periods = if self.flow.bulk_velocity.is_empty() { Vec::new() } else { self.mesh.periods() };
        self.flow.bulk_velocity.iter().try_for_each(|&(axis, ref mean)| {
            let value = if mean.steady { mean.at([0.0; 3], 0.0)[0] } else { 0.0 };
            if !value.is_finite() {
                return Err(Error::InvalidParameter { name: "the bulk velocity", value, requirement: "finite" });
            }
            match ["x", "y", "z"][..self.mesh.dim()].get(axis) {
                Some(_) if periods.iter().any(|period| period[axis] != 0.0) => Ok(()),
                Some(name) => Err(Error::Input(format!(
                    "a bulk velocity needs a periodic axis, and the mesh is not periodic along {name}; between two \
                     openings, give the flow rate of one or the pressure on both"
                ))),
                None => Err(Error::Input(format!("a mesh in {}D has no axis {axis} for a bulk velocity", self.mesh.dim()))),
            }
        })
    }

    /// The velocity's operators. It refuses a symmetry boundary with a curved face.
    pub fn operators(&self, geometry: &Arc<Geometry>) -> Result<Operators> {
        let (space, kinds) =
            (&geometry.space, Vec::from_iter(self.conditions.iter().map(|condition| condition.kind)));
        let check = |face: Face| {
            let turns =
                |&&(_, normal): &&(Point, Point)| distance(unit(normal), unit(face.points[0].1)) > PLANE;
            let Some((point, _)) = face.points.iter().find(turns) else { return Ok(()) };
            Err(Error::Input(format!(
                "the symmetry boundary `{}` is curved at {}, and only a plane can be one; `slip` has no flow through \
                 and no shear on any surface",
                self.mesh.boundaries()[face.boundary],
                format_point(&point[..space.dim])
            )))
        };
        space.agree(
            space.face_rules(&space.lobatto, |b| kinds[b] == BoundaryKind::SYMMETRY).try_for_each(check),
        )?;
        Ok(Operators::new(geometry, kinds))
    }
}
