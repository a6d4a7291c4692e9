//! The readers, and the order of locks.
//!
//! A reader that writes nothing changes nothing for any other thread. So it is explored on its own,
//! against the finished proof's Other, and a failure costs only that reader its proof, unless it
//! may crash.

use super::progress::{Doubt, LockOrder, Waits};
use super::rest::is_right_at_rest;
use crate::proof::failure::{Failure, Obligation};
use crate::proof::fixpoint::{Fixpoint, Store};
use crate::proof::lemmas::{Facts, Round};
use crate::proof::other::Rules;
use crate::proof::problem::Problem;
use model::{Field, Instr, Loc, Nature, OpId, Program, Role};

/// What follows from every proof, beside the linearizability of the operations.
#[derive(Clone, Debug)]
pub struct Corollaries {
    /// The readers that are safe and give right answers.
    pub readers: Vec<OpId>,
    /// The order in which those and the operations wait for locks; `None` if they never do.
    pub lock_order: Result<Option<LockOrder>, Doubt>,
    /// Where a reader may follow a null or dangling pointer, or race.
    pub crash: Option<Failure>,
}

pub(crate) fn corollaries(
    round: &Round,
    store: &Store,
    facts: &Facts,
    problem: &Problem,
) -> Corollaries {
    let (program, mut waits) = (round.program, Waits::of(round, store));
    let rules = Rules::new(round.setting, facts, &round.local);
    let (mut readers, mut crash, mut doubt) = (Vec::new(), None, None);
    for (op, reader) in program.functions().filter(|(_, it)| it.role.is_reader()) {
        if !round.calls.contains(&op) {
            match explore(round, &rules, facts.clone(), problem, op) {
                Ok(own) => waits.add(round, &own),
                Err(failure) => {
                    let mut own = program.iter().filter(|(_, at)| at.op == op);
                    let lock =
                        own.find(|(_, at)| matches!(at.instr, Instr::Lock { .. } | Instr::Own(..)));
                    doubt = doubt.or(lock.map(|(loc, _)| Doubt::Waits(loc)));
                    if matches!(
                        failure.obligation,
                        Obligation::NotNull | Obligation::Alive | Obligation::Guarded
                    ) {
                        crash = Some(failure);
                    }
                    continue;
                }
            }
        }
        if reader.role == Role::Peek || is_right_at_rest(round.setting, facts, store, op) {
            readers.push(op);
        }
    }
    Corollaries {
        readers,
        lock_order: (doubt.or(polling(program).map(Doubt::Polls)))
            .map_or_else(|| waits.order(program), Err),
        crash,
    }
}

/// The states of a reader that meets every obligation. It can break no lemma, so the round stands
/// whatever it finds.
fn explore(
    round: &Round,
    rules: &Rules,
    mut facts: Facts,
    problem: &Problem,
    op: OpId,
) -> Result<Store, Failure> {
    let mut fixpoint = Fixpoint::new(round, &[op]);
    while !fixpoint.run(round, rules, &mut facts, problem)? {}
    Ok(fixpoint.store)
}

/// A loop that may wait for a lock of some other kind: it tries a lock, or looks at a flag or a
/// counter, again and again, and does nothing else.
fn polling(program: &Program) -> Option<Loc> {
    (program.lock_of(Nature::Declared)).or(program.lock_of(Nature::HomeMade))?;
    let moves_on = |loc: Loc| match program[loc].instr {
        Instr::Access(access) => access.field == Field::Link || access.is_of_lock(),
        Instr::Lock { busy, .. } => busy.is_none(),
        _ => false,
    };
    let is_in_circle = |&start: &Loc| {
        let (mut open, mut seen) = (vec![start], vec![false; program.locations.len()]);
        while let Some(loc) = open.pop() {
            if !moves_on(loc) {
                let next = program[loc].successors();
                open.extend(next.filter(|it| !std::mem::replace(&mut seen[it.index()], true)));
            }
        }
        seen[start.index()]
    };
    let polls = program
        .iter()
        .filter(|(_, at)| matches!(at.instr, Instr::Access(_) | Instr::Lock { .. }));
    polls.map(|it| it.0).find(is_in_circle)
}
