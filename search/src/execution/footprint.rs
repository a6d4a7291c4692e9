//! What a step touches, and which steps commute.
//!
//! Plain accesses are left out: two that conflict are a data race in either order, unless the
//! visible operations order them.

use super::schedule::Setting;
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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Footprint {
    pub(crate) touches: SmallVec<[Touch; 2]>,
    /// It is the first step of a call.
    pub(crate) begins: bool,
    /// A call returns in it.
    pub(crate) returns: bool,
    /// It commutes with nothing.
    pub(crate) global: bool,
}

impl Touch {
    fn conflicts(&self, other: &Touch) -> bool {
        self.address == other.address && (self.writes || other.writes)
    }
}

impl Footprint {
    /// That of a step which does only this. The order of fences matters only to stale reads.
    pub(super) fn of(operation: Operation, setting: Setting) -> Footprint {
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
        let is_idle = address == 0 || (kind == OperationKind::Fence && !setting.weak_memory);
        let touch = Touch {
            address,
            writes,
            lock,
        };
        Footprint {
            touches: (!is_idle).then_some(touch).into_iter().collect(),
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

    /// Whether the order of the two steps can matter. That of a return and a beginning does, since
    /// linearizability has to respect it.
    pub(crate) fn conflicts(&self, other: &Footprint) -> bool {
        self.global
            || other.global
            || (self.returns && other.begins)
            || (self.begins && other.returns)
            || self.pairs(other).any(|(a, b)| a.conflicts(b))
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

    fn pairs<'a>(&'a self, other: &'a Footprint) -> impl Iterator<Item = (&'a Touch, &'a Touch)> {
        let with_each = move |a| other.touches.iter().map(move |b| (a, b));
        self.touches.iter().flat_map(with_each)
    }
}
