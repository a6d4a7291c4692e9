//! The settings of one execution. They never change while it runs.

use std::sync::Arc;

use ir::{Frame, Ordering};

/// How a machine behaves.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Config {
    /// Whether loads may read stale stores, as in C++20. Happens-before follows the orderings either way.
    pub weak_memory: bool,
    /// Whether a freed address comes back from the next allocation of its size.
    pub reuse_addresses: bool,
    /// Whether the machine keeps a log of events. It changes no step and no choice.
    pub record: bool,
    /// Whether a step also ends just after its visible operation.
    pub split_steps: bool,
    /// Changes to the code's orderings.
    pub strengthen: Arc<[Strengthening]>,
    /// When to give up.
    pub limits: Limits,
}

/// The bounds of one execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The depth of a thread's calls.
    pub depth: u32,
    /// The bytes that are allocated at one time.
    pub memory: u64,
    /// The jumps and calls of one step.
    pub jumps: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            depth: 10_000,
            memory: 64 << 20,
            jumps: 20_000_000,
        }
    }
}

/// A change to each atomic operation and fence that has a given place in its stack. It adds no step, so no other
/// thread comes between an added fence and its operation, as one could in the changed code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strengthening {
    /// The place. Its file, line and column count.
    pub place: Frame,
    /// The change.
    pub change: Change,
}

/// A way to order more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Change {
    /// The operation has at least this ordering. For an exchange, that is when it succeeds.
    Raise(Ordering),
    /// An exchange that fails has at least this ordering.
    RaiseFailure(Ordering),
    /// This fence precedes the operation.
    FenceBefore(Ordering),
    /// This fence follows the operation.
    FenceAfter(Ordering),
}
