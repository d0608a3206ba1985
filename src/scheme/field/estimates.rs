//! What the data promise of each field's size, before any step.
//!
//! The default of θ, the weight of each scalar's energy and the automatic step go by these. They need only be right to
//! an order of magnitude, but must depend on the data alone, and not on the zero of a scalar's scale.

use super::{Drive, Effect, Field, Fields, Solenoidal, Transported};
use crate::kernel::dot;
use crate::problem::Source;
use crate::space::Space;
use crate::{Result, Settings};

/// The share of a scalar's spread over which a source's slope is taken.
const NUDGE: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct Estimates {
    /// The highest speed of the flow or of an Alfvén wave.
    pub speed: f64,
    /// The strength of the magnetic field.
    pub field: f64,
    /// How much the scalars can change the force.
    pub buoyancy: f64,
    /// The force per mass that surface tension and unequal weights can exert.
    pub capillarity: f64,
    /// With a phase field, about the longest step at which surface tension is stable.
    pub capillary_step: Option<f64>,
    /// The fastest rate at which a force or a source that reads the scalars acts.
    pub rate: f64,
    /// A value of each scalar. It is off the middle of their range, where many a force vanishes.
    pub typical: Vec<f64>,
}

/// The speed that a force drives in a channel of this width, until inertia limits it.
pub(crate) fn driven_speed(force: f64, width: f64, viscosity: f64) -> f64 {
    (force * width * width / (8.0 * viscosity)).min(10.0 * (force * width).sqrt())
}

/// The same for a force that turns the fluid over, and so acts on it only for one width.
pub(crate) fn falling_speed(force: f64, width: f64, viscosity: f64) -> f64 {
    driven_speed(force, width, viscosity).min((force * width).sqrt())
}

fn largest_length(space: &Space, vector: &[f64]) -> f64 {
    let lengths = (0..space.nodes()).map(|node| space.vector_at(vector, node)).map(|x| dot(&x, &x).sqrt());
    space.largest(lengths)
}

impl Solenoidal {
    /// The largest length that the state, the boundary data or the source gives it. The source counts only if values of
    /// the scalars are given.
    fn reach(&self, width: f64, scalars: Option<&[f64]>, is_automatic: bool) -> f64 {
        let (field, space) = (&self.field, self.field.space());
        let of_drive = |drive: &Drive| match drive.effect {
            Effect::Source if scalars.is_none() => 0.0,
            Effect::Source | Effect::Pressure => {
                driven_speed(drive.size(space, is_automatic), width, field.definition.diffusivity.1)
            }
            _ => drive.size(space, is_automatic),
        };
        // The middle of a laminar channel moves half as fast again as the mean.
        let held = self.forcing.bulk.as_ref().map_or(0.0, |bulk| 1.5 * bulk.speed());
        let drives = self.drives(scalars.unwrap_or_default());
        drives.iter().map(of_drive).fold(largest_length(space, &field.levels[0].0).max(held), f64::max)
    }
}

impl Fields {
    /// The highest speed that the data promise. Only the initial state gives the right one.
    pub fn highest_speed(&self, settings: &Settings) -> f64 {
        match self.others().next() {
            Some(_) => self.estimates.speed,
            None => self.fluid.velocity.reach(self.space().width(), Some(&[]), settings.control.is_some()),
        }
    }

    /// The same, with what a state that did not come from the data promises.
    pub fn highest_speed_of_state(&self, settings: &Settings) -> f64 {
        let (space, viscosity) = (self.space(), self.fluid.velocity.field.definition.diffusivity.1);
        let pushed = falling_speed(self.buoyancy(settings.control.is_some()), space.width(), viscosity);
        let lengths = self.solenoidals().map(|own| largest_length(space, &own.field.levels[0].0));
        lengths.fold(self.highest_speed(settings).max(pushed), f64::max)
    }

    fn buoyancy(&self, is_automatic: bool) -> f64 {
        // An empty sum is -0, which would make the time of the couplings negative.
        (0..self.readable().count())
            .fold(0.0, |sum, k| sum + self.sensitivity(&self.fluid.velocity.field, k, is_automatic))
    }

    /// Makes the estimates, and gives each scalar its scale.
    pub(super) fn estimate(&mut self, settings: &Settings) -> Result<()> {
        let (width, is_automatic) = (self.space().width(), settings.control.is_some());
        let viscosity = self.fluid.velocity.field.definition.diffusivity.1;
        let waits = [self.balances_force(), self.magnetic().is_some_and(|own| own.field.is_coupled())];
        let reach =
            |(own, waits): (&Solenoidal, bool)| own.reach(width, (!waits).then_some(&[]), is_automatic);
        let given = self.solenoidals().zip(waits).map(reach).fold(0.0, f64::max);

        (0..self.scalars.len()).for_each(|k| self.estimate_spread(k, width, given, is_automatic));

        let (typical, count) = (self.typical_values(), self.readable().count());
        let buoyancy = self.buoyancy(is_automatic);
        let field = self.magnetic().map_or(0.0, |own| own.reach(width, Some(&typical), is_automatic));
        let pushed = falling_speed(buoyancy, width, viscosity).max(driven_speed(
            self.unbalanced_force()?,
            width,
            viscosity,
        ));
        // Only a loop can be unstable: a scalar that acts on itself, or two that act on each other.
        let of_scalar = |i: usize| Vec::from_iter((0..count).map(|k| self.reaction_rate(i, k, is_automatic)));
        let rates = Vec::from_iter((0..count).map(of_scalar));
        let loops = (0..count).flat_map(|i| (0..=i).map(move |k| (i, k)));
        let rate = loops.map(|(i, k)| (rates[i][k] * rates[k][i]).sqrt()).fold(pushed / width, f64::max);
        let capillarity = self.capillarity(&typical, is_automatic);
        let speed = given.max(field).max(pushed).max(falling_speed(capillarity, width, viscosity));
        let capillary_step = self.phase.as_ref().map(|phase| phase.coupling_step());
        self.estimates = Estimates { speed, field, buoyancy, capillarity, capillary_step, rate, typical };
        self.weigh_scalars(settings.theta);
        Ok(())
    }

    /// Where the data move nothing, the flow may still be started from an array. θ then tells its speed.
    pub fn weigh_scalars(&mut self, theta: f64) {
        let speed = self.estimates.speed;
        let speed = if speed > 0.0 { speed } else { (theta / (50.0 * self.space().volume)).sqrt() };
        self.scalars.iter_mut().for_each(|scalar| scalar.speed = speed);
    }

    /// A source or a flux feeds a scalar until diffusion, a flow of this speed or its own reaction takes it away.
    fn estimate_spread(&mut self, place: usize, width: f64, speed: f64, is_automatic: bool) {
        let scalar = &self.scalars[place];
        let (diffusivity, drives) =
            (scalar.field.definition.diffusivity.1, scalar.drives(&self.typical_values()));
        let feeding = drives.iter().filter(|drive| matches!(drive.effect, Effect::Source | Effect::Flux));
        let sizes =
            Vec::from_iter(feeding.map(|drive| (drive.effect, drive.size(self.space(), is_automatic))));
        let fed = |time: f64| {
            let parts =
                sizes.iter().filter_map(|(effect, size)| Some(size * effect.gain(time, diffusivity)?));
            parts.fold(0.0, f64::max)
        };
        let time = (width * width / (8.0 * diffusivity)).min(width / speed);
        self.scalars[place].promise(fed(time));
        let reaction = self.reaction_rate(place, place, is_automatic);
        self.scalars[place].promise(fed(time.min(reaction.recip())));
    }

    /// How fast one scalar's source moves it through its spread, as another goes through its own.
    fn reaction_rate(&self, place: usize, other: usize, is_automatic: bool) -> f64 {
        let [_, spread] = self.extent(place);
        let field = self.readable().nth(place).filter(|_| spread > 0.0);
        field.map_or(0.0, |field| self.sensitivity(field, other, is_automatic) / spread)
    }

    /// Half the range of the data of the readable field at this place, and its spread.
    fn extent(&self, place: usize) -> [f64; 2] {
        self.scalars.get(place).map_or([1.0, 2.0], |scalar| [scalar.half_range, scalar.spread()])
    }

    /// That of a drop whose radius is a quarter of the domain's width.
    fn capillarity(&self, typical: &[f64], is_automatic: bool) -> f64 {
        let (Some(phase), space) = (&self.phase, self.space()) else { return 0.0 };
        let force = self.fluid.velocity.drives(typical).pop().filter(|drive| drive.effect == Effect::Source);
        let weight =
            force.map_or(0.0, |force| force.size(space, is_automatic)) * phase.fluids.contrasts()[0].abs();
        weight + 4.0 * phase.material.tension / (self.density() * space.width().powi(2))
    }

    fn typical_values(&self) -> Vec<f64> {
        let offsets =
            (0..).map(|place| self.extent(place)).map(|[half, spread]| (0.618 * half).max(NUDGE * spread));
        self.origins().into_iter().zip(offsets).map(|(origin, offset)| origin + offset).collect()
    }

    fn origins(&self) -> Vec<f64> {
        self.readable().map(|field| field.data.origin).collect()
    }

    /// How much a field's source changes as the scalar at this place goes through its spread.
    ///
    /// It is tried only within that scalar's range, or just above it, since it may mean nothing further out.
    fn sensitivity(&self, field: &Transported, place: usize, is_automatic: bool) -> f64 {
        let source = match &field.definition.given.source {
            Some((_, source @ Source::Coupled(function))) if function.reads(place) => source,
            _ => return 0.0,
        };
        let (space, origins) = (self.space(), self.origins());
        let [half, spread] = self.extent(place);
        let change = |offset: f64| {
            let mut values = origins.clone();
            values[place] += offset;
            let (data, nodes) =
                (source.frozen(&values).minus(&source.frozen(&origins)), (0..space.nodes()).collect());
            let size =
                Drive { name: String::new(), data, effect: Effect::Source, nodes }.size(space, is_automatic);
            size * spread / offset.abs()
        };
        let offsets = if half > NUDGE * spread { vec![-half, half] } else { vec![NUDGE * spread] };
        offsets.into_iter().filter(|&offset| offset != 0.0).map(change).fold(0.0, f64::max)
    }

    /// The most that no pressure balances of a force that is mostly balanced, with each scalar at its origin.
    fn unbalanced_force(&mut self) -> Result<f64> {
        let (origins, is_balanced, velocity) =
            (self.origins(), self.balances_force(), &mut self.fluid.velocity);
        let Some(force) = velocity.drives(&origins).pop().filter(|_| is_balanced) else {
            return Ok(0.0);
        };
        let mut largest = 0.0;
        for &time in force.times() {
            let finite = |x| force.data.at(x, time).map(|value| if value.is_finite() { value } else { 0.0 });
            let mut values = velocity.acting(velocity.operators.velocity(finite).0);
            let whole = largest_length(velocity.field.space(), &values);
            velocity.balance(&mut values)?;
            // What the solve leaves of a balanced force drives nothing.
            let left = largest_length(velocity.field.space(), &values);
            largest = if left > 1e-6 * whole { left.max(largest) } else { largest };
        }
        Ok(largest)
    }
}

impl Effect {
    /// What a source or a flux of size 1 makes of a field in this time.
    pub fn gain(self, time: f64, diffusivity: f64) -> Option<f64> {
        match self {
            Self::Source | Self::Pressure => Some(time),
            Self::Flux => Some((time / diffusivity).sqrt()),
            Self::Value | Self::Coefficient => None,
        }
    }
}
