//! The steps up to which explicit terms are stable, from which each equation makes the limit that it reports.

use crate::operator::WaveSpeeds;
use crate::physics::Scales;

/// The CFL number up to which advection is stable in practice, at each order. BDF1 and BDF2 need a trace of diffusion.
const SAFE_CFL: [f64; 3] = [0.1, 0.35, 0.35];

/// The highest frequency of advection is at most this many times the CFL number of a unit step.
const FREQUENCY: f64 = 1.5;

/// By von Neumann analysis of `∂x/∂t + U ∂x/∂ξ = κ ∂²x/∂ξ²`, any CFL number is stable while `τU²/κ` is below these.
const DIFFUSIVE_LIMITS: [f64; 3] = [2.0, 1.2, 0.46];

/// The share of its time scale up to which a source or an added term is taken to be stable. That time is a rough estimate.
const SAFE_COUPLING: f64 = 0.02;

/// The `|λ|τ` up to which a term with a measured eigenvalue λ is stable. A rotation is never quite stable at orders 1 and 2.
const SAFE_EIGENVALUE: f64 = 0.1;

/// The step up to which diffusion alone keeps a wave of this speed stable.
pub(crate) fn diffusive_limit(order: usize, speed: f64, diffusivity: f64) -> f64 {
    DIFFUSIVE_LIMITS[order - 1] * diffusivity / (speed * speed)
}

/// What an equation knows when it reports its stability limit.
pub(crate) struct Stability<'a> {
    pub order: usize,
    pub scales: &'a Scales,
    /// The least viscosity anywhere.
    pub viscosity: f64,
    /// The speeds of the flow, and those of the field's own waves if it is solenoidal.
    pub flow: WaveSpeeds,
    pub own: WaveSpeeds,
}

impl Stability<'_> {
    /// The step up to which a wave is stable: by its CFL number, or with a margin by diffusion if that allows more.
    pub(in crate::physics) fn of_wave(
        &self,
        WaveSpeeds { cfl_rate, speed }: WaveSpeeds,
        diffusivity: f64,
    ) -> f64 {
        let mut cfl = SAFE_CFL[self.order - 1];
        if self.order == 2 {
            // BDF2 amplifies a wave of frequency ω at the rate ¾ω⁴τ³, and diffusion damps it at the rate κω²/U².
            let damped = (diffusivity * cfl_rate / (0.75 * (FREQUENCY * speed).powi(2))).cbrt();
            cfl = cfl.min(damped.max(SAFE_CFL[0]));
        }
        (cfl / cfl_rate).max(0.5 * diffusive_limit(self.order, speed, diffusivity))
    }

    /// The step up to which the flow's advection is stable for a field whose shortest waves are damped, but no longer ones.
    pub(in crate::physics) fn of_advection(&self) -> f64 {
        SAFE_CFL[self.order - 1] / self.flow.cfl_rate
    }

    /// The step up to which a term of this rate is stable.
    pub(in crate::physics) fn of_rate(&self, rate: f64) -> f64 {
        SAFE_COUPLING / rate
    }

    /// The step up to which a term is stable whose eigenvalues have been measured to reach this size.
    pub(in crate::physics) fn of_eigenvalue(&self, size: f64) -> f64 {
        SAFE_EIGENVALUE / size
    }

    /// The step up to which a field's source is stable. Only one that reads the scalars can be unstable.
    pub(in crate::physics) fn of_source(&self, is_coupled: bool) -> f64 {
        if is_coupled { self.of_rate(self.scales.coupling_rate) } else { f64::INFINITY }
    }
}
