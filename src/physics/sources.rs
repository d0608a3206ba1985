//! The forces and sources that read the scalars, of which any phase field is the last.

use super::field::{Field, fill_nodes, readable, scalar_values};
use crate::formula::Context;
use crate::mesh::format_point;
use crate::problem::Source;
use crate::time::Attempt;
use crate::{Error, Result, text};

/// Evaluates the source of the field at this place, if it reads the scalars: with their extrapolations in a step, and else
/// with their newest levels.
pub(super) fn evaluate(
    list: &mut [Box<dyn Field>],
    place: usize,
    time: f64,
    attempt: Option<&Attempt>,
) -> Result<()> {
    // A scalar's source may read that scalar, so the values leave their field meanwhile.
    let mut values = std::mem::take(list[place].unknown_mut().source_values_mut());
    let outcome = fill(list, place, time, attempt, &mut values);
    *list[place].unknown_mut().source_values_mut() = values;
    outcome
}

fn fill(
    list: &[Box<dyn Field>],
    place: usize,
    time: f64,
    attempt: Option<&Attempt>,
    output: &mut [f64],
) -> Result<()> {
    let (unknown, all) = (list[place].unknown(), || list.iter().map(|field| &**field));
    let Some(Source::Coupled(function)) = unknown.source() else { return Ok(()) };
    let (space, scalars) = (unknown.space(), scalar_values(all(), attempt));
    let context = Context::new(&space.points, time).with_scalars(&scalars);
    let fault = fill_nodes(space, output, |block, pieces| function.fill(&context.on_block(block), pieces));
    let describe = |node: usize| {
        let values = readable(all()).enumerate();
        let values = values
            .map(|(k, scalar)| format!("{} = {}", scalar.name(), text::number(context.scalar_at(k, node))));
        Error::Input(format!(
            "the {} is not finite at {}, t = {}, where {}; a scalar can overshoot its range, which max() or \
             min() guards against, and a fast reaction needs a short step",
            unknown.definition().given.source_name,
            format_point(&space.points[node][..space.dim]),
            text::number(time),
            Vec::from_iter(values).join(", ")
        ))
    };
    space.agree(fault.map(describe).map_or(Ok(()), Err))
}
