//! The time-dependent boundary data, forces and sources, examined at times that the run has not sampled.

use crate::Case;
use crate::case::document::Formulas;
use crate::case::tables::physics::{Role, support_points};
use crate::formula::Formula;
use crate::time::{JUMP_WIDTH, find_outside};
use crate::{Point, Simulation};

/// Data count as constant only if they change by less than this fraction of their magnitude.
const RELATIVE_CHANGE: f64 = 1e-4;

/// The number of bisections of time that one search may make, for one formula at one node.
const MAX_BISECTIONS: usize = 400;

/// A boundary value, force or source that depends on time.
struct Input {
    /// The formulas, with the fields held at typical values.
    field: Formulas,
    role: Role,
    points: Vec<Point>,
    /// The input's largest magnitude at nine times from 0 to the last search.
    magnitude: f64,
}

/// A time and a point at which one input's formula differs from its present value.
struct Change {
    input: usize,
    formula: Formula,
    point: Point,
    time: f64,
}

/// All time-dependent inputs of a case.
pub(super) struct UnsteadyData {
    inputs: Vec<Input>,
    /// The case, and the values that a program had given its constants when the inputs were listed.
    case: Case,
    constants: Vec<f64>,
    end: f64,
    /// The change that the last search found. While it still lies ahead, no new search is needed.
    change: Option<Change>,
    /// The simulated time of the last search.
    last_search: f64,
}

impl UnsteadyData {
    pub fn new(case: &Case, simulation: &Simulation) -> Self {
        let (parameters, scales) = (simulation.parameters(), simulation.fields().scales());
        let restated = (!parameters.is_empty()).then(|| case.physics_with(&parameters).ok()).flatten();
        let fields = restated.as_ref().unwrap_or(&case.physics).fields.iter();
        let inputs = fields
            .filter(|(field, _, role)| !matches!(role, Role::Initial | Role::Exact) && !field.is_steady())
            .map(|(field, support, role)| Input {
                field: field.held_at(&scales.typical_scalars, scales.typical_flow),
                role: *role,
                points: support_points(simulation.operators(), support),
                magnitude: 0.0,
            });
        Self {
            inputs: inputs.collect(),
            case: case.clone(),
            constants: constants(simulation),
            end: case.end,
            change: None,
            last_search: 0.0,
        }
    }

    /// Whether the data stay constant up to the end time, within a tolerance that follows from this limit on `‖∂u/∂t‖`.
    pub fn stay_constant(&mut self, simulation: &Simulation, limit: f64) -> bool {
        if constants(simulation) != self.constants {
            *self = Self::new(&self.case, simulation);
            return false;
        }
        let (space, now) = (simulation.space(), simulation.time());
        let (step, end) = (simulation.step_size(), self.end.max(now));
        // The window includes the last step, and the tolerance shrinks with the time that is left. Otherwise any data
        // would pass just before the end.
        let window = [(now - step).max(0.0), end];
        let tolerance = |input: &Input| {
            let by_limit = limit * if input.role == Role::Source { 1.0 } else { now } / space.volume.sqrt();
            (by_limit.min(RELATIVE_CHANGE * input.magnitude) * (end - window[0]) / end)
                .max(1e-14 * input.magnitude)
        };
        let holds = self.change.as_ref().is_some_and(|&Change { input, ref formula, point, time }| {
            time >= window[0]
                && differs(formula.at(point, time), formula.at(point, now), tolerance(&self.inputs[input]))
        });
        // The magnitudes go out of date, so the search is repeated whenever the time has grown by 5%.
        if now < 1.05 * self.last_search && space.ranks.any(holds) {
            return false;
        }
        self.last_search = now;
        for input in &mut self.inputs {
            let at = |time: f64| input.series().map(move |(formula, point)| formula.at(point, time));
            let values = (0..=8).flat_map(|k| at(now * f64::from(k) / 8.0));
            input.magnitude = space.largest(values);
        }
        // An automatic step would detect a pulse of any length, while a fixed step can miss one shorter than itself.
        let resolution = if simulation.is_adaptive() { JUMP_WIDTH * now } else { step };
        self.change = self.inputs.iter().enumerate().find_map(|(k, input)| {
            input.series().find_map(|(formula, point)| {
                let (present, tolerance) = (formula.at(point, now), tolerance(input));
                let band = [present - tolerance, present + tolerance];
                let (value, range) = (|time| formula.at(point, time), |span| formula.bounds(point, span));
                let time = find_outside(band, window, resolution, &mut { MAX_BISECTIONS }, value, range)?;
                Some(Change { input: k, formula: formula.clone(), point, time })
            })
        });
        !space.ranks.any(self.change.is_some())
    }

    /// Whether the time step under-resolves the data: linear interpolation between the latest steps misses over a
    /// quarter of their variance.
    pub fn are_underresolved(&self, simulation: &Simulation) -> bool {
        let step = simulation.step_size();
        let count = ((simulation.time() / step) as usize / 2).min(64);
        self.inputs.iter().any(|input| {
            let mut sums = [0.0; 3];
            for (formula, point) in input.series().step_by(1 + input.points.len() / 100) {
                let at = |back: f64| formula.at(point, simulation.time() - back * step);
                // Offsets from the golden ratio differ in each step, so that no frequency is aliased to zero.
                let sample = |k: usize| {
                    let (back, fraction) = (k as f64, (0.618_034 * (k + 1) as f64).fract());
                    [at(back + fraction), (1.0 - fraction) * at(back) + fraction * at(back + 1.0)]
                };
                let samples: Vec<[f64; 2]> = (0..count).map(sample).collect();
                let mean = samples.iter().map(|[value, _]| value).sum::<f64>() / count as f64;
                for [value, line] in samples {
                    sums = [
                        sums[0] + (value - line).powi(2),
                        sums[1] + (value - mean).powi(2),
                        sums[2] + value * value,
                    ];
                }
            }
            let [interpolation_error, variance, magnitude] = simulation.space().sum(sums);
            interpolation_error > 0.25 * variance + 1e-14 * magnitude
        })
    }
}

impl Input {
    /// Each component that depends on time, at each point.
    fn series(&self) -> impl Iterator<Item = (&Formula, Point)> {
        let formulas = self.field.components.iter().filter(|formula| !formula.is_steady());
        formulas.flat_map(|formula| self.points.iter().map(move |&point| (formula, point)))
    }
}

fn constants(simulation: &Simulation) -> Vec<f64> {
    simulation.parameters().values().map(|parameter| parameter.at(0.0)).collect()
}

fn differs(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() > tolerance || a.is_nan()
}
