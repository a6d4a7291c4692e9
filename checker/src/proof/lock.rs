//! The exact thread's locks. Taking one assumes its lemmas, and releasing it checks them.

use super::Obligation;
use super::facts::Finding;
use super::thread::{Next, Run, Thread};
use super::view::{Ix, Status, View};
use model::{Loc, LockId, Mode, Ptr};

impl Thread<'_> {
    /// Whether another thread holds the lock is not kept, so waiting is not modelled and `try_lock`
    /// may always fail.
    pub(super) fn lock(
        &mut self,
        run: &mut Run,
        node: Ptr,
        lock: LockId,
        mode: Mode,
        busy: Option<Loc>,
    ) -> Result<Next, Obligation> {
        let node = self.touch(run, node)?;
        if let Some(busy) = busy {
            self.fork(*run, busy)?;
        }
        match run.view[node].lock(lock) {
            Some(held) if busy.is_some() && (held, mode) != (Mode::Shared, Mode::Shared) => {
                Ok(Next::Stop)
            }
            Some(_) => Err(Obligation::LockDiscipline),
            None if !self.round.assume_free(&mut run.view, node, lock) => Ok(Next::Stop),
            None => {
                run.view[node].set_lock(lock, Some(mode));
                Ok(Next::Go(self.round.program[run.local.loc].next))
            }
        }
    }

    pub(super) fn unlock(
        &mut self,
        run: &mut Run,
        node: Ptr,
        lock: LockId,
    ) -> Result<(), Obligation> {
        let (round, node) = (self.round, self.touch(run, node)?);
        if round.is_root_lock(lock) {
            self.commit(run)?;
        }
        if run.view[node]
            .lock(lock)
            .ok_or(Obligation::LockDiscipline)?
            == Mode::Exclusive
        {
            run.released[lock.index()].insert(node);
            let refuted = round.refuted_by(&run.view, Some((node, lock)));
            self.stepped
                .findings
                .extend(refuted.map(|index| Finding::Refuted(index, Some(run.local.loc))));
            if round.is_root_lock(lock) && std::mem::take(&mut run.view.debts[lock.index()]) != 0 {
                self.stepped.findings.push(Finding::Unaccounted);
            }
        }
        run.view[node].set_lock(lock, None);
        if run.view[node].status == Status::Disturbed && !run.view[node].is_locked() {
            run.view[node].status = Status::Shared;
        }
        Ok(())
    }
}

/// Whether the exact thread holds one of these locks of the structure.
pub(super) fn holds_any(view: &View, locks: &[LockId]) -> bool {
    locks
        .iter()
        .any(|&lock| view[Ix::ROOT].lock(lock).is_some())
}
