//! The linear system of a Helmholtz problem at one α, with its preconditioner.

use crate::kernel::{Layout, dot, parallel_chunks};
use crate::operator::Viscous;
use crate::solver::fdm::Fdm;
use crate::solver::krylov::System;
use crate::solver::noise;
use crate::solver::schwarz::FieldSchwarz;
use crate::space::Constraints;

/// The preconditioner: the inverse diagonal, or fast diagonalisation or Schwarz for each component.
pub(crate) enum Inverse<'a> {
    Jacobi(&'a [f64]),
    /// With the uniform diffusivity that it inverts.
    Fdm(&'a [Fdm], f64),
    Schwarz(&'a mut FieldSchwarz),
}

pub(crate) struct HelmholtzSystem<'a> {
    pub operator: &'a Viscous,
    pub constraints: &'a Constraints,
    pub alpha: f64,
    pub inverse: Inverse<'a>,
}

impl HelmholtzSystem<'_> {
    /// Solves in place by fast diagonalisation. Groups of threads take whole components where the counts divide
    /// evenly.
    pub fn invert(&self, vectors: &mut [f64]) {
        let Inverse::Fdm(fdms, diffusivity) = self.inverse else { unreachable!("no other solve is direct") };
        let Layout { components, nodes, threads, .. } = self.constraints.layout;
        let groups = (1..=threads)
            .rfind(|&groups| threads.is_multiple_of(groups) && components.is_multiple_of(groups))
            .unwrap_or(1);
        let each = components / groups;
        let work = |group: usize, grids: &mut [f64]| {
            for (c, grid) in (group * each..).zip(grids.chunks_mut(nodes)) {
                fdms[c].solve(self.alpha, diffusivity, grid, threads / groups);
            }
        };
        if groups == 1 {
            work(0, vectors);
        } else {
            parallel_chunks(vectors, each * nodes, work);
        }
    }

    /// The relative residual of [`Self::invert`] used as a direct solver, for a smooth right-hand side with added
    /// noise.
    pub fn direct_residual(&mut self) -> f64 {
        let space = self.operator.space();
        let mut rhs: Vec<f64> = (0..self.constraints.layout.len())
            .map(|k| space.mass[k % space.nodes()] * (1.0 + noise(k)))
            .collect();
        self.constraints.clear(&mut rhs);
        let (mut solution, mut image) = (rhs.clone(), rhs.clone());
        self.invert(&mut solution);
        self.apply(&mut solution, &mut image);
        (image.iter().zip(&rhs).map(|(y, b)| (y - b).powi(2)).sum::<f64>() / dot(&rhs, &rhs)).sqrt()
    }
}

impl System for HelmholtzSystem<'_> {
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64 {
        let product = self.operator.apply(self.alpha, direction, image);
        self.constraints.clear(image);
        product
    }

    fn diagonal(&self) -> Option<&[f64]> {
        match self.inverse {
            Inverse::Jacobi(inverse) => Some(inverse),
            _ => None,
        }
    }

    fn precondition(&mut self, residual: &[f64], output: &mut [f64]) {
        if let Inverse::Schwarz(schwarz) = &mut self.inverse {
            schwarz.apply(self.operator.space(), residual, output);
            return self.constraints.clear(output);
        }
        self.constraints.layout.copy(residual, output);
        self.invert(output);
    }
}
