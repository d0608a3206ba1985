//! The Helmholtz solves of a time step, for all components of all right-hand sides at once.

use super::cg::{Cg, Limits, System};
use super::tensor::Tensor;
use super::{Preconditioner, noise};
use crate::Result;
use crate::kernel::{Layout, axpy, dot};
use crate::operator::Operators;
use rayon::prelude::*;

/// However good the guess, a solve cuts its residual to this share, or to round-off.
const LEAST_REDUCTION: f64 = 0.01;

pub(crate) struct VelocitySolver {
    layout: Layout,
    viscosity: f64,
    inverse: Inverse,
    /// `None` where the preconditioner alone meets the tolerance.
    cg: Option<Cg>,
}

enum Inverse {
    Jacobi { stiffness: Vec<f64>, alpha: f64, inverse: Vec<f64> },
    Tensor(Vec<Tensor>),
}

struct Helmholtz<'a> {
    operators: &'a Operators,
    alpha: f64,
    viscosity: f64,
    inverse: &'a Inverse,
}

impl VelocitySolver {
    /// For vectors of `components` components, and `α M + ν K` with `α` no smaller than `least_alpha`.
    pub fn new(
        operators: &Operators,
        components: usize,
        (least_alpha, viscosity): (f64, f64),
        preconditioner: Preconditioner,
        limits: Limits,
    ) -> Result<Self> {
        let layout = operators.space.velocity.with_components(components);
        let inverse = match preconditioner {
            Preconditioner::Tensor => Inverse::Tensor(Tensor::for_velocity(operators)?),
            _ => Inverse::Jacobi {
                stiffness: operators.stiffness_diagonal(),
                alpha: f64::NAN,
                inverse: vec![0.0; layout.nodes],
            },
        };
        let mut system = Helmholtz { operators, alpha: least_alpha, viscosity, inverse: &inverse };
        let direct = system.diagonal().is_none() && system.defect() <= 0.25 * limits.tolerance;
        let cg = (!direct).then(|| Cg::new("velocity", layout, limits));
        Ok(Self { layout, viscosity, inverse, cg })
    }

    /// Whether [`Self::solve`] starts from a guess.
    pub fn iterates(&self) -> bool {
        self.cg.is_some()
    }

    /// Solves `(α M + ν K) x = rhs`, and returns the iterations. Both vectors are overwritten.
    ///
    /// `boundary` lists the fixed entries of the first velocity vector that are not zero.
    pub fn solve(
        &mut self,
        operators: &Operators,
        alpha: f64,
        boundary: &[(usize, f64)],
        rhs: &mut Vec<f64>,
        solution: &mut Vec<f64>,
    ) -> Result<usize> {
        let (space, layout, viscosity) = (&operators.space, self.layout, self.viscosity);
        if let Inverse::Jacobi { stiffness, alpha: prepared, inverse } = &mut self.inverse
            && std::mem::replace(prepared, alpha) != alpha
        {
            inverse
                .iter_mut()
                .zip(&space.mass)
                .zip(stiffness)
                .for_each(|((y, m), k)| *y = (alpha * m + viscosity * *k).recip());
        }
        let mut system = Helmholtz { operators, alpha, viscosity, inverse: &self.inverse };
        let impose = |vector: &mut [f64]| boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
        let Some(cg) = &mut self.cg else {
            if !boundary.is_empty() {
                let lift = &mut solution[..space.velocity.len()];
                space.velocity.clear(lift);
                impose(lift);
                operators.add_stiffness(-viscosity, lift, &mut rhs[..lift.len()]);
            }
            system.invert(rhs);
            impose(rhs);
            std::mem::swap(rhs, solution);
            return Ok(1);
        };
        operators.constraints.clear(solution);
        impose(solution);
        let image = cg.scratch();
        system.apply(solution, image);
        operators.constraints.clear(rhs);
        // From here on, `rhs` holds the residual.
        let [size, start] = space.sum(layout.sweep([rhs], |block, [r]| {
            let size = dot(r, r);
            axpy(-1.0, block.of(image), r);
            [size, dot(r, r)]
        }));
        // A flow at rest that only its boundary drives has no right-hand side to measure against.
        let (start, size) = (start.sqrt(), size.max(start).sqrt());
        // The guess is an extrapolation. Accepting it as it is would freeze a slow flow, and fake a steady state.
        let progress = (LEAST_REDUCTION * start).max(4.0 * f64::EPSILON * size);
        cg.solve(space, &mut system, [size, progress], solution, rhs)
    }
}

impl Helmholtz<'_> {
    /// Applies the tensor inverse in place. Threads take whole components where these go round.
    fn invert(&self, vectors: &mut [f64]) {
        let Inverse::Tensor(tensors) = self.inverse else {
            unreachable!("Jacobi is fused with the iteration")
        };
        let Layout { nodes, threads, .. } = self.operators.space.velocity;
        let components = vectors.len() / nodes;
        let teams = (1..=threads)
            .rfind(|&teams| threads.is_multiple_of(teams) && components.is_multiple_of(teams))
            .unwrap_or(1);
        let each = components / teams;
        let work = |(team, grids): (usize, &mut [f64])| {
            for (c, grid) in (team * each..).zip(grids.chunks_mut(nodes)) {
                tensors[c % tensors.len()].solve(self.alpha, self.viscosity, grid, threads / teams);
            }
        };
        if teams == 1 {
            work((0, vectors))
        } else {
            vectors.par_chunks_mut(each * nodes).enumerate().for_each(work)
        }
    }

    /// The relative residual that the preconditioner alone leaves, for a smooth load with some noise.
    fn defect(&mut self) -> f64 {
        let space = &self.operators.space;
        let mut rhs: Vec<f64> =
            (0..space.velocity.len()).map(|k| space.mass[k % space.nodes()] * (1.0 + noise(k))).collect();
        self.operators.constraints.clear(&mut rhs);
        let (mut solution, mut image) = (rhs.clone(), rhs.clone());
        self.invert(&mut solution);
        self.apply(&mut solution, &mut image);
        (image.iter().zip(&rhs).map(|(y, b)| (y - b).powi(2)).sum::<f64>() / dot(&rhs, &rhs)).sqrt()
    }
}

impl System for Helmholtz<'_> {
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64 {
        let product = self.operators.apply_helmholtz(self.alpha, self.viscosity, direction, image);
        self.operators.constraints.clear(image);
        product
    }

    fn diagonal(&self) -> Option<&[f64]> {
        match self.inverse {
            Inverse::Jacobi { inverse, .. } => Some(inverse),
            Inverse::Tensor(_) => None,
        }
    }

    fn precondition(&mut self, residual: &[f64], output: &mut [f64]) {
        let space = &self.operators.space;
        space.velocity.with_components(residual.len() / space.nodes()).copy(residual, output);
        self.invert(output);
    }
}
