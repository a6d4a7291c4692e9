//! Why an execution cannot go on. A machine that has stopped may be read, but must not take another step.

use std::fmt;

use ir::LocationId;

use crate::clock::ThreadId;

/// A thread's calls, the innermost first. [`ir::Program::frames`] expands each into places in the source.
pub type Stack = Vec<LocationId>;

/// Why an execution cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The code is wrong.
    Fault(Box<Fault>),
    /// The machine cannot run something.
    Unsupported(Box<Obstacle>),
    /// The execution has passed one of its limits.
    Limit(Box<Obstacle>),
}

/// Something that says nothing about whether the code is right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstacle {
    /// What was met, as a noun phrase: "the function `fork`", "more than 10000 nested calls".
    pub what: String,
    /// The thread that met it.
    pub thread: ThreadId,
    /// Where.
    pub stack: Stack,
}

/// Undefined behaviour, or a panic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Which.
    pub kind: FaultKind,
    /// A clause without addresses, such as "a read of 8 bytes of freed memory", or the panic's own message.
    pub message: String,
    /// The thread that commits it.
    pub thread: ThreadId,
    /// Where.
    pub stack: Stack,
    /// What the thread was doing to memory, and at which address.
    pub access: Option<(AccessKind, u64)>,
    /// The allocation at that address.
    pub allocation: Option<Allocation>,
    /// The earlier access or free that it conflicts with.
    pub other: Option<Conflict>,
}

/// A kind of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FaultKind {
    /// An access or a call through a null pointer.
    NullDeref,
    /// An access to an allocation that is freed or out of scope.
    UseAfterFree,
    /// A second free or retire.
    DoubleFree,
    /// A free of what the allocator did not give, or with another layout.
    InvalidFree,
    /// An access outside any allocation, a misaligned atomic one, or a write to a constant.
    OutOfBounds,
    /// Uninitialised bits steer a branch, an address or a call into the system.
    Uninitialised,
    /// Two accesses conflict and neither happens before the other.
    DataRace,
    /// A panic, an abort, or code that was declared unreachable.
    Panic,
}

/// What is done to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AccessKind {
    /// A plain read.
    Read,
    /// A plain write. Allocating counts as one.
    Write,
    /// An atomic load, or an exchange that fails.
    AtomicRead,
    /// An atomic store or read-modify-write.
    AtomicWrite,
    /// A free, or the end of a stack slot's scope.
    Free,
}

/// The earlier side of a fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// Its thread.
    pub thread: ThreadId,
    /// What it did.
    pub kind: AccessKind,
    /// Its index in the log, if that has it.
    pub event: Option<usize>,
    /// Where; empty unless the log has it.
    pub stack: Stack,
}

/// A range of addresses that was given out as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Allocation {
    /// Its first address.
    pub base: u64,
    /// Its size in bytes.
    pub size: u64,
    /// What it is.
    pub region: Region,
    /// Whether it is neither freed nor out of scope.
    pub live: bool,
}

/// What an allocation is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    /// From the allocator.
    Heap,
    /// A stack slot of this thread.
    Stack(ThreadId),
    /// A `static` that may be written.
    Global(ir::SymbolId),
    /// One that may not.
    Constant(ir::SymbolId),
    /// One thread's copy of a thread-local.
    ThreadLocal(ir::SymbolId),
    /// The host's, with its tag. Its address is never reused.
    Tagged(u32),
    /// The system's own, which is no leak.
    System,
}

impl Stop {
    /// The thread that stopped.
    pub fn thread(&self) -> ThreadId {
        match self {
            Self::Fault(fault) => fault.thread,
            Self::Unsupported(obstacle) | Self::Limit(obstacle) => obstacle.thread,
        }
    }

    /// Where it stopped.
    pub fn stack(&self) -> &[LocationId] {
        match self {
            Self::Fault(fault) => &fault.stack,
            Self::Unsupported(obstacle) | Self::Limit(obstacle) => &obstacle.stack,
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fault(fault) => out.write_str(&fault.message),
            Self::Unsupported(obstacle) => write!(out, "the machine cannot run {}", obstacle.what),
            Self::Limit(obstacle) => write!(out, "the machine gave up at {}", obstacle.what),
        }
    }
}

impl std::error::Error for Stop {}

impl AccessKind {
    /// Whether it changes memory.
    pub fn writes(self) -> bool {
        !matches!(self, Self::Read | Self::AtomicRead)
    }

    /// Whether it is atomic.
    pub fn is_atomic(self) -> bool {
        matches!(self, Self::AtomicRead | Self::AtomicWrite)
    }
}

impl fmt::Display for AccessKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Read => "a read",
            Self::Write => "a write",
            Self::AtomicRead => "an atomic read",
            Self::AtomicWrite => "an atomic write",
            Self::Free => "a free",
        })
    }
}
