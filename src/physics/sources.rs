//! The forces and sources that read the fields. Any phase field is the last of the scalars.

use super::field::{Field, describe_values, fill_nodes, readable, scalar_values};
use crate::formula::{Component, Context, Quantity};
use crate::mesh::format_point;
use crate::operator::{NodalFields, NodalQuantities};
use crate::problem::Source;
use crate::time::Attempt;
use crate::{Error, Result, text};

pub(super) fn each(list: &[Box<dyn Field>]) -> impl Iterator<Item = &dyn Field> {
    list.iter().map(|field| &**field)
}

/// What the sources read beside the fields' values.
pub(super) struct Sources {
    pub derived: NodalQuantities,
}

impl Sources {
    pub fn new(list: &[Box<dyn Field>]) -> Self {
        let (geometry, scalars) = (list[0].unknown().geometry(), readable(each(list)).count());
        let functions = each(list).filter_map(|field| field.unknown().source()?.of_flow());
        let quantities = functions.flat_map(|own| own.needs(geometry.space.dim, scalars).quantities);
        Self { derived: NodalQuantities::new(geometry, quantities) }
    }

    /// Evaluates the sources at these places that read the fields: with their extrapolations in a step, and else with their
    /// newest levels.
    pub fn evaluate(
        &mut self,
        list: &mut [Box<dyn Field>],
        places: std::ops::Range<usize>,
        time: f64,
        attempt: Option<&Attempt>,
    ) -> Result<()> {
        let (velocity, scalars) = (list[0].unknown(), scalar_values(each(list), attempt));
        self.derived.update(&NodalFields::new(
            velocity.geometry(),
            time,
            velocity.values_in(attempt),
            &scalars,
        ));
        for place in places {
            // A source may read its own field, so the values leave that meanwhile.
            let mut values = std::mem::take(list[place].unknown_mut().source_values_mut());
            let outcome = self.fill(list, place, time, attempt, &mut values);
            *list[place].unknown_mut().source_values_mut() = values;
            outcome?;
        }
        Ok(())
    }

    /// Calls `work` with the context of the state that the sources were last evaluated in.
    pub fn with_context<R>(
        &self,
        list: &[Box<dyn Field>],
        time: f64,
        attempt: Option<&Attempt>,
        work: impl FnOnce(Context) -> R,
    ) -> R {
        let (velocity, scalars) = (list[0].unknown(), scalar_values(each(list), attempt));
        let fields = NodalFields::new(velocity.geometry(), time, velocity.values_in(attempt), &scalars);
        let columns = [fields.velocity_columns(), self.derived.columns()];
        work(Context::new(&velocity.space().points, time).with_scalars(&scalars).with_columns(&columns))
    }

    fn fill(
        &self,
        list: &[Box<dyn Field>],
        place: usize,
        time: f64,
        attempt: Option<&Attempt>,
        output: &mut [f64],
    ) -> Result<()> {
        let (unknown, space) = (list[place].unknown(), list[place].unknown().space());
        let Some(Source::Coupled(function)) = unknown.source() else { return Ok(()) };
        self.with_context(list, time, attempt, |context| {
            let fault = fill_nodes(space, output, |block, pieces| function.fill(&context.on_block(block), pieces));
            let describe = |node: usize| {
                let names = Vec::from_iter(readable(each(list)).map(|scalar| scalar.name()));
                let scalars = (0..names.len() as u32).map(|k| Component::Scalar(k).value());
                let read = function.needs(space.dim, names.len()).and(space.dim, scalars);
                let state = describe_values(&read.quantities, &names, |quantity| match quantity {
                    Quantity::Field(Component::Scalar(k), [0, 0, 0]) => context.scalar_at(k as usize, node),
                    other => context.quantity_at(other, node),
                });
                let hint = match (0..names.len()).any(|k| function.reads(k)) {
                    true => "; a scalar can overshoot its range, which max() or min() guards against, and a fast reaction needs a short step",
                    false => "",
                };
                let (name, point) = (&unknown.definition().given.source_name, &space.points[node][..space.dim]);
                let message = format!("the {name} is not finite at {}, t = {}{state}{hint}", format_point(point), text::number(time));
                Error::Input(function.describe(message, output[node..].iter().step_by(space.nodes()).sum()))
            };
            space.agree(fault.map(describe).map_or(Ok(()), Err))
        })
    }
}
