//! The flow's condition on one boundary.

use super::{Data, VectorData};
use crate::mesh::Mesh;
use crate::space::BoundaryKind;
use crate::{Error, Point, Result};

/// The condition on one boundary. Where a wall meets another condition, the wall wins.
#[derive(Clone)]
pub struct Condition {
    pub(crate) kind: BoundaryKind,
    pub(crate) value: Option<VectorData>,
    pub(crate) pressure: Option<VectorData>,
    /// The name of the table in a case file that it comes from.
    pub(crate) table: Option<String>,
}

impl Condition {
    /// No slip.
    pub fn wall() -> Self {
        Self::of_kind(BoundaryKind::WALL, None)
    }

    /// A velocity that depends on position and time.
    pub fn velocity(value: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self::prescribed(Data::new(false, value))
    }

    /// A velocity that does not depend on time, and so is evaluated once.
    pub fn steady_velocity(value: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self::prescribed(Data::new(true, move |x, _| value(x)))
    }

    /// The natural condition `ν ∂u/∂n - p n = 0`.
    pub fn outflow() -> Self {
        Self::of_kind(BoundaryKind::OUTFLOW, None)
    }

    /// An outflow that stays stable under backflow: `ν ∂u/∂n - p n = ½ min(u·n, 0) u`.
    pub fn stabilized_outflow() -> Self {
        Self::of_kind(BoundaryKind::GUARDED_OUTFLOW, None)
    }

    /// Gives an outflow a pressure `p₀` that depends on position and time, which puts `p - p₀` for `p` in its condition.
    ///
    /// On any other condition, a simulation refuses it.
    pub fn pressure(self, value: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { pressure: Some(VectorData::of_scalar(false, value)), ..self }
    }

    /// A [`pressure`](Self::pressure) that does not depend on time, and so is evaluated once.
    pub fn steady_pressure(self, value: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self { pressure: Some(VectorData::of_scalar(true, move |x, _| value(x))), ..self }
    }

    /// No flow through and no shear stress, on a surface of any shape.
    pub fn slip() -> Self {
        Self::of_kind(BoundaryKind::SLIP, None)
    }

    /// The same on planes of any direction. A curved face is refused.
    pub fn symmetry() -> Self {
        Self::of_kind(BoundaryKind::SYMMETRY, None)
    }

    pub(crate) fn prescribed(value: VectorData) -> Self {
        Self::of_kind(BoundaryKind::VELOCITY, Some(value))
    }

    pub(crate) fn of_kind(kind: BoundaryKind, value: Option<VectorData>) -> Self {
        Self { kind, value, pressure: None, table: None }
    }

    pub(crate) fn is_steady(&self) -> bool {
        self.value.as_ref().is_none_or(|value| value.steady)
    }

    /// The mesh, cut so that this condition holds on both sides of the faces of `name` inside the domain.
    pub(crate) fn placed(&self, mesh: Mesh, name: &str) -> Result<Mesh> {
        match mesh.joined_faces(name).interior {
            count @ 1.. if self.kind.is_open() => Err(Error::Input(format!(
                "{count} faces of `{name}` lie inside the domain, where there can be no outflow; take them out of the group"
            ))),
            _ => Ok(mesh.cut(name)),
        }
    }
}
