//! A phase field and its two fluids, as a program describes them.

use super::{Source, VectorData};
use crate::error::require_positive;
use crate::scheme::{Order, Scheme};
use crate::{Error, Point, Result, text};

/// A Cahn-Hilliard phase field φ, which is +1 in one fluid and -1 in the other: `∂φ/∂t + ∇·(φu) = mΔμ + s`, with
/// `μ = λ(-Δφ + (φ³ - φ)/ε²)` and `λ = 3σε/√8`.
///
/// It starts from its exact solution or else from 0, unless told otherwise. Interfaces meet walls at right angles.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Phase, Settings, Simulation};
/// use std::f64::consts::SQRT_2;
///
/// // The free energy of a flat interface is the surface tension times its length.
/// let (tension, width) = (2.0, 0.05);
/// let profile = move |[x, _, _]: [f64; 3]| ((x - 0.5) / (SQRT_2 * width)).tanh();
/// let phase = Phase::new(tension, width, 1e-3).initial(profile);
/// let flow = Flow::new(0.1).default_boundary(Condition::wall()).phase(phase);
/// let mesh = BoxMesh::unit(2, 4).build()?;
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(6, 0.001, 200.0))?;
/// simulation.run(0.005, &mut [])?;
/// assert!(simulation.phase().is_some_and(|report| (report.free_energy / tension - 1.0).abs() < 1e-2));
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("Cahn-Hilliard", "two-phase", "diffuse interface", "surface tension"))]
#[derive(Clone)]
pub struct Phase {
    pub(crate) material: Material,
    pub(crate) initial: Option<VectorData>,
    pub(crate) exact: Option<VectorData>,
    pub(crate) inflow: Option<VectorData>,
    pub(crate) source: Option<Source>,
}

/// The surface tension σ, the interface's width ε and the mobility m.
#[derive(Clone, Copy)]
pub(crate) struct Material {
    pub tension: f64,
    pub width: f64,
    pub mobility: f64,
}

/// The density and the dynamic viscosity at φ = +1 and at φ = -1.
#[derive(Clone, Copy)]
pub(crate) struct Fluids {
    pub density: [f64; 2],
    pub viscosity: [f64; 2],
}

impl Phase {
    /// A phase field with the surface tension σ, the width ε and the mobility m. A flat interface is `tanh(d/(√2 ε))`.
    pub fn new(tension: f64, width: f64, mobility: f64) -> Self {
        let material = Material { tension, width, mobility };
        Self { material, initial: None, exact: None, inflow: None, source: None }
    }

    /// Sets the value at time 0.
    pub fn initial(self, value: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self { initial: Some(VectorData::of_scalar(true, move |x, _| value(x))), ..self }
    }

    /// Sets a known solution, to start from, to let in, and to measure errors against.
    pub fn exact(self, value: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { exact: Some(VectorData::of_scalar(false, value)), ..self }
    }

    /// Sets the value of the fluid that enters the domain. Without this or an exact solution, it is the one that the
    /// field started with at each place.
    pub fn inflow(self, value: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { inflow: Some(VectorData::of_scalar(false, value)), ..self }
    }

    /// Sets a source that depends on position and time.
    pub fn source(self, source: impl Fn(Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { source: Source::plain(false, move |x, t| [source(x, t), 0.0, 0.0]), ..self }
    }

    /// Sets a source that also reads the scalars and φ, as [`Flow::coupled_force`](crate::Flow::coupled_force) does.
    pub fn coupled_source(self, source: impl Fn(Point, f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { source: Source::coupled(false, move |x, t, values| [source(x, t, values), 0.0, 0.0]), ..self }
    }

    /// Sets a source that reads the flow.
    pub fn dependent_source(self, source: super::FieldFunction<f64>) -> Self {
        Self { source: Some(Source::Coupled(source.coupled())), ..self }
    }
}

impl Material {
    pub fn validate(self) -> Result<()> {
        require_positive("the surface tension", self.tension)?;
        require_positive("the width of the interface", self.width)?;
        require_positive("the mobility", self.mobility)?;
        require_positive("the rate at which the interface settles, 3σm/(√8 ε³),", self.rate())
    }

    /// The mixing energy density `λ = 3σε/√8`.
    pub fn mixing_energy(self) -> f64 {
        3.0 * self.tension * self.width / 8f64.sqrt()
    }

    /// `2mλ/ε²`, the diffusivity of a small change of φ within one fluid.
    pub fn diffusivity(self) -> f64 {
        2.0 * self.mobility * self.mixing_energy() / self.width.powi(2)
    }

    /// `mλ/ε⁴`, the rate at which an interface takes on its profile.
    pub fn rate(self) -> f64 {
        0.5 * self.diffusivity() / self.width.powi(2)
    }

    /// `f(φ) = (φ³ - φ)/ε²`, the derivative of the double well. Past `|φ| = 1` it goes on as its tangent.
    #[inline(always)]
    pub fn well_derivative(self, phase: f64) -> f64 {
        let inside = phase.clamp(-1.0, 1.0);
        (inside * (inside * inside - 1.0) + 2.0 * (phase - inside)) * self.width.powi(-2)
    }

    /// The double well `F(φ) = (φ² - 1)²/4ε²`, whose derivative is `f`.
    #[inline(always)]
    pub fn well(self, phase: f64) -> f64 {
        let inside = phase.clamp(-1.0, 1.0);
        (0.25 * (inside * inside - 1.0).powi(2) + (phase - inside).powi(2)) * self.width.powi(-2)
    }
}

fn mean([first, second]: [f64; 2]) -> f64 {
    0.5 * first + 0.5 * second
}

#[inline(always)]
fn contrast(pair: [f64; 2]) -> f64 {
    0.5 * (pair[0] - pair[1]) / mean(pair)
}

impl Fluids {
    /// Two fluids of unit density and this viscosity.
    pub fn equal(viscosity: f64) -> Self {
        Self { density: [1.0; 2], viscosity: [viscosity; 2] }
    }

    /// Refuses two densities, or else two viscosities, that are not positive or whose ratio is above the largest that is
    /// known to be stable.
    pub fn check_pair(is_density: bool, pair: [f64; 2]) -> Result<()> {
        let (name, largest_ratio) =
            if is_density { ("one fluid's density", 1e3) } else { ("one fluid's viscosity", 1e4) };
        pair.into_iter().try_for_each(|value| require_positive(name, value))?;
        let ratio = (pair[0] / pair[1]).max(pair[1] / pair[0]);
        if ratio <= largest_ratio * (1.0 + 1e-12) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "{name} is {} times the other's, and the largest ratio that is known to hold is {largest_ratio}; raise the lower one",
            text::number(ratio)
        )))
    }

    pub fn validate(self) -> Result<()> {
        Self::check_pair(true, self.density).and(Self::check_pair(false, self.viscosity))
    }

    /// Refuses third order with unequal fluids. Where viscosity dominates, next to nothing damps its extrapolated pressure
    /// beside an interface.
    pub fn check_scheme(self, scheme: &dyn Scheme) -> Result<()> {
        if self.are_equal() || scheme.order() != Order::Third {
            return Ok(());
        }
        Err(Error::Input(format!(
            "the scheme `{}` is of third order, which is unstable with unequal fluids; use p-drlm2g",
            scheme.name()
        )))
    }

    pub fn are_equal(self) -> bool {
        [self.density, self.viscosity].map(contrast) == [0.0; 2]
    }

    /// `ρ̄`, by which the momentum equation is divided.
    pub fn mean_density(self) -> f64 {
        mean(self.density)
    }

    /// The mean viscosity over the mean density.
    pub fn kinematic_viscosity(self) -> f64 {
        mean(self.viscosity) / self.mean_density()
    }

    /// The Atwood number `(ρ₊ - ρ₋)/(ρ₊ + ρ₋)`, which is the slope in φ of the density over its mean.
    pub fn density_contrast(self) -> f64 {
        contrast(self.density)
    }

    /// The density at a value of φ, over its mean. It is linear in φ between the two fluids, and constant past them.
    #[inline(always)]
    pub fn relative_density(self, phase: f64) -> f64 {
        1.0 + contrast(self.density) * phase.clamp(-1.0, 1.0)
    }

    /// The viscosity at a value of φ, over its mean. It is linear in φ between the two fluids, and constant past them.
    #[inline(always)]
    pub fn relative_viscosity(self, phase: f64) -> f64 {
        1.0 + contrast(self.viscosity) * phase.clamp(-1.0, 1.0)
    }

    /// The `φ₀` for which the largest `(φ - φ₀)²/ρ` is least. That quotient limits the step of the explicit coupling.
    pub fn neutral_phase(self) -> f64 {
        let [plus, minus] = self.density.map(f64::sqrt);
        (minus - plus) / (minus + plus)
    }
}
