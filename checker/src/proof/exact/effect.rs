//! Linearizability: what the refinement map demands of writes.
//!
//! A commit that changes the members is the operation's linearization point, and must be its own effect.

use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Change, Ix, NodeSet, Rank, Status, View};
use crate::proof::lemmas::Item;
use model::{Kind, Role};
use templates::{Mark, RefinementMap, Truth};

/// What a commit does to the members.
#[derive(Clone, Copy, Default)]
struct Effect {
    added: i8,
    /// The node that is no member any more, and the one that has become one.
    lost: Option<Ix>,
    gained: Option<Ix>,
}

impl Effect {
    fn of(lost: Option<Ix>, gained: Option<Ix>) -> Effect {
        Effect {
            added: i8::from(gained.is_some()) - i8::from(lost.is_some()),
            lost,
            gained,
        }
    }
}

fn require(condition: bool) -> Result<(), Obligation> {
    if condition {
        Ok(())
    } else {
        Err(Obligation::OwnEffect)
    }
}

/// Checks a commit's effect, and returns by how many members it grows the structure.
pub(crate) fn take_effect(
    thread: &Thread,
    run: &mut Run,
    change: &Change,
) -> Result<i8, Obligation> {
    let (round, operation) = (thread.round, thread.operation(run));
    let Effect {
        added,
        lost,
        gained,
    } = match round.map {
        RefinementMap::Claimed(mark) => claim(thread, change, mark)?,
        _ if round.is_set() => set_effect(thread, change)?,
        _ => sequence_effect(thread, change)?,
    };
    // In a set, one node with the key is as good as another.
    let replaces = round.program.is_map && added == 0 && gained.is_some();
    if added != 0 || replaces {
        let may = match operation.role {
            Role::Insert | Role::Push => added > 0 || (replaces && operation.overwrites),
            Role::Remove | Role::Pop | Role::PopIf => added < 0,
            Role::Contains | Role::Peek | Role::Len | Role::IsEmpty => false,
        };
        require(may && !run.local.done)?;
        (run.local.done, run.local.replaced) = (true, replaces);
    }
    if round.program.is_map {
        // Only the operation's own node has its value.
        require(gained.is_none_or(|node| change.before[node].status == Status::Unpublished))?;
        lost.into_iter()
            .for_each(|node| round.members.make_witness(&mut run.view, node));
    }
    let taken = lost.filter(|_| !round.is_set() || matches!(round.map, RefinementMap::Claimed(_)));
    if let Some(node) = taken {
        require(run.view[node].status != Status::Disturbed)?;
        run.view[node].status = Status::Taken;
    }
    Ok(added)
}

fn set_effect(thread: &Thread, change: &Change) -> Result<Effect, Obligation> {
    let round = thread.round;
    let Change {
        before,
        after,
        was_on,
        is_on,
        ..
    } = *change;
    let (mut touches_key, mut effect) = (false, Effect::default());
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
            effect.lost = effect.lost.or((was == Truth::True).then_some(node));
            effect.gained = effect.gained.or((is != Truth::False).then_some(node));
        }
    }
    if !touches_key {
        return Ok(effect);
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
    effect.added = i8::from(has == Truth::True) - i8::from(had == Truth::True);
    Ok(effect)
}

/// Under [`RefinementMap::Claimed`], marking a member makes its removal this operation's.
/// Whoever unlinks it linearizes that operation, which does not return until then.
fn claim(thread: &Thread, change: &Change, mark: Mark) -> Result<Effect, Obligation> {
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
                effects.push(Effect::of(None, Some(node)));
            }
            _ => {}
        }
        if was != is && before[node].is_shared() {
            require(is == Truth::True && was_on.contains(node) && after[node].rank == Rank::Equal)?;
            effects.push(Effect::of(Some(node), None));
        }
    }
    require(effects.len() <= 1)?;
    Ok(effects.pop().unwrap_or_default())
}

fn sequence_effect(thread: &Thread, change: &Change) -> Result<Effect, Obligation> {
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
        return Ok(Effect::default());
    }
    if let Some((&Item::Node(first), rest)) = before.split_first()
        && rest == after
    {
        require(
            !round.members.is_pending(change.before)
                || rest.iter().any(|item| matches!(item, Item::Node(_))),
        )?;
        return Ok(Effect::of(Some(first), None));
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
    Ok(Effect {
        added: 1,
        ..Effect::default()
    })
}
