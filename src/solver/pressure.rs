//! The pressure solve `E φ = b`.

use super::cg::{Cg, Limits, System};
use super::earlier::EarlierSolutions;
use super::pressure_tensor::PressureTensor;
use super::schwarz::Schwarz;
use super::smoothed::Smoothed;
use super::{CoarseSolver, Preconditioner, noise};
use crate::Result;
use crate::kernel::{axpy, dot};
use crate::operator::Operators;

pub(crate) struct PressureSolver {
    /// What messages call its solves.
    pub name: &'static str,
    inverse: Inverse,
    /// `None` where the preconditioner alone meets the tolerance.
    iteration: Option<Iteration>,
    /// What the preconditioner knows of unequal densities.
    smoothed: Option<Smoothed>,
    /// Earlier solutions, for each sequence of right-hand sides. Empty if solves start from zero.
    pub earlier: Vec<EarlierSolutions>,
}

struct Iteration {
    cg: Cg,
    residual: Vec<f64>,
    /// The right-hand side that is so small, for a velocity of size 1, that the tolerance is round-off.
    least_scale: f64,
}

enum Inverse {
    /// The inverse of the diagonal at unit density, and with unequal densities at those too.
    Jacobi(Vec<f64>, Vec<f64>),
    Tensor(Box<PressureTensor>),
    Schwarz(Box<Schwarz>),
}

struct Poisson<'a> {
    operators: &'a Operators,
    inverse: &'a mut Inverse,
    work: &'a mut [f64],
}

impl PressureSolver {
    /// If it `remembers`, iterative solves start from a guess that is made of earlier solutions.
    pub fn new(
        name: &'static str,
        operators: &Operators,
        (preconditioner, coarse): (Preconditioner, CoarseSolver),
        limits: Limits,
        remembers: bool,
    ) -> Result<Self> {
        let space = operators.space();
        let preconditioner = preconditioner.resolve(space)?;
        let mut inverse = match preconditioner {
            Preconditioner::Tensor => Inverse::Tensor(Box::new(PressureTensor::new(operators)?)),
            Preconditioner::Schwarz => Inverse::Schwarz(Box::new(Schwarz::new(operators, coarse)?)),
            _ => Inverse::Jacobi(
                operators
                    .pressure_diagonal()
                    .iter()
                    .map(|&d| if d > 0.0 { d.recip() } else { 0.0 })
                    .collect(),
                Vec::new(),
            ),
        };
        let mut work: Vec<f64> = (0..space.velocity.len()).map(noise).collect();
        let mut probe = vec![0.0; space.pressure.len()];
        operators.geometry.apply_divergence(1.0, &work, &mut probe);
        let round_off = f64::EPSILON * space.dot(space.pressure, &probe, &probe).sqrt();
        let tensor = preconditioner == Preconditioner::Tensor;
        let smoothed = operators.density().map(|_| Smoothed::new(&operators.geometry));
        let direct = tensor
            && smoothed.is_none()
            && Poisson { operators, inverse: &mut inverse, work: &mut work }.defect()
                <= 0.25 * limits.tolerance;
        let iteration = (!direct).then(|| Iteration {
            cg: Cg::new(name, space.pressure, limits),
            residual: probe,
            least_scale: round_off / limits.tolerance,
        });
        let sequences = if remembers && !direct { 2 } else { 0 };
        Ok(Self {
            name,
            inverse,
            iteration,
            smoothed,
            earlier: (0..sequences).map(|_| EarlierSolutions::new(space)).collect(),
        })
    }

    /// How a Schwarz preconditioner solves its coarse problem, and the rows of that which this rank holds.
    pub fn coarse(&self) -> Option<(CoarseSolver, usize)> {
        if let Inverse::Schwarz(schwarz) = &self.inverse { Some(schwarz.coarse.share()) } else { None }
    }

    /// Adapts the preconditioner to the medium as it is now.
    pub fn follow_medium(&mut self, operators: &Operators) -> Result<()> {
        let Some((density, smoothed)) = operators.density().zip(self.smoothed.as_mut()) else {
            return Ok(());
        };
        smoothed.update(operators.space(), density);
        match &mut self.inverse {
            Inverse::Jacobi(plain, scaled) => {
                scaled.clear();
                scaled
                    .extend(plain.iter().zip(&smoothed.density).map(|(inverse, density)| inverse * density));
            }
            Inverse::Tensor(tensor) => tensor.weigh(&smoothed.density),
            Inverse::Schwarz(schwarz) => schwarz.weigh(operators.space(), &smoothed.density)?,
        }
        Ok(())
    }

    /// Solves for a `rhs` that is the weak divergence of a field of about this `size`, and that has no
    /// uniform part in a closed region. Returns the iterations.
    ///
    /// A `sequence` is 0 or 1, and picks the earlier solutions. `work` is a velocity vector.
    pub fn solve(
        &mut self,
        operators: &Operators,
        sequence: Option<usize>,
        (rhs, size): (&[f64], f64),
        solution: &mut [f64],
        work: &mut [f64],
    ) -> Result<usize> {
        let (space, layout) = (operators.space(), operators.space().pressure);
        let mut system = Poisson { operators, inverse: &mut self.inverse, work };
        let mut iterations = 1;
        if let Some(Iteration { cg, residual, least_scale }) = &mut self.iteration {
            let scale = space.dot(layout, rhs, rhs).sqrt().max(size * *least_scale);
            layout.clear(solution);
            layout.copy(rhs, residual);
            let mut earlier = sequence.and_then(|sequence| self.earlier.get_mut(sequence));
            if let Some(earlier) = &mut earlier {
                earlier.guess(space, residual, |guess, image| system.apply(guess, image));
            }
            iterations = cg.solve(space, &mut system, [scale, f64::INFINITY], solution, residual)?;
            if let Some(earlier) = earlier {
                earlier.complete(space, solution, residual);
            }
        } else {
            system.precondition(rhs, solution);
        }
        operators.remove_mean(solution);
        Ok(iterations)
    }
}

impl Poisson<'_> {
    /// The relative residual that the preconditioner alone leaves, for a smooth load with some noise.
    fn defect(&mut self) -> f64 {
        let space = self.operators.space();
        let len = space.pressure.len();
        let mut rhs: Vec<f64> =
            (0..len).map(|k| space.pressure_mass[k] * (2.0 * k as f64 / len as f64 + noise(k))).collect();
        self.operators.remove_uniform_divergence(&mut rhs);
        let (mut solution, mut image) = (rhs.clone(), rhs.clone());
        self.precondition(&rhs, &mut solution);
        self.apply(&mut solution, &mut image);
        axpy(-1.0, &rhs, &mut image);
        (dot(&image, &image) / dot(&rhs, &rhs)).sqrt()
    }
}

impl System for Poisson<'_> {
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64 {
        self.operators.apply_pressure(direction, image, self.work)
    }

    fn diagonal(&self) -> Option<&[f64]> {
        match &self.inverse {
            Inverse::Jacobi(plain, scaled) => Some(if scaled.is_empty() { plain } else { scaled }),
            _ => None,
        }
    }

    fn precondition(&mut self, residual: &[f64], output: &mut [f64]) {
        match self.inverse {
            Inverse::Jacobi(..) => unreachable!("Jacobi is fused with the iteration"),
            Inverse::Tensor(tensor) => tensor.solve(self.operators.space(), residual, output),
            Inverse::Schwarz(schwarz) => schwarz.apply(self.operators.space(), residual, output),
        }
    }
}
