//! The form of a function that the machine runs itself: an intrinsic, one of the system's, or a library's contract.
//!
//! A native keeps nothing on the host's stack from one run to the next, so that a machine can be cloned between any two
//! steps. One that waits or calls back is run again, in a later phase.

use smallvec::SmallVec;

use crate::host::Operation;
use crate::machine::{Context, View};
use crate::stop::Stop;

/// Does one phase of a native.
pub(crate) type Run = fn(&mut Context<'_>) -> Result<Flow, Stop>;

/// Says what a native's present phase would do. It is asked before each phase, and whenever the thread's status is, so
/// a thread is blocked for exactly as long as this says so.
pub(crate) type Announce = fn(&View<'_>) -> Next;

/// A function that the machine runs itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Native {
    pub(crate) run: Run,
    /// None if no phase is visible.
    pub(crate) announce: Option<Announce>,
    /// Whatever the table wants its functions to know, as [`View::data`].
    pub(crate) data: u64,
}

/// What a phase would do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    /// Nothing that another thread could tell: it runs within the present step.
    Invisible,
    /// It starts a step.
    Ready(Operation),
    /// It cannot run yet.
    Blocked(Operation),
}

/// How a phase ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    /// The call returns what [`Context::give`] was given, or zeros.
    Return,
    /// The native goes on in this phase.
    Phase(u32),
    /// The function at an address is called, and then the native goes on in phase `then`.
    Call {
        function: u64,
        arguments: SmallVec<[u64; 4]>,
        then: u32,
    },
    /// The symbol's own body runs with the same arguments, and its result becomes the native's. Then the native goes
    /// on in phase `then`, or returns if there is none.
    Body {
        /// Whether the body is one indivisible action: its atomics start no step, read the newest store and never fail
        /// spuriously, and its accesses stay out of the log. They order and race as usual.
        quiet: bool,
        then: Option<u32>,
    },
}

impl Native {
    /// One that no other thread can tell from plain code.
    pub(crate) const fn invisible(run: Run) -> Self {
        Self {
            run,
            announce: None,
            data: 0,
        }
    }

    /// One whose phases may be visible operations.
    pub(crate) const fn visible(announce: Announce, run: Run) -> Self {
        Self {
            run,
            announce: Some(announce),
            data: 0,
        }
    }

    /// The same, with `data`.
    pub(crate) const fn with(self, data: u64) -> Self {
        Self { data, ..self }
    }
}
