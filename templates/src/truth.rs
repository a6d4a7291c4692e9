//! Kleene's three truth values, for lemmas on heaps that are only partly known.

use std::ops::{BitAnd, BitOr, Not};

/// Whether something holds in none, some or all of the cases in question.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    /// In none.
    False,
    /// Perhaps in some.
    Unknown,
    /// In all.
    True,
}

impl From<bool> for Truth {
    #[inline]
    fn from(value: bool) -> Truth {
        if value { Truth::True } else { Truth::False }
    }
}

impl Not for Truth {
    type Output = Truth;

    #[inline]
    fn not(self) -> Truth {
        match self {
            Truth::False => Truth::True,
            Truth::Unknown => Truth::Unknown,
            Truth::True => Truth::False,
        }
    }
}

impl BitAnd for Truth {
    type Output = Truth;

    #[inline]
    fn bitand(self, other: Truth) -> Truth {
        self.min(other)
    }
}

impl BitOr for Truth {
    type Output = Truth;

    #[inline]
    fn bitor(self, other: Truth) -> Truth {
        self.max(other)
    }
}
