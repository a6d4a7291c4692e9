//! The runtime that compiled structures run on.
//!
//! A structure is compiled against [`stand_in`] types, each of which asks a [`Driver`] for its turn
//! before it acts. Only one thread runs at a time, so every execution is sequentially consistent.
//!
//! This module is copied as text into every replay test. It must use nothing but `std`, name itself
//! only as `crate::rt`, and compile under the 2021 edition too.

mod allocator;
mod clocks;
mod execution;
mod history;
mod memory;
mod run;
mod subject;
mod turnstile;
mod world;

pub mod look;
pub mod probe;
pub mod stand_in;

pub use allocator::Quarantine;
pub use execution::*;
pub use history::{Operation, linearizable};
pub use run::context::{accepts, quiet_panics};
pub use run::{Driver, Run, sequential};
pub use subject::*;
pub use turnstile::{Move, random, replay, scheduled};
pub use world::{STEP_LIMIT, World};
