//! The list of a simulation's equations, and what is asked of them all between steps.

use super::blame::Blame;
use super::field::{Field, Named, Others, Record, Records, Solenoidal, Unknown};
use super::growing_data::GrowingData;
use super::momentum::{Momentum, Reaction};
use super::source_rate::SourceRate;
use super::sources::Sources;
use super::{Induction, PhaseField, ScalarField, Scales};
use crate::kernel::zeros;
use crate::operator::{GradientNorms, Pressure, WaveSpeeds};
use crate::problem::FlowState;
use crate::space::Space;
use crate::time::Timeline;
use crate::{Point, Result};
use std::any::Any;

pub(crate) struct Fields {
    /// The momentum equation, and then the others in the order of the outputs.
    pub(super) list: Vec<Box<dyn Field>>,
    pub(super) scales: Scales,
    /// There is none unless the scales follow the data through the run.
    pub(super) growing_data: Option<GrowingData>,
    /// The weak form of every field's explicit terms.
    pub(super) explicit: Vec<f64>,
    pub(super) blame: Blame,
    pub(super) sources: Sources,
    /// There is none unless a force or a source reads the flow.
    pub(super) source_rate: Option<SourceRate>,
    /// That rate, in the latest automatic step. One that is constant is found at the set-up.
    pub(super) latest_source_rate: f64,
}

/// The list, and the equations of each kind.
impl Fields {
    pub(super) fn new(momentum: Momentum, others: Vec<Box<dyn Field>>, scales: Scales) -> Self {
        let list = Vec::from_iter([Box::new(momentum) as Box<dyn Field>].into_iter().chain(others));
        let explicit = zeros(list.iter().map(|field| field.unknown().values().len()).sum());
        let (sources, source_rate) = (Sources::new(&list), SourceRate::new(&list));
        let (growing_data, blame, latest_source_rate) = Default::default();
        Self { list, scales, growing_data, explicit, blame, sources, source_rate, latest_source_rate }
    }

    /// The velocity, and then [the others](Self::others).
    pub fn iter(&self) -> impl Iterator<Item = &dyn Field> {
        self.list.iter().map(|field| &**field)
    }

    /// The scalars, the magnetic field and the phase field.
    pub fn others(&self) -> impl Iterator<Item = &dyn Field> {
        self.iter().skip(1)
    }

    /// The fields that have a pressure.
    pub fn solenoidals(&self) -> impl Iterator<Item = &Solenoidal> {
        self.iter().filter_map(Field::solenoidal)
    }

    fn of_kind<T: Field>(&self) -> impl Iterator<Item = &T> {
        self.iter().filter_map(|field| (field as &dyn Any).downcast_ref())
    }

    pub(super) fn scalars_mut(&mut self) -> impl Iterator<Item = &mut ScalarField> {
        self.list.iter_mut().filter_map(|field| (&mut **field as &mut dyn Any).downcast_mut())
    }

    pub(super) fn momentum(&self) -> &Momentum {
        self.of_kind().next().expect("every flow has it")
    }

    pub(super) fn momentum_and_others(&self) -> (&Momentum, Others<'_>) {
        (self.momentum(), Others::split(&self.list, 0).1)
    }

    pub(super) fn momentum_mut(&mut self) -> (&mut Momentum, Others<'_>) {
        let (first, others) = Others::split_mut(&mut self.list, 0);
        ((first as &mut dyn Any).downcast_mut().expect("it comes first"), others)
    }

    pub fn scalars(&self) -> impl Iterator<Item = &ScalarField> {
        self.of_kind()
    }

    pub fn induction(&self) -> Option<&Induction> {
        self.of_kind().next()
    }

    pub fn phase(&self) -> Option<&PhaseField> {
        self.of_kind().next()
    }

    /// The velocity with the step's own pressure.
    pub fn velocity(&self) -> &Solenoidal {
        self.momentum().velocity()
    }

    pub fn magnetic(&self) -> Option<&Solenoidal> {
        self.induction().map(Induction::magnetic)
    }
}

/// What is read of the newest levels.
impl Fields {
    pub fn space(&self) -> &Space {
        self.list[0].unknown().space()
    }

    pub fn scales(&self) -> &Scales {
        &self.scales
    }

    /// `pⁿ`, as it is shown.
    pub fn pressure(&self) -> &Pressure {
        self.momentum().pressure()
    }

    /// The uniform force per mass with which the last step held a bulk velocity, if the flow has one.
    pub fn driving_force(&self) -> Option<Point> {
        self.momentum().driving_force()
    }

    /// The integral over time of the force per volume that holds a bulk velocity.
    pub fn driving_impulse(&self) -> Point {
        self.momentum().driving_impulse().map(|part| self.scales().density * part)
    }

    /// The velocity and the pressure.
    pub fn flow_outputs(&self) -> Vec<Named<'_>> {
        self.momentum().outputs()
    }

    /// The velocity and the pressure, and then the other fields.
    pub fn outputs(&self) -> Vec<Named<'_>> {
        self.iter().flat_map(Field::outputs).collect()
    }

    /// The norms of `∇uⁿ`.
    pub fn gradient_norms(&self) -> GradientNorms {
        let velocity = self.velocity().unknown();
        velocity.geometry().gradient_norms(velocity.values())
    }

    /// The CFL number of a step of length 1, with Alfvén waves.
    pub fn cfl_rate(&self) -> f64 {
        self.wave_speeds(self.solenoidals().map(|field| field.unknown().values())).cfl_rate
    }

    /// The speeds of the waves that travel with these vectors, and with any applied magnetic field.
    pub(super) fn wave_speeds<'a>(&'a self, vectors: impl Iterator<Item = &'a [f64]>) -> WaveSpeeds {
        let applied = self.induction().and_then(Induction::applied);
        self.velocity().unknown().geometry().wave_speeds(&Vec::from_iter(vectors.chain(applied)))
    }

    /// The fields that the explicit terms read, at the newest level and at this time.
    pub fn state(&self, time: f64) -> FlowState<'_> {
        let (momentum, others) = self.momentum_and_others();
        momentum.state(time, None, others)
    }

    /// `ρf` at each node in this state, over the mean density.
    pub fn weights<'a>(&'a self, state: &'a FlowState) -> impl Fn(usize) -> Point + 'a {
        self.momentum().weights(state)
    }

    /// Whether the force reads a scalar, as buoyancy does.
    pub fn force_reads_scalars(&self) -> bool {
        self.momentum().force_reads_scalars()
    }

    pub fn has_filter(&self) -> bool {
        self.momentum().filter_rate() > 0.0
    }

    /// The largest eigenvalue of the filter and of the sources that read the flow, at the newest level.
    pub fn stiffest_rate(&self, time: f64) -> f64 {
        let of_sources = match &self.source_rate {
            Some(rate) if !rate.is_constant() => self.measure_source_rate(time),
            _ => self.latest_source_rate,
        };
        of_sources.max(self.momentum().filter_rate())
    }

    fn measure_source_rate(&self, time: f64) -> f64 {
        let Some(rate) = &self.source_rate else { return 0.0 };
        let mut sources = Sources::new(&self.list);
        sources.derived.update(&self.state(time).fields());
        sources
            .with_context(&self.list, time, None, |context| rate.measure(&self.list, &self.scales, context))
    }

    pub(super) fn fix_constant_rate(&mut self, time: f64) {
        if self.source_rate.as_ref().is_some_and(SourceRate::is_constant) {
            self.latest_source_rate = self.measure_source_rate(time);
        }
    }

    /// The nodal force whose product with `ρM` is the step's weak form of this one.
    pub fn acting_force(&self, force: Vec<f64>) -> Vec<f64> {
        self.momentum().acting_force(force)
    }

    /// `∫η (∇u + ∇uᵀ):∇u` of the newest levels, over the mean viscosity, if the properties vary.
    pub fn stress_product(&self, time: f64) -> Option<f64> {
        let (viscous, u) = (&self.velocity().operators().viscous, self.velocity().unknown().values());
        match self.momentum().property() {
            Some(own) => {
                viscous.stress_product(&own.model(self.state(time).fields(), viscous.diffusivity()), u)
            }
            None => viscous.stress_product(&*self.others().find_map(|field| field.properties(None))?, u),
        }
    }

    /// The energy that is no square of a field, such as a phase field's.
    pub fn free_energy(&self) -> f64 {
        self.iter().fold(0.0, |sum, field| sum + field.free_energy())
    }

    /// The speeds of the flow and of Alfvén waves once the boundary data are in place, which a flow at rest does not show
    /// by itself.
    pub fn starting_speeds(&self) -> WaveSpeeds {
        let unknowns = self.solenoidals().map(Solenoidal::unknown);
        let vectors =
            Vec::from_iter(unknowns.map(|unknown| unknown.with_boundary_data(unknown.values().to_vec())));
        self.wave_speeds(vectors.iter().map(Vec::as_slice))
    }

    /// [`Self::starting_speeds`] with the largest boundary data within a span of time.
    pub fn peak_speeds(&self, span: [f64; 2]) -> WaveSpeeds {
        let vectors =
            Vec::from_iter(self.solenoidals().map(|field| field.unknown().with_largest_boundary_data(span)));
        self.wave_speeds(vectors.iter().map(Vec::as_slice))
    }

    /// The weak form of the induction equation's explicit terms in the last step, if there is a magnetic field.
    pub fn last_induction(&self) -> Option<&[f64]> {
        let len = self.magnetic()?.unknown().values().len();
        Some(&self.explicit[len..2 * len])
    }

    /// Whether anything is carried by the transport velocity `w̃`.
    pub fn has_transport_velocity(&self) -> bool {
        let (momentum, others) = self.momentum_and_others();
        momentum.has_transport_velocity(others)
    }

    /// The residual of the momentum equation, at the nodes of a reaction.
    pub fn momentum_residual(&self, reaction: &Reaction, timeline: &Timeline) -> Result<Vec<f64>> {
        let (momentum, others) = self.momentum_and_others();
        momentum.residual(reaction, timeline, others)
    }

    /// The scalar whose own solve or level failed in the latest try.
    pub fn failed_scalar(&self) -> Option<&ScalarField> {
        (&*self.list[self.blame.failed?] as &dyn Any).downcast_ref()
    }

    /// The scalar that has lately done more to Q than all other fields together.
    pub fn hardest_working_scalar(&self) -> Option<&ScalarField> {
        self.scalars().enumerate().find(|&(place, _)| self.blame.dominates(place)).map(|(_, scalar)| scalar)
    }

    /// The scalar that changed by a larger share of itself in the last step than any other field.
    pub fn fastest_scalar(&self) -> Option<&ScalarField> {
        let share =
            |unknown: &Unknown| unknown.change_squared() / unknown.norm_squared().max(f64::MIN_POSITIVE);
        let most = self.iter().map(|field| share(field.unknown())).fold(0.0, f64::max);
        self.scalars().find(|scalar| most > 0.0 && share(scalar.unknown()) == most)
    }

    /// The records of all fields. The velocity's has the scales that follow the data.
    pub fn records(&self) -> Vec<Record<'_>> {
        let mut records = Vec::from_iter(self.iter().flat_map(Field::records));
        records[0].numbers.extend(self.followed_scales());
        records
    }
}

/// The changes of the state between steps.
impl Fields {
    /// Takes on records of this space, and returns those that no field has taken.
    pub fn restore(&mut self, mut records: Records) -> Records {
        let velocity = records.find(self.velocity().unknown().label());
        if let Some(Record { numbers, .. }) = velocity.filter(|record| !record.numbers.is_empty()) {
            self.restore_scales(numbers);
        }
        self.list.iter_mut().for_each(|field| field.restore(&mut records));
        self.solenoidals_mut().for_each(|field| field.set_grad_div(None));
        self.show_pressure();
        records
    }

    /// [`Self::restore`] for a state that steps have reached, such as a checkpoint's.
    pub fn restore_computed(&mut self, records: Records) -> Records {
        self.momentum_mut().0.take_pressure_as_computed();
        self.restore(records)
    }

    /// Starts one field from a record of one level, at this time, and adapts the pressure to it.
    ///
    /// A field that enters the physical pressure keeps a pressure that was given, and else brings its own hydrostatic
    /// one. So does a scalar before the first step.
    pub fn set(&mut self, record: Record<'static>, time: f64, is_first_level: bool) -> Result<()> {
        let (label, shown) = (record.label.clone(), self.pressure().clone());
        self.restore(Records(vec![record]));
        let field = self.iter().find(|field| *field.unknown().label() == label);
        let enters_pressure = field.is_some_and(Field::enters_pressure);
        let is_scalar = field.is_some_and(|field| field.extent().is_some());
        let (momentum, others) = self.momentum_mut();
        if label == *momentum.velocity().pressure_label() {
            momentum.give_pressure(None, others);
        } else if enters_pressure && momentum.pressure_is_given() {
            momentum.give_pressure(Some(&shown), others);
        } else if enters_pressure || (is_scalar && is_first_level && !momentum.pressure_is_given()) {
            self.balance_pressure(time)?;
        }
        Ok(())
    }

    /// Evaluates the implicit operators and the sources that read the flow on the newest levels, and refuses a value that
    /// a step would refuse.
    pub fn check_functions(&mut self, time: f64) -> Result<()> {
        for place in 0..self.list.len() {
            if self.list[place].unknown().source().is_some_and(|source| source.of_flow().is_some()) {
                self.sources.evaluate(&mut self.list, place..place + 1, time, None)?;
            }
            let (field, others) = Others::split_mut(&mut self.list, place);
            field.update_operator(time, None, others)?;
        }
        Ok(())
    }

    /// Goes back to the initial data, of which those that need a time take this one.
    pub fn rewind(&mut self, first_time: f64) -> Result<()> {
        self.restore_scales(&Default::default());
        self.list.iter_mut().try_for_each(|field| field.rewind())?;
        self.start_pressure(first_time)
    }

    /// Starts the flow from its initial pressure, or else from the one that balances its force.
    pub(super) fn start_pressure(&mut self, first_time: f64) -> Result<()> {
        let (momentum, others) = self.momentum_mut();
        momentum.start_pressure(first_time, others)?;
        if momentum.pressure_is_given() { Ok(()) } else { self.balance_pressure(first_time) }
    }

    /// Replaces the pressure by the one that balances the force at this time, if that force calls for it.
    pub fn balance_pressure(&mut self, time: f64) -> Result<()> {
        if self.momentum().starts_from_balance() {
            self.sources.evaluate(&mut self.list, 0..1, time, None)?;
            let (momentum, others) = self.momentum_mut();
            momentum.balance_pressure(time, others)?;
        }
        self.show_pressure();
        Ok(())
    }

    pub(super) fn show_pressure(&mut self) {
        let (momentum, others) = self.momentum_mut();
        momentum.show_pressure(others);
    }

    /// Makes the newest level of each field with a pressure meet its conditions at this time, and have no divergence.
    pub fn project(&mut self, time: f64) -> Result<()> {
        self.solenoidals_mut().try_for_each(|field| field.project(time))?;
        self.show_magnetic();
        Ok(())
    }

    /// Takes the divergence out of all levels of each field with a pressure, and keeps their boundary values.
    pub fn project_levels(&mut self) -> Result<()> {
        self.solenoidals_mut().try_for_each(Solenoidal::project_levels)?;
        self.show_magnetic();
        Ok(())
    }

    fn show_magnetic(&mut self) {
        let fields = self.list.iter_mut().filter_map(|field| (&mut **field as &mut dyn Any).downcast_mut());
        fields.for_each(Induction::show);
    }

    /// Replaces the velocity's last pressure increment, for a checkpoint that came without it.
    pub fn set_increment(&mut self, increment: Vec<f64>) {
        self.velocity_mut().set_increment(increment);
    }

    /// `∫|∇·(uⁿ - uⁿ⁻¹)|`. It changes only a workspace.
    pub fn divergence_of_change(&mut self) -> f64 {
        self.velocity_mut().divergence_of_change()
    }

    /// Gives each scalar's energy its weight, for a simulation with this θ.
    pub fn weigh_scalars(&mut self, theta: f64) {
        let speed = self.scales.weighing_speed(theta);
        self.scalars_mut().for_each(|scalar| scalar.set_speed(speed));
    }

    fn velocity_mut(&mut self) -> &mut Solenoidal {
        self.solenoidals_mut().next().expect("the velocity comes first")
    }

    pub(super) fn solenoidals_mut(&mut self) -> impl Iterator<Item = &mut Solenoidal> {
        self.list.iter_mut().filter_map(|field| field.solenoidal_mut())
    }
}
