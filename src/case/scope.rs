//! The constants of a case, and the numbers and formulas that use them.

use super::document::{Node, Origin, Value};
use super::formula::{Fault, Formula, VARIABLES};
use crate::scheme::{Data, VectorData};
use crate::suggest::suggest;
use crate::{Result, text};
use std::sync::Arc;

/// The names that formulas may use.
pub(super) struct Scope {
    /// A constant has no value until those that it uses have theirs.
    constants: Vec<(String, Option<f64>)>,
}

/// The formulas of a scalar or vector field, with the place where they were written.
#[derive(Clone)]
pub(super) struct Formulas {
    pub origin: Origin,
    pub components: Vec<Formula>,
}

impl Formulas {
    pub fn is_steady(&self) -> bool {
        self.components.iter().all(Formula::is_steady)
    }

    pub fn vector(&self) -> VectorData {
        let (components, bounded) = (self.components.clone(), self.components.clone());
        let mut data = Data::new(self.is_steady(), move |x, t| {
            [0, 1, 2].map(|c| components.get(c).map_or(0.0, |formula| formula.at(x, t)))
        });
        data.bounds = Some(Arc::new(move |c, x, times| bounded[c].range(x, times)));
        data
    }

    pub fn scalar(&self) -> Data<f64> {
        let formula = self.components[0].clone();
        Data::new(self.is_steady(), move |x, t| formula.at(x, t))
    }
}

impl Scope {
    /// Evaluates the constants and the viscosity `nu`, in whatever order they depend on each other.
    ///
    /// `fluid` gives the viscosity, or the Reynolds number if `is_reynolds`.
    pub fn new(constants: &[(String, Node)], fluid: &Node, is_reynolds: bool) -> Result<Self> {
        for (name, node) in constants {
            if VARIABLES.iter().chain(&["pi", "nu"]).any(|reserved| reserved == name) {
                return Err(node
                    .origin
                    .error(format!("`{name}` has a meaning already; choose another name")));
            }
            if name.starts_with(|c: char| c.is_numeric())
                || name.is_empty()
                || !name.chars().all(|c| c.is_alphanumeric() || c == '_')
            {
                return Err(node.origin.error(
                    "a constant's name is made of letters, digits and `_`, and starts with a letter",
                ));
            }
        }
        let nodes: Vec<&Node> = [fluid].into_iter().chain(constants.iter().map(|(_, node)| node)).collect();
        let names = ["nu"].into_iter().chain(constants.iter().map(|(name, _)| name.as_str()));
        let mut scope = Self {
            constants: names
                .map(|name| (name.to_owned(), None))
                .chain([("pi".into(), Some(std::f64::consts::PI))])
                .collect(),
        };
        let mut waiting: Vec<usize> = (0..nodes.len()).collect();
        while let Some(&first) = waiting.first() {
            let before = waiting.len();
            for k in std::mem::take(&mut waiting) {
                if matches!(scope.parse(nodes[k], false), Err(Fault::UnknownName(name)) if scope.find(&name).is_some())
                {
                    waiting.push(k);
                    continue;
                }
                let value = if k == 0 { scope.positive(fluid)? } else { scope.number(nodes[k])? };
                scope.constants[k].1 = Some(if k == 0 && is_reynolds { value.recip() } else { value });
            }
            if waiting.len() == before {
                let names: Vec<_> = waiting.iter().map(|&k| format!("`{}`", scope.constants[k].0)).collect();
                return Err(nodes[first].origin.error(format!(
                    "the definition of {} goes round in a circle (the viscosity cannot use `nu`)",
                    names.join(", ")
                )));
            }
        }
        Ok(scope)
    }

    pub fn viscosity(&self) -> f64 {
        self.constants[0].1.unwrap_or(f64::NAN)
    }

    /// The constant with this name, or failing that with this name in another letter case.
    fn find(&self, name: &str) -> Option<&Option<f64>> {
        let exact = self.constants.iter().find(|(known, _)| known == name);
        let alike = || {
            self.constants
                .iter()
                .find(|(known, _)| text::same_name(known, name) && !VARIABLES.contains(&name))
        };
        exact.or_else(alike).map(|(_, value)| value)
    }

    fn parse(&self, node: &Node, is_field: bool) -> std::result::Result<Formula, Fault> {
        let variable = |name: &str| {
            VARIABLES.iter().position(|known| is_field && text::same_name(known, name)).map(Formula::Variable)
        };
        match &node.value {
            Value::Number(value) => Ok(Formula::Number(*value)),
            Value::Text(source) => Formula::parse(source, &|name| {
                self.find(name).map_or_else(|| variable(name), |value| value.map(Formula::Number))
            }),
            _ => Err(Fault::Other("expected a number, or a formula in quotes".into())),
        }
    }

    fn formula(&self, node: &Node, is_field: bool) -> Result<Formula> {
        self.parse(node, is_field).map_err(|fault| match fault {
            Fault::Other(message) => node.origin.error(message),
            Fault::UnknownName(name) if VARIABLES.contains(&name.as_str()) => {
                node.origin.error(format!("this is one number, so it cannot depend on `{name}`"))
            }
            Fault::UnknownName(name) => {
                let variables = VARIABLES.into_iter().filter(|_| is_field);
                let valid: Vec<&str> =
                    variables.chain(self.constants.iter().map(|(known, _)| known.as_str())).collect();
                node.origin.error(format!("unknown name `{name}`; {}", suggest(&name, &valid)))
            }
        })
    }

    /// A number that `accepts` takes. `range` says in words which those are.
    pub fn within(&self, node: &Node, range: &str, accepts: impl Fn(f64) -> bool) -> Result<f64> {
        let value = match &node.value {
            Value::Text(source) if text::same_name(source, "inf") => f64::INFINITY,
            _ => self.formula(node, false)?.at([0.0; 3], 0.0),
        };
        if accepts(value) {
            Ok(value)
        } else {
            Err(node.origin.error(format!("must be {range}, but it is {}", text::number(value))))
        }
    }

    pub fn number(&self, node: &Node) -> Result<f64> {
        self.within(node, "finite", f64::is_finite)
    }

    pub fn positive(&self, node: &Node) -> Result<f64> {
        self.within(node, "positive and finite", |value| {
            value > 0.0 && value.is_finite() && value.recip().is_finite()
        })
    }

    pub fn whole(&self, node: &Node, least: usize, most: usize) -> Result<usize> {
        let accepts = |value: f64| {
            (value - value.round()).abs() < 1e-9 && (least as f64..=most as f64).contains(&value.round())
        };
        Ok(self.within(node, &format!("a whole number from {least} to {most}"), accepts)?.round() as usize)
    }

    pub fn numbers(&self, node: &Node, dim: usize) -> Result<Vec<f64>> {
        node.components(dim)?.iter().map(|item| self.number(item)).collect()
    }

    pub fn scalar_field(&self, node: &Node) -> Result<Formulas> {
        Ok(Formulas { origin: node.origin.clone(), components: vec![self.formula(node, true)?] })
    }

    pub fn vector_field(&self, node: &Node, dim: usize) -> Result<Formulas> {
        let components =
            node.components(dim)?.iter().map(|item| self.formula(item, true)).collect::<Result<_>>()?;
        Ok(Formulas { origin: node.origin.clone(), components })
    }
}
