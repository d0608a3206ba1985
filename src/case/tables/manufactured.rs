//! Forces and sources with the value `"manufactured"`, which are derived from the exact solution.

use super::physics::{Physics, Role, Support};
use crate::Result;
use crate::case::document::{Formulas, Node, Reads, Scope, Value};
use crate::case::equations::{Equations, Variable};
use crate::formula::{Calculus, Formula};
use crate::problem::Data;

const WORD: &str = "manufactured";

/// A force or a source as the case gives it.
pub(super) enum GivenSource {
    Formulas(Formulas),
    /// The word, with what is added to it in each component.
    Manufactured(Formulas),
}

impl GivenSource {
    /// Reads a vector with this many components, or a scalar for `None`.
    pub fn read(node: &Node, scope: &Scope, components: Option<usize>) -> Result<Self> {
        let items = match (&node.value, components) {
            (Value::Text(_), Some(count)) if scope.is_word(node, WORD) => vec![node.clone(); count],
            (Value::Text(_), Some(count)) => {
                return Err(node.expected(&format!("a list of {count} components, or \"{WORD}\"")));
            }
            (_, Some(count)) => node.components(count)?.to_vec(),
            (_, None) => vec![node.clone()],
        };
        let added = Vec::from_iter(items.iter().filter_map(|item| scope.beside_word(item, WORD)));
        if added.is_empty() || scope.has_scalar(WORD) {
            return scope.field(node, components, Reads::Flow).map(Self::Formulas);
        }
        if added.len() < items.len() {
            return Err(node.origin.error(format!("either every component starts with \"{WORD}\", or none")));
        }
        let list = Node { origin: node.origin.clone(), value: Value::List(added) };
        let added = scope.field(&list, Some(items.len()), Reads::Flow)?;
        if added.components.iter().any(|own| !own.reads_fields() && !matches!(own, Formula::Number(0.0))) {
            return Err(node.origin.error(format!(
                "a term beside \"{WORD}\" must read a scalar or the flow; any other would cancel, since the exact solution stays one"
            )));
        }
        Ok(Self::Manufactured(added))
    }
}

impl Physics {
    /// Returns a source that is given by formulas. A manufactured one waits for [`Self::manufacture_sources`].
    pub(super) fn unless_manufactured(
        &mut self,
        variable: Variable,
        source: Option<GivenSource>,
    ) -> Option<Formulas> {
        match source? {
            GivenSource::Formulas(field) => Some(field),
            GivenSource::Manufactured(added) => {
                self.manufactured.push((variable, added));
                None
            }
        }
    }

    /// Derives the manufactured sources, once all fields have been read.
    pub(super) fn manufacture_sources(&mut self) -> Result<()> {
        let calculus = Calculus::new();
        for (variable, added) in &self.manufactured {
            let (flow, dim) = (&self.problem.flow, self.problem.mesh.dim());
            let equations = Equations {
                calculus: &calculus,
                solution: &self.solution,
                properties: &self.properties,
                flow,
                dim,
            };
            let blame = |error| added.origin.blame(error);
            // What is added acts as it reads, and its value on the exact solution is taken from the rest.
            let terms = equations.source(*variable).map_err(blame)?.into_iter().zip(&added.components);
            let components = terms
                .map(|(rest, own)| Ok((rest + (calculus.of(own) - equations.on_solution(own)?)).formula()));
            let components = components.collect::<Result<_>>().map_err(blame)?;
            let field = Formulas { origin: added.origin.clone(), components };

            let (flow, source) = (&mut self.problem.flow, Some(field.source()));
            match (variable, &mut flow.magnetic, &mut flow.phase) {
                (Variable::Scalar(k), ..) => flow.scalars[*k].source = source,
                (Variable::Magnetic, Some(magnetic), _) => magnetic.source = source,
                (Variable::Phase, _, Some(phase)) => phase.source = source,
                _ => {
                    flow.force = source;
                    // The force has taken a pressure that is not given for 0, so the flow starts from that.
                    flow.initial_pressure.get_or_insert_with(|| Data::new(true, |_, _| 0.0));
                }
            }
            self.fields.push((field, Support::VelocityNodes, Role::Source));
        }
        Ok(())
    }
}
