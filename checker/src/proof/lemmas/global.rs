//! List lemmas and lock lemmas: assuming them, and checking that the exact thread keeps them.

use super::evaluate::{assume, evaluate};
use super::facts::{Facts, Finding};
use super::form::{Assumed, Form, of_node};
use super::successor::{of_successor, successor_satisfies};
use crate::proof::heap::{
    Actor, Change, Ix, Rank, Registers, Shape, Status, Traits, View, can_precede,
};
use model::{LockId, Mode};
use std::ops::Deref;
use templates::{Direction, Formula, Lemma, Mark, Scope, Truth};

/// The list lemmas and lock lemmas that stand in one round.
pub(crate) struct Globals<'a> {
    shape: Shape<'a>,
    /// Their indices.
    standing: Vec<(usize, Form)>,
    pub(crate) always: Assumed<'a>,
    /// For each lock.
    pub(crate) unlocked: Vec<Assumed<'a>>,
}

impl<'a> Deref for Globals<'a> {
    type Target = Shape<'a>;

    #[inline]
    fn deref(&self) -> &Shape<'a> {
        &self.shape
    }
}

impl<'a> Globals<'a> {
    pub(crate) fn new(shape: Shape<'a>, facts: &Facts) -> Globals<'a> {
        let assumed = |scope| Assumed::of(shape.setting, facts, scope);
        Globals {
            shape,
            standing: Form::standing(&shape, facts).collect(),
            always: assumed(Scope::Always),
            unlocked: shape.locks().map(Scope::Unlocked).map(assumed).collect(),
        }
    }

    /// Narrows every node to what the lemmas allow, and says whether a heap is left.
    #[inline]
    pub(crate) fn assume_all(&self, assumed: &Assumed, view: &mut View) -> bool {
        if assumed.allowed != [Traits::ANY; 2] {
            let on = view.reach(self.anchor);
            for node in view.indices() {
                let allowed = assumed.allowed[usize::from(on.contains(node))];
                view[node].gap = view[node].gap.narrow(allowed);
                if view[node].is_shared()
                    && !self.fields.contains(node)
                    && !view.narrow(node, allowed)
                {
                    return false;
                }
            }
        }
        assumed.fields.iter().all(|formula| {
            assume(
                self,
                formula,
                view,
                &mut { Registers::UNKNOWN },
                Actor::Exact,
            )
        })
    }

    /// What a thread learns by getting a lock: it was free.
    pub(crate) fn assume_free(&self, view: &mut View, node: Ix, lock: LockId) -> bool {
        let assumed = &self.unlocked[lock.index()];
        if self.is_root_lock(lock) {
            view.debts[lock.index()] == 0 && self.assume_all(assumed, view)
        } else {
            !view[node].is_shared()
                || view.narrow(
                    node,
                    assumed.allowed[usize::from(view.reaches(self.anchor, node))],
                )
        }
    }

    /// The standing global lemmas that fail on a whole view: at the start, or at an unlock.
    pub(crate) fn refuted_by(
        &self,
        view: &View,
        unlock: Option<(Ix, LockId)>,
    ) -> impl Iterator<Item = usize> {
        let on = view.reach(self.anchor);
        let holds = move |formula: &Formula, form| match (form, unlock) {
            (Form::Count(_), _) => true,
            (Form::Sorted(_) | Form::Replacing(_), _) => view
                .indices()
                .all(|node| view[node].rank <= view.rank(view[node].next)),
            (Form::Fields, _) => {
                evaluate(self, formula, view, &Registers::UNKNOWN, Actor::Exact) == Truth::True
            }
            (Form::Successor, Some((node, _))) => {
                view[node].status != Status::Disturbed
                    || successor_satisfies(self, formula, view, node)
            }
            (Form::Successor, None) => view
                .indices()
                .all(|node| successor_satisfies(self, formula, view, node)),
            (Form::EachNode, Some((node, lock))) if !self.is_root_lock(lock) => {
                self.node_satisfies(formula, view, node, on.contains(node))
            }
            (Form::EachNode, _) => view.indices().all(|node| {
                self.node_satisfies(formula, view, node, on.contains(node))
                    && gap_satisfies(formula, view, node, on.contains(node))
            }),
        };
        self.standing.iter().filter_map(move |&(index, form)| {
            let lemma = &self.lemmas[index];
            let applies = unlock.is_none_or(|(_, lock)| lemma.scope == Scope::Unlocked(lock));
            (applies && !holds(&lemma.formula, form)).then_some(index)
        })
    }

    fn node_satisfies(&self, formula: &Formula, view: &View, node: Ix, on: bool) -> bool {
        !view[node].is_shared()
            || self.fields.contains(node)
            || of_node(formula, on, view[node].traits) == Truth::True
    }

    /// Finds the global lemmas that a commit may break.
    pub(crate) fn check(&self, change: &Change, findings: &mut Vec<Finding>) {
        let Change {
            before,
            after,
            was_on,
            is_on,
            ..
        } = *change;
        for &(index, form) in &self.standing {
            let Lemma { scope, formula } = &self.lemmas[index];
            let holds_lock = |node: Ix| match *scope {
                Scope::Unlocked(lock) => {
                    after[self.bearer(node, lock)].lock(lock) == Some(Mode::Exclusive)
                }
                _ => false,
            };
            let kept = match form {
                Form::Count(_) | Form::Successor => true,
                Form::Sorted(direction) => after.indices().all(|node| keeps_order(before, after, node, direction)),
                Form::Replacing(direction) => after.indices().all(|node| keeps_order_or_replaces(before, after, node, direction)),
                Form::Fields => holds_lock(Ix::ROOT) || self.was_held(*scope, before) || evaluate(self, formula, after, &Registers::UNKNOWN, Actor::Exact) == Truth::True,
                Form::EachNode => after.indices().all(|node| {
                    let (on, moved) = (is_on.contains(node), was_on.contains(node) != is_on.contains(node));
                    let changed = moved || before[node].status != after[node].status || change.is_remarked(&self.marks, node);
                    let guards_gap = matches!(*scope, Scope::Unlocked(lock) if self.is_root_lock(lock)) && holds_lock(node);
                    (!changed || holds_lock(node) || self.node_satisfies(formula, after, node, on)) && (!moved || guards_gap || gap_satisfies(formula, after, node, on))
                }),
            };
            if !kept {
                findings.push(Finding::Refuted(index, Some(change.loc)));
            }
        }
    }

    /// Narrows the direct successor of a node that the exact thread has locked, and says whether a
    /// heap is left.
    pub(crate) fn assume_successor(&self, view: &mut View, node: Ix) -> bool {
        let (held, next) = (view[node], view[node].next);
        if !held.is_locked()
            || held.status != Status::Shared
            || next.is_null()
            || self.fields.contains(node)
            || !view.reaches(self.anchor, node)
        {
            return true;
        }
        let is_held = |lock: &LockId| !self.is_root_lock(*lock) && held.lock(*lock).is_some();
        self.locks()
            .filter(is_held)
            .all(|lock| view.narrow(next, self.unlocked[lock.index()].successor))
    }

    /// Finds the lemmas that a commit may break for a node that the thread has not locked, and notes
    /// in `view` for which locked nodes it has.
    pub(crate) fn check_successors(
        &self,
        change: &Change,
        view: &mut View,
        findings: &mut Vec<Finding>,
    ) {
        let Change {
            before,
            after,
            was_on,
            is_on,
            loc,
        } = *change;
        let is_remarked = |node| change.is_remarked(&self.marks, node);
        for &(index, _) in self
            .standing
            .iter()
            .filter(|(_, form)| *form == Form::Successor)
        {
            let (Scope::Unlocked(lock), formula) =
                (self.lemmas[index].scope, &self.lemmas[index].formula)
            else {
                continue;
            };
            for node in is_on.iter() {
                let next = after[node].next;
                let is_affected =
                    !was_on.contains(node) || before[node].next != next || is_remarked(next);
                // The last node of a gap is not locked, and has the same successor.
                let gap_holds = after[node].is_direct()
                    || !is_remarked(next)
                    || of_successor(formula, true, Some(after[next].traits)) == Truth::True;
                let holds = !is_affected || successor_satisfies(self, formula, after, node);
                let may_break = after[node].lock(lock) == Some(Mode::Exclusive)
                    && matches!(view[node].status, Status::Shared | Status::Disturbed);
                if !gap_holds || !(holds || may_break) {
                    findings.push(Finding::Refuted(index, Some(loc)));
                } else if !holds {
                    view[node].status = Status::Disturbed;
                }
            }
        }
    }

    /// Whether another thread must hold the structure's lock, as its lemmas are false.
    fn was_held(&self, scope: Scope, before: &View) -> bool {
        matches!(scope, Scope::Unlocked(lock) if !self.assume_all(&self.unlocked[lock.index()], &mut before.clone()))
    }
}

fn gap_satisfies(formula: &Formula, view: &View, node: Ix, on: bool) -> bool {
    view[node].is_direct() || of_node(formula, on, view[node].gap) == Truth::True
}

/// Whether a shared node's link is surely in order: by rank, or since it led there before.
fn keeps_order(before: &View, after: &View, node: Ix, direction: Direction) -> bool {
    let next = after[node].next;
    let (a, b) = (after[node].rank, after.rank(next));
    let by_rank = can_precede(direction, a, b) && (a != b || !a.has_element());
    !after[node].is_shared() || by_rank || (before[node].is_shared() && before.reaches(node, next))
}

/// As [`keeps_order`], where a tagged link may lead to an equal key. So a tag must stay set.
fn keeps_order_or_replaces(before: &View, after: &View, node: Ix, direction: Direction) -> bool {
    let [was, is] = [before, after].map(|view| view[node].traits.get(Mark::Tag));
    let replaces =
        is == Truth::True && [after[node].rank, after.rank(after[node].next)] == [Rank::Equal; 2];
    let is_cleared = before[node].is_shared() && was == Truth::True && is != Truth::True;
    !is_cleared && (replaces || keeps_order(before, after, node, direction))
}
