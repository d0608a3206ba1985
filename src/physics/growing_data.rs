//! The reference scales of data that may grow without bound, such as a ramp.
//!
//! No size can be given to those in advance. So each scale is the largest that the data have asked for so far, which does
//! not depend on the end of a run.

use super::estimate::{balanced_force, boundary_speed, data_speed, scales_at, unbalanced_force};
use super::{Fields, Scales};
use crate::Result;
use crate::time::Timeline;
use std::collections::BTreeMap;

/// Forces and sources take a pass over the mesh, so once steps are short beside the time they are sampled at one step out of
/// this many.
const STRIDE: usize = 16;

pub(super) struct GrowingData {
    /// The scales at time 0.
    initial: Scales,
    /// Room to project a force that is mostly balanced, if that force may grow.
    scratch: Option<Vec<f64>>,
}

/// The scales that grow, under the names that checkpoints have for them.
fn growing(scales: &mut Scales) -> [(&'static str, &mut f64); 5] {
    [
        ("scale/speed", &mut scales.speed),
        ("scale/magnetic", &mut scales.magnetic),
        ("scale/buoyancy", &mut scales.buoyancy),
        ("scale/capillarity", &mut scales.capillarity),
        ("scale/coupling_rate", &mut scales.coupling_rate),
    ]
}

impl Fields {
    /// Before any step, makes the scales follow the data if some of those may grow.
    pub fn watch_growing_data(&mut self) {
        let mut inputs = self.iter().flat_map(|field| field.inputs(&self.scales.typical_scalars));
        let grows = !self.has_growing_data() && inputs.any(|input| input.may_grow(self.space()));
        drop(inputs);
        if grows {
            self.scales.speed = data_speed(self);
            let scratch =
                balanced_force(self).filter(|force| force.may_grow(self.space())).map(|_| Vec::new());
            self.growing_data = Some(GrowingData { initial: self.scales.clone(), scratch });
        }
    }

    pub fn has_growing_data(&self) -> bool {
        self.growing_data.is_some()
    }

    /// After a step, raises the scales to what the data ask for.
    pub fn follow_data(&mut self, timeline: &Timeline) -> Result<()> {
        if !self.has_growing_data() {
            return Ok(());
        }
        let (time, stride) = (timeline.time(), STRIDE as f64);
        let is_early = timeline.steps_since_start() < STRIDE || 4.0 * stride * timeline.last_step() > time;
        if is_early || self.scales.speed == 0.0 || timeline.steps().is_multiple_of(STRIDE) {
            return self.raise_scales_to(time);
        }
        self.scales.speed = self.scales.speed.max(boundary_speed(self, time));
        Ok(())
    }

    /// Raises the scales to what the data of this time ask for.
    pub fn raise_scales_to(&mut self, time: f64) -> Result<()> {
        let Some(mut data) = self.growing_data.take() else { return Ok(()) };
        let unbalanced = data.scratch.as_mut().map(|scratch| unbalanced_force(self, Some(time), scratch));
        self.growing_data = Some(data);
        let mut asked = scales_at(self, time, unbalanced.transpose()?.unwrap_or(0.0));
        let pairs = growing(&mut self.scales).into_iter().zip(growing(&mut asked));
        pairs.for_each(|((_, scale), (_, asked))| *scale = scale.max(*asked));
        Ok(())
    }

    /// A speed that the data will have asked for by this time, at the least.
    pub fn speed_by(&self, time: f64) -> f64 {
        self.scales.speed.max(scales_at(self, time, 0.0).speed)
    }

    /// The scales that have been following the data, as the numbers of a record.
    pub(super) fn followed_scales(&self) -> BTreeMap<String, f64> {
        let mut scales = self.scales.clone();
        let followed = growing(&mut scales).into_iter().filter(|_| self.has_growing_data());
        followed.map(|(name, scale)| (name.to_owned(), *scale)).collect()
    }

    /// Goes back to the initial scales, or to these [`Self::followed_scales`] where they are larger.
    pub(super) fn restore_scales(&mut self, stored: &BTreeMap<String, f64>) {
        let Some(GrowingData { initial, .. }) = &self.growing_data else { return };
        self.scales = initial.clone();
        for (name, scale) in growing(&mut self.scales) {
            *scale = stored.get(name).map_or(*scale, |stored| stored.max(*scale));
        }
    }
}
