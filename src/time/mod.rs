//! Time stepping: BDF weights, the step that all schemes share, and the adaptive choice of its length.
//!
//! Nothing here knows which equations are stepped. They stand behind [`System`]. Start reading at `step.rs`.

mod adaptive;
mod attempt;
mod bdf;
mod events;
mod integrator;
mod levels;
mod relaxation;
mod step;
mod stored;
mod system;
mod timeline;

pub(crate) use adaptive::{ErrorEstimates, FieldError, Outlook, Report};
pub(crate) use attempt::Attempt;
pub(crate) use bdf::Bdf;
pub(crate) use events::{InputBound, JUMP_WIDTH, find_outside};
pub(crate) use integrator::Integrator;
pub(crate) use levels::Levels;
pub(crate) use stored::{StoredClock, StoredTimeline};
pub(crate) use system::System;
pub(crate) use timeline::Timeline;
