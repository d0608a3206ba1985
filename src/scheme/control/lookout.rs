//! What the boundary data and the sources of all fields do between the times at which steps see them.

use super::driver::Driver;
use crate::kernel::largest;
use crate::problem::Range;
use crate::scheme::field::{Drive, Effect, Fields, Transported};
use crate::space::Space;

/// The largest components of one field's boundary values and of its force or source.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    pub boundary: f64,
    pub force: f64,
}

impl Sizes {
    /// Of the data that a field holds now.
    pub fn of(field: &Transported) -> Self {
        let boundary = field.boundary_size();
        Self { boundary, force: field.space().largest(field.data.source.iter().copied()) }
    }
}

pub(super) struct Lookout {
    drivers: Vec<Driver>,
    /// The time up to which the drivers have been surveyed.
    horizon: f64,
}

impl Lookout {
    pub fn new(fields: &Fields) -> Self {
        let mut drivers = Vec::new();
        for (place, field) in fields.iter().enumerate() {
            let origin = field.transported().data.origin;
            for drive in field.drives(&fields.estimates.typical) {
                let is_shifted = drive.effect == Effect::Value && origin != 0.0;
                let data = if is_shifted { drive.data.less(origin) } else { drive.data };
                drivers.push(Driver::new(fields.space(), place, Drive { data, ..drive }));
            }
        }
        Self { drivers, horizon: 0.0 }
    }

    /// Surveys the data from time 0 to the power of two at or past this time, unless that has been done.
    pub fn survey(&mut self, space: &Space, time: f64) {
        let horizon = time.log2().ceil().exp2().min(f64::MAX);
        let previous = std::mem::replace(&mut self.horizon, horizon);
        for driver in self
            .drivers
            .iter_mut()
            .filter(|driver| horizon != previous && (previous == 0.0 || !driver.data.steady))
        {
            driver.survey(space, horizon);
        }
    }

    /// The drivers of the field at this place in the list. The velocity's place is 0.
    pub fn of(&self, field: usize) -> impl Iterator<Item = &Driver> {
        self.drivers.iter().filter(move |driver| driver.field == field)
    }

    /// One field's sizes up to the horizon.
    pub fn sizes(&self, field: usize) -> Sizes {
        let of_kind = |effect| largest(self.of(field).filter(|own| own.effect == effect).map(|own| own.size));
        Sizes {
            boundary: of_kind(Effect::Value),
            force: of_kind(Effect::Source).max(of_kind(Effect::Pressure)),
        }
    }

    /// The most that the force changes up to the horizon.
    pub fn force_swing(&self) -> f64 {
        self.of(0).find(|driver| driver.effect == Effect::Source).map_or(0.0, |force| force.swing)
    }

    /// The time up to which it has surveyed.
    pub fn horizon(&self) -> f64 {
        self.horizon
    }

    /// The drivers that depend on time.
    fn varying(&self) -> impl Iterator<Item = &Driver> {
        self.drivers.iter().filter(|driver| !driver.data.steady)
    }

    pub fn is_steady(&self) -> bool {
        self.varying().next().is_none()
    }

    /// Whether the data do much more within a span than its ends show. `before` is the time one step earlier.
    ///
    /// What stays below the `tolerance` times their size does not count.
    pub fn hides_pulse(&mut self, space: &Space, before: f64, span: Range, tolerance: f64) -> bool {
        let is_steady = self.is_steady();
        let mut varying = self.drivers.iter_mut().filter(|driver| !driver.data.steady);
        !is_steady
            && space.ranks.any(varying.any(|driver| driver.hides_pulse(space, before, span, tolerance)))
    }

    /// The last time before a jump of the data within a span, if one is found.
    pub fn jump(&self, space: &Space, span: Range) -> Option<f64> {
        let earliest =
            self.varying().filter_map(|driver| driver.jump(space, span)).fold(f64::INFINITY, f64::min);
        Some(-space.max(-earliest)).filter(|time| time.is_finite())
    }

    /// Whether the data have been growing ever faster up to a time. No start may leap across that.
    pub fn has_pole(&self, space: &Space, time: f64) -> bool {
        self.varying().any(|driver| {
            let sizes = [1e-5, 1e-7, 1e-9, 0.0].map(|back| driver.size_at(space, time * (1.0 - back)));
            sizes[0] > 0.0 && sizes.is_sorted_by(|earlier, later| 3.0 * earlier < *later)
        })
    }

    /// The name of a driver that seems to be singular at or just after a time.
    pub fn singular(&self, space: &Space, time: f64) -> Option<&str> {
        self.varying().find(|driver| driver.is_singular(space, time)).map(|driver| &driver.name[..])
    }
}
