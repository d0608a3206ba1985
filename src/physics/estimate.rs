//! Estimates the [`Scales`] of a flow from its data.

use super::field::{Extent, Field, Unknown, readable};
use super::typical::{inputs_in, typical_flow};
use super::{Fields, Scales};
use crate::Result;
use crate::problem::{Flow, Input, InputKind, NodeSet, Phase, Source};
use crate::space::Space;

/// The share of a scalar's spread over which a source is differenced, where the scalar's data have no range.
const PERTURBATION: f64 = 1e-3;

/// The longest first step of an adaptive run: a small share of the time in which diffusion acts across the domain, and
/// of the times in which an interface takes on its profile and oscillates.
pub(crate) fn longest_first_step(space: &Space, flow: &Flow, diffusivity: f64) -> f64 {
    let of_interface = flow.phase.as_ref().map_or(f64::INFINITY, |Phase { material, .. }| {
        let oscillation = (flow.fluids().mean_density() * material.width.powi(3) / material.tension).sqrt();
        0.01 * oscillation.min(material.rate().recip())
    });
    (1e-4 * space.width().powi(2) / diffusivity).min(of_interface).clamp(1e-150, 1e150)
}

/// The highest speed that the data can drive. It is right only while the fields hold their initial data.
pub(crate) fn data_speed(fields: &Fields) -> f64 {
    match fields.others().next() {
        Some(_) => fields.scales.speed,
        None => Estimator::of(fields).speed(Some(&[])).max(fields.scales.speed),
    }
}

/// [`data_speed`], with what a state that did not come from the data can drive.
pub(crate) fn state_speed(fields: &Fields) -> f64 {
    let buoyancy = Estimator::of(fields).buoyancy();
    let lengths = fields.solenoidals().map(|field| fields.space().largest_length(field.unknown().values()));
    lengths.fold(data_speed(fields).max(fields.scales.free_fall_speed(buoyancy)), f64::max)
}

/// The largest speed that the data give outright, and the largest force per mass on a fluid at rest.
pub(super) fn driving_sizes(fields: &Fields) -> [f64; 2] {
    let (estimator, inputs) = (Estimator::of(fields), fields.momentum().inputs(&typical_scalars(fields)));
    let size = |is_force: bool| {
        let chosen = inputs
            .iter()
            .filter(|input| matches!(input.kind, InputKind::Source | InputKind::Pressure) == is_force);
        chosen.map(|input| estimator.size_of(input)).fold(0.0, f64::max)
    };
    [size(false).max(fields.space().largest_length(fields.velocity().unknown().values())), size(true)]
}

pub(super) fn typical_scalars(fields: &Fields) -> Vec<f64> {
    Estimator::of(fields).typical_scalars()
}

/// Fills in the scales of a flow that carries other fields, and gives each scalar its spread.
pub(super) fn estimate_scales(fields: &mut Fields) -> Result<()> {
    let given = Estimator::of(fields).given_speed();
    for place in 0..fields.scalars().count() {
        // A source or a flux feeds a scalar until diffusion, the flow or its own reaction takes it away. That reaction
        // is measured over the spread which the other two leave.
        let (fed, time) = Estimator::of(fields).feeding(place, given);
        set_fed_spread(fields, place, fed(time));
        let reaction = Estimator::of(fields).reaction_rate(place, place);
        set_fed_spread(fields, place, fed(time.min(reaction.recip())));
    }
    fields.scales.typical_scalars = Estimator::of(fields).typical_scalars();
    fields.scales.capillary_step = fields.phase().map(|phase| phase.capillary_step());
    let unbalanced = unbalanced_force(fields, None, &mut Vec::new())?;
    fields.scales = Estimator::of(fields).scales(given, unbalanced);
    fields.watch_growing_data();
    Ok(())
}

/// The highest speed in the boundary data at one time.
pub(super) fn boundary_speed(fields: &Fields, time: f64) -> f64 {
    let estimator = Estimator { fields, time: Some(time) };
    let solenoidals = fields.iter().filter(|field| field.solenoidal().is_some());
    solenoidals.map(|field| estimator.size(field, None)).fold(0.0, f64::max)
}

/// The scales that the data of one time give, with the scalars' present spreads and this [`unbalanced_force`].
pub(super) fn scales_at(fields: &Fields, time: f64, unbalanced: f64) -> Scales {
    let estimator = Estimator { fields, time: Some(time) };
    estimator.scales(estimator.given_speed(), unbalanced)
}

fn set_fed_spread(fields: &mut Fields, place: usize, spread: f64) {
    fields.scalars_mut().nth(place).expect("the place is a scalar's").set_fed_spread(spread);
}

fn origins(fields: &Fields) -> Vec<f64> {
    readable(fields.iter()).map(Unknown::origin).collect()
}

/// A force that is mostly balanced, with each scalar at its origin.
pub(super) fn balanced_force(fields: &Fields) -> Option<Input> {
    fields.velocity().unknown().source_input(&origins(fields)).filter(|_| fields.momentum().balances_force())
}

/// The most that no pressure balances of the [`balanced_force`]: at one time, or else at its sample times.
pub(super) fn unbalanced_force(
    fields: &mut Fields,
    time: Option<f64>,
    scratch: &mut Vec<f64>,
) -> Result<f64> {
    let Some(force) = balanced_force(fields) else { return Ok(0.0) };
    let mut largest = 0.0;
    for time in (Estimator { fields, time }).times(&force) {
        let finite = |x| force.data.at(x, time).map(|value| if value.is_finite() { value } else { 0.0 });
        let [whole, left] = fields.momentum_mut().0.unbalanced_part(finite, scratch)?;
        // What the solve leaves of a balanced force drives nothing.
        largest = if left > 1e-6 * whole { left.max(largest) } else { largest };
    }
    Ok(largest)
}

/// Samples the data of all fields. Its `place` arguments are indices among the scalars that sources may read.
#[derive(Clone, Copy)]
struct Estimator<'a> {
    fields: &'a Fields,
    /// The one time at which the data are looked at. Without it, their sample times and the initial state count.
    time: Option<f64>,
}

impl<'a> Estimator<'a> {
    fn of(fields: &'a Fields) -> Self {
        Self { fields, time: None }
    }

    fn times(self, input: &Input) -> Vec<f64> {
        self.time.map_or_else(|| input.sample_times(self.fields.space()), |time| vec![time])
    }

    fn size_of(self, input: &Input) -> f64 {
        input.size(self.fields.space(), &self.times(input))
    }

    /// The scales for this [`Self::given_speed`] and [`unbalanced_force`].
    fn scales(self, given: f64, unbalanced: f64) -> Scales {
        let (scales, buoyancy) = (&self.fields.scales, self.buoyancy());
        let magnetic =
            self.fields.induction().map_or(0.0, |field| self.size(field, Some(&scales.typical_scalars)));
        let capillarity = self.capillarity(&scales.typical_scalars);
        let pushed = scales.free_fall_speed(buoyancy).max(scales.driven_speed(unbalanced));
        Scales {
            speed: given.max(magnetic).max(pushed).max(scales.free_fall_speed(capillarity)),
            magnetic,
            buoyancy,
            capillarity,
            coupling_rate: (pushed / scales.length).max(self.fastest_reaction()),
            ..scales.clone()
        }
    }

    /// The largest length that a vector field has, or that its boundary data or its source give it. The source counts
    /// only if values of the scalars are given.
    fn size(self, field: &dyn Field, scalars: Option<&[f64]>) -> f64 {
        let (unknown, scales) = (field.unknown(), &self.fields.scales);
        let of_input = |input: &Input| match input.kind {
            InputKind::Source if scalars.is_none() => 0.0,
            InputKind::Source | InputKind::Pressure => {
                scales.driven_size(self.size_of(input), unknown.diffusivity())
            }
            // The middle of a laminar channel has 1.5 times its mean.
            InputKind::Mean => 1.5 * self.size_of(input),
            _ => self.size_of(input),
        };
        let inputs = field.inputs(scalars.unwrap_or_default());
        let initial =
            if self.time.is_none() { unknown.space().largest_length(field.outputs()[0].values) } else { 0.0 };
        inputs.iter().map(of_input).fold(initial, f64::max)
    }

    /// [`Self::size`] of the velocity.
    fn speed(self, scalars: Option<&[f64]>) -> f64 {
        self.size(self.fields.momentum(), scalars)
    }

    /// The highest speed of the flow or of an Alfvén wave, without the sources that depend on the scalars' spreads.
    fn given_speed(self) -> f64 {
        let plain = |depends: bool| (!depends).then_some(&[][..]);
        let alfven = self
            .fields
            .induction()
            .map_or(0.0, |field| self.size(field, plain(field.unknown().is_coupled())));
        self.speed(plain(self.fields.momentum().balances_force())).max(alfven)
    }

    /// What a scalar's source and fluxes make of it in a given time, and the time in which diffusion or a flow of this
    /// speed takes that away.
    fn feeding(self, place: usize, speed: f64) -> (impl Fn(f64) -> f64 + use<>, f64) {
        let (scalar, scales) =
            (self.fields.scalars().nth(place).expect("the place is a scalar's"), &self.fields.scales);
        let flow = typical_flow(self.fields.space(), scales, speed);
        let (diffusivity, inputs) =
            (scalar.unknown().diffusivity(), inputs_in(scalar, &self.typical_scalars(), flow));
        let feeding = inputs.iter().filter(|input| matches!(input.kind, InputKind::Source | InputKind::Flux));
        let sizes = Vec::from_iter(feeding.map(|input| (input.kind, self.size_of(input))));
        let fed = move |time: f64| {
            sizes
                .iter()
                .filter_map(|(kind, size)| Some(size * kind.gain(time, diffusivity)?))
                .fold(0.0, f64::max)
        };
        (fed, scales.diffusion_time(diffusivity).min(scales.length / speed))
    }

    fn extents(self) -> Vec<Extent> {
        self.fields.iter().filter_map(Field::extent).collect()
    }

    fn typical_scalars(self) -> Vec<f64> {
        let offsets = self
            .extents()
            .into_iter()
            .map(|extent| (0.618 * extent.half_range).max(PERTURBATION * extent.spread));
        origins(self.fields).into_iter().zip(offsets).map(|(origin, offset)| origin + offset).collect()
    }

    fn buoyancy(self) -> f64 {
        // An empty sum is -0, which would make the time of the couplings negative.
        (0..self.extents().len())
            .fold(0.0, |sum, k| sum + self.sensitivity(self.fields.velocity().unknown(), k))
    }

    /// The capillary force per mass on a drop of radius L/4, which is `4σ/(ρ̄L²)`, plus the body force times the Atwood
    /// number.
    fn capillarity(self, typical_scalars: &[f64]) -> f64 {
        let (Some(phase), scales) = (self.fields.phase(), &self.fields.scales) else { return 0.0 };
        let force = self.fields.velocity().unknown().source_input(typical_scalars);
        let weight =
            force.map_or(0.0, |force| self.size_of(&force)) * phase.fluids().density_contrast().abs();
        weight + 4.0 * phase.material().tension / (scales.density * scales.length.powi(2))
    }

    /// The fastest feedback loop among the sources: a scalar that acts on itself, or two that act on each other. Only a
    /// loop can be unstable.
    fn fastest_reaction(self) -> f64 {
        let count = self.extents().len();
        let rates =
            Vec::from_iter((0..count).map(|i| Vec::from_iter((0..count).map(|k| self.reaction_rate(i, k)))));
        let loops = (0..count).flat_map(|i| (0..=i).map(move |k| (i, k)));
        loops.map(|(i, k)| (rates[i][k] * rates[k][i]).sqrt()).fold(0.0, f64::max)
    }

    /// How fast one scalar's source moves it through its spread, as another goes through its own.
    fn reaction_rate(self, place: usize, other: usize) -> f64 {
        let spread = self.extents()[place].spread;
        let scalar = readable(self.fields.iter()).nth(place).filter(|_| spread > 0.0);
        scalar.map_or(0.0, |scalar| self.sensitivity(scalar, other) / spread)
    }

    /// How much a field's source changes as the scalar at this place goes through its spread.
    ///
    /// The source is tried only within that scalar's range, or just above it, since it may mean nothing further out.
    fn sensitivity(self, field: &Unknown, place: usize) -> f64 {
        let source = match field.source() {
            Some(source @ Source::Coupled(function)) if function.reads(place) => source,
            _ => return 0.0,
        };
        let (origins, Extent { half_range, spread }) = (origins(self.fields), self.extents()[place]);
        let change = |offset: f64| {
            let mut values = origins.clone();
            values[place] += offset;
            let (data, nodes) =
                (source.frozen(&values).minus(&source.frozen(&origins)), NodeSet::All(field.space().nodes()));
            self.size_of(&Input { name: String::new(), data, kind: InputKind::Source, nodes }) * spread
                / offset.abs()
        };
        let offsets = match half_range > PERTURBATION * spread {
            true => vec![-half_range, half_range],
            false => vec![PERTURBATION * spread],
        };
        offsets.into_iter().filter(|&offset| offset != 0.0).map(change).fold(0.0, f64::max)
    }
}
