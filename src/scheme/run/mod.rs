//! The one loop that steps a simulation to an end time, and the observers that watch it.

mod log;
mod memo;
mod observer;
mod run_loop;
mod schedule;

pub(crate) use log::Log;
pub use log::Message;
pub use memo::Memo;
pub(crate) use memo::Memos;
pub use observer::{Ending, Moment, Observer};
pub(crate) use run_loop::RunLoop;
pub use schedule::Schedule;
