//! A magnetic field, as a program describes it.

use super::{Condition, Conditions, Data, Source, VectorData};
use crate::Point;
use crate::space::BoundaryKind;

/// A magnetic field in units of velocity: `∂b/∂t + (u·∇)b - (b·∇)u - ηΔb + ∇r = s`, with `∇·b = 0`.
///
/// It exerts the Lorentz force `(b·∇)b`, and the flow's pressure then includes `½|b|²`. It starts from its exact solution,
/// or else from its applied field or 0, unless told otherwise. Every boundary needs a condition.
///
/// ```
/// use pdrlm::{BoxMesh, Flow, Magnetic, PDrlm2g, Settings, Simulation};
/// use std::f64::consts::TAU;
///
/// // After a quarter of its period, the energy of a standing Alfvén wave is all kinetic.
/// let field = Magnetic::new(0.01).initial(|[x, _, _]| [1.0, 0.1 * (TAU * x).sin(), 0.0]);
/// let flow = Flow::new(0.01).magnetic(field);
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, true]).build()?;
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(6, 0.005, 50.0))?;
/// simulation.run(0.25, &mut [])?;
/// let exact = 0.25 * 0.1 * 0.1 * (-2.0 * 0.01 * TAU * TAU * 0.25).exp();
/// assert!((simulation.kinetic_energy() / exact - 1.0).abs() < 1e-2);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("MHD", "magnetohydrodynamics", "induction", "Lorentz force"))]
#[derive(Clone)]
pub struct Magnetic {
    pub(crate) diffusivity: f64,
    pub(crate) applied: Option<VectorData>,
    pub(crate) initial: Option<VectorData>,
    pub(crate) exact: Option<VectorData>,
    pub(crate) source: Option<Source>,
    pub(crate) conditions: Conditions<Condition>,
}

impl Magnetic {
    /// A field with this diffusivity η.
    pub fn new(diffusivity: f64) -> Self {
        Self {
            diffusivity,
            applied: None,
            initial: None,
            exact: None,
            source: None,
            conditions: Conditions::none(),
        }
    }

    /// Sets a steady field that magnets outside the domain apply. A simulation refuses one with a curl or a divergence.
    ///
    /// Every boundary condition then holds for the induced field, which is `b` less the applied one. The initial field,
    /// an exact solution and all outputs are still those of the whole `b`.
    #[doc(alias("imposed", "external", "background"))]
    pub fn applied(self, field: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { applied: Some(Data::new(true, move |x, _| field(x))), ..self }
    }

    /// A field less the applied one.
    pub(crate) fn induced_part(&self, whole: VectorData) -> VectorData {
        self.applied.iter().fold(whole, |whole, applied| whole.minus(applied))
    }

    /// Sets the field at time 0. The first step takes out any divergence that it has.
    pub fn initial(self, field: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { initial: Some(Data::new(true, move |x, _| field(x))), ..self }
    }

    /// Sets a known solution, to start from and to measure errors against.
    pub fn exact(self, field: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self { exact: Some(Data::new(false, field)), ..self }
    }

    /// Sets a source that depends on position and time.
    pub fn source(self, source: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self { source: Source::plain(false, source), ..self }
    }

    /// Sets a source that does not depend on time, and so is evaluated once.
    pub fn steady_source(self, source: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { source: Source::plain(true, move |x, _| source(x)), ..self }
    }

    /// Sets a source that also reads the scalars, as [`Flow::coupled_force`](crate::Flow::coupled_force) does.
    pub fn coupled_source(
        self,
        source: impl Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static,
    ) -> Self {
        Self { source: Source::coupled(false, source), ..self }
    }

    /// Sets a source that reads the flow.
    pub fn dependent_source(self, source: super::FieldFunction<Point>) -> Self {
        Self { source: Some(Source::Coupled(source.coupled())), ..self }
    }

    /// Sets the condition on a named boundary, by the rules of [`Flow::boundary`](crate::Flow::boundary).
    pub fn boundary(mut self, name: &str, condition: MagneticCondition) -> Self {
        self.conditions.named.push((name.to_owned(), condition.0));
        self
    }

    /// Sets the condition on every boundary that has none of its own.
    pub fn default_boundary(mut self, condition: MagneticCondition) -> Self {
        self.conditions.default = Some(condition.0);
        self
    }
}

/// A magnetic field's condition on one boundary. Where a given field meets another condition, the given field wins.
///
/// With an [applied field](Magnetic::applied), each condition holds for the induced field.
#[derive(Clone)]
pub struct MagneticCondition(pub(crate) Condition);

impl MagneticCondition {
    /// A Dirichlet condition, whose field depends on position and time.
    #[doc(alias("Dirichlet"))]
    pub fn field(value: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self::prescribed(Data::new(false, value))
    }

    /// A Dirichlet condition whose field does not depend on time, and so is evaluated once.
    pub fn steady_field(value: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self::prescribed(Data::new(true, move |x, _| value(x)))
    }

    /// A perfect conductor: no normal field, and no tangential electric field.
    pub fn conducting() -> Self {
        Self(Condition::of_kind(BoundaryKind::CONDUCTING, None))
    }

    /// The pseudo-vacuum condition: no tangential field, as beside a wall of high permeability.
    #[doc(alias("pseudo-vacuum"))]
    pub fn normal() -> Self {
        Self(Condition::of_kind(BoundaryKind::NORMAL, None))
    }

    pub(crate) fn prescribed(value: VectorData) -> Self {
        Self(Condition::of_kind(BoundaryKind::FIELD, Some(value)))
    }
}
