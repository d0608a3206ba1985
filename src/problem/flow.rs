//! The physical problem: viscosity, force, initial data and boundary conditions, and the fields that the flow carries.

use super::{
    Condition, Conditions, Coupled, Data, FieldFunction, Fluids, Magnetic, Phase, Scalar, Source, Term,
    VectorData,
};
use crate::formula::Program;
use crate::{Convection, GradDiv, Point};
use std::sync::Arc;

/// A known solution, to start from, to hold on the boundary, and to measure errors against.
///
/// ```
/// use pdrlm::{BoxMesh, Exact, Flow, PDrlm2g, Settings, Simulation};
///
/// // Stagnation-point flow is a polynomial, which degree 4 represents exactly.
/// let exact = Exact::new(|[x, y, _], _| [x, -y, 0.0], |[x, y, _], _| -0.5 * (x * x + y * y));
/// let (mesh, flow) = (BoxMesh::unit(2, 2).build()?, Flow::from_exact(0.1, &exact));
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(4, 0.01, 50.0))?;
/// simulation.run(0.05, &mut [])?;
/// assert!(simulation.velocity_error(&exact) < 1e-8);
/// assert!(simulation.pressure_error(&exact) < 1e-8);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("analytical solution", "manufactured solution"))]
#[derive(Clone)]
pub struct Exact {
    pub(crate) velocity: VectorData,
    /// The pressure, in the first component. A case may leave it out.
    pub(crate) pressure: Option<VectorData>,
    /// The components of the velocity, and then the gradient of each. Only formulas have it.
    pub(crate) with_gradient: Option<Arc<Program>>,
}

impl Exact {
    /// From the velocity and the pressure as functions of position and time.
    pub fn new(
        velocity: impl Fn(Point, f64) -> Point + Send + Sync + 'static,
        pressure: impl Fn(Point, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let pressure = Some(VectorData::of_scalar(false, pressure));
        Self { velocity: Data::new(false, velocity), pressure, with_gradient: None }
    }
}

/// A flow of unit density, or of two fluids. It starts from rest and has no force, unless told otherwise.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, Flow, PDrlm2g, Settings, Simulation};
///
/// // A uniform force drives plane Poiseuille flow, u = 4y(1 - y), whose kinetic energy is 4/15.
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, false]).build()?;
/// let flow = Flow::new(1.0).steady_force(|_| [8.0, 0.0, 0.0]).default_boundary(Condition::wall());
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(4, 0.05, 50.0))?;
/// simulation.run(2.0, &mut [])?;
/// assert!((simulation.kinetic_energy() - 4.0 / 15.0).abs() < 1e-6);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("Navier-Stokes", "fluid"))]
#[derive(Clone)]
pub struct Flow {
    pub(crate) viscosity: f64,
    /// The viscosity, if it is a field.
    pub(crate) viscosity_function: Option<Arc<dyn Coupled>>,
    /// The rate at which the highest modes are damped.
    pub(crate) filter: f64,
    pub(crate) force: Option<Source>,
    /// The explicit terms that the user has added to the momentum equation.
    pub(crate) terms: Vec<Arc<dyn Term>>,
    /// Each axis along which the bulk (mean) velocity is held, with that mean.
    pub(crate) bulk_velocity: Vec<(usize, VectorData)>,
    pub(crate) grad_div: GradDiv,
    pub(crate) convection: Convection,
    pub(crate) initial_velocity: Option<VectorData>,
    pub(crate) initial_pressure: Option<Data<f64>>,
    pub(crate) conditions: Conditions<Condition>,
    pub(crate) scalars: Vec<Scalar>,
    pub(crate) magnetic: Option<Magnetic>,
    pub(crate) phase: Option<Phase>,
    /// The two fluids of a phase field. Without them, both are of unit density.
    pub(crate) fluids: Option<Fluids>,
}

impl Flow {
    /// A flow with this kinematic viscosity ν.
    pub fn new(viscosity: f64) -> Self {
        Self {
            viscosity,
            viscosity_function: None,
            filter: 0.0,
            force: None,
            terms: Vec::new(),
            bulk_velocity: Vec::new(),
            grad_div: GradDiv::Fixed(0.0),
            convection: Convection::default(),
            initial_velocity: None,
            initial_pressure: None,
            conditions: Conditions::none(),
            scalars: Vec::new(),
            magnetic: None,
            phase: None,
            fluids: None,
        }
    }

    /// A flow of two fluids, with the density and the dynamic viscosity at φ = +1 and at φ = -1.
    ///
    /// Its body force is still a force per mass. Its pressure, its energies and θ are in the units of the density.
    #[doc(alias("variable density", "multiphase"))]
    pub fn of_two_fluids(phase: Phase, density: [f64; 2], viscosity: [f64; 2]) -> Self {
        let fluids = Fluids { density, viscosity };
        Self { fluids: Some(fluids), ..Self::new(fluids.kinematic_viscosity()).phase(phase) }
    }

    /// A flow that starts from a known solution, and takes its velocity on every boundary by default.
    pub fn from_exact(viscosity: f64, exact: &Exact) -> Self {
        let scalar = |data: VectorData| Data::new(data.steady, move |x, t| data.at(x, t)[0]);
        let (initial_velocity, initial_pressure) =
            (Some(exact.velocity.clone()), exact.pressure.clone().map(scalar));
        let flow = Self { initial_velocity, initial_pressure, ..Self::new(viscosity) };
        flow.default_boundary(Condition::prescribed(exact.velocity.clone()))
    }

    /// Sets a body force that depends on position and time.
    pub fn force(self, force: impl Fn(Point, f64) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Source::plain(false, force), ..self }
    }

    /// Sets a body force that does not depend on time, and so is evaluated once.
    pub fn steady_force(self, force: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Source::plain(true, move |x, _| force(x)), ..self }
    }

    /// Sets a body force that also reads the scalars. They come in the order in which they were added, and any phase
    /// field after them.
    ///
    /// The force gets the scalars extrapolated to the new time. Without an initial pressure, the flow starts with the
    /// one that balances what it can of this force.
    pub fn coupled_force(self, force: impl Fn(Point, f64, &[f64]) -> Point + Send + Sync + 'static) -> Self {
        Self { force: Source::coupled(false, force), ..self }
    }

    /// Sets a [`coupled_force`](Self::coupled_force) that changes only as the scalars do, such as Boussinesq buoyancy.
    #[doc(alias("Boussinesq", "buoyancy"))]
    pub fn steady_coupled_force(
        self,
        force: impl Fn(Point, &[f64]) -> Point + Send + Sync + 'static,
    ) -> Self {
        Self { force: Source::coupled(true, move |x, _, scalars| force(x, scalars)), ..self }
    }

    /// Sets a body force that reads the flow, such as a Coriolis force, a drag or a sponge layer.
    ///
    /// It gets the fields extrapolated to the new time, and an automatic step measures its stiffness.
    #[doc(alias("Coriolis", "Darcy", "sponge"))]
    pub fn dependent_force(self, force: FieldFunction<Point>) -> Self {
        Self { force: Some(Source::Coupled(force.coupled())), ..self }
    }

    /// Replaces the viscosity by one that is a field, and that may read the flow. The step then takes the whole stress, so
    /// an outflow is free of traction.
    #[doc(alias("non-Newtonian", "eddy viscosity", "Smagorinsky", "LES", "power law"))]
    pub fn variable_viscosity(self, viscosity: FieldFunction<f64>) -> Self {
        Self { viscosity_function: Some(viscosity.coupled()), ..self }
    }

    /// Damps the highest Legendre modes of the velocity in each element at this rate.
    #[doc(alias("high-pass filter", "relaxation term"))]
    pub fn filter(self, rate: f64) -> Self {
        Self { filter: rate, ..self }
    }

    /// Adds an explicit term to the momentum equation, which the multiplier scales as it does the convection.
    pub fn term(mut self, term: impl Term + 'static) -> Self {
        self.terms.push(Arc::new(term));
        self
    }

    /// Holds the mean velocity along a periodic axis, of which x is 0, by a uniform force.
    ///
    /// Where the period is oblique, give each component of the mean along it.
    /// [`Simulation::driving_force`](crate::Simulation::driving_force) has the force.
    #[doc(alias("constant flow rate"))]
    pub fn bulk_velocity(self, axis: usize, mean: f64) -> Self {
        self.hold_mean(axis, VectorData::of_scalar(true, move |_, _| mean))
    }

    /// A [`bulk_velocity`](Self::bulk_velocity) that depends on time.
    #[doc(alias("pulsatile"))]
    pub fn varying_bulk_velocity(
        self,
        axis: usize,
        mean: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.hold_mean(axis, VectorData::of_scalar(false, move |_, t| mean(t)))
    }

    fn hold_mean(mut self, axis: usize, mean: VectorData) -> Self {
        self.bulk_velocity.retain(|&(other, _)| other != axis);
        self.bulk_velocity.push((axis, mean));
        self
    }

    /// Adds `(γ ∇·u, ∇·v)` to the implicit part of the momentum equation, for a flow that the mesh does not resolve.
    pub fn grad_div(self, grad_div: GradDiv) -> Self {
        Self { grad_div, ..self }
    }

    /// Chooses the velocity that carries the momentum and any magnetic field.
    pub fn convection(self, convection: Convection) -> Self {
        Self { convection, ..self }
    }

    /// Adds a scalar that the flow carries.
    pub fn scalar(mut self, scalar: Scalar) -> Self {
        self.scalars.push(scalar);
        self
    }

    /// Sets a magnetic field. Its name among the fields is `magnetic`.
    pub fn magnetic(self, magnetic: Magnetic) -> Self {
        Self { magnetic: Some(magnetic), ..self }
    }

    /// Sets a phase field. Its name among the fields is `phase`.
    pub fn phase(self, phase: Phase) -> Self {
        Self { phase: Some(phase), ..self }
    }

    pub(crate) fn fluids(&self) -> Fluids {
        self.fluids.unwrap_or(Fluids::equal(self.viscosity))
    }

    /// The number of fields that read as scalars.
    pub(crate) fn scalar_count(&self) -> usize {
        self.scalars.len() + usize::from(self.phase.is_some())
    }

    /// The largest of the viscosity and the other fields' diffusivities, among those that are numbers.
    pub(crate) fn largest_diffusivity(&self) -> f64 {
        let of_scalars =
            self.scalars.iter().filter(|own| own.diffusivity_function.is_none()).map(|own| own.diffusivity);
        let viscosity = if self.viscosity_function.is_none() { self.viscosity } else { 0.0 };
        of_scalars.chain(self.magnetic.as_ref().map(|field| field.diffusivity)).fold(viscosity, f64::max)
    }

    /// Sets the velocity at time 0.
    pub fn initial_velocity(self, velocity: impl Fn(Point) -> Point + Send + Sync + 'static) -> Self {
        Self { initial_velocity: Some(Data::new(true, move |x, _| velocity(x))), ..self }
    }

    /// Sets the pressure at time 0.
    pub fn initial_pressure(self, pressure: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self { initial_pressure: Some(Data::new(true, move |x, _| pressure(x))), ..self }
    }

    /// Sets the condition on a named boundary. Letter case does not matter.
    ///
    /// On a face inside the domain it holds on both sides. Where names overlap the later one wins, unless
    /// the earlier one stands for just a part of its faces.
    pub fn boundary(mut self, name: &str, condition: Condition) -> Self {
        self.conditions.named.push((name.to_owned(), condition.for_one_name()));
        self
    }

    /// Sets the condition on every boundary that has none of its own.
    pub fn default_boundary(mut self, condition: Condition) -> Self {
        self.conditions.default = Some(condition.for_one_name());
        self
    }
}
