//! What the boundary data, the force and the sources do at the times that a run has not seen.

use crate::Case;
use crate::case::document::Formulas;
use crate::case::tables::physics::{Role, support_points};
use crate::formula::Formula;
use crate::scheme::{JUMP_WIDTH, find_outside};
use crate::{Point, Simulation};

/// Data count as constant only if they change by less than this share of their size.
const RELATIVE_CHANGE: f64 = 1e-4;

/// The spans of time that are examined for one formula at one node.
const BUDGET: usize = 400;

/// A formula that depends on time and drives the flow.
struct Driver {
    /// Any scalars in it are held at typical values.
    field: Formulas,
    role: Role,
    points: Vec<Point>,
    /// Its largest value so far, as of the last search.
    size: f64,
}

/// A time to come at which one driver's formula differs at one point.
struct Change {
    driver: usize,
    formula: Formula,
    point: Point,
    time: f64,
}

pub(super) struct UnsteadyData {
    drivers: Vec<Driver>,
    end: f64,
    /// The change that the last search found, and when that was. While it holds, it saves a search.
    change: Option<Change>,
    searched: f64,
}

impl UnsteadyData {
    pub fn new(case: &Case, simulation: &Simulation) -> Self {
        let fields = case.physics.fields.iter();
        let drivers = fields
            .filter(|(field, _, role)| !matches!(role, Role::Initial | Role::Exact) && !field.is_steady())
            .map(|(field, support, role)| Driver {
                field: field.held_at(&simulation.fields.estimates.typical),
                role: *role,
                points: support_points(simulation.operators(), support),
                size: 0.0,
            });
        Self { drivers: drivers.collect(), end: case.end, change: None, searched: 0.0 }
    }

    /// Whether the data stay as they are up to the end time, as far as this limit on `‖∂u/∂t‖` can tell.
    pub fn is_settled(&mut self, simulation: &Simulation, limit: f64) -> bool {
        let (space, now) = (simulation.space(), simulation.time());
        let (step, end) = (simulation.step_size(), self.end.max(now));
        // The last step counts too, and the allowance shrinks with the time that is left. Otherwise any data
        // would pass just before the end.
        let window = [(now - step).max(0.0), end];
        let allowed = |driver: &Driver| {
            let by_limit = limit * if driver.role == Role::Force { 1.0 } else { now } / space.volume.sqrt();
            (by_limit.min(RELATIVE_CHANGE * driver.size) * (end - window[0]) / end).max(1e-14 * driver.size)
        };
        let holds = self.change.as_ref().is_some_and(|&Change { driver, ref formula, point, time }| {
            time >= window[0]
                && differs(formula.at(point, time), formula.at(point, now), allowed(&self.drivers[driver]))
        });
        // The sizes grow stale, so the search is repeated now and then in any case.
        if now < 1.05 * self.searched && space.ranks.any(holds) {
            return false;
        }
        self.searched = now;
        for driver in &mut self.drivers {
            let at = |time: f64| driver.series().map(move |(formula, point)| formula.at(point, time));
            let values = (0..=8).flat_map(|k| at(now * f64::from(k) / 8.0));
            driver.size = space.largest(values);
        }
        // An automatic step would find a pulse of any length.
        let resolution = if simulation.control.is_some() { JUMP_WIDTH * now } else { step };
        self.change = self.drivers.iter().enumerate().find_map(|(k, driver)| {
            driver.series().find_map(|(formula, point)| {
                let (present, allowed) = (formula.at(point, now), allowed(driver));
                let band = [present - allowed, present + allowed];
                let (value, range) = (|time| formula.at(point, time), |span| formula.bounds(point, span));
                let time = find_outside(band, window, resolution, &mut { BUDGET }, value, range)?;
                Some(Change { driver: k, formula: formula.clone(), point, time })
            })
        });
        !space.ranks.any(self.change.is_some())
    }

    /// Whether the data do more between the latest steps than those steps show.
    pub fn outruns_the_step(&self, simulation: &Simulation) -> bool {
        let step = simulation.step_size();
        let count = ((simulation.time() / step) as usize / 2).min(64);
        self.drivers.iter().any(|driver| {
            let mut sums = [0.0; 3];
            for (formula, point) in driver.series().step_by(1 + driver.points.len() / 100) {
                let at = |back: f64| formula.at(point, simulation.time() - back * step);
                // The golden ratio gives each step another offset, so no frequency slips through.
                let sample = |k: usize| {
                    let (back, share) = (k as f64, (0.618_034 * (k + 1) as f64).fract());
                    [at(back + share), (1.0 - share) * at(back) + share * at(back + 1.0)]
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
            let [missed, swing, size] = simulation.space().sum(sums);
            missed > 0.25 * swing + 1e-14 * size
        })
    }
}

impl Driver {
    /// Each component that depends on time, at each point.
    fn series(&self) -> impl Iterator<Item = (&Formula, Point)> {
        let formulas = self.field.components.iter().filter(|formula| !formula.is_steady());
        formulas.flat_map(|formula| self.points.iter().map(move |&point| (formula, point)))
    }
}

fn differs(a: f64, b: f64, allowed: f64) -> bool {
    (a - b).abs() > allowed || a.is_nan()
}
