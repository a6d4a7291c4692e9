//! Addresses: hazard pointers, and pointers whose node may have been freed.
//!
//! A freed node's address may belong to a younger node by now. So a stale pointer that is found
//! equal to a live one is, from then on, a pointer to that node.

use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, Traits, Val};
use crate::proof::lemmas::Round;
use model::{Instr, Ptr, RegSet};
use templates::Truth;

/// Whether two pointers are equal. If a stale one may be, that case runs the instruction again with
/// the live node in its place.
pub(crate) fn same_address(
    thread: &mut Thread,
    run: &Run,
    a: Ix,
    b: Ix,
) -> Result<Truth, Obligation> {
    let (round, view) = (thread.round, &run.view);
    let may_reuse =
        |old: Ix, young: Ix| view[old].traits.has(Traits::DEAD) && !round.is_fixed(young);
    if a == b || a.is_null() || b.is_null() || !(may_reuse(a, b) || may_reuse(b, a)) {
        return Ok((a == b).into());
    }
    // A copy would pass for the other node's element, and Other compares nodes in mid-step.
    let copied = run
        .local
        .copied
        .iter()
        .filter(|&reg| round.flow.element_live.at(run.local.loc).contains(reg));
    let has_copy = copied
        .filter_map(|reg| run.local.registers.ptr(Ptr::Reg(reg)))
        .any(|node| node == a || node == b);
    let (stale, young) = if may_reuse(a, b) { (a, b) } else { (b, a) };
    let is_plain = view[stale].is_shared() && view[young].is_shared() && !view[stale].is_locked();
    if has_copy || !is_plain || !run.log.is_empty() || !run.log.reclaimed.is_empty() {
        return Err(Obligation::Alive);
    }
    if view[young].traits.has(Traits::DEAD) {
        return Ok(Truth::Unknown);
    }
    let mut case = *run;
    let registers = case.local.registers.values_mut().iter_mut();
    let rebound = registers
        .filter(|value| **value == Val::Node(stale))
        .map(|value| *value = Val::Node(young));
    if rebound.count() == 0 {
        // It is a link that is stale, and no variable.
        return Err(Obligation::Alive);
    }
    for node in view
        .indices()
        .filter(|&node| !view[node].is_shared() && view[node].next == stale)
    {
        case.view[node].next = young;
    }
    for slot in (0..view.hazards.len()).filter(|&slot| view.hazards[slot] == stale) {
        case.view.hazards[slot] = protected(round, run, young);
    }
    thread.pending.push(case);
    Ok(Truth::False)
}

/// What a hazard pointer with this node's address counts as. It protects only a node that is not yet
/// retired. One that may be freed is kept, as that stays so, for the node that may have its address.
fn protected(round: &Round, run: &Run, node: Ix) -> Ix {
    let view = &run.view;
    let counts = node.is_null()
        || view[node].traits.has(Traits::DEAD)
        || !view[node].is_shared()
        || (!run.log.reclaimed.contains(node)
            && (round.shielded(view).contains(node) || !view[node].traits.has(Traits::UNOWNED)));
    if counts { node } else { Ix::NULL }
}

pub(crate) fn protect(thread: &Thread, run: &mut Run, slot: u8, node: Ptr) {
    let node = run.local.registers.ptr(node).unwrap_or(Ix::NULL);
    if run.view.hazards[usize::from(slot)] != node {
        run.view.hazards[usize::from(slot)] = protected(thread.round, run, node);
        unprotect(run);
    }
}

/// The thread has given up some protection, so what it has retired itself may be freed.
pub(crate) fn unprotect(run: &mut Run) {
    run.unpinned = true;
    for node in run.log.reclaimed.iter() {
        if !run.view.protects(node) {
            run.view[node].traits |= Traits::DEAD;
        }
    }
}

/// [`Local::copied`](super::Local::copied) after the instruction that has just run.
pub(crate) fn copied_after(round: &Round, run: &Run) -> RegSet {
    let (loc, registers, copied) = (run.local.loc, &run.local.registers, run.local.copied);
    let aliases = |node: Ptr| {
        let live = round.flow.live.at(loc).iter();
        copied.union(
            live.filter(|&reg| registers.ptr(Ptr::Reg(reg)) == registers.ptr(node))
                .collect(),
        )
    };
    match round.program[loc].instr {
        _ if round.owner.is_none() => copied,
        Instr::Read(node) => aliases(node),
        Instr::Access(access) if access.field == model::Field::Value => aliases(access.node),
        Instr::SetPtr(dst, Ptr::Reg(source)) if copied.contains(source) => copied.with(dst),
        ref instr => copied.minus(instr.defs().collect()),
    }
}
