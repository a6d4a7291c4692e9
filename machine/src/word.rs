//! What a register holds: 64 bits, each of which may be uninitialised.
//!
//! A value narrower than its word has zeros above its width, in both halves. A wider integer takes several words, the
//! lowest first; a vector takes words for each lane, and an aggregate for each field, in order.

/// 64 bits, and which of them are uninitialised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Word {
    /// The bits.
    pub bits: u64,
    /// A 1 for each bit that is uninitialised.
    pub undefined: u64,
}

impl Word {
    /// A word that is all initialised.
    #[inline]
    pub const fn new(bits: u64) -> Self {
        Self { bits, undefined: 0 }
    }

    /// A value of `width` bits, none of them initialised.
    pub(crate) const fn uninitialised(width: u32) -> Self {
        Self {
            bits: 0,
            undefined: mask(width),
        }
    }

    /// The first eight bytes, or as many as there are.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        Self::new((bytes.iter().take(8).rev()).fold(0, |bits, &byte| bits << 8 | u64::from(byte)))
    }

    /// The bits, if all are initialised.
    #[inline]
    pub fn defined(self) -> Option<u64> {
        (self.undefined == 0).then_some(self.bits)
    }

    /// The same change to both halves, for an operation that only moves or clears bits.
    #[inline]
    pub(crate) fn map(self, change: impl Fn(u64) -> u64) -> Self {
        Self {
            bits: change(self.bits),
            undefined: change(self.undefined),
        }
    }

    /// The union of two words that have no bit in common.
    #[inline]
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            bits: self.bits | other.bits,
            undefined: self.undefined | other.undefined,
        }
    }
}

/// The words of some values.
pub(crate) type Words = smallvec::SmallVec<[Word; 8]>;

/// Two words as one number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Double(pub(crate) [Word; 2]);

impl Double {
    #[inline]
    pub(crate) fn new(bits: u128, undefined: u128) -> Self {
        Self([0, 64].map(|shift| Word {
            bits: (bits >> shift) as u64,
            undefined: (undefined >> shift) as u64,
        }))
    }

    pub(crate) fn low(self) -> Word {
        self.0[0]
    }

    pub(crate) fn bits(self) -> u128 {
        u128::from(self.0[1].bits) << 64 | u128::from(self.0[0].bits)
    }

    pub(crate) fn undefined(self) -> u128 {
        u128::from(self.0[1].undefined) << 64 | u128::from(self.0[0].undefined)
    }
}

impl From<Word> for Double {
    fn from(low: Word) -> Self {
        Self([low, Word::default()])
    }
}

/// The lowest `width` bits.
#[inline]
pub(crate) const fn mask(width: u32) -> u64 {
    if width >= 64 {
        u64::MAX
    } else {
        (1 << width) - 1
    }
}

/// The signed number that the lowest `width` bits stand for.
pub(crate) const fn signed(bits: u64, width: u32) -> i64 {
    (bits as i64)
        .wrapping_shl(64 - width)
        .wrapping_shr(64 - width)
}

/// Folds `value` into a hash.
pub(crate) const fn mix(hash: u64, value: u64) -> u64 {
    let wide = (hash ^ value ^ 0x2d35_8dcc_aa6c_78a5) as u128 * 0x9e37_79b9_7f4a_7c15;
    (wide as u64 ^ (wide >> 64) as u64).wrapping_add(hash.rotate_left(23))
}
