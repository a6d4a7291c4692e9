//! Linearizability: the refinement map on a view, and what it demands of writes and answers.
//!
//! A commit that changes the members is the operation's linearization point, and must be its own
//! effect. An operation with no effect is linearized at a moment when its answer was true.

use super::counter::lose_count;
use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Change, Ix, NodeSet, Rank, Status, Val, View};
use crate::proof::lemmas::Item;
use model::{Element, Kind, Output, Role};
use templates::{Mark, RefinementMap, Truth};

fn require(condition: bool) -> Result<(), Obligation> {
    if condition {
        Ok(())
    } else {
        Err(Obligation::OwnEffect)
    }
}

fn role(thread: &Thread, run: &Run) -> Role {
    let program = thread.round.program;
    program[program[run.local.loc].op].role
}

/// Checks a commit's effect, and returns by how many members it grows the structure.
pub(crate) fn take_effect(
    thread: &Thread,
    run: &mut Run,
    change: &Change,
) -> Result<i8, Obligation> {
    let (added, taken) = match thread.round.map {
        RefinementMap::Claimed(mark) => claim(thread, change, mark)?,
        _ if thread.round.is_set() => (set_effect(thread, change)?, None),
        _ => sequence_effect(thread, change)?,
    };
    if added != 0 {
        let adds = matches!(role(thread, run), Role::Insert | Role::Push);
        require(!run.local.done && role(thread, run) != Role::Contains && adds == (added > 0))?;
        run.local.done = true;
    }
    if let Some(node) = taken {
        require(run.view[node].status != Status::Disturbed)?;
        run.view[node].status = Status::Taken;
    }
    Ok(added)
}

fn set_effect(thread: &Thread, change: &Change) -> Result<i8, Obligation> {
    let round = thread.round;
    let Change {
        before,
        after,
        was_on,
        is_on,
        ..
    } = *change;
    let mut touches_key = false;
    for node in (was_on | is_on).iter() {
        let moved = was_on.contains(node) != is_on.contains(node);
        require(
            !moved
                || after[node].is_direct()
                || round.members.admits(after[node].gap) == Truth::False,
        )?;
        let member = |view: &View, on: NodeSet| {
            Truth::from(on.contains(node)) & round.members.admits(view[node].traits)
        };
        let (was, is) = (member(before, was_on), member(after, is_on));
        // A mark is made definite before it is written, so one that is unknown is unchanged.
        if !round.is_fixed(node) && (was != is || (moved && was != Truth::False)) {
            require(after[node].rank == Rank::Equal)?;
            touches_key = true;
        }
    }
    if !touches_key {
        return Ok(0);
    }
    let [had, has] = [before, after].map(|view| round.members.has_key(view));
    require(
        had != Truth::Unknown
            && has != Truth::Unknown
            && round
                .members
                .copies(after)
                .filter(|member| *member != Truth::False)
                .count()
                <= 1,
    )?;
    Ok(i8::from(has == Truth::True) - i8::from(had == Truth::True))
}

/// Under [`RefinementMap::Claimed`], marking a member makes its removal this operation's.
/// Whoever unlinks it linearizes that operation, which does not return until then.
fn claim(thread: &Thread, change: &Change, mark: Mark) -> Result<(i8, Option<Ix>), Obligation> {
    let round = thread.round;
    let Change {
        before,
        after,
        was_on,
        is_on,
        ..
    } = *change;
    let mut effects = Vec::new();
    for node in after.indices() {
        let [was, is] = [before, after].map(|view| view[node].traits.get(mark));
        match (was_on.contains(node), is_on.contains(node)) {
            (true, false) => require(
                is == Truth::True
                    && (after[node].is_direct() || after[node].gap.get(mark) == Truth::True),
            )?,
            (false, true) => {
                require(is == Truth::False && round.members.copies(after).count() == 1)?;
                effects.push((1, None));
            }
            _ => {}
        }
        if was != is && before[node].is_shared() {
            require(is == Truth::True && was_on.contains(node) && after[node].rank == Rank::Equal)?;
            effects.push((-1, Some(node)));
        }
    }
    require(effects.len() <= 1)?;
    Ok(effects.pop().unwrap_or((0, None)))
}

fn sequence_effect(thread: &Thread, change: &Change) -> Result<(i8, Option<Ix>), Obligation> {
    let round = thread.round;
    let items = |view| {
        round
            .members
            .items(view)
            .map(Vec::from_iter)
            .ok_or(Obligation::OwnEffect)
    };
    let (before, after) = (items(change.before)?, items(change.after)?);
    if before == after {
        return Ok((0, None));
    }
    if let Some((&Item::Node(first), rest)) = before.split_first()
        && rest == after
    {
        require(
            !round.members.is_pending(change.before)
                || rest.iter().any(|item| matches!(item, Item::Node(_))),
        )?;
        return Ok((-1, Some(first)));
    }
    let pushed = if round.program.kind == Kind::Stack {
        after.split_first()
    } else {
        after.split_last()
    };
    let is_own = |item: &Item| matches!(*item, Item::Node(node) if matches!(change.before[node].status, Status::Unpublished | Status::AnnouncedByExact));
    require(
        pushed.is_some_and(|(new, rest)| is_own(new) && rest == before)
            && !round.members.is_pending(change.before),
    )?;
    Ok((1, None))
}

pub(crate) fn check_answer(
    thread: &mut Thread,
    run: &Run,
    output: Output,
) -> Result<(), Obligation> {
    let (role, done, saw, view) = (role(thread, run), run.local.done, run.saw, &run.view);
    let is_taken = |node: Ix| !node.is_null() && view[node].status == Status::Taken;
    let allows = |answer: bool| match (role, answer) {
        (Role::Insert | Role::Push, true) => done,
        (Role::Remove, true) => done && !view.walk(thread.round.anchor).any(is_taken),
        (Role::Insert, false) | (Role::Contains, true) => !done && saw.present,
        (Role::Remove | Role::Contains | Role::Pop, false) => !done && saw.absent,
        (Role::PopIf, false) => !done,
        (Role::Push, false) | (Role::Pop | Role::PopIf, true) => false,
    };
    let is_right = match output {
        Output::Unit => matches!(role, Role::Insert | Role::Remove | Role::Push) && allows(done),
        Output::Bool(answer) => {
            let answer = run.local.registers.num(answer).truth();
            (answer == Truth::False || allows(true)) && (answer == Truth::True || allows(false))
        }
        Output::None => matches!(role, Role::Pop | Role::PopIf) && allows(false),
        Output::Some(Element::Of(reg)) => {
            matches!(role, Role::Pop | Role::PopIf)
                && matches!(run.local.registers[reg], Val::Node(node) if is_taken(node))
        }
        Output::Some(_) | Output::Garbage => false,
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
