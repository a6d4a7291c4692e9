//! The log of a recorded execution, in the order in which things were done.
//!
//! It has every access that another thread could see: all atomic ones, and the plain ones but for those to constants and
//! to the thread's own stack.

use ir::Ordering;

use crate::clock::ThreadId;
use crate::stop::{Allocation, Stack};
use crate::word::Word;

/// One thing that a thread did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    /// The thread.
    pub thread: ThreadId,
    /// Its own time, as in its [`Clock`](crate::Clock).
    pub time: u32,
    /// How many steps the machine had taken before the one that did this.
    pub step: u64,
    /// Where.
    pub stack: Stack,
    /// What.
    pub kind: EventKind,
}

/// What a thread did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EventKind {
    /// A load. A copy is a `Read` and a `Write`.
    Read(Access),
    /// A store.
    Write(Access),
    /// A read-modify-write, or an exchange that succeeds. The access has the value found.
    Update {
        /// The read.
        access: Access,
        /// The value written.
        new: Word,
        /// Whether it is a compare-and-exchange.
        exchange: bool,
    },
    /// An exchange that fails.
    FailedExchange {
        /// The read, with the ordering for failure.
        access: Access,
        /// The value expected. It is the one found if a weak exchange fails spuriously.
        expected: Word,
        /// The value that was not written.
        new: Word,
    },
    /// A fence.
    Fence(Ordering),
    /// An allocation other than a stack slot.
    Allocate(Allocation),
    /// Its free.
    Free(Allocation),
    /// A call of the hook with this index.
    Hook {
        /// The index, among the hooks that the image was given.
        hook: usize,
        /// The arguments.
        arguments: Vec<u64>,
        /// What it returned, unless it paused.
        result: Option<u64>,
    },
    /// A call that goes by contract, on the object at an address (0 if there is none).
    Contract(Deed, u64),
    /// The start of another thread.
    Spawn(ThreadId),
}

/// One access to memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    /// Its first address.
    pub address: u64,
    /// Its size in bytes.
    pub size: u64,
    /// The bytes, eight to a word, the lowest first. A long copy has only its first 256.
    pub value: Vec<Word>,
    /// Its ordering, if it is atomic.
    pub ordering: Option<Ordering>,
    /// For an atomic read: the index in the log of the atomic write that it read, if it read one.
    pub source: Option<usize>,
    /// The newest store, if this read an older one or was placed before it in modification order.
    pub missed: Option<Missed>,
}

/// The newest store to a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Missed {
    /// Its index in the log.
    pub event: usize,
    /// Its value.
    pub value: Word,
}

/// What a call by contract did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Deed {
    /// Took a lock for itself.
    Lock,
    /// Took a lock for reading.
    LockShared,
    /// Tried a lock and did not get it.
    LockFailed,
    /// Gave back a lock.
    Unlock,
    /// Gave back a lock for reading.
    UnlockShared,
    /// Went to sleep.
    Wait,
    /// Woke from that sleep.
    Woken,
    /// Gave up that sleep.
    TimedOut,
    /// Woke sleepers, if there were any.
    Notify,
    /// Pinned its epoch.
    Pin,
    /// Unpinned it.
    Unpin,
    /// Handed an object or a closure to a collector.
    Retire,
    /// Began to run what was handed to a collector.
    Reclaim,
    /// Finished running it.
    Reclaimed,
}
