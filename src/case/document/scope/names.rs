//! What each name in a formula stands for, and the messages on one that cannot be read there.

use super::Scope;
use crate::case::document::{Node, Origin, Reads, Value};
use crate::formula::{Formula, ParseError, Quantity, RANDOM, VARIABLES};
use crate::suggest::suggest;
use crate::{Result, text};
use std::sync::PoisonError;

impl Scope {
    /// Warns of a variable in capitals that may be meant as something else: `T` as a temperature or a period, and `X`,
    /// `Y` or `Z` as a scalar. Without scalars, a formula that is all in capitals is taken at its word.
    fn note_capital(&self, node: &Node, source: &str, name: &str) {
        if self.scalars.is_empty() && (name != "T" || !source.contains(char::is_lowercase)) {
            return;
        }
        let (variable, meaning) = (name.to_lowercase(), if name == "T" { "time" } else { "coordinate" });
        let scalars = match self.scalars.is_empty() {
            true => String::new(),
            false => format!("; the scalars are: {}", self.scalars.join(", ")),
        };
        self.warn(node, format!(
            "no scalar or constant is named `{name}`, so it is read as the {meaning}; write `{variable}` if that is meant{scalars}"
        ));
    }

    fn warn(&self, node: &Node, message: String) {
        let (warning, mut warnings) =
            (node.origin.describe(message), self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// The quantity of the flow that a name stands for here. A scalar or a constant of the same spelling comes first, and
    /// so does one in another letter case unless the flow is meant. Where that may be a surprise, it gets a warning.
    fn flow_quantity(&self, node: &Node, name: &str, reads: Reads, is_output: bool) -> Option<Quantity> {
        let quantity = Quantity::named(name).filter(|&own| Reads::of_quantity(own) <= reads)?;
        let Some(own) = self.spelling(name) else { return Some(quantity) };
        let exists = quantity.exists_in(self.dim, self.has_magnetic);
        let is_meant = is_output || (self.means_flow && Reads::of_quantity(quantity) == Reads::Flow);
        if exists && is_meant && own != name {
            return Some(quantity);
        }
        let is_velocity = Quantity::VELOCITY.contains(&quantity) && name != "w";
        if exists && (is_output || (is_velocity && (own != name || self.means_flow))) {
            self.warn(node, format!("`{name}` is read as the case's own `{own}`; to read the flow's `{name}`, give that another name"));
        }
        None
    }

    /// Parses a number or a formula. The key, the `component` and a counter make up the seed of each unseeded `random`.
    pub(super) fn parse(
        &self,
        node: &Node,
        component: usize,
        reads: Reads,
        is_output: bool,
    ) -> std::result::Result<Formula, ParseError> {
        let variable = |source: &str, name: &str| {
            let index =
                VARIABLES.iter().position(|known| text::same_name(known, name) && reads.allows(known))?;
            if name != VARIABLES[index] {
                self.note_capital(node, source, name);
            }
            Some(Formula::variable(index))
        };
        let constant = |place: usize| {
            let mut uses = self.uses.lock().unwrap_or_else(PoisonError::into_inner);
            let first = uses.entry(place).or_default();
            if reads == Reads::Constants {
                first.get_or_insert_with(|| node.origin.clone());
            }
            self.constants.values[place].clone().filter(|value| Reads::of(value) <= reads)
        };
        let draws = std::cell::Cell::new(0);
        let on_number = |table: usize, x: f64| {
            self.spans[table]
                .iter()
                .flat_map(|span| span.warning([x; 2], 1e-6))
                .for_each(|warning| self.warn(node, warning));
        };
        match &node.value {
            Value::Number(value) => Ok(Formula::Number(*value)),
            Value::Text(source) => {
                Formula::parse_with_tables(source, &self.tables, &on_number, &|name| match self
                    .find_scalar(name)
                {
                    _ if let Some(quantity) = self.flow_quantity(node, name, reads, is_output) => {
                        Some(quantity.formula())
                    }
                    _ if name == RANDOM => (reads >= Reads::Variables).then(|| {
                        let place = format!(
                            "{} {component} {}",
                            node.origin.key.to_lowercase(),
                            draws.replace(draws.get() + 1)
                        );
                        Formula::Random(crc32fast::hash(place.as_bytes()).into())
                    }),
                    Some(index) => (reads >= Reads::Scalars).then_some(Formula::Scalar(index)),
                    None => self.constants.find(name).map_or_else(|| variable(source, name), constant),
                })
            }
            _ => Err(ParseError::Other("expected a number, or a formula in quotes".into())),
        }
    }

    /// [`Self::parse`], with an error message that names the key and says what may be read there.
    pub(super) fn formula(
        &self,
        node: &Node,
        component: usize,
        reads: Reads,
        is_output: bool,
    ) -> Result<Formula> {
        let refusal = |subject: &str, needed: Reads| {
            let [what, place] = needed.describe();
            format!("{subject} {what}, which only {place} may read")
        };
        let formula = self.parse(node, component, reads, is_output).map_err(|fault| match fault {
            ParseError::Other(message) => node.origin.error(message),
            ParseError::UnknownName(name) if name == RANDOM || VARIABLES.contains(&name.as_str()) => {
                let when = if reads == Reads::Time { " at each time" } else { "" };
                node.origin.error(format!("this is one number{when}, so it cannot depend on `{name}`"))
            }
            ParseError::UnknownName(name) if self.constants.find(&name).is_some() => {
                let value =
                    self.constants.find(&name).and_then(|place| self.constants.values[place].as_ref());
                node.origin.error(match (value.map(Reads::of), reads) {
                    (Some(needed), _) if needed >= Reads::Scalars => {
                        refusal(&format!("`{name}` reads"), needed)
                    }
                    (_, Reads::Time) => format!("this is one number at each time, but `{name}` is a field"),
                    (Some(Reads::Time), _) => format!("this is one number, but `{name}` changes in time"),
                    _ => format!("this is one number, but `{name}` is a field"),
                })
            }
            ParseError::UnknownName(name) if name == "nu" => node.origin.error(
                "with phase.density and phase.viscosity there is no one `nu`; put the numbers in [constants]",
            ),
            ParseError::UnknownName(name) if self.find_scalar(&name).is_some() => {
                let hint = if name == "T" { "; the time is `t`" } else { "" };
                node.origin.error(refusal(&format!("`{name}` is"), Reads::Scalars) + hint)
            }
            ParseError::UnknownName(name) if let Some(quantity) = Quantity::named(&name) => {
                node.origin.error(refusal(
                    &format!("`{name}` is no constant here, so it stands for"),
                    Reads::of_quantity(quantity),
                ))
            }
            ParseError::UnknownName(name) => {
                let variables = VARIABLES.into_iter().filter(|variable| reads.allows(variable));
                let scalars = self.scalars.iter().filter(|_| reads >= Reads::Scalars);
                let named = scalars.chain(&self.constants.names).map(String::as_str);
                let is_valid = |own: Quantity| {
                    Reads::of_quantity(own) <= reads.min(if is_output { reads } else { Reads::Flow })
                        && own.exists_in(self.dim, self.has_magnetic)
                };
                let of_flow = Quantity::NAMED.into_iter().filter(|&(_, own)| is_valid(own));
                let valid = Vec::from_iter(variables.chain(named).chain(of_flow.map(|(name, _)| name)));
                node.origin.error(format!("unknown name `{name}`; {}", suggest(&name, &valid)))
            }
        })?;
        match Reads::of(&formula) {
            needed if needed > reads => {
                Err(node.origin.error(refusal("a derivative here makes this a function of", needed)))
            }
            _ => Ok(formula),
        }
    }

    /// Refuses a formula that reads a component which the case lacks.
    pub fn require_components(&self, formula: &Formula, origin: &Origin) -> Result<()> {
        let quantities = if formula.reads_flow() { formula.quantities() } else { Vec::new() };
        let Some(lacking) = quantities.into_iter().find(|own| !own.exists_in(self.dim, self.has_magnetic))
        else {
            return Ok(());
        };
        let is_same = |own: Quantity| {
            own == lacking || (own.component().is_some() && own.component() == lacking.component())
        };
        let name = Quantity::NAMED.into_iter().find(|&(_, own)| is_same(own)).map_or("", |(name, _)| name);
        let reason = if lacking.exists_in(3, self.has_magnetic) {
            "the flow is 2D"
        } else {
            "the case has no [magnetic] table"
        };
        Err(origin.error(format!("unknown name `{name}`: no constant has it, and {reason}")))
    }
}
