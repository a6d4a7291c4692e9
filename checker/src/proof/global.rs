//! List lemmas and lock lemmas: assuming them, and checking that the exact thread keeps them.

use super::commit::Change;
use super::evaluate::Actor;
use super::facts::{Facts, Finding};
use super::registers::Registers;
use super::round::Round;
use super::setting::Setting;
use super::successor::{is_about_successor, of_successor};
use super::traits::Traits;
use super::view::{Ix, Rank, Status, View};
use model::{LockId, Mode};
use templates::{Atom, Direction, Formula, Lemma, Scope, Term, Truth};

/// The forms of a global lemma that the proof can handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Sorted(Direction),
    /// About each node's marks and whether it is on the list. No write changes those of a node
    /// outside the writer's view, so checking the view is enough.
    EachNode,
    /// About the marks of a locked node's successor.
    Successor,
    /// About the structure's fields.
    Fields,
    /// This counter is the number of members.
    Count(u8),
}

impl Form {
    pub(super) fn of(setting: &Setting, lemma: &Lemma) -> Option<Form> {
        let formula = &lemma.formula;
        let is_root_lock =
            matches!(lemma.scope, Scope::Unlocked(lock) if setting.is_root_lock(lock));
        let is_local = |atom: &&Atom| {
            matches!(
                atom,
                Atom::Reachable(Term::EACH) | Atom::Marked(Term::EACH, _)
            )
        };
        let is_personal = |atom: &&Atom| {
            matches!(atom, Atom::Holds(..) | Atom::Unpublished(_)) || atom.uses_argument()
        };
        match (lemma.scope, formula) {
            (Scope::Always, &Formula::Literal(Atom::Sorted(direction), true))
                if setting.is_set() =>
            {
                Some(Form::Sorted(direction))
            }
            (Scope::AtRest, Formula::Literal(Atom::Linear(linear), true)) => {
                linear.counted().map(Form::Count)
            }
            (Scope::At(_) | Scope::AtRest, _) => None,
            // The holder of the structure's lock may lose sight of a node before it unlocks.
            _ if formula.atoms().iter().all(is_local) => (!is_root_lock
                || of_node(formula, false, Traits::ANY) == Truth::True)
                .then_some(Form::EachNode),
            (Scope::Unlocked(_), _) if !is_root_lock && is_about_successor(formula) => {
                Some(Form::Successor)
            }
            _ if formula.is_quantified() || formula.atoms().iter().any(is_personal) => None,
            _ => (is_root_lock || lemma.scope == Scope::Always).then_some(Form::Fields),
        }
    }
}

/// A formula of the form [`Form::EachNode`], on a node with these traits.
fn of_node(formula: &Formula, on: bool, traits: Traits) -> Truth {
    formula.eval(&|atom| {
        if let Atom::Marked(_, mark) = atom {
            traits.get(*mark)
        } else {
            on.into()
        }
    })
}

/// All traits but the values of single marks that make a formula false.
fn allowed_by(setting: &Setting, formula: impl Fn(Traits) -> Truth) -> Traits {
    let values = setting
        .marks
        .iter()
        .flat_map(|&mark| [(mark, false), (mark, true)]);
    let excluded = values
        .filter(|&(mark, value)| formula(Traits::ANY.with(mark, value.into())) == Truth::False);
    excluded.fold(Traits::ANY, |allowed, (mark, value)| {
        allowed & Traits::excluding(mark, value)
    })
}

/// The standing lemmas of one scope, ready to be assumed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Assumed<'a> {
    /// What a node off the list, and one on it, can be like.
    pub(super) allowed: [Traits; 2],
    /// What the successor of a node on the list can be like.
    pub(super) successor: Traits,
    fields: Vec<&'a Formula>,
}

impl<'a> Assumed<'a> {
    pub(super) fn of(setting: &Setting<'a>, facts: &Facts, scope: Scope) -> Assumed<'a> {
        let mut assumed = Assumed {
            allowed: [Traits::ANY; 2],
            successor: Traits::ANY,
            fields: Vec::new(),
        };
        for (_, lemma) in setting
            .lemmas
            .iter()
            .enumerate()
            .filter(|(index, lemma)| lemma.scope == scope && facts.stands(*index))
        {
            match Form::of(setting, lemma) {
                Some(Form::Fields) => assumed.fields.push(&lemma.formula),
                Some(Form::EachNode) => {
                    for (on, allowed) in [false, true].into_iter().zip(&mut assumed.allowed) {
                        *allowed = *allowed
                            & allowed_by(setting, |traits| of_node(&lemma.formula, on, traits));
                    }
                }
                Some(Form::Successor) => {
                    assumed.successor = assumed.successor
                        & allowed_by(setting, |traits| {
                            of_successor(&lemma.formula, true, Some(traits))
                        });
                }
                _ => {}
            }
        }
        assumed
    }
}

impl Round<'_> {
    /// Narrows every node to what the lemmas allow, and says whether a heap is left.
    #[inline]
    pub(super) fn assume_all(&self, assumed: &Assumed, view: &mut View) -> bool {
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
        assumed
            .fields
            .iter()
            .all(|formula| self.assume(formula, view, &mut { Registers::UNKNOWN }, Actor::Exact))
    }

    /// What a thread learns by getting a lock: it was free.
    pub(super) fn assume_free(&self, view: &mut View, node: Ix, lock: LockId) -> bool {
        let assumed = &self.assumptions.unlocked[lock.index()];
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
    pub(super) fn refuted_by(
        &self,
        view: &View,
        unlock: Option<(Ix, LockId)>,
    ) -> impl Iterator<Item = usize> {
        let on = view.reach(self.anchor);
        let holds = move |formula: &Formula, form| match (form, unlock) {
            (Form::Count(counter), _) => self.program.counters[usize::from(counter)].initial == 0,
            (Form::Sorted(_), _) => view
                .indices()
                .all(|node| view[node].rank <= view.rank(view[node].next)),
            (Form::Fields, _) => {
                self.evaluate(formula, view, &Registers::UNKNOWN, Actor::Exact) == Truth::True
            }
            (Form::Successor, Some((node, _))) => {
                view[node].status != Status::Disturbed
                    || self.successor_satisfies(formula, view, node)
            }
            (Form::Successor, None) => view
                .indices()
                .all(|node| self.successor_satisfies(formula, view, node)),
            (Form::EachNode, Some((node, lock))) if !self.is_root_lock(lock) => {
                self.node_satisfies(formula, view, node, on.contains(node))
            }
            (Form::EachNode, _) => view.indices().all(|node| {
                self.node_satisfies(formula, view, node, on.contains(node))
                    && gap_satisfies(formula, view, node, on.contains(node))
            }),
        };
        self.globals.iter().filter_map(move |&(index, form)| {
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
    pub(super) fn check_globals(&self, change: &Change, findings: &mut Vec<Finding>) {
        let Change {
            before,
            after,
            was_on,
            is_on,
            ..
        } = *change;
        for &(index, form) in &self.globals {
            let Lemma { scope, formula } = &self.lemmas[index];
            let holds_lock = |node: Ix| match *scope {
                Scope::Unlocked(lock) => {
                    after[if self.is_root_lock(lock) {
                        Ix::ROOT
                    } else {
                        node
                    }]
                    .lock(lock)
                        == Some(Mode::Exclusive)
                }
                _ => false,
            };
            let kept = match form {
                Form::Count(_) | Form::Successor => true,
                Form::Sorted(direction) => after.indices().all(|node| keeps_order(before, after, node, direction)),
                Form::Fields => holds_lock(Ix::ROOT) || self.was_held(*scope, before) || self.evaluate(formula, after, &Registers::UNKNOWN, Actor::Exact) == Truth::True,
                Form::EachNode => after.indices().all(|node| {
                    let (on, moved) = (is_on.contains(node), was_on.contains(node) != is_on.contains(node));
                    let changed = moved || before[node].status != after[node].status || self.is_remarked(change, node);
                    let guards_gap = matches!(*scope, Scope::Unlocked(lock) if self.is_root_lock(lock)) && holds_lock(node);
                    (!changed || holds_lock(node) || self.node_satisfies(formula, after, node, on)) && (!moved || guards_gap || gap_satisfies(formula, after, node, on))
                }),
            };
            if !kept {
                findings.push(Finding::Refuted(index, Some(change.loc)));
            }
        }
    }

    /// Whether a commit changes one of a node's marks.
    pub(super) fn is_remarked(&self, change: &Change, node: Ix) -> bool {
        let differs =
            |&mark| change.before[node].traits.get(mark) != change.after[node].traits.get(mark);
        !node.is_null() && self.marks.iter().any(differs)
    }

    /// Whether another thread must hold the structure's lock, as its lemmas are false.
    fn was_held(&self, scope: Scope, before: &View) -> bool {
        matches!(scope, Scope::Unlocked(lock) if !self.assume_all(&self.assumptions.unlocked[lock.index()], &mut before.clone()))
    }
}

fn gap_satisfies(formula: &Formula, view: &View, node: Ix, on: bool) -> bool {
    view[node].is_direct() || of_node(formula, on, view[node].gap) == Truth::True
}

/// Whether keys of the first rank can come before keys of the second in a sorted list.
#[inline]
pub(super) fn can_precede(direction: Direction, a: Rank, b: Rank) -> bool {
    match direction {
        _ if a == b => a != Rank::Equal,
        Direction::Descending if a.has_element() && b.has_element() => a > b,
        _ => a < b,
    }
}

/// Whether a shared node's link is surely in order: by rank, or since it led there before.
fn keeps_order(before: &View, after: &View, node: Ix, direction: Direction) -> bool {
    let next = after[node].next;
    let (a, b) = (after[node].rank, after.rank(next));
    let by_rank = can_precede(direction, a, b) && (a != b || !a.has_element());
    !after[node].is_shared() || by_rank || (before[node].is_shared() && before.reaches(node, next))
}
