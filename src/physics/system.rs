//! Each stage of a step on all fields, and what they tell the adaptive step together.

use super::field::{ErrorContext, Field, Others, Record, Records, readable};
use super::{Fields, sources};
use crate::Result;
use crate::problem::{Input, InputKind};
use crate::scheme::{Quadratic, StepTerms};
use crate::space::Space;
use crate::statistics::Stage;
use crate::time::{Attempt, FieldError, Outlook, Stability, System};
use std::ops::Range;

/// Where the explicit terms of the field at this place lie in the output of the fused convection, which has the vectors
/// before the scalars.
fn explicit_range(list: &[Box<dyn Field>], place: usize) -> Range<usize> {
    let (key, len) =
        (|k: usize| (list[k].solenoidal().is_none(), k), |k: usize| list[k].unknown().values().len());
    let start = (0..list.len()).filter(|&k| key(k) < key(place)).map(len).sum();
    start..start + len(place)
}

fn any_source_reads_scalars(fields: &Fields) -> bool {
    fields.iter().any(|field| field.unknown().is_coupled())
}

impl System for Fields {
    type Snapshot = Records;

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.blame.failed = None;
        self.list.iter_mut().try_for_each(|field| field.extrapolate(attempt))?;
        if any_source_reads_scalars(self) {
            let time = attempt.data_time;
            (0..self.list.len())
                .try_for_each(|k| sources::evaluate(&mut self.list, k, time, Some(attempt)))?;
            attempt.statistics.lap(Stage::Data);
        }
        Ok(())
    }

    fn predict(&mut self, attempt: &Attempt) -> Result<Quadratic> {
        let (count, scalars) = (self.list.len(), self.scalars().count());
        for place in 0..count {
            let (field, others) = Others::split_mut(&mut self.list, place);
            field.prepare(attempt, others)?;
        }

        // One pass makes the convection of all fields.
        let mut explicit = std::mem::take(&mut self.explicit);
        let (momentum, others) = self.momentum_and_others();
        let carried = Vec::from_iter(readable(others.iter()).map(|scalar| scalar.extrapolated(attempt)));
        momentum.state(attempt.data_time, Some(attempt), others).convect(&carried, &mut explicit, &|_| true);
        self.explicit = explicit;
        attempt.statistics.lap(Stage::Convection);

        // The velocity comes last, since surface tension needs the predicted chemical potential. Each scalar's work is kept
        // apart, to name one that moves Q.
        let mut works = vec![Quadratic::default(); scalars + 1];
        for (turn, place) in (1..count).chain([0]).enumerate() {
            let explicit = &mut self.explicit[explicit_range(&self.list, place)];
            let (field, others) = Others::split_mut(&mut self.list, place);
            let work =
                field.predict(attempt, explicit, others).inspect_err(|_| self.blame.failed = Some(place))?;
            works[turn.min(scalars)] = works[turn.min(scalars)] + work;
        }
        self.blame.record(works.iter().map(|work| work.at(attempt.multiplier[0])));
        Ok(works.into_iter().fold(Quadratic::default(), |sum, work| sum + work))
    }

    fn terms<'a>(&'a mut self, attempt: &'a Attempt) -> StepTerms<'a> {
        let (momentum, others) = self.momentum_mut();
        momentum.step_terms(
            attempt,
            others.iter().map(|field| field.unknown().in_step(attempt, field.weight())).collect(),
        )
    }

    fn valid_radius(&self) -> f64 {
        self.iter().map(|field| field.unknown().valid_radius()).fold(f64::INFINITY, f64::min)
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.list.iter_mut().enumerate().try_for_each(|(place, field)| {
            field.correct(attempt, multiplier).inspect_err(|_| self.blame.failed = Some(place))
        })
    }

    fn dissipation(&self, stride: usize) -> f64 {
        self.iter().map(|field| field.dissipation(stride)).sum()
    }

    fn commit(&mut self, attempt: &Attempt) {
        self.list.iter_mut().for_each(|field| field.commit(attempt));
        self.show_pressure();
    }

    fn abandon(&mut self) {
        self.list.iter_mut().for_each(|field| field.abandon());
    }

    fn snapshot(&self) -> Records {
        Records(self.records().into_iter().map(Record::into_owned).collect())
    }

    fn roll_back(&mut self, snapshot: Records) {
        self.restore(snapshot);
    }

    fn space(&self) -> &Space {
        Fields::space(self)
    }

    fn energy_unit(&self) -> f64 {
        self.scales.density
    }

    /// Values are counted from the field's origin, and sources have the scalars at typical values.
    fn inputs(&self) -> Vec<Vec<Input>> {
        let of_field = |field: &dyn Field| {
            let (origin, mut inputs) = (field.unknown().origin(), field.inputs(&self.scales.typical_scalars));
            for input in inputs.iter_mut().filter(|input| input.kind == InputKind::Value && origin != 0.0) {
                input.data = input.data.counted_from(origin);
            }
            inputs
        };
        self.iter().map(of_field).collect()
    }

    fn errors(&self, attempt: &Attempt, outlook: &Outlook) -> Vec<FieldError<'_>> {
        let of_place = |place: usize| {
            let (field, others) = Others::split(&self.list, place);
            field.error(
                &ErrorContext { attempt, outlook, inputs: outlook.inputs(place), scales: &self.scales },
                others,
            )
        };
        (0..self.list.len()).map(of_place).collect()
    }

    /// The norm is that of the speeds of the flow, of Alfvén and capillary waves, and of each rate over the domain's width.
    fn stability(&self, attempt: &Attempt) -> Stability {
        let (scales, advection) = (&self.scales, self.solenoidals().map(|field| field.unknown().new_norm()));
        let rate = scales.coupling_rate.max(self.momentum().term_rate());
        let speed = rate * scales.length + (scales.capillarity * scales.length).sqrt();
        Stability {
            explicit_norm: advection.sum::<f64>() + speed * scales.volume.sqrt(),
            may_be_unstable: self.iter().any(|field| field.may_be_unstable(attempt.tau, scales)),
            is_stabilized: self.iter().any(Field::is_stabilized),
        }
    }

    fn cfl_rate(&self) -> f64 {
        Fields::cfl_rate(self)
    }

    /// The step at a CFL number of 1, or a hundredth of the time in which any force or source acts if that is less.
    fn starting_time_scale(&mut self, time: f64) -> Result<f64> {
        self.list.iter_mut().try_for_each(|field| field.unknown_mut().update_data(time))?;
        // A force that reads the scalars is in the coupling rate, which leaves out its hydrostatic part.
        let velocity = self.velocity().unknown();
        let force = if velocity.is_coupled() { 0.0 } else { velocity.input_sizes().source };
        let rate = self.scales.coupling_rate.max(self.momentum().term_rate());
        Ok((0.01 * (self.scales.length / force).sqrt().min(rate.recip()))
            .min(self.starting_speeds().cfl_rate.recip()))
    }

    fn stall_advice(&self) -> String {
        let speed = Fields::space(self).largest(self.velocity().unknown().values().iter().copied());
        let sources = match any_source_reads_scalars(self) {
            true => "; or a source that reads the scalars is too stiff, or makes one grow without bound",
            false => "",
        };
        format!(
            "the velocity has reached {speed:.1e}; if that is too high, the mesh does not resolve the flow, so try a \
             finer one; if not, try a larger time.tolerance or a smaller solver.tolerance{sources}"
        )
    }
}
