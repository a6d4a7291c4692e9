//! What a step touches, and which steps commute.
//!
//! Plain accesses are left out: two that conflict are a data race in either order, unless the
//! visible operations order them.

use machine::{Operation, OperationKind};
use smallvec::SmallVec;

/// What a visible operation does to one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Touch {
    pub(crate) address: u64,
    /// Taking or leaving a shared lock counts as a read.
    pub(crate) writes: bool,
    pub(crate) lock: Option<Locking>,
}

/// The two ends of a critical section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Locking {
    /// It waits until the lock is free.
    Acquire,
    Release,
}

/// All that a step does which another thread's step could notice.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Footprint {
    pub(crate) touches: SmallVec<[Touch; 2]>,
    /// It is the first step of a call.
    pub(crate) begins: bool,
    /// A call returns in it.
    pub(crate) returns: bool,
    /// It commutes with nothing.
    pub(crate) global: bool,
}

impl Clone for Footprint {
    fn clone(&self) -> Self {
        let touches = SmallVec::from_slice(&self.touches);
        Footprint { touches, ..*self }
    }
}

impl Touch {
    fn conflicts(&self, other: &Touch) -> bool {
        self.address == other.address && (self.writes || other.writes)
    }
}

impl Footprint {
    /// That of a step which does only this.
    pub(super) fn of(operation: Operation) -> Footprint {
        let Operation {
            kind,
            address,
            writes,
        } = operation;
        let lock = match kind {
            OperationKind::Lock => Some(Locking::Acquire),
            OperationKind::Unlock => Some(Locking::Release),
            _ => None,
        };
        let touch = Touch {
            address,
            writes,
            lock,
        };
        Footprint {
            touches: SmallVec::from_buf_and_len([touch; 2], usize::from(address != 0)),
            ..Footprint::default()
        }
    }

    /// That of a step which ends the execution.
    pub(super) fn global() -> Footprint {
        Footprint {
            global: true,
            ..Footprint::default()
        }
    }

    /// Whether `later` has to be tried before this step too. That could change what one of them does,
    /// or put a return before a beginning, which linearizability would have to respect.
    pub(crate) fn races(&self, later: &Footprint) -> bool {
        self.conflicts(later) || (self.begins && later.returns)
    }

    /// Whether `later` can go before this step and show all that it shows after it. A history whose
    /// calls overlap less shows more.
    pub(crate) fn yields_to(&self, later: &Footprint) -> bool {
        !later.races(self)
    }

    /// Whether this step frees a lock that `later` has to wait for, so that `later` cannot go first.
    pub(crate) fn enables(&self, later: &Footprint) -> bool {
        self.pairs(later).any(|(a, b)| {
            a.conflicts(b) && a.lock == Some(Locking::Release) && b.lock == Some(Locking::Acquire)
        })
    }

    /// Adds what the same step does when the machine's choices fall otherwise.
    pub(crate) fn merge(&mut self, other: &Footprint) {
        for touch in &other.touches {
            if !self.touches.contains(touch) {
                self.touches.push(*touch);
            }
        }
        self.begins |= other.begins;
        self.returns |= other.returns;
        self.global |= other.global;
    }

    fn conflicts(&self, other: &Footprint) -> bool {
        self.global || other.global || self.pairs(other).any(|(a, b)| a.conflicts(b))
    }

    fn pairs<'a>(&'a self, other: &'a Footprint) -> impl Iterator<Item = (&'a Touch, &'a Touch)> {
        let with_each = move |a| other.touches.iter().map(move |b| (a, b));
        self.touches.iter().flat_map(with_each)
    }
}
