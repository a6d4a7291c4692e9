//! How writes bear on termination.

use crate::proof::heap::{Ix, View};
use crate::proof::lemmas::Round;
use templates::{Mark, Truth};

/// What writes do to the sum, over all shared nodes, of the links from the node to the end of the
/// list and of its clear marks. That sum is a natural number, as links form no cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Impact {
    /// They leave the heap as it was, as far as a view can tell.
    None,
    /// They decrease it: they set a mark, or move a link on to a node that it led to already.
    /// No node gets farther from the end.
    Shrinks,
    /// Anything else, such as linking a new node.
    Any,
}

impl Impact {
    /// The impact of a write to a shared node, whose link is direct if it is replaced.
    pub(crate) fn of(
        round: &Round,
        view: &View,
        node: Ix,
        mark: Option<(Mark, Truth)>,
        next: Option<Ix>,
    ) -> Impact {
        let of_mark = match mark.map(|(mark, new)| (view[node].traits.get(mark), new)) {
            Some((Truth::False, Truth::False) | (Truth::True, Truth::True)) => Impact::None,
            // This writes a counter, of which a view knows nothing unless there is a ledger.
            None if round.members.ledger.is_none() => Impact::None,
            Some((Truth::False, Truth::True)) => Impact::Shrinks,
            _ => Impact::Any,
        };
        let old = view[node].next;
        of_mark.max(match next {
            None => Impact::None,
            Some(_) if !view[node].is_direct() => Impact::Any,
            Some(new) if new == old => Impact::None,
            Some(new) if new.is_null() || view.reaches(old, new) => Impact::Shrinks,
            Some(_) => Impact::Any,
        })
    }
}
