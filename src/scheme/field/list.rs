//! The list of a simulation's fields, and each stage of a step on all of them.

use super::blame::Blame;
use super::pressures::PhysicalPressure;
use super::{Estimates, Field, Fluid, Induction, Named, PhaseField, ScalarField, Solenoidal};
use crate::kernel::zeros;
use crate::operator::{Convected, Convection, GradientNorms, Operators};
use crate::problem::Problem;
use crate::scheme::{Attempt, Quadratic};
use crate::space::Space;
use crate::statistics::Stage;
use crate::{Result, Settings};

pub(crate) struct Fields {
    pub fluid: Fluid,
    pub scalars: Vec<ScalarField>,
    pub magnetic: Option<Induction>,
    pub phase: Option<PhaseField>,
    /// The pressure that is shown, where it is not the step's own.
    pub(super) physical: Option<PhysicalPressure>,
    /// Whether the newest pressure was given, and no step has been taken from it.
    pub pressure_is_given: bool,
    /// All zero if the velocity is alone.
    pub estimates: Estimates,
    /// The weak form of every field's explicit terms, in the order of [`Convected`]. A phase field is the last scalar.
    explicit: Vec<f64>,
    pub(super) blame: Blame,
}

impl Fields {
    /// With `depth` levels of the initial data. The operators are the velocity's.
    pub fn new(operators: Operators, problem: &Problem, settings: &Settings, depth: usize) -> Result<Self> {
        let (geometry, flow) = (operators.geometry.clone(), &problem.flow);
        let scalar =
            |(scalar, walls): (_, &Vec<_>)| ScalarField::new(&geometry, scalar, walls, settings, depth);
        let induction = |magnetic| Induction::new(&geometry, magnetic, problem, settings, depth);
        let fluid = Fluid::new(operators, problem, settings, depth)?;
        let phase = |phase| PhaseField::new(&fluid.velocity.operators, phase, flow.fluids(), settings, depth);
        let mut fields = Self {
            scalars: flow.scalars.iter().zip(&problem.walls).map(scalar).collect::<Result<_>>()?,
            magnetic: flow.magnetic.as_ref().map(induction).transpose()?,
            phase: flow.phase.as_ref().map(phase).transpose()?,
            physical: (flow.phase.is_some() || !fluid.velocity.forcing.pressure.is_empty())
                .then(|| PhysicalPressure::new(&geometry.space)),
            pressure_is_given: false,
            fluid,
            estimates: Estimates::default(),
            explicit: Vec::new(),
            blame: Blame::default(),
        };
        fields.explicit = zeros(fields.iter().map(|field| field.transported().levels[0].0.len()).sum());
        if fields.others().next().is_some() {
            fields.estimate(settings)?;
        }
        fields.start_pressure(settings.first_time())?;
        Ok(fields)
    }

    /// `ρ̄`, which is 1 unless two fluids are given theirs. The step works with all energies over it, and θ too.
    pub fn density(&self) -> f64 {
        self.phase.as_ref().map_or(1.0, |phase| phase.fluids.mean_density())
    }

    pub fn space(&self) -> &Space {
        self.fluid.velocity.operators.space()
    }

    /// The velocity, and then [the others](Self::others).
    pub fn iter(&self) -> impl Iterator<Item = &dyn Field> {
        [&self.fluid.velocity as &dyn Field].into_iter().chain(self.others())
    }

    /// The scalars, the magnetic field and the phase field.
    pub fn others(&self) -> impl Iterator<Item = &dyn Field> {
        others(&self.scalars, &self.magnetic, &self.phase)
    }

    /// The velocity to change, and [the others](Self::others) to look at.
    pub fn split(&mut self) -> (&mut Solenoidal, impl Iterator<Item = &dyn Field>) {
        (&mut self.fluid.velocity, others(&self.scalars, &self.magnetic, &self.phase))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut dyn Field> {
        let scalars = self.scalars.iter_mut().map(|scalar| scalar as &mut dyn Field);
        let magnetic = self.magnetic.iter_mut().map(|induction| &mut induction.magnetic as &mut dyn Field);
        let phase = self.phase.iter_mut().map(|phase| phase as &mut dyn Field);
        [&mut self.fluid.velocity as &mut dyn Field].into_iter().chain(scalars).chain(magnetic).chain(phase)
    }

    /// The fields that have a pressure.
    pub fn solenoidals(&self) -> impl Iterator<Item = &Solenoidal> {
        [&self.fluid.velocity].into_iter().chain(self.magnetic())
    }

    pub fn magnetic(&self) -> Option<&Solenoidal> {
        self.magnetic.as_ref().map(|induction| &induction.magnetic)
    }

    /// `bⁿ`
    pub fn magnetic_field(&self) -> Option<&[f64]> {
        self.magnetic().map(|own| &own.field.levels[0].0[..])
    }

    /// The velocity and the pressure, and then the other fields.
    pub fn outputs(&self) -> Vec<Named<'_>> {
        let mut outputs = Vec::from_iter(self.iter().flat_map(Field::outputs));
        outputs[1].values = &self.pressure().0;
        outputs
    }

    /// Those of `uⁿ`, with Alfvén waves in the CFL number.
    pub fn gradient_norms(&self) -> GradientNorms {
        let Solenoidal { operators, field, .. } = &self.fluid.velocity;
        operators.geometry.gradient_norms(&field.levels[0].0, self.magnetic_field())
    }

    /// The CFL number of a step of length 1 once the boundary data are in place, which a flow at rest does not show by
    /// itself.
    pub fn starting_cfl_rate(&self) -> f64 {
        let (vectors, geometry) = (self.starting_vectors(), &self.fluid.velocity.operators.geometry);
        geometry.gradient_norms(&vectors[0], vectors.get(1).map(Vec::as_slice)).cfl_rate
    }

    /// The highest speed of a wave in the same data.
    pub fn starting_speed(&self) -> f64 {
        let (vectors, space) = (self.starting_vectors(), self.space());
        let length = |vector: &[f64], node| space.vector_at(vector, node).into_iter().fold(0.0, f64::hypot);
        space.largest((0..space.nodes()).map(|node| vectors.iter().map(|vector| length(vector, node)).sum()))
    }

    fn starting_vectors(&self) -> Vec<Vec<f64>> {
        self.solenoidals().map(|own| own.field.with_boundary_data(own.field.levels[0].0.clone())).collect()
    }

    /// Makes the newest level of each field with a pressure meet its conditions at this time, and have no divergence.
    pub fn project(&mut self, time: f64) -> Result<()> {
        self.fluid.velocity.project(time)?;
        self.magnetic.as_mut().map_or(Ok(()), |induction| induction.magnetic.project(time))
    }

    /// Takes the divergence out of all levels of each field with a pressure, and keeps their boundary values.
    pub fn project_levels(&mut self) -> Result<()> {
        self.fluid.velocity.project_levels()?;
        self.magnetic.as_mut().map_or(Ok(()), |induction| induction.magnetic.project_levels())
    }

    /// Whether anything is carried by `w̃`.
    pub fn has_transport_velocity(&self) -> bool {
        self.fluid.velocity.operators.convection == Convection::Conservative
            || self.readable().next().is_some()
    }

    pub fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.blame.failed = None;
        self.iter_mut().try_for_each(|field| field.extrapolate(attempt))?;
        self.couple(attempt)
    }

    /// Solves for `x₁` and `x₂` of every field, and returns `W`.
    pub fn predict(&mut self, attempt: &Attempt) -> Result<Quadratic> {
        self.phase
            .iter()
            .try_for_each(|phase| self.fluid.velocity.follow(phase.field.extrapolated(attempt)))?;
        self.fluid.velocity.update_tested_force();
        self.convect(attempt)?;
        let Self { fluid, scalars, magnetic, phase, explicit, blame, .. } = self;
        let flow = fluid.velocity.carrier(attempt);
        let (len, nodes) = (flow.values.len(), flow.operators.space().nodes());
        let (momentum, rest) = explicit.split_at_mut(len);
        let (induction, rest) = rest.split_at_mut(magnetic.as_ref().map_or(0, |_| len));
        let (transports, of_phase) = rest.split_at_mut(scalars.len() * nodes);
        let mut works = Vec::new();
        for (place, (scalar, transport)) in scalars.iter_mut().zip(transports.chunks(nodes)).enumerate() {
            works.push(scalar.predict(attempt, transport, flow).inspect_err(|_| blame.failed = Some(place))?);
        }
        let mut work = Quadratic::default();
        if let Some(magnetic) = magnetic {
            work = work + magnetic.predict(attempt, induction, flow)?;
        }
        if let Some(phase) = phase {
            work = work + phase.predict(attempt, of_phase, flow)?;
        }
        works.push(work + fluid.predict(attempt, momentum, phase.as_ref())?);
        blame.note(works.iter().map(|work| work.at(attempt.multiplier[0])));
        Ok(works.into_iter().fold(Quadratic::default(), |sum, work| sum + work))
    }

    fn convect(&mut self, attempt: &Attempt) -> Result<()> {
        let is_conservative = self.fluid.velocity.operators.convection == Convection::Conservative;
        if self.has_transport_velocity() {
            self.fluid.velocity.project_carrier(attempt)?;
        }
        let Self { fluid, scalars, magnetic, phase, explicit, .. } = self;
        if let Some(induction) = magnetic.as_mut().filter(|_| is_conservative) {
            induction.magnetic.project_carrier(attempt)?;
        }
        let carried =
            scalars.iter().map(|scalar| &scalar.field).chain(phase.iter().map(|phase| &phase.field));
        let fields = Convected {
            flow: fluid.velocity.carrier(attempt),
            magnetic: magnetic.as_ref().map(|induction| induction.magnetic.carrier(attempt)),
            scalars: &Vec::from_iter(carried.map(|field| field.extrapolated(attempt))),
        };
        fields.apply(explicit, |_| true);
        attempt.statistics.lap(Stage::Convection);
        Ok(())
    }

    /// How far from `Qⁿ` every prediction meets the solver's tolerance.
    pub fn reach(&self) -> f64 {
        self.iter().map(|field| field.transported().reach).fold(f64::INFINITY, f64::min)
    }

    pub fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        let correct = |(place, field): (usize, &mut dyn Field)| {
            field.correct(attempt, multiplier).map_err(|error| (place, error))
        };
        let outcome = self.iter_mut().enumerate().try_for_each(correct);
        outcome.map_err(|(place, error)| {
            self.blame.failed = place.checked_sub(1).filter(|&scalar| scalar < self.scalars.len());
            error
        })
    }

    /// The rate at which diffusion takes the total energy, or with a `stride` above 1 a lower bound on that.
    pub fn dissipation(&self, stride: usize) -> f64 {
        self.iter().map(|field| field.dissipation(stride)).sum()
    }

    pub fn commit(&mut self, attempt: &Attempt) {
        self.iter_mut().for_each(|field| field.commit(attempt));
        self.pressure_is_given = false;
        self.show_pressure();
    }
}

fn others<'a>(
    scalars: &'a [ScalarField],
    magnetic: &'a Option<Induction>,
    phase: &'a Option<PhaseField>,
) -> impl Iterator<Item = &'a dyn Field> {
    let magnetic = magnetic.iter().map(|induction| &induction.magnetic as &dyn Field);
    let phase = phase.iter().map(|phase| phase as &dyn Field);
    scalars.iter().map(|scalar| scalar as &dyn Field).chain(magnetic).chain(phase)
}
