//! The physical problem: viscosity, force, initial data and boundary conditions.

use super::{Data, VectorData};
use crate::mesh::Mesh;
use crate::space::BoundaryKind;
use crate::{Error, Point, Result};

/// A known solution, to start from, to hold on the boundary, and to measure errors against.
#[derive(Clone)]
pub struct Exact {
    pub(crate) velocity: VectorData,
    pub(crate) pressure: Data<f64>,
}

impl Exact {
    /// From the velocity and the pressure as functions of position and time.
    pub fn new(
        velocity: impl Fn(Point, f64) -> Point + Send + Sync + 'static,
        pressure: impl Fn(Point, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { velocity: Data::new(false, velocity), pressure: Data::new(false, pressure) }
    }
}

/// The condition on one boundary. Where a wall meets another condition, the wall wins.
#[derive(Clone)]
pub struct Condition {
    pub(crate) kind: BoundaryKind,
    pub(crate) value: Option<VectorData>,
    /// The name of the table in a case file that it comes from.
    pub(crate) table: Option<String>,
}

impl Condition {
    /// No slip.
    pub fn wall() -> Self {
        Self { kind: BoundaryKind::WALL, value: None, table: None }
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
        Self { kind: BoundaryKind::OUTFLOW, value: None, table: None }
    }

    /// An outflow that stays stable under backflow: `ν ∂u/∂n - p n = ½ min(u·n, 0) u`.
    pub fn stabilized_outflow() -> Self {
        Self { kind: BoundaryKind::GUARDED_OUTFLOW, value: None, table: None }
    }

    /// No flow through and no shear. The boundary must be normal to a coordinate axis.
    pub fn symmetry() -> Self {
        Self { kind: BoundaryKind::SYMMETRY, value: None, table: None }
    }

    pub(crate) fn prescribed(value: VectorData) -> Self {
        Self { kind: BoundaryKind::VELOCITY, value: Some(value), table: None }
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

/// A flow of unit density. It starts from rest and has no force, unless told otherwise.
#[derive(Clone)]
pub struct Flow {
    pub(crate) viscosity: f64,
    pub(crate) force: Option<VectorData>,
    pub(crate) initial_velocity: Option<VectorData>,
    pub(crate) initial_pressure: Option<Data<f64>>,
    pub(super) conditions: Vec<(String, Condition)>,
    pub(super) default_condition: Option<Condition>,
}

impl Flow {
    /// A flow with this kinematic viscosity ν.
    pub fn new(viscosity: f64) -> Self {
        let conditions = Vec::new();
        Self {
            viscosity,
            force: None,
            initial_velocity: None,
            initial_pressure: None,
            conditions,
            default_condition: None,
        }
    }

    /// A flow that starts from a known solution, and takes its velocity on every boundary by default.
    pub fn from_exact(viscosity: f64, exact: &Exact) -> Self {
        let (initial_velocity, initial_pressure) =
            (Some(exact.velocity.clone()), Some(exact.pressure.clone()));
        let flow = Self { initial_velocity, initial_pressure, ..Self::new(viscosity) };
        flow.default_boundary(Condition::prescribed(exact.velocity.clone()))
    }

    /// Sets a body force that depends on position and time.
    pub fn force(self, force: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Some(Data::new(false, force)), ..self }
    }

    /// Sets a body force that does not depend on time, and so is evaluated once.
    pub fn steady_force(self, force: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Some(Data::new(true, move |x, _| force(x))), ..self }
    }

    /// Sets the velocity at time 0.
    pub fn initial_velocity(self, velocity: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { initial_velocity: Some(Data::new(true, move |x, _| velocity(x))), ..self }
    }

    /// Sets the pressure at time 0.
    pub fn initial_pressure(self, pressure: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self { initial_pressure: Some(Data::new(true, move |x, _| pressure(x))), ..self }
    }

    /// Sets the condition on a named boundary. Letter case does not matter.
    ///
    /// On a face inside the domain it holds on both sides. Where names overlap the later one wins, unless
    /// the earlier one stands for just a part of its faces.
    pub fn boundary(mut self, name: &str, condition: Condition) -> Self {
        self.conditions.push((name.to_owned(), condition));
        self
    }

    /// Sets the condition on every boundary that has none of its own.
    pub fn default_boundary(self, condition: Condition) -> Self {
        Self { default_condition: Some(condition), ..self }
    }
}
