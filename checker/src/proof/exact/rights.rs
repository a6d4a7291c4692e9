//! What a write can know and no lemma can say, since it speaks of the past.
//!
//! Such a right is treated like a lemma: it starts as true, is checked at the exact thread's write, and
//! holds Other back for as long as it stands.

use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Change, Ix, Right, Status};
use crate::proof::lemmas::Finding;
use model::{Field, LockId, Mode};

/// Drops the rights that the thread may lack as it writes to `node`.
pub(crate) fn check_rights(thread: &mut Thread, run: &Run, node: Ix) {
    let (view, loc) = (&run.view, run.local.loc);
    let next = view[node].next;
    let has = |right: &Right| match *right {
        Right::Vacated(lock) => {
            view[node].is_direct() && (next.is_null() || has_held(run, next, lock))
        }
        Right::Taker => view[node].status == Status::Taken,
    };
    let lacking = thread
        .round
        .rights_at(loc)
        .into_iter()
        .filter(|right| !has(right));
    (thread.stepped.findings).extend(lacking.map(|right| Finding::Lacked(loc, right)));
}

/// Finds the locks that do not keep a link still, as the thread gives that link a target.
pub(crate) fn check_link(thread: &mut Thread, run: &Run, node: Ix) -> Result<(), Obligation> {
    let (round, is_field) = (thread.round, thread.round.fields.contains(node));
    let lacks =
        |&lock: &LockId| run.view[round.bearer(node, lock)].lock(lock) != Some(Mode::Exclusive);
    let applies = |&lock: &LockId| {
        round.is_root_lock(lock) == is_field && (!is_field || node == round.anchor)
    };
    (thread.stepped.findings).extend(
        round
            .locks()
            .filter(applies)
            .filter(lacks)
            .map(Finding::LinkedWithout),
    );
    match !is_field && round.promise.as_ref().is_some_and(lacks) {
        true => Err(Obligation::Promised),
        false => Ok(()),
    }
}

/// Finds the locks that do not keep a node on the list.
pub(crate) fn check_unlinks(thread: &mut Thread, run: &Run, change: &Change) {
    for node in (change.was_on.iter()).filter(|&node| !change.is_on.contains(node)) {
        let is_missing = |&lock: &LockId| match thread.round.is_root_lock(lock) {
            true => !has_held(run, Ix::ROOT, lock),
            false => !change.before[node].is_direct() || !has_held(run, node, lock),
        };
        let missing = thread.round.locks().filter(is_missing);
        (thread.stepped.findings).extend(missing.map(Finding::UnlinkedWithout));
    }
}

/// Whether this operation has popped the node, perhaps by the atomic write that began this step.
/// No later write of the step can undo that one, as it would have to be a plain write to a link.
pub(crate) fn has_taken(thread: &Thread, run: &Run, node: Ix) -> bool {
    let round = thread.round;
    let is_popped_now = || {
        !round.plain_fields.contains(&Field::Link)
            && round.members.is_member(&run.log.undo(&run.view), node)
            && round.members.items(&run.view).is_some()
            && !round.members.is_member(&run.view, node)
    };
    !round.is_set() && (run.view[node].status == Status::Taken || is_popped_now())
}

/// Whether the thread has had the lock to itself at some point of this step.
fn has_held(run: &Run, node: Ix, lock: LockId) -> bool {
    run.view[node].lock(lock) == Some(Mode::Exclusive) || run.released[lock.index()].contains(node)
}
