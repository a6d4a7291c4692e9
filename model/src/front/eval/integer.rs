//! The limits of integer types: overflow, division, and literals whose type was not inferred.

use super::arith::OVERFLOW;
use super::{Evaluator, Flow};
use crate::front::ast::Arith;
use crate::front::ty::IntTy;
use crate::front::value::{Int, Val};
use crate::{Cmp, Key, Num, Test};

/// The largest step that is taken for counting, which is assumed not to reach a wide type's limit.
const MAX_STEP: Key = 1 << 16;

fn is_negative(int: Int) -> bool {
    matches!(int, Int::Const(..0))
}

impl Evaluator<'_, '_> {
    pub(super) fn refuse_untyped<T>(&self) -> Flow<T> {
        Err(self
            .error("this depends on the type of an integer literal, which is not known here")
            .help("give the literal a suffix, as in `0usize`")
            .into())
    }

    /// An integer without a type meets its type. A negative one may have come from `!`.
    pub(super) fn typed(&self, int: Int, ty: IntTy) -> Flow<Int> {
        match int {
            Int::Const(value) if value <= *ty.range().end() => Ok(Int::Const(ty.wrap(value))),
            Int::Reg(_) if ty.bits >= 32 => Ok(int),
            _ => self.refuse_untyped(),
        }
    }

    /// The operands of a comparison, each with the other's type if it has none.
    pub(super) fn comparands(&self, a: Val, b: Val) -> Flow<(Val, Val)> {
        let like = |own: &Val, other: &Val| match (own, other) {
            (&Val::Int(int, None), &Val::Int(_, Some(ty))) => {
                Ok(Val::Int(self.typed(int, ty)?, Some(ty)))
            }
            (&Val::Int(Int::Const(value), None), Val::Int(..))
                if !(0..=i32::MAX.into()).contains(&value) =>
            {
                self.refuse_untyped()
            }
            (&Val::Int(int, None), Val::Element(_))
                if is_negative(int) && self.element_types.iter().any(|ty| !ty.signed) =>
            {
                self.refuse_untyped()
            }
            _ => Ok(own.clone()),
        };
        Ok((like(&a, &b)?, like(&b, &a)?))
    }

    /// Refuses arithmetic that differs between signed and unsigned types.
    pub(super) fn check_untyped(&mut self, op: Arith, a: Int, b: Int) -> Flow<()> {
        let differs = match op {
            Arith::And | Arith::Or | Arith::Xor | Arith::Shl => false,
            _ if is_negative(a) || is_negative(b) => true,
            Arith::Sub => self.test(Test::Signed(Cmp::Lt, a.num(), b.num()))?,
            _ => false,
        };
        if differs {
            self.refuse_untyped()
        } else {
            Ok(())
        }
    }

    /// Refuses a result without a type that would not fit the narrowest type that it may have.
    pub(super) fn check_width(&mut self, op: Arith, result: Int, right: Int) -> Flow<()> {
        let ty = self.items.narrowest.unwrap_or(IntTy::I32);
        let exceeds = match (op, result, right) {
            (Arith::Shl | Arith::Shr, _, Int::Const(shift)) if shift >= ty.bits.into() => true,
            (Arith::Add | Arith::Mul | Arith::Shl, Int::Const(result), _) => {
                result > *ty.range().end()
            }
            (Arith::Add, ..) if self.items.narrowest.is_some() => {
                let limit = Int::Const(*ty.range().end());
                self.test(Test::Signed(Cmp::Gt, result.num(), limit.num()))?
            }
            _ => false,
        };
        if exceeds {
            self.refuse_untyped()
        } else {
            Ok(())
        }
    }

    pub(super) fn check_division(&mut self, a: Int, b: Int, ty: Option<IntTy>) -> Flow<()> {
        if b == Int::Const(0) || matches!(b, Int::Reg(_)) && self.is_zero(b.num())? {
            return self.panic("a number is divided by zero");
        }
        if let Some(ty) = ty.filter(|ty| ty.signed && ty.bits <= 64)
            && let least = Int::Const(*ty.range().start())
            && (a == least || matches!(a, Int::Reg(_)))
            && self.test(Test::Signed(Cmp::Eq, b.num(), Num::Const(-1)))?
            && self.test(Test::Signed(Cmp::Eq, a.num(), least.num()))?
        {
            return self.panic(OVERFLOW);
        }
        Ok(())
    }

    /// A loop first runs on the constants that it starts with, so this sees where a count begins.
    pub(super) fn note_magnitude(&mut self, result: Key, ty: IntTy) {
        let (range, site) = (ty.range(), self.site);
        if !(range.start() / 2..=range.end() / 2).contains(&result)
            && !self.near_limit.contains(&site)
        {
            self.near_limit.push(site);
        }
    }

    /// In a wide type, a constant step overflows if it is large or the count began near a limit.
    pub(super) fn check_step(&mut self, op: Arith, a: Int, b: Int, ty: IntTy) -> Flow<()> {
        let (varying, step) = match (op, a, b) {
            (Arith::Add, varying, Int::Const(step)) | (Arith::Add, Int::Const(step), varying) => {
                (varying, step)
            }
            (Arith::Sub, varying, Int::Const(step)) if ty.signed => {
                (varying, step.saturating_neg())
            }
            _ => return Ok(()),
        };
        let is_counting =
            (-MAX_STEP..=MAX_STEP).contains(&step) && !self.near_limit.contains(&self.site);
        if is_counting || !(32..=64).contains(&ty.bits) {
            return Ok(());
        }
        let (cmp, limit) = if step < 0 {
            (Cmp::Lt, *ty.range().start())
        } else {
            (Cmp::Gt, *ty.range().end())
        };
        let test = if ty.signed {
            Test::Signed
        } else {
            Test::Unsigned
        };
        if self.test(test(cmp, varying.num(), Int::Const(limit - step).num()))? {
            return self.panic(OVERFLOW);
        }
        Ok(())
    }
}
