//! The exact thread's accesses to links and flags.

use super::address::same_address;
use super::commit::write;
use super::counting::access_counter;
use super::guard::check_guards;
use super::latch::access_latch;
use super::pause::fork;
use super::thread::{Next, Run, Thread};
use super::value::access_value;
use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, Val, Watch, combine};
use crate::proof::lemmas::Item;
use model::{Access, Action, Field, Reg};
use templates::{Mark, Truth};

pub(crate) fn access_cell(
    thread: &mut Thread,
    run: &mut Run,
    access: &Access,
) -> Result<Next, Obligation> {
    let round = thread.round;
    let (loc, node) = (run.local.loc, thread.touch(run, access.node)?);
    if access.is_of_lock() {
        return access_latch(thread, run, access);
    }
    // Marks are widened between steps, so only now can the first member be seen to be one.
    if run.view.watch == Watch::First
        && let Some((mark, _)) = round.members.member_mark()
        && let Some(Item::Node(first)) = round.members.first_candidate(&run.view)
        && run.view[first].traits.get(mark) == Truth::Unknown
    {
        return Ok(thread.split_mark(run, first, mark));
    }
    check_guards(thread, run, node, access);
    if access.field == Field::Value {
        return access_value(thread, run, node, access.action);
    }
    let Some(mark) = Mark::of(access.field) else {
        return access_counter(thread, run, access);
    };

    let at = &round.program[loc];
    let is_live = |reg: Option<Reg>| {
        reg.is_some_and(|reg| {
            at.successors()
                .any(|next| round.flow.live.at(next).contains(reg))
        })
    };
    let replaces = !matches!(access.action, Action::Load | Action::Update(..));
    if access.field == Field::Link
        && !run.view[node].is_direct()
        && (replaces || is_live(access.old_ptr))
    {
        return thread.split(run, node);
    }
    if access.field == Field::Link
        && run.view[node].is_direct()
        && run.log.is_empty()
        && !round.globals.assume_successor(&mut run.view, node)
    {
        return Ok(Next::Stop);
    }
    let old_bit = run.view[node].traits.get(mark);
    if old_bit == Truth::Unknown && (access.action != Action::Load || is_live(access.old_num)) {
        return Ok(thread.split_mark(run, node, mark));
    }

    let registers = run.local.registers;
    let old_next = run.view[node].next;
    let receive = |run: &mut Run| {
        run.local.registers.put(
            access.old_ptr,
            Val::Node(if access.field == Field::Link {
                old_next
            } else {
                Ix::NULL
            }),
        );
        run.local.registers.put(access.old_num, Val::bit(old_bit));
    };
    let pointer = |ptr| registers.ptr(ptr).ok_or(Obligation::NotNull);
    if let Action::Exchange {
        expected,
        weak,
        failure,
        ..
    } = access.action
    {
        let same_bit = !combine(
            model::BinOp::Xor,
            old_bit,
            registers.num(expected.num).truth(),
        );
        let is_compared = access.field == Field::Link && same_bit != Truth::False;
        let same_node = match is_compared {
            true => same_address(thread, run, old_next, pointer(expected.ptr)?)?,
            false => Truth::True,
        };
        // Other's exchanges find the very node that they expect, so this one must too.
        if same_node == Truth::Unknown {
            return Err(Obligation::Alive);
        }
        let matches = same_node & same_bit;
        if (weak && thread.ends.is_none()) || matches != Truth::True {
            let mut failed = *run;
            receive(&mut failed);
            fork(thread, failed, failure)?;
        }
        if matches == Truth::False {
            return Ok(Next::Stop);
        }
    }
    match access.action {
        Action::Load => {}
        Action::Update(op, operand) => write(
            thread,
            run,
            node,
            Some((mark, combine(op, old_bit, registers.num(operand).truth()))),
            None,
        )?,
        Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } => {
            let next = (access.field == Field::Link)
                .then(|| pointer(new.ptr))
                .transpose()?;
            write(
                thread,
                run,
                node,
                Some((mark, registers.num(new.num).truth())),
                next,
            )?;
        }
    }
    receive(run);
    Ok(Next::Go(at.next))
}
