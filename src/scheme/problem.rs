//! A flow on a mesh, with its boundaries' names resolved.

use super::conditions::require_all;
use super::{Condition, Flow, Fluids, Magnetic, Scalar, Wall};
use crate::error::require_positive;
use crate::mesh::{Mesh, format_point};
use crate::operator::{Geometry, Operators};
use crate::space::{BoundaryKind, Face};
use crate::{Error, Point, Result};
use std::sync::Arc;

/// A flow on a mesh, with the condition of each boundary by its index. Nothing looks up a name after this.
#[derive(Clone)]
pub(crate) struct Problem {
    /// It is cut where a condition lies inside the domain.
    pub mesh: Mesh,
    pub flow: Flow,
    pub conditions: Vec<Condition>,
    /// The conditions of each scalar, and those of the magnetic field if there is one.
    pub walls: Vec<Vec<Wall>>,
    pub magnetic: Vec<Condition>,
}

impl Problem {
    /// Finds the boundaries that each name of a flow stands for.
    pub fn resolve(mesh: &Mesh, flow: &Flow) -> Result<Self> {
        let cut = |mesh, (name, condition): &(String, Condition)| condition.placed(mesh, name);
        let mesh = flow.conditions.named.iter().try_fold(mesh.clone(), cut)?;
        let conditions = flow.conditions.resolve(&mesh)?;
        let mut problem = Self::new(mesh, Flow { scalars: Vec::new(), ..flow.clone() }, conditions)?;
        flow.scalars.iter().try_for_each(|scalar| problem.add_scalar(scalar.clone()))?;
        flow.magnetic.iter().try_for_each(|magnetic| problem.set_magnetic(magnetic.clone()))?;
        problem.check_phase()?;
        Ok(problem)
    }

    /// For a flow that carries no field yet. It refuses a boundary without a condition.
    pub fn new(mesh: Mesh, flow: Flow, conditions: Vec<Option<Condition>>) -> Result<Self> {
        let conditions = require_all("condition", &mesh, conditions)?;
        Ok(Self { mesh, flow, conditions, walls: Vec::new(), magnetic: Vec::new() })
    }

    pub fn add_scalar(&mut self, scalar: Scalar) -> Result<()> {
        Scalar::check_name(&scalar.name, self.flow.scalars.iter().map(|other| &other.name[..]))?;
        let blame = |error| Error::Input(format!("the scalar `{}`: {error}", scalar.name));
        require_positive("its diffusivity", scalar.diffusivity).map_err(blame)?;
        let conditions = scalar.conditions.resolve(&self.mesh).map_err(blame)?;
        self.walls.push(
            conditions.into_iter().map(|given| given.map_or(Wall::Insulated, |given| given.0)).collect(),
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
            Some(_) if self.flow.fluids().contrasts()[0] != 0.0 => Err(Error::Input(
                "a magnetic field is in units of velocity, which takes one density; make the two densities equal".into(),
            )),
            _ => Ok(()),
        }
    }

    /// The velocity's operators. It refuses a symmetry boundary that is not normal to a coordinate axis.
    pub fn operators(&self, geometry: &Arc<Geometry>) -> Result<Operators> {
        let (space, kinds) =
            (&geometry.space, Vec::from_iter(self.conditions.iter().map(|condition| condition.kind)));
        let check = |face: Face| {
            let is_oblique = |(_, normal): &&(Point, Point)| {
                let largest = normal.iter().fold(0.0, |largest, x| x.abs().max(largest));
                normal.iter().filter(|x| x.abs() > 1e-7 * largest).count() > 1
            };
            let Some((point, _)) = face.points.iter().find(is_oblique) else { return Ok(()) };
            Err(Error::Input(format!(
                "the symmetry boundary `{}` is not normal to a coordinate axis at {}; only such planes are \
                 supported, so rotate the mesh or mesh both halves",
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
