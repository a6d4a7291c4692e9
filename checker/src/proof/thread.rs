//! One step of the exact thread.

use super::commit::Log;
use super::evaluate::Actor;
use super::facts::Finding;
use super::progress::Impact;
use super::registers::{Registers, Val, combine};
use super::round::Round;
use super::traits::Traits;
use super::view::{Ix, Node, NodeSet, Rank, Status, View};
use super::{Failure, Obligation};
use model::{Instr, Loc, MAX_LOCKS, Operation, Ptr, Sort};
use templates::{Atom, Mark, Term, Truth, is_shared_write};

/// How many atomic accesses to unpublished nodes one step takes in.
const PRIVATE_ACCESSES: u8 = 4;

/// The exact thread's own state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Local {
    pub(super) loc: Loc,
    pub(super) registers: Registers,
    /// Whether the operation has had its effect.
    pub(super) done: bool,
    /// How many epoch guards it has.
    pub(super) pins: u8,
    /// By how much it has put the counter ahead of the number of members.
    pub(super) debt: i8,
}

/// What has surely been true at some moment since the operation began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Saw {
    /// The key was a member.
    pub(super) present: bool,
    /// The key was no member, or the stack or queue was empty.
    pub(super) absent: bool,
}

impl Saw {
    #[inline]
    pub(super) fn or(self, other: Saw) -> Saw {
        Saw {
            present: self.present | other.present,
            absent: self.absent | other.absent,
        }
    }
}

/// A state of the proof, in which an operation is running.
#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    pub(super) local: Local,
    pub(super) view: View,
    pub(super) saw: Saw,
}

/// The middle of a step.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) local: Local,
    pub(super) view: View,
    pub(super) saw: Saw,
    pub(super) log: Log,
    /// What the step's writes have done to the heap.
    pub(super) impact: Impact,
    /// Whether no instruction has run since Other had its turn.
    is_first: bool,
    /// Whether the last epoch guard was dropped in this step.
    pub(super) unpinned: bool,
    /// For each lock, the nodes on which the thread has held it alone and released it in this step.
    pub(super) released: [NodeSet; MAX_LOCKS],
    pub(super) private_accesses: u8,
}

/// Where a step can lead, and what it showed.
#[derive(Default)]
pub(super) struct Stepped {
    pub(super) states: Vec<State>,
    pub(super) findings: Vec<Finding>,
}

pub(super) struct Thread<'r> {
    pub(super) round: &'r Round<'r>,
    /// The cases that are still to run.
    pub(super) pending: Vec<Run>,
    pub(super) stepped: Stepped,
    /// For a proof of progress, the end of each case that does not return.
    pub(super) ends: Option<&'r mut Vec<Run>>,
}

impl Round<'_> {
    /// Calls an operation on an idle thread's view.
    pub(super) fn call(&self, view: &View, operation: &Operation) -> Result<Stepped, Failure> {
        let local = Local {
            loc: operation.entry,
            registers: Registers::UNKNOWN,
            done: false,
            pins: 0,
            debt: 0,
        };
        self.run(
            &State {
                local,
                view: *view,
                saw: self.observe(view),
            },
            false,
            None,
        )
    }

    pub(super) fn step(&self, state: &State) -> Result<Stepped, Failure> {
        self.run(state, true, None)
    }

    /// The next states if no weak exchange fails spuriously, each with the step's end, at which
    /// the nodes of `state` still have their indices.
    pub(super) fn step_watched(
        &self,
        state: &State,
    ) -> Result<impl Iterator<Item = (State, Run)> + use<>, Failure> {
        let mut ends = Vec::new();
        let stepped = self.run(state, true, Some(&mut ends))?;
        Ok(stepped.states.into_iter().zip(ends))
    }

    fn run(
        &self,
        &State {
            local,
            mut view,
            saw,
        }: &State,
        is_first: bool,
        ends: Option<&mut Vec<Run>>,
    ) -> Result<Stepped, Failure> {
        view.begin(self.anchor);
        let run = Run {
            local,
            view,
            saw,
            log: Log::EMPTY,
            impact: Impact::None,
            is_first,
            unpinned: false,
            released: [NodeSet::EMPTY; MAX_LOCKS],
            private_accesses: PRIVATE_ACCESSES,
        };
        let mut thread = Thread {
            round: self,
            pending: vec![run],
            stepped: Stepped::default(),
            ends,
        };
        while let Some(mut run) = thread.pending.pop() {
            while thread.advance(&mut run).map_err(|obligation| {
                Failure::at(
                    obligation,
                    run.log.blame(obligation).unwrap_or(run.local.loc),
                )
            })? {}
        }
        Ok(thread.stepped)
    }
}

/// What comes after an instruction in one case.
pub(super) enum Next {
    Go(Loc),
    /// This case is over, or was split into pending ones.
    Stop,
}

impl Thread<'_> {
    /// Runs one instruction or ends the step, and says whether the case goes on.
    fn advance(&mut self, run: &mut Run) -> Result<bool, Obligation> {
        if !run.is_first && self.must_pause(run) {
            return self.pause(run).map(|()| false);
        }
        match self.execute(run)? {
            Next::Go(next) => self.go(run, next),
            Next::Stop => Ok(false),
        }
    }

    fn go(&mut self, run: &mut Run, next: Loc) -> Result<bool, Obligation> {
        let loops = self.round.flow.is_back_edge(run.local.loc, next);
        (run.local.loc, run.is_first) = (next, false);
        if loops {
            self.pause(run).map(|()| false)
        } else {
            Ok(true)
        }
    }

    /// Follows a second successor too.
    pub(super) fn fork(&mut self, mut run: Run, next: Loc) -> Result<(), Obligation> {
        if self.go(&mut run, next)? {
            self.pending.push(run);
        }
        Ok(())
    }

    /// Runs the instruction again in each case of a node's link.
    pub(super) fn split(&mut self, run: &Run, node: Ix) -> Result<Next, Obligation> {
        self.round.materialize(&run.view, node, |view| {
            self.pending.push(Run { view, ..*run });
            Ok(())
        })?;
        Ok(Next::Stop)
    }

    /// Runs the instruction again with each value of a node's mark.
    pub(super) fn split_mark(&mut self, run: &Run, node: Ix, mark: Mark) -> Next {
        for value in [Truth::False, Truth::True] {
            let mut case = *run;
            case.view[node].traits = case.view[node].traits.with(mark, value);
            self.pending.push(case);
        }
        Next::Stop
    }

    /// The node that an instruction follows a pointer to.
    pub(super) fn touch(&self, run: &Run, ptr: Ptr) -> Result<Ix, Obligation> {
        let node = pointee(run, ptr)?;
        if run.view[node].traits.has(Traits::DEAD) {
            Err(Obligation::Alive)
        } else {
            Ok(node)
        }
    }

    /// Drops the lemmas of this location that may be false now.
    pub(super) fn check_lemmas(&mut self, run: &Run) {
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
                round.atom(atom, &run.view, &run.local.registers, Actor::Exact)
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

    fn execute(&mut self, run: &mut Run) -> Result<Next, Obligation> {
        let round = self.round;
        let at = &round.program[run.local.loc];
        if !round.local[run.local.loc.index()].is_empty() && !is_shared_write(&at.instr) {
            self.check_lemmas(run);
        }
        let registers = &mut run.local.registers;
        match at.instr {
            Instr::SetPtr(dst, ptr) => {
                registers[dst] = registers.ptr(ptr).map_or(Val::Unknown, Val::Node)
            }
            Instr::SetNum(dst, num) => registers[dst] = registers.num(num),
            Instr::Compute(dst, op, a, b) if round.program.registers[dst.index()] == Sort::Bit => {
                registers[dst] = Val::bit(combine(
                    op,
                    registers.num(a).truth(),
                    registers.num(b).truth(),
                ));
            }
            Instr::Compute(dst, op, a, b) => {
                registers[dst] = super::counter::compute(op, registers.num(a), registers.num(b))
            }
            Instr::Branch(test, otherwise) => return self.branch(run, test, at.next, otherwise),
            Instr::Alloc {
                dst,
                link,
                ref flags,
            } => {
                let marks = flags
                    .iter()
                    .map(|&(flag, value)| (Mark::Flag(flag), value))
                    .chain([(Mark::Tag, link.num)]);
                let traits = marks.fold(Traits::PLAIN, |traits, (mark, value)| {
                    traits.with(mark, registers.num(value).truth())
                });
                let rank = if round.is_set() {
                    Rank::Equal
                } else {
                    Rank::Value
                };
                let next = registers.ptr(link.ptr).ok_or(Obligation::NotNull)?;
                registers[dst] =
                    Val::Node(
                        run.view
                            .push(Node::new(next, rank, Status::Unpublished, traits))?,
                    );
            }
            Instr::Deref(ptr) => _ = pointee(run, ptr)?,
            Instr::Read(ptr) => _ = self.touch(run, ptr)?,
            Instr::Access(ref access) => return self.access(run, access),
            Instr::Lock {
                node,
                lock,
                mode,
                busy,
            } => return self.lock(run, node, lock, mode, busy),
            Instr::Unlock(node, lock) => self.unlock(run, node, lock)?,
            Instr::Pin => {
                run.local.pins = run
                    .local
                    .pins
                    .checked_add(1)
                    .ok_or(Obligation::TooManyStates)?;
                run.view.pinned = true;
            }
            Instr::Unpin => {
                run.local.pins = run.local.pins.saturating_sub(1);
                run.view.pinned = run.local.pins > 0;
                if !run.view.pinned {
                    run.unpinned = true;
                    run.log
                        .reclaimed
                        .iter()
                        .for_each(|node| run.view[node].traits |= Traits::DEAD);
                }
            }
            Instr::Retire(ptr) | Instr::Free(ptr) => {
                self.reclaim(run, pointee(run, ptr)?, matches!(at.instr, Instr::Free(_)))?
            }
            Instr::Fence(_) | Instr::Drop(_) | Instr::Nop => {}
            Instr::Panic(_) => return Err(Obligation::NoPanic),
            Instr::Return(output) => {
                self.commit(run)?;
                if run.view.nodes().iter().any(Node::is_locked) {
                    return Err(Obligation::LockDiscipline);
                }
                self.check_answer(run, output)?;
                return Ok(Next::Stop);
            }
        }
        Ok(Next::Go(at.next))
    }
}

pub(super) fn pointee(run: &Run, ptr: Ptr) -> Result<Ix, Obligation> {
    run.local
        .registers
        .ptr(ptr)
        .filter(|node| !node.is_null())
        .ok_or(Obligation::NotNull)
}
