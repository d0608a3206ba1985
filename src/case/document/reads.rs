//! What a formula may read, by where it stands.

use super::{Node, Value};
use crate::formula::{Component, Formula, Quantity};

/// What a formula may depend on. Each variant also allows all that the earlier ones do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reads {
    Constants,
    Time,
    Variables,
    Scalars,
    /// The velocity, the first derivatives and the spacing.
    Flow,
    /// The pressure, the magnetic field and higher derivatives.
    Outputs,
    Normal,
}

impl Reads {
    /// The least that allows a formula.
    pub(super) fn of(formula: &Formula) -> Self {
        match (formula.reads_scalars(), formula.varies_in_space(), formula.is_steady()) {
            _ if formula.reads_flow() => {
                formula.quantities().into_iter().map(Self::of_quantity).fold(Self::Flow, Ord::max)
            }
            (true, ..) => Self::Scalars,
            (_, true, _) => Self::Variables,
            (.., false) => Self::Time,
            _ => Self::Constants,
        }
    }

    pub(super) fn of_quantity(quantity: Quantity) -> Self {
        match quantity {
            Quantity::Normal(_) => Self::Normal,
            Quantity::Field(Component::Pressure | Component::Magnetic(_), _) => Self::Outputs,
            _ if quantity.order() > 1 => Self::Outputs,
            _ => Self::Flow,
        }
    }

    pub(super) fn allows(self, variable: &str) -> bool {
        self >= if variable == "t" { Self::Time } else { Self::Variables }
    }

    /// From [`Self::Scalars`] on, what this adds and where that may be read, for a message.
    pub(super) fn describe(self) -> [&'static str; 2] {
        match self {
            Self::Normal => ["the normal", "an integral over a boundary"],
            Self::Outputs => {
                ["the pressure, the magnetic field or a second derivative", "the formulas of [output]"]
            }
            Self::Flow => ["the flow", "forces, sources, the viscosity, a scalar's diffusivity and outputs"],
            _ => ["a scalar", "forces, sources, fluxes, the viscosity, a scalar's diffusivity and outputs"],
        }
    }
}

/// Whether the formulas of these values show that they mean the flow by its names.
///
/// Case format 1 finds a constant `U` under the name `u` too. A case that has a name of the flow which is no constant's
/// or scalar's, or that has both spellings in one formula, does not rely on that.
pub(super) fn mean_the_flow(node: &Node, defined: &dyn Fn(&str) -> Option<String>) -> bool {
    match &node.value {
        Value::List(items) => items.iter().any(|item| mean_the_flow(item, defined)),
        Value::Table(entries) => entries.iter().any(|(_, item)| mean_the_flow(item, defined)),
        Value::Text(source) => {
            let words = || source.split(|c: char| !(c.is_alphanumeric() || c == '_'));
            let is_meant =
                |word: &str| defined(word).is_none_or(|own| own != word && words().any(|other| other == own));
            let is_derivative = |word: &str| ["ddx", "ddy", "ddz"].contains(&word);
            words().any(|word| (Quantity::named(word).is_some() || is_derivative(word)) && is_meant(word))
        }
        _ => false,
    }
}
