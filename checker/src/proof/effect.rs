//! Linearizability: the refinement map on a view, and what it demands of writes and answers.
//!
//! A commit that changes the members is the operation's linearization point, and must be its own
//! effect. An operation with no effect is linearized at a moment when its answer was true.

use super::Obligation;
use super::commit::Change;
use super::registers::Val;
use super::round::Round;
use super::thread::{Run, Saw, Thread};
use super::traits::Traits;
use super::view::{Ix, NodeSet, Rank, Status, View};
use model::{Element, Kind, Output, Role};
use templates::{Mark, RefinementMap, Truth};

/// A part of a stack or queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Item {
    Node(Ix),
    /// The gap after this node.
    Gap(Ix),
}

impl Round<'_> {
    /// Whether a node on the list with these traits is a member.
    #[inline]
    fn admits(&self, traits: Traits) -> Truth {
        match self.map {
            RefinementMap::Having(mark, true) => traits.get(mark),
            RefinementMap::Having(mark, false) => !traits.get(mark),
            _ => Truth::True,
        }
    }

    /// For each node on the list that has the operation's key, whether it is a member.
    #[inline]
    fn copies<'v>(&'v self, view: &'v View) -> impl Iterator<Item = Truth> + 'v {
        view.walk(self.anchor)
            .filter(|&node| view[node].rank == Rank::Equal)
            .map(|node| self.admits(view[node].traits))
    }

    fn has_key(&self, view: &View) -> Truth {
        self.copies(view)
            .fold(Truth::False, |any, member| any | member)
    }

    /// The members in the list's order, if the map ignores marks. `None` if a dummy is needed and
    /// the first node is not exact.
    pub(super) fn members<'v>(&'v self, view: &'v View) -> Option<impl Iterator<Item = Item> + 'v> {
        let dummy = self.map.has_dummy().then(|| view[self.anchor].next);
        if dummy.is_some_and(|dummy| dummy.is_null() || !view[self.anchor].is_direct()) {
            return None;
        }
        Some(view.walk(self.anchor).flat_map(move |node| {
            let is_member = !self.is_fixed(node) && Some(node) != dummy;
            [
                is_member.then_some(Item::Node(node)),
                (!view[node].is_direct()).then_some(Item::Gap(node)),
            ]
            .into_iter()
            .flatten()
        }))
    }

    /// Whether the last node belongs to a push that has not yet taken effect.
    fn is_pending(&self, view: &View) -> bool {
        self.assumptions
            .push_lock
            .is_some_and(|lock| view.debts[lock.index()] < 0)
    }

    /// What is surely true in this view.
    #[inline]
    pub(super) fn observe(&self, view: &View) -> Saw {
        if self.is_set() {
            let has = self.has_key(view);
            return Saw {
                present: has == Truth::True,
                absent: has == Truth::False,
            };
        }
        let is_empty = self
            .members(view)
            .is_some_and(|mut items| match items.next() {
                None => true,
                Some(first) => {
                    matches!(first, Item::Node(_))
                        && self.is_pending(view)
                        && items.next().is_none()
                }
            });
        Saw {
            present: false,
            absent: is_empty,
        }
    }

    /// Whether a view has a heap that valid effects can lead to: no key is a member twice, the
    /// dummy is there, and so is the node of a push that is under way.
    #[inline]
    pub(super) fn may_refine(&self, view: &View) -> bool {
        if self.is_set() {
            return self
                .copies(view)
                .filter(|member| *member == Truth::True)
                .count()
                <= 1;
        }
        match self.members(view) {
            Some(mut items) => !self.is_pending(view) || items.next().is_some(),
            None => !view[self.anchor].is_direct(),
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

impl Thread<'_> {
    fn role(&self, run: &Run) -> Role {
        let program = self.round.program;
        program[program[run.local.loc].op].role
    }

    /// Checks a commit's effect, and returns by how many members it grows the structure.
    pub(super) fn take_effect(&self, run: &mut Run, change: &Change) -> Result<i8, Obligation> {
        let (added, taken) = match self.round.map {
            RefinementMap::Claimed(mark) => self.claim(change, mark)?,
            _ if self.round.is_set() => (self.set_effect(change)?, None),
            _ => self.sequence_effect(change)?,
        };
        if added != 0 {
            let adds = matches!(self.role(run), Role::Insert | Role::Push);
            require(!run.local.done && self.role(run) != Role::Contains && adds == (added > 0))?;
            run.local.done = true;
        }
        if let Some(node) = taken {
            require(run.view[node].status != Status::Disturbed)?;
            run.view[node].status = Status::Taken;
        }
        Ok(added)
    }

    fn set_effect(&self, change: &Change) -> Result<i8, Obligation> {
        let round = self.round;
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
                !moved || after[node].is_direct() || round.admits(after[node].gap) == Truth::False,
            )?;
            let member = |view: &View, on: NodeSet| {
                Truth::from(on.contains(node)) & round.admits(view[node].traits)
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
        let [had, has] = [before, after].map(|view| round.has_key(view));
        require(
            had != Truth::Unknown
                && has != Truth::Unknown
                && round
                    .copies(after)
                    .filter(|member| *member != Truth::False)
                    .count()
                    <= 1,
        )?;
        Ok(i8::from(has == Truth::True) - i8::from(had == Truth::True))
    }

    /// Under [`RefinementMap::Claimed`], marking a member makes its removal this operation's.
    /// Whoever unlinks it linearizes that operation, which does not return until then.
    fn claim(&self, change: &Change, mark: Mark) -> Result<(i8, Option<Ix>), Obligation> {
        let round = self.round;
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
                    require(is == Truth::False && round.copies(after).count() == 1)?;
                    effects.push((1, None));
                }
                _ => {}
            }
            if was != is && before[node].is_shared() {
                require(
                    is == Truth::True && was_on.contains(node) && after[node].rank == Rank::Equal,
                )?;
                effects.push((-1, Some(node)));
            }
        }
        require(effects.len() <= 1)?;
        Ok(effects.pop().unwrap_or((0, None)))
    }

    fn sequence_effect(&self, change: &Change) -> Result<(i8, Option<Ix>), Obligation> {
        let round = self.round;
        let items = |view| {
            round
                .members(view)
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
                !round.is_pending(change.before)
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
                && !round.is_pending(change.before),
        )?;
        Ok((1, None))
    }

    pub(super) fn check_answer(&mut self, run: &Run, output: Output) -> Result<(), Obligation> {
        let (role, done, saw, view) = (self.role(run), run.local.done, run.saw, &run.view);
        let is_taken = |node: Ix| !node.is_null() && view[node].status == Status::Taken;
        let allows = |answer: bool| match (role, answer) {
            (Role::Insert | Role::Push, true) => done,
            (Role::Remove, true) => done && !view.walk(self.round.anchor).any(is_taken),
            (Role::Insert, false) | (Role::Contains, true) => !done && saw.present,
            (Role::Remove | Role::Contains | Role::Pop, false) => !done && saw.absent,
            (Role::PopIf, false) => !done,
            (Role::Push, false) | (Role::Pop | Role::PopIf, true) => false,
        };
        let is_right = match output {
            Output::Unit => {
                matches!(role, Role::Insert | Role::Remove | Role::Push) && allows(done)
            }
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
            self.lose_count(run)
        } else {
            Ok(())
        }
    }
}
