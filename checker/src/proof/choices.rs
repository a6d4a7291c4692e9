//! The nodes that a pointer of Other can stand for, each with the view in which it is exact.

use super::Obligation;
use super::registers::Registers;
use super::round::Round;
use super::traits::Traits;
use super::view::{Ix, Node, Rank, Status, View};
use templates::{Base, Term, Truth};

pub(super) type Outcome = Result<(), Obligation>;
/// Receives a view and one of its nodes, or null.
type Visit<'v> = &'v mut dyn FnMut(&View, Ix) -> Outcome;

impl Round<'_> {
    /// Visits the cases of a term that is defined.
    pub(super) fn follow(
        &self,
        view: &View,
        registers: &Registers,
        term: Term,
        visit: Visit,
    ) -> Outcome {
        match term.base {
            Base::Ptr(ptr) if let Some(node) = registers.ptr(ptr) => {
                self.follow_links(view, node, term.hops, visit)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn follow_links(&self, view: &View, node: Ix, hops: u8, visit: Visit) -> Outcome {
        match hops {
            0 => visit(view, node),
            _ if node.is_null() => Ok(()),
            _ if view[node].is_direct() => {
                self.follow_links(view, view[node].next, hops - 1, visit)
            }
            _ => self.materialize(view, node, |case| {
                self.follow_links(&case, case[node].next, hops - 1, visit)
            }),
        }
    }

    /// Visits each shared node in view, exact or hidden.
    pub(super) fn each_shared(&self, view: &View, visit: Visit) -> Outcome {
        for node in view.indices().filter(|&node| view[node].is_shared()) {
            visit(view, node)?;
            for rank in self.hidden_ranks(view, node) {
                let mut case = *view;
                let hidden = case.reveal(node, rank, false)?;
                visit(&case, hidden)?;
            }
        }
        Ok(())
    }

    /// Visits each node that Other can have allocated and pointed at `next`.
    pub(super) fn each_new(&self, view: &View, next: Ix, visit: Visit) -> Outcome {
        let traits = self.marks.iter().fold(Traits::PLAIN, |traits, &mark| {
            traits.with(mark, Truth::Unknown)
        });
        let ranks: &[Rank] = if self.is_set() {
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
}
