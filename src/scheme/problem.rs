//! A flow on a mesh, with its boundaries' names resolved.

use super::{Condition, Flow};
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
}

impl Problem {
    /// Finds the boundaries that each name of a flow stands for.
    pub fn resolve(mesh: &Mesh, flow: &Flow) -> Result<Self> {
        let cut = |mesh, (name, condition): &(String, Condition)| condition.placed(mesh, name);
        let mesh = flow.conditions.iter().try_fold(mesh.clone(), cut)?;
        let found =
            flow.conditions.iter().map(|(name, _)| mesh.find_boundaries(name)).collect::<Result<Vec<_>>>()?;
        let is_within = |part: &[usize], whole: &[usize]| {
            part.len() < whole.len() && part.iter().all(|b| whole.contains(b))
        };
        let on_boundary = |boundary: usize| {
            let named = (0..found.len()).filter(|&k| found[k].contains(&boundary));
            let winner =
                named.reduce(|early, late| if is_within(&found[early], &found[late]) { early } else { late });
            winner.map(|k| &flow.conditions[k].1).or(flow.default_condition.as_ref()).cloned()
        };
        let conditions = (0..mesh.boundaries().len()).map(on_boundary).collect();
        Self::new(mesh, flow.clone(), conditions)
    }

    /// Refuses a boundary without a condition.
    pub fn new(mesh: Mesh, flow: Flow, conditions: Vec<Option<Condition>>) -> Result<Self> {
        let missing = mesh.boundaries().iter().zip(&conditions).filter(|(_, condition)| condition.is_none());
        let missing: Vec<String> = missing.map(|(name, _)| format!("`{name}`")).collect();
        if missing.is_empty() {
            return Ok(Self { mesh, flow, conditions: conditions.into_iter().flatten().collect() });
        }
        Err(Error::Input(format!(
            "no condition is given on {}: set one for each, or a default",
            missing.join(", ")
        )))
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
