//! The `pdrlm` command.

mod commands;
mod coupled_fields;
mod environment;
mod two_phase;
