//! Turns a failure on one rank into the same failure on all of them.

use super::Communicator;
use crate::error::Cause;
use crate::{Error, Point, Result};
use serde::{Deserialize, Serialize};
use std::io;

/// An [`Error`], serialised for broadcast to the other ranks. Errors that one rank can meet alone keep their variant.
#[derive(Serialize, Deserialize)]
enum Message {
    NonFiniteData { what: String, point: Point, time: f64 },
    Mesh(String),
    Input(String),
    Failed(String),
    Io { path: String, code: Option<i32>, reason: String },
    Other(String),
}

impl From<&Error> for Message {
    fn from(error: &Error) -> Self {
        match (error, error.cause()) {
            (Error::NonFiniteData { what, point, time }, _) => {
                Self::NonFiniteData { what: what.clone(), point: *point, time: *time }
            }
            (Error::Mesh(text), _) => Self::Mesh(text.clone()),
            (Error::Io { path, source }, _) => Self::Io {
                path: path.display().to_string(),
                code: source.raw_os_error(),
                reason: source.to_string(),
            },
            (_, Cause::Input) => Self::Input(error.to_string()),
            (_, Cause::Computation) => Self::Failed(error.to_string()),
            (_, Cause::System) => Self::Other(error.to_string()),
        }
    }
}

impl From<Message> for Error {
    fn from(message: Message) -> Self {
        match message {
            Message::NonFiniteData { what, point, time } => Self::NonFiniteData { what, point, time },
            Message::Mesh(text) => Self::Mesh(text),
            Message::Input(text) => Self::Input(text),
            Message::Failed(text) => Self::Failed(text),
            Message::Io { path, code, reason } => Self::Io {
                path: path.into(),
                source: code.map_or_else(|| io::Error::other(reason), io::Error::from_raw_os_error),
            },
            Message::Other(text) => Self::Other(text),
        }
    }
}

impl Communicator {
    /// Gives every rank the error of the lowest rank that has one.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.lowest_error(result.as_ref().err()).map_or(result, Err)
    }

    /// The error of the lowest rank that has one, given this rank's. With a single rank it is `None`.
    fn lowest_error(&self, own: Option<&Error>) -> Option<Error> {
        if self.count() == 1 {
            return None;
        }
        let lowest = -self.max(if own.is_some() { -(self.this() as f64) } else { f64::NEG_INFINITY });
        if lowest.is_infinite() {
            return None;
        }
        let mut bytes = serde_json::to_vec(&own.map(Message::from)).unwrap_or_default();
        self.broadcast(lowest as usize, &mut bytes);
        Some(
            serde_json::from_slice::<Message>(&bytes)
                .map_or_else(|_| Error::Other(format!("rank {lowest} has failed")), Error::from),
        )
    }

    /// Does `work` on rank 0, while the others wait for its outcome.
    pub fn on_leader(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.agree(if self.leads() { work() } else { Ok(()) })
    }
}

#[cfg(test)]
mod tests {
    use super::super::threads::on_ranks;
    use super::*;

    #[test]
    fn all_ranks_get_the_lowest_error_with_its_type() {
        let fault =
            |rank: usize| Error::NonFiniteData { what: "force".into(), point: [0.1; 3], time: rank as f64 };
        for error in on_ranks(3, |ranks| {
            ranks.agree(if ranks.leads() { Ok(()) } else { Err(fault(ranks.this())) }).unwrap_err()
        }) {
            assert!(matches!(error, Error::NonFiniteData { point: [0.1, ..], time: 1.0, .. }), "{error}");
        }
        let path = std::path::Path::new("no such file");
        for error in
            on_ranks(2, |ranks| ranks.on_leader(|| std::fs::read(path).map(drop).map_err(Error::io(path))))
        {
            assert!(
                matches!(error, Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::NotFound)
            );
        }
    }
}
