//! The Helmholtz, pressure and fourth-order solves: conjugate gradients, preconditioners and initial guesses.

mod cg;
mod choice;
mod coarse;
mod complex_cg;
mod earlier;
mod fourth_order;
mod helmholtz;
mod jacobi;
mod line;
mod modes;
mod patches;
mod preconditioned;
mod pressure;
mod pressure_tensor;
mod schwarz;
mod smoothed;
mod symmetry;
mod tensor;
#[cfg(test)]
mod tests;
mod walls;
mod waves;

pub(crate) use cg::Limits;
pub use coarse::CoarseSolver;
pub(crate) use fourth_order::FourthOrderSolver;
pub(crate) use helmholtz::{Helmholtz, HelmholtzSolver};
pub(crate) use pressure::PressureSolver;

use crate::space::Space;
use crate::{Error, Result};

/// How the linear solves are preconditioned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Preconditioner {
    /// The fastest one that applies, for the velocity and for the pressure
    #[default]
    Auto,
    /// The exact diagonal, on any mesh
    Jacobi,
    /// Fast diagonalisation, which is exact; for boxes on one rank
    Tensor,
    /// Overlapping Schwarz with a coarse solve for the pressure, and Jacobi for the velocity; on any mesh
    Schwarz,
}

impl Preconditioner {
    pub(crate) const ALL: [Self; 4] = [Self::Auto, Self::Jacobi, Self::Tensor, Self::Schwarz];

    /// The name in case files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Jacobi => "jacobi",
            Self::Tensor => "tensor",
            Self::Schwarz => "schwarz",
        }
    }

    /// Replaces `Auto` by its choice, and refuses a choice that does not apply.
    pub(crate) fn resolve(self, space: &Space) -> Result<Self> {
        match self {
            Self::Auto if space.is_grid() && choice::tensor_pays(space) => Ok(Self::Tensor),
            Self::Auto => Ok(Self::Schwarz),
            Self::Tensor if !space.is_grid() => {
                let need = if space.is_split() { "a single rank" } else { "a box that is not mapped" };
                Err(Error::Input(format!(
                    "the tensor preconditioner needs {need}: use auto, schwarz or jacobi"
                )))
            }
            chosen => Ok(chosen),
        }
    }
}

/// A fixed value from -1 to 1 that looks random, for probing a solver.
pub(crate) fn noise(index: usize) -> f64 {
    (crc32fast::hash(&(index as u64).to_le_bytes()).wrapping_mul(0x9e37_79b1) as i32) as f64 / 2f64.powi(31)
}
