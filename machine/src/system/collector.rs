//! The books of crossbeam-epoch's contract: who is pinned, and what each deferred function still waits for.
//!
//! A function is due once every guard of its collector that was live at its retire is gone. Its clock then has the
//! retire, those unpins and all earlier ones, and no later ones: a thread that pins afterwards must not reach the object.

use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use crate::clock::{Clock, ThreadId};
use crate::word::Word;

/// A clock that stays out of the machine's fingerprint.
#[derive(Clone, Copy, Default)]
pub(super) struct Stamp(pub(super) Clock);

impl Hash for Stamp {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// A collector, by the address that its `Arc` holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CollectorId(pub(super) u64);

impl CollectorId {
    pub(super) const DEFAULT: Self = Self(0);
}

/// A `Local` of crossbeam-epoch.
#[derive(Clone, Hash)]
pub(super) struct Participant {
    pub(super) address: u64,
    pub(super) collector: CollectorId,
    /// The thread whose `pin()` uses it.
    pub(super) owner: Option<ThreadId>,
    pub(super) guards: u32,
    pub(super) handles: u32,
}

#[derive(Clone, Hash)]
pub(super) struct Deferred {
    pub(super) function: u64,
    /// What the function gets a pointer to.
    pub(super) data: [Word; 3],
    /// What it seems to free, or 0.
    pub(super) object: u64,
    /// Whether it surely frees that.
    pub(super) destroys: bool,
    pub(super) retirer: ThreadId,
    pub(super) after: Stamp,
}

#[derive(Clone, Default, Hash)]
pub(super) struct Collectors {
    pub(super) participants: Vec<Participant>,
    /// In the order of their retiring, each with the participants that it waits for.
    deferred: Vec<(Deferred, SmallVec<[u64; 4]>)>,
    /// All unpins so far, of each collector.
    unpins: SmallVec<[(CollectorId, Stamp); 1]>,
}

impl Collectors {
    pub(super) fn participant(&self, address: u64) -> Option<&Participant> {
        self.participants
            .iter()
            .find(|participant| participant.address == address)
    }

    pub(super) fn owned_by(&self, thread: ThreadId) -> Option<&Participant> {
        self.participants
            .iter()
            .find(|participant| participant.owner == Some(thread))
    }

    pub(super) fn retire(&mut self, collector: CollectorId, mut deferred: Deferred) {
        deferred.after.0.join(self.unpins(collector));
        let pinned = self
            .participants
            .iter()
            .filter(|other| other.collector == collector && other.guards > 0);
        self.deferred
            .push((deferred, pinned.map(|other| other.address).collect()));
    }

    /// Notes that a participant's last guard is gone.
    pub(super) fn unpin(&mut self, participant: &Participant, clock: &Clock) {
        self.unpins(participant.collector).join(clock);
        for (deferred, pinned) in &mut self.deferred {
            if let Some(index) = pinned
                .iter()
                .position(|&other| other == participant.address)
            {
                pinned.remove(index);
                deferred.after.0.join(clock);
            }
        }
    }

    /// The thread that has already handed over `object` to be destroyed.
    pub(super) fn retirer(&self, object: u64) -> Option<ThreadId> {
        let earlier = self
            .deferred
            .iter()
            .find(|(deferred, _)| deferred.destroys && deferred.object == object);
        earlier.map(|(deferred, _)| deferred.retirer)
    }

    pub(super) fn has_due(&self) -> bool {
        self.deferred.iter().any(|(_, pinned)| pinned.is_empty())
    }

    pub(super) fn take_due(&mut self) -> Option<Deferred> {
        let index = self
            .deferred
            .iter()
            .position(|(_, pinned)| pinned.is_empty())?;
        Some(self.deferred.remove(index).0)
    }

    fn unpins(&mut self, collector: CollectorId) -> &mut Clock {
        let index = self
            .unpins
            .iter()
            .position(|entry| entry.0 == collector)
            .unwrap_or_else(|| {
                self.unpins.push((collector, Stamp::default()));
                self.unpins.len() - 1
            });
        &mut self.unpins[index].1.0
    }
}
