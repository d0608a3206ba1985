//! The flow's condition on one boundary.

use super::{Data, VectorData};
use crate::mesh::Mesh;
use crate::space::BoundaryKind;
use crate::{Error, Point, Result};

/// The flow's condition on one boundary. Where a wall meets another condition, the wall wins.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Settings, Simulation};
///
/// // What enters a channel with the profile 4y(1 - y) leaves through its outflow.
/// let flow = Flow::new(0.1)
///     .boundary("xmin", Condition::steady_velocity(|[_, y, _]| [4.0 * y * (1.0 - y), 0.0, 0.0]))
///     .boundary("xmax", Condition::outflow())
///     .default_boundary(Condition::wall());
/// let mesh = BoxMesh::unit(2, 2).build()?;
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(4, 0.01, 50.0))?;
/// simulation.step()?;
/// assert!((simulation.flow_rate("xmax")? - 2.0 / 3.0).abs() < 1e-8);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("boundary condition"))]
#[derive(Clone)]
pub struct Condition {
    pub(crate) kind: BoundaryKind,
    pub(crate) value: Option<VectorData>,
    pub(crate) pressure: Option<VectorData>,
    /// The name of the table in a case file that it comes from.
    pub(crate) table: Option<String>,
}

impl Condition {
    /// A no-slip wall: the Dirichlet condition `u = 0`.
    #[doc(alias("no-slip"))]
    pub fn wall() -> Self {
        Self::of_kind(BoundaryKind::WALL, None)
    }

    /// A Dirichlet condition, such as an inlet or a moving wall, whose velocity depends on position and time.
    #[doc(alias("Dirichlet", "inlet", "inflow"))]
    pub fn velocity(value: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self::prescribed(Data::new(false, value))
    }

    /// A Dirichlet condition whose velocity does not depend on time, and so is evaluated once.
    pub fn steady_velocity(value: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self::prescribed(Data::new(true, move |x, _| value(x)))
    }

    /// The do-nothing outflow, which is the natural (Neumann) condition `ν ∂u/∂n - p n = 0`.
    #[doc(alias("do-nothing", "Neumann", "outlet"))]
    pub fn outflow() -> Self {
        Self::of_kind(BoundaryKind::OUTFLOW, None)
    }

    /// The directional do-nothing outflow, which stays stable under backflow: `ν ∂u/∂n - p n = ½ min(u·n, 0) u`.
    #[doc(alias("backflow", "directional do-nothing"))]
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

    /// A free-slip wall of any shape: no flow through it, and no shear stress on it.
    #[doc(alias("free-slip", "stress-free"))]
    pub fn slip() -> Self {
        Self::of_kind(BoundaryKind::SLIP, None)
    }

    /// A symmetry plane of any direction: [`slip`](Self::slip) on a flat boundary. A curved face is refused.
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
