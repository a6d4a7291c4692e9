//! Arithmetic, comparisons and casts: on constants, on addresses and their tags, and on keys.

use super::{Evaluator, Flow, panic};
use crate::lower::graph::Op;
use crate::lower::value::{Address, Base, Extension, Object, Val, signed, slice, truncate};
use crate::{Cmp, Element, Instr, Num, Ptr, Test};
use ir::{Binary, BlockId, Cast, Predicate, Type};

/// Below this, an integer is no address.
pub(super) const LOWEST_ADDRESS: u128 = 4096;

/// A predicate's comparison, and whether it is signed, if that matters.
fn comparison(predicate: Predicate) -> (Cmp, Option<bool>) {
    match predicate {
        Predicate::Eq => (Cmp::Eq, None),
        Predicate::Ne => (Cmp::Ne, None),
        Predicate::Ugt => (Cmp::Gt, Some(false)),
        Predicate::Uge => (Cmp::Ge, Some(false)),
        Predicate::Ult => (Cmp::Lt, Some(false)),
        Predicate::Ule => (Cmp::Le, Some(false)),
        Predicate::Sgt => (Cmp::Gt, Some(true)),
        Predicate::Sge => (Cmp::Ge, Some(true)),
        Predicate::Slt => (Cmp::Lt, Some(true)),
        Predicate::Sle => (Cmp::Le, Some(true)),
    }
}

/// The result on constants, unless it is undefined or a float.
fn fold(op: Binary, a: u128, b: u128, bits: u64) -> Option<u128> {
    let shift = (b < bits.into()).then_some(b as u32);
    let (left, right) = (signed(a, bits), signed(b, bits));
    let result = match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::UDiv => a.checked_div(b)?,
        Binary::URem => a.checked_rem(b)?,
        Binary::SDiv => left.checked_div(right)?.cast_unsigned(),
        Binary::SRem => left.checked_rem(right)?.cast_unsigned(),
        Binary::Shl => a << shift?,
        Binary::LShr => a >> shift?,
        Binary::AShr => (left >> shift?).cast_unsigned(),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::FAdd | Binary::FSub | Binary::FMul | Binary::FDiv | Binary::FRem => return None,
    };
    Some(truncate(result, bits))
}

impl Evaluator<'_> {
    pub(super) fn calculate(&mut self, op: &ir::Op) -> Flow {
        match op {
            ir::Op::Offset {
                base,
                offset,
                indices,
            } => {
                let mut total = Val::Const(truncate(*offset as u128, 64));
                for (index, scale) in indices {
                    let index = self.cast(Cast::SExt, self.operand(index), index.ty.bits(), 64)?;
                    let step = self.binary(Binary::Mul, index, Val::Const((*scale).into()), 64)?;
                    total = self.binary(Binary::Add, total, step, 64)?;
                }
                self.binary(Binary::Add, self.value(base, &Type::Ptr), total, 64)
            }
            ir::Op::Binary {
                op,
                ty: ty @ Type::Int(..=128),
                left,
                right,
            } => self.binary(*op, self.value(left, ty), self.value(right, ty), ty.bits()),
            ir::Op::Compare {
                predicate,
                ty: ty @ (Type::Int(..=128) | Type::Ptr),
                left,
                right,
            } => {
                let (cmp, sign) = comparison(*predicate);
                let (left, right) = (self.value(left, ty), self.value(right, ty));
                let outcome = self.compare(cmp, sign, left, right, ty.bits())?;
                Ok(outcome.map_or(Val::Unknown, Val::bool))
            }
            ir::Op::Cast { op, value, to } if to.is_scalar() && value.ty.is_scalar() => {
                self.cast(*op, self.operand(value), value.ty.bits(), to.bits())
            }
            ir::Op::Select {
                condition,
                ty,
                then,
                otherwise,
            } if condition.ty.is_scalar() => {
                let (then, otherwise) = (self.value(then, ty), self.value(otherwise, ty));
                Ok(match (self.operand(condition), &then, &otherwise) {
                    (Val::Unknown, Val::Const(_) | Val::Unknown, Val::Const(_) | Val::Unknown) => {
                        Val::Unknown
                    }
                    (condition, ..) if self.truth(condition.clone())? => then,
                    _ => otherwise,
                })
            }
            _ => Ok(Val::Unknown),
        }
    }

    /// Goes both ways on a value that is not known. That is refused unless it makes no difference.
    fn guess(&mut self) -> Flow<bool> {
        self.arrive()?;
        let guess = Test::Choice;
        if let Some(position) = self.path.state.facts.iter().position(|it| it.0 == guess) {
            self.path.state.facts.remove(position);
            return Ok(false);
        }
        let (reg, otherwise) = (self.fresh(), self.stub());
        self.append(Op::Unknown(reg));
        let test = Test::Signed(Cmp::Eq, Num::Reg(reg), Num::Const(0));
        self.append(Op::Instr(Instr::Branch(test, otherwise)));
        let mut other = self.path.clone();
        other.tail = otherwise;
        other.state.facts.push((guess, false));
        self.work.push(other);
        Ok(true)
    }

    pub(super) fn truth(&mut self, condition: Val) -> Flow<bool> {
        match condition {
            Val::Const(value) => Ok(value & 1 == 1),
            Val::Number(reg, _) => Ok(!self.is_zero(Num::Reg(reg))?),
            Val::Undefined => panic("an uninitialised value steers the code"),
            _ => self.guess(),
        }
    }

    pub(super) fn switch(
        &mut self,
        value: Val,
        bits: u64,
        cases: &[(u128, BlockId)],
    ) -> Flow<Option<BlockId>> {
        for &(case, to) in cases {
            match self.compare(Cmp::Eq, None, value.clone(), Val::Const(case), bits)? {
                Some(true) => return Ok(Some(to)),
                Some(false) => {}
                None if value == Val::Undefined => {
                    return panic("an uninitialised value steers the code");
                }
                None if cases.len() == 1 => return Ok(self.guess()?.then_some(to)),
                None => return super::refuse(crate::lower::graph::UNKNOWN),
            }
        }
        Ok(None)
    }

    /// A bit as a constant, and an address with a constant tag.
    pub(super) fn settle(&mut self, val: Val) -> Flow {
        Ok(match val {
            Val::Number(reg, Extension::Bit) => Val::bool(!self.is_zero(Num::Reg(reg))?),
            Val::Address(address) => Val::Address(Address {
                tag: Num::Const((!self.is_zero(address.tag)?).into()),
                ..address
            }),
            val => val,
        })
    }

    fn alignment(&self, base: Base) -> u64 {
        let state = &self.path.state;
        let known = match base {
            Base::Node(_) => self.layout.node.map(|node| node.align),
            Base::Home(home) => Some(self.layout.homes[usize::from(home)].allocation.align),
            Base::Private(Object::Heap(index)) => state.heap.get(&index).map(|it| it.align),
            Base::Private(slot) => self.slot(slot).map(|slot| slot.1),
            Base::Global(symbol) => self.source.program.global(symbol).ok().map(|it| it.align),
        };
        known.unwrap_or(1)
    }

    pub(super) fn binary(&mut self, op: Binary, a: Val, b: Val, bits: u64) -> Flow {
        use Binary::{Add, And, Mul, Or, Sub, Xor};
        let commutes = matches!(op, Add | Mul | And | Or | Xor);
        Ok(match (op, a, b) {
            (_, Val::Const(a), Val::Const(b)) => {
                fold(op, a, b, bits).map_or(Val::Unknown, Val::Const)
            }
            (_, a @ Val::Const(_), b) if commutes => self.binary(op, b, a, bits)?,
            (_, a @ Val::Number(..), b @ Val::Address(_)) if commutes => {
                self.binary(op, b, a, bits)?
            }
            (Add | Sub | Or | Xor, a, Val::Const(0)) | (Mul, a, Val::Const(1)) => a,
            (And, _, Val::Const(0)) => Val::Const(0),
            (And, bit @ Val::Number(_, Extension::Bit), Val::Const(mask)) => match mask & 1 {
                1 => bit,
                _ => Val::Const(0),
            },
            (_, Val::Undefined, _) | (_, _, Val::Undefined) => Val::Undefined,
            (_, Val::Address(address), b) if bits == 64 => self.move_address(op, address, b)?,
            (_, bit @ Val::Number(_, Extension::Bit), b) => {
                let bit = self.settle(bit)?;
                self.binary(op, bit, b, bits)?
            }
            (_, a, bit @ Val::Number(_, Extension::Bit)) => {
                let bit = self.settle(bit)?;
                self.binary(op, a, bit, bits)?
            }
            (_, a, b) => self.count(op, &a, &b, bits)?,
        })
    }

    /// Only the bits below an allocation's alignment are known, so nothing can depend on where the
    /// allocator put it.
    fn move_address(&mut self, op: Binary, address: Address, operand: Val) -> Flow {
        let align = u128::from(self.alignment(address.base));
        let at = |offset: u128| Val::pointer(address.base, offset as i64);
        let is_low = |mask: u128| mask < align;
        let offset = truncate(address.offset as u128, 64);
        Ok(match (op, &operand) {
            (Binary::Add | Binary::Sub, &Val::Const(by)) if by & 1 == 0 => Val::Address(Address {
                offset: fold(op, offset, by, 64).unwrap_or(0) as i64,
                ..address
            }),
            (Binary::And, &Val::Const(mask)) if is_low(mask) && offset & mask == 0 => {
                match mask & 1 {
                    1 => Val::bit(address.tag),
                    _ => Val::Const(0),
                }
            }
            (Binary::And, &Val::Const(mask)) if is_low(truncate(!mask, 64)) => match mask & 1 {
                1 => Val::Address(Address {
                    offset: (offset & mask) as i64,
                    ..address
                }),
                _ => at(offset & mask),
            },
            (Binary::Or, &Val::Const(bits)) if is_low(bits) && bits & 1 == 1 => at(offset | bits),
            (Binary::Or | Binary::Add | Binary::Xor, &Val::Number(reg, Extension::Bit))
                if is_low(1) && address.tag == Num::Const(0) =>
            {
                let tag = Num::Reg(reg);
                Val::Address(Address { tag, ..address })
            }
            _ => {
                let Val::Address(settled) = self.settle(Val::Address(address))? else {
                    return Ok(Val::Unknown);
                };
                let own = truncate(settled.fixed_offset().unwrap_or(0) as u128, 64);
                let low = |operand| fold(op, own, operand, 64).unwrap_or(0);
                match (op, self.settle(operand)?) {
                    (Binary::Add | Binary::Sub, Val::Const(by)) => at(low(by)),
                    (Binary::Or | Binary::Xor, Val::Const(bits)) if is_low(bits) => at(low(bits)),
                    (Binary::And, Val::Const(mask)) if is_low(mask) => Val::Const(low(mask)),
                    (Binary::URem, Val::Const(by)) if by.is_power_of_two() && by <= align => {
                        Val::Const(low(by))
                    }
                    (Binary::Sub, Val::Address(other)) if other.base == address.base => {
                        Val::Const(low(other.fixed_offset().unwrap_or(0) as u128))
                    }
                    _ => Val::Unknown,
                }
            }
        })
    }

    /// The outcome of a comparison, unless the values are not known.
    pub(super) fn compare(
        &mut self,
        cmp: Cmp,
        sign: Option<bool>,
        a: Val,
        b: Val,
        bits: u64,
    ) -> Flow<Option<bool>> {
        let outcome = |same: Option<bool>| same.map(|same| same == (cmp == Cmp::Eq));
        Ok(match (a, b) {
            (Val::Const(a), Val::Const(b)) => Some(cmp.accepts(match sign {
                Some(true) => signed(a, bits).cmp(&signed(b, bits)),
                _ => a.cmp(&b),
            })),
            (Val::Address(a), Val::Address(b))
                if a.base == b.base && !matches!(a.base, Base::Node(_)) && a.tag == b.tag =>
            {
                Some(cmp.accepts(a.offset.cmp(&b.offset)))
            }
            (Val::Address(address), other) | (other, Val::Address(address)) if sign.is_none() => {
                outcome(self.same_address(address, other)?)
            }
            (Val::Part(part), Val::Const(value)) | (Val::Const(value), Val::Part(part))
                if sign.is_none() =>
            {
                let niche = self.type_of(part).and_then(|it| it.niche);
                outcome((niche == Some((part.offset, bits / 8, value))).then_some(false))
            }
            (a @ Val::Key(_), b) | (a, b @ Val::Key(_)) => {
                match self.key(&a, sign, bits).zip(self.key(&b, sign, bits)) {
                    Some((a, b)) => Some(self.test(Test::Key(cmp, a, b))?),
                    None => None,
                }
            }
            (bit @ Val::Number(_, Extension::Bit), b) => {
                let bit = self.settle(bit)?;
                self.compare(cmp, sign, bit, b, bits)?
            }
            (a, bit @ Val::Number(_, Extension::Bit)) => {
                let bit = self.settle(bit)?;
                self.compare(cmp, sign, a, bit, bits)?
            }
            (a, b) => self.compare_counts(cmp, sign, &a, &b, bits)?,
        })
    }

    /// An operand of a comparison as a key, if the comparison orders keys as their type does.
    pub(super) fn key(&self, val: &Val, sign: Option<bool>, bits: u64) -> Option<Element> {
        let (is_signed, own_bits) = self.findings.element.as_ref()?.integer?;
        let sign = sign.unwrap_or(is_signed);
        if bits > 64 || (sign != is_signed && (is_signed || bits == own_bits)) {
            return None;
        }
        match *val {
            Val::Key(element) => Some(element),
            Val::Const(value) if sign => Some(Element::Const(signed(value, bits))),
            Val::Const(value) => Some(Element::Const(value as i128)),
            _ => None,
        }
    }

    fn same_address(&mut self, address: Address, other: Val) -> Flow<Option<bool>> {
        let (mine, other) = match other {
            Val::Address(other) => (self.node_of(address)?, other),
            Val::Const(value) if value < LOWEST_ADDRESS => {
                let Base::Node(node) = address.base else {
                    return Ok(Some(false));
                };
                let is_same = address.offset == value as i64 & !1
                    && self.test(Test::Same(node, Ptr::Null))?
                    && self.is_zero(address.tag)? == (value & 1 == 0);
                return Ok(Some(is_same));
            }
            bit @ Val::Number(_, Extension::Bit) => {
                let bit = self.settle(bit)?;
                return self.same_address(address, bit);
            }
            _ => return Ok(None),
        };
        let is_same = match (mine, self.node_of(other)?) {
            (Some((a, offset)), Some((b, theirs))) if offset == theirs => {
                if !self.compares_owners() {
                    let site = self.site();
                    self.findings.compares_addresses.get_or_insert(site);
                }
                self.test(Test::Same(a, b))?
            }
            _ if address.base == other.base => address.offset == other.offset,
            _ => return Ok(None),
        };
        Ok(Some(
            is_same
                && (address.tag == other.tag
                    || self.is_zero(address.tag)? == self.is_zero(other.tag)?),
        ))
    }

    /// Whether a library compares two pointers that each keep their allocation alive.
    fn compares_owners(&self) -> bool {
        let frames = self.path.state.frames.iter();
        let mut paths = frames.map(|it| self.source.program.path(it.point.function));
        let is_owned = |path: &str| {
            path.starts_with("<alloc::sync::") && path.ends_with("::ptr_eq")
                || path.starts_with("<arc_swap::")
        };
        paths.clone().any(is_owned) && !paths.any(|path| path.contains("::compare_and_swap::<*"))
    }

    pub(super) fn cast(&mut self, op: Cast, val: Val, from: u64, to: u64) -> Flow {
        let extends = match op {
            Cast::SExt => Some(true),
            Cast::Trunc | Cast::ZExt | Cast::PtrToInt | Cast::IntToPtr | Cast::Bitcast => {
                Some(false)
            }
            _ => None,
        };
        let Some(is_signed) = extends.filter(|_| to <= 128) else {
            return Ok(Val::Unknown);
        };
        let integer = self.findings.element.as_ref().and_then(|it| it.integer);
        Ok(match val {
            _ if from == to => val,
            Val::Const(value) if is_signed => {
                Val::Const(truncate(signed(value, from).cast_unsigned(), to))
            }
            Val::Const(value) => Val::Const(truncate(value, to)),
            Val::Undefined => val,
            Val::Number(_, Extension::Bit) if is_signed && from == 1 => {
                let bit = self.settle(val)?;
                self.cast(op, bit, from, to)?
            }
            Val::Number(_, Extension::Bit) => val,
            Val::Number(reg, extension) => self.cast_count(reg, extension, is_signed, from, to)?,
            Val::Key(_)
                if integer.is_some_and(|(signed, bits)| match to < from {
                    true => bits <= to,
                    false => to <= 64 && (signed == is_signed || (!signed && bits < from)),
                }) =>
            {
                val
            }
            Val::Address(address) if to == 1 && self.alignment(address.base) > 1 => {
                Val::bit(address.tag)
            }
            // A `bool` has one bit in a register and eight in memory.
            Val::Part(_) if !is_signed && from.max(to) == 8 && from.min(to) == 1 => val,
            Val::Part(_) | Val::Bundle(_) if to < from && to.is_multiple_of(8) => {
                Val::pack(slice(&val.unpack(0, from / 8), 0, to / 8), to / 8)
            }
            _ => Val::Unknown,
        })
    }

    /// The intrinsics that only compute. `name` is what follows `llvm.`.
    pub(super) fn intrinsic(&mut self, name: &str, arguments: &[Val], bits: u64) -> Flow {
        let (head, rest) = name.split_once('.').unwrap_or((name, ""));
        let sign = Some(head.starts_with('s'));
        let count = |count: u32| Val::Const(count.into());
        Ok(match (head, arguments) {
            ("expect", [val, _]) => val.clone(),
            ("is", _) if rest.starts_with("constant") => Val::bool(false),
            ("ptrmask", [a, b]) => self.binary(Binary::And, a.clone(), b.clone(), 64)?,
            ("ctpop", [Val::Const(value)]) => count(value.count_ones()),
            ("cttz", [Val::Const(value), _]) => count(value.trailing_zeros().min(bits as u32)),
            ("ctlz", [Val::Const(value), _]) => count(value.leading_zeros() - (128 - bits as u32)),
            ("scmp" | "ucmp", [a, b]) => {
                match self.compare(Cmp::Lt, sign, a.clone(), b.clone(), bits)? {
                    Some(true) => Val::Const(0xff),
                    Some(false) => (self.compare(Cmp::Gt, sign, a.clone(), b.clone(), bits)?)
                        .map_or(Val::Unknown, Val::bool),
                    None => Val::Unknown,
                }
            }
            ("smin" | "umin" | "smax" | "umax", [a, b]) => {
                match self.compare(Cmp::Lt, sign, a.clone(), b.clone(), bits)? {
                    Some(is_less) if is_less == head.ends_with("min") => a.clone(),
                    Some(_) => b.clone(),
                    None => Val::Unknown,
                }
            }
            (_, [a, b]) if rest.starts_with("with.overflow") || rest.starts_with("sat") => {
                let op = match head.get(1..) {
                    Some("add") => Binary::Add,
                    Some("sub") => Binary::Sub,
                    Some("mul") => Binary::Mul,
                    _ => return Ok(Val::Unknown),
                };
                self.checked(
                    op,
                    sign == Some(true),
                    rest.starts_with("sat"),
                    [a, b],
                    bits,
                )?
            }
            _ => Val::Unknown,
        })
    }
}
