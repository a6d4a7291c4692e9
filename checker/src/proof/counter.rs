//! The counter of a structure, related to the lengths of the hidden parts of its list.
//!
//! The counter's value is not kept. It is the number of exact members, plus the lengths of the
//! gaps, plus the *debts* of the threads that have changed one and not yet the other. If every
//! debt is run up and settled under one of the structure's locks, the view keeps it with that lock,
//! and a test on the counter becomes a test on the list. Hiding nodes widens a length to "any".

use super::Obligation;
use super::effect::Item;
use super::facts::{Entry, Finding};
use super::lock::holds_any;
use super::registers::{Interval, Val};
use super::round::Round;
use super::thread::{Next, Run, Thread};
use super::view::{Ix, View};
use model::{Access, Action, BinOp, Cmp, Field, Instr, Loc, Location, Num, Order, Role};
use templates::{RefinementMap, Truth};

/// The largest debt, and the largest offset from the counter in a register.
const MAX_OFFSET: i8 = 4;
/// How many members a test on the counter makes exact at most.
pub(super) const MAX_COUNTED: i128 = 8;

fn small(value: i16) -> Option<i8> {
    i8::try_from(value)
        .ok()
        .filter(|value| value.abs() <= MAX_OFFSET)
}

/// Integers are followed only relative to the counter, so a count of hops becomes unknown.
pub(super) fn compute(op: BinOp, a: Val, b: Val) -> Val {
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

impl Round<'_> {
    /// The number of members, and a gap whose cases would narrow it.
    pub(super) fn size(&self, view: &View) -> (Interval, Option<Ix>) {
        let ignores_marks = !matches!(self.map, RefinementMap::Having(..));
        let Some(items) = self.members(view).filter(|_| ignores_marks) else {
            return (
                Interval {
                    low: Some(0),
                    high: None,
                },
                None,
            );
        };
        let (mut exact, mut gap) = (0, None);
        for item in items {
            match item {
                Item::Node(_) => exact += 1,
                Item::Gap(node) => gap = gap.or(Some(node)),
            }
        }
        (
            Interval {
                low: Some(exact),
                high: gap.is_none().then_some(exact),
            },
            gap.filter(|_| exact < MAX_COUNTED),
        )
    }

    /// `new - old` at `loc`, if the only way there computes the one from the other. So an exchange
    /// that succeeds moves the counter by that much, however stale the values are.
    fn difference(&self, mut loc: Loc, old: Num, new: Num) -> Option<i8> {
        let (old, new) = (old.reg()?, new.reg()?);
        for _ in 0..self.program.locations.len() {
            let leads_here = |(_, at): &(Loc, &Location)| at.successors().any(|next| next == loc);
            let mut before = self.program.iter().filter(leads_here);
            let (previous, at) = before.next()?;
            if before.next().is_some() || self.program[at.op].entry == loc {
                return None;
            }
            match at.instr {
                _ if at.instr.defs().any(|reg| reg == old) => return None,
                Instr::Compute(dst, op, Num::Reg(from), Num::Const(step))
                    if (dst, from) == (new, old) =>
                {
                    let sum = compute(op, Val::Counter(0), Val::number(step));
                    return if let Val::Counter(change) = sum {
                        Some(change)
                    } else {
                        None
                    };
                }
                _ if at.instr.defs().any(|reg| reg == new) => return None,
                _ => loc = previous,
            }
        }
        None
    }

    /// By how much the counter is ahead of the number of members, given the exact thread's debt.
    pub(super) fn lead(&self, view: &View, debt: i8) -> Interval {
        if self.assumptions.ledger.is_some() {
            Interval::point(view.debts.iter().sum::<i8>())
        } else {
            Interval {
                low: self.assumptions.never_behind.then_some(debt.into()),
                high: None,
            }
        }
    }
}

impl Thread<'_> {
    /// The counter's present value, and a gap whose cases would narrow it.
    fn counter(&self, run: &Run) -> (Interval, Option<Ix>) {
        let (size, gap) = self.round.size(&run.log.undo(&run.view));
        let value = size
            .plus(self.round.lead(&run.view, run.local.debt))
            .plus(Interval::point(run.log.counted));
        (
            value,
            gap.filter(|_| self.round.assumptions.ledger.is_some()),
        )
    }

    fn interval(&self, run: &Run, num: Num) -> (Interval, Option<Ix>) {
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
                let (value, gap) = self.counter(run);
                (value.plus(Interval::point(offset)), gap)
            }
            (_, Val::Unknown | Val::Node(_)) => (Interval::ALL, None),
        }
    }

    /// The result of a comparison, and a gap whose cases might settle it.
    pub(super) fn compare_numbers(
        &self,
        run: &Run,
        cmp: Cmp,
        a: Num,
        b: Num,
        unsigned: bool,
    ) -> (Truth, Option<Ix>) {
        let [(a, a_gap), (b, b_gap)] = [a, b].map(|num| self.interval(run, num));
        let [a, b] = [a, b].map(|value| if unsigned { value.unsigned() } else { value });
        (a.plus(b.times(-1)).is(cmp), a_gap.or(b_gap))
    }

    /// Turns registers that follow the counter into numbers, unless Other cannot change it.
    pub(super) fn forget_counter(&self, run: &mut Run) {
        let follows = run
            .local
            .registers
            .values_mut()
            .iter()
            .any(|value| matches!(value, Val::Counter(_)));
        if !follows || holds_any(&run.view, &self.round.assumptions.counter_locks) {
            return;
        }
        let (counter, _) = self.counter(run);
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

    pub(super) fn access_counter(
        &mut self,
        run: &mut Run,
        access: &Access,
    ) -> Result<Next, Obligation> {
        let round = self.round;
        let Field::Counter(index) = access.field else {
            return Ok(Next::Stop);
        };
        let is_count = round
            .assumptions
            .count
            .is_some_and(|(_, counter)| counter == index);
        let (value, gap) = if is_count {
            self.counter(run)
        } else {
            (Interval::ALL, None)
        };
        let registers = run.local.registers;
        let change = match access.action {
            Action::Load => Some(0),
            Action::Update(op, amount) => {
                if let Val::Counter(change) = compute(op, Val::Counter(0), registers.num(amount)) {
                    Some(change)
                } else {
                    None
                }
            }
            Action::Exchange { expected, new, .. }
                if let Some(change) = round.difference(run.local.loc, expected.num, new.num) =>
            {
                Some(change)
            }
            Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } => {
                match (registers.num(new.num), value) {
                    (Val::Counter(change), _) => Some(change),
                    (
                        Val::Exact(new),
                        Interval {
                            low: Some(old),
                            high,
                        },
                    ) if high == Some(old) => i16::try_from(old)
                        .ok()
                        .and_then(|old| small(i16::from(new) - old)),
                    _ => None,
                }
            }
        };

        // Whoever reads the counter learns whether it is zero, and what it learns lasts only if the
        // first member is exact. A plain counter that is unsigned panics below zero.
        let starts_with_gap = round.members(&run.view).is_some_and(
            |mut items| matches!(items.next(), Some(Item::Gap(node)) if Some(node) == gap),
        );
        let checks = access.order == Order::Plain
            && round.program.counters[usize::from(index)].unsigned
            && matches!(access.action, Action::Update(op, _) if op == BinOp::Sub || change.is_some_and(|change| change < 0));
        let stays_natural = change.map_or(Truth::Unknown, |change| {
            value.plus(Interval::point(change)).is(Cmp::Ge)
        });
        let is_vague = (access.old_num.is_some()
            && (value.is(Cmp::Gt) == Truth::Unknown || starts_with_gap))
            || (checks && stays_natural == Truth::Unknown);
        if let Some(gap) = gap.filter(|_| is_vague) {
            return self.split(run, gap);
        }
        if checks && stays_natural != Truth::True {
            return Err(Obligation::NoPanic);
        }

        if is_count && change.is_none_or(|change| change < 0) && stays_natural != Truth::True {
            self.stepped.findings.push(Finding::Negative);
        }

        // Registers wrap at 64 bits, so below zero a narrower counter is not what they would say.
        let declared = &round.program.counters[usize::from(index)];
        let may_have_wrapped =
            declared.unsigned && declared.bits < 64 && value.is(Cmp::Ge) != Truth::True;
        let old = if is_count && !may_have_wrapped {
            Val::Counter(0)
        } else {
            Val::Unknown
        };
        if let Action::Exchange { failure, .. } = access.action {
            let mut failed = *run;
            failed.local.registers.put(access.old_num, old);
            self.fork(failed, failure)?;
        }
        if access.action != Action::Load {
            self.write(run, Ix::ROOT, None, None)?;
        }
        run.local.registers.put(access.old_num, old);
        if is_count && change != Some(0) {
            for value in run.local.registers.values_mut() {
                if let Val::Counter(_) = value {
                    *value = change.map_or(Val::Unknown, |change| {
                        compute(BinOp::Sub, *value, Val::Exact(change))
                    });
                }
            }
            match change {
                Some(change) => run.log.counted += change,
                None => self.lose_count(run)?,
            }
        }
        Ok(Next::Go(round.program[run.local.loc].next))
    }

    /// The counter may drift. That is a fault in a stack or queue, and in a set only a lost lemma.
    pub(super) fn lose_count(&mut self, run: &Run) -> Result<(), Obligation> {
        let refuted = self
            .round
            .assumptions
            .count
            .map(|(lemma, _)| Finding::Refuted(lemma, Some(run.local.loc)));
        self.stepped.findings.extend(refuted);
        if self.round.is_set() {
            Ok(())
        } else {
            Err(Obligation::NoDrift)
        }
    }

    /// Enters a commit that added this many members in the thread's debt, and in the ledger.
    pub(super) fn book(&mut self, run: &mut Run, start: Loc, added: i8) -> Result<(), Obligation> {
        let round = self.round;
        let is_counted_map = matches!(round.map, RefinementMap::Counted { .. });
        let change = i16::from(run.log.counted) - i16::from(added);
        if round.assumptions.count.is_some() {
            match small(i16::from(run.local.debt) + change) {
                Some(debt) => run.local.debt = debt,
                None => self.lose_count(run)?,
            }
            if run.local.debt < 0 && round.assumptions.never_behind {
                self.stepped.findings.push(Finding::Behind);
            }
        }
        if round.assumptions.ledger.is_none() {
            return if is_counted_map {
                Err(Obligation::OwnEffect)
            } else {
                Ok(())
            };
        }
        let lock = self.answerable_lock(&run.view);
        let old = lock.map_or(0, |lock| run.view.debts[lock.index()]);
        let Some(new) = small(i16::from(old) + change).filter(|_| lock.is_some() || change == 0)
        else {
            self.stepped.findings.push(Finding::Unaccounted);
            return Ok(());
        };
        if let Some(lock) = lock {
            run.view.debts[lock.index()] = new;
        }
        self.stepped.findings.push(Finding::Booked(Entry {
            start,
            lock,
            debt: [old, new],
        }));

        // A debt on the pushes' lock must mean one thing: the last node is linked and not counted.
        let is_push = round.program[round.program[start].op].role == Role::Push;
        let is_unambiguous = match round.assumptions.push_lock {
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
}
