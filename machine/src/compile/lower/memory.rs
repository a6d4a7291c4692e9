//! Translates the instructions that compute addresses and access memory.
//!
//! A plain access becomes one access for each word. An atomic one stays whole.

use ir::{Ordering, Type};
use smallvec::smallvec;

use super::values::{Leaves, double, leaves};
use super::{Lowered, Lowering};
use crate::arithmetic::Alu;
use crate::compile::ssa::{Atomic, AtomicKind, Op, Operand, Operands};

/// The pieces in which a value is read and written: its own words, unless they do not start at bytes.
fn pieces(ty: &Type) -> Lowered<Leaves> {
    match ty {
        Type::Vector(_) if !ty.lane().bits().is_multiple_of(8) => {
            leaves(&Type::Int(ty.bits() as u32))
        }
        _ => leaves(ty),
    }
}

impl Lowering<'_> {
    pub(super) fn memory(&mut self, op: &ir::Op) -> Lowered {
        use ir::Op as I;
        match op {
            I::Alloca { size, count, align } => {
                let count = self.word(&count.ty, &count.value)?.known();
                let size = size.saturating_mul(count.ok_or("a stack slot whose size varies")?);
                let (align, scoped) = (*align, false);
                Ok(self.emit(
                    Op::Slot {
                        size,
                        align,
                        scoped,
                    },
                    &[],
                    &[64],
                ))
            }
            I::Load {
                ty,
                address,
                ordering: Some(ordering),
                ..
            } => self.atomic(AtomicKind::Load, *ordering, ty, address, &[]),
            I::Store {
                value,
                address,
                ordering: Some(ordering),
                ..
            } => self.atomic(
                AtomicKind::Store,
                *ordering,
                &value.ty,
                address,
                &[&value.value],
            ),
            I::ReadModifyWrite {
                op,
                address,
                value,
                ordering,
            } => self.atomic(
                AtomicKind::Update(*op),
                *ordering,
                &value.ty,
                address,
                &[&value.value],
            ),
            I::CompareExchange {
                ty,
                address,
                expected,
                new,
                success,
                failure,
                weak,
            } => {
                let (failure, weak) = (*failure, *weak);
                self.atomic(
                    AtomicKind::Exchange { failure, weak },
                    *success,
                    ty,
                    address,
                    &[new, expected],
                )
            }
            I::Load {
                ty,
                address,
                volatile,
                ..
            } => self.load(ty, address, *volatile),
            I::Store {
                value,
                address,
                volatile,
                ..
            } => self.store(value, address, *volatile),
            I::Offset {
                base,
                offset,
                indices,
            } => {
                let mut address = self.word(&Type::Ptr, base)?;
                for (index, scale) in indices {
                    if !index.ty.is_scalar() {
                        return Err("a vector of addresses".into());
                    }
                    let mut word = self.word(&index.ty, &index.value)?;
                    if index.ty.bits() < 64 {
                        word = self.alu(Alu::Extend, 64, word, Operand::number(index.ty.bits()));
                    }
                    let distance = self.alu(Alu::Mul, 64, word, Operand::number(*scale));
                    address = self.alu(Alu::Add, 64, address, distance);
                }
                Ok(smallvec![self.shifted(address, *offset as u64)])
            }
            _ => Err("an unknown access".into()),
        }
    }

    fn shifted(&mut self, address: Operand, offset: u64) -> Operand {
        match offset {
            0 => address,
            _ => self.alu(Alu::Add, 64, address, Operand::number(offset)),
        }
    }

    fn load(&mut self, ty: &Type, address: &ir::Value, volatile: bool) -> Lowered {
        let (address, pieces) = (self.word(&Type::Ptr, address)?, pieces(ty)?);
        if volatile {
            self.effect(Op::Volatile { writes: false }, &[address]);
        }
        let mut words = Operands::new();
        for piece in &pieces {
            let (size, offset) = (piece.width.div_ceil(8), piece.bit / 8);
            let word = if volatile {
                let address = self.shifted(address, offset);
                self.pure(Op::LoadVolatile { size }, &[address], size * 8)
            } else {
                self.pure(Op::Load { size, offset }, &[address], size * 8)
            };
            words.push(match piece.width % 8 {
                0 => word,
                _ => self.cut(word, piece.width),
            });
        }
        Ok(match ty {
            Type::Vector(_) => self.repack(&words, &pieces, &leaves(ty)?),
            _ => words,
        })
    }

    fn store(&mut self, value: &ir::Operand, address: &ir::Value, volatile: bool) -> Lowered {
        let (address, pieces) = (self.word(&Type::Ptr, address)?, pieces(&value.ty)?);
        let mut words = self.operand(value)?;
        if let Type::Vector(_) = value.ty {
            words = self.repack(&words, &leaves(&value.ty)?, &pieces);
        }
        if volatile {
            self.effect(Op::Volatile { writes: true }, &[address]);
        }
        for (word, piece) in words.into_iter().zip(pieces) {
            let (size, offset) = (piece.width.div_ceil(8), piece.bit / 8);
            self.effect(Op::Store { size, offset }, &[address, word]);
        }
        Ok(Operands::new())
    }

    fn atomic(
        &mut self,
        kind: AtomicKind,
        ordering: Ordering,
        ty: &Type,
        address: &ir::Value,
        values: &[&ir::Value],
    ) -> Lowered {
        if !ty.is_scalar() || ![8, 16, 32, 64, 128].contains(&ty.bits()) {
            return Err(format!("an atomic access of {} bits", ty.bits()));
        }
        let mut operands = vec![self.word(&Type::Ptr, address)?];
        for value in values {
            operands.extend(double(&self.words(ty, value)?));
        }
        let size = ty.store_size() as u8;
        let widths = [size.min(8) * 8, 64, 1];
        let results = match kind {
            AtomicKind::Store => 0,
            AtomicKind::Load | AtomicKind::Update(_) => 2,
            AtomicKind::Exchange { .. } => 3,
        };
        let atomic = Atomic {
            kind,
            size,
            ordering,
        };
        let mut words = self.emit(Op::Atomic(atomic), &operands, &widths[..results]);
        if size <= 8 && results > 0 {
            words.remove(1);
        }
        Ok(words)
    }
}
