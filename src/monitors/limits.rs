//! Warnings on limits that a run may come to pass: the span of a table, and the stability of a fixed step or of third order.

use crate::diagnostics::functions::Output;
use crate::physics::Field;
use crate::problem::{Range, range_of};
use crate::{Simulation, text};

/// The share of a table's span by which a field may pass it, since fields overshoot their range a little.
const OVERSHOOT: f64 = 0.01;

/// A table that holds its end values, and that is not said to.
#[derive(Clone)]
pub(crate) struct TableSpan {
    pub name: String,
    pub span: Range,
}

impl TableSpan {
    /// The warning if arguments of this range pass the span by over a share of it.
    pub fn warning(&self, [low, high]: Range, share: f64) -> Option<String> {
        let (Self { name, span: [first, last] }, slack) = (self, share * (self.span[1] - self.span[0]));
        let reached =
            if high > last + slack { high } else { Some(low).filter(|&low| low < first - slack)? };
        let [first, last, reached] = [*first, *last, reached].map(text::number);
        Some(format!(
            "the table `{name}` goes from {first} to {last}, but is read at {reached}, where it keeps the value of its end; \
             extend it, or set tables.{name}.outside = \"hold\" if that is meant"
        ))
    }
}

/// A call of a table whose argument reads the fields.
pub(crate) struct TableCall {
    pub table: TableSpan,
    pub argument: Output,
    /// The nodes at which it is evaluated, unless that is at all.
    pub nodes: Option<Vec<usize>>,
}

#[derive(Default)]
pub(crate) struct LimitWatch {
    pub calls: Vec<TableCall>,
    has_warned_of_step: bool,
    has_warned_of_order: bool,
}

impl LimitWatch {
    /// The warnings on the newest level that have not been given before.
    pub fn new_warnings(&mut self, simulation: &Simulation) -> Vec<String> {
        let mut warnings = Vec::new();
        self.calls.retain(|TableCall { table, argument, nodes }| {
            let mut values = argument.at_nodes(simulation.view());
            nodes.iter().for_each(|nodes| values = nodes.iter().map(|&node| values[node]).collect());
            let warning = table.warning(range_of(simulation.space(), values.into_iter()), OVERSHOOT);
            warning.map(|warning| warnings.push(argument.function.describe(warning, 0.0))).is_none()
        });
        if !(self.has_warned_of_step || simulation.is_adaptive()) {
            let rate = simulation.fields().stiffest_rate(simulation.data_time());
            self.has_warned_of_step = rate * simulation.settings().step > 1.0;
            warnings.extend(self.has_warned_of_step.then(|| {
                format!(
                    "the filter, or a force or a source that reads the flow, acts within a time of {:.1e}; it is explicit, \
                     so it needs a time.step below that, or \"auto\"",
                    rate.recip()
                )
            }));
        }
        let bdf = simulation.timeline().has_stepped().then(|| simulation.timeline().last_bdf());
        if let Some(bdf) = bdf.filter(|bdf| bdf.order() == 3 && !self.has_warned_of_order) {
            let (fields, rate) = (simulation.fields(), bdf.a / simulation.step_size());
            let state = fields.state(simulation.data_time());
            let cause = fields
                .iter()
                .filter_map(Field::property)
                .find_map(|own| own.third_order_limit(state.fields(), rate));
            self.has_warned_of_order = cause.is_some();
            warnings.extend(cause.map(|cause| {
                format!("{cause}, where third order can be unstable, or need very short steps; use p-drlm2g")
            }));
        }
        warnings
    }
}
