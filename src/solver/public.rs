//! The solves that a scheme of one's own can call: Helmholtz, pressure and Stokes.

use super::guess::ProjectionGuess;
use super::stokes::StokesSolver;
use super::{CoarseSolver, HelmholtzSolver, Preconditioner, PressureSolver, StoppingCriteria};
use crate::kernel::{dot, zeros};
use crate::operator::{GradDiv, Operators, Pressure, Variation, Velocity, Viscous, closed_regions};
use crate::space::BoundaryKind;
use crate::{Error, Result, text};
use std::sync::{Mutex, PoisonError};

/// The share of the data of a closed region that may be a net flux, as interpolation leaves one. It is spread over the region.
const NET_FLUX: f64 = 0.05;

#[derive(Clone, Copy)]
struct Options {
    choice: (Preconditioner, CoarseSolver),
    limits: StoppingCriteria,
    projects: bool,
}

/// The options of the solves, and their solvers once one has been called.
struct Solves {
    options: Options,
    solvers: Mutex<Option<Solvers>>,
}

/// The step's kinds of solver, for a density and a viscosity of 1. They leave the step's own initial guesses alone.
pub(super) struct Solvers {
    pub operators: Operators,
    options: Options,
    helmholtz: Option<HelmholtzSolver>,
    /// The `a/ν` of the last Helmholtz problem, and the earlier solutions with it.
    alpha: f64,
    guess: Option<ProjectionGuess>,
    pressure: Option<PressureSolver>,
    /// The largest rms of any right-hand side of the pressure.
    pressure_scale: f64,
    stokes: Option<StokesSolver>,
    lift: Option<Lift>,
    /// Workspace of a velocity's length.
    work: Vec<f64>,
}

/// Workspace for moving boundary data to the right-hand side.
struct Lift {
    /// Zeros, between solves.
    vector: Vec<f64>,
    /// The entries that a condition fixes in whole or in part, and whether each batch has any.
    entries: Vec<usize>,
    batches: Vec<bool>,
}

impl Lift {
    fn new(operators: &Operators) -> Self {
        let (space, constraints) = (operators.space(), &operators.constraints);
        let mut is_fixed = vec![false; space.nodes()];
        constraints.constrained_nodes().for_each(|node| is_fixed[node] = true);
        let entries = (0..space.velocity.len()).filter(|entry| is_fixed[entry % space.nodes()]).collect();
        Self { vector: zeros(space.velocity.len()), entries, batches: space.batches_with(&is_fixed) }
    }
}

impl Operators {
    /// Lets the public solves use these settings.
    pub(crate) fn offer_solves(
        &self,
        choice: (Preconditioner, CoarseSolver),
        limits: StoppingCriteria,
        projects: bool,
    ) {
        let options = Options { choice, limits, projects };
        self.solves.get_or_init(|| Box::new(Solves { options, solvers: Mutex::new(None) }));
    }

    fn with_solvers<T>(&self, work: impl FnOnce(&mut Solvers) -> Result<T>) -> Result<T> {
        let solves = self.solves.get().and_then(|own| own.downcast_ref::<Solves>());
        let solves = solves.expect("only a velocity's operators are public");
        // The lock is not held during the work, since a thread of the pool may take up another call while it waits.
        let lock = || solves.solvers.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = lock().take();
        let mut solvers = kept.unwrap_or_else(|| {
            let mut operators = Self::new(&self.geometry, self.constraints.kinds.clone());
            operators.viscous = Viscous::of_velocity(
                &self.geometry,
                &self.constraints.kinds,
                1.0,
                Variation::None,
                GradDiv::Fixed(0.0),
            );
            let (helmholtz, guess, pressure, stokes, lift) = Default::default();
            let work = zeros(self.space().velocity.len());
            Solvers {
                operators,
                options: solves.options,
                helmholtz,
                alpha: 0.0,
                guess,
                pressure,
                pressure_scale: 0.0,
                stokes,
                lift,
                work,
            }
        });
        let result = work(&mut solvers);
        // What a failed solve has left in its guesses may not be finite.
        *lock() = (!matches!(result, Err(Error::NotConverged { .. }))).then_some(solvers);
        result
    }

    /// Solves `(a - νΔ)u = f`.
    ///
    /// Wherever a boundary condition fixes the velocity, `u` has the values of `boundary`, or else zero. Elsewhere it has the
    /// step's natural condition. The solve has the step's preconditioner and tolerance, and keeps its set-up and its earlier
    /// solutions for the next call.
    ///
    /// ```
    /// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Settings, Simulation};
    ///
    /// let flow = Flow::new(0.1).default_boundary(Condition::wall());
    /// let simulation = Simulation::new(&BoxMesh::unit(2, 2).build()?, &flow, PDrlm2g, Settings::new(4, 0.01, 1.0))?;
    /// let operators = simulation.operators();
    ///
    /// // u = (y², 0) has (3 - ½Δ)u = (3y² - 1, 0).
    /// let exact = operators.velocity(|[_, y, _]| [y * y, 0.0, 0.0]);
    /// let f = operators.velocity(|[_, y, _]| [3.0 * y * y - 1.0, 0.0, 0.0]);
    /// let error = operators.solve_helmholtz(3.0, 0.5, &f, Some(&exact))?.plus(-1.0, &exact);
    /// assert!(operators.inner(&error, &error).sqrt() < 1e-10);
    /// # Ok::<(), pdrlm::Error>(())
    /// ```
    pub fn solve_helmholtz(
        &self,
        a: f64,
        nu: f64,
        f: &Velocity,
        boundary: Option<&Velocity>,
    ) -> Result<Velocity> {
        let (f, boundary) = (self.velocity_values(f), boundary.map(|own| self.velocity_values(own)));
        self.with_solvers(|solvers| solvers.helmholtz(a, nu, f, boundary).map(Velocity))
    }

    /// Solves `∇·∇p = g`, with [`Self::divergence`] and [`Self::gradient`].
    ///
    /// In a region without an opening, `p` has a mean of zero, and `g` needs one. A mean that is small beside the right-hand
    /// sides so far is taken out, as the step does, and a larger one is refused.
    #[doc(alias("Poisson"))]
    pub fn solve_pressure(&self, g: &Pressure) -> Result<Pressure> {
        let (space, g) = (self.space(), self.pressure_values(g));
        self.with_solvers(|solvers| {
            let mut load = zeros(g.len());
            let [square] = space.sum(space.pressure.sweep([&mut load], |block, [load]| {
                let terms = block.of(g).iter().zip(block.of(&space.pressure_mass));
                load.iter_mut().zip(terms).for_each(|(y, (g, mass))| *y = -mass * g);
                [-dot(load, block.of(g))]
            }));
            solvers.pressure_scale = solvers.pressure_scale.max(require_finite("solve_pressure", square / space.volume)?.sqrt());
            let nets = self.remove_uniform_divergence(&mut load);
            let means = nets.iter().zip(&space.volumes).map(|(net, volume)| -net / volume);
            if let Some((region, mean)) = means.enumerate().find(|(_, mean)| mean.abs() > NET_FLUX * solvers.pressure_scale) {
                return Err(Error::Input(format!(
                    "solve_pressure: the right-hand side has a mean of {} in {}, and only one of zero has a solution there",
                    text::number(mean),
                    space.regions.closed_name(&space.mesh, region)
                )));
            }
            let mut pressure = zeros(g.len());
            solvers.pressure(Some(0), &load, &mut pressure).map(|()| Pressure(pressure))
        })
    }

    /// Solves `(a - νΔ)u + ∇p = f` with `∇·u = 0`, and returns `u` and `p`. The boundary data are those of
    /// [`Self::solve_helmholtz`], and must carry no fluid into a closed region.
    ///
    /// It iterates on the pressure. Each iteration takes a Helmholtz solve and a pressure solve.
    #[doc(alias("Uzawa", "coupled", "saddle point"))]
    pub fn solve_stokes(
        &self,
        a: f64,
        nu: f64,
        f: &Velocity,
        boundary: Option<&Velocity>,
    ) -> Result<(Velocity, Pressure)> {
        let (space, f, boundary) =
            (self.space(), self.velocity_values(f), boundary.map(|own| self.velocity_values(own)));
        if let Some(boundary) = boundary {
            let (mut data, mut divergence) = (zeros(boundary.len()), zeros(space.pressure.len()));
            self.constraints.copy_fixed(boundary, &mut data);
            self.geometry.apply_divergence(-1.0, &data, &mut divergence);
            let sizes = space.sum_regions(|slot| divergence[slot].abs());
            let nets = self.remove_uniform_divergence(&mut divergence);
            if let Some(region) =
                (0..nets.len()).find(|&region| nets[region].abs() > NET_FLUX * sizes[region])
            {
                return Err(Error::Input(format!(
                    "solve_stokes: the boundary data have a net flux of {} into {}",
                    text::number(nets[region]),
                    space.regions.closed_name(&space.mesh, region)
                )));
            }
        }
        self.with_solvers(|solvers| {
            let mut u = solvers.helmholtz(a, nu, f, boundary)?;
            let mut stokes = solvers
                .stokes
                .take()
                .unwrap_or_else(|| StokesSolver::new(self, solvers.options.limits, solvers.options.projects));
            let p = stokes.project(solvers, [a, nu], &mut u)?;
            solvers.stokes = Some(stokes);
            Ok((Velocity(u), Pressure(p)))
        })
    }
}

fn require_finite(solve: &str, square: f64) -> Result<f64> {
    match square.is_finite() {
        true => Ok(square),
        false => Err(Error::Input(format!(
            "{solve}: the data are not finite, or so large that their norm overflows"
        ))),
    }
}

impl Solvers {
    /// Solves `(a M + νK)u = M f`, with the fixed entries of `boundary`.
    fn helmholtz(&mut self, a: f64, nu: f64, f: &[f64], boundary: Option<&[f64]>) -> Result<Vec<f64>> {
        let (alpha, operators) = (self.prepare_helmholtz(a, nu)?, &self.operators);
        let (space, Operators { constraints, viscous, .. }, mut u) =
            (operators.space(), operators, zeros(f.len()));
        if let Some(data) = boundary {
            let Lift { vector, entries, batches } = self.lift.get_or_insert_with(|| Lift::new(operators));
            constraints.copy_fixed(data, vector);
            // The mass matrix is diagonal, so only the other terms carry the data to free entries.
            match viscous.is_laplacian() {
                true => {
                    _ = operators.geometry.add_stiffness_where(1.0, vector, &mut u, &|batch| batches[batch])
                }
                false => _ = viscous.apply(alpha, vector, &mut u),
            }
            entries.iter().for_each(|&entry| vector[entry] = 0.0);
        }
        let [square] = space.sum(space.velocity.sweep([&mut u], |block, [y]| {
            let (terms, scale) = (block.of(f).iter().zip(block.of_nodes(&space.mass)), nu.recip());
            y.iter_mut().zip(terms).for_each(|(y, (f, mass))| *y = scale * mass * f - *y);
            [dot(y, y)]
        }));
        require_finite("the solve", square)?;
        self.invert_helmholtz(true, &mut u)?;
        boundary.iter().for_each(|data| self.operators.constraints.copy_fixed(data, &mut u));
        Ok(u)
    }

    /// Checks the coefficients, prepares the solver of `α M + K`, and returns its α.
    fn prepare_helmholtz(&mut self, a: f64, nu: f64) -> Result<f64> {
        let Operators { viscous, constraints, .. } = &self.operators;
        let space = viscous.space();
        crate::error::require_positive("the viscosity of a solve", nu)?;
        if !(0.0..f64::INFINITY).contains(&(a / nu)) {
            return Err(Error::InvalidParameter {
                name: "the coefficient a",
                value: a,
                requirement: "finite and not negative",
            });
        }
        // A smaller α changes no digit beside K, and would only cost the solver more probes.
        let least = f64::EPSILON / space.extent().powi(2);
        let alpha = (a / nu).max(least);
        if alpha == least && alpha != self.alpha {
            let walls_open = |kind: &BoundaryKind| {
                if kind.fixes_all() { BoundaryKind::OUTFLOW } else { BoundaryKind::WALL }
            };
            if closed_regions(space, &Vec::from_iter(constraints.kinds.iter().map(walls_open)))
                .contains(&true)
            {
                return Err(Error::Input(
                    "a solve with a = 0 needs a `wall` or a `velocity` boundary in each region".into(),
                ));
            }
        }
        let solver = match &mut self.helmholtz {
            Some(solver) => solver,
            none => none.insert(HelmholtzSolver::new(
                "velocity",
                viscous,
                constraints,
                alpha,
                self.options.choice,
                self.options.limits,
            )?),
        };
        solver.prepare(viscous, alpha)?;
        if solver.iterates() && self.options.projects {
            self.guess.get_or_insert_with(|| ProjectionGuess::new(space.velocity));
        }
        if std::mem::replace(&mut self.alpha, alpha) != alpha {
            self.guess.iter_mut().for_each(|guess| guess.restore(Vec::new()));
        }
        Ok(alpha)
    }

    /// Applies `(α M + K)⁻¹` to a weak form, at the α of the last Helmholtz problem.
    pub fn invert_helmholtz(&mut self, with_guess: bool, vector: &mut [f64]) -> Result<()> {
        let solver = self.helmholtz.as_mut().expect("it is prepared");
        solver.solve_homogeneous(&self.operators.viscous, self.guess.as_mut().filter(|_| with_guess), vector)
    }

    /// Solves `E p = load`.
    pub fn pressure(&mut self, sequence: Option<usize>, load: &[f64], pressure: &mut [f64]) -> Result<()> {
        let solver = match &mut self.pressure {
            Some(solver) => solver,
            none => none.insert(PressureSolver::new(
                "pressure",
                &self.operators,
                self.options.choice,
                self.options.limits,
                self.options.projects,
            )?),
        };
        solver.solve(&self.operators, sequence, (load, 0.0), 0.0, pressure, &mut self.work).map(drop)
    }
}
