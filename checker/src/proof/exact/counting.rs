//! The exact thread's accesses to counters.

use super::commit::write;
use super::counter::{compute, counter, lose_count, small};
use super::pause::fork;
use super::thread::{Next, Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Interval, Ix, Setting, Val};
use crate::proof::lemmas::{Finding, Item};
use model::{Access, Action, BinOp, Cmp, Field, Instr, Loc, Location, Num, Order};
use templates::Truth;

/// `new - old` at `loc`, if the only way there computes the one from the other. So an exchange
/// that succeeds moves the counter by that much, however stale the values are.
fn difference(setting: &Setting, mut loc: Loc, old: Num, new: Num) -> Option<i8> {
    let (old, new) = (old.reg()?, new.reg()?);
    for _ in 0..setting.program.locations.len() {
        let leads_here = |(_, at): &(Loc, &Location)| at.successors().any(|next| next == loc);
        let mut before = setting.program.iter().filter(leads_here);
        let (previous, at) = before.next()?;
        if before.next().is_some() || setting.program[at.op].entry == loc {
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

pub(crate) fn access_counter(
    thread: &mut Thread,
    run: &mut Run,
    access: &Access,
) -> Result<Next, Obligation> {
    let round = thread.round;
    let Field::Counter(index) = access.field else {
        return Ok(Next::Stop);
    };
    let is_count = round
        .members
        .count
        .is_some_and(|(_, counter)| counter == index);
    let (value, gap) = if is_count {
        counter(thread, run)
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
            if let Some(change) = difference(round, run.local.loc, expected.num, new.num) =>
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
    let starts_with_gap = round.members.items(&run.view).is_some_and(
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
        return thread.split(run, gap);
    }
    if checks && stays_natural != Truth::True {
        return Err(Obligation::NoPanic);
    }

    if is_count && change.is_none_or(|change| change < 0) && stays_natural != Truth::True {
        thread.stepped.findings.push(Finding::Negative);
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
        fork(thread, failed, failure)?;
    }
    if access.action != Action::Load {
        write(thread, run, Ix::ROOT, None, None)?;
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
            None => lose_count(thread, run)?,
        }
    }
    Ok(Next::Go(round.program[run.local.loc].next))
}
