//! A read-only view of a simulation's state, which diagnostics and output are functions of.

use crate::operator::Operators;
use crate::physics::{Fields, Named, ScalarField, Scales, Unknown};
use crate::problem::Settings;
use crate::space::Space;
use crate::suggest::suggest;
use crate::time::{Integrator, Timeline};
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub fields: &'a Fields,
    pub integrator: &'a Integrator,
    pub history: FlowHistory,
}

/// What has been seen of the flow over the steps so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct FlowHistory {
    /// The highest rms speed that a step has reached.
    pub peak_speed: f64,
    /// When the mesh was first found too coarse for the flow, since the scheme started up. A restart looks anew.
    pub unresolved_since: Option<f64>,
}

impl<'a> View<'a> {
    pub fn space(self) -> &'a Space {
        self.fields.space()
    }

    /// The velocity's operators.
    pub fn operators(self) -> &'a Operators {
        self.fields.velocity().operators()
    }

    pub fn velocity(self) -> &'a Unknown {
        self.fields.velocity().unknown()
    }

    pub fn scales(self) -> &'a Scales {
        self.fields.scales()
    }

    pub fn timeline(self) -> &'a Timeline {
        self.integrator.timeline()
    }

    pub fn settings(self) -> &'a Settings {
        self.integrator.settings()
    }

    pub fn time(self) -> f64 {
        self.timeline().time()
    }

    /// The time reached, or the time of the first step if this is later. The data need not be defined at time 0.
    pub fn data_time(self) -> f64 {
        self.time().max(self.settings().first_time())
    }

    /// The output field of this name.
    pub fn named(self, name: &str) -> Result<Named<'a>> {
        let mut outputs = self.fields.outputs();
        let names: Vec<&str> = outputs.iter().map(|field| &field.label.name[..]).collect();
        match names.iter().position(|&known| known == name) {
            Some(found) => Ok(outputs.swap_remove(found)),
            None => Err(Error::Input(format!("unknown field `{name}`; {}", suggest(name, &names)))),
        }
    }

    /// The scalar of this name.
    pub fn scalar(self, name: &str) -> Result<&'a ScalarField> {
        self.fields.scalars().find(|scalar| scalar.name() == name).ok_or_else(|| {
            let names = Vec::from_iter(self.fields.scalars().map(ScalarField::name));
            let hint = if names.is_empty() { "the flow has none".into() } else { suggest(name, &names) };
            Error::Input(format!("unknown scalar `{name}`; {hint}"))
        })
    }
}
