//! Initial guesses for a sequence of iterative solves.

mod projection;

pub(super) use projection::ProjectionGuess;
