//! The exact thread's accesses to the cells of a home-made lock.
//!
//! What such a cell holds is not kept, so an access may find any value that the cell can have. Whether
//! it has taken the lock is said by the instructions that follow it.

use super::pause::fork;
use super::thread::{Next, Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::Val;
use model::{Access, Action, BinOp, Field, Instr, Num, Program};
use std::collections::BTreeSet;

pub(crate) fn access_latch(
    thread: &mut Thread,
    run: &Run,
    access: &Access,
) -> Result<Next, Obligation> {
    let program = thread.round.program;
    let values = match values(program, access.field).filter(|_| access.old_num.is_some()) {
        Some(values) => values.into_iter().map(Some).collect(),
        None => vec![None],
    };
    for value in values {
        let mut case = *run;
        case.local
            .registers
            .put(access.old_num, value.map_or(Val::Unknown, Val::number));
        if let Action::Exchange {
            expected,
            weak,
            failure,
            ..
        } = access.action
        {
            let matches = value.map(|value| expected.num == Num::Const(value));
            if weak || matches != Some(true) {
                fork(thread, case, failure)?;
            }
            if matches == Some(false) {
                continue;
            }
        }
        fork(thread, case, program[run.local.loc].next)?;
    }
    Ok(Next::Stop)
}

/// All that a lock's cell can hold, unless it counts tickets.
fn values(program: &Program, field: Field) -> Option<BTreeSet<i64>> {
    let Field::Counter(counter) = field else {
        return Some([0, 1].into());
    };
    let mut values = BTreeSet::from([program.counters[usize::from(counter)].initial]);
    for (_, at) in program.iter() {
        match at.instr {
            Instr::Access(access) if access.field == field => {
                match (access.action, access.action.stored().map(|new| new.num)) {
                    (Action::Load, _) => {}
                    (_, Some(Num::Const(value))) => _ = values.insert(value),
                    (Action::Update(BinOp::Or | BinOp::And, Num::Const(value @ (0 | 1))), _) => {
                        _ = values.insert(value)
                    }
                    _ => return None,
                }
            }
            _ => {}
        }
    }
    // Setting the lowest bit keeps a value of 0 or 1 among these, and no other.
    let updates = program.iter().any(|(_, at)| matches!(at.instr, Instr::Access(it) if it.field == field && matches!(it.action, Action::Update(..))));
    (!updates || values.iter().all(|value| matches!(value, 0 | 1))).then_some(values)
}
