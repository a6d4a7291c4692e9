//! Runs compiled code, and checks each run against the step program.
//!
//! A structure that was compiled against the stand-ins of [`rt`] is a [`Subject`]. [`record`] runs
//! one alone and under loom, and replays every run on the step program event for event. [`save`]
//! and [`load`] store the result. [`replay_test`] goes the other way, from a schedule of the step
//! program to a test of the compiled code.
//!
//! This crate is internal to `miner` and has no stable API.

mod builtin;
mod error;
mod explore;
mod follow;
mod format;
mod pairs;
mod record;
mod replay;
mod scenarios;
mod snapshot;
mod standalone;

pub mod rt;

pub use adapter::Interface;
pub use builtin::{builtin, builtins};
pub use error::Error;
pub use explore::{Exploration, Limits, explore};
pub use follow::{Followed, follow};
pub use format::{load, save};
pub use lists_impl::{ALGORITHMS, Algorithm};
pub use record::{Traces, record};
pub use rt::Subject;
pub use standalone::{first_call_test, replay_test, standalone};
