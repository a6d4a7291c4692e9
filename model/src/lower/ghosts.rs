//! Adds to a finished program the locks that no library keeps, so that lock lemmas can speak of them.
//!
//! No pass here changes what the compiled code is taken to do: each says why its lock is free
//! whenever a thread comes to own it, given that only its holder gives it back, which is proved.

mod flags;
mod promises;
mod tickets;

use super::operations::Taking;
use crate::{
    Action, Call, Instr, Loc, Location, LockId, LockState, MAX_LOCKS, Member, Mode, Nature, NodeId,
    Program, Ptr, Role, State, ThreadId,
};

pub(super) fn add(program: &mut Program, turns: &[Option<Taking>]) {
    for field in flags::candidates(program) {
        attempt(program, |trial| flags::add(trial, field));
    }
    for pair in tickets::candidates(program) {
        attempt(program, |trial| tickets::add(trial, pair));
    }
    attempt(program, promises::add);
    let mut added = Vec::new();
    for Taking { turn, mode, .. } in turns.iter().flatten() {
        if *mode == Mode::Exclusive && !added.contains(turn) {
            added.push(*turn);
            attempt(program, |trial| {
                add_turn(trial, |op| turns[op].filter(|it| it.turn == *turn))
            });
        }
    }
}

/// Keeps a change if it applies, and if in a sequential run each call gives back what it has taken.
fn attempt(program: &mut Program, change: impl FnOnce(&mut Program) -> Option<()>) {
    let mut trial = program.clone();
    if change(&mut trial).is_some() && gives_back(&trial) {
        *program = trial;
    }
}

fn gives_back(program: &Program) -> bool {
    let mut state = State::new(program, 1);
    let mut operations: Vec<_> = program.ops().collect();
    operations.sort_by_key(|(_, it)| !matches!(it.role, Role::Insert | Role::Push));
    let mut calls = operations.into_iter().flat_map(|(op, it)| {
        it.ordinary_arguments(2)
            .into_iter()
            .map(move |arg| Call { op, arg })
    });
    calls.all(|call| {
        state.run(program, ThreadId(0), call, &mut ()).is_err()
            || (state.heap.nodes.iter()).all(|node| node.locks == [LockState::Free; MAX_LOCKS])
    })
}

/// Makes some operations wait for each other, as their callers do.
fn add_turn(program: &mut Program, taking: impl Fn(usize) -> Option<Taking>) -> Option<()> {
    let (lock, node) = (
        new_lock(program, "turn".into(), true, Nature::Turn)?,
        Ptr::Fixed(NodeId::ROOT),
    );
    let waits = |mode| Instr::Lock {
        node,
        lock,
        mode,
        busy: None,
    };
    for loc in Vec::from_iter(program.iter().map(|it| it.0)) {
        let instr = program[loc].instr.clone();
        let next = match (taking(program[loc].op.index()), &instr) {
            (Some(_), Instr::Return(_)) => Loc(program.locations.len() as u32),
            // The caller may make its next calls while it keeps the answer.
            (
                Some(Taking {
                    mode, lasts: false, ..
                }),
                Instr::Hold,
            ) => push(program, loc, waits(mode), program[loc].next),
            _ => continue,
        };
        let moved = push(program, loc, instr, next);
        let at = &mut program.locations[loc.index()];
        (at.instr, at.next) = (Instr::Unlock(node, lock), moved);
    }
    for (op, entry) in Vec::from_iter(program.functions().map(|(op, it)| (op, it.entry))) {
        if let Some(Taking { mode, .. }) = taking(op.index()) {
            let entry = push(program, entry, waits(mode), entry);
            program.locations[entry.index()].variables.clear();
            program
                .operations
                .iter_mut()
                .chain(&mut program.readers)
                .nth(op.index())?
                .entry = entry;
        }
    }
    Some(())
}

fn new_lock(program: &mut Program, name: String, on_root: bool, nature: Nature) -> Option<LockId> {
    let lock = LockId(program.locks.len() as u8);
    program.locks.push(Member {
        name,
        on_root,
        nature,
    });
    (lock.index() < MAX_LOCKS).then_some(lock)
}

/// Adds a location at the source of `like`.
fn push(program: &mut Program, like: Loc, instr: Instr, next: Loc) -> Loc {
    let location = Location {
        instr,
        next,
        ..program[like].clone()
    };
    program.locations.push(location);
    Loc(program.locations.len() as u32 - 1)
}

/// Puts instructions on the edge from `loc` to its `next`.
fn append(program: &mut Program, loc: Loc, instrs: impl DoubleEndedIterator<Item = Instr>) {
    let next = instrs.rfold(program[loc].next, |next, instr| {
        push(program, loc, instr, next)
    });
    program.locations[loc.index()].next = next;
}

/// Every access, with its location.
fn accesses(program: &Program) -> Vec<(Loc, crate::Access)> {
    let access = |(loc, at): (Loc, &Location)| match at.instr {
        Instr::Access(access) => Some((loc, access)),
        _ => None,
    };
    program.iter().filter_map(access).collect()
}

/// Whether an access may write.
fn writes(access: &crate::Access) -> bool {
    access.action != Action::Load
}
