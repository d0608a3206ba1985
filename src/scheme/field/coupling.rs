//! The forces and sources that read the scalars, of which the phase field is the last.

use super::nodal_data::fill_nodes;
use super::{Fields, Transported};
use crate::formula::{Context, NodalScalar};
use crate::mesh::format_point;
use crate::problem::Source;
use crate::scheme::Attempt;
use crate::statistics::Stage;
use crate::{Error, Point, Result, text};

impl Transported {
    /// Whether its source reads the scalars.
    pub fn is_coupled(&self) -> bool {
        matches!(self.definition.given.source, Some((_, Source::Coupled(_))))
    }
}

impl Fields {
    /// The fields that forces and sources may read.
    pub(super) fn readable(&self) -> impl Iterator<Item = &Transported> {
        self.scalars.iter().map(|scalar| &scalar.field).chain(self.phase.iter().map(|phase| &phase.field))
    }

    /// Whether any force or source reads the scalars.
    pub fn are_coupled(&self) -> bool {
        self.iter().any(|field| field.transported().is_coupled())
    }

    /// Evaluates each of them at the new time, with the scalars' extrapolations.
    pub(super) fn couple(&mut self, attempt: &Attempt) -> Result<()> {
        if self.are_coupled() {
            (0..self.iter().count())
                .try_for_each(|k| self.update_source(k, attempt.data_time, Some(attempt)))?;
            attempt.statistics.lap(Stage::Data);
        }
        Ok(())
    }

    /// The given force at each node at this time, with the scalars of the newest level.
    pub(super) fn force(&self, time: f64) -> impl FnMut(usize) -> Point {
        let (source, readings) = (&self.fluid.velocity.field.definition.given.source, self.readings(None));
        move |node| {
            let context = Context::new(&self.space().points, time).with_scalars(&readings);
            source.as_ref().map_or([0.0; 3], |(_, force)| force.at(&context, node))
        }
    }

    /// Each scalar with its origin: as a step extrapolates it, or else the newest level.
    fn readings(&self, attempt: Option<&Attempt>) -> Vec<NodalScalar<'_>> {
        let level = |field| attempt.map(|attempt| Transported::extrapolated(field, attempt));
        self.readable()
            .map(|field| NodalScalar {
                deviations: level(field).unwrap_or(&field.levels[0].0),
                origin: field.data.origin,
            })
            .collect()
    }

    /// Evaluates the source of the field at this place in the list, if it reads the scalars.
    pub(super) fn update_source(&mut self, place: usize, time: f64, attempt: Option<&Attempt>) -> Result<()> {
        let exchange = |fields: &mut Self, values: &mut Vec<f64>| {
            let field = fields.iter_mut().nth(place).expect("the place is in the list");
            std::mem::swap(&mut field.transported_mut().data.source, values);
        };
        let mut values = Vec::new();
        exchange(self, &mut values);
        let source =
            self.iter().nth(place).and_then(|field| field.transported().definition.given.source.as_ref());
        let outcome =
            source.map_or(Ok(()), |(name, source)| self.evaluate(name, source, time, attempt, &mut values));
        exchange(self, &mut values);
        outcome
    }

    fn evaluate(
        &self,
        name: &str,
        source: &Source,
        time: f64,
        attempt: Option<&Attempt>,
        output: &mut [f64],
    ) -> Result<()> {
        let Source::Coupled(function) = source else { return Ok(()) };
        let (space, scalars) = (self.space(), self.readings(attempt));
        let context = Context::new(&space.points, time).with_scalars(&scalars);
        let fault =
            fill_nodes(space, output, |block, pieces| function.fill(&context.on_block(block), pieces));
        let describe = |node: usize| {
            let values = self.readable().zip((0..scalars.len()).map(|k| context.scalar_at(k, node)));
            let values =
                values.map(|(field, value)| format!("{} = {}", field.label.name, text::number(value)));
            Error::Input(format!(
                "the {name} is not finite at {}, t = {}, where {}; a scalar can overshoot its range, which max() or \
                 min() guards against, and a fast reaction needs a short step",
                format_point(&space.points[node][..space.dim]),
                text::number(time),
                Vec::from_iter(values).join(", ")
            ))
        };
        space.agree(fault.map(describe).map_or(Ok(()), Err))
    }
}
