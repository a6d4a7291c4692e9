//! Finds the data race that comes of handing memory to another thread before being done with it.
//!
//! The other thread then did synchronise, but with a release that is earlier in the call than the racing access. No
//! ordering can mend that, and only the order of the two lines does.

use machine::{AccessKind, Deed, Event, EventKind, Fault, ThreadId};

use super::access::access;
use super::wording::{Weight, Wording};
use super::{Handover, Release};

/// A release that comes too early, and the event of the other thread that acquires it.
pub(super) struct Early {
    pub(super) release: usize,
    pub(super) acquire: usize,
    pub(super) handover: Handover,
}

/// One of the two accesses of a race.
#[derive(Clone, Copy)]
struct Side {
    thread: ThreadId,
    kind: AccessKind,
    /// Its event, or the end of the log for the access that faults.
    event: usize,
}

/// The release that one access of the race `fault` should have come before. A late write is preferred to a late read.
pub(super) fn find(wording: &Wording<'_>, fault: &Fault) -> Option<Early> {
    let other = fault.other.as_ref()?;
    let first = Side {
        thread: other.thread,
        kind: other.kind,
        event: other.event?,
    };
    let second = Side {
        thread: fault.thread,
        kind: fault.access?.0,
        event: wording.events.len(),
    };
    let sides = [(first, &other.stack, second), (second, &fault.stack, first)];
    // Freeing before an unlink is no remedy for freeing after it.
    let sides = sides
        .into_iter()
        .filter(|(late, ..)| late.kind != AccessKind::Free);
    let found = sides.filter_map(|(late, stack, taker)| {
        let (release, acquire) = last_release(wording, late, taker)?;
        let handover = Handover {
            access: wording.locator.place(stack)?,
            writes: late.kind.writes(),
            release: wording.place(release),
            by: match wording.events[release].kind {
                EventKind::Write(_) => Release::Store,
                EventKind::Update { .. } => Release::Update,
                _ => Release::Unlock,
            },
        };
        Some(Early {
            release,
            acquire,
            handover,
        })
    });
    found.max_by_key(|early| (early.handover.writes, early.release))
}

/// The last release of `late`'s call before its access that `taker` acquires before its own, and that acquire.
fn last_release(wording: &Wording<'_>, late: Side, taker: Side) -> Option<(usize, usize)> {
    let events = wording.events;
    let call = wording.calls.at(late.thread, late.event)?;
    let is_candidate = |&release: &usize| {
        release < late.event
            && events[release].thread == late.thread
            && wording.calls.of(release) == Some(call)
            && wording.weight(release, 0) >= Weight::Light
            && releases(wording, release)
    };
    let acquires = (0..taker.event).filter(|&index| events[index].thread == taker.thread);
    let pairs = acquires.filter_map(|acquire| {
        let sources = sources(&events[..taker.event], acquire);
        Some((sources.into_iter().find(is_candidate)?, acquire))
    });
    pairs.max()
}

/// Whether an event is an unlock, or a store that releases by its own ordering or by a fence earlier in its call.
fn releases(wording: &Wording<'_>, index: usize) -> bool {
    let event = &wording.events[index];
    let Some(access) = access(event) else {
        return true;
    };
    let is_fence = |earlier: usize| {
        matches!(wording.events[earlier].kind, EventKind::Fence(ordering) if ordering.releases())
            && wording.events[earlier].thread == event.thread
            && wording.calls.of(earlier) == wording.calls.of(index)
    };
    access.ordering.is_some_and(|it| it.releases()) || (0..index).any(is_fence)
}

/// The stores or unlocks that an event acquires from, the latest first. A fence among the later `events` counts.
fn sources(events: &[Event], index: usize) -> Vec<usize> {
    let event = &events[index];
    if let EventKind::Contract(Deed::Lock | Deed::LockShared, lock) = event.kind {
        let unlocks = |&earlier: &usize| match events[earlier].kind {
            EventKind::Contract(Deed::Unlock | Deed::UnlockShared, at) => at == lock,
            _ => false,
        };
        return (0..index).rev().filter(unlocks).collect();
    }
    let is_fence = |later: &Event| {
        later.thread == event.thread
            && matches!(later.kind, EventKind::Fence(ordering) if ordering.acquires())
    };
    let read = access(event).filter(|access| {
        (access.ordering).is_some_and(|it| it.acquires() || events[index..].iter().any(is_fence))
    });
    // Updates continue a release sequence.
    let before = |&store: &usize| match &events[store].kind {
        EventKind::Update { access, .. } => access.source,
        _ => None,
    };
    std::iter::successors(read.and_then(|access| access.source), before).collect()
}
