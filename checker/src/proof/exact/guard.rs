//! What keeps an access that is not atomic apart from all others to its field.
//!
//! Two accesses that have a guard in common are never ready at the same moment.

use super::rights::has_taken;
use super::thread::{Run, Thread};
use crate::proof::heap::{Ix, Owner, Traits, View};
use crate::proof::lemmas::{Finding, Guards, Round};
use model::{Access, Action, Field, LockId, MAX_LOCKS, Mode, Purpose};

pub(crate) fn check_guards(thread: &mut Thread, run: &mut Run, node: Ix, access: &Access) {
    let (round, loc) = (thread.round, run.local.loc);
    if run.view[node].is_shared()
        && round.plain_fields.contains(&access.field)
        && access.purpose != Purpose::Promise
        && !round.flow.precedes_free(loc)
    {
        let finding = Finding::Accessed {
            cells: (round.is_fixed(node).then_some(node.0), access.field),
            guards: guards(thread, run, node, access),
            plain: round.flow.is_plain(access),
            loc,
        };
        thread.stepped.findings.push(finding);
    }
}

/// How the thread holds the lock that keeps a node the successor of one on the list. No other thread
/// can unlink the node then, or hold such a lock of another predecessor.
pub(crate) fn held_before(round: &Round, view: &View, node: Ix) -> Option<Mode> {
    if round.keepers == [None; 2] {
        return None;
    }
    let before = view
        .walk(round.anchor)
        .find(|&before| view[before].next == node && view[before].is_direct())?;
    let lock = round.keepers[usize::from(!round.fields.contains(before))]?;
    view[round.bearer(before, lock)].lock(lock)
}

/// There are five kinds: a lock; that nobody writes; that the operation has popped the node; a lock
/// that keeps the node on the list; and for a value, its predecessor's lock. The node's owner needs
/// neither of the last two once it is off the list.
fn guards(thread: &Thread, run: &mut Run, node: Ix, access: &Access) -> Guards {
    let (round, writes) = (thread.round, access.action != Action::Load);
    let is_enough = |mode| !writes || mode == Mode::Exclusive;
    let Round {
        link_locks,
        unlink_locks,
        ..
    } = round;
    // Whoever has released a node and then cut it off is about to own it.
    let has_left = |lock: &LockId| run.released[lock.index()].contains(node);
    let is_cut_off = unlink_locks.iter().any(has_left)
        && !run.view.stale.contains(node)
        && !run.view.reaches(round.anchor, node);
    if is_cut_off {
        run.log.cut_off.insert(node);
    }
    let view = &run.view;
    let is_off = view.stale.contains(node) && !round.inline.contains(node);
    let is_owned = is_cut_off || (is_off && !view[node].traits.has(Traits::UNOWNED));
    let of_lock = |lock| {
        let held = view[round.bearer(node, lock)].lock(lock);
        let suffices = held.is_some_and(is_enough);
        let keeps = link_locks.contains(&lock)
            || (unlink_locks.contains(&lock) && round.owner == Some(Owner::Unlinker));
        let keeps_on_list = suffices && !is_off && keeps;
        (u16::from(suffices) | u16::from(keeps_on_list || is_owned) << MAX_LOCKS) << lock.0
    };
    let by_predecessor = access.field == Field::Value
        && round.owner.is_none_or(|owner| owner == Owner::Unlinker)
        && (is_owned || (view.is_settled && held_before(round, view, node).is_some_and(is_enough)));
    let unlocked = u16::from(!writes)
        | u16::from(has_taken(thread, run, node)) << 1
        | u16::from(by_predecessor) << 2;
    Guards(round.locks().map(of_lock).sum::<u16>() | unlocked << (2 * MAX_LOCKS))
}
