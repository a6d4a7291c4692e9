//! What is known of the order of keys.

use super::node::Rank;
use std::cmp::Ordering;
use templates::{Direction, Truth};

/// Which of the three orderings two keys can be in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Orderings([bool; 3]);

impl Orderings {
    pub(crate) const ANY: Orderings = Orderings([true; 3]);

    pub(crate) fn such_that(possible: impl Fn(Ordering) -> bool) -> Orderings {
        Orderings([Ordering::Less, Ordering::Equal, Ordering::Greater].map(possible))
    }

    pub(crate) fn only(ordering: Ordering) -> Orderings {
        Orderings::such_that(|other| other == ordering)
    }

    pub(crate) fn reverse(self) -> Orderings {
        Orderings([self.0[2], self.0[1], self.0[0]])
    }

    /// Whether they pass a test.
    #[inline]
    pub(crate) fn pass(self, test: impl Fn(Ordering) -> bool) -> Truth {
        let passing = Orderings::such_that(test).0;
        let any = |wanted: bool| (0..3).any(|index| self.0[index] && passing[index] == wanted);
        match (any(true), any(false)) {
            (true, true) => Truth::Unknown,
            (passes, _) => passes.into(),
        }
    }
}

/// Whether keys of the first rank can come before keys of the second in a sorted list.
#[inline]
pub(crate) fn can_precede(direction: Direction, a: Rank, b: Rank) -> bool {
    match direction {
        _ if a == b => a != Rank::Equal,
        Direction::Descending if a.has_element() && b.has_element() => a > b,
        _ => a < b,
    }
}
