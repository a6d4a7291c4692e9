//! The exact thread's state, between its steps and in the middle of one.

use super::impact::Impact;
use super::log::Log;
use crate::proof::failure::Obligation;
use crate::proof::heap::{Actor, Ix, NodeSet, Registers, Traits, View};
use crate::proof::lemmas::{Finding, Round, Saw, evaluate_atom};
use model::{Loc, MAX_LOCKS, Operation, Ptr, RegSet};
use templates::{Atom, Mark, Term, Truth, is_shared_write};

/// The exact thread's own state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local {
    pub(crate) loc: Loc,
    pub(crate) registers: Registers,
    /// Whether the operation has had its effect.
    pub(crate) done: bool,
    /// Whether that effect gave a map's key a new value in place of an old one.
    pub(crate) replaced: bool,
    /// Whether it may have read a map's value at another moment than its effect.
    pub(crate) misread: bool,
    /// The registers through which it may have a copy of an element.
    pub(crate) copied: RegSet,
    /// How many epoch guards it has.
    pub(crate) pins: u8,
    /// By how much it has put the counter ahead of the number of members.
    pub(crate) debt: i8,
}

/// A state of the proof, in which an operation is running.
#[derive(Clone, Copy, Debug)]
pub(crate) struct State {
    pub(crate) local: Local,
    pub(crate) view: View,
    pub(crate) saw: Saw,
}

/// The middle of a step.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub(crate) local: Local,
    pub(crate) view: View,
    pub(crate) saw: Saw,
    pub(crate) log: Log,
    /// What the step's writes have done to the heap.
    pub(crate) impact: Impact,
    /// Whether no instruction has run since Other had its turn.
    pub(crate) is_first: bool,
    /// Whether the last epoch guard or a hazard pointer was dropped in this step.
    pub(crate) unpinned: bool,
    /// Whether a map's value was read in this step.
    pub(crate) has_read_value: bool,
    /// For each lock, the nodes on which the thread has held it alone and released it in this step.
    pub(crate) released: [NodeSet; MAX_LOCKS],
    pub(crate) private_accesses: u8,
}

/// Where a step can lead, and what it showed.
#[derive(Default)]
pub(crate) struct Stepped {
    pub(crate) states: Vec<State>,
    pub(crate) findings: Vec<Finding>,
}

pub(crate) struct Thread<'r> {
    pub(crate) round: &'r Round<'r>,
    /// The cases that are still to run.
    pub(crate) pending: Vec<Run>,
    pub(crate) stepped: Stepped,
    /// For a proof of progress, the end of each case that does not return.
    pub(crate) ends: Option<&'r mut Vec<Run>>,
}

/// What comes after an instruction in one case.
pub(crate) enum Next {
    Go(Loc),
    /// This case is over, or was split into pending ones.
    Stop,
}

impl<'r> Thread<'r> {
    pub(crate) fn operation(&self, run: &Run) -> &'r Operation {
        let program = self.round.program;
        &program[program[run.local.loc].op]
    }

    /// Runs the instruction again in each case of a node's link.
    pub(crate) fn split(&mut self, run: &Run, node: Ix) -> Result<Next, Obligation> {
        self.round.materialize(&run.view, node, |view| {
            self.pending.push(Run { view, ..*run });
            Ok(())
        })?;
        Ok(Next::Stop)
    }

    /// Runs the instruction again with each value of a node's mark.
    pub(crate) fn split_mark(&mut self, run: &Run, node: Ix, mark: Mark) -> Next {
        for value in [Truth::False, Truth::True] {
            let mut case = *run;
            case.view[node].traits = case.view[node].traits.with(mark, value);
            self.pending.push(case);
        }
        Next::Stop
    }

    /// The node that an instruction follows a pointer to.
    pub(crate) fn touch(&self, run: &Run, ptr: Ptr) -> Result<Ix, Obligation> {
        let node = pointee(run, ptr)?;
        if run.view[node].traits.has(Traits::DEAD) {
            Err(Obligation::Alive)
        } else {
            Ok(node)
        }
    }

    /// The nodes whose link may be read before it is next written.
    pub(crate) fn links_live(&self, run: &Run) -> NodeSet {
        let registers = self.round.flow.link_live.at(run.local.loc).iter();
        registers
            .filter_map(|reg| run.local.registers.ptr(Ptr::Reg(reg)))
            .collect()
    }

    /// Drops the lemmas of this location that may be false now.
    pub(crate) fn check_lemmas(&mut self, run: &Run) {
        let (round, loc) = (self.round, run.local.loc);
        self.stepped.findings.push(Finding::Reached(loc));
        // A lemma elsewhere than at a write is about a moment at which Other has just had its turn.
        let is_timely = run.is_first || is_shared_write(&round.program[loc].instr);
        // `pause` forgets the link of an unpublished node that nothing will read.
        let link_live = self.links_live(run);
        let is_forgotten = |term: Term| {
            let node = term
                .reg()
                .and_then(|reg| run.local.registers.ptr(Ptr::Reg(reg)));
            node.is_some_and(|node| {
                !node.is_null() && !run.view[node].is_shared() && !link_live.contains(node)
            })
        };
        let needs_forgotten = |atom: &Atom| match *atom {
            Atom::Reaches(start, _) | Atom::AllMarked(start, ..) if is_forgotten(start) => true,
            _ => atom.terms().any(|term| term.hops > 0 && is_forgotten(term)),
        };
        let value = |atom: &Atom| {
            if needs_forgotten(atom) {
                Truth::Unknown
            } else {
                evaluate_atom(round, atom, &run.view, &run.local.registers, Actor::Exact)
            }
        };
        for &index in &round.local[loc.index()] {
            if !is_timely || round.lemmas[index].formula.eval(&value) != Truth::True {
                self.stepped
                    .findings
                    .push(Finding::Refuted(index, Some(loc)));
            }
        }
    }
}

pub(crate) fn pointee(run: &Run, ptr: Ptr) -> Result<Ix, Obligation> {
    run.local
        .registers
        .ptr(ptr)
        .filter(|node| !node.is_null())
        .ok_or(Obligation::NotNull)
}
