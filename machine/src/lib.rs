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
pub use host::{Choice, Operation, OperationKind, Reply, Status};
pub use image::Image;
pub use machine::{Guest, Host, Machine};
pub use snapshot::Shared;
pub use stop::{AccessKind, Allocation, Conflict, Fault, FaultKind, Obstacle, Region, Stack, Stop};
pub use system::{Contract, EpochCall, Lock, Mode, Patience, Threshold, without_generics};
pub use word::Word;

// `Native` is declared here because the types are recursive: a machine holds natives, and a native runs on a machine.
use machine::{Context, View};
use native::{Flow, Next};

/// Does one phase of a native.
type Run = fn(&mut Context<'_>) -> Result<Flow, Stop>;

/// Says what a native's present phase would do. It is asked before each phase, and whenever the thread's status is, so
/// a thread is blocked for exactly as long as this says so.
type Announce = fn(&View<'_>) -> Next;

/// A function that the machine runs itself.
#[derive(Clone, Copy, Debug)]
struct Native {
    run: Run,
    /// None if no phase is visible.
    announce: Option<Announce>,
    /// Whatever the table wants its functions to know, as [`View::data`].
    data: u64,
}

impl Native {
    /// One that no other thread can tell from plain code.
    const fn invisible(run: Run) -> Self {
        Self {
            run,
            announce: None,
            data: 0,
        }
    }

    /// One whose phases may be visible operations.
    const fn visible(announce: Announce, run: Run) -> Self {
        Self {
            run,
            announce: Some(announce),
            data: 0,
        }
    }

    /// The same, with `data`.
    const fn with(self, data: u64) -> Self {
        Self { data, ..self }
    }
}
