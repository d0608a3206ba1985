//! The implicit solves of a field, for all components at once, with its [`Viscous`] operator at any α.
//!
//! On a box, fast diagonalisation (FDM) solves directly. Elsewhere, conjugate gradients iterate: with Jacobi while the
//! mass dominates, and with Schwarz once thin cells or a large diffusivity make the problem stiff. With a diffusivity
//! that is a field, the FDM is a preconditioner for as long as that has a low contrast.

mod jacobi;
pub(super) mod system;

use super::fdm::Fdm;
use super::guess::ProjectionGuess;
use super::krylov::{Cg, LEAST_REDUCTION, StoppingCriteria, System, Target};
use super::schwarz::FieldSchwarz;
use super::{CoarseSolver, Preconditioner, choice};
use crate::Result;
use crate::kernel::{axpy, combine, dot};
use crate::operator::Viscous;
use crate::space::{Constraints, Space};
use jacobi::Jacobi;
use std::sync::Arc;
use system::{HelmholtzSystem, Inverse};

/// The ratio between the values of α at which the accuracy of the FDM is probed.
const PROBE_SPACING: f64 = 4.0;

/// The share of the tolerance that a solve may take. What it leaves is for two kinds of small corrections, half each.
const OWN_SHARE: f64 = 0.8;

/// The share that a probe allows the round-off of a direct solve.
const DIRECT_SHARE: f64 = 0.25;

/// Every method must be given the operator that the solver was made for. Its coefficients may have changed since.
pub(crate) struct HelmholtzSolver {
    /// What messages call its solves.
    name: &'static str,
    constraints: Arc<Constraints>,
    limits: StoppingCriteria,
    fdms: Vec<Fdm>,
    /// The α below which the FDM serves, and not Jacobi.
    fdm_below: f64,
    /// Where the FDM does not serve, the α below which Schwarz does.
    schwarz_below: f64,
    coarse: CoarseSolver,
    /// Whether the settings leave no choice but Jacobi.
    is_jacobi: bool,
    /// The uniform diffusivity that the FDM and Schwarz take.
    diffusivity: f64,
    /// The least α at which a probe has shown that the FDM alone meets the tolerance.
    direct_from: f64,
    /// The α of the next probe, unless one has failed.
    next_probe: Option<f64>,
    /// The α that the solver is prepared for.
    alpha: f64,
    /// The norm that a correction may add to the residual of the last solve.
    allowance: f64,
    /// These four are made when they are first needed.
    schwarz: Option<FieldSchwarz>,
    jacobi: Option<Jacobi>,
    cg: Option<Cg>,
    lift: Option<Lift>,
}

/// How accurate a correction to the last solution must be.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy {
    /// The factor with which the correction is added. The sum must meet the tolerance.
    pub weight: f64,
    /// The share to which the correction's residual falls in any case.
    pub reduction: f64,
}

/// What a direct solve needs to move the boundary data to the right-hand side.
struct Lift {
    /// Zeros, between solves.
    vector: Vec<f64>,
    /// Whether each batch has a node that takes data.
    batches: Vec<bool>,
}

impl Lift {
    fn new(space: &Space, constraints: &Constraints) -> Self {
        let mut takes_data = vec![false; constraints.layout.nodes];
        constraints.prescribed.iter().for_each(|&(node, _)| takes_data[node] = true);
        Self { vector: vec![0.0; constraints.layout.len()], batches: space.batches_with(&takes_data) }
    }
}

impl HelmholtzSolver {
    /// A solver for any α. It must be [prepared](Self::prepare) before it solves.
    pub fn new(
        name: &'static str,
        operator: &Viscous,
        constraints: &Arc<Constraints>,
        usual_alpha: f64,
        (preconditioner, coarse): (Preconditioner, CoarseSolver),
        limits: StoppingCriteria,
    ) -> Result<Self> {
        let (space, boundary) = (operator.space(), operator.boundary_term());
        let fdms = match preconditioner.resolve(space)? {
            // Neither two fluids nor a penalty on a part of a side are near a separable operator.
            Preconditioner::Tensor if operator.nodal_density().is_none() && !boundary.is_penalty => {
                Fdm::for_components(operator.geometry(), constraints, &boundary.means)?
            }
            _ => Vec::new(),
        };
        let fdm_below = if fdms.is_empty() {
            0.0
        } else if operator.has_divergence_term() {
            choice::crossover_with_penalty(operator.stiffest_rate())
        } else if preconditioner == Preconditioner::Tensor {
            f64::INFINITY
        } else {
            operator.diffusivity() * choice::crossover(&fdms, space.dim, limits.tolerance)
        };
        let schwarz_below = match preconditioner == Preconditioner::Jacobi || !fdms.is_empty() {
            true => 0.0,
            false => choice::schwarz_crossover(operator.stiffest_rate()),
        };
        let may_be_direct =
            !(fdms.is_empty() || operator.has_divergence_term() || operator.diagonal_varies());
        let mut solver = Self {
            name,
            constraints: constraints.clone(),
            limits,
            fdms,
            fdm_below,
            schwarz_below,
            coarse,
            is_jacobi: preconditioner == Preconditioner::Jacobi,
            diffusivity: operator.diffusivity(),
            schwarz: None,
            direct_from: f64::INFINITY,
            next_probe: may_be_direct.then_some(usual_alpha),
            alpha: usual_alpha,
            allowance: 0.0,
            jacobi: None,
            cg: None,
            lift: None,
        };
        solver.prepare_iteration(operator, usual_alpha);
        Ok(solver)
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Prepares the solves at this α.
    pub fn prepare(&mut self, operator: &Viscous, alpha: f64) -> Result<()> {
        self.prepare_iteration(operator, alpha);
        if self.preconditioner() == Preconditioner::Tensor && !operator.is_function() {
            return Ok(());
        }
        let (geometry, layout) = (operator.geometry(), self.constraints.layout);
        let mut jacobi = self.jacobi.take().unwrap_or_else(|| Jacobi::new(layout));
        let has_changed = jacobi.prepare(operator, alpha);
        let floor = operator.is_function().then(|| self.follow_diffusivity(operator, &jacobi.inverse));
        let (takes_schwarz, diffusivity) =
            (self.preconditioner() == Preconditioner::Schwarz, self.diffusivity);
        let inverse = &self.jacobi.insert(jacobi).inverse;
        if has_changed && takes_schwarz {
            let schwarz = match &mut self.schwarz {
                Some(schwarz) => schwarz,
                none => none.insert(FieldSchwarz::new(geometry, &self.constraints, self.coarse)?),
            };
            if let Some(floor) = floor {
                let unit = operator.diffusivity() / diffusivity;
                let each = operator
                    .element_viscosities()
                    .map(|[_, mean, most]| [mean.max(floor) * unit, most * unit]);
                schwarz.weigh(&geometry.space, &Vec::from_iter(each));
            }
            let stiffness = operator.stiffness_diagonal();
            let diagonals = |node: usize| [stiffness[node], (diffusivity * inverse[node]).recip()];
            schwarz.prepare(geometry, alpha / diffusivity, diagonals)?;
        }
        Ok(())
    }

    /// Chooses the preconditioner for the latest values of a diffusivity that is a field, from the inverse diagonal.
    /// Returns a floor on η, below which the mass dominates.
    fn follow_diffusivity(&mut self, operator: &Viscous, inverse: &[f64]) -> f64 {
        let (space, alpha) = (operator.space(), self.alpha);
        let rate = space.largest(inverse.iter().zip(&space.mass).map(|(y, m)| (y * m).recip())) - alpha;
        let most = space.largest(operator.element_viscosities().map(|[.., most]| most));
        let floor = (most * alpha / rate.max(alpha)).max(f64::MIN_POSITIVE);
        let least = (operator.least_diffusivity() / operator.diffusivity()).max(floor);
        let is_near_uniform = !self.fdms.is_empty() && most <= choice::FDM_CONTRAST * least;
        self.fdm_below = if is_near_uniform { choice::crossover_with_penalty(rate) } else { 0.0 };
        self.schwarz_below = if self.is_jacobi { 0.0 } else { choice::schwarz_crossover(rate) };
        self.diffusivity =
            operator.diffusivity() * (0.5 * (least.log2() + most.max(least).log2())).round().exp2();
        floor
    }

    /// Finds whether the solves at this α iterate.
    ///
    /// A smaller α is worse conditioned, and needs a probe of its own. The probes lie on a fixed ladder below the
    /// usual α, so the method does not depend on the solves before, and a restart gets the same.
    fn prepare_iteration(&mut self, operator: &Viscous, alpha: f64) {
        let (constraints, layout) = (&*self.constraints, self.constraints.layout);
        while let Some(probe) = self.next_probe.filter(|_| alpha < self.direct_from.min(self.fdm_below)) {
            let inverse = Inverse::Fdm(&self.fdms, self.diffusivity);
            let mut system = HelmholtzSystem { operator, constraints, alpha: probe, inverse };
            self.next_probe = (system.direct_residual() <= DIRECT_SHARE * self.limits.tolerance).then(|| {
                self.direct_from = probe;
                probe / PROBE_SPACING
            });
        }
        self.alpha = alpha;
        if self.iterates() {
            self.cg.get_or_insert_with(|| Cg::new(self.name, layout, self.limits));
        }
    }

    /// The preconditioner at the α that the solver is prepared for.
    pub fn preconditioner(&self) -> Preconditioner {
        match [self.fdm_below, self.schwarz_below].map(|limit| self.alpha < limit) {
            [true, _] => Preconditioner::Tensor,
            [_, true] => Preconditioner::Schwarz,
            _ => Preconditioner::Jacobi,
        }
    }

    /// Whether its solves [iterate](Self::iterate), and are not [direct](Self::invert).
    pub fn iterates(&self) -> bool {
        !(self.direct_from..self.fdm_below).contains(&self.alpha)
    }

    /// The norm that a correction may add to the residual of the last solve, for the sum to meet the tolerance.
    pub fn allowance(&self) -> f64 {
        self.allowance
    }

    /// The system, and the iteration if there is one.
    fn system<'a>(&'a mut self, operator: &'a Viscous) -> (HelmholtzSystem<'a>, Option<&'a mut Cg>) {
        let (iterates, alpha) = (self.iterates(), self.alpha);
        let inverse = match (self.preconditioner(), &self.jacobi, &mut self.schwarz) {
            (Preconditioner::Tensor, ..) => Inverse::Fdm(&self.fdms, self.diffusivity),
            (Preconditioner::Schwarz, _, Some(schwarz)) => Inverse::Schwarz(schwarz),
            (_, jacobi, _) => Inverse::Jacobi(&jacobi.as_ref().expect("it is prepared").inverse),
        };
        (
            HelmholtzSystem { operator, constraints: &self.constraints, alpha, inverse },
            self.cg.as_mut().filter(|_| iterates),
        )
    }

    /// Solves in place. `boundary` lists the fixed entries of the solution that are not zero.
    pub fn invert(&mut self, operator: &Viscous, boundary: &[(usize, f64)], vector: &mut [f64]) {
        let (space, constraints) = (operator.space(), &self.constraints);
        constraints.clear(vector);
        let size = space.dot(constraints.layout, vector, vector).sqrt();
        self.allowance = 0.5 * (1.0 - DIRECT_SHARE) * self.limits.tolerance * size;
        if !boundary.is_empty() {
            let Lift { vector: lift, batches } =
                self.lift.get_or_insert_with(|| Lift::new(space, constraints));
            impose(boundary, lift);
            operator
                .geometry()
                .add_stiffness_where(-operator.diffusivity(), lift, vector, &|batch| batches[batch]);
            boundary.iter().for_each(|&(entry, _)| lift[entry] = 0.0);
        }
        self.system(operator).0.invert(vector);
        impose(boundary, vector);
    }

    /// Solves from the guess in `solution`, and returns the iterations. It overwrites `rhs`.
    ///
    /// The solve may stop short of its tolerance once its error in the norm of `ρM` is below `error`.
    pub fn iterate(
        &mut self,
        operator: &Viscous,
        boundary: &[(usize, f64)],
        error: f64,
        rhs: &mut [f64],
        solution: &mut [f64],
    ) -> Result<usize> {
        let tolerance = self.limits.tolerance;
        let (mut system, Some(cg)) = self.system(operator) else { unreachable!("it is ready to iterate") };
        let (space, constraints) = (operator.space(), system.constraints);
        constraints.clear(solution);
        impose(boundary, solution);
        let [image, _] = cg.scratch();
        system.apply(solution, image);
        // A penalty's large terms cancel in the residual, and must not count in the size of the right-hand side.
        for side in [&mut *rhs, &mut *image].into_iter().filter(|_| operator.boundary_term().is_penalty) {
            operator.boundary_term().add(constraints.layout, -operator.diffusivity(), solution, side);
        }
        constraints.clear(rhs);
        // From here on, `rhs` holds the residual.
        let [size, start] = space.sum(constraints.layout.sweep([rhs], |block, [r]| {
            let size = dot(r, r);
            axpy(-1.0, block.of(image), r);
            [size, dot(r, r)]
        }));
        constraints.clear(rhs);
        // A flow at rest that only its boundary drives has no right-hand side to measure against.
        let (start, size) = (start.sqrt(), size.max(start).sqrt());
        // No preconditioner knows the term `P`, which makes convergence too uneven for the estimate of the error.
        let error = if operator.has_divergence_term() { 0.0 } else { error };
        // The operator's norm is at least √α times that of `ρM`.
        let target = Target {
            scale: size,
            ceiling: required_residual(start, size, tolerance),
            error: system.alpha.sqrt() * error,
            reduction: LEAST_REDUCTION,
        };
        let iterations = cg.solve(space, &mut system, target, solution, rhs)?;
        self.allowance =
            0.5 * if cg.has_stopped_early { cg.residual } else { (tolerance * size - cg.residual).max(0.0) };
        Ok(iterations)
    }

    /// Solves in place, with no boundary data. An iteration starts from the projection onto earlier solutions, or from zero.
    pub fn solve_homogeneous(
        &mut self,
        operator: &Viscous,
        mut guess: Option<&mut ProjectionGuess>,
        vector: &mut [f64],
    ) -> Result<()> {
        let tolerance = self.limits.tolerance;
        let (mut system, cg) = self.system(operator);
        let (space, layout) = (operator.space(), system.constraints.layout);
        system.constraints.clear(vector);
        let Some(cg) = cg else {
            system.invert(vector);
            return Ok(());
        };
        let (mut residual, size) = (vector.to_vec(), space.dot(layout, vector, vector).sqrt());
        layout.clear(vector);
        guess
            .iter_mut()
            .for_each(|guess| guess.guess(space, &mut residual, |x, image| system.apply(x, image)));
        let ceiling = required_residual(space.dot(layout, &residual, &residual).sqrt(), size, tolerance);
        cg.solve(space, &mut system, Target { ceiling, ..Target::relative_to(size) }, vector, &mut residual)?;
        guess.into_iter().for_each(|guess| guess.complete(space, vector, &residual));
        Ok(())
    }

    /// Solves with `-load` and no boundary data, for a correction of this [`Accuracy::weight`]. With `has_guess`, an
    /// iteration starts from `solution`. Returns the iterations and the norm of the residual.
    pub fn solve_correction(
        &mut self,
        operator: &Viscous,
        load: &[f64],
        weight: f64,
        has_guess: bool,
        residual: &mut [f64],
        solution: &mut [f64],
    ) -> Result<(usize, f64)> {
        let (mut system, cg) = self.system(operator);
        let (constraints, layout) = (system.constraints, system.constraints.layout);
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
            let [image, _] = cg.scratch();
            system.apply(solution, image);
            layout.update(residual, |block, r| combine([-1.0; 2], block.of(load), block.of(image), r));
        } else {
            layout.clear(solution);
            negate(residual);
        }
        let iterations = self.improve(operator, Accuracy { weight, reduction: 1.0 }, residual, solution)?;
        Ok((iterations, self.cg.as_ref().map_or(0.0, |cg| cg.residual)))
    }

    /// Improves a correction to the last solution, and keeps its `residual` up to date. Returns the iterations.
    pub fn improve(
        &mut self,
        operator: &Viscous,
        Accuracy { weight, reduction }: Accuracy,
        residual: &mut [f64],
        solution: &mut [f64],
    ) -> Result<usize> {
        let scale = self.allowance / (weight * self.limits.tolerance);
        let (mut system, cg) = self.system(operator);
        let (space, layout) = (operator.space(), system.constraints.layout);
        system.constraints.clear(residual);
        let Some(cg) = cg else {
            system.invert(residual);
            axpy(1.0, residual, solution);
            layout.clear(residual);
            return Ok(1);
        };
        let start = space.dot(layout, residual, residual).sqrt();
        let target = Target { ceiling: reduction * start, ..Target::relative_to(scale.max(start)) };
        cg.solve(space, &mut system, target, solution, residual)
    }
}

/// The residual that a solve must reach, from that of its guess and the size of its right-hand side.
///
/// Accepting a guess as it is would freeze a slow flow, and fake a steady state.
fn required_residual(start: f64, size: f64, tolerance: f64) -> f64 {
    (LEAST_REDUCTION * start).max(4.0 * f64::EPSILON * size).min(OWN_SHARE * tolerance * size)
}

fn impose(boundary: &[(usize, f64)], vector: &mut [f64]) {
    boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
}
