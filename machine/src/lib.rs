//! Runs LLVM IR, one thread at a time, under a schedule that its user chooses.
//!
//! This crate is internal to `miner` and has no stable API.

mod address;
mod arithmetic;
mod clock;
mod compile;
mod config;
mod event;
mod host;
mod image;
mod machine;
mod memory;
mod native;
mod snapshot;
mod state;
mod stop;
mod symbols;
mod system;
mod thread;
mod word;

pub use clock::{Clock, MAX_THREADS, ThreadId};
pub use config::{Change, Config, Limits, Strengthening};
pub use event::{Access, Deed, Event, EventKind, Missed};
pub use host::{Choice, Host, Operation, OperationKind, Reply, Status};
pub use image::Image;
pub use machine::{Guest, Machine};
pub use stop::{AccessKind, Allocation, Conflict, Fault, FaultKind, Obstacle, Region, Stack, Stop};
pub use system::{Contract, EpochCall, Lock, Mode, Patience, Threshold};
pub use word::Word;
