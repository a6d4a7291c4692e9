//! Finds the moment at which a call acts on something that another has changed since it looked.
//!
//! That is how most wrong answers come about, though correct calls do it too. So this only chooses which true things to
//! say first.

use machine::{Deed, EventKind};

use super::access::access;
use super::wording::{Weight, Wording};

/// How a call goes on after a change. A later one is likelier to be the cause.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sequel {
    Reads,
    /// It takes a lock again that the other has held meanwhile. What changed may be inside a collection, unseen.
    Relocks,
    Writes,
    Overwrites,
}

/// Three events of two overlapping calls, in their order.
#[derive(Clone, Copy)]
pub(super) struct Interference {
    /// The first call's last look at a cell, or its taking of a lock.
    pub(super) look: usize,
    /// The second call's write to that cell, or its taking of that lock.
    pub(super) change: usize,
    /// What the first call goes on to do.
    pub(super) deed: usize,
    pub(super) sequel: Sequel,
}

/// What an event does at an address.
#[derive(Clone, Copy)]
struct Touch {
    address: u64,
    is_lock: bool,
    changes: bool,
}

/// A call's last look at an address, and the last change there since.
struct Look {
    call: usize,
    touch: Touch,
    event: usize,
    change: Option<usize>,
}

impl Touch {
    fn of(event: &machine::Event) -> Option<Touch> {
        let (address, is_lock, changes) = match event.kind {
            EventKind::Contract(Deed::Lock, address) => (address, true, true),
            EventKind::Contract(Deed::LockShared, address) => (address, true, false),
            EventKind::Write(_) | EventKind::Update { .. } => (access(event)?.address, false, true),
            _ => (access(event)?.address, false, false),
        };
        Some(Touch {
            address,
            is_lock,
            changes,
        })
    }

    /// What this is to a call whose `earlier` look is out of date.
    fn after(self, earlier: Touch) -> Option<Sequel> {
        let is_same = self.address == earlier.address;
        match (self.is_lock, earlier.is_lock, self.changes) {
            (true, true, _) => is_same.then_some(Sequel::Relocks),
            (false, false, true) if is_same => Some(Sequel::Overwrites),
            (false, false, true) => Some(Sequel::Writes),
            (false, false, false) => (!is_same).then_some(Sequel::Reads),
            _ => None,
        }
    }
}

/// The first of the likeliest causes.
pub(super) fn find(
    wording: &Wording<'_>,
    overlaps: impl Fn(usize) -> bool,
) -> Option<Interference> {
    let mut looks: Vec<Look> = Vec::new();
    let mut best: Option<Interference> = None;
    for (index, event) in wording.events.iter().enumerate() {
        let (Some(touch), Some(call)) = (Touch::of(event), wording.calls.of(index)) else {
            continue;
        };
        let is_own = || {
            let birth = wording.heap.birth(touch.address, index);
            birth.is_some_and(|born| wording.calls.of(born) == Some(call))
        };
        if !overlaps(call) || wording.weight(index, 0) < Weight::Light || is_own() {
            continue;
        }
        for look in looks.iter().rev().filter(|look| look.call == call) {
            if let (Some(change), Some(sequel)) = (look.change, touch.after(look.touch))
                && best.is_none_or(|best| sequel > best.sequel)
            {
                let (look, deed) = (look.event, index);
                best = Some(Interference {
                    look,
                    change,
                    deed,
                    sequel,
                });
            }
        }
        looks.retain(|look| (look.call, look.touch.address) != (call, touch.address));
        for look in &mut looks {
            let is_other = wording.events[look.event].thread != event.thread;
            if touch.changes && is_other && look.touch.address == touch.address {
                look.change = Some(index);
            }
        }
        if touch.is_lock || !touch.changes {
            looks.push(Look {
                call,
                touch,
                event: index,
                change: None,
            });
        }
    }
    best
}
