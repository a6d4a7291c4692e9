//! Lock lemmas about a node's successor, such as `reachable(n) => !marked(n.next)`.
//!
//! A thread that does not hold a node's lock never breaks one. So the holder can assume it whenever
//! it reads the link, until it breaks the lemma itself; the node is then [`Status::Disturbed`].

use crate::proof::heap::{Ix, Setting, Traits, View};
use templates::{Atom, Formula, Term, Truth};

/// Whether a formula is about the marks of the successor of a node on the list, and no more.
pub(crate) fn is_about_successor(formula: &Formula) -> bool {
    let fits = |atom: &&Atom| {
        matches!(**atom, Atom::Reachable(Term::EACH))
            || matches!(**atom, Atom::Marked(term, _) if term == Term::EACH.next())
    };
    formula.atoms().iter().all(fits)
        && of_successor(formula, false, Some(Traits::ANY)) == Truth::True
}

/// Such a formula, given the traits of the successor unless that is null.
pub(crate) fn of_successor(formula: &Formula, on: bool, successor: Option<Traits>) -> Truth {
    formula.eval(&|atom| match *atom {
        Atom::Marked(_, mark) => successor.map_or(Truth::False, |traits| traits.get(mark)),
        _ => on.into(),
    })
}

/// Whether the formula surely holds for an exact node.
pub(crate) fn successor_satisfies(
    setting: &Setting,
    formula: &Formula,
    view: &View,
    node: Ix,
) -> bool {
    let next = view[node].next;
    let holds = |successor| of_successor(formula, true, successor) == Truth::True;
    setting.fields.contains(node)
        || !view.reaches(setting.anchor, node)
        || (holds((!next.is_null()).then(|| view[next].traits))
            && (view[node].is_direct() || holds(Some(view[node].gap))))
}
