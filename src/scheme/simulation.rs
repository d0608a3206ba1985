//! A flow on a mesh, with a scheme and a state.

use super::boundary::{NodalData, net_fluxes, sample};
use super::projection::Projection;
use super::{Clock, Condition, Data, Flow, LastStep, Order, Scheme, Settings, State, Statistics};
use crate::error::require_positive;
use crate::kernel::zeros;
use crate::mesh::Mesh;
use crate::operator::{Operators, Pressure, Velocity};
use crate::solver::{Helmholtz, HelmholtzSolver, Limits, PressureSolver};
use crate::{Error, Point, Result};

/// A flow that is being stepped in time.
///
/// It works on as many threads as the current rayon pool has when it is made. With the same number of
/// threads, its results are the same to the last bit from run to run.
pub struct Simulation {
    pub(crate) operators: Operators,
    pub(crate) scheme: Box<dyn Scheme>,
    pub(crate) settings: Settings,
    pub(crate) viscosity: f64,
    pub(crate) state: State,
    pub(crate) statistics: Statistics,
    pub(super) data: NodalData,
    pub(super) velocity_solver: HelmholtzSolver,
    pub(super) projection: Projection,
    /// `û₁` and then `û₂`.
    pub(super) predicted: Vec<f64>,
    /// The two right-hand sides. After the velocity solve it is scratch.
    pub(super) work: Vec<f64>,
    /// `w`, then `û`, then `uⁿ⁺¹`.
    pub(super) next: Vec<f64>,
    pub(super) convection: Vec<f64>,
    /// `𝒦ⁿ` and `𝒦ⁿ⁻¹`, once a scheme has asked for them.
    pub(super) energies: [Option<f64>; 2],
    /// `‖uⁿ‖²` and `‖uⁿ - uⁿ⁻¹‖²`.
    pub(super) squares: [f64; 2],
    /// For each region, the size of the boundary data. A net flux far below it needs no closer look.
    pub(super) flux_scales: Vec<f64>,
}

impl Simulation {
    /// Sets up the operators and solvers, and interpolates the initial data.
    ///
    /// It refuses a viscosity, step or θ that is not positive, an unsupported degree, a tangled mesh, a
    /// boundary without a condition, data that are not finite, and a net flux into a closed region.
    pub fn new(mesh: &Mesh, flow: &Flow, scheme: impl Scheme + 'static, settings: Settings) -> Result<Self> {
        Self::on(&flow.on(mesh)?, Box::new(scheme), settings, crate::space::ranks::job::ranks())
    }

    pub(crate) fn on(
        problem: &super::Problem,
        scheme: Box<dyn Scheme>,
        settings: Settings,
        ranks: crate::space::Communicator,
    ) -> Result<Self> {
        let geometry = crate::operator::Geometry::new(&problem.mesh, settings.degree, ranks)?;
        Self::with_operators(problem.operators(&geometry)?, problem, scheme, settings)
    }

    pub(crate) fn with_operators(
        operators: Operators,
        super::Problem { flow, conditions, .. }: &super::Problem,
        scheme: Box<dyn Scheme>,
        mut settings: Settings,
    ) -> Result<Self> {
        require_positive("the viscosity", flow.viscosity)?;
        settings.validate()?;
        let space = operators.space();
        settings.preconditioner = settings.preconditioner.resolve(space)?;
        let state = initial_state(&operators, flow, settings.step)?;
        let mut data = NodalData::new(&operators, conditions.clone(), flow.force.clone());
        data.update(&operators, settings.step)?;
        net_fluxes(&operators, &data.conditions, settings.step)?;
        let limits = Limits { tolerance: settings.tolerance, iterations: settings.max_iterations };
        let (geometry, constraints) = (operators.geometry.clone(), operators.constraints.clone());
        let problem = Helmholtz { name: "velocity", geometry, constraints, diffusivity: flow.viscosity };
        let velocity_solver =
            HelmholtzSolver::new(problem, 2, settings.step.recip(), settings.preconditioner, limits)?;
        let pressure_solver =
            PressureSolver::new(&operators, settings.preconditioner, limits, settings.projection)?;
        let vectors = |count: usize| zeros(count * space.velocity.len());
        let mut simulation = Self {
            scheme,
            settings,
            viscosity: flow.viscosity,
            state,
            statistics: Statistics::default(),
            data,
            velocity_solver,
            projection: Projection::new(space, pressure_solver),
            predicted: vectors(2),
            work: vectors(2),
            next: vectors(1),
            convection: vectors(1),
            energies: [None; 2],
            squares: [0.0; 2],
            flux_scales: vec![0.0; space.regions.count()],
            operators,
        };
        simulation.restore(Vec::new(), Vec::new());
        if !simulation.kinetic_energy().is_finite() {
            return Err(Error::Input("the initial velocity is so large that its energy overflows".into()));
        }
        Ok(simulation)
    }

    /// A velocity vector with the latest boundary data put in place.
    pub(crate) fn with_boundary_data(&self, mut velocity: Vec<f64>) -> Vec<f64> {
        self.data.boundary.iter().for_each(|&(entry, value)| velocity[entry] = value);
        velocity
    }

    pub(crate) fn condition(&self, boundary: usize) -> &Condition {
        &self.data.conditions[boundary]
    }

    /// The largest component of the latest boundary data on this rank.
    pub(crate) fn boundary_speed(&self) -> f64 {
        self.data.boundary.iter().fold(0.0, |speed, (_, value)| value.abs().max(speed))
    }

    /// The force at a node, at the time reached.
    pub(crate) fn body_force(&self, node: usize) -> Point {
        self.data
            .force_data
            .as_ref()
            .map_or([0.0; 3], |data| data.at(self.operators.space().points[node], self.time()))
    }

    /// `∂u/∂t` as the last step took it, at a node whose velocity this boundary gives.
    pub(crate) fn boundary_acceleration(&self, node: usize, boundary: usize) -> Point {
        let (space, LastStep { length, order }) = (self.operators.space(), self.state.last);
        // The state no longer holds the level before its last two, but past the start the data do.
        let data = self.data.conditions[boundary]
            .value
            .as_ref()
            .filter(|_| order == Order::Second && self.steps() > 2);
        let oldest = data.map(|data| data.at(space.points[node], self.time() - 2.0 * length));
        let [now, before] = self.state.velocity.each_ref().map(|u| space.vector_at(&u.0, node));
        [0, 1, 2].map(|c| {
            let bend = oldest.map_or(0.0, |oldest| 0.5 * (now[c] - 2.0 * before[c] + oldest[c]));
            (now[c] - before[c] + bend) / length
        })
    }

    /// Goes back to the flow's initial state.
    pub(crate) fn rewind(&mut self, flow: &Flow) -> Result<()> {
        self.state = initial_state(&self.operators, flow, self.settings.step)?;
        self.restore(Vec::new(), Vec::new());
        Ok(())
    }

    /// The net flux of the interpolated boundary data into each region. It is zero for an open one.
    pub(crate) fn interpolated_net_fluxes(&self) -> Vec<f64> {
        let space = self.operators.space();
        let mut divergence = vec![0.0; space.pressure.len()];
        self.operators.geometry.apply_divergence(
            -1.0,
            &self.with_boundary_data(vec![0.0; space.velocity.len()]),
            &mut divergence,
        );
        self.operators.remove_uniform_divergence(&mut divergence)
    }

    /// What the solvers remember: the velocity guess if there is one, and each pressure history.
    pub(crate) fn solver_memory(&self) -> (Option<&[f64]>, Vec<&[Vec<f64>]>) {
        let guess = (self.settings.preconditioner != crate::Preconditioner::Tensor)
            .then(|| &self.predicted[self.operators.space().velocity.len()..]);
        (guess, self.projection.solver.earlier.iter().map(|history| history.vectors()).collect())
    }

    /// Replaces what the solvers remember, and brings all that derives from the state up to date.
    pub(crate) fn restore(&mut self, guess: Vec<f64>, histories: Vec<Vec<Vec<f64>>>) {
        let len = self.operators.space().velocity.len();
        self.predicted.fill(0.0);
        self.predicted[len..][..guess.len()].copy_from_slice(&guess);
        let mut stored = histories.into_iter();
        self.projection
            .solver
            .earlier
            .iter_mut()
            .for_each(|history| history.restore(stored.next().unwrap_or_default()));
        self.energies = [None; 2];
        let [now, before] = &self.state.velocity;
        self.squares = super::step::squares(self.operators.space(), &now.0, &before.0);
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.state.clock.steps
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.state.clock.time(self.settings.step, 0)
    }

    /// The multiplier `Qⁿ`. The flow is right only while it stays close to 1.
    pub fn multiplier(&self) -> f64 {
        self.state.multiplier[0]
    }

    /// The velocity `uⁿ`.
    pub fn velocity(&self) -> &Velocity {
        &self.state.velocity[0]
    }

    /// The velocity `uⁿ⁻¹`, which is `u⁰` before the first step.
    pub fn previous_velocity(&self) -> &Velocity {
        &self.state.velocity[1]
    }

    /// The pressure `pⁿ`. Its mean is zero in each separate region that has no outflow.
    pub fn pressure(&self) -> &Pressure {
        &self.state.pressure[0]
    }

    /// `½ ∫|uⁿ|²`
    pub fn kinetic_energy(&self) -> f64 {
        0.5 * self.squares[0]
    }

    /// `‖uⁿ - uⁿ⁻¹‖ / τ`, which falls to zero as the flow becomes steady.
    pub fn rate_of_change(&self) -> f64 {
        self.squares[1].sqrt() / self.state.last.length
    }

    /// The discrete operators.
    pub fn operators(&self) -> &Operators {
        &self.operators
    }

    /// The settings, with [`Preconditioner::Auto`](crate::Preconditioner::Auto) replaced by its choice.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The mean iterations of a velocity solve and of a pressure solve. An exact solve counts as one.
    pub fn iterations(&self) -> [f64; 2] {
        self.statistics.iterations()
    }

    /// The mean wall-clock time of a step.
    pub fn seconds_per_step(&self) -> f64 {
        self.statistics.seconds_per_step()
    }
}

fn initial_state(operators: &Operators, flow: &Flow, step: f64) -> Result<State> {
    let space = operators.space();
    let mut velocity = [(); 2].map(|()| Velocity(zeros(space.velocity.len())));
    if let Some(data) = &flow.initial_velocity {
        let [now, before] = &mut velocity;
        sample(space, data, 0.0, "initial velocity", &mut now.0)?;
        before.0.copy_from_slice(&now.0);
    }
    let increment = Pressure(vec![0.0; space.pressure.len()]);
    let pressure = flow
        .initial_pressure
        .as_ref()
        .map_or(Ok(increment.clone()), |data| initial_pressure(operators, data))?;
    Ok(State {
        clock: Clock::default(),
        multiplier: [1.0; 2],
        velocity,
        pressure: [pressure.clone(), pressure],
        increment,
        last: LastStep { length: step, order: Order::First },
    })
}

fn initial_pressure(operators: &Operators, data: &Data<f64>) -> Result<Pressure> {
    let mut fault = Ok(());
    let mut pressure = operators.pressure(|point| {
        let value = data.at(point, 0.0);
        if fault.is_ok() && !value.is_finite() {
            fault = Err(Error::NonFiniteData { what: "initial pressure".into(), point, time: 0.0 });
        }
        value
    });
    operators.space().agree(fault)?;
    operators.remove_mean(&mut pressure.0);
    Ok(pressure)
}
