//! Lock lemmas about a node's successor, such as `reachable(n) => !marked(n.next)`.
//!
//! A thread that does not hold a node's lock never breaks one. So the holder can assume it whenever
//! it reads the link, until it breaks the lemma itself; the node is then [`Status::Disturbed`].

use super::commit::Change;
use super::facts::Finding;
use super::global::Form;
use super::round::Round;
use super::traits::Traits;
use super::view::{Ix, Status, View};
use model::{LockId, Mode};
use templates::{Atom, Formula, Scope, Term, Truth};

/// Whether a formula is about the marks of the successor of a node on the list, and no more.
pub(super) fn is_about_successor(formula: &Formula) -> bool {
    let fits = |atom: &&Atom| {
        matches!(**atom, Atom::Reachable(Term::EACH))
            || matches!(**atom, Atom::Marked(term, _) if term == Term::EACH.next())
    };
    formula.atoms().iter().all(fits)
        && of_successor(formula, false, Some(Traits::ANY)) == Truth::True
}

/// Such a formula, given the traits of the successor unless that is null.
pub(super) fn of_successor(formula: &Formula, on: bool, successor: Option<Traits>) -> Truth {
    formula.eval(&|atom| match *atom {
        Atom::Marked(_, mark) => successor.map_or(Truth::False, |traits| traits.get(mark)),
        _ => on.into(),
    })
}

impl Round<'_> {
    /// Whether the formula surely holds for an exact node.
    pub(super) fn successor_satisfies(&self, formula: &Formula, view: &View, node: Ix) -> bool {
        let next = view[node].next;
        let holds = |successor| of_successor(formula, true, successor) == Truth::True;
        self.fields.contains(node)
            || !view.reaches(self.anchor, node)
            || (holds((!next.is_null()).then(|| view[next].traits))
                && (view[node].is_direct() || holds(Some(view[node].gap))))
    }

    /// Narrows the direct successor of a node that the exact thread has locked, and says whether a
    /// heap is left.
    pub(super) fn assume_successor(&self, view: &mut View, node: Ix) -> bool {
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
            .all(|lock| view.narrow(next, self.assumptions.unlocked[lock.index()].successor))
    }

    /// Finds the lemmas that a commit may break for a node that the thread has not locked, and notes
    /// in `view` for which locked nodes it has.
    pub(super) fn check_successors(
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
        let is_remarked = |node| self.is_remarked(change, node);
        for &(index, _) in self
            .globals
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
                let holds = !is_affected || self.successor_satisfies(formula, after, node);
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
}
