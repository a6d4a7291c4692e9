//! One step of the exact thread.

use super::commit::Log;
use super::evaluate::{Actor, Orderings};
use super::facts::Finding;
use super::progress::Impact;
use super::registers::{Registers, Val, combine};
use super::round::Round;
use super::traits::Traits;
use super::view::{Ix, Node, NodeSet, Rank, Status, View};
use super::{Failure, Obligation};
use model::{Element, Instr, Key, Loc, LockId, MAX_REGISTERS, Mode, Operation, Ptr, Sort, Test};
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
    unpinned: bool,
    private_accesses: u8,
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

    /// Whether Other must get a turn before the next instruction.
    fn must_pause(&mut self, run: &mut Run) -> bool {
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
        is_exposed
            && !is_own
            && (run.unpinned || !holds_any(&run.view, &round.assumptions.link_locks))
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

    /// The nodes whose link may be read before it is next written.
    fn links_live(&self, run: &Run) -> NodeSet {
        let registers = self.round.flow.link_live.at(run.local.loc).iter();
        registers
            .filter_map(|reg| run.local.registers.ptr(Ptr::Reg(reg)))
            .collect()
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
            Instr::Fence(_) | Instr::Nop => {}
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

    /// Whether another thread holds the lock is not kept, so waiting is not modelled and `try_lock`
    /// may always fail.
    fn lock(
        &mut self,
        run: &mut Run,
        node: Ptr,
        lock: LockId,
        mode: Mode,
        busy: Option<Loc>,
    ) -> Result<Next, Obligation> {
        let node = self.touch(run, node)?;
        if let Some(busy) = busy {
            self.fork(*run, busy)?;
        }
        match run.view[node].lock(lock) {
            Some(held) if busy.is_some() && (held, mode) != (Mode::Shared, Mode::Shared) => {
                Ok(Next::Stop)
            }
            Some(_) => Err(Obligation::LockDiscipline),
            None if !self.round.assume_free(&mut run.view, node, lock) => Ok(Next::Stop),
            None => {
                run.view[node].set_lock(lock, Some(mode));
                Ok(Next::Go(self.round.program[run.local.loc].next))
            }
        }
    }

    fn unlock(&mut self, run: &mut Run, node: Ptr, lock: LockId) -> Result<(), Obligation> {
        let (round, node) = (self.round, self.touch(run, node)?);
        if round.is_root_lock(lock) {
            self.commit(run)?;
        }
        if run.view[node]
            .lock(lock)
            .ok_or(Obligation::LockDiscipline)?
            == Mode::Exclusive
        {
            let refuted = round.refuted_by(&run.view, Some((node, lock)));
            self.stepped
                .findings
                .extend(refuted.map(|index| Finding::Refuted(index, Some(run.local.loc))));
            if round.is_root_lock(lock) && std::mem::take(&mut run.view.debts[lock.index()]) != 0 {
                self.stepped.findings.push(Finding::Unaccounted);
            }
        }
        run.view[node].set_lock(lock, None);
        if run.view[node].status == Status::Disturbed && !run.view[node].is_locked() {
            run.view[node].status = Status::Shared;
        }
        Ok(())
    }

    fn branch(
        &mut self,
        run: &mut Run,
        test: Test,
        then: Loc,
        otherwise: Loc,
    ) -> Result<Next, Obligation> {
        let passes = match test {
            Test::Same(a, b) => {
                let (a, b) = run
                    .local
                    .registers
                    .ptr(a)
                    .zip(run.local.registers.ptr(b))
                    .ok_or(Obligation::NotNull)?;
                self.same_address(&run.view, a, b)?.into()
            }
            Test::Signed(cmp, a, b) | Test::Unsigned(cmp, a, b) => {
                match self.compare_numbers(run, cmp, a, b, matches!(test, Test::Unsigned(..))) {
                    (Truth::Unknown, Some(gap)) => return self.split(run, gap),
                    (passes, _) => passes,
                }
            }
            Test::Key(cmp, a, b) => self
                .compare_elements(run, a, b)?
                .pass(|ordering| cmp.accepts(ordering)),
            Test::Choice => Truth::Unknown,
        };
        if passes == Truth::Unknown {
            self.fork(*run, otherwise)?;
        }
        Ok(Next::Go(if passes == Truth::False {
            otherwise
        } else {
            then
        }))
    }

    /// A freed node's address may belong to a younger node by now, so it must not be compared.
    pub(super) fn same_address(&self, view: &View, a: Ix, b: Ix) -> Result<bool, Obligation> {
        let may_reuse =
            |old: Ix, young: Ix| view[old].traits.has(Traits::DEAD) && !self.round.is_fixed(young);
        if a != b && !a.is_null() && !b.is_null() && (may_reuse(a, b) || may_reuse(b, a)) {
            Err(Obligation::Alive)
        } else {
            Ok(a == b)
        }
    }

    /// Against a constant, all that is known of an element is what the preconditions allow.
    fn compare_elements(&self, run: &Run, a: Element, b: Element) -> Result<Orderings, Obligation> {
        let (round, program) = (self.round, self.round.program);
        let ranked = |element| match element {
            Element::Of(reg) => {
                pointee(run, Ptr::Reg(reg)).map(|node| (Some(node), run.view[node].rank))
            }
            _ => Ok((
                None,
                if round.is_set() {
                    Rank::Equal
                } else {
                    Rank::Value
                },
            )),
        };
        let against = |element, constant: Key| {
            let ranges = if element == Element::Arg {
                &program[program[run.local.loc].op].arguments
            } else {
                &round.stored
            };
            Orderings::such_that(|ordering| {
                ranges.iter().any(|range| {
                    (range.start().cmp(&constant)..=range.end().cmp(&constant)).contains(&ordering)
                })
            })
        };
        Ok(match (a, b) {
            (Element::Const(a), Element::Const(b)) => Orderings::only(a.cmp(&b)),
            (element, Element::Const(constant)) => {
                ranked(element).map(|_| against(element, constant))?
            }
            (Element::Const(constant), element) => {
                ranked(element).map(|_| against(element, constant).reverse())?
            }
            _ => round.compare(&run.view, ranked(a)?, ranked(b)?),
        })
    }

    /// Ends the step in a canonical state.
    fn pause(&mut self, run: &mut Run) -> Result<(), Obligation> {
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

fn pointee(run: &Run, ptr: Ptr) -> Result<Ix, Obligation> {
    run.local
        .registers
        .ptr(ptr)
        .filter(|node| !node.is_null())
        .ok_or(Obligation::NotNull)
}

/// Whether the exact thread holds one of these locks of the structure.
pub(super) fn holds_any(view: &View, locks: &[LockId]) -> bool {
    locks
        .iter()
        .any(|&lock| view[Ix::ROOT].lock(lock).is_some())
}
