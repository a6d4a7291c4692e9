//! The exact thread's locks. Taking one assumes its lemmas, and releasing it checks them.

use super::commit::commit;
use super::pause::fork;
use super::thread::{Next, Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::Status;
use crate::proof::lemmas::Finding;
use model::{Loc, LockId, Mode, Ptr};

/// Whether another thread holds the lock is not kept, so waiting is not modelled and `try_lock`
/// may always fail.
pub(crate) fn acquire(
    thread: &mut Thread,
    run: &mut Run,
    node: Ptr,
    lock: LockId,
    mode: Mode,
    busy: Option<Loc>,
) -> Result<Next, Obligation> {
    let node = thread.touch(run, node)?;
    if let Some(busy) = busy {
        fork(thread, *run, busy)?;
    }
    match run.view[node].lock(lock) {
        Some(held) if busy.is_some() && (held, mode) != (Mode::Shared, Mode::Shared) => {
            Ok(Next::Stop)
        }
        Some(_) => Err(Obligation::LockDiscipline),
        None if !thread.round.globals.assume_free(&mut run.view, node, lock) => Ok(Next::Stop),
        None => {
            run.view[node].set_lock(lock, Some(mode));
            Ok(Next::Go(thread.round.program[run.local.loc].next))
        }
    }
}

pub(crate) fn release(
    thread: &mut Thread,
    run: &mut Run,
    node: Ptr,
    lock: LockId,
) -> Result<(), Obligation> {
    let (round, node) = (thread.round, thread.touch(run, node)?);
    if round.is_root_lock(lock) {
        commit(thread, run)?;
    }
    if run.view[node]
        .lock(lock)
        .ok_or(Obligation::LockDiscipline)?
        == Mode::Exclusive
    {
        run.released[lock.index()].insert(node);
        let refuted = round.globals.refuted_by(&run.view, Some((node, lock)));
        thread
            .stepped
            .findings
            .extend(refuted.map(|index| Finding::Refuted(index, Some(run.local.loc))));
        if round.is_root_lock(lock) && std::mem::take(&mut run.view.debts[lock.index()]) != 0 {
            thread.stepped.findings.push(Finding::Unaccounted);
        }
    }
    run.view[node].set_lock(lock, None);
    if run.view[node].status == Status::Disturbed && !run.view[node].is_locked() {
        run.view[node].status = Status::Shared;
    }
    Ok(())
}
