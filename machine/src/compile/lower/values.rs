//! How a value is spread over words, and the arithmetic, conversions and shuffles on them.
//!
//! A vector is computed lane by lane.

use std::ops::Range;

use ir::{Binary, Cast, Float, FloatPredicate, Predicate, Type};
use smallvec::{SmallVec, smallvec};

use super::{Lowered, Lowering, ZERO};
use crate::arithmetic::Alu;
use crate::arithmetic::wide::Wide;
use crate::compile::ssa::{Op, Operand, Operands};
use crate::word::{Word, mask};

/// The size in bytes of the largest value that registers hold.
const MAX_SIZE: u64 = 8192;

/// One word of a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    /// Its first bit, in the value as it lies in memory.
    pub(super) bit: u64,
    pub(super) width: u8,
}

pub(super) type Leaves = SmallVec<[Leaf; 2]>;

pub(super) fn leaves(ty: &Type) -> Lowered<Leaves> {
    fn collect(ty: &Type, start: u64, leaves: &mut Leaves) {
        match ty {
            Type::Vector(vector) => (0..vector.len).for_each(|lane| {
                collect(
                    &vector.element,
                    start + lane * vector.element.bits(),
                    leaves,
                )
            }),
            Type::Array(_) | Type::Struct(_) if ty.size() > 0 => (0..)
                .map_while(|index| ty.part(index))
                .for_each(|(offset, part)| collect(part, start + offset * 8, leaves)),
            _ => leaves.extend((0..ty.bits()).step_by(64).map(|bit| Leaf {
                bit: start + bit,
                width: (ty.bits() - bit).min(64) as u8,
            })),
        }
    }
    if ty.store_size() > MAX_SIZE {
        return Err(format!("a value of {} bytes in registers", ty.store_size()));
    }
    let mut leaves = Leaves::new();
    collect(ty, 0, &mut leaves);
    Ok(leaves)
}

/// The words of the part of an aggregate that `indices` names.
pub(super) fn part_range(mut ty: &Type, indices: &[u32]) -> Lowered<Range<usize>> {
    let mut start = 0;
    for &index in indices {
        let (_, part) = ty.part(index.into()).ok_or("a field that does not exist")?;
        for (_, earlier) in (0..index.into()).filter_map(|index| ty.part(index)) {
            start += leaves(earlier)?.len();
        }
        ty = part;
    }
    Ok(start..start + leaves(ty)?.len())
}

/// The width of a scalar that [`Wide`] can compute with.
fn wide_width(ty: &Type) -> Lowered<u8> {
    match ty {
        Type::Int(..=128) | Type::Ptr | Type::Float(Float::F32 | Float::F64) => Ok(ty.bits() as u8),
        Type::Float(_) => Err(format!("arithmetic on floats of {} bits", ty.bits())),
        _ => Err(format!("arithmetic on integers of {} bits", ty.bits())),
    }
}

/// Up to two words, as exactly two.
pub(super) fn double(words: &[Operand]) -> [Operand; 2] {
    [0, 1].map(|index| words.get(index).copied().unwrap_or(ZERO))
}

/// The number of words in each lane.
fn lane_words(ty: &Type) -> usize {
    ty.lane().bits().div_ceil(64).max(1) as usize
}

impl Lowering<'_> {
    pub(super) fn by_lanes(
        &mut self,
        ty: &Type,
        left: &ir::Value,
        right: &ir::Value,
        mut each: impl FnMut(&mut Self, &[Operand], &[Operand]) -> Lowered,
    ) -> Lowered {
        let (left, right) = (self.words(ty, left)?, self.words(ty, right)?);
        let mut words = Operands::new();
        for (a, b) in left
            .chunks(lane_words(ty))
            .zip(right.chunks(lane_words(ty)))
        {
            words.extend(each(self, a, b)?);
        }
        Ok(words)
    }

    fn wide(&mut self, op: Wide, a: &[Operand], b: &[Operand]) -> Operands {
        let width = op.result_width();
        let widths = [width.min(64), width.saturating_sub(64)];
        let mut words = self.emit(Op::Wide(op), [double(a), double(b)].as_flattened(), &widths);
        words.truncate(width.div_ceil(64).into());
        words
    }

    pub(super) fn binary(
        &mut self,
        op: Binary,
        ty: &Type,
        a: &[Operand],
        b: &[Operand],
    ) -> Lowered {
        match Alu::of(op) {
            Some(op) if a.len() == 1 || matches!(op, Alu::And | Alu::Or | Alu::Xor) => {
                let words = leaves(ty)?.into_iter().zip(a.iter().zip(b));
                Ok(words
                    .map(|(leaf, (&a, &b))| self.alu(op, leaf.width, a, b))
                    .collect())
            }
            Some(op) if a.len() > 2 => self.long_binary(op, ty, a, b),
            _ => Ok(self.wide(Wide::Binary(op, wide_width(ty)?), a, b)),
        }
    }

    /// The arithmetic on more than 128 bits that the widening multiplication of `u128` needs.
    fn long_binary(&mut self, op: Alu, ty: &Type, a: &[Operand], b: &[Operand]) -> Lowered {
        let own = leaves(ty)?;
        let shift = b[0]
            .known()
            .filter(|_| b[1..].iter().all(|&word| word == ZERO));
        let raised = |shift: u64| -> Leaves {
            let raise = |leaf: &Leaf| Leaf {
                bit: leaf.bit + shift.min(ty.bits()),
                ..*leaf
            };
            own.iter().map(raise).collect()
        };
        let mut sum = Operands::from_elem(ZERO, a.len());
        match (op, shift) {
            (Alu::Shl, Some(shift)) => return Ok(self.repack(a, &raised(shift), &own)),
            (Alu::LShr, Some(shift)) => return Ok(self.repack(a, &own, &raised(shift))),
            (Alu::Add, _) => [a, b]
                .into_iter()
                .for_each(|term| self.add_multiple(&mut sum, term, Operand::number(1))),
            (Alu::Mul, _) => {
                (0..b.len()).for_each(|row| self.add_multiple(&mut sum[row..], a, b[row]))
            }
            _ => return Err(format!("this arithmetic on integers of {} bits", ty.bits())),
        }
        Ok(sum
            .into_iter()
            .zip(own)
            .map(|(word, leaf)| self.cut(word, leaf.width))
            .collect())
    }

    /// Adds `words` times `factor` to `sum`, as at school.
    fn add_multiple(&mut self, sum: &mut [Operand], words: &[Operand], factor: Operand) {
        let mut carry = ZERO;
        for (digit, &word) in sum.iter_mut().zip(words) {
            let product = self.wide(Wide::Binary(Binary::Mul, 128), &[word], &[factor]);
            let add =
                |total: Operands, term| self.wide(Wide::Binary(Binary::Add, 128), &total, &[term]);
            let total = [*digit, carry].into_iter().fold(product, add);
            (*digit, carry) = (total[0], total[1]);
        }
    }

    pub(super) fn compare_integers(
        &mut self,
        predicate: Predicate,
        ty: &Type,
        a: &[Operand],
        b: &[Operand],
    ) -> Lowered {
        if let (&[a], &[b]) = (a, b) {
            return Ok(smallvec![self.compare(predicate, ty.bits() as u8, a, b)]);
        }
        if !matches!(predicate, Predicate::Eq | Predicate::Ne) {
            return Ok(self.wide(Wide::Compare(predicate, wide_width(ty)?), a, b));
        }
        let difference = a.iter().zip(b).fold(ZERO, |sum, (&a, &b)| {
            let difference = self.alu(Alu::Xor, 64, a, b);
            self.alu(Alu::Or, 64, sum, difference)
        });
        Ok(smallvec![self.compare(predicate, 64, difference, ZERO)])
    }

    pub(super) fn compare_floats(
        &mut self,
        predicate: FloatPredicate,
        ty: &Type,
        a: &[Operand],
        b: &[Operand],
    ) -> Lowered {
        Ok(self.wide(Wide::CompareFloats(predicate, wide_width(ty)?), a, b))
    }

    pub(super) fn negate(&mut self, ty: &Type, words: &[Operand]) -> Operands {
        let mut words = Operands::from(words);
        if let Some(top) = words.last_mut() {
            let width = ty.bits().min(64) as u8;
            *top = self.alu(Alu::Xor, width, *top, Operand::number(1 << (width - 1)));
        }
        words
    }

    pub(super) fn cast(&mut self, op: Cast, from: &ir::Operand, to: &Type) -> Lowered {
        if op == Cast::Bitcast {
            let words = self.operand(from)?;
            return Ok(self.repack(&words, &leaves(&from.ty)?, &leaves(to)?));
        }
        let (source, target) = (from.ty.lane(), to.lane());
        self.by_lanes(
            &from.ty,
            &from.value,
            &from.value,
            |this, words, _| match op {
                Cast::Trunc | Cast::ZExt | Cast::PtrToInt | Cast::IntToPtr => {
                    Ok(this.repack(words, &leaves(source)?, &leaves(target)?))
                }
                Cast::SExt => this.extend(words, source, target),
                _ => {
                    let convert = Wide::Convert(op, wide_width(source)?, wide_width(target)?);
                    Ok(this.wide(convert, words, &[]))
                }
            },
        )
    }

    pub(super) fn extend(&mut self, words: &[Operand], from: &Type, to: &Type) -> Lowered {
        let top = words.len() - 1;
        let top_width = Operand::number(from.bits() - 64 * top as u64);
        let extended = self.alu(Alu::Extend, 64, words[top], top_width);
        let sign = self.alu(Alu::AShr, 64, extended, Operand::number(63));
        let all = words[..top]
            .iter()
            .copied()
            .chain([extended])
            .chain(std::iter::repeat(sign));
        let cut = all
            .zip(leaves(to)?)
            .map(|(word, leaf)| self.cut(word, leaf.width));
        Ok(cut.collect())
    }

    pub(super) fn cut(&mut self, word: Operand, width: u8) -> Operand {
        match width {
            64 => word,
            _ => self.alu(Alu::And, 64, word, Operand::number(mask(width.into()))),
        }
    }

    /// The same bits, spread over other words. Bits that the source lacks are zero.
    pub(super) fn repack(&mut self, words: &[Operand], from: &[Leaf], to: &[Leaf]) -> Operands {
        let end = |leaf: &Leaf| leaf.bit + u64::from(leaf.width);
        let gather = |target: &Leaf| {
            let mut sum = None;
            for (&(mut word), source) in words.iter().zip(from) {
                if source.bit >= end(target) || target.bit >= end(source) {
                    continue;
                }
                if source.bit != target.bit {
                    let shift = if source.bit < target.bit {
                        Alu::LShr
                    } else {
                        Alu::Shl
                    };
                    word = self.alu(
                        shift,
                        64,
                        word,
                        Operand::number(source.bit.abs_diff(target.bit)),
                    );
                }
                if end(source) > end(target) {
                    word = self.cut(word, target.width);
                }
                sum = Some(sum.map_or(word, |sum| self.alu(Alu::Or, target.width, sum, word)));
            }
            sum.unwrap_or(ZERO)
        };
        to.iter().map(gather).collect()
    }

    /// `then` if `index` is `lane`, else `otherwise`.
    fn at_lane(
        &mut self,
        index: Operand,
        lane: usize,
        then: Operand,
        otherwise: Operand,
    ) -> Operand {
        match index.known() {
            Some(index) if index == lane as u64 => then,
            Some(_) => otherwise,
            None => {
                let here = self.compare(Predicate::Eq, 64, index, Operand::number(lane as u64));
                self.pure(Op::Select, &[here, then, otherwise], 64)
            }
        }
    }

    pub(super) fn extract_lane(&mut self, vector: &ir::Operand, index: &ir::Operand) -> Lowered {
        let (index, each) = (self.word(&index.ty, &index.value)?, lane_words(&vector.ty));
        let mut result = undefined(vector.ty.lane())?;
        for (position, word) in self.operand(vector)?.into_iter().enumerate() {
            result[position % each] =
                self.at_lane(index, position / each, word, result[position % each]);
        }
        Ok(result)
    }

    pub(super) fn insert_lane(
        &mut self,
        vector: &ir::Operand,
        value: &ir::Operand,
        index: &ir::Operand,
    ) -> Lowered {
        let (index, each) = (self.word(&index.ty, &index.value)?, lane_words(&vector.ty));
        let value = self.words(vector.ty.lane(), &value.value)?;
        let words = self.operand(vector)?.into_iter().enumerate();
        Ok(words
            .map(|(position, old)| {
                self.at_lane(index, position / each, value[position % each], old)
            })
            .collect())
    }

    pub(super) fn shuffle(
        &mut self,
        left: &ir::Operand,
        right: &ir::Value,
        mask: &[Option<u32>],
    ) -> Lowered {
        let mut both = self.operand(left)?;
        both.extend(self.words(&left.ty, right)?);
        let missing = undefined(left.ty.lane())?;
        let lane = |index: &Option<u32>| {
            let lane =
                index.and_then(|index| both.chunks(lane_words(&left.ty)).nth(index as usize));
            lane.unwrap_or(&missing)
        };
        Ok(mask.iter().flat_map(lane).copied().collect())
    }
}

fn undefined(ty: &Type) -> Lowered {
    let word = |leaf: Leaf| Operand::Constant(Word::uninitialised(leaf.width.into()));
    Ok(leaves(ty)?.into_iter().map(word).collect())
}
