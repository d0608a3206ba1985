//! The form in which checkpoints store a [`Timeline`].
//!
//! The names here are those of checkpoint format 2, and must not follow later changes of the code. The two conversions
//! are the migration.

use super::adaptive::{Controller, FieldHistory, StabilityLimit};
use super::relaxation::Relaxation;
use super::timeline::Clock;
use super::{Levels, Timeline};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredTimeline {
    pub clock: StoredClock,
    pub times: Vec<f64>,
    pub step_sizes: Vec<f64>,
    pub multiplier: Vec<f64>,
    pub last_order: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relaxation: Option<StoredRelaxation>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub controller: Option<StoredController>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct StoredClock {
    pub steps: usize,
    pub start_step: usize,
    pub even_step: usize,
    pub even_time: f64,
    #[serde(default)]
    pub parts: usize,
    #[serde(default)]
    pub rejected: usize,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct StoredRelaxation {
    used: f64,
    drift: f64,
    dissipation: f64,
}

/// The format keeps the history of one field, the primary one, without its name.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredController {
    proposal: f64,
    leaps: u8,
    jump: Option<f64>,
    crawled: u32,
    error: f64,
    #[serde(default)]
    cfl_rate: f64,
    #[serde(default)]
    multiplier_noise: f64,
    /// A file without it goes on from the step that it had reached.
    #[serde(default)]
    limit: Option<StoredLimit>,
    #[serde(flatten)]
    primary: StoredHistory,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    others: BTreeMap<String, StoredHistory>,
    started: f64,
    drive: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ceiling: Option<BTreeMap<String, f64>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct StoredLimit {
    factor: f64,
    age: f64,
    noisy_steps: i32,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct StoredHistory {
    size: f64,
    #[serde(default)]
    truncation: f64,
    #[serde(default)]
    peak_rate: f64,
    smooth: f64,
    jolt: f64,
    noise: f64,
}

/// The numbers of format 2 that the controller has no use for. Those of a file are kept until a step outdates them, so
/// that saving it again loses nothing. After that they are written as 0.
#[derive(Clone, Default)]
pub(super) struct UnusedNumbers {
    started: f64,
    drive: f64,
    ceiling: Option<BTreeMap<String, f64>>,
    /// `smooth`, `jolt` and `noise` of each field.
    fields: BTreeMap<String, [f64; 3]>,
}

impl StoredTimeline {
    /// `primary` is the name of the field whose history the format keeps apart.
    pub fn new(timeline: &Timeline, primary: &str) -> Self {
        let Clock { steps, start_step, uniform_step, uniform_time, substeps, rejected } = timeline.clock;
        let (even_step, even_time, parts) = (uniform_step, uniform_time, substeps);
        Self {
            clock: StoredClock { steps, start_step, even_step, even_time, parts, rejected },
            times: timeline.times.to_vec(),
            step_sizes: timeline.step_sizes.to_vec(),
            multiplier: timeline.multiplier.to_vec(),
            last_order: timeline.last_order,
            relaxation: timeline.relaxation.map(|Relaxation { used, drift, dissipation }| StoredRelaxation {
                used,
                drift,
                dissipation,
            }),
            controller: timeline
                .controller
                .as_ref()
                .map(|controller| StoredController::new(controller, primary)),
        }
    }

    /// The inverse of [`Self::new`], for a stored timeline that [is consistent](Self::is_consistent).
    pub fn timeline(&self, primary: &str) -> Timeline {
        let StoredClock { steps, start_step, even_step, even_time, parts, rejected } = self.clock;
        let (uniform_step, uniform_time, substeps) = (even_step, even_time, parts);
        Timeline {
            clock: Clock { steps, start_step, uniform_step, uniform_time, substeps, rejected },
            times: Levels::of(&self.times),
            step_sizes: Levels::of(&self.step_sizes),
            multiplier: Levels::of(&self.multiplier),
            last_order: self.last_order,
            relaxation: self.relaxation.map(|StoredRelaxation { used, drift, dissipation }| Relaxation {
                used,
                drift,
                dissipation,
            }),
            controller: self.controller.as_ref().map(|controller| controller.controller(primary)),
        }
    }

    /// Whether a timeline that comes from a file can be stepped from.
    pub fn is_consistent(&self) -> bool {
        let (StoredClock { steps, start_step, even_step, parts, rejected, .. }, depth) =
            (self.clock, self.times.len());
        start_step.max(even_step) <= steps
            && steps.max(parts).max(rejected) < usize::MAX / 4
            && depth >= self.last_order.max(1)
            && [self.step_sizes.len(), self.multiplier.len()] == [depth; 2]
            && self.step_sizes.iter().chain(&self.multiplier).all(|&value| value > 0.0)
            && self.controller.as_ref().is_none_or(StoredController::is_consistent)
    }
}

impl StoredController {
    fn new(controller: &Controller, primary: &str) -> Self {
        let UnusedNumbers { started, drive, ceiling, fields } = controller.unused.clone();
        let store = |name: &str| {
            let FieldHistory { largest_norm, truncation, peak_rate } = controller.history(name);
            let [smooth, jolt, noise] = fields.get(name).copied().unwrap_or_default();
            StoredHistory { size: largest_norm, truncation, peak_rate, smooth, jolt, noise }
        };
        let others = controller.fields.keys().filter(|name| *name != primary);
        Self {
            proposal: controller.proposal,
            leaps: controller.restart_steps,
            jump: controller.jump,
            crawled: controller.tiny_steps,
            error: controller.last_error,
            cfl_rate: controller.last_cfl_rate,
            multiplier_noise: controller.multiplier_noise,
            limit: controller.limit.map(|StabilityLimit { factor, age, noisy_steps }| StoredLimit {
                factor,
                age,
                noisy_steps,
            }),
            primary: store(primary),
            others: others.map(|name| (name.clone(), store(name))).collect(),
            started,
            drive,
            ceiling,
        }
    }

    fn controller(&self, primary: &str) -> Controller {
        let load = |StoredHistory { size, truncation, peak_rate, .. }| FieldHistory {
            largest_norm: size,
            truncation,
            peak_rate,
        };
        let mut histories = self.others.clone();
        histories.insert(primary.to_owned(), self.primary);
        let fields =
            histories.iter().map(|(name, own)| (name.clone(), [own.smooth, own.jolt, own.noise])).collect();
        Controller {
            proposal: self.proposal,
            restart_steps: self.leaps,
            jump: self.jump,
            tiny_steps: self.crawled,
            last_error: self.error,
            last_cfl_rate: self.cfl_rate,
            multiplier_noise: self.multiplier_noise,
            limit: self.limit.map(|StoredLimit { factor, age, noisy_steps }| StabilityLimit {
                factor,
                age,
                noisy_steps,
            }),
            fields: histories.into_iter().map(|(name, history)| (name, load(history))).collect(),
            unused: UnusedNumbers {
                started: self.started,
                drive: self.drive,
                ceiling: self.ceiling.clone(),
                fields,
            },
        }
    }

    fn is_consistent(&self) -> bool {
        self.proposal > 0.0
            && self.leaps <= 2
            && self.limit.is_none_or(|limit| limit.factor >= 1.0 && limit.age >= 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every key that release 6e0df1c writes, each with a value of its own.
    const FORMAT_2: &str = concat!(
        r#"{"clock":{"steps":90,"start_step":2,"even_step":89,"even_time":0.5,"parts":1,"rejected":3},"#,
        r#""times":[0.75,0.5],"step_sizes":[0.25,0.125],"multiplier":[1.0,0.99],"last_order":1,"#,
        r#""relaxation":{"used":0.98,"drift":-0.01,"dissipation":4.0},"#,
        r#""controller":{"proposal":0.3,"started":0.01,"leaps":1,"jump":7.0,"crawled":5,"drive":6.0,"error":0.7,"#,
        r#""ceiling":{"step":0.4,"size":8.0,"patience":300.0,"calm":9.0},"#,
        r#""size":10.0,"smooth":11.0,"jolt":12.0,"noise":13.0,"#,
        r#""others":{"y":{"size":14.0,"smooth":15.0,"jolt":16.0,"noise":17.0}}}}"#
    );

    #[test]
    fn format_2_opens_whole_and_what_is_written_back_opens_alike() {
        let released: StoredTimeline = serde_json::from_str(FORMAT_2).unwrap();
        let mut timeline = released.timeline("x");
        let controller = timeline.controller.as_mut().unwrap();
        assert!(released.is_consistent() && controller.limit.is_none());
        assert_eq!(["x", "y"].map(|name| controller.history(name).largest_norm), [10.0, 14.0]);
        assert_eq!((controller.proposal, controller.last_error, controller.jump), (0.3, 0.7, Some(7.0)));
        assert_eq!((controller.restart_steps, controller.tiny_steps), (1, 5));

        (controller.limit, controller.last_cfl_rate) =
            (Some(StabilityLimit { factor: 2.5, age: 9.0, noisy_steps: 3 }), 8.0);
        controller.fields.values_mut().for_each(|history| history.truncation = 0.5 * history.largest_norm);
        let write = |timeline: &Timeline| serde_json::to_string(&StoredTimeline::new(timeline, "x")).unwrap();
        let written = write(&timeline);
        let [before, after] = [FORMAT_2, &written].map(|text| text.split_once("controller").unwrap().0);
        assert_eq!(before, after);
        assert_eq!(write(&serde_json::from_str::<StoredTimeline>(&written).unwrap().timeline("x")), written);
        assert!(
            written
                .contains(r#""limit":{"factor":2.5,"age":9.0,"noisy_steps":3},"size":10.0,"truncation":5.0"#)
        );
    }

    #[test]
    fn a_timeline_that_cannot_be_stepped_from_is_inconsistent() {
        for (from, to) in [
            (r#""start_step":2"#, r#""start_step":91"#),
            ("[0.25,0.125]", "[0.25]"),
            ("[0.75,0.5]", "[]"),
            (r#""last_order":1"#, r#""last_order":3"#),
            (r#""proposal":0.3"#, r#""proposal":0.0"#),
            (r#""leaps":1"#, r#""leaps":3"#),
            (r#""error":0.7"#, r#""error":0.7,"limit":{"factor":0.0,"age":0.0,"noisy_steps":0}"#),
        ] {
            let stored: StoredTimeline = serde_json::from_str(&FORMAT_2.replace(from, to)).unwrap();
            assert!(!stored.is_consistent(), "{to}");
        }
    }
}
