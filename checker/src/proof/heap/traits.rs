//! What may be true of a node, or of each of a run of hidden nodes.

use std::ops::{BitAnd, BitOr, BitOrAssign};
use templates::{Mark, Truth};

/// A set of possibilities: for each [`Mark`] that it is clear and that it is set, and two more for
/// reclamation. More bits stand for more concrete nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Traits(pub(crate) u16);

impl Traits {
    /// No node at all.
    pub(crate) const NONE: Traits = Traits(0);
    pub(crate) const ANY: Traits = Traits(u16::MAX);
    /// The exact thread may lack the right to reclaim the node.
    pub(crate) const UNOWNED: Traits = Traits(1 << 14);
    /// The node may have been freed.
    pub(crate) const DEAD: Traits = Traits(1 << 15);
    /// The "clear" bit of every mark.
    const CLEAR: u16 = 0x1555;

    /// A live node with no mark set.
    pub(crate) const PLAIN: Traits = Traits(Traits::CLEAR | Traits::UNOWNED.0);

    #[inline]
    fn shift(mark: Mark) -> u8 {
        match mark {
            Mark::Tag => 0,
            Mark::Flag(flag) => 2 + 2 * flag.0,
        }
    }

    #[inline]
    pub(crate) fn get(self, mark: Mark) -> Truth {
        match self.0 >> Traits::shift(mark) & 3 {
            1 => Truth::False,
            2 => Truth::True,
            _ => Truth::Unknown,
        }
    }

    #[inline]
    pub(crate) fn with(self, mark: Mark, value: Truth) -> Traits {
        let pair = match value {
            Truth::False => 1,
            Truth::True => 2,
            Truth::Unknown => 3,
        };
        Traits(self.0 & !(3 << Traits::shift(mark)) | pair << Traits::shift(mark))
    }

    /// Everything but nodes whose mark has this value.
    pub(crate) fn excluding(mark: Mark, value: bool) -> Traits {
        Traits::ANY.with(mark, (!value).into())
    }

    /// The possibilities that `allowed` has too, or [`Traits::NONE`] if a mark has no value left.
    #[inline]
    pub(crate) fn narrow(self, allowed: Traits) -> Traits {
        let both = self.0 & allowed.0;
        if (both | both >> 1) & Traits::CLEAR == Traits::CLEAR {
            Traits(both)
        } else {
            Traits::NONE
        }
    }

    #[inline]
    pub(crate) fn is_none(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn has(self, bits: Traits) -> bool {
        self.0 & bits.0 == bits.0
    }

    #[inline]
    pub(crate) fn without(self, bits: Traits) -> Traits {
        Traits(self.0 & !bits.0)
    }
}

impl BitOr for Traits {
    type Output = Traits;

    #[inline]
    fn bitor(self, other: Traits) -> Traits {
        Traits(self.0 | other.0)
    }
}

impl BitOrAssign for Traits {
    #[inline]
    fn bitor_assign(&mut self, other: Traits) {
        self.0 |= other.0;
    }
}

impl BitAnd for Traits {
    type Output = Traits;

    #[inline]
    fn bitand(self, other: Traits) -> Traits {
        Traits(self.0 & other.0)
    }
}
