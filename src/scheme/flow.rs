//! The physical problem: viscosity, force, initial data and boundary conditions, and the fields that the flow carries.

use super::{Conditions, Data, Fluids, Magnetic, Phase, Scalar, Source, VectorData};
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

    /// No flow through and no shear. The boundary must be normal to a coordinate axis.
    pub fn symmetry() -> Self {
        Self::of_kind(BoundaryKind::SYMMETRY, None)
    }

    pub(crate) fn prescribed(value: VectorData) -> Self {
        Self::of_kind(BoundaryKind::VELOCITY, Some(value))
    }

    pub(crate) fn of_kind(kind: BoundaryKind, value: Option<VectorData>) -> Self {
        Self { kind, value, table: None }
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

/// A flow of unit density, or of two fluids. It starts from rest and has no force, unless told otherwise.
#[derive(Clone)]
pub struct Flow {
    pub(crate) viscosity: f64,
    pub(crate) force: Option<Source>,
    pub(crate) initial_velocity: Option<VectorData>,
    pub(crate) initial_pressure: Option<Data<f64>>,
    pub(crate) conditions: Conditions<Condition>,
    pub(crate) scalars: Vec<Scalar>,
    pub(crate) magnetic: Option<Magnetic>,
    pub(crate) phase: Option<Phase>,
    /// Without them, both are of unit density.
    pub(crate) fluids: Option<Fluids>,
}

impl Flow {
    /// A flow with this kinematic viscosity ν.
    pub fn new(viscosity: f64) -> Self {
        Self {
            viscosity,
            force: None,
            initial_velocity: None,
            initial_pressure: None,
            conditions: Conditions::none(),
            scalars: Vec::new(),
            magnetic: None,
            phase: None,
            fluids: None,
        }
    }

    /// A flow of two fluids, with the density and the dynamic viscosity at φ = +1 and at φ = -1.
    ///
    /// Its force stays one per mass. Its pressure, its energies and θ are in the units of the density.
    pub fn of_two_fluids(phase: Phase, density: [f64; 2], viscosity: [f64; 2]) -> Self {
        let fluids = Fluids { density, viscosity };
        Self { fluids: Some(fluids), ..Self::new(fluids.kinematic_viscosity()).phase(phase) }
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
        Self { force: Source::plain(false, force), ..self }
    }

    /// Sets a body force that does not depend on time, and so is evaluated once.
    pub fn steady_force(self, force: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Source::plain(true, move |x, _| force(x)), ..self }
    }

    /// Sets a body force that also reads the scalars. They come in the order in which they were added, and any phase
    /// field after them.
    ///
    /// It gets their extrapolation to the new time. Without an initial pressure, the flow starts with the one that
    /// balances what it can of this force.
    pub fn coupled_force(self, force: impl Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Source::coupled(false, force), ..self }
    }

    /// Sets a [`coupled_force`](Self::coupled_force) that changes only as the scalars do, such as buoyancy.
    pub fn steady_coupled_force(
        self,
        force: impl Fn(Point, &[f64]) -> Point + Send + Sync + 'static,
    ) -> Self {
        Self { force: Source::coupled(true, move |x, _, scalars| force(x, scalars)), ..self }
    }

    /// Adds a scalar that the flow carries.
    pub fn scalar(mut self, scalar: Scalar) -> Self {
        self.scalars.push(scalar);
        self
    }

    /// Sets a magnetic field. Its name among the fields is `magnetic`.
    pub fn magnetic(self, magnetic: Magnetic) -> Self {
        Self { magnetic: Some(magnetic), ..self }
    }

    /// Sets a phase field. Its name among the fields is `phase`.
    pub fn phase(self, phase: Phase) -> Self {
        Self { phase: Some(phase), ..self }
    }

    pub(crate) fn fluids(&self) -> Fluids {
        self.fluids.unwrap_or(Fluids::equal(self.viscosity))
    }

    /// The largest of the viscosity and the other fields' diffusivities.
    pub(crate) fn largest_diffusivity(&self) -> f64 {
        let of_scalars = self.scalars.iter().map(|scalar| scalar.diffusivity);
        of_scalars.chain(self.magnetic.as_ref().map(|field| field.diffusivity)).fold(self.viscosity, f64::max)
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
        self.conditions.named.push((name.to_owned(), condition));
        self
    }

    /// Sets the condition on every boundary that has none of its own.
    pub fn default_boundary(mut self, condition: Condition) -> Self {
        self.conditions.default = Some(condition);
        self
    }
}
