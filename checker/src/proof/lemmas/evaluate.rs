//! Lemmas on a view, in three values.
//!
//! The exact thread keeps a lemma only if it is `True`, and Other is held back only if it is
//! `False`, so `Unknown` is always safe.

use crate::proof::heap::{Actor, Ix, Rank, Registers, Shape, Traits, Val, View};
use model::Mode;
use std::cmp::Ordering;
use templates::{Atom, Base, Formula, KeyTerm, Mark, Term, Truth};

/// The value of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Found {
    /// This exact node, or null.
    At(Ix),
    /// The successor of this node, whose link has a gap.
    After(Ix),
    Undefined,
    Unknown,
}

#[inline]
fn find(term: Term, view: &View, registers: &Registers) -> Found {
    let start = match term.base {
        Base::Ptr(ptr) => registers.ptr(ptr),
        Base::Each => None,
    };
    (0..term.hops).fold(
        start.map_or(Found::Unknown, Found::At),
        |found, _| match found {
            Found::At(Ix::NULL) | Found::Undefined => Found::Undefined,
            Found::At(node) if view[node].is_direct() => Found::At(view[node].next),
            Found::At(node) => Found::After(node),
            Found::After(_) | Found::Unknown => Found::Unknown,
        },
    )
}

/// The node whose gap keeps a term over fixed nodes from having one value.
pub(crate) fn obstacle(term: Term, view: &View) -> Option<Ix> {
    (1..=term.hops).find_map(|hops| {
        if let Found::After(node) = find(Term { hops, ..term }, view, &Registers::UNKNOWN) {
            Some(node)
        } else {
            None
        }
    })
}

/// Whether [`refine`] can learn anything from a formula.
#[inline]
pub(crate) fn can_refine(formula: &Formula) -> bool {
    matches!(
        formula,
        Formula::And(_)
            | Formula::Implies(_)
            | Formula::Literal(Atom::Set(_) | Atom::Marked(..), _)
            | Formula::Literal(Atom::Same(..) | Atom::AllMarked(..), true)
    )
}

#[inline]
pub(crate) fn evaluate(
    shape: &Shape,
    formula: &Formula,
    view: &View,
    registers: &Registers,
    actor: Actor,
) -> Truth {
    formula.eval(&|atom| evaluate_atom(shape, atom, view, registers, actor))
}

/// Drops from the view and the registers cases in which the formula is false, as far as that
/// takes no splitting, and says whether any case is left.
#[inline]
pub(crate) fn assume(
    shape: &Shape,
    formula: &Formula,
    view: &mut View,
    registers: &mut Registers,
    actor: Actor,
) -> bool {
    match evaluate(shape, formula, view, registers, actor) {
        Truth::Unknown => refine(shape, formula, view, registers, actor),
        known => known == Truth::True,
    }
}

/// As [`assume`], for a formula whose value is unknown.
pub(crate) fn refine(
    shape: &Shape,
    formula: &Formula,
    view: &mut View,
    registers: &mut Registers,
    actor: Actor,
) -> bool {
    let found = |term| find(term, view, registers);
    match *formula {
        Formula::Literal(Atom::Set(reg), sign) => registers[reg] = Val::Exact(sign.into()),
        Formula::Literal(Atom::Marked(term, mark), sign) => {
            if let Found::At(node) = found(term) {
                return view.narrow(node, Traits::excluding(mark, !sign));
            }
        }
        Formula::Literal(Atom::Same(a, b), true) => {
            if let (Found::After(node), Found::At(_)) | (Found::At(_), Found::After(node)) =
                (found(a), found(b))
            {
                view[node].gap = Traits::NONE;
            }
        }
        Formula::Literal(Atom::AllMarked(a, b, mark), true) => {
            if let (Found::At(mut node), Found::At(end)) = (found(a), found(b)) {
                let marked = Traits::excluding(mark, false);
                while node != end {
                    view[node].traits = view[node].traits.narrow(marked);
                    view[node].gap = view[node].gap.narrow(marked);
                    node = view[node].next;
                }
            }
        }
        Formula::And(ref parts) => {
            return parts
                .iter()
                .all(|part| assume(shape, part, view, registers, actor));
        }
        Formula::Implies(ref parts)
            if evaluate(shape, &parts[0], view, registers, actor) == Truth::True =>
        {
            return assume(shape, &parts[1], view, registers, actor);
        }
        _ => {}
    }
    true
}

#[inline]
pub(crate) fn evaluate_atom(
    shape: &Shape,
    atom: &Atom,
    view: &View,
    registers: &Registers,
    actor: Actor,
) -> Truth {
    let found = |term| find(term, view, registers);
    let of_node = |term, value: &dyn Fn(Ix) -> Truth| match found(term) {
        Found::At(Ix::NULL) | Found::Undefined => Truth::False,
        Found::At(node) => value(node),
        _ => Truth::Unknown,
    };
    match *atom {
        Atom::Same(a, b) => same(view, found(a), found(b)),
        Atom::Less(a, b) => keys(shape, a, b, view, registers, actor, |ordering, _| {
            ordering.is_lt()
        }),
        Atom::SameKey(a, b) => keys(
            shape,
            a,
            b,
            view,
            registers,
            actor,
            |ordering, are_elements| ordering.is_eq() && are_elements,
        ),
        Atom::Holds(term, lock) => of_node(term, &|node| match (actor, view[node].lock(lock)) {
            (Actor::Exact, mode) => (mode == Some(Mode::Exclusive)).into(),
            (Actor::Other, Some(_)) => Truth::False,
            (Actor::Other, None) => Truth::Unknown,
        }),
        Atom::Reachable(term) => match found(term) {
            Found::After(node)
                if view.reaches(shape.anchor, node) && !view[node].next.is_null() =>
            {
                Truth::True
            }
            _ => of_node(term, &|node| view.reaches(shape.anchor, node).into()),
        },
        Atom::Reaches(a, b) => of_node(a, &|from| of_node(b, &|to| view.reaches(from, to).into())),
        Atom::Marked(term, mark) => of_node(term, &|node| view[node].traits.get(mark)),
        Atom::Unpublished(term) => match found(term) {
            Found::After(_) => Truth::False,
            _ => of_node(term, &|node| (!view[node].is_shared()).into()),
        },
        Atom::AllMarked(a, b, mark) => match (found(a), found(b)) {
            (Found::Undefined, _) | (_, Found::Undefined) => Truth::False,
            (Found::At(start), Found::At(end)) => all_marked(view, start, end, mark),
            _ => Truth::Unknown,
        },
        Atom::Set(reg) => registers[reg].truth(),
        Atom::Sorted(_) | Atom::Replacing(_) | Atom::Linear(_) => Truth::Unknown,
    }
}

/// A test on the ordering of two keys, and on whether both are elements.
#[inline]
fn keys(
    shape: &Shape,
    a: KeyTerm,
    b: KeyTerm,
    view: &View,
    registers: &Registers,
    actor: Actor,
    test: impl Fn(Ordering, bool) -> bool,
) -> Truth {
    let side = |key| match key {
        KeyTerm::Arg if actor == Actor::Exact && shape.is_set() => Ok((None, Rank::Equal)),
        KeyTerm::Arg => Err(Truth::Unknown),
        KeyTerm::Of(term) => match find(term, view, registers) {
            Found::At(node) => Ok((Some(node), view.rank(node))),
            Found::Undefined => Err(Truth::False),
            _ => Err(Truth::Unknown),
        },
    };
    match (side(a), side(b)) {
        (Ok(a), Ok(b)) => shape
            .compare(view, a, b)
            .pass(|ordering| test(ordering, a.1.has_element() && b.1.has_element())),
        (Err(a), Err(b)) => a & b,
        (Err(truth), _) | (_, Err(truth)) => truth,
    }
}

#[inline]
fn same(view: &View, a: Found, b: Found) -> Truth {
    match (a, b) {
        (Found::Undefined, _) | (_, Found::Undefined) => Truth::False,
        (Found::At(a), Found::At(b)) => (a == b).into(),
        (Found::After(a), Found::After(b)) if a == b => Truth::True,
        (Found::After(before), Found::At(node)) | (Found::At(node), Found::After(before))
            if view[before].next != node =>
        {
            Truth::False
        }
        _ => Truth::Unknown,
    }
}

fn all_marked(view: &View, start: Ix, end: Ix, mark: Mark) -> Truth {
    if !end.is_null() && !view.reaches(start, end) {
        return Truth::False;
    }
    let run = view
        .walk(start)
        .take_while(|&node| node != end)
        .map(|node| view[node]);
    run.fold(Truth::True, |all, node| {
        // A gap may be empty, so it never makes the claim false.
        let gap = if node.is_direct() {
            Truth::True
        } else {
            node.gap.get(mark) | Truth::Unknown
        };
        all & node.traits.get(mark) & gap
    })
}
