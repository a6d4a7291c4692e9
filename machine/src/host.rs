//! What a machine asks of its user, and what it tells it about a thread.
//!
//! The machine has no other source of choice, so the same steps and answers give the same execution.

/// What a choice is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    /// Which store a load, exchange or read-modify-write reads. A later option is an older store.
    Read,
    /// Where a store goes in modification order. A later option is an earlier place.
    Place,
    /// Whether a weak exchange fails spuriously (1).
    Spurious,
    /// Whom to wake.
    Wake,
    /// Whether a wait times out (1).
    Timeout,
}

/// How a hook ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    /// It returns this, which is cut to the result's width.
    Return(u64),
    /// The step ends, and the thread is [`Status::Paused`].
    Pause,
}

/// What a thread can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// It runs no function, and may be given a call.
    Idle,
    /// A hook has paused it. It may be given a call, or resumed.
    Paused,
    /// It can take a step, which starts with this.
    Ready(Operation),
    /// It can take no step until another thread has done something to the operation's address.
    Blocked(Operation),
    /// It has exited.
    Finished,
}

/// A visible operation. Two commute unless they have one address and one of them writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    /// What it is.
    pub kind: OperationKind,
    /// What it is done to. State that is not in memory has an address below 4096, and 0 is nothing.
    pub address: u64,
    /// Whether it may change what is there. An exchange may.
    pub writes: bool,
}

/// A kind of visible operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OperationKind {
    /// None: the step only runs up to the next one, after a call, a resume or a split step.
    Local,
    /// An atomic or volatile load.
    Load,
    /// An atomic or volatile store.
    Store,
    /// A read-modify-write.
    Update,
    /// A compare-and-exchange.
    Exchange,
    /// A `SeqCst` fence, at [`Operation::FENCES`]. Other fences are not visible.
    Fence,
    /// Taking or trying a lock.
    Lock,
    /// Giving one back.
    Unlock,
    /// Going to sleep, or waking up.
    Wait,
    /// Waking up by a timeout, since nobody has woken the thread yet.
    Timeout,
    /// Waking others.
    Notify,
    /// Waiting for a thread to finish.
    Join,
    /// Pinning, unpinning or retiring.
    Reclaim,
    /// Offering the processor to others.
    Yield,
    /// Another call into the system.
    System,
}

impl Operation {
    /// No operation.
    pub const LOCAL: Self = Self::reading(OperationKind::Local, 0);

    /// The address of the order of `SeqCst` fences.
    pub const FENCES: u64 = 8;

    /// One that leaves `address` as it is.
    #[inline]
    pub const fn reading(kind: OperationKind, address: u64) -> Self {
        Self {
            kind,
            address,
            writes: false,
        }
    }

    /// One that may change what is at `address`.
    #[inline]
    pub const fn writing(kind: OperationKind, address: u64) -> Self {
        Self {
            kind,
            address,
            writes: true,
        }
    }

    /// Whether the order of the two may matter.
    #[inline]
    pub fn conflicts(self, other: Self) -> bool {
        self.address == other.address && self.address != 0 && (self.writes || other.writes)
    }
}
