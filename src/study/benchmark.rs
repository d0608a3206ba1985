//! Pieces of the solver that can be timed on their own.

use crate::basis::Rule;
use crate::kernel::Contraction;
use crate::operator::Viscous;
use crate::solver::{HelmholtzSolver, PressureSolver, StoppingCriteria, noise};
use crate::space::{Constraints, Form};
use crate::{BoxMesh, Condition, Error, Flow, PDrlm2g, Preconditioner, Result, Settings, Simulation};
use std::f64::consts::PI;
use std::sync::Arc;

/// What a [`Benchmark`] runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Work {
    /// The stiffness on one scalar, with gather and scatter: the operator of CEED's BP5
    Poisson,
    /// One iteration of conjugate gradients with Jacobi on that operator: BP5 itself
    PoissonIteration,
    /// The Helmholtz operator on a velocity
    Helmholtz,
    /// The weak divergence
    Divergence,
    /// Its transpose
    Gradient,
    /// The pressure operator
    Pressure,
    /// The over-integrated convection
    Convection,
    /// One Helmholtz solve from zero
    VelocitySolve,
    /// One pressure solve from zero
    PressureSolve,
    /// A whole step of p-drlm2g
    Step,
}

/// One piece of [`Work`] on a vortex in the unit square or cube, ready to be repeated.
///
/// ```
/// use pdrlm::{Benchmark, Preconditioner, Work};
///
/// let (dim, elements, degree, curved) = (2, 2, 4, false);
/// let mut benchmark = Benchmark::new(Work::Poisson, dim, elements, degree, curved, Preconditioner::Auto)?;
/// let start = std::time::Instant::now();
/// benchmark.run()?;
/// println!("{:e} unknowns a second", benchmark.dofs() as f64 / start.elapsed().as_secs_f64());
/// assert_eq!(benchmark.dofs(), 9 * 9);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("CEED", "BP5", "throughput"))]
pub struct Benchmark {
    work: Work,
    simulation: Simulation,
    velocities: [Vec<f64>; 3],
    pressures: [Vec<f64>; 2],
    velocity_solver: Option<(HelmholtzSolver, Viscous)>,
    pressure_solver: Option<PressureSolver>,
}

/// The iterations that one run of [`Work::PoissonIteration`] makes.
const ITERATIONS: usize = 20;

impl Benchmark {
    /// Sets up the work on `elements` elements along each of `dim` axes, which are all curved or all rectangular.
    pub fn new(
        work: Work,
        dim: usize,
        elements: usize,
        degree: usize,
        curved: bool,
        preconditioner: Preconditioner,
    ) -> Result<Self> {
        let mut mesh = BoxMesh::unit(dim, elements).build()?;
        if curved {
            mesh = mesh.mapped(move |x| {
                x.map(|coordinate| {
                    coordinate + 0.05 * x[..dim].iter().map(|x| (PI * x).sin()).product::<f64>()
                })
            });
        }
        let bump = |x: f64| (PI * x).sin().powi(2);
        let vortex = move |[x, y, z]: [f64; 3]| {
            let depth = if dim == 3 { bump(z) } else { 1.0 };
            [depth * bump(x) * (2.0 * PI * y).sin(), -depth * bump(y) * (2.0 * PI * x).sin(), 0.0]
        };
        let flow = Flow::new(1e-3).initial_velocity(vortex).default_boundary(Condition::wall());
        let mut settings = Settings::new(degree, 0.5 / (elements * degree * degree) as f64, 10.0);
        let solves = matches!(work, Work::VelocitySolve | Work::PressureSolve | Work::Step);
        settings.preconditioner = if solves { preconditioner } else { Preconditioner::Jacobi };
        let simulation = Simulation::new(&mesh, &flow, PDrlm2g, settings)?;

        let (operators, chosen) = (simulation.operators(), settings.preconditioner);
        let scalar = matches!(work, Work::Poisson | Work::PoissonIteration);
        let components = if scalar { 1 } else { dim };
        let velocity: Vec<f64> = (0..components * operators.space().nodes()).map(noise).collect();
        let mut pressure = operators.pressure(|[x, y, z]| (3.0 * x + 5.0 * y * y - z).sin()).0;
        pressure.iter_mut().zip(&operators.space().pressure_mass).for_each(|(p, m)| *p *= m);
        operators.remove_uniform_divergence(&mut pressure);
        let limits = settings.limits();
        let velocity_solver = match work {
            Work::PoissonIteration => {
                Some(((0.0, 1.0), StoppingCriteria { tolerance: 0.0, iterations: ITERATIONS }))
            }
            Work::VelocitySolve => Some(((settings.step.recip(), flow.viscosity), limits)),
            _ => None,
        };
        let helmholtz_solver = |((alpha, diffusivity), limits)| {
            let kinds = operators.constraints.kinds.clone();
            let constraints = Arc::new(Constraints::new(operators.space(), components, kinds));
            let operator = Viscous::laplacian(&operators.geometry, diffusivity);
            HelmholtzSolver::new(
                "velocity",
                &operator,
                &constraints,
                alpha,
                (chosen, settings.coarse),
                limits,
            )
            .and_then(|mut solver| solver.prepare(&operator, alpha).map(|()| (solver, operator)))
        };
        Ok(Self {
            work,
            velocity_solver: velocity_solver.map(helmholtz_solver).transpose()?,
            pressure_solver: (work == Work::PressureSolve)
                .then(|| PressureSolver::new("pressure", operators, (chosen, settings.coarse), limits, false))
                .transpose()?,
            velocities: [velocity.clone(), velocity.clone(), velocity],
            pressures: [pressure.clone(), pressure],
            simulation,
        })
    }

    /// Does the work once.
    pub fn run(&mut self) -> Result<()> {
        let (operators, [u, v, w], [p, q]) =
            (self.simulation.operators(), &mut self.velocities, &mut self.pressures);
        let rate = self.simulation.settings().step.recip();
        match (self.work, &mut self.velocity_solver, &mut self.pressure_solver) {
            (work, Some((solver, operator)), _) => {
                let layout = operators.space().velocity.with_components(u.len() / operators.space().nodes());
                layout.copy(u, v);
                if !solver.iterates() {
                    solver.invert(operator, &[], v);
                    return Ok(());
                }
                layout.clear(w);
                match solver.iterate(operator, &[], 0.0, v, w) {
                    Err(Error::NotConverged { iterations: ITERATIONS, .. })
                        if work == Work::PoissonIteration => {}
                    result => _ = result?,
                }
            }
            (_, _, Some(solver)) => _ = solver.solve(operators, None, (p, 0.0), 0.0, q, v)?,
            (Work::Poisson, ..) => _ = operators.geometry.apply_helmholtz(0.0, 1.0, u, v),
            (Work::Helmholtz, ..) => _ = operators.geometry.apply_helmholtz(rate, 1.0, u, v),
            (Work::Divergence, ..) => operators.geometry.apply_divergence(1.0, u, q),
            (Work::Gradient, ..) => operators.geometry.apply_divergence_transpose(p, v),
            (Work::Pressure, ..) => _ = operators.apply_pressure(p, q, v),
            (Work::Convection, ..) => _ = operators.apply_convection(u, v),
            _ => self.simulation.step()?,
        }
        Ok(())
    }

    /// The distinct degrees of freedom that one run handles: those of the pressure for its operator and
    /// its solve, and otherwise those of the velocity. [`Work::PoissonIteration`] counts each iteration.
    pub fn dofs(&self) -> usize {
        let space = self.simulation.space();
        match self.work {
            Work::Pressure | Work::PressureSolve => space.elements.len() * space.element_pressures(),
            Work::PoissonIteration => ITERATIONS * space.nodes(),
            _ => self.velocities[0].len(),
        }
    }

    /// For an operator, the floating-point operations of one run and the bytes that it must move at least.
    pub(crate) fn cost(&self) -> Option<[f64; 2]> {
        let space = self.simulation.space();
        let (d, curved) = (space.dim as f64, f64::from(space.forms[0] == Form::Curved));
        let rule = if curved > 0.0 { Rule::dealiasing } else { Rule::for_triple_products };
        let [n, p, m] = [space.degree + 1, space.degree - 1, rule(space.degree).len()];
        let cube = |side: usize| side.pow(space.dim as u32) as f64;
        // The cost of `counts[a]` contractions along each axis `a` in turn, from one grid to another.
        let chain = |from: usize, to: usize, counts: [f64; 3]| {
            let lines = |a: usize| (to.pow(a as u32) * from.pow((space.dim - 1 - a) as u32)) as f64;
            (0..space.dim).map(|a| counts[a] * lines(a) * Contraction::operations(to, from)).sum::<f64>()
        };
        let vectors = 8.0 * self.velocities[0].len() as f64 / space.elements.len() as f64;
        let components = (self.velocities[0].len() / space.nodes()) as f64;
        let tree = if curved > 0.0 { [2.0, 3f64.min(d), 3.0] } else { [1.0; 3] };
        let divergence = [
            match curved > 0.0 {
                true => chain(n, p, [d, d, 2.0]) + 2.0 * d * d * cube(n),
                false => d * (chain(n, p, tree) + 2.0 * cube(p)),
            },
            vectors + 8.0 * cube(p) + cube(n) * (4.0 + curved * 8.0 * d * d),
        ];
        let [operations, bytes] = match self.work {
            Work::Poisson | Work::Helmholtz => {
                let pointwise = if curved > 0.0 { 2.0 * d * d + 3.0 * d + 2.0 } else { 2.0 * d + 5.0 };
                [
                    components * (chain(n, n, [1.0 + curved; 3]) + pointwise * cube(n)),
                    2.0 * vectors + cube(n) * (4.0 + curved * 4.0 * d * (d + 1.0)),
                ]
            }
            Work::Divergence | Work::Gradient => divergence,
            Work::Pressure => divergence.map(|cost| 2.0 * cost),
            Work::Convection => {
                let operations =
                    d * (chain(n, m, [2.0, 3.0, 4.0]) + chain(m, n, [1.0; 3])) + (4.0 * d * d - d) * cube(m);
                let metric = d * chain(n, m, tree) + if space.dim == 3 { 34.0 } else { 7.0 } * cube(m);
                [operations + curved * metric, 2.0 * vectors + cube(n) * (4.0 + curved * 8.0 * d)]
            }
            _ => return None,
        };
        Some([operations, bytes].map(|cost| cost * space.elements.len() as f64))
    }
}
