//! The end of a step: when Other must get a turn, and the canonical state that it gets it in.

use super::address::copied_after;
use super::commit::commit;
use super::counter::forget_counter;
use super::guard::held_before;
use super::tally::pass_over;
use super::thread::{Run, State, Thread};
use super::value::check_read_value;
use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, NodeSet, Traits, Val};
use crate::proof::lemmas::Finding;
use model::{Instr, Loc, MAX_REGISTERS, Purpose};
use templates::is_shared_write;

/// Whether Other must get a turn before the next instruction.
pub(crate) fn must_pause(thread: &mut Thread, run: &mut Run) -> bool {
    let (round, loc) = (thread.round, run.local.loc);
    let instr = &round.program[loc].instr;
    let touched = match *instr {
        Instr::Access(access) if access.purpose != Purpose::Promise => {
            run.local.registers.ptr(access.node)
        }
        Instr::Read(node) | Instr::Unlock(node, _) => run.local.registers.ptr(node),
        _ => None,
    };
    let touched = touched.filter(|node| !node.is_null());
    if round.flow.starts_step(loc) {
        let is_private = touched.is_some_and(|node| !run.view[node].is_shared())
            && run.log.is_empty()
            && run.private_accesses > 0;
        run.private_accesses -= u8::from(is_private);
        return !is_private;
    }
    let pauses = touched.is_some_and(|node| may_be_freed_first(thread, run, node))
        || (is_shared_write(instr) && run.log.is_full());
    if pauses && !run.log.is_empty() {
        thread.stepped.findings.push(Finding::Cut(loc));
    }
    pauses
}

/// Whether Other could unlink and free the node between the start of the step and now.
fn may_be_freed_first(thread: &Thread, run: &Run, node: Ix) -> bool {
    let round = thread.round;
    let is_exposed = round.frees || (round.retires && !run.view.protects(node));
    let is_own = !run.view[node].is_shared()
        || !run.view[node].traits.has(Traits::UNOWNED)
        || round.inline.contains(node);
    let mut keepers = round.unlink_locks.iter();
    let is_kept = keepers.any(|&lock| run.view[round.bearer(node, lock)].lock(lock).is_some())
        && run.view.reaches(round.anchor, node);
    is_exposed
        && !is_own
        && !is_kept
        && (run.unpinned || !run.view.holds_any(&round.link_locks))
        && held_before(round, &run.view, node).is_none()
}

pub(crate) fn go(thread: &mut Thread, run: &mut Run, next: Loc) -> Result<bool, Obligation> {
    let loops = thread.round.flow.is_back_edge(run.local.loc, next);
    run.local.copied = copied_after(thread.round, run);
    (run.local.loc, run.is_first) = (next, false);
    if loops {
        pause(thread, run).map(|()| false)
    } else {
        Ok(true)
    }
}

/// Follows a second successor too.
pub(crate) fn fork(thread: &mut Thread, mut run: Run, next: Loc) -> Result<(), Obligation> {
    if go(thread, &mut run, next)? {
        thread.pending.push(run);
    }
    Ok(())
}

/// Ends the step in a canonical state.
pub(crate) fn pause(thread: &mut Thread, run: &mut Run) -> Result<(), Obligation> {
    let round = thread.round;
    commit(thread, run)?;
    let live = round.flow.live.at(run.local.loc);
    run.local.registers = run.local.registers.only(live);
    let copied = run.local.copied.iter();
    run.local.copied = copied
        .filter(|&reg| round.flow.element_live.at(run.local.loc).contains(reg))
        .collect();
    check_read_value(thread, run);
    forget_counter(thread, run);
    let Run {
        mut local,
        mut view,
        saw,
        ..
    } = *run;

    view.held_fixed = NodeSet::default();
    let (mut held, mut count) = ([Ix::NULL; MAX_REGISTERS], 0);
    let link_live = thread.links_live(run);
    for reg in live.iter() {
        let Val::Node(node) = local.registers[reg] else {
            continue;
        };
        if node.is_null() || round.roots.contains(node) {
            continue;
        }
        if round.is_fixed(node) {
            view.held_fixed.insert(node);
            continue;
        }
        let position = held[..count]
            .iter()
            .position(|&found| found == node)
            .unwrap_or(count);
        (held[position], count) = (node, count.max(position + 1));
        local.registers[reg] = Val::Node(Ix((round.program.fixed.len() + position) as u8));
        // A link that is overwritten before anyone reads it need not keep its target in view.
        if !view[node].is_shared()
            && !link_live.contains(node)
            && view.nodes().iter().all(|other| other.next != node)
        {
            view[node].next = Ix::NULL;
        }
    }
    if view.indices().any(|node| {
        view[node].is_locked()
            && !(round.roots | view.held_fixed).contains(node)
            && !held[..count].contains(&node)
    }) {
        return Err(Obligation::LockDiscipline);
    }
    let view = match &mut thread.ends {
        // A proof of progress also runs the thread alone, so nothing of Other may be added.
        Some(ends) => {
            ends.push(*run);
            round.hide(&mut view, &held[..count])?
        }
        None if round.members.at_rest.is_some() => {
            pass_over(&round.members, &mut view);
            round.hide(&mut view, &held[..count])?
        }
        None => round.canonicalize(&mut view, &held[..count])?,
    };
    thread.stepped.states.push(State { local, view, saw });
    Ok(())
}
