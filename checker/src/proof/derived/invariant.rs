//! A user's invariants, checked on the states of a finished proof.
//!
//! The views of an idle thread stand for every heap that any number of threads can build.

use crate::proof::failure::Obligation;
use crate::proof::fixpoint::Store;
use crate::proof::heap::{Actor, Interval, Ix, Registers, View};
use crate::proof::lemmas::{Round, evaluate_atom, obstacle};
use model::{Cmp, LockId, Ptr};
use templates::{Atom, Base, Formula, Linear, Term, Truth};

/// See [`Proof::implies`](crate::proof::Proof::implies). `natural` says that the counter is never negative.
pub(crate) fn implies(
    round: &Round,
    store: &Store,
    natural: bool,
    formula: &Formula,
    free: &[LockId],
) -> bool {
    let is_about_fields = formula.atoms().iter().all(|atom| {
        !atom.uses_argument()
            && !matches!(atom, Atom::Holds(..))
            && atom.terms().all(|term| is_visible(round, term))
    });
    is_about_fields
        && store.idle().all(|mut view| {
            let can_be_free = free.iter().all(|&lock| {
                !round.is_root_lock(lock) || round.globals.assume_free(&mut view, Ix::ROOT, lock)
            });
            !can_be_free || establish(round, formula, &view, natural).is_ok()
        })
}

/// Whether a term starts from something that is in every view.
fn is_visible(round: &Round, term: Term) -> bool {
    match term.base {
        Base::Ptr(Ptr::Null) => true,
        Base::Ptr(Ptr::Fixed(node)) => round.roots.contains(Ix::fixed(node)),
        _ => false,
    }
}

/// Splits the view until the formula is true in each case. `natural` says that the counter is
/// never negative.
fn establish(
    round: &Round,
    formula: &Formula,
    view: &View,
    natural: bool,
) -> Result<(), Obligation> {
    let value = |atom: &Atom| match atom {
        Atom::Linear(linear) => evaluate_linear(round, linear, view, natural),
        _ => evaluate_atom(round, atom, view, &Registers::UNKNOWN, Actor::Exact),
    };
    let gap = |atom: &Atom| match atom {
        _ if value(atom) != Truth::Unknown => None,
        Atom::Linear(_) => round.members.size(view).1,
        _ => atom.terms().find_map(|term| obstacle(term, view)),
    };
    match (
        formula.eval(&value),
        formula.atoms().into_iter().find_map(gap),
    ) {
        (Truth::True, _) => Ok(()),
        (Truth::Unknown, Some(node)) => {
            round.materialize(view, node, |case| establish(round, formula, &case, natural))
        }
        _ => Err(Obligation::Answer),
    }
}

/// The counter is the size plus its lead, so the size cancels out of `len - members`.
fn evaluate_linear(round: &Round, linear: &Linear, view: &View, natural: bool) -> Truth {
    let mut sum = Interval::point(linear.constant);
    let mut sizes = linear.members;
    for (counter, &factor) in (0..).zip(&linear.counters) {
        let is_count = round
            .members
            .count
            .is_some_and(|(_, count)| count == counter);
        let unsigned = round.program.counters[usize::from(counter)].unsigned;
        // Below zero, an unsigned counter wraps round, and is no longer near the size.
        let value = round.members.size(view).0.plus(round.members.lead(view, 0));
        let follows = is_count && (!unsigned || natural || value.is(Cmp::Ge) == Truth::True);
        sizes += if follows { factor } else { 0 };
        let rest = match () {
            () if follows => round.members.lead(view, 0),
            () if unsigned => Interval::ALL.unsigned(),
            () => Interval::ALL,
        };
        sum = sum.plus(rest.times(factor));
    }
    sum.plus(round.members.size(view).0.times(sizes))
        .is(linear.cmp)
}
