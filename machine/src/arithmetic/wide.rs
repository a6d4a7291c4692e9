//! The rarer arithmetic: integers of 65 to 128 bits, floats, and what a read-modify-write computes.
//!
//! Only shifts and the bitwise updates follow single uninitialised bits. Elsewhere one such bit spoils the result.

use std::cmp::Ordering;

use ir::{Binary, Cast, FloatPredicate, Predicate, Update};

use super::Alu;
use crate::word::{Double, Word};

/// An operation on two [`Double`]s. A float has a width of 32 or 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wide {
    Binary(Binary, u8),
    Compare(Predicate, u8),
    CompareFloats(FloatPredicate, u8),
    /// A conversion from or to a float, and its two widths.
    Convert(Cast, u8, u8),
}

impl Wide {
    pub(crate) fn result_width(self) -> u8 {
        match self {
            Self::Binary(_, width) | Self::Convert(_, _, width) => width,
            Self::Compare(..) | Self::CompareFloats(..) => 1,
        }
    }

    pub(crate) fn apply(self, a: Double, b: Double) -> Double {
        let all = mask(self.result_width());
        let (x, y) = (a.bits(), b.bits());
        let moves_bits = matches!(
            self,
            Self::Binary(Binary::Shl | Binary::LShr | Binary::AShr, _)
        );
        let undefined = match (a.undefined(), b.undefined()) {
            (0, 0) => Some(0),
            (undefined, 0) if moves_bits => self.compute(undefined, y),
            _ => None,
        };
        match (self.compute(x, y), undefined) {
            (Some(bits), Some(undefined)) => Double::new(bits & all, undefined & all),
            _ => Double::new(0, all),
        }
    }

    fn compute(self, x: u128, y: u128) -> Option<u128> {
        match self {
            Self::Binary(op, width) => binary(op, width, x, y),
            Self::Compare(predicate, width) => Some(compare(predicate, width, x, y).into()),
            Self::CompareFloats(predicate, width) => {
                let order = float(x, width).partial_cmp(&float(y, width));
                Some(predicate.holds(order).into())
            }
            Self::Convert(cast, from, to) => Some(convert(cast, from, to, x)),
        }
    }
}

/// What a read-modify-write of `width` bits stores.
pub(crate) fn update(op: Update, width: u8, found: Double, operand: Double) -> Double {
    let by_words =
        |op: Alu, a: Double, b: Double| Double([0, 1].map(|i| op.apply(64, a.0[i], b.0[i])));
    let carrying = |narrow: Alu, wide| match width {
        ..=64 => narrow.apply(width, found.low(), operand.low()).into(),
        _ => Wide::Binary(wide, width).apply(found, operand),
    };
    let keeping = |predicate| match Wide::Compare(predicate, width).apply(found, operand).low() {
        Word { undefined: 1.., .. } => Double::new(0, mask(width)),
        Word { bits: 0, .. } => operand,
        _ => found,
    };
    match op {
        Update::Xchg => operand,
        Update::Add => carrying(Alu::Add, Binary::Add),
        Update::Sub => carrying(Alu::Sub, Binary::Sub),
        Update::And => by_words(Alu::And, found, operand),
        Update::Or => by_words(Alu::Or, found, operand),
        Update::Xor => by_words(Alu::Xor, found, operand),
        Update::Nand => {
            let both = by_words(Alu::And, found, operand);
            by_words(Alu::Xor, both, Double::new(mask(width), 0))
        }
        Update::Max => keeping(Predicate::Sge),
        Update::Min => keeping(Predicate::Sle),
        Update::UMax => keeping(Predicate::Uge),
        Update::UMin => keeping(Predicate::Ule),
    }
}

fn mask(width: u8) -> u128 {
    u128::MAX >> (128 - width)
}

fn signed(bits: u128, width: u8) -> i128 {
    (bits as i128) << (128 - width) >> (128 - width)
}

/// A double has over twice a single's precision, so rounding twice gives a single's own arithmetic.
fn float(bits: u128, width: u8) -> f64 {
    match width {
        32 => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits as u64),
    }
}

fn float_bits(number: f64, width: u8) -> u128 {
    match width {
        32 => (number as f32).to_bits().into(),
        _ => number.to_bits().into(),
    }
}

fn binary(op: Binary, width: u8, x: u128, y: u128) -> Option<u128> {
    let floats = |op: fn(f64, f64) -> f64| float_bits(op(float(x, width), float(y, width)), width);
    Some(match op {
        Binary::Add => x.wrapping_add(y),
        Binary::Sub => x.wrapping_sub(y),
        Binary::Mul => x.wrapping_mul(y),
        Binary::UDiv => x.checked_div(y)?,
        Binary::URem => x.checked_rem(y)?,
        Binary::SDiv => signed(x, width).checked_div(signed(y, width))? as u128,
        Binary::SRem => signed(x, width).checked_rem(signed(y, width))? as u128,
        Binary::Shl | Binary::LShr | Binary::AShr if y >= width.into() => return None,
        Binary::Shl => x << y,
        Binary::LShr => x >> y,
        Binary::AShr => (signed(x, width) >> y) as u128,
        Binary::And => x & y,
        Binary::Or => x | y,
        Binary::Xor => x ^ y,
        Binary::FAdd => floats(|x, y| x + y),
        Binary::FSub => floats(|x, y| x - y),
        Binary::FMul => floats(|x, y| x * y),
        Binary::FDiv => floats(|x, y| x / y),
        Binary::FRem => floats(|x, y| x % y),
    })
}

fn compare(predicate: Predicate, width: u8, x: u128, y: u128) -> bool {
    use Predicate as P;
    let order = match predicate {
        P::Sgt | P::Sge | P::Slt | P::Sle => signed(x, width).cmp(&signed(y, width)),
        _ => x.cmp(&y),
    };
    match predicate {
        P::Eq => order == Ordering::Equal,
        P::Ne => order != Ordering::Equal,
        P::Ugt | P::Sgt => order.is_gt(),
        P::Uge | P::Sge => order.is_ge(),
        P::Ult | P::Slt => order.is_lt(),
        P::Ule | P::Sle => order.is_le(),
    }
}

fn convert(cast: Cast, from: u8, to: u8, x: u128) -> u128 {
    match (cast, to) {
        (Cast::FpToUi, _) => float(x, from) as u128,
        (Cast::FpToSi, _) => float(x, from) as i128 as u128,
        (Cast::UiToFp, 32) => (x as f32).to_bits().into(),
        (Cast::UiToFp, _) => (x as f64).to_bits().into(),
        (Cast::SiToFp, 32) => (signed(x, from) as f32).to_bits().into(),
        (Cast::SiToFp, _) => (signed(x, from) as f64).to_bits().into(),
        _ => float_bits(float(x, from), to),
    }
}
