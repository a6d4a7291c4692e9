//! Integers that vary: counters, and the variables of loops.
//!
//! A register holds the integer extended to 64 bits, and every wrap at its real width is a branch.
//! The one exception is a small step of an integer of 32 bits or more, which is taken not to reach
//! the limit. An [`Op::Bounded`] marks that, for [`counters`](crate::lower::counters) to justify.

use super::{Evaluator, Flow};
use crate::lower::counters::SMALL_STEP;
use crate::lower::graph::Op;
use crate::lower::value::{Extension, Val, signed, truncate};
use crate::{BinOp, Cmp, Instr, Num, Reg, Test};
use ir::Binary;

/// The least and the greatest integer of a type.
fn limits(is_signed: bool, bits: u64) -> (i128, i128) {
    match is_signed {
        true => (-(1 << (bits - 1)), (1 << (bits - 1)) - 1),
        false => (0, (1 << bits) - 1),
    }
}

/// An operand in a register's form.
pub(super) fn number(val: &Val, extension: Extension, bits: u64) -> Option<Num> {
    match *val {
        _ if bits > 64 => None,
        Val::Const(value) if extension == Extension::Signed => {
            Some(Num::Const(signed(value, bits) as i64))
        }
        Val::Const(value) => Some(Num::Const(value as i64)),
        Val::Number(reg, own) if own == extension || own == Extension::Bit || bits == 64 => {
            Some(Num::Reg(reg))
        }
        _ => None,
    }
}

fn extension(a: &Val, b: &Val) -> Option<Extension> {
    match (a, b) {
        (Val::Number(_, extension), _) | (_, Val::Number(_, extension)) => Some(*extension),
        _ => None,
    }
}

impl Evaluator<'_> {
    fn compute(&mut self, op: BinOp, a: Num, b: Num) -> Flow<Reg> {
        self.arrive()?;
        let dst = self.fresh();
        self.emit(Instr::Compute(dst, op, a, b))?;
        Ok(dst)
    }

    fn assume_bounded(&mut self, reg: Reg) -> Flow<()> {
        self.arrive()?;
        self.append(Op::Bounded(reg));
        Ok(())
    }

    /// Whether an integer of a loop can be taken for a signed one: it was widened from constants,
    /// which do not say what they are.
    fn as_signed(&mut self, val: &Val, bits: u64) -> Flow {
        Ok(match *val {
            Val::Number(reg, Extension::Unsigned) if bits == 32 => {
                self.assume_bounded(reg)?;
                Val::Number(reg, Extension::Signed)
            }
            Val::Number(reg, Extension::Unsigned) if bits == 64 => {
                Val::Number(reg, Extension::Signed)
            }
            _ => val.clone(),
        })
    }

    /// Adds a constant, and says whether that wraps.
    fn advance(
        &mut self,
        reg: Reg,
        by: i128,
        extension: Extension,
        bits: u64,
    ) -> Flow<(Val, bool)> {
        let (is_signed, from) = (extension == Extension::Signed, Num::Reg(reg));
        let (least, greatest) = limits(is_signed, bits);
        let test = if is_signed {
            Test::Signed
        } else {
            Test::Unsigned
        };
        let wraps = if bits >= 32 && by.abs() <= SMALL_STEP.into() && (is_signed || by >= 0) {
            self.assume_bounded(reg)?;
            false
        } else if by < 0 {
            self.test(test(Cmp::Lt, from, Num::Const((least - by) as i64)))?
        } else {
            self.test(test(Cmp::Gt, from, Num::Const((greatest - by) as i64)))?
        };
        if wraps && is_signed {
            return Ok((Val::Unknown, true));
        }
        let op = if by < 0 { BinOp::Sub } else { BinOp::Add };
        let mut sum = self.compute(op, from, Num::Const(by.abs() as i64))?;
        if wraps {
            sum = self.compute(BinOp::And, Num::Reg(sum), Num::Const(greatest as i64))?;
        }
        if by > 0 && !is_signed {
            // This is how rustc asks whether it has wrapped.
            let question = Test::Unsigned(Cmp::Lt, Num::Reg(sum), from);
            self.path.state.facts.push((question, wraps));
        }
        Ok((Val::Number(sum, extension), wraps))
    }

    /// A sum or difference of an integer and a constant, as that integer and the step.
    fn as_step(op: Binary, a: &Val, b: &Val, bits: u64) -> Option<(Reg, Extension, i128)> {
        let (&Val::Number(reg, extension), &Val::Const(by), ..=64) = (a, b, bits) else {
            return None;
        };
        let by = match extension {
            Extension::Signed => signed(by, bits),
            _ => by as i128,
        };
        match op {
            Binary::Add => Some((reg, extension, by)),
            Binary::Sub => Some((reg, extension, -by)),
            _ => None,
        }
    }

    pub(super) fn count(&mut self, op: Binary, a: &Val, b: &Val, bits: u64) -> Flow {
        if let Some((reg, extension, by)) = Self::as_step(op, a, b, bits) {
            return Ok(self.advance(reg, by, extension, bits)?.0);
        }
        let (op, may_wrap) = match op {
            Binary::Add => (BinOp::Add, true),
            Binary::Sub => (BinOp::Sub, true),
            Binary::And => (BinOp::And, false),
            Binary::Or => (BinOp::Or, false),
            Binary::Xor => (BinOp::Xor, false),
            _ => return Ok(Val::Unknown),
        };
        let may_wrap = may_wrap && bits < 64;
        if let Some(extension) = extension(a, b)
            && let Some((a, b)) = number(a, extension, bits).zip(number(b, extension, bits))
            && !(may_wrap && extension == Extension::Signed)
        {
            let mut result = self.compute(op, a, b)?;
            if may_wrap {
                let mask = Num::Const(limits(false, bits).1 as i64);
                result = self.compute(BinOp::And, Num::Reg(result), mask)?;
            }
            return Ok(Val::Number(result, extension));
        }
        Ok(Val::Unknown)
    }

    /// `llvm.*.with.overflow`, and `llvm.*.sat` if it `saturates`.
    pub(super) fn checked(
        &mut self,
        op: Binary,
        is_signed: bool,
        saturates: bool,
        [a, b]: [&Val; 2],
        bits: u64,
    ) -> Flow {
        let (mut a, mut b) = (self.settle(a.clone())?, self.settle(b.clone())?);
        if op == Binary::Add && matches!(a, Val::Const(_)) {
            (a, b) = (b, a);
        }
        if is_signed {
            a = self.as_signed(&a, bits)?;
        }
        let (least, greatest) = limits(is_signed, bits.min(64));
        let read = |value| {
            if is_signed {
                signed(value, bits)
            } else {
                value as i128
            }
        };
        let (result, beyond) = match (&a, &b) {
            (&Val::Const(a), &Val::Const(b)) if bits <= 64 => {
                let exact = match op {
                    Binary::Add => read(a) + read(b),
                    Binary::Sub => read(a) - read(b),
                    _ => read(a).saturating_mul(read(b)),
                };
                let limit = exact.clamp(least, greatest);
                let wrapped = self.binary(op, Val::Const(a), Val::Const(b), bits)?;
                (wrapped, (limit != exact).then_some(limit))
            }
            _ => match Self::as_step(op, &a, &b, bits) {
                Some((reg, extension, by)) if is_signed == (extension == Extension::Signed) => {
                    let (result, wraps) = self.advance(reg, by, extension, bits)?;
                    (
                        result,
                        wraps.then_some(if by < 0 { least } else { greatest }),
                    )
                }
                _ => return Ok(Val::Unknown),
            },
        };
        Ok(match (saturates, beyond) {
            (true, Some(limit)) => Val::Const(truncate(limit.cast_unsigned(), bits)),
            (true, None) => result,
            (false, _) => {
                let mut pieces = result.unpack(0, bits / 8);
                pieces.extend(Val::bool(beyond.is_some()).unpack(bits / 8, 1));
                Val::pack(pieces, bits / 4)
            }
        })
    }

    pub(super) fn compare_counts(
        &mut self,
        cmp: Cmp,
        sign: Option<bool>,
        a: &Val,
        b: &Val,
        bits: u64,
    ) -> Flow<Option<bool>> {
        let (a, b) = match sign {
            Some(true) => (self.as_signed(a, bits)?, self.as_signed(b, bits)?),
            _ => (a.clone(), b.clone()),
        };
        let wanted = match sign {
            Some(true) => Some(Extension::Signed),
            Some(false) => Some(Extension::Unsigned),
            None => extension(&a, &b),
        };
        let operands = wanted.and_then(|it| number(&a, it, bits).zip(number(&b, it, bits)));
        let Some((a, b)) = operands else {
            return Ok(None);
        };
        let test = if sign == Some(false) {
            Test::Unsigned
        } else {
            Test::Signed
        };
        self.test(test(cmp, a, b)).map(Some)
    }

    pub(super) fn cast_count(
        &mut self,
        reg: Reg,
        extension: Extension,
        is_signed: bool,
        from: u64,
        to: u64,
    ) -> Flow {
        let mask = |bits| Num::Const(limits(false, bits).1 as i64);
        Ok(match extension {
            _ if to > 64 || to == 1 => Val::Unknown,
            Extension::Unsigned if to > from && !is_signed => Val::Number(reg, extension),
            Extension::Signed if to > from && is_signed => Val::Number(reg, extension),
            _ if to > from && is_signed => Val::Unknown,
            _ => {
                let low = self.compute(BinOp::And, Num::Reg(reg), mask(to.min(from)))?;
                Val::Number(low, Extension::Unsigned)
            }
        })
    }
}
