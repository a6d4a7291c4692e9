//! The phases of a function that the machine runs itself: an intrinsic, one of the system's, or a library's contract.
//!
//! A native keeps nothing on the host's stack from one run to the next, so that a machine can be cloned between any two
//! steps. One that waits or calls back is run again, in a later phase.

use smallvec::SmallVec;

use crate::host::Operation;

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
