//! What a user states: the flow, its data and its settings.

mod errors;
