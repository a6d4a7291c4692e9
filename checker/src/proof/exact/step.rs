//! One step of the exact thread: every case of it, instruction by instruction.

use super::access::access_cell;
use super::address::{protect, unprotect};
use super::answer::{check_answer, watch};
use super::branch::branch;
use super::commit::{commit, reclaim};
use super::counter::compute;
use super::impact::Impact;
use super::lock::{acquire, release};
use super::log::Log;
use super::pause::{go, must_pause, pause};
use super::tally::tally;
use super::thread::{Local, Next, Run, State, Stepped, Thread, pointee};
use crate::proof::failure::{Failure, Obligation};
use crate::proof::heap::{Node, NodeSet, Rank, Registers, Status, Traits, Val, View, combine};
use crate::proof::lemmas::Round;
use model::{Instr, MAX_LOCKS, Mode, OpId, RegSet, Sort};
use templates::{Mark, is_shared_write};

/// How many atomic accesses to unpublished nodes one step takes in.
const PRIVATE_ACCESSES: u8 = 4;

/// Calls an operation on an idle thread's view.
pub(crate) fn call(round: &Round, view: &View, op: OpId) -> Result<Stepped, Failure> {
    let mut view = *view;
    view.watch = watch(round.program, op);
    let local = Local {
        loc: round.program[op].entry,
        registers: Registers::UNKNOWN,
        done: false,
        replaced: false,
        misread: false,
        copied: RegSet::default(),
        pins: 0,
        debt: 0,
    };
    explore(
        round,
        &State {
            local,
            view,
            saw: round.members.observe(&view),
        },
        false,
        None,
    )
}

pub(crate) fn step(round: &Round, state: &State) -> Result<Stepped, Failure> {
    explore(round, state, true, None)
}

/// The next states if no weak exchange fails spuriously, each with the step's end, at which
/// the nodes of `state` still have their indices.
pub(crate) fn step_watched(
    round: &Round,
    state: &State,
) -> Result<impl Iterator<Item = (State, Run)> + use<>, Failure> {
    let mut ends = Vec::new();
    let stepped = explore(round, state, true, Some(&mut ends))?;
    Ok(stepped.states.into_iter().zip(ends))
}

fn explore(
    round: &Round,
    &State {
        local,
        mut view,
        saw,
    }: &State,
    is_first: bool,
    ends: Option<&mut Vec<Run>>,
) -> Result<Stepped, Failure> {
    view.begin(round.anchor);
    let run = Run {
        local,
        view,
        saw,
        log: Log::EMPTY,
        impact: Impact::None,
        is_first,
        unpinned: false,
        has_read_value: false,
        released: [NodeSet::EMPTY; MAX_LOCKS],
        private_accesses: PRIVATE_ACCESSES,
    };
    let mut thread = Thread {
        round,
        pending: vec![run],
        stepped: Stepped::default(),
        ends,
    };
    while let Some(mut run) = thread.pending.pop() {
        while advance(&mut thread, &mut run).map_err(|obligation| {
            Failure::at(
                obligation,
                run.log.blame(obligation).unwrap_or(run.local.loc),
            )
        })? {}
    }
    Ok(thread.stepped)
}

/// Runs one instruction or ends the step, and says whether the case goes on.
fn advance(thread: &mut Thread, run: &mut Run) -> Result<bool, Obligation> {
    if !run.is_first && must_pause(thread, run) {
        return pause(thread, run).map(|()| false);
    }
    match execute(thread, run)? {
        Next::Go(next) => go(thread, run, next),
        Next::Stop => Ok(false),
    }
}

fn execute(thread: &mut Thread, run: &mut Run) -> Result<Next, Obligation> {
    let round = thread.round;
    let at = &round.program[run.local.loc];
    if !round.local[run.local.loc.index()].is_empty() && !is_shared_write(&at.instr) {
        thread.check_lemmas(run);
    }
    if let Some(next) = tally(thread, run)? {
        return Ok(next);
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
            registers[dst] = compute(op, registers.num(a), registers.num(b))
        }
        Instr::Branch(test, otherwise) => return branch(thread, run, test, at.next, otherwise),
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
        Instr::Read(ptr) => _ = thread.touch(run, ptr)?,
        Instr::Access(ref access) => return access_cell(thread, run, access),
        Instr::Lock {
            node,
            lock,
            mode,
            busy,
        } => return acquire(thread, run, node, lock, mode, busy),
        Instr::Own(node, lock) => return acquire(thread, run, node, lock, Mode::Exclusive, None),
        Instr::Unlock(node, lock) | Instr::Disown(node, lock) => release(thread, run, node, lock)?,
        Instr::Protect(slot, node) => protect(thread, run, slot, node),
        Instr::Abandon(node) => {
            let node = pointee(run, node)?;
            run.view[node].traits |= Traits::DEAD;
        }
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
                unprotect(run);
            }
        }
        Instr::Retire(ptr) | Instr::Free(ptr) => reclaim(
            thread,
            run,
            pointee(run, ptr)?,
            matches!(at.instr, Instr::Free(_)),
        )?,
        Instr::Fence(_) | Instr::Drop(_) | Instr::Hold | Instr::Nop => {}
        Instr::Panic(_) => return Err(Obligation::NoPanic),
        Instr::Return(output) => {
            commit(thread, run)?;
            if run.view.nodes().iter().any(Node::is_locked) {
                return Err(Obligation::LockDiscipline);
            }
            check_answer(thread, run, output)?;
            return Ok(Next::Stop);
        }
    }
    Ok(Next::Go(at.next))
}
