//! The implicit solves of a field, `(α M + κ (K + B)) x = b`, for all components of all right-hand sides at once.
//!
//! A medium puts its own inertia and stress for `M` and `K`, and needs the Jacobi preconditioner. A penalty adds to `K`,
//! and takes one right-hand side at a time.

use super::cg::{Cg, Limits, System};
use super::jacobi::Jacobi;
use super::tensor::Tensor;
use super::{Preconditioner, noise};
use crate::Result;
use crate::kernel::{Layout, axpy, dot};
use crate::operator::{BoundaryStiffness, Couplings, Geometry};
use crate::space::Constraints;
use rayon::prelude::*;
use std::sync::Arc;

/// However good the guess, a solve cuts its residual to this share, or to round-off.
pub(super) const LEAST_REDUCTION: f64 = 0.01;

/// The ratio between the values of α at which the tensor inverse is probed.
const PROBE_SPACING: f64 = 4.0;

/// With a penalty, fast diagonalisation is only a preconditioner. It saves more than it costs once the diagonal of `κK`
/// is this many times that of `αM`.
const STIFF: f64 = 3.0;

/// The share of the tolerance that a small correction to the solution may take.
const CORRECTION: f64 = 0.5;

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
    /// Whether its solves come with a penalty.
    pub has_penalty: bool,
}

pub(crate) struct HelmholtzSolver {
    pub problem: Helmholtz,
    /// That of all right-hand sides together.
    layout: Layout,
    limits: Limits,
    jacobi: Option<Jacobi>,
    tensors: Vec<Tensor>,
    /// The α below which the tensors serve, and not Jacobi.
    tensors_below: f64,
    /// The norm that the last iteration measured its residual against.
    size: f64,
    /// The least α at which a probe has shown that the preconditioner alone meets the tolerance.
    direct_from: f64,
    /// It is made once a probe fails.
    cg: Option<Cg>,
}

#[derive(Clone, Copy)]
enum Inverse<'a> {
    Jacobi(&'a [f64]),
    Tensor(&'a [Tensor]),
}

/// The problem at one α, with its preconditioner.
struct Preconditioned<'a> {
    problem: &'a Helmholtz,
    couplings: Couplings<'a>,
    alpha: f64,
    inverse: Inverse<'a>,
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
        let tensors = match preconditioner {
            Preconditioner::Tensor => Tensor::for_components(geometry, constraints, &boundary.means)?,
            _ => Vec::new(),
        };
        let jacobi = (tensors.is_empty() || problem.has_penalty).then(|| Jacobi::new(&problem));
        let tensors_below = match &jacobi {
            None => f64::INFINITY,
            Some(_) if tensors.is_empty() => 0.0,
            Some(jacobi) => jacobi.stiffest_rate(&problem) / STIFF,
        };
        let (size, direct_from) = (0.0, f64::INFINITY);
        let mut solver =
            Self { problem, layout, limits, jacobi, tensors, tensors_below, size, direct_from, cg: None };
        solver.probe(usual_alpha);
        Ok(solver)
    }

    /// The system at this α, and the iteration if there is one.
    fn system<'a>(
        &'a mut self,
        alpha: f64,
        couplings: Couplings<'a>,
    ) -> (Preconditioned<'a>, Option<&'a mut Cg>) {
        let inverse = match self.jacobi.as_ref().filter(|_| alpha >= self.tensors_below) {
            Some(jacobi) => Inverse::Jacobi(&jacobi.inverse),
            None => Inverse::Tensor(&self.tensors),
        };
        let cg = self.cg.as_mut().filter(|_| alpha < self.direct_from);
        (Preconditioned { problem: &self.problem, couplings, alpha, inverse }, cg)
    }

    fn probe(&mut self, alpha: f64) {
        if self.jacobi.is_none()
            && !self.problem.boundary.varies
            && 0.25 * self.limits.tolerance >= self.system(alpha, Couplings::default()).0.defect()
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

    /// Solves, and returns the iterations. Both vectors are overwritten.
    ///
    /// `boundary` lists the fixed entries of the first solution that are not zero.
    pub fn solve(
        &mut self,
        alpha: f64,
        couplings: Couplings,
        boundary: &[(usize, f64)],
        rhs: &mut Vec<f64>,
        solution: &mut Vec<f64>,
    ) -> Result<usize> {
        self.iterates(alpha);
        if let Some(jacobi) = self.jacobi.as_mut().filter(|_| alpha >= self.tensors_below) {
            jacobi.prepare(&self.problem, alpha, couplings.medium);
        }
        let layout = self.layout;
        let (mut system, cg) = self.system(alpha, couplings);
        let Helmholtz { geometry, constraints, diffusivity, .. } = system.problem;
        let impose = |vector: &mut [f64]| boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
        let Some(cg) = cg else {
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
        let rhs = &mut rhs[..layout.len()];
        constraints.clear(solution);
        impose(solution);
        let image = cg.scratch();
        system.apply(solution, image);
        constraints.clear(rhs);
        // From here on, `rhs` holds the residual.
        let [size, start] = geometry.space.sum(layout.sweep([rhs], |block, [r]| {
            let size = dot(r, r);
            axpy(-1.0, block.of(image), r);
            [size, dot(r, r)]
        }));
        constraints.clear(rhs);
        // A flow at rest that only its boundary drives has no right-hand side to measure against.
        let (start, size) = (start.sqrt(), size.max(start).sqrt());
        // The guess is an extrapolation. Accepting it as it is would freeze a slow flow, and fake a steady state.
        let progress = (LEAST_REDUCTION * start).max(4.0 * f64::EPSILON * size);
        let iterations = cg.solve(&geometry.space, &mut system, [size, progress], solution, rhs);
        self.size = size;
        iterations
    }

    /// Improves a vector of which `weight` times is to be added to the last solution, so that the sum meets the
    /// tolerance too. Its `residual` falls to the given `share` at least, and is kept up to date.
    pub fn improve(
        &mut self,
        alpha: f64,
        couplings: Couplings,
        [weight, share]: [f64; 2],
        residual: &mut [f64],
        solution: &mut [f64],
    ) -> Result<usize> {
        let size = self.size;
        let (mut system, cg) = self.system(alpha, couplings);
        let (space, layout) = (&system.problem.geometry.space, system.problem.constraints.layout);
        system.problem.constraints.clear(residual);
        let Some(cg) = cg else {
            system.invert(residual);
            axpy(1.0, residual, solution);
            layout.clear(residual);
            return Ok(1);
        };
        let start = space.dot(layout, residual, residual).sqrt();
        let scale = (CORRECTION * size / weight).max(start);
        cg.solve(space, &mut system, [scale, share * start], solution, residual)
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
        let Couplings { medium, penalty } = self.couplings;
        let product = match (medium, penalty) {
            (Some(medium), _) => {
                medium.apply(geometry, [self.alpha, *diffusivity], direction, image)
                    + penalty
                        .map_or(0.0, |penalty| penalty.add(geometry, [0.0; 2], direction, image, |_| true))
            }
            (None, Some(penalty)) => {
                constraints.layout.clear(image);
                penalty.add(geometry, [self.alpha, *diffusivity], direction, image, |_| true)
            }
            (None, None) => geometry.apply_helmholtz(self.alpha, *diffusivity, direction, image),
        } + boundary.add(constraints.layout, *diffusivity, direction, image);
        constraints.clear(image);
        product
    }

    fn diagonal(&self) -> Option<&[f64]> {
        match self.inverse {
            Inverse::Jacobi(inverse) => Some(inverse),
            Inverse::Tensor(_) => None,
        }
    }

    fn precondition(&mut self, residual: &[f64], output: &mut [f64]) {
        let space = &self.problem.geometry.space;
        space.velocity.with_components(residual.len() / space.nodes()).copy(residual, output);
        self.invert(output);
    }
}
