//! Programs that use every public item of each release, and check the results that the release gave.
//!
//! Every later commit must build and pass them. A new release gets a module of its own.

mod release_3751979;
mod release_6e0df1c;
