//! The nodes that a pointer of Other can stand for, each with the view in which it is exact.

use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, Node, Rank, Registers, Shape, Status, Traits, View};
use templates::{Base, Term, Truth};

pub(crate) type Outcome = Result<(), Obligation>;
/// Receives a view and one of its nodes, or null.
type Visit<'v> = &'v mut dyn FnMut(&View, Ix) -> Outcome;

/// Visits the cases of a term that is defined.
pub(crate) fn follow(
    shape: &Shape,
    view: &View,
    registers: &Registers,
    term: Term,
    visit: Visit,
) -> Outcome {
    match term.base {
        Base::Ptr(ptr) if let Some(node) = registers.ptr(ptr) => {
            follow_links(shape, view, node, term.hops, visit)
        }
        _ => Ok(()),
    }
}

pub(crate) fn follow_links(
    shape: &Shape,
    view: &View,
    node: Ix,
    hops: u8,
    visit: Visit,
) -> Outcome {
    match hops {
        0 => visit(view, node),
        _ if node.is_null() => Ok(()),
        _ if view[node].is_direct() => follow_links(shape, view, view[node].next, hops - 1, visit),
        _ => shape.materialize(view, node, |case| {
            follow_links(shape, &case, case[node].next, hops - 1, visit)
        }),
    }
}

/// Visits each shared node in view, exact or hidden.
pub(crate) fn each_shared(shape: &Shape, view: &View, visit: Visit) -> Outcome {
    for node in view.indices().filter(|&node| view[node].is_shared()) {
        visit(view, node)?;
        for rank in shape.hidden_ranks(view, node) {
            let mut case = *view;
            let hidden = case.reveal(node, rank, false)?;
            visit(&case, hidden)?;
        }
    }
    Ok(())
}

/// Visits each node that Other can have allocated and pointed at `next`.
pub(crate) fn each_new(shape: &Shape, view: &View, next: Ix, visit: Visit) -> Outcome {
    let traits = shape.marks.iter().fold(Traits::PLAIN, |traits, &mark| {
        traits.with(mark, Truth::Unknown)
    });
    let ranks: &[Rank] = if shape.is_set() {
        &[Rank::Less, Rank::Equal, Rank::Greater]
    } else {
        &[Rank::Value]
    };
    for &rank in ranks {
        let mut case = *view;
        let new = case.push(Node::new(next, rank, Status::Foreign, traits))?;
        visit(&case, new)?;
    }
    Ok(())
}
