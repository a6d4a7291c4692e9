//! Arithmetic on integers, on `bool`s, and on the tag bit of an address.

use super::{Evaluator, Flow};
use crate::front::ast::Arith;
use crate::front::error::Error;
use crate::front::graph::Op;
use crate::front::layout::Part;
use crate::front::ty::IntTy;
use crate::front::value::{Int, Place, Val};
use crate::{Access, Action, BinOp, Cmp, Field, Instr, Key, Num, Order, Test, Value};

pub(super) const OVERFLOW: &str = "arithmetic overflows";

impl Arith {
    /// The instruction's operator, if there is one.
    fn native(self) -> Option<BinOp> {
        match self {
            Arith::Add => Some(BinOp::Add),
            Arith::Sub => Some(BinOp::Sub),
            Arith::And => Some(BinOp::And),
            Arith::Or => Some(BinOp::Or),
            Arith::Xor => Some(BinOp::Xor),
            _ => None,
        }
    }

    /// The result on constants, unless computing it panics.
    fn fold(self, a: Key, b: Key, ty: Option<IntTy>) -> Option<Key> {
        let shift = || {
            u32::try_from(b)
                .ok()
                .filter(|&shift| shift < ty.map_or(64, |ty| ty.bits.into()))
        };
        let result = match self {
            Arith::Add => a.checked_add(b)?,
            Arith::Sub => a.checked_sub(b)?,
            Arith::Mul => a.checked_mul(b)?,
            Arith::Div => a.checked_div(b)?,
            Arith::Rem => Arith::Div.fold(a, b, ty).map(|_| a % b)?,
            Arith::Shr => a >> shift()?,
            Arith::Shl => return Some(wrap(a << shift()?, ty)),
            Arith::And => return Some(wrap(a & b, ty)),
            Arith::Or => return Some(wrap(a | b, ty)),
            Arith::Xor => return Some(wrap(a ^ b, ty)),
        };
        ty.is_none_or(|ty| ty.range().contains(&result))
            .then_some(result)
    }
}

fn wrap(value: Key, ty: Option<IntTy>) -> Key {
    ty.map_or(value, |ty| ty.wrap(value))
}

impl Evaluator<'_, '_> {
    pub(super) fn refuse_element<T>(&self, what: &str) -> Flow<T> {
        Err(self
            .error(format!("{what} is not read on a key or value"))
            .help("keys and values may only be moved, copied and compared")
            .into())
    }

    /// A number that no instruction computes. It may only steer code that has no effect.
    pub(super) fn unknown(&mut self, what: &str) -> Int {
        let error = self.error(format!("the outcome depends on {what}, which is not read")).help("only `+`, `-`, `&`, `|` and `^` are read on integers that vary, except in a back-off");
        self.unread(error)
    }

    /// The same, with the error for when it steers anything else.
    pub(super) fn unread(&mut self, error: Error) -> Int {
        let reg = self.fresh();
        self.append(Op::Unknown(reg, error.into()));
        Int::Reg(reg)
    }

    pub(super) fn compute(&mut self, op: BinOp, a: Num, b: Num) -> Flow<Num> {
        if let (Num::Const(a), Num::Const(b)) = (a, b) {
            return Ok(Num::Const(op.apply(a, b)));
        }
        let dst = self.fresh();
        self.emit(Instr::Compute(dst, op, a, b))
            .map(|()| Num::Reg(dst))
    }

    /// The operand of an operator, which may be behind references.
    fn scalar(&mut self, value: Val) -> Flow {
        let place = self.peel(Place::constant(value))?;
        self.peek(&place)
    }

    pub(super) fn not(&mut self, operand: Val) -> Flow {
        match self.scalar(operand)? {
            flag @ Val::Bool(_) => self.truth(flag).map(|holds| Val::bool(!holds)),
            Val::Int(int, ty) => self.arith(Arith::Xor, Val::Int(int, ty), Val::int(wrap(-1, ty))),
            other => self.arith(Arith::Xor, other, Val::int(-1)),
        }
    }

    pub(super) fn arith(&mut self, op: Arith, a: Val, b: Val) -> Flow {
        match (self.scalar(a)?, self.scalar(b)?, op.native()) {
            (Val::Int(a, first), Val::Int(b, second), _) => {
                let ty = if let Arith::Shl | Arith::Shr = op {
                    first
                } else {
                    first.or(second)
                };
                let (a, b) = match (op, first, second) {
                    (Arith::Shl | Arith::Shr, ..) => (a, b),
                    (_, None, Some(ty)) => (self.typed(a, ty)?, b),
                    (_, Some(ty), None) => (a, self.typed(b, ty)?),
                    _ => (a, b),
                };
                self.integers(op, a, b, ty).map(|int| Val::Int(int, ty))
            }
            (Val::Bool(a), Val::Bool(b), Some(op @ (BinOp::And | BinOp::Or | BinOp::Xor))) => {
                self.compute(op, a, b).map(Val::Bool)
            }
            (Val::Address(word), Val::Int(int, _), _) => self.address(op, word, int),
            (Val::Int(int, _), Val::Address(word), Some(BinOp::And | BinOp::Or | BinOp::Xor)) => {
                self.address(op, word, int)
            }
            (Val::Element(_), ..) | (_, Val::Element(_), _) => self.refuse_element("arithmetic"),
            (Val::Opaque, b, _) | (_, b @ Val::Opaque, _) => self.opaque(op, &b),
            _ => self.refuse("this operator is not read on these operands"),
        }
    }

    /// Arithmetic on a value that is not known. Only the constructor's may panic.
    fn opaque(&mut self, op: Arith, right: &Val) -> Flow {
        match (op, right) {
            (Arith::And | Arith::Or | Arith::Xor, _)
            | (Arith::Div | Arith::Rem, Val::Int(Int::Const(1..), _)) => Ok(Val::Opaque),
            _ if self.constructing => Ok(Val::Opaque),
            (Arith::Mul | Arith::Shl | Arith::Shr, _) => {
                self.hazards.unchecked.get_or_insert(self.site);
                Ok(Val::Opaque)
            }
            _ => Err(self
                .error("this may overflow or divide by zero, as an operand is not known")
                .help("if it is an argument of the constructor, add a constructor that passes constants")
                .into()),
        }
    }

    fn integers(&mut self, op: Arith, a: Int, b: Int, ty: Option<IntTy>) -> Flow<Int> {
        if ty.is_none() {
            self.check_untyped(op, a, b)?;
        }
        if let Arith::Div | Arith::Rem = op {
            self.check_division(a, b, ty)?;
        }
        if let (Int::Const(a), Int::Const(b)) = (a, b) {
            let Some(result) = op.fold(a, b, ty) else {
                return self.panic(OVERFLOW);
            };
            match ty {
                Some(ty) => self.note_magnitude(result, ty),
                None => self.check_width(op, Int::Const(result), Int::Const(b))?,
            }
            return Ok(Int::Const(result));
        }
        if let Some(ty) = ty {
            self.check_step(op, a, b, ty)?;
        }
        let Some(native) = op.native() else {
            if let Arith::Mul | Arith::Shl | Arith::Shr = op {
                self.hazards.unchecked.get_or_insert(self.site);
            }
            return Ok(self.unknown("this arithmetic"));
        };
        if op == Arith::Sub
            && ty.is_some_and(|ty| !ty.signed)
            && self.test(Test::Unsigned(Cmp::Lt, a.num(), b.num()))?
        {
            return self.panic(OVERFLOW);
        }
        let result = self.compute(native, a.num(), b.num())?;
        if ty.is_none() {
            self.check_width(op, result.into(), b)?;
        }
        if let (Some(ty), Arith::Add | Arith::Sub) = (ty.filter(|ty| ty.bits < 32), op) {
            let bound = |key: &Key| Num::Const(*key as i64);
            if self.test(Test::Signed(Cmp::Gt, result, bound(ty.range().end())))?
                || ty.signed
                    && self.test(Test::Signed(Cmp::Lt, result, bound(ty.range().start())))?
            {
                return self.panic(OVERFLOW);
            }
        }
        Ok(result.into())
    }

    /// `wrapping_add` or `wrapping_sub`.
    pub(super) fn wrapping(&mut self, op: BinOp, a: Val, b: Val) -> Flow {
        match (self.scalar(a)?, self.scalar(b)?) {
            (Val::Int(a, first), Val::Int(b, second)) => {
                let (ty, result) = (first.or(second), self.compute(op, a.num(), b.num())?);
                let result = match (Int::from(result), ty) {
                    (_, None) => self.refuse_untyped()?,
                    (_, Some(ty)) if ty.bits > 64 => self.unknown("wrapping at 128 bits"),
                    (Int::Const(result), _) => Int::Const(wrap(result, ty)),
                    (_, Some(ty)) if ty.bits < 64 && ty.signed => self.unknown("signed wrapping"),
                    (_, Some(ty)) if ty.bits < 64 => self
                        .compute(BinOp::And, result, Num::Const(*ty.range().end() as i64))?
                        .into(),
                    (result, _) => result,
                };
                Ok(Val::Int(result, ty))
            }
            (Val::Opaque, Val::Opaque | Val::Int(..)) | (Val::Int(..), Val::Opaque) => {
                Ok(Val::Opaque)
            }
            (a, b) => self.arith(
                if op == BinOp::Add {
                    Arith::Add
                } else {
                    Arith::Sub
                },
                a,
                b,
            ),
        }
    }

    /// A node is aligned to 8 bytes, and of the three low bits only the lowest is ever set.
    fn address(&mut self, op: Arith, word: Value, operand: Int) -> Flow {
        let tag = |num: Num| Val::Int(num.into(), Some(IntTy::USIZE));
        let num = match (op, operand.num()) {
            (Arith::And, Num::Const(mask @ 0..8)) => {
                return Ok(tag(if mask & 1 == 1 {
                    word.num
                } else {
                    Num::Const(0)
                }));
            }
            (Arith::Rem, Num::Const(2 | 4 | 8)) => return Ok(tag(word.num)),
            (Arith::And, Num::Const(mask @ -8..0)) => {
                if mask & 1 == 1 {
                    word.num
                } else {
                    Num::Const(0)
                }
            }
            (Arith::Or, Num::Const(1)) => Num::Const(1),
            (Arith::Or | Arith::Xor | Arith::Add | Arith::Sub, _) if let Some(op) = op.native() => {
                let operand = self.bit(operand, "a tag")?;
                let result = if word.num == Num::Const(0) && op != BinOp::Sub {
                    operand
                } else {
                    self.compute(op, word.num, operand)?
                };
                self.bit(result.into(), "a tag")?
            }
            _ => return self.refuse("only the lowest bit of an address may be tested or changed"),
        };
        Ok(Val::Address(Value { num, ..word }))
    }

    /// `place op= operand`.
    pub(super) fn update(&mut self, op: Arith, place: &Place, operand: Val) -> Flow<()> {
        if let (&Place::Heap(node, part), Some(op)) = (place, op.native())
            && let &Part::Cell(field @ Field::Counter(_)) = self.layout.part(part)
        {
            let operand = self.update_operand(op, operand, field, &self.layout.ty(part).clone())?;
            return self.access(Access {
                node,
                field,
                action: Action::Update(op, operand),
                order: Order::Plain,
                old_ptr: None,
                old_num: None,
            });
        }
        let old = self.copy(place)?;
        let new = self.arith(op, old, operand)?;
        self.write(place, new)
    }
}
