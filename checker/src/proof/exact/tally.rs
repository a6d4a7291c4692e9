//! A `len` that counts nodes as it walks a structure at rest.
//!
//! Each time that it counts one, the next member of the list becomes a witness. So its count is the
//! number of members that are witnesses, and is right if in the end all are.

use super::thread::{Next, Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Val, View, WITNESS};
use crate::proof::lemmas::{Item, Members};
use model::{BinOp, Instr, Num, Reg, Role, Sort};
use templates::Truth;

fn uncounted(members: &Members, view: &View) -> Option<Item> {
    members.candidates(view).find(|item| match *item {
        Item::Node(node) => !members.is_witness(view[node].traits),
        Item::Gap(node) => !members.is_witness(view[node].gap),
    })
}

fn has_counted(members: &Members, view: &View) -> bool {
    let is_counted = |item| {
        !matches!(item, Item::Node(node) if !members.is_witness(view[node].traits))
            && Some(item) != uncounted(members, view)
    };
    members.first_candidate(view).is_some_and(is_counted)
}

/// Makes witnesses of the next members, unless it is not sure that there are so many.
fn count(members: &Members, view: &mut View, number: i64) -> Result<(), Option<Item>> {
    for _ in 0..number {
        match uncounted(members, view) {
            Some(Item::Node(node))
                if members.has_witness() && members.admits(view[node].traits) == Truth::True =>
            {
                members.make_witness(view, node)
            }
            other => return Err(other),
        }
    }
    Ok(())
}

/// Runs an instruction that starts or advances the count, if this is one.
pub(crate) fn tally(thread: &mut Thread, run: &mut Run) -> Result<Option<Next>, Obligation> {
    let (members, at) = (&thread.round.members, &thread.round.program[run.local.loc]);
    if members.at_rest.is_none() || thread.operation(run).role != Role::Len {
        return Ok(None);
    }
    let registers = &mut run.local.registers;
    let is_fresh = |dst: Reg| {
        thread.round.program.registers[dst.index()] == Sort::Int && !has_counted(members, &run.view)
    };
    let (dst, more) = match at.instr {
        Instr::SetNum(dst, Num::Const(number @ 0..4)) if is_fresh(dst) => (dst, number),
        Instr::Compute(dst, BinOp::Add, count, Num::Const(1))
            if registers.num(count) == Val::Tally =>
        {
            (dst, 1)
        }
        _ => return Ok(None),
    };
    let mut view = run.view;
    match (count(members, &mut view, more), members.member_mark()) {
        (Ok(()), _) => run.view = view,
        (Err(Some(Item::Gap(node))), _) => return thread.split(run, node).map(Some),
        (Err(Some(Item::Node(node))), Some((mark, _)))
            if view[node].traits.get(mark) == Truth::Unknown =>
        {
            return Ok(Some(thread.split_mark(run, node, mark)));
        }
        _ => return Err(Obligation::Answer),
    }
    let outdated = registers
        .values_mut()
        .iter_mut()
        .filter(|value| more > 0 && **value == Val::Tally);
    outdated.for_each(|value| *value = Val::Unknown);
    registers[dst] = Val::Tally;
    Ok(Some(Next::Go(at.next)))
}

/// Makes witnesses of the nodes that are no members and come before the next member, so that they
/// do not dilute a gap of witnesses.
pub(crate) fn pass_over(members: &Members, view: &mut View) {
    let end = uncounted(members, view);
    for node in Vec::from_iter(view.walk(members.anchor)) {
        if end == Some(Item::Node(node)) || !members.has_witness() {
            break;
        }
        members.make_witness(view, node);
        if end == Some(Item::Gap(node)) {
            break;
        }
        if !view[node].is_direct() {
            view[node].gap = view[node].gap.with(WITNESS, Truth::True);
        }
    }
}

/// Whether a `len` at rest gives the number of members.
pub(crate) fn is_size(members: &Members, run: &Run, answer: Num) -> bool {
    let (mut view, start) = (run.view, |(_, counter): (usize, u8)| {
        members.program.counters[usize::from(counter)].initial
    });
    match run.local.registers.num(answer) {
        Val::Counter(offset) => {
            members.count.map(start) == Some(-i64::from(offset) - i64::from(run.local.debt))
        }
        Val::Tally => uncounted(members, &view).is_none(),
        Val::Exact(number @ 0..) if !has_counted(members, &view) => {
            count(members, &mut view, number.into()).is_ok() && uncounted(members, &view).is_none()
        }
        _ => false,
    }
}
