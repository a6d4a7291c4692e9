//! Linearizability: what an operation may answer.
//!
//! One that has had an effect must say so. Any other is linearized at a moment when its answer was true.

use super::counter::lose_count;
use super::tally::is_size;
use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, Status, Val, Watch};
use model::{Element, Instr, OpId, Output, Program, Reg, Role};
use templates::Truth;

/// Which member a function gives back without changing it.
pub(crate) fn watch(program: &Program, op: OpId) -> Watch {
    let mut own = program.iter().filter(|(_, at)| at.op == op);
    let gives_entry = own.any(|(_, at)| matches!(at.instr, Instr::Return(Output::Entry(_))));
    match program[op].role {
        Role::Peek => Watch::First,
        Role::Contains | Role::Insert if gives_entry && !program[op].overwrites => Watch::Key,
        _ => Watch::Nothing,
    }
}

pub(crate) fn check_answer(
    thread: &mut Thread,
    run: &Run,
    output: Output,
) -> Result<(), Obligation> {
    let (members, operation) = (&thread.round.members, thread.operation(run));
    let (role, done, saw, view) = (operation.role, run.local.done, run.saw, &run.view);
    let is_taken = |node: Ix| view[node].status == Status::Taken;
    let is_witness = |node: Ix| members.is_witness(view[node].traits);
    let holds = |reg: Reg, wanted: &dyn Fn(Ix) -> bool| matches!(run.local.registers[reg], Val::Node(node) if !node.is_null() && wanted(node));
    let allows = |answer: bool| match (role, answer) {
        (Role::Insert | Role::Push, true) => done && !run.local.replaced,
        (Role::Insert, false) if operation.overwrites => run.local.replaced,
        (Role::Remove, true) => done && !view.walk(members.anchor).any(is_taken),
        (Role::Insert, false) | (Role::Contains, true) => !done && saw.present,
        (Role::Remove | Role::Contains | Role::Pop | Role::Peek, false) => !done && saw.absent,
        (Role::PopIf, false) => !done,
        (Role::IsEmpty, _) => members.at_rest != Some(answer),
        (Role::Push, false) | (Role::Pop | Role::PopIf | Role::Peek, true) | (Role::Len, _) => {
            false
        }
    };
    let is_right = match (output, role) {
        (Output::Unit, Role::Insert | Role::Remove | Role::Push) => allows(true) || allows(false),
        (Output::Bool(answer), Role::Insert | Role::Remove | Role::Contains | Role::IsEmpty) => {
            let answer = run.local.registers.num(answer).truth();
            (answer == Truth::False || allows(true)) && (answer == Truth::True || allows(false))
        }
        (Output::Entry(reg), Role::Insert | Role::Remove | Role::Contains) => {
            allows(role != Role::Insert) && holds(reg, &is_witness) && !run.local.misread
        }
        (Output::None, Role::Pop | Role::PopIf | Role::Peek) => allows(false),
        (Output::Some(Element::Of(reg)), Role::Pop | Role::PopIf) => holds(reg, &is_taken),
        (Output::Some(Element::Of(reg)), Role::Peek) => holds(reg, &is_witness),
        (Output::Count(count), Role::Len) => {
            members.at_rest.is_none() || is_size(members, run, count)
        }
        _ => false,
    };
    if !is_right {
        return Err(Obligation::Answer);
    }
    if run.local.debt != 0 {
        lose_count(thread, run)
    } else {
        Ok(())
    }
}
