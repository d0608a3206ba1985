//! A scalar that the flow carries, as a program describes it.

use super::{Conditions, Coupled, FieldFunction, Source, VectorData};
use crate::space::BoundaryKind;
use crate::{Error, Point, Result, text};
use std::sync::Arc;

/// The names that outputs give to other things. So do all that start with `magnetic`.
const TAKEN: &str = "velocity pressure vorticity current phase underresolution velocity_products reynolds_stress \
                     x y z u v w p uu vv ww uv vw uw";

/// A scalar such as a temperature or a concentration: `∂T/∂t + u·∇T - κΔT = s`.
///
/// It starts from its exact solution or else from 0, and nothing diffuses through a boundary, unless told otherwise.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Scalar, Settings, Simulation};
/// use std::f64::consts::PI;
///
/// // In a fluid at rest between insulated walls, cos(πx) decays at the rate κπ².
/// let heat = Scalar::new("T", 0.1).exact(|[x, _, _], t| (PI * x).cos() * (-0.1 * PI * PI * t).exp());
/// let flow = Flow::new(1.0).default_boundary(Condition::wall()).scalar(heat);
/// let mesh = BoxMesh::unit(2, 2).build()?;
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(6, 0.01, 1.0))?;
/// simulation.run(0.1, &mut [])?;
/// assert!(simulation.field_error("T")?.is_some_and(|error| error < 1e-4));
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("temperature", "heat transfer", "advection-diffusion", "passive scalar"))]
#[derive(Clone)]
pub struct Scalar {
    pub(crate) name: String,
    pub(crate) diffusivity: f64,
    /// The diffusivity, if it is a field.
    pub(crate) diffusivity_function: Option<Arc<dyn Coupled>>,
    pub(crate) initial: Option<VectorData>,
    pub(crate) exact: Option<VectorData>,
    pub(crate) source: Option<Source>,
    pub(crate) conditions: Conditions<ScalarCondition>,
}

impl Scalar {
    /// A scalar with this name and diffusivity κ.
    pub fn new(name: &str, diffusivity: f64) -> Self {
        let (name, conditions) = (name.to_owned(), Conditions::none());
        Self {
            name,
            diffusivity,
            diffusivity_function: None,
            initial: None,
            exact: None,
            source: None,
            conditions,
        }
    }

    /// Sets the value at time 0.
    pub fn initial(self, value: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self { initial: Some(VectorData::of_scalar(true, move |x, _| value(x))), ..self }
    }

    /// Sets a known solution, to start from and to measure errors against.
    pub fn exact(self, value: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { exact: Some(VectorData::of_scalar(false, value)), ..self }
    }

    /// Sets a source that depends on position and time.
    pub fn source(self, source: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { source: Source::plain(false, move |x, t| [source(x, t), 0.0, 0.0]), ..self }
    }

    /// Sets a source that does not depend on time, and so is evaluated once.
    pub fn steady_source(self, source: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self { source: Source::plain(true, move |x, _| [source(x), 0.0, 0.0]), ..self }
    }

    /// Sets a source that also reads the scalars, as [`Flow::coupled_force`](crate::Flow::coupled_force) does.
    pub fn coupled_source(self, source: impl Fn(Point, f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { source: Source::coupled(false, move |x, t, values| [source(x, t, values), 0.0, 0.0]), ..self }
    }

    /// Sets a source that changes only as the scalars do, such as a reaction.
    pub fn steady_coupled_source(
        self,
        source: impl Fn(Point, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { source: Source::coupled(true, move |x, _, values| [source(x, values), 0.0, 0.0]), ..self }
    }

    /// Sets a source that reads the flow, such as viscous heating.
    pub fn dependent_source(self, source: FieldFunction<f64>) -> Self {
        Self { source: Some(Source::Coupled(source.coupled())), ..self }
    }

    /// Replaces the diffusivity by one that is a field, and that may read the flow.
    #[doc(alias("conductivity", "eddy diffusivity"))]
    pub fn variable_diffusivity(self, diffusivity: FieldFunction<f64>) -> Self {
        Self { diffusivity_function: Some(diffusivity.coupled()), ..self }
    }

    /// Sets the condition on a named boundary, by the rules of [`Flow::boundary`](crate::Flow::boundary).
    pub fn boundary(mut self, name: &str, condition: ScalarCondition) -> Self {
        self.conditions.named.push((name.to_owned(), condition));
        self
    }

    /// Sets the condition on every boundary that has none of its own.
    pub fn default_boundary(mut self, condition: ScalarCondition) -> Self {
        self.conditions.default = Some(condition);
        self
    }

    /// Refuses a name that files and tables could not tell from another, such as one of the `earlier` scalars'.
    pub(crate) fn check_name<'a>(name: &str, mut earlier: impl Iterator<Item = &'a str>) -> Result<()> {
        let reason = if !text::is_identifier(name) {
            "a scalar's name is made of letters, digits and `_`, and starts with a letter"
        } else if TAKEN.split(' ').any(|taken| taken == name) || name.starts_with("magnetic") {
            "the output has that name for something else"
        } else if earlier.any(|other| text::same_name(other, name)) {
            "another scalar has that name, in some letter case"
        } else {
            return Ok(());
        };
        Err(Error::Input(format!("a scalar cannot be called `{name}`: {reason}")))
    }
}

/// A scalar's condition on one boundary. Where a Dirichlet condition meets another kind, it wins.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Scalar, ScalarCondition, Settings, Simulation};
///
/// // A slab that is held at 1 on one side, and cooled on the other, conducts 1/(L/κ + 1/h) = 1/2.
/// let heat = Scalar::new("T", 1.0)
///     .boundary("xmin", ScalarCondition::steady_value(|_| 1.0))
///     .boundary("xmax", ScalarCondition::transfer(1.0, |_, _| 0.0));
/// let flow = Flow::new(1.0).default_boundary(Condition::wall()).scalar(heat);
/// let mesh = BoxMesh::unit(2, 2).build()?;
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 1.0))?;
/// simulation.run(5.0, &mut [])?;
/// assert!((simulation.scalar_flux("T", "xmin")? - 0.5).abs() < 1e-6);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[derive(Clone)]
pub struct ScalarCondition(pub(crate) ScalarBoundary);

/// The kinds of [`ScalarCondition`], with their data.
#[derive(Clone)]
pub(crate) enum ScalarBoundary {
    /// `∂T/∂n = 0`
    Insulated,
    /// `T = value`
    Dirichlet(VectorData),
    /// `κ ∂T/∂n = flux`
    Neumann(VectorData),
    /// `κ ∂T/∂n = flux`, of the scalars' values.
    CoupledFlux(Arc<dyn Coupled>),
    /// `κ ∂T/∂n = coefficient (ambient - T)`
    Robin { coefficient: VectorData, ambient: VectorData },
    /// `T = value` where `u·n < 0`, and `∂T/∂n = 0` elsewhere.
    Inflow(VectorData),
}

impl ScalarBoundary {
    pub fn kind(&self) -> BoundaryKind {
        match self {
            Self::Insulated => BoundaryKind::INSULATED,
            Self::Dirichlet(_) => BoundaryKind::VALUE,
            Self::Neumann(_) | Self::CoupledFlux(_) => BoundaryKind::FLUX,
            Self::Robin { .. } => BoundaryKind::TRANSFER,
            Self::Inflow(_) => BoundaryKind::INFLOW,
        }
    }
}

impl ScalarCondition {
    /// An adiabatic wall: the homogeneous Neumann condition `∂T/∂n = 0`.
    #[doc(alias("adiabatic"))]
    pub fn insulated() -> Self {
        Self(ScalarBoundary::Insulated)
    }

    /// A Dirichlet condition, whose value depends on position and time.
    #[doc(alias("Dirichlet", "isothermal"))]
    pub fn value(value: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::Dirichlet(VectorData::of_scalar(false, value)))
    }

    /// A Dirichlet condition whose value does not depend on time, and so is evaluated once.
    pub fn steady_value(value: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::Dirichlet(VectorData::of_scalar(true, move |x, _| value(x))))
    }

    /// This value wherever fluid enters, and no diffusive flux wherever it leaves. Its solves always iterate.
    #[doc(alias("inletOutlet", "open boundary"))]
    pub fn inflow(value: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::Inflow(VectorData::of_scalar(false, value)))
    }

    /// An [`inflow`](Self::inflow) whose value does not depend on time, and so is evaluated once.
    pub fn steady_inflow(value: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::Inflow(VectorData::of_scalar(true, move |x, _| value(x))))
    }

    /// A Neumann condition that gives `κ ∂T/∂n`, which is what diffuses into the fluid, per area.
    #[doc(alias("Neumann", "heat flux"))]
    pub fn flux(flux: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::Neumann(VectorData::of_scalar(false, flux)))
    }

    /// A [`flux`](Self::flux) that does not depend on time.
    pub fn steady_flux(flux: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::Neumann(VectorData::of_scalar(true, move |x, _| flux(x))))
    }

    /// A [`flux`](Self::flux) that also reads the scalars, in the order of [`Flow::coupled_force`](crate::Flow::coupled_force).
    ///
    /// Where it falls as the scalar rises, each step linearises it and takes it implicitly. Its solves always iterate.
    #[doc(alias("radiation", "surface reaction"))]
    pub fn coupled_flux(flux: impl Fn(Point, f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::CoupledFlux(super::source::of_scalars(false, move |x, t, own| {
            [flux(x, t, own), 0.0, 0.0]
        })))
    }

    /// A [`coupled_flux`](Self::coupled_flux) that changes only as the scalars do.
    pub fn steady_coupled_flux(flux: impl Fn(Point, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(ScalarBoundary::CoupledFlux(super::source::of_scalars(true, move |x, _, own| {
            [flux(x, own), 0.0, 0.0]
        })))
    }

    /// The Robin condition `κ ∂T/∂n = h (ambient - T)`, with a coefficient `h` that is constant and not negative.
    #[doc(alias("Robin", "heat transfer coefficient"))]
    pub fn transfer(coefficient: f64, ambient: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        let coefficient = VectorData::of_scalar(true, move |_, _| coefficient);
        Self(ScalarBoundary::Robin { coefficient, ambient: VectorData::of_scalar(false, ambient) })
    }

    /// A [`transfer`](Self::transfer) whose coefficient depends on position and time too. Its solves always iterate.
    pub fn varying_transfer(
        coefficient: impl Fn(Point, f64) -> f64 + Send + Sync + 'static,
        ambient: impl Fn(Point, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let coefficient = VectorData::of_scalar(false, coefficient);
        Self(ScalarBoundary::Robin { coefficient, ambient: VectorData::of_scalar(false, ambient) })
    }
}
