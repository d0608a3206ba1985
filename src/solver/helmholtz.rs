//! The implicit solves of a field, `(α M + κ (K + B)) x = b`, for all components at once.
//!
//! A medium puts its own inertia and stress for `M` and `K`, and needs the Jacobi preconditioner. A penalty adds to `K`.

mod jacobi;
pub(super) mod system;

use super::fdm::Fdm;
use super::krylov::{Cg, Limits, System};
use super::{Preconditioner, choice};
use crate::Result;
use crate::kernel::{LANES, axpy, combine, dot};
use crate::operator::{BoundaryStiffness, Couplings, Geometry};
use crate::space::Constraints;
use jacobi::Jacobi;
use std::sync::Arc;
use system::{HelmholtzSystem, Inverse};

/// However good the guess, a solve cuts its residual to this share, or to round-off.
pub(super) const LEAST_REDUCTION: f64 = 0.01;

/// The ratio between the values of α at which the tensor inverse is probed.
const PROBE_SPACING: f64 = 4.0;

/// The share of the tolerance that a solve may take. What it leaves is for two kinds of small corrections, half each.
const OWN_SHARE: f64 = 0.8;

/// The share that a probe allows the round-off of a direct solve.
const DIRECT_SHARE: f64 = 0.25;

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
    limits: Limits,
    tensors: Vec<Fdm>,
    /// The α below which the tensors serve, and not Jacobi.
    tensors_below: f64,
    /// The least α at which a probe has shown that the tensors alone meet the tolerance.
    direct_from: f64,
    /// Where the next probe lies, unless one has failed.
    next_probe: Option<f64>,
    /// The α that it is ready for.
    alpha: f64,
    /// The norm that a correction may add to the residual of the last solve.
    allowance: f64,
    /// These are made when they are first needed.
    jacobi: Option<Jacobi>,
    cg: Option<Cg>,
    lift: Option<Lift>,
}

/// What a direct solve needs to move the boundary data to the right-hand side.
struct Lift {
    /// Zeros, between solves.
    vector: Vec<f64>,
    /// Whether each batch has a node that takes data.
    batches: Vec<bool>,
}

impl Lift {
    fn new(Helmholtz { geometry, constraints, .. }: &Helmholtz) -> Self {
        let (space, mut takes_data) = (&geometry.space, vec![false; constraints.layout.nodes]);
        constraints.prescribed.iter().for_each(|&(node, _)| takes_data[node] = true);
        let mut batches = vec![false; space.forms.len()];
        for element in 0..space.elements.len() {
            batches[element / LANES] |= space.restriction.element(element).any(|node| takes_data[node]);
        }
        Self { vector: vec![0.0; constraints.layout.len()], batches }
    }
}

impl HelmholtzSolver {
    /// It is set up for `usual_alpha`, and takes any other α too.
    pub fn new(
        problem: Helmholtz,
        usual_alpha: f64,
        preconditioner: Preconditioner,
        limits: Limits,
    ) -> Result<Self> {
        let Helmholtz { geometry, constraints, boundary, .. } = &problem;
        let tensors = match preconditioner.resolve(&geometry.space)? {
            Preconditioner::Tensor => Fdm::for_components(geometry, constraints, &boundary.means)?,
            _ => Vec::new(),
        };
        let jacobi = (tensors.is_empty() || problem.has_penalty).then(|| Jacobi::new(&problem));
        let tensors_below = match &jacobi {
            Some(_) if tensors.is_empty() => 0.0,
            Some(jacobi) => choice::crossover_with_penalty(jacobi.stiffest_rate(&problem)),
            None if preconditioner == Preconditioner::Tensor => f64::INFINITY,
            None => problem.diffusivity * choice::crossover(&tensors, geometry.space.dim, limits.tolerance),
        };
        let mut solver = Self {
            next_probe: (jacobi.is_none() && !boundary.varies).then_some(usual_alpha),
            problem,
            limits,
            tensors,
            tensors_below,
            direct_from: f64::INFINITY,
            alpha: usual_alpha,
            allowance: 0.0,
            jacobi,
            cg: None,
            lift: None,
        };
        solver.prepare(usual_alpha, Couplings::default());
        Ok(solver)
    }

    /// Readies it for the solves at this α.
    ///
    /// A smaller α is worse conditioned, and needs a probe of its own. The probes lie on a fixed ladder below the
    /// usual α, so the method does not depend on the solves before, and a restart gets the same.
    pub fn prepare(&mut self, alpha: f64, couplings: Couplings) {
        while let Some(probe) = self.next_probe.filter(|_| alpha < self.direct_from.min(self.tensors_below)) {
            let inverse = Inverse::Fdm(&self.tensors);
            let mut system = HelmholtzSystem { problem: &self.problem, couplings, alpha: probe, inverse };
            self.next_probe = (system.direct_residual() <= DIRECT_SHARE * self.limits.tolerance).then(|| {
                self.direct_from = probe;
                probe / PROBE_SPACING
            });
        }
        self.alpha = alpha;
        if self.preconditioner() == Preconditioner::Jacobi {
            let jacobi = self.jacobi.get_or_insert_with(|| Jacobi::new(&self.problem));
            jacobi.prepare(&self.problem, alpha, couplings.medium);
        }
        if self.iterates() {
            self.cg.get_or_insert_with(|| {
                Cg::new(self.problem.name, self.problem.constraints.layout, self.limits)
            });
        }
    }

    /// That of the α that it is ready for.
    pub fn preconditioner(&self) -> Preconditioner {
        if self.alpha < self.tensors_below { Preconditioner::Tensor } else { Preconditioner::Jacobi }
    }

    /// Whether its solves [iterate](Self::iterate), and are not [direct](Self::invert).
    pub fn iterates(&self) -> bool {
        !(self.direct_from..self.tensors_below).contains(&self.alpha)
    }

    /// The norm that a correction may add to the residual of the last solve, for the sum to meet the tolerance.
    pub fn allowance(&self) -> f64 {
        self.allowance
    }

    /// The system, and the iteration if there is one.
    fn system<'a>(&'a mut self, couplings: Couplings<'a>) -> (HelmholtzSystem<'a>, Option<&'a mut Cg>) {
        let (iterates, alpha) = (self.iterates(), self.alpha);
        let inverse = match self.jacobi.as_ref().filter(|_| alpha >= self.tensors_below) {
            Some(jacobi) => Inverse::Jacobi(&jacobi.inverse),
            None => Inverse::Fdm(&self.tensors),
        };
        (
            HelmholtzSystem { problem: &self.problem, couplings, alpha, inverse },
            self.cg.as_mut().filter(|_| iterates),
        )
    }

    /// Solves in place. `boundary` lists the fixed entries of the solution that are not zero.
    pub fn invert(&mut self, boundary: &[(usize, f64)], vector: &mut [f64]) {
        let Helmholtz { geometry, constraints, diffusivity, .. } = &self.problem;
        constraints.clear(vector);
        let size = geometry.space.dot(constraints.layout, vector, vector).sqrt();
        self.allowance = 0.5 * (1.0 - DIRECT_SHARE) * self.limits.tolerance * size;
        if !boundary.is_empty() {
            let Lift { vector: lift, batches } = self.lift.get_or_insert_with(|| Lift::new(&self.problem));
            impose(boundary, lift);
            geometry.add_stiffness_where(-diffusivity, lift, vector, &|batch| batches[batch]);
            boundary.iter().for_each(|&(entry, _)| lift[entry] = 0.0);
        }
        self.system(Couplings::default()).0.invert(vector);
        impose(boundary, vector);
    }

    /// Solves from the guess in `solution`, and returns the iterations. It overwrites `rhs`.
    pub fn iterate(
        &mut self,
        couplings: Couplings,
        boundary: &[(usize, f64)],
        rhs: &mut [f64],
        solution: &mut [f64],
    ) -> Result<usize> {
        let tolerance = self.limits.tolerance;
        let (mut system, Some(cg)) = self.system(couplings) else { unreachable!("it is ready to iterate") };
        let Helmholtz { geometry, constraints, .. } = system.problem;
        constraints.clear(solution);
        impose(boundary, solution);
        let image = cg.scratch();
        system.apply(solution, image);
        constraints.clear(rhs);
        // From here on, `rhs` holds the residual.
        let [size, start] = geometry.space.sum(constraints.layout.sweep([rhs], |block, [r]| {
            let size = dot(r, r);
            axpy(-1.0, block.of(image), r);
            [size, dot(r, r)]
        }));
        constraints.clear(rhs);
        // A flow at rest that only its boundary drives has no right-hand side to measure against.
        let (start, size) = (start.sqrt(), size.max(start).sqrt());
        // The guess is an extrapolation. Accepting it as it is would freeze a slow flow, and fake a steady state.
        let progress =
            (LEAST_REDUCTION * start).max(4.0 * f64::EPSILON * size).min(OWN_SHARE * tolerance * size);
        let iterations = cg.solve(&geometry.space, &mut system, [size, progress], solution, rhs)?;
        self.allowance = 0.5 * (tolerance * size - cg.residual).max(0.0);
        Ok(iterations)
    }

    /// Solves with `-load` and no boundary data, as well as [`Self::improve`] does for this `weight`. With `has_guess`, an
    /// iteration starts from `solution`. Returns the iterations and the norm of the residual.
    pub fn respond(
        &mut self,
        couplings: Couplings,
        (load, weight): (&[f64], f64),
        has_guess: bool,
        residual: &mut [f64],
        solution: &mut [f64],
    ) -> Result<(usize, f64)> {
        let (mut system, cg) = self.system(couplings);
        let (constraints, layout) = (&system.problem.constraints, system.problem.constraints.layout);
        let negate = |output: &mut [f64]| {
            layout.update(output, |block, y| y.iter_mut().zip(block.of(load)).for_each(|(y, x)| *y = -x))
        };
        let Some(cg) = cg else {
            negate(solution);
            system.invert(solution);
            return Ok((1, 0.0));
        };
        if has_guess {
            constraints.clear(solution);
            let image = cg.scratch();
            system.apply(solution, image);
            layout.update(residual, |block, r| combine([-1.0; 2], block.of(load), block.of(image), r));
        } else {
            layout.clear(solution);
            negate(residual);
        }
        let iterations = self.improve(couplings, [weight, 1.0], residual, solution)?;
        Ok((iterations, self.cg.as_ref().map_or(0.0, |cg| cg.residual)))
    }

    /// Improves a vector of which `weight` times is to be added to the last solution, so that the sum meets the
    /// tolerance too. Its `residual` falls to the given `share` at least, and is kept up to date.
    pub fn improve(
        &mut self,
        couplings: Couplings,
        [weight, share]: [f64; 2],
        residual: &mut [f64],
        solution: &mut [f64],
    ) -> Result<usize> {
        let scale = self.allowance / (weight * self.limits.tolerance);
        let (mut system, cg) = self.system(couplings);
        let (space, layout) = (&system.problem.geometry.space, system.problem.constraints.layout);
        system.problem.constraints.clear(residual);
        let Some(cg) = cg else {
            system.invert(residual);
            axpy(1.0, residual, solution);
            layout.clear(residual);
            return Ok(1);
        };
        let start = space.dot(layout, residual, residual).sqrt();
        cg.solve(space, &mut system, [scale.max(start), share * start], solution, residual)
    }
}

fn impose(boundary: &[(usize, f64)], vector: &mut [f64]) {
    boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
}
