//! Each stage of a step on all fields, and what they tell the adaptive step together.

use super::Fields;
use super::field::{ErrorScale, Field, Others, Record, Records, Stability, readable};
use super::typical::inputs_in;
use crate::Result;
use crate::formula::Context;
use crate::operator::WaveSpeeds;
use crate::problem::{Input, InputKind};
use crate::scheme::{Quadratic, StepTerms};
use crate::space::Space;
use crate::statistics::Stage;
use crate::time::{Attempt, Outlook, Report, System};
use std::ops::Range;

/// Where the explicit terms of the field at this place lie in the output of the fused convection, which has the vectors
/// before the scalars.
fn explicit_range(list: &[Box<dyn Field>], place: usize) -> Range<usize> {
    let (key, len) =
        (|k: usize| (list[k].solenoidal().is_none(), k), |k: usize| list[k].unknown().values().len());
    let start = (0..list.len()).filter(|&k| key(k) < key(place)).map(len).sum();
    start..start + len(place)
}

fn any_source_reads_fields(fields: &Fields) -> bool {
    fields.iter().any(|field| field.unknown().is_coupled())
}

impl System for Fields {
    type Snapshot = Records;

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.blame.failed = None;
        self.list.iter_mut().try_for_each(|field| field.extrapolate(attempt))?;
        if any_source_reads_fields(self) {
            let time = attempt.data_time;
            let places = 0..self.list.len();
            self.sources.evaluate(&mut self.list, places, time, Some(attempt))?;
            if let Some(rate) =
                self.source_rate.as_ref().filter(|own| attempt.is_controlled() && !own.is_constant())
            {
                let measure = |context: Context| rate.measure(&self.list, &self.scales, context);
                self.latest_source_rate = self.sources.with_context(&self.list, time, Some(attempt), measure);
            }
            attempt.statistics.lap(Stage::Data);
        }
        Ok(())
    }

    fn predict(&mut self, attempt: &Attempt) -> Result<Quadratic> {
        let (count, scalars) = (self.list.len(), self.scalars().count());
        for place in 0..count {
            let (field, others) = Others::split_mut(&mut self.list, place);
            field.prepare(attempt, others)?;
            field.update_operator(attempt.data_time, Some(attempt), others)?;
        }
        if self.iter().any(|field| field.property().is_some()) {
            attempt.statistics.lap(Stage::Data);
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

    /// Values are counted from the field's origin, and sources have the scalars and the flow at typical values.
    fn inputs(&self) -> Vec<Vec<Input>> {
        let of_field = |field: &dyn Field| {
            let (origin, mut inputs) = (
                field.unknown().origin(),
                inputs_in(field, &self.scales.typical_scalars, self.scales.typical_flow),
            );
            for input in inputs.iter_mut().filter(|input| input.kind == InputKind::Value && origin != 0.0) {
                input.data = input.data.counted_from(origin);
            }
            inputs
        };
        self.iter().map(of_field).collect()
    }

    fn report(&self, attempt: &Attempt, outlook: &Outlook) -> Report<'_> {
        let (scales, geometry) = (&self.scales, self.velocity().unknown().geometry());
        let waves = Vec::from_iter(self.iter().enumerate().map(|(place, field)| match field.solenoidal() {
            Some(_) if place == 0 => geometry.wave_speeds(&[field.unknown().new_values()]),
            Some(_) => self.wave_speeds([field.unknown().new_values()].into_iter()),
            None => WaveSpeeds::default(),
        }));
        let limiting = |waves: WaveSpeeds| if outlook.has_cfl { WaveSpeeds::default() } else { waves };
        let viscosity = self.momentum().least_diffusivity();
        let stable_steps = self.iter().zip(&waves).map(|(field, &own)| {
            let (order, flow, own) = (attempt.bdf.order(), limiting(waves[0]), limiting(own));
            let stability = Stability { order, scales, viscosity, flow, own };
            let of_source = stability.of_source(field.unknown().is_coupled());
            field.stable_step(&stability).min(of_source).min(stability.of_eigenvalue(self.latest_source_rate))
        });

        let pushes = Vec::from_iter(self.iter().map(|field| field.push(scales)));
        let pushed_speed = pushes.iter().map(|push| push.speed.min(push.force * outlook.stop_time)).sum();
        let errors = self.iter().enumerate().map(|(place, field)| {
            let pushed_speed = (place == 0).then_some(pushed_speed);
            ErrorScale { scales, tau: attempt.tau, stop_time: outlook.stop_time, pushed_speed }
                .error(field.unknown(), outlook.inputs(place))
        });
        let mut errors = Vec::from_iter(errors);
        let (flow, others) = errors.split_first_mut().expect("the velocity comes first");
        self.others().zip(others).for_each(|(field, own)| field.couple_errors(own, flow, scales));

        let rates = [
            (waves[0].speed + pushes.iter().map(|push| push.speed).sum::<f64>()) / scales.length,
            scales.coupling_rate,
            self.momentum().term_rate(),
            self.latest_source_rate,
        ];
        // Several kinds of wave need not be fastest in one place.
        let cfl_rate = match outlook.has_cfl && self.solenoidals().count() > 1 {
            true => self.wave_speeds(self.solenoidals().map(|field| field.unknown().new_values())),
            false => waves[0],
        }
        .cfl_rate;
        Report {
            fields: errors,
            stable_step: stable_steps.fold(f64::INFINITY, f64::min),
            explicit_rate: rates.into_iter().fold(0.0, f64::max),
            cfl_rate,
        }
    }

    fn starting_rates(&mut self, time: f64) -> Result<[f64; 2]> {
        self.list.iter_mut().try_for_each(|field| field.unknown_mut().update_data(time))?;
        if self.velocity().unknown().is_coupled() && !self.force_reads_scalars() {
            self.sources.evaluate(&mut self.list, 0..1, time, None)?;
        }
        // A force that reads the scalars is in the coupling rate, which leaves out its hydrostatic part.
        let (velocity, scales, waves) = (self.velocity().unknown(), &self.scales, self.starting_speeds());
        let force = if self.force_reads_scalars() { 0.0 } else { velocity.source_size() };
        let speed = waves.speed.max((force * scales.length).sqrt());
        Ok([
            (speed / scales.length)
                .max(scales.coupling_rate)
                .max(self.momentum().term_rate())
                .max(self.stiffest_rate(time)),
            waves.cfl_rate,
        ])
    }

    fn stall_advice(&self) -> String {
        let speed = Fields::space(self).largest(self.velocity().unknown().values().iter().copied());
        let sources = match any_source_reads_fields(self) {
            true => {
                if self.source_rate.is_some() {
                    "; or a force or a source that reads the flow is too stiff, or makes a field grow without bound"
                } else {
                    "; or a source that reads the scalars is too stiff, or makes one grow without bound"
                }
            }
            false => "",
        };
        format!(
            "the velocity has reached {speed:.1e}; if that is too high, the mesh does not resolve the flow, so try a \
             finer one; if not, try a larger time.tolerance or a smaller solver.tolerance{sources}"
        )
    }
}
