//! Event detection: what the boundary data and the sources do between the times at which steps see them.

mod monitor;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use monitor::{InputBound, JUMP_WIDTH};
pub(crate) use search::find_outside;

use crate::problem::{Input, Range};
use crate::space::Space;
use monitor::MonitoredInput;

/// Finds jumps, pulses and poles in the inputs of all fields, and bounds those inputs ahead in time.
pub(super) struct EventDetector {
    /// The inputs of each field.
    inputs: Vec<Vec<MonitoredInput>>,
    /// The time up to which the inputs have been bounded at the busiest node.
    stop_time: f64,
}

/// The power of two at or past a time. Inputs are bounded at all nodes only when this changes.
fn horizon(time: f64) -> f64 {
    time.log2().ceil().exp2().min(f64::MAX)
}

impl EventDetector {
    pub fn new(space: &Space, inputs: Vec<Vec<Input>>) -> Self {
        let monitor = |of_field: Vec<Input>| {
            of_field.into_iter().map(|input| MonitoredInput::new(space, input)).collect()
        };
        Self { inputs: inputs.into_iter().map(monitor).collect(), stop_time: 0.0 }
    }

    /// Bounds the inputs from time 0 to this stop time, unless that has been done.
    pub fn bound_inputs(&mut self, space: &Space, stop_time: f64) {
        let previous = std::mem::replace(&mut self.stop_time, stop_time);
        let is_outdated =
            |input: &MonitoredInput| stop_time != previous && (previous == 0.0 || input.varies());
        for input in self.inputs.iter_mut().flatten().filter(|input| is_outdated(input)) {
            if horizon(stop_time) != horizon(previous) {
                input.bound_until(space, horizon(stop_time));
            }
            input.survey_until(space, stop_time);
        }
    }

    /// The bounds up to the stop time on the inputs of the field at this place.
    pub fn bounds(&self, field: usize) -> impl Iterator<Item = InputBound> {
        self.inputs[field].iter().map(MonitoredInput::bound)
    }

    /// The inputs that depend on time. They are the same on every rank.
    fn varying(&self) -> impl Iterator<Item = &MonitoredInput> {
        self.inputs.iter().flatten().filter(|input| input.varies())
    }

    /// Whether the inputs do much more within a span than its ends show. `before` is the time one step earlier.
    ///
    /// What stays below the `tolerance` times their size does not count.
    pub fn hides_pulse(&mut self, space: &Space, before: f64, span: Range, tolerance: f64) -> bool {
        let mut varying = self.inputs.iter_mut().flatten().filter(|input| input.varies()).peekable();
        varying.peek().is_some()
            && space.ranks.any(varying.any(|input| input.hides_pulse(space, before, span, tolerance)))
    }

    /// The last time before a jump of an input within a span, if one is found.
    pub fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        self.varying().next()?;
        let earliest =
            self.varying().filter_map(|input| input.jump(space, span)).fold(f64::INFINITY, f64::min);
        Some(-space.max(-earliest)).filter(|time| time.is_finite())
    }

    /// Whether an input has been growing ever faster up to a time, as towards a pole. No start may step across that.
    pub fn has_pole(&self, space: &Space, time: f64) -> bool {
        self.varying().any(|input| {
            let sizes = [1e-5, 1e-7, 1e-9, 0.0].map(|back| input.size_at(space, time * (1.0 - back)));
            sizes[0] > 0.0 && sizes.is_sorted_by(|earlier, later| 3.0 * earlier < *later)
        })
    }

    /// The name of an input that seems to be singular at or just after a time.
    pub fn singular_input(&self, space: &Space, time: f64) -> Option<&str> {
        self.varying().find(|input| input.is_singular(space, time)).map(MonitoredInput::name)
    }
}
