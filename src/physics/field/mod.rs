//! The interface that every equation implements, and the parts that equations are built from.
//!
//! An [`Unknown`] holds the levels and the data of one field. [`Diffusion`] solves for its prediction, and [`Solenoidal`]
//! adds a pressure to the two.

mod diffusion;
mod error_scale;
mod extrapolated_guess;
mod nodal_data;
mod property;
mod record;
mod solenoidal;
mod stable_step;
mod unknown;

pub(super) use diffusion::{Diffusion, RightSide};
pub(super) use error_scale::ErrorScale;
pub(crate) use error_scale::{Push, ROUND_OFF};
pub(super) use nodal_data::{Given, fill_nodes};
pub(crate) use nodal_data::{fill_finite, interpolate};
pub(crate) use property::Property;
pub(crate) use record::{Label, Named, Record, Records};
pub(super) use solenoidal::{PressureDefinition, Projector};
pub(crate) use solenoidal::{Solenoidal, net_fluxes};
pub(super) use stable_step::Stability;
pub(crate) use stable_step::diffusive_limit;
pub(crate) use unknown::Unknown;
pub(super) use unknown::{Buffers, Definition};

use super::Scales;
use crate::Result;
use crate::formula::{Component, NodalScalar, Quantity};
use crate::operator::{AdvectingField, PropertyModel};
use crate::problem::{FlowState, Input, Settings};
use crate::scheme::Quadratic;
use crate::time::{Attempt, FieldError};
use std::any::Any;

/// One equation, with its unknown. A method that takes an optional attempt is about that step's extrapolation, or
/// without one about the newest level.
pub(crate) trait Field: Any + Send + Sync {
    fn unknown(&self) -> &Unknown;
    fn unknown_mut(&mut self) -> &mut Unknown;

    /// The unknown with its pressure, if it is kept free of divergence.
    fn solenoidal(&self) -> Option<&Solenoidal> {
        None
    }

    fn solenoidal_mut(&mut self) -> Option<&mut Solenoidal> {
        None
    }

    /// The field's viscosity or diffusivity, if that is a function.
    fn property(&self) -> Option<&Property> {
        None
    }

    /// Before any step, takes on the reference value of that function, and the first scales.
    fn adapt(&mut self, _reference: Option<f64>, _scales: &Scales, _settings: &Settings) -> Result<()> {
        Ok(())
    }

    /// Evaluates what the field's implicit operator reads of the fields.
    fn update_operator(&mut self, _time: f64, _attempt: Option<&Attempt>, _others: Others) -> Result<()> {
        Ok(())
    }

    // The stages of a step. Every field goes through one before any goes through the next.

    /// Brings the data to the new time, and makes `x*`.
    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()>;

    /// Makes what the convection needs of this field, and depends on the others' extrapolations.
    fn prepare(&mut self, _attempt: &Attempt, _others: Others) -> Result<()> {
        Ok(())
    }

    /// Solves for `x₁` and `x₂`, and returns the field's part of the work `W`. `explicit` comes as the weak form of its
    /// convection, to which it adds its other explicit terms. The velocity predicts last.
    fn predict(&mut self, attempt: &Attempt, explicit: &mut [f64], others: Others) -> Result<Quadratic>;

    /// Makes the new level for this multiplier, and leaves the old ones as they are.
    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()>;

    /// After the correction, the rate at which `x̂` loses its energy, or with a `stride` above 1 a lower bound on that.
    fn dissipation(&self, stride: usize) -> f64;

    /// Takes the new level in. This cannot fail.
    fn commit(&mut self, attempt: &Attempt);

    /// Forgets what the solvers have kept of a step that failed.
    fn abandon(&mut self);

    // The field's energy.

    /// The factor of `½‖x‖²` in the total energy, and so of its work in `W`.
    fn weight(&self) -> f64 {
        1.0
    }

    /// Any energy of the newest level that is no such square.
    fn free_energy(&self) -> f64 {
        0.0
    }

    // What other equations read of the field.

    /// How far the field ranges, if it is a scalar that forces and sources may read.
    fn extent(&self) -> Option<Extent> {
        None
    }

    /// Puts in what the momentum equation's terms read of the field, beside its value as a scalar.
    fn expose<'a>(&'a self, _attempt: Option<&Attempt>, _state: &mut FlowState<'a>) {}

    /// The density and the viscosity that the field gives the fluid.
    fn properties(&self, _attempt: Option<&Attempt>) -> Option<Box<dyn PropertyModel + '_>> {
        None
    }

    /// Whether a part of the physical pressure is made from the field.
    fn enters_pressure(&self) -> bool {
        false
    }

    // What the adaptive step and the steady test ask.

    /// The field's boundary data and source. A source that reads the scalars has them held at these values.
    fn inputs(&self, scalars: &[f64]) -> Vec<Input> {
        self.unknown().inputs(scalars)
    }

    /// After the correction, the step up to which the equation's explicit terms are known to be stable, but for its source.
    fn stable_step(&self, stability: &Stability) -> f64 {
        stability.of_wave(stability.flow, self.least_diffusivity())
    }

    /// The least diffusivity anywhere, in the latest step.
    fn least_diffusivity(&self) -> f64 {
        self.unknown().diffusivity()
    }

    /// After the correction, how the equation's coupling to the flow can push that flow.
    fn push(&self, _scales: &Scales) -> Push {
        Push::default()
    }

    /// Corrects the measure of the field's own errors and of the velocity's, for what the coupling of the two makes of them.
    fn couple_errors(&self, _own: &mut FieldError, _flow: &mut FieldError, _scales: &Scales) {}

    /// The size that the field's rate of change is set against in the steady test, or 0 to take that rate as it is.
    fn reference_size(&self, _scales: &Scales) -> f64 {
        0.0
    }

    // Outputs and checkpoints.

    /// What field files, probes and arrays show of the newest level.
    fn outputs(&self) -> Vec<Named<'_>> {
        vec![self.unknown().output()]
    }

    /// The equation's parameters by name. A restart notes those that have changed.
    fn parameters(&self) -> Vec<(String, f64)> {
        let diffusivity =
            (self.unknown().definition().diffusivity_name.clone(), self.unknown().diffusivity());
        self.property().is_none().then_some(diffusivity).into_iter().collect()
    }

    /// All that the next step depends on.
    fn records(&self) -> Vec<Record<'_>>;

    /// Takes the field's records out of a stored set. Without its levels it keeps the newest, and whatever else is missing
    /// starts from nothing.
    fn restore(&mut self, stored: &mut Records);

    /// Goes to the initial data.
    fn rewind(&mut self) -> Result<()>;
}

/// How far a scalar ranges.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// Half the range of the scalar's boundary and ambient values, and of the state that it started from.
    pub half_range: f64,
    /// The width of the range that the scalar is taken to fill, with what its source and fluxes add.
    pub spread: f64,
}

/// The fields of a simulation but one, whose list starts with the velocity.
#[derive(Clone, Copy)]
pub(crate) struct Others<'a> {
    before: &'a [Box<dyn Field>],
    after: &'a [Box<dyn Field>],
}

impl<'a> Others<'a> {
    /// The field at this place, and the others.
    pub(super) fn split(fields: &'a [Box<dyn Field>], place: usize) -> (&'a dyn Field, Self) {
        (&*fields[place], Self { before: &fields[..place], after: &fields[place + 1..] })
    }

    pub(super) fn split_mut(fields: &'a mut [Box<dyn Field>], place: usize) -> (&'a mut dyn Field, Self) {
        let (before, rest) = fields.split_at_mut(place);
        let (field, after) = rest.split_first_mut().expect("the place is in the list");
        (&mut **field, Self { before, after })
    }

    pub(super) fn iter(self) -> impl Iterator<Item = &'a dyn Field> {
        self.before.iter().chain(self.after).map(|field| &**field)
    }

    /// The velocity.
    pub(super) fn velocity(self) -> &'a Unknown {
        self.before[0].unknown()
    }

    /// All scalars in the flow's order, if the field that is left out is this one.
    pub(super) fn scalars_with(self, own: &'a Unknown) -> Vec<&'a Unknown> {
        let [before, after] =
            [self.before, self.after].map(|part| readable(part.iter().map(|field| &**field)));
        before.chain([own]).chain(after).collect()
    }

    /// The extrapolated velocity `w`, which carries every other field.
    pub(super) fn flow(self, attempt: &Attempt) -> AdvectingField<'a> {
        let velocity = self.before.first().and_then(|first| first.solenoidal());
        velocity.expect("the velocity is the first field").advecting(Some(attempt))
    }
}

/// The scalars among some fields, as forces and sources read them.
pub(super) fn readable<'a>(fields: impl Iterator<Item = &'a dyn Field>) -> impl Iterator<Item = &'a Unknown> {
    fields.filter(|field| field.extent().is_some()).map(Field::unknown)
}

/// The values of those scalars.
pub(super) fn scalar_values<'a>(
    fields: impl Iterator<Item = &'a dyn Field>,
    attempt: Option<&Attempt>,
) -> Vec<NodalScalar<'a>> {
    readable(fields).map(|scalar| scalar.as_scalar(attempt)).collect()
}

/// The values of those quantities that have a name, as the end of a message. `names` are the scalars'.
pub(super) fn describe_values(
    quantities: &[Quantity],
    names: &[&str],
    value: impl Fn(Quantity) -> f64,
) -> String {
    let describe = |&quantity: &Quantity| {
        let name = match quantity {
            Quantity::Field(Component::Scalar(k), [0, 0, 0]) => names[k as usize],
            _ => Quantity::NAMED.iter().find(|(_, own)| *own == quantity)?.0,
        };
        Some(format!("{name} = {}", crate::text::number(value(quantity))))
    };
    let values = Vec::from_iter(quantities.iter().filter_map(describe));
    if values.is_empty() { String::new() } else { format!(", where {}", values.join(", ")) }
}
