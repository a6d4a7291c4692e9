//! The readers, and the order of locks.
//!
//! A reader that writes nothing changes nothing for any other thread. So it is explored on its own,
//! against the finished proof's Other, and a failure costs only that reader its proof.

use super::progress::{Doubt, LockOrder, Waits};
use super::rest::is_right_at_rest;
use crate::proof::fixpoint::{Fixpoint, Store};
use crate::proof::lemmas::{Facts, Round};
use crate::proof::other::Rules;
use crate::proof::problem::Problem;
use model::{OpId, Role};

/// What follows from every proof, beside the linearizability of the operations.
#[derive(Clone, Debug)]
pub struct Corollaries {
    /// The readers that are safe and give right answers.
    pub readers: Vec<OpId>,
    /// The order in which those and the operations wait for locks; `None` if they never do.
    pub lock_order: Result<Option<LockOrder>, Doubt>,
}

pub(crate) fn corollaries(
    round: &Round,
    store: &Store,
    facts: &Facts,
    problem: &Problem,
) -> Corollaries {
    let (program, mut waits) = (round.program, Waits::of(round, store));
    let rules = Rules::new(round.setting, facts, &round.local);
    let mut readers = Vec::new();
    for (op, reader) in program.functions().filter(|(_, it)| it.role.is_reader()) {
        if !round.calls.contains(&op) {
            let Some(own) = explore(round, &rules, facts.clone(), problem, op) else {
                continue;
            };
            waits.add(round, &own);
        }
        if reader.role == Role::Peek || is_right_at_rest(round.setting, facts, store, op) {
            readers.push(op);
        }
    }
    Corollaries {
        readers,
        lock_order: waits.order(program),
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
) -> Option<Store> {
    let mut fixpoint = Fixpoint::new(round, &[op]);
    while !fixpoint.run(round, rules, &mut facts, problem).ok()? {}
    Some(fixpoint.store)
}
