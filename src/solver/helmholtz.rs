//! The implicit solves of a field, `(α M + κ (K + B)) x = b`, for all components of all right-hand sides at once.
//!
//! A [`Medium`] puts its own inertia and stress for `M` and `K`, and needs the Jacobi preconditioner.

use super::cg::{Cg, Limits, System};
use super::tensor::Tensor;
use super::{Preconditioner, noise};
use crate::Result;
use crate::kernel::{Layout, axpy, dot};
use crate::operator::{BoundaryStiffness, Geometry, Medium};
use crate::space::Constraints;
use rayon::prelude::*;
use std::sync::Arc;

/// However good the guess, a solve cuts its residual to this share, or to round-off.
pub(super) const LEAST_REDUCTION: f64 = 0.01;

/// The ratio between the values of α at which the tensor inverse is probed.
const PROBE_SPACING: f64 = 4.0;

/// The Helmholtz problem of one field.
pub(crate) struct Helmholtz {
    /// What messages call its solves.
    pub name: &'static str,
    pub geometry: Arc<Geometry>,
    pub constraints: Arc<Constraints>,
    /// κ
    pub diffusivity: f64,
    /// `B`
    pub boundary: BoundaryStiffness,
}

pub(crate) struct HelmholtzSolver {
    pub problem: Helmholtz,
    /// That of all right-hand sides together.
    layout: Layout,
    limits: Limits,
    inverse: Inverse,
    /// The least α at which a probe has shown that the preconditioner alone meets the tolerance.
    direct_from: f64,
    /// It is made once a probe fails.
    cg: Option<Cg>,
}

enum Inverse {
    Jacobi { stiffness: Vec<f64>, alpha: f64, inverse: Vec<f64> },
    Tensor(Vec<Tensor>),
}

/// The problem at one α, with its preconditioner.
struct Preconditioned<'a> {
    problem: &'a Helmholtz,
    medium: Option<&'a Medium>,
    alpha: f64,
    inverse: &'a Inverse,
}

impl HelmholtzSolver {
    /// For this many right-hand sides at once. It is set up for `usual_alpha`, and takes any other α too.
    pub fn new(
        problem: Helmholtz,
        right_sides: usize,
        usual_alpha: f64,
        preconditioner: Preconditioner,
        limits: Limits,
    ) -> Result<Self> {
        let Helmholtz { geometry, constraints, boundary, .. } = &problem;
        let layout = constraints.layout.with_components(right_sides * constraints.layout.components);
        let inverse = match preconditioner {
            Preconditioner::Tensor => {
                Inverse::Tensor(Tensor::for_components(geometry, constraints, &boundary.means)?)
            }
            _ => Inverse::Jacobi {
                stiffness: geometry.stiffness_diagonal(),
                alpha: f64::NAN,
                inverse: vec![0.0; layout.nodes],
            },
        };
        let mut solver = Self { problem, layout, limits, inverse, direct_from: f64::INFINITY, cg: None };
        solver.probe(usual_alpha);
        Ok(solver)
    }

    fn probe(&mut self, alpha: f64) {
        let mut system =
            Preconditioned { problem: &self.problem, medium: None, alpha, inverse: &self.inverse };
        if system.diagonal().is_none()
            && !self.problem.boundary.varies
            && system.defect() <= 0.25 * self.limits.tolerance
        {
            self.direct_from = alpha;
        } else {
            self.cg = Some(Cg::new(self.problem.name, self.layout, self.limits));
        }
    }

    /// Whether a solve at this α iterates, and so starts from a guess.
    ///
    /// A smaller α is worse conditioned, and needs a probe of its own. The probes lie on a fixed ladder below the
    /// usual α, so the answer does not depend on the solves before, and a restart gets the same.
    pub fn iterates(&mut self, alpha: f64) -> bool {
        while alpha < self.direct_from && self.cg.is_none() {
            self.probe(self.direct_from / PROBE_SPACING);
        }
        alpha < self.direct_from
    }

    fn prepare_diagonal(&mut self, alpha: f64, medium: Option<&Medium>) {
        let Helmholtz { geometry, constraints, diffusivity, boundary, .. } = &self.problem;
        let Inverse::Jacobi { stiffness, alpha: prepared, inverse } = &mut self.inverse else { return };
        if std::mem::replace(prepared, alpha) == alpha && !boundary.varies && medium.is_none() {
            return;
        }
        medium.inspect(|medium| medium.stress_diagonal(&geometry.space, stiffness));
        let diagonals = medium.map_or(&geometry.space.mass, |medium| &medium.inertia).iter().zip(stiffness);
        inverse.iter_mut().zip(diagonals).for_each(|(y, (m, k))| *y = (alpha * m + diffusivity * *k).recip());
        // A vector's components share one diagonal, and its curvature is small beside that.
        for (node, matrix) in boundary.entries.iter().filter(|_| constraints.layout.components == 1) {
            inverse[*node] = (inverse[*node].recip() + diffusivity * matrix[0][0]).recip();
        }
    }

    /// Solves, and returns the iterations. Both vectors are overwritten.
    ///
    /// `boundary` lists the fixed entries of the first solution that are not zero.
    pub fn solve(
        &mut self,
        alpha: f64,
        medium: Option<&Medium>,
        boundary: &[(usize, f64)],
        rhs: &mut Vec<f64>,
        solution: &mut Vec<f64>,
    ) -> Result<usize> {
        let iterates = self.iterates(alpha);
        self.prepare_diagonal(alpha, medium);
        let Helmholtz { geometry, constraints, diffusivity, .. } = &self.problem;
        let mut system = Preconditioned { problem: &self.problem, medium, alpha, inverse: &self.inverse };
        let impose = |vector: &mut [f64]| boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
        let Some(cg) = self.cg.as_mut().filter(|_| iterates) else {
            if !boundary.is_empty() {
                let lift = &mut solution[..constraints.layout.len()];
                constraints.layout.clear(lift);
                impose(lift);
                geometry.add_stiffness(-diffusivity, lift, &mut rhs[..lift.len()]);
            }
            system.invert(rhs);
            impose(rhs);
            std::mem::swap(rhs, solution);
            return Ok(1);
        };
        constraints.clear(solution);
        impose(solution);
        let image = cg.scratch();
        system.apply(solution, image);
        constraints.clear(rhs);
        // From here on, `rhs` holds the residual.
        let [size, start] = geometry.space.sum(self.layout.sweep([rhs], |block, [r]| {
            let size = dot(r, r);
            axpy(-1.0, block.of(image), r);
            [size, dot(r, r)]
        }));
        // A flow at rest that only its boundary drives has no right-hand side to measure against.
        let (start, size) = (start.sqrt(), size.max(start).sqrt());
        // The guess is an extrapolation. Accepting it as it is would freeze a slow flow, and fake a steady state.
        let progress = (LEAST_REDUCTION * start).max(4.0 * f64::EPSILON * size);
        cg.solve(&geometry.space, &mut system, [size, progress], solution, rhs)
    }
}

impl Preconditioned<'_> {
    /// Applies the tensor inverse in place. Threads take whole components where these go round.
    fn invert(&self, vectors: &mut [f64]) {
        let Inverse::Tensor(tensors) = self.inverse else {
            unreachable!("Jacobi is fused with the iteration")
        };
        let Layout { nodes, threads, .. } = self.problem.constraints.layout;
        let components = vectors.len() / nodes;
        let teams = (1..=threads)
            .rfind(|&teams| threads.is_multiple_of(teams) && components.is_multiple_of(teams))
            .unwrap_or(1);
        let each = components / teams;
        let work = |(team, grids): (usize, &mut [f64])| {
            for (c, grid) in (team * each..).zip(grids.chunks_mut(nodes)) {
                tensors[c % tensors.len()].solve(self.alpha, self.problem.diffusivity, grid, threads / teams);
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
        let space = &self.problem.geometry.space;
        let mut rhs: Vec<f64> = (0..self.problem.constraints.layout.len())
            .map(|k| space.mass[k % space.nodes()] * (1.0 + noise(k)))
            .collect();
        self.problem.constraints.clear(&mut rhs);
        let (mut solution, mut image) = (rhs.clone(), rhs.clone());
        self.invert(&mut solution);
        self.apply(&mut solution, &mut image);
        (image.iter().zip(&rhs).map(|(y, b)| (y - b).powi(2)).sum::<f64>() / dot(&rhs, &rhs)).sqrt()
    }
}

impl System for Preconditioned<'_> {
    fn apply(&mut self, direction: &mut [f64], image: &mut [f64]) -> f64 {
        let Helmholtz { geometry, constraints, diffusivity, boundary, .. } = self.problem;
        let product = match self.medium {
            Some(medium) => medium.apply(geometry, [self.alpha, *diffusivity], direction, image),
            None => geometry.apply_helmholtz(self.alpha, *diffusivity, direction, image),
        } + boundary.add(constraints.layout, *diffusivity, direction, image);
        constraints.clear(image);
        product
    }

    fn diagonal(&self) -> Option<&[f64]> {
        match self.inverse {
            Inverse::Jacobi { inverse, .. } => Some(inverse),
            Inverse::Tensor(_) => None,
        }
    }

    fn precondition(&mut self, residual: &[f64], output: &mut [f64]) {
        let space = &self.problem.geometry.space;
        space.velocity.with_components(residual.len() / space.nodes()).copy(residual, output);
        self.invert(output);
    }
}
