//! The counter of a structure, related to the lengths of the hidden parts of its list.
//!
//! The counter's value is not kept. It is the number of exact members, plus the lengths of the
//! gaps, plus the *debts* of the threads that have changed one and not yet the other. If every
//! debt is run up and settled under one of the structure's locks, the view keeps it with that lock,
//! and a test on the counter becomes a test on the list. Hiding nodes widens a length to "any".

use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Interval, Ix, Val, View};
use crate::proof::lemmas::{Entry, Finding};
use model::{BinOp, Cmp, Loc, LockId, Mode, Num, Role};
use templates::{RefinementMap, Truth};

/// The largest debt, and the largest offset from the counter in a register.
const MAX_OFFSET: i8 = 4;
pub(crate) fn small(value: i16) -> Option<i8> {
    i8::try_from(value)
        .ok()
        .filter(|value| value.abs() <= MAX_OFFSET)
}

/// Integers are followed only relative to the counter, so a count of hops becomes unknown.
pub(crate) fn compute(op: BinOp, a: Val, b: Val) -> Val {
    let offset = match (op, a, b) {
        (BinOp::Add, Val::Counter(offset), Val::Exact(step))
        | (BinOp::Add, Val::Exact(step), Val::Counter(offset)) => {
            small(i16::from(offset) + i16::from(step))
        }
        (BinOp::Sub, Val::Counter(offset), Val::Exact(step)) => {
            small(i16::from(offset) - i16::from(step))
        }
        _ => None,
    };
    offset.map_or(Val::Unknown, Val::Counter)
}

/// The counter's present value, and a gap whose cases would narrow it.
pub(crate) fn counter(thread: &Thread, run: &Run) -> (Interval, Option<Ix>) {
    let (size, gap) = thread.round.members.size(&run.log.undo(&run.view));
    let value = size
        .plus(thread.round.members.lead(&run.view, run.local.debt))
        .plus(Interval::point(run.log.counted));
    (value, gap.filter(|_| thread.round.members.ledger.is_some()))
}

fn interval(thread: &Thread, run: &Run, num: Num) -> (Interval, Option<Ix>) {
    match (num, run.local.registers.num(num)) {
        (Num::Const(value), _) => (Interval::point(value), None),
        (_, Val::Exact(value)) => (Interval::point(value), None),
        (_, Val::AtLeast(value)) => (
            Interval {
                low: Some(value.into()),
                high: None,
            },
            None,
        ),
        (_, Val::Counter(offset)) => {
            let (value, gap) = counter(thread, run);
            (value.plus(Interval::point(offset)), gap)
        }
        (_, Val::Unknown | Val::Node(_) | Val::Tally) => (Interval::ALL, None),
    }
}

/// The result of a comparison, and a gap whose cases might settle it.
pub(crate) fn compare_numbers(
    thread: &Thread,
    run: &Run,
    cmp: Cmp,
    a: Num,
    b: Num,
    unsigned: bool,
) -> (Truth, Option<Ix>) {
    let [(a, a_gap), (b, b_gap)] = [a, b].map(|num| interval(thread, run, num));
    let [a, b] = [a, b].map(|value| if unsigned { value.unsigned() } else { value });
    (a.plus(b.times(-1)).is(cmp), a_gap.or(b_gap))
}

/// Turns registers that follow the counter into numbers, unless Other cannot change it.
pub(crate) fn forget_counter(thread: &Thread, run: &mut Run) {
    let follows = run
        .local
        .registers
        .values_mut()
        .iter()
        .any(|value| matches!(value, Val::Counter(_)));
    if !follows
        || thread.round.members.at_rest.is_some()
        || run.view.holds_any(&thread.round.counter_locks)
    {
        return;
    }
    let (counter, _) = counter(thread, run);
    for value in run.local.registers.values_mut() {
        if let Val::Counter(offset) = *value {
            let Interval { low, high } = counter.plus(Interval::point(offset));
            *value = match low.and_then(|low| i8::try_from(low).ok()) {
                Some(exact) if low == high => Val::Exact(exact),
                Some(low) => Val::AtLeast(low.min(MAX_OFFSET)),
                None => Val::Unknown,
            };
        }
    }
}

/// The counter may drift. That is a fault in a stack or queue, and in a set only a lost lemma.
pub(crate) fn lose_count(thread: &mut Thread, run: &Run) -> Result<(), Obligation> {
    let refuted = thread
        .round
        .members
        .count
        .map(|(lemma, _)| Finding::Refuted(lemma, Some(run.local.loc)));
    thread.stepped.findings.extend(refuted);
    if thread.round.is_set() {
        Ok(())
    } else {
        Err(Obligation::NoDrift)
    }
}

/// Enters a commit that added this many members in the thread's debt, and in the ledger.
pub(crate) fn book(
    thread: &mut Thread,
    run: &mut Run,
    start: Loc,
    added: i8,
) -> Result<(), Obligation> {
    let round = thread.round;
    let is_counted_map = matches!(round.map, RefinementMap::Counted { .. });
    let change = i16::from(run.log.counted) - i16::from(added);
    if round.members.count.is_some() {
        match small(i16::from(run.local.debt) + change) {
            Some(debt) => run.local.debt = debt,
            None => lose_count(thread, run)?,
        }
        if run.local.debt < 0 && round.members.never_behind {
            thread.stepped.findings.push(Finding::Behind);
        }
    }
    if round.members.ledger.is_none() {
        return if is_counted_map {
            Err(Obligation::OwnEffect)
        } else {
            Ok(())
        };
    }
    let lock = answerable_lock(thread, &run.view);
    let old = lock.map_or(0, |lock| run.view.debts[lock.index()]);
    let Some(new) = small(i16::from(old) + change).filter(|_| lock.is_some() || change == 0) else {
        thread.stepped.findings.push(Finding::Unaccounted);
        return Ok(());
    };
    if let Some(lock) = lock {
        run.view.debts[lock.index()] = new;
    }
    thread.stepped.findings.push(Finding::Booked(Entry {
        start,
        lock,
        debt: [old, new],
    }));

    // A debt on the pushes' lock must mean one thing: the last node is linked and not counted.
    let is_push = round.program[round.program[start].op].role == Role::Push;
    let is_unambiguous = match round.push_lock {
        _ if !is_counted_map || [old, new] == [0; 2] => true,
        push_lock if is_push => {
            push_lock.is_none_or(|push_lock| lock == Some(push_lock))
                && matches!((old, new, added), (0, -1, 1) | (-1, -1 | 0, 0))
        }
        push_lock => lock != push_lock,
    };
    if is_unambiguous {
        Ok(())
    } else {
        Err(Obligation::OwnEffect)
    }
}

/// The structure's lock that answers for a commit: the one that is in debt, or else the first.
fn answerable_lock(thread: &Thread, view: &View) -> Option<LockId> {
    let held = thread
        .round
        .root_locks()
        .filter(|&lock| view[Ix::ROOT].lock(lock) == Some(Mode::Exclusive));
    held.min_by_key(|lock| view.debts[lock.index()] == 0)
}
