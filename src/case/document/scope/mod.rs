//! The constants of a case, and the numbers and formulas that use them.

mod names;

use super::constants::Constants;
use super::reads::{Reads, mean_the_flow};
use super::{Formulas, Node, Origin, Value};
use crate::formula::{Calculus, DataTable, Formula, ParseError, VARIABLES, is_reserved};
use crate::monitors::TableSpan;
use crate::problem::Parameters;
use crate::suggest::suggest;
use crate::{Error, Point, Result, Scalar, text};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The names that formulas may use.
#[derive(Clone)]
pub(crate) struct Scope {
    constants: Constants,
    scalars: Vec<String>,
    tables: Vec<(String, Arc<DataTable>)>,
    /// The span of each table, if an argument outside it gets a warning.
    spans: Vec<Option<TableSpan>>,
    /// Whether `u` is the velocity even beside a constant `U`, and likewise for the other names of the flow.
    means_flow: bool,
    /// The dimension, once the mesh is known, and whether there is a magnetic field.
    dim: usize,
    has_magnetic: bool,
    /// The warnings on the formulas that have been read.
    warnings: Arc<Mutex<Vec<String>>>,
    /// Each constant that has been read, with the first key of one number that has read it, if any has.
    uses: Arc<Mutex<BTreeMap<usize, Option<Origin>>>>,
}

impl Scope {
    /// The names of the constants, which [`Self::evaluate`] gives their values. Two fluids of their own have no `nu`.
    pub fn new(constants: &[(String, Node)], has_viscosity: bool) -> Result<Self> {
        for (name, node) in constants {
            if VARIABLES.iter().chain(&["pi", "nu"]).any(|reserved| reserved == name) {
                return Err(node
                    .origin
                    .error(format!("`{name}` has a meaning already; choose another name")));
            }
            if !text::is_identifier(name) {
                return Err(node.origin.error(
                    "a constant's name is made of letters, digits and `_`, and starts with a letter",
                ));
            }
        }
        let names =
            has_viscosity.then_some("nu").into_iter().chain(constants.iter().map(|(name, _)| name.as_str()));
        let constants = Constants::new(names.chain(["pi"]).map(String::from).collect());
        let (scalars, tables, spans, means_flow, has_magnetic, warnings, uses) = Default::default();
        Ok(Self { constants, scalars, tables, spans, means_flow, dim: 3, has_magnetic, warnings, uses })
    }

    /// Lets formulas call a table.
    pub fn add_table(&mut self, name: &str, table: &Arc<DataTable>, span: Option<TableSpan>) {
        self.tables.push((name.to_owned(), table.clone()));
        self.spans.push(span);
    }

    /// Once all names are known, finds from the formulas of the equations what the names of the flow mean.
    pub fn read_names_from<'a>(&mut self, mut nodes: impl Iterator<Item = &'a Node>) {
        self.means_flow =
            nodes.any(|node| mean_the_flow(node, &|name| self.spelling(name).map(String::from)));
    }

    /// Says which components the fields have.
    pub fn set_fields(&mut self, dim: usize, has_magnetic: bool) {
        (self.dim, self.has_magnetic) = (dim, has_magnetic);
    }

    /// The name of the scalar or the constant that this name finds.
    fn spelling(&self, name: &str) -> Option<&str> {
        let constant = || self.constants.find(name).map(|place| &self.constants.names[place][..]);
        self.find_scalar(name).map(|index| &self.scalars[index][..]).or_else(constant)
    }

    /// The number of fields that read as scalars.
    pub fn scalar_count(&self) -> usize {
        self.scalars.len()
    }

    /// Evaluates the constants and the viscosity `nu`, in whatever order they depend on each other.
    ///
    /// `fluid` gives the viscosity, or the Reynolds number if `is_reynolds`. A parameter replaces the constant of its name.
    pub fn evaluate(
        &mut self,
        constants: &[(String, Node)],
        fluid: Option<&Node>,
        is_reynolds: bool,
        parameters: &Parameters,
    ) -> Result<()> {
        let nodes: Vec<&Node> = fluid.into_iter().chain(constants.iter().map(|(_, node)| node)).collect();
        let Constants { names, values, .. } = &mut self.constants;
        values[nodes.len()] = Some(Formula::Number(std::f64::consts::PI));
        for (name, value) in names.iter().zip(values).filter(|(name, _)| parameters.contains_key(*name)) {
            *value = Some(Formula::Parameter(parameters[name].clone()));
        }
        // A depth-first search, in which each constant on the stack waits for the next.
        let (mut stack, mut is_waiting) = (Vec::new(), vec![false; nodes.len()]);
        for first in 0..nodes.len() {
            stack.extend(self.constants.values[first].is_none().then_some(first));
            while let Some(&k) = stack.last() {
                is_waiting[k] = true;
                let needed = match self.parse(nodes[k], 0, Reads::Normal, false) {
                    Err(ParseError::UnknownName(name)) => self.constants.find(&name),
                    _ => None,
                };
                match needed {
                    Some(needed) if is_waiting[needed] => {
                        let circle = stack.iter().skip_while(|&&k| k != needed);
                        let names = Vec::from_iter(circle.map(|&k| format!("`{}`", self.constants.names[k])));
                        return Err(nodes[needed].origin.error(format!(
                            "the definition of {} goes round in a circle (the viscosity cannot use `nu`)",
                            names.join(", ")
                        )));
                    }
                    Some(needed) => stack.push(needed),
                    None => {
                        self.constants.values[k] = Some(match k == 0 && fluid.is_some() {
                            true => match (self.property(nodes[k])?, is_reynolds) {
                                (Formula::Number(value), true) => Formula::Number(value.recip()),
                                (field, true) => (1.0 / Calculus::new().of(&field)).formula(),
                                (value, false) => value,
                            },
                            false => self.constant(nodes[k])?,
                        });
                        stack.pop();
                    }
                }
            }
        }
        Ok(())
    }

    /// The value of a constant: a finite number, or a field.
    fn constant(&self, node: &Node) -> Result<Formula> {
        match self.formula(node, 0, Reads::Normal, false).map(|formula| formula.shared()) {
            Ok(Formula::Number(value)) if !value.is_finite() => self.number(node).map(Formula::Number),
            other => other,
        }
    }

    /// A viscosity or a diffusivity: a positive number, or a field.
    pub fn property(&self, node: &Node) -> Result<Formula> {
        match self.formula(node, 0, Reads::Flow, false).map(|formula| formula.shared()) {
            Err(_) if self.is_word(node, "inf") => self.positive(node).map(Formula::Number),
            Ok(Formula::Number(_)) => self.positive(node).map(Formula::Number),
            other => other,
        }
    }

    /// The constant `nu`. A two-phase case that gives each fluid its own viscosity has none.
    pub fn viscosity(&self) -> Option<&Formula> {
        self.constants.values[0].as_ref().filter(|_| self.constants.names[0] == "nu")
    }

    /// That viscosity if it is a number. A field has 1, until the set-up finds its reference value.
    pub fn uniform_viscosity(&self) -> f64 {
        if let Some(Formula::Number(value)) = self.viscosity() { *value } else { 1.0 }
    }

    /// Whether a formula may read a scalar of this name.
    pub fn has_scalar(&self, name: &str) -> bool {
        self.find_scalar(name).is_some()
    }

    /// The name as it is spelt in `[constants]`, and the value, of a constant that is a number.
    pub fn number_named(&self, name: &str) -> Result<(String, f64)> {
        let Constants { names, values, .. } = &self.constants;
        let own = Vec::from_iter(names.iter().map(String::as_str).filter(|own| !["nu", "pi"].contains(own)));
        let place = self.constants.find(name).filter(|&place| own.contains(&&names[place][..]));
        Err(Error::Input(match place.map(|place| (&names[place], &values[place])) {
            Some((name, Some(Formula::Number(value)))) => return Ok((name.clone(), *value)),
            Some((name, _)) => format!("the constant `{name}` is a field, and only a number can be set"),
            None if own.is_empty() => format!("`{name}` is not in [constants], which is empty"),
            None => format!("`{name}` is not in [constants]; {}", suggest(name, &own)),
        }))
    }

    /// A key of one number that has read a constant which is no number in the other scope.
    pub fn number_that_varies_in(&self, other: &Self) -> Option<Origin> {
        let uses = self.uses.lock().unwrap_or_else(PoisonError::into_inner);
        let varies = |place: usize| !matches!(other.constants.values[place], Some(Formula::Number(_)));
        uses.iter().filter(|&(&place, _)| varies(place)).find_map(|(_, origin)| origin.clone())
    }

    /// Refuses a constant that no formula has read.
    pub fn require_read(&self, name: &str) -> Result<()> {
        let uses = self.uses.lock().unwrap_or_else(PoisonError::into_inner);
        if self.constants.find(name).is_none_or(|place| uses.contains_key(&place)) {
            return Ok(());
        }
        let read = uses.keys().map(|&place| &self.constants.names[place][..]);
        let read = Vec::from_iter(read.filter(|own| !["nu", "pi"].contains(own)));
        let hint = if read.is_empty() { String::new() } else { format!("; {}", suggest(name, &read)) };
        Err(Error::Input(format!(
            "no formula of the case reads `{name}`, so every run would be the same{hint}"
        )))
    }

    /// The warnings on the formulas that have been read since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Lets forces and sources read the scalar that a table describes. A name that already has a meaning is refused.
    pub fn add_scalar(&mut self, name: &str, table: &Node) -> Result<()> {
        let meanings = [
            (VARIABLES.contains(&name), "a variable"),
            (is_reserved(name), "a function"),
            (self.constants.names.iter().any(|known| text::same_name(known, name)), "a constant"),
        ];
        if let Some((_, meaning)) = meanings.iter().find(|(applies, _)| *applies) {
            return Err(table
                .origin
                .error(format!("`{name}` is {meaning} in formulas; give the scalar another name")));
        }
        Scalar::check_name(name, self.scalars.iter().map(String::as_str))
            .map_err(|error| table.origin.blame(error))?;
        self.scalars.push(name.to_owned());
        Ok(())
    }

    /// Lets forces and sources read the phase field, after all scalars.
    pub fn add_phase(&mut self, table: &Node) -> Result<()> {
        let constants = self.constants.names.iter();
        if let Some(name) = constants.chain(&self.scalars).find(|name| text::same_name(name, "phase")) {
            return Err(table
                .origin
                .error(format!("formulas read this field as `phase`, so give `{name}` another name")));
        }
        self.scalars.push("phase".into());
        Ok(())
    }

    /// The index of the scalar with this name in any letter case, except that `t` stays the time beside a scalar `T`.
    fn find_scalar(&self, name: &str) -> Option<usize> {
        self.scalars.iter().position(|known| text::same_name(known, name) && !VARIABLES.contains(&name))
    }

    /// Evaluates a constant, and refuses it unless `accepts` holds. `range` describes the valid values in the message.
    pub fn within(&self, node: &Node, range: &str, accepts: impl Fn(f64) -> bool) -> Result<f64> {
        let value = match &node.value {
            Value::Text(source) if text::same_name(source, "inf") => f64::INFINITY,
            _ => self.formula(node, 0, Reads::Constants, false)?.at([0.0; 3], 0.0),
        };
        if accepts(value) {
            Ok(value)
        } else {
            Err(node.origin.error(format!("must be {range}, but it is {}", text::number(value))))
        }
    }

    /// Whether a value is the word `auto`, and the case has no constant of that name.
    pub fn is_auto(&self, node: &Node) -> bool {
        self.is_word(node, "auto")
    }

    /// Whether a value is this word, and the case has no constant of that name.
    pub fn is_word(&self, node: &Node, word: &str) -> bool {
        matches!(&node.value, Value::Text(own) if text::same_name(own, word))
            && self.constants.find(word).is_none()
    }

    /// For a value that is this word alone, or this word plus or minus a formula, the value with 0 for the word.
    pub fn beside_word(&self, node: &Node, word: &str) -> Option<Node> {
        let Value::Text(source) = &node.value else { return None };
        let (first, rest) = source.trim_start().split_at_checked(word.len())?;
        let is_sum = matches!(rest.trim_start().chars().next(), None | Some('+' | '-'));
        (text::same_name(first, word) && is_sum && self.constants.find(word).is_none()).then(|| Node {
            value: Value::Text(format!("{:width$}{rest}", 0, width = word.len())),
            origin: node.origin.clone(),
        })
    }

    pub fn number(&self, node: &Node) -> Result<f64> {
        self.within(node, "finite", f64::is_finite)
    }

    pub fn positive(&self, node: &Node) -> Result<f64> {
        self.within(node, "positive and finite", |value| {
            value > 0.0 && value.is_finite() && value.recip().is_finite()
        })
    }

    pub fn integer(&self, node: &Node, least: usize, most: usize) -> Result<usize> {
        let accepts = |value: f64| {
            (value - value.round()).abs() < 1e-9 && (least as f64..=most as f64).contains(&value.round())
        };
        Ok(self.within(node, &format!("a whole number from {least} to {most}"), accepts)?.round() as usize)
    }

    pub fn numbers(&self, node: &Node, dim: usize) -> Result<Vec<f64>> {
        node.components(dim)?.iter().map(|item| self.number(item)).collect()
    }

    pub fn point(&self, node: &Node, dim: usize) -> Result<Point> {
        self.numbers(node, dim).map(|x| [x[0], x[1], x.get(2).copied().unwrap_or(0.0)])
    }

    pub fn scalar_field(&self, node: &Node) -> Result<Formulas> {
        self.field(node, None, Reads::Variables)
    }

    pub fn vector_field(&self, node: &Node, dim: usize) -> Result<Formulas> {
        self.field(node, Some(dim), Reads::Variables)
    }

    /// Parses a vector field with this many components, or a scalar field for `None`.
    pub fn field(&self, node: &Node, components: Option<usize>, reads: Reads) -> Result<Formulas> {
        let items = components.map_or(Ok(std::slice::from_ref(node)), |dim| node.components(dim))?;
        let components = items
            .iter()
            .enumerate()
            .map(|(c, item)| self.formula(item, c, reads, reads >= Reads::Outputs))
            .collect::<Result<Vec<_>>>()?;
        components.iter().try_for_each(|own| self.require_components(own, &node.origin))?;
        Ok(Formulas { origin: node.origin.clone(), components })
    }
}
