//! The end of a step: when Other must get a turn, and the canonical state that it gets it in.

use super::Obligation;
use super::facts::Finding;
use super::lock::holds_any;
use super::registers::Val;
use super::thread::{Run, State, Thread};
use super::traits::Traits;
use super::view::{Ix, NodeSet};
use model::{Instr, MAX_REGISTERS, Ptr};
use templates::is_shared_write;

impl Thread<'_> {
    /// Whether Other must get a turn before the next instruction.
    pub(super) fn must_pause(&mut self, run: &mut Run) -> bool {
        let (round, loc) = (self.round, run.local.loc);
        let instr = &round.program[loc].instr;
        let touched = match *instr {
            Instr::Access(access) => run.local.registers.ptr(access.node),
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
        let pauses = touched.is_some_and(|node| self.may_be_freed_first(run, node))
            || (is_shared_write(instr) && run.log.is_full());
        if pauses && !run.log.is_empty() {
            self.stepped.findings.push(Finding::Cut(loc));
        }
        pauses
    }

    /// Whether Other could unlink and free the node between the start of the step and now.
    fn may_be_freed_first(&self, run: &Run, node: Ix) -> bool {
        let round = self.round;
        let is_exposed = round.assumptions.frees || (round.retires && !run.view.pinned);
        let is_own = !run.view[node].is_shared()
            || !run.view[node].traits.has(Traits::UNOWNED)
            || round.inline.contains(node);
        let mut keepers = round.assumptions.unlink_locks.iter();
        let is_kept = keepers.any(|&lock| run.view[node].lock(lock).is_some())
            && run.view.reaches(round.anchor, node);
        is_exposed
            && !is_own
            && !is_kept
            && (run.unpinned || !holds_any(&run.view, &round.assumptions.link_locks))
    }

    /// The nodes whose link may be read before it is next written.
    pub(super) fn links_live(&self, run: &Run) -> NodeSet {
        let registers = self.round.flow.link_live.at(run.local.loc).iter();
        registers
            .filter_map(|reg| run.local.registers.ptr(Ptr::Reg(reg)))
            .collect()
    }

    /// Ends the step in a canonical state.
    pub(super) fn pause(&mut self, run: &mut Run) -> Result<(), Obligation> {
        let round = self.round;
        self.commit(run)?;
        let live = round.flow.live.at(run.local.loc);
        run.local.registers = run.local.registers.only(live);
        self.forget_counter(run);
        let Run {
            mut local,
            mut view,
            saw,
            ..
        } = *run;

        view.held_fixed = NodeSet::default();
        let (mut held, mut count) = ([Ix::NULL; MAX_REGISTERS], 0);
        let link_live = self.links_live(run);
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
        let view = match &mut self.ends {
            // A proof of progress also runs the thread alone, so nothing of Other may be added.
            Some(ends) => {
                ends.push(*run);
                round.hide(&mut view, &held[..count])?
            }
            None => round.canonicalize(&mut view, &held[..count])?,
        };
        self.stepped.states.push(State { local, view, saw });
        Ok(())
    }
}
