//! The exact thread's accesses to links and flags.

use super::branch::same_address;
use super::commit::write;
use super::counting::access_counter;
use super::pause::fork;
use super::rights::has_taken;
use super::thread::{Next, Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, Owner, Traits, Val, combine};
use crate::proof::lemmas::{Finding, Guards, Round};
use model::{Access, Action, Field, LockId, MAX_LOCKS, Mode, Order, Reg};
use templates::{Mark, Truth};

pub(crate) fn access_cell(
    thread: &mut Thread,
    run: &mut Run,
    access: &Access,
) -> Result<Next, Obligation> {
    let round = thread.round;
    let (loc, node) = (run.local.loc, thread.touch(run, access.node)?);
    if run.view[node].is_shared()
        && round.plain_fields.contains(&access.field)
        && !round.flow.precedes_free(loc)
    {
        let cells = (round.is_fixed(node).then_some(node.0), access.field);
        let guards = guards(thread, run, node, access.action != Action::Load);
        thread.stepped.findings.push(Finding::Accessed {
            cells,
            guards,
            plain: access.order == Order::Plain,
            loc,
        });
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
        let same_node = access.field != Field::Link
            || same_address(thread, &run.view, old_next, pointer(expected.ptr)?)?;
        let matches = Truth::from(same_node)
            & !combine(
                model::BinOp::Xor,
                old_bit,
                registers.num(expected.num).truth(),
            );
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

/// What keeps this access apart from others to the same field. There are four kinds, and all
/// accesses must have one in common: a lock; that nobody writes; that the operation has popped
/// the node; or a lock that keeps the node on the list, which the node's owner
/// needs no more once it is off.
fn guards(thread: &Thread, run: &mut Run, node: Ix, writes: bool) -> Guards {
    let round = thread.round;
    let Round {
        link_locks,
        unlink_locks,
        ..
    } = round;
    // Whoever has released a node and then cut it off is about to own it.
    let has_left = |lock: &LockId| run.released[lock.index()].contains(node);
    let is_cut_off = unlink_locks.iter().any(has_left)
        && !run.view.stale.contains(node)
        && !run.view.reaches(round.anchor, node);
    if is_cut_off {
        run.log.cut_off.insert(node);
    }
    let view = &run.view;
    let is_off = view.stale.contains(node) && !round.inline.contains(node);
    let is_owned = is_cut_off || (is_off && !view[node].traits.has(Traits::UNOWNED));
    let of_lock = |lock| {
        let held = view[round.bearer(node, lock)].lock(lock);
        let suffices = held.is_some_and(|mode| !writes || mode == Mode::Exclusive);
        let keeps = link_locks.contains(&lock)
            || (unlink_locks.contains(&lock) && round.owner == Some(Owner::Unlinker));
        let keeps_on_list = suffices && !is_off && keeps;
        (u16::from(suffices) | u16::from(keeps_on_list || is_owned) << MAX_LOCKS) << lock.0
    };
    let unlocked = u16::from(!writes) | u16::from(has_taken(thread, run, node)) << 1;
    Guards(round.locks().map(of_lock).sum::<u16>() | unlocked << (2 * MAX_LOCKS))
}
