//! The one loop that steps a simulation to an end time, and the observers that watch it.

mod driver;
mod log;
mod memo;
mod observer;
mod schedule;

pub(crate) use driver::Driver;
pub(crate) use log::Log;
pub use memo::Memo;
pub(crate) use memo::Memos;
pub use observer::{Ending, Moment, Observer};
pub use schedule::Schedule;
