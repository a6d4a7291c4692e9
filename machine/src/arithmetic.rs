//! Arithmetic on integers of up to 64 bits, for the interpreter and for the optimiser alike.
//!
//! A bit of a result is uninitialised if it may depend on an uninitialised bit of an operand. No operation faults:
//! what LLVM leaves undefined, such as a division by zero, gives an uninitialised result.

pub(crate) mod wide;

use ir::Predicate;

use crate::word::{Word, mask, signed};

/// An operation on two words of one width. Those with one operand ignore the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Alu {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    Shl,
    LShr,
    AShr,
    And,
    Or,
    Xor,
    /// Extends the sign of the first, whose width is the second.
    Extend,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    RotateLeft,
    Freeze,
    UAddOverflows,
    SAddOverflows,
    SSubOverflows,
    UMulOverflows,
    SMulOverflows,
}

impl Alu {
    /// The operation of an instruction, unless that is on floats.
    pub(crate) fn of(op: ir::Binary) -> Option<Self> {
        use ir::Binary as B;
        Some(match op {
            B::Add => Self::Add,
            B::Sub => Self::Sub,
            B::Mul => Self::Mul,
            B::UDiv => Self::UDiv,
            B::SDiv => Self::SDiv,
            B::URem => Self::URem,
            B::SRem => Self::SRem,
            B::Shl => Self::Shl,
            B::LShr => Self::LShr,
            B::AShr => Self::AShr,
            B::And => Self::And,
            B::Or => Self::Or,
            B::Xor => Self::Xor,
            B::FAdd | B::FSub | B::FMul | B::FDiv | B::FRem => return None,
        })
    }

    pub(crate) fn commutes(self) -> bool {
        matches!(
            self,
            Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor
        )
    }

    /// The width of the result, for operands of `width`.
    pub(crate) fn result_width(self, width: u8) -> u8 {
        match self {
            Self::UAddOverflows
            | Self::SAddOverflows
            | Self::SSubOverflows
            | Self::UMulOverflows
            | Self::SMulOverflows => 1,
            _ => width,
        }
    }

    #[inline(always)]
    pub(crate) fn apply(self, width: u8, a: Word, b: Word) -> Word {
        let width = u32::from(width);
        let all = u64::MAX >> (64 - width);
        let either = a.undefined | b.undefined;
        // A carry only travels upwards.
        let carrying = |bits: u64| Word {
            bits: bits & all,
            undefined: (either | either.wrapping_neg()) & all,
        };
        let whole = |bits: Option<u64>| match bits {
            Some(bits) if either == 0 => Word::new(bits & all),
            _ => Word::uninitialised(width),
        };
        let flag = |set: bool| Word {
            bits: set.into(),
            undefined: (either != 0).into(),
        };
        let (x, y) = (|| signed(a.bits, width), || signed(b.bits, width));
        let unfit = |exact: i128| flag(exact != signed(exact as u64, width).into());
        match self {
            Self::Add => carrying(a.bits.wrapping_add(b.bits)),
            Self::Sub => carrying(a.bits.wrapping_sub(b.bits)),
            Self::Mul => carrying(a.bits.wrapping_mul(b.bits)),
            Self::UDiv => whole(a.bits.checked_div(b.bits)),
            Self::URem => whole(a.bits.checked_rem(b.bits)),
            Self::SDiv => whole(x().checked_div(y()).map(|bits| bits as u64)),
            Self::SRem => whole(x().checked_rem(y()).map(|bits| bits as u64)),
            Self::Shl | Self::LShr | Self::AShr if b.undefined != 0 || b.bits >= width.into() => {
                Word::uninitialised(width)
            }
            Self::Shl => a.map(|half| half << b.bits & all),
            Self::LShr => a.map(|half| half >> b.bits),
            Self::AShr => a.map(|half| (signed(half, width) >> b.bits) as u64 & all),
            Self::And => Word {
                bits: a.bits & b.bits,
                undefined: either & (a.bits | a.undefined) & (b.bits | b.undefined),
            },
            Self::Or => Word {
                bits: a.bits | b.bits,
                undefined: either & (!a.bits | a.undefined) & (!b.bits | b.undefined),
            },
            Self::Xor => Word {
                bits: a.bits ^ b.bits,
                undefined: either,
            },
            Self::Extend => a.map(|half| signed(half, b.bits as u32) as u64 & all),
            Self::CountOnes => whole(Some(a.bits.count_ones().into())),
            // Only the bits up to the first 1 count.
            Self::LeadingZeros | Self::TrailingZeros => {
                let count = |bits: u64| match self {
                    Self::LeadingZeros => bits.leading_zeros() - (64 - width),
                    _ => bits.trailing_zeros().min(width),
                };
                match count(a.bits & !a.undefined) {
                    zeros if zeros == count(a.bits | a.undefined) => Word::new(zeros.into()),
                    _ => Word::uninitialised(width),
                }
            }
            Self::RotateLeft if b.undefined != 0 => Word::uninitialised(width),
            Self::RotateLeft => {
                let left = (b.bits % u64::from(width)) as u32;
                a.map(|half| (half << left | half.unbounded_shr(width - left)) & all)
            }
            Self::Freeze => Word::new(a.bits),
            Self::UAddOverflows => flag(a.bits.checked_add(b.bits).is_none_or(|sum| sum > all)),
            Self::UMulOverflows => flag(a.bits.checked_mul(b.bits).is_none_or(|sum| sum > all)),
            Self::SAddOverflows => unfit(i128::from(x()) + i128::from(y())),
            Self::SSubOverflows => unfit(i128::from(x()) - i128::from(y())),
            Self::SMulOverflows => unfit(i128::from(x()) * i128::from(y())),
        }
    }
}

/// A comparison. It is initialised if the initialised bits decide it.
#[inline(always)]
pub(crate) fn compare(predicate: Predicate, width: u8, a: Word, b: Word) -> Word {
    use Predicate as P;
    let sign = match predicate {
        P::Sgt | P::Sge | P::Slt | P::Sle => 1 << (width - 1),
        _ => 0,
    };
    let holds = |x: u64, y: u64| match predicate {
        P::Eq => x == y,
        P::Ne => x != y,
        P::Ugt | P::Sgt => x > y,
        P::Uge | P::Sge => x >= y,
        P::Ult | P::Slt => x < y,
        P::Ule | P::Sle => x <= y,
    };
    let (x, y, either) = (a.bits ^ sign, b.bits ^ sign, a.undefined | b.undefined);
    let open = either != 0
        && match predicate {
            P::Eq | P::Ne => (x ^ y) & !either == 0,
            _ => {
                holds(x & !a.undefined, y | b.undefined) != holds(x | a.undefined, y & !b.undefined)
            }
        };
    Word {
        bits: holds(x, y).into(),
        undefined: open.into(),
    }
}

/// `select`. Optimised code may choose by an uninitialised bit and then ignore the result, so that is no fault yet.
#[inline(always)]
pub(crate) fn select(condition: Word, then: Word, otherwise: Word) -> Word {
    let mut chosen = if condition.bits == 0 { otherwise } else { then };
    if condition.undefined != 0 {
        chosen.undefined = then.undefined | otherwise.undefined | (then.bits ^ otherwise.bits);
    }
    chosen
}

/// The predicate that holds exactly when `predicate` does not.
pub(crate) fn negated(predicate: Predicate) -> Predicate {
    use Predicate as P;
    match predicate {
        P::Eq => P::Ne,
        P::Ne => P::Eq,
        P::Ugt => P::Ule,
        P::Uge => P::Ult,
        P::Ult => P::Uge,
        P::Ule => P::Ugt,
        P::Sgt => P::Sle,
        P::Sge => P::Slt,
        P::Slt => P::Sge,
        P::Sle => P::Sgt,
    }
}

/// The predicate for the operands in the other order.
pub(crate) fn mirrored(predicate: Predicate) -> Predicate {
    use Predicate as P;
    match predicate {
        P::Eq | P::Ne => predicate,
        P::Ugt => P::Ult,
        P::Uge => P::Ule,
        P::Ult => P::Ugt,
        P::Ule => P::Uge,
        P::Sgt => P::Slt,
        P::Sge => P::Sle,
        P::Slt => P::Sgt,
        P::Sle => P::Sge,
    }
}

/// The lowest `width` bits of a word.
pub(crate) fn truncated(word: Word, width: u32) -> Word {
    word.map(|half| half & mask(width))
}
