//! What a write can know and no lemma can say, since it speaks of the past.
//!
//! Such a right is treated like a lemma: it starts as true, is checked at the exact thread's write, and
//! holds Other back for as long as it stands.

use super::commit::Change;
use super::effect::Item;
use super::facts::Finding;
use super::round::Round;
use super::setting::Setting;
use super::thread::{Run, Thread};
use super::view::{Ix, Status, View};
use model::{Field, Instr, Loc, LockId, Mode};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Right {
    /// The writer has held this lock of the node that its link leads to, during this very step. A
    /// step is not interrupted, so no other thread holds it.
    Vacated(LockId),
    /// The writer's operation has popped the node. That happens once, and it is no member after.
    Taker,
}

impl Setting<'_> {
    /// The rights that are worth trying at a write.
    pub(super) fn rights_at(&self, loc: Loc) -> Vec<Right> {
        match self.program[loc].instr {
            Instr::Access(access) if access.field == Field::Link => {
                (self.node_locks().filter(|_| self.flow.follows_unlock(loc)))
                    .map(Right::Vacated)
                    .collect()
            }
            Instr::Access(access) if matches!(access.field, Field::Flag(_)) && !self.is_set() => {
                vec![Right::Taker]
            }
            _ => Vec::new(),
        }
    }
}

impl Round<'_> {
    /// Whether Other can have the rights of this write to `node`.
    #[inline]
    pub(super) fn may_have_rights(&self, view: &View, loc: Loc, node: Ix) -> bool {
        let next = view[node].next;
        let mut rights = self
            .assumptions
            .rules
            .rights
            .get(&loc)
            .into_iter()
            .flatten();
        rights.all(|&right| match right {
            Right::Vacated(lock) => {
                !view[node].is_direct() || next.is_null() || view[next].lock(lock).is_none()
            }
            Right::Taker => view[node].status != Status::Taken && !self.is_member(view, node),
        })
    }

    fn is_member(&self, view: &View, node: Ix) -> bool {
        (self.members(view)).is_some_and(|mut items| items.any(|item| item == Item::Node(node)))
    }
}

impl Thread<'_> {
    /// Drops the rights that the thread may lack as it writes to `node`.
    pub(super) fn check_rights(&mut self, run: &Run, node: Ix) {
        let (view, loc) = (&run.view, run.local.loc);
        let next = view[node].next;
        let has = |right: &Right| match *right {
            Right::Vacated(lock) => {
                view[node].is_direct() && (next.is_null() || has_held(run, next, lock))
            }
            Right::Taker => view[node].status == Status::Taken,
        };
        let lacking = self
            .round
            .rights_at(loc)
            .into_iter()
            .filter(|right| !has(right));
        (self.stepped.findings).extend(lacking.map(|right| Finding::Lacked(loc, right)));
    }

    /// Finds the locks that do not keep a node on the list.
    pub(super) fn check_unlinks(&mut self, run: &Run, change: &Change) {
        for node in (change.was_on.iter()).filter(|&node| !change.is_on.contains(node)) {
            let is_missing =
                |&lock: &LockId| !change.before[node].is_direct() || !has_held(run, node, lock);
            let missing = self.round.node_locks().filter(is_missing);
            (self.stepped.findings).extend(missing.map(Finding::UnlinkedWithout));
        }
    }

    /// Whether this operation has popped the node, perhaps by the atomic write that began this step.
    /// No later write of the step can undo that one, as it would have to be a plain write to a link.
    pub(super) fn has_taken(&self, run: &Run, node: Ix) -> bool {
        let round = self.round;
        let is_popped_now = || {
            !round.plain_fields.contains(&Field::Link)
                && round.is_member(&run.log.undo(&run.view), node)
                && round.members(&run.view).is_some()
                && !round.is_member(&run.view, node)
        };
        !round.is_set() && (run.view[node].status == Status::Taken || is_popped_now())
    }
}

/// Whether the thread has had the lock to itself at some point of this step.
fn has_held(run: &Run, node: Ix, lock: LockId) -> bool {
    run.view[node].lock(lock) == Some(Mode::Exclusive) || run.released[lock.index()].contains(node)
}
