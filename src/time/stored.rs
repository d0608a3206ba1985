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
    started: f64,
    leaps: u8,
    jump: Option<f64>,
    crawled: u32,
    drive: f64,
    error: f64,
    ceiling: Option<StoredLimit>,
    #[serde(flatten)]
    primary: StoredHistory,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    others: BTreeMap<String, StoredHistory>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct StoredLimit {
    step: f64,
    size: f64,
    patience: f64,
    calm: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct StoredHistory {
    size: f64,
    smooth: f64,
    jolt: f64,
    noise: f64,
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
        let store = |history: FieldHistory| StoredHistory {
            size: history.largest_norm,
            smooth: history.smooth_error_rate,
            jolt: history.noise_floor,
            noise: history.noise,
        };
        let others = controller.fields.iter().filter(|(name, _)| *name != primary);
        Self {
            proposal: controller.proposal,
            started: controller.start_time,
            leaps: controller.restart_steps,
            jump: controller.jump,
            crawled: controller.tiny_steps,
            drive: controller.history(primary).driven_norm,
            error: controller.last_error,
            ceiling: controller.limit.map(|limit| StoredLimit {
                step: limit.step,
                size: limit.explicit_norm,
                patience: limit.hold_steps,
                calm: limit.quiet_steps,
            }),
            primary: store(controller.history(primary)),
            others: others.map(|(name, &history)| (name.clone(), store(history))).collect(),
        }
    }

    fn controller(&self, primary: &str) -> Controller {
        let load = |StoredHistory { size, smooth, jolt, noise }, driven_norm| FieldHistory {
            largest_norm: size,
            driven_norm,
            smooth_error_rate: smooth,
            noise_floor: jolt,
            noise,
        };
        let others = self.others.iter().map(|(name, &history)| (name.clone(), load(history, 0.0)));
        Controller {
            proposal: self.proposal,
            start_time: self.started,
            restart_steps: self.leaps,
            jump: self.jump,
            tiny_steps: self.crawled,
            last_error: self.error,
            limit: self.ceiling.map(|StoredLimit { step, size, patience, calm }| StabilityLimit {
                step,
                explicit_norm: size,
                hold_steps: patience,
                quiet_steps: calm,
            }),
            fields: others.chain([(primary.to_owned(), load(self.primary, self.drive))]).collect(),
        }
    }

    fn is_consistent(&self) -> bool {
        self.proposal > 0.0 && self.leaps <= 2 && self.ceiling.is_none_or(|limit| limit.step > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every key of format 2, each with a value of its own.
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
    fn format_2_opens_whole_and_is_written_back_as_it_was() {
        let stored: StoredTimeline = serde_json::from_str(FORMAT_2).unwrap();
        assert!(stored.is_consistent());
        let timeline = stored.timeline("x");
        let controller = timeline.controller.as_ref().unwrap();
        let [x, y] = ["x", "y"].map(|name| controller.history(name));
        assert_eq!([x.largest_norm, x.driven_norm, y.largest_norm, y.noise_floor], [10.0, 6.0, 14.0, 16.0]);
        assert_eq!(controller.limit.unwrap().longest_step(4.0), 0.8);
        assert_eq!(serde_json::to_string(&StoredTimeline::new(&timeline, "x")).unwrap(), FORMAT_2);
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
            (r#""step":0.4"#, r#""step":-0.4"#),
        ] {
            let stored: StoredTimeline = serde_json::from_str(&FORMAT_2.replace(from, to)).unwrap();
            assert!(!stored.is_consistent(), "{to}");
        }
    }
}
