//! The forms of list lemmas and lock lemmas that the proof can handle, and what each allows.

use super::facts::Facts;
use super::successor::{is_about_successor, of_successor};
use crate::proof::heap::{Setting, Traits};
use templates::{Atom, Direction, Formula, Lemma, Mark, RefinementMap, Scope, Term, Truth};

/// The forms of a global lemma that the proof can handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Sorted(Direction),
    Replacing(Direction),
    /// About each node's marks and whether it is on the list. No write changes those of a node
    /// outside the writer's view, so checking the view is enough.
    EachNode,
    /// About the marks of a locked node's successor.
    Successor,
    /// About the structure's fields.
    Fields,
    /// This counter is its first value plus the number of members.
    Count(u8),
}

impl Form {
    /// The global lemmas that have not been refuted, by their indices.
    pub(crate) fn standing(
        setting: &Setting,
        facts: &Facts,
    ) -> impl Iterator<Item = (usize, Form)> {
        let lemmas = setting
            .lemmas
            .iter()
            .enumerate()
            .filter(|(index, _)| facts.stands(*index));
        lemmas.filter_map(|(index, lemma)| Some((index, Form::of(setting, lemma)?)))
    }

    pub(crate) fn of(setting: &Setting, lemma: &Lemma) -> Option<Form> {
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
            // A replaced node is hidden, so it must be no member.
            (_, &Formula::Literal(Atom::Replacing(direction), sign)) => {
                let fits =
                    setting.is_set() && setting.map == RefinementMap::Having(Mark::Tag, false);
                (fits && sign && lemma.scope == Scope::Always).then_some(Form::Replacing(direction))
            }
            (Scope::AtRest, Formula::Literal(Atom::Linear(linear), true)) => {
                linear.counted(setting.program).map(Form::Count)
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
pub(crate) fn of_node(formula: &Formula, on: bool, traits: Traits) -> Truth {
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
pub(crate) struct Assumed<'a> {
    /// What a node off the list, and one on it, can be like.
    pub(crate) allowed: [Traits; 2],
    /// What the successor of a node on the list can be like.
    pub(crate) successor: Traits,
    pub(crate) fields: Vec<&'a Formula>,
}

impl<'a> Assumed<'a> {
    pub(crate) fn of(setting: &Setting<'a>, facts: &Facts, scope: Scope) -> Assumed<'a> {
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
