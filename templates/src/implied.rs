//! Which of the lemmas at one location follow from the others.
//!
//! As in Daikon, each set of equal terms has one leader, and a lemma is hidden when a stronger one
//! stands beside it. Hiding is only ever a matter of leaving lemmas out, so it cannot be unsound.

use crate::{Atom, Formula, KeyTerm, Mark, Term};
use std::collections::{HashMap, HashSet};

/// For each formula, whether the others that are not hidden imply it.
pub fn implied(formulas: &[&Formula]) -> Vec<bool> {
    let leaders = Leaders::of(formulas);
    let normal = |formula: &Formula| match formula {
        Formula::Literal(atom, sign) => Some((atom.map(|term| leaders.of_term(term)), *sign)),
        _ => None,
    };
    let known = Known {
        literals: formulas
            .iter()
            .filter_map(|formula| normal(formula))
            .collect(),
        leaders: &leaders,
    };
    let hidden = |formula: &&Formula| match **formula {
        Formula::Literal(Atom::Same(a, b), true) => !leaders.is_spanning(a, b),
        Formula::Literal(ref atom, sign) => match normal(formula) {
            Some((leading, _))
                if leading != *atom
                    && formulas.contains(&&Formula::Literal(leading.clone(), sign)) =>
            {
                true
            }
            Some((leading, _)) => known.implies(&leading, sign),
            None => false,
        },
        _ => false,
    };
    formulas.iter().map(hidden).collect()
}

/// The leader of each term that is known to equal another.
struct Leaders(HashMap<Term, Term>);

impl Leaders {
    fn of(formulas: &[&Formula]) -> Leaders {
        // A variable reads best, then a constant, then a term with few links.
        let rank = |term: Term| (term.hops, term.reg().is_none(), term);
        let mut leaders = HashMap::new();
        for formula in formulas {
            if let Formula::Literal(Atom::Same(a, b), true) = **formula {
                for (term, equal) in [(a, b), (b, a)] {
                    let leader = leaders.entry(term).or_insert(term);
                    *leader = std::cmp::min_by_key(*leader, equal, |term| rank(*term));
                }
            }
        }
        Leaders(leaders)
    }

    fn of_term(&self, term: Term) -> Term {
        self.0.get(&term).copied().unwrap_or(term)
    }

    /// Whether this equality ties a term to its leader, and follows links only from leaders.
    fn is_spanning(&self, a: Term, b: Term) -> bool {
        let is_direct = |term: Term| {
            term.hops == 0 || {
                let before = Term {
                    hops: term.hops - 1,
                    ..term
                };
                self.of_term(before) == before
            }
        };
        (self.of_term(a) == b || self.of_term(b) == a) && is_direct(a) && is_direct(b)
    }
}

/// The literals that hold, over leaders.
struct Known<'a> {
    literals: HashSet<(Atom, bool)>,
    leaders: &'a Leaders,
}

impl Known<'_> {
    fn has(&self, atom: Atom, sign: bool) -> bool {
        self.literals.contains(&(atom, sign))
    }

    fn links(&self, a: Term, b: Term) -> bool {
        self.leaders.of_term(a.next()) == b
    }

    fn is_null(&self, term: Term) -> bool {
        self.leaders.of_term(Term::NULL) == term
    }

    fn below(&self, a: KeyTerm, b: KeyTerm) -> bool {
        self.has(Atom::Less(a, b), true)
    }

    fn implies(&self, atom: &Atom, sign: bool) -> bool {
        match (atom, sign) {
            (&Atom::Same(a, b), false) => self.differ(a, b) || self.differ(b, a),
            (&Atom::Unpublished(a), false) => self.has(Atom::Reachable(a), true) || self.is_null(a),
            (&Atom::Reachable(a), false) => self.has(Atom::Unpublished(a), true) || self.is_null(a),
            (&Atom::Marked(a, _), false) => self.is_null(a),
            (&Atom::Less(a @ KeyTerm::Of(_), b @ KeyTerm::Of(_)), true) => {
                self.literals.iter().any(|literal| match *literal {
                    (Atom::Less(first, between @ KeyTerm::Of(_)), true) => {
                        first == a && self.below(between, b)
                    }
                    _ => false,
                })
            }
            (&Atom::Reaches(a, b), true) => a == b || self.links(a, b),
            (&Atom::AllMarked(a, b, mark), true) => self.is_marked_step(a, b, mark),
            _ => false,
        }
    }

    fn is_marked_step(&self, a: Term, b: Term, mark: Mark) -> bool {
        a == b || (self.links(a, b) && self.has(Atom::Marked(a, mark), true))
    }

    /// Whether something that is known of `a` rules out that it is `b`.
    fn differ(&self, a: Term, b: Term) -> bool {
        if self.links(a, b) || self.below(KeyTerm::Of(a), KeyTerm::Of(b)) {
            return true;
        }
        self.literals.iter().any(|(atom, sign)| match *atom {
            Atom::Holds(node, _)
            | Atom::Reachable(node)
            | Atom::Marked(node, _)
            | Atom::Unpublished(node)
                if *sign && node == a =>
            {
                let is_fixed = b.is_constant() && matches!(atom, Atom::Unpublished(_));
                self.is_null(b) || is_fixed || self.has(atom.map(|_| b), false)
            }
            _ => false,
        })
    }
}
