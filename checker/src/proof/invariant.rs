//! A user's invariants, checked on the states of a finished proof.
//!
//! The views of an idle thread stand for every heap that any number of threads can build.

use super::evaluate::{Actor, obstacle};
use super::registers::{Interval, Registers};
use super::round::Round;
use super::setting::Setting;
use super::store::LocalId;
use super::view::{Ix, View};
use super::{Obligation, Problem, Proof};
use model::{Cmp, LockId, Ptr};
use templates::{Atom, Base, Formula, Linear, Term, Truth};

impl Proof {
    /// Whether a formula over the structure's fields surely holds between any two steps of this
    /// proof, while these locks of the structure are free. `problem` is the one that it proves.
    pub fn implies(&self, problem: &Problem, formula: &Formula, free: &[LockId]) -> bool {
        let Ok(setting) = Setting::new(problem, self.owner) else {
            return false;
        };
        let round = Round::new(&setting, &self.facts);
        let is_about_fields = formula.atoms().iter().all(|atom| {
            !atom.uses_argument()
                && !matches!(atom, Atom::Holds(..))
                && atom.terms().all(|term| round.is_visible(term))
        });
        let mut views = self
            .store
            .current()
            .filter(|state| state.local == LocalId::IDLE)
            .map(|state| self.store.view(state.view).view);
        is_about_fields
            && views.all(|mut view| {
                let can_be_free = free.iter().all(|&lock| {
                    !round.is_root_lock(lock) || round.assume_free(&mut view, Ix::ROOT, lock)
                });
                !can_be_free
                    || round
                        .establish(formula, &view, self.facts.never_negative)
                        .is_ok()
            })
    }
}

impl Round<'_> {
    /// Whether a term starts from something that is in every view.
    fn is_visible(&self, term: Term) -> bool {
        match term.base {
            Base::Ptr(Ptr::Null) => true,
            Base::Ptr(Ptr::Fixed(node)) => self.roots.contains(Ix::fixed(node)),
            _ => false,
        }
    }

    /// Splits the view until the formula is true in each case. `natural` says that the counter is
    /// never negative.
    fn establish(&self, formula: &Formula, view: &View, natural: bool) -> Result<(), Obligation> {
        let value = |atom: &Atom| match atom {
            Atom::Linear(linear) => self.linear(linear, view, natural),
            _ => self.atom(atom, view, &Registers::UNKNOWN, Actor::Exact),
        };
        let gap = |atom: &Atom| match atom {
            _ if value(atom) != Truth::Unknown => None,
            Atom::Linear(_) => self.size(view).1,
            _ => atom.terms().find_map(|term| obstacle(term, view)),
        };
        match (
            formula.eval(&value),
            formula.atoms().into_iter().find_map(gap),
        ) {
            (Truth::True, _) => Ok(()),
            (Truth::Unknown, Some(node)) => {
                self.materialize(view, node, |case| self.establish(formula, &case, natural))
            }
            _ => Err(Obligation::Answer),
        }
    }

    /// The counter is the size plus its lead, so the size cancels out of `len - members`.
    fn linear(&self, linear: &Linear, view: &View, natural: bool) -> Truth {
        let mut sum = Interval::point(linear.constant);
        let mut sizes = linear.members;
        for (counter, &factor) in (0..).zip(&linear.counters) {
            let is_count = self
                .assumptions
                .count
                .is_some_and(|(_, count)| count == counter);
            let unsigned = self.program.counters[usize::from(counter)].unsigned;
            // Below zero, an unsigned counter wraps round, and is no longer near the size.
            let value = self.size(view).0.plus(self.lead(view, 0));
            let follows = is_count && (!unsigned || natural || value.is(Cmp::Ge) == Truth::True);
            sizes += if follows { factor } else { 0 };
            let rest = match () {
                () if follows => self.lead(view, 0),
                () if unsigned => Interval::ALL.unsigned(),
                () => Interval::ALL,
            };
            sum = sum.plus(rest.times(factor));
        }
        sum.plus(self.size(view).0.times(sizes)).is(linear.cmp)
    }
}
