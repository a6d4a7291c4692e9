//! Translates calls. The intrinsics that the optimiser must see through become instructions; the rest stay calls.

use std::sync::Arc;

use ir::{Call, Callee, Predicate, Type};
use smallvec::smallvec;

use super::values::leaves;
use super::{Lowered, Lowering, ZERO};
use crate::arithmetic::Alu;
use crate::compile::ssa::{Op, Operand, Operands, Signature};
use crate::word::mask;

/// The starts of the names of intrinsics that only give hints.
const HINTS: [&str; 10] = [
    "dbg.",
    "assume",
    "experimental.noalias",
    "prefetch",
    "donothing",
    "sideeffect",
    "invariant.",
    "x86.sse2.pause",
    "aarch64.isb",
    "aarch64.hint",
];

/// Assembly that does nothing here: `black_box`, and the hints of a spin loop.
const IDLE_ASSEMBLY: [&str; 6] = ["", "pause", "isb", "isb sy", "yield", "nop"];

impl Lowering<'_> {
    pub(super) fn call(&mut self, call: &Call) -> Lowered {
        let target = match &call.callee {
            Callee::Symbol(symbol) => {
                let name = self.symbols.program().name(*symbol);
                if name.contains("__rust_no_alloc_shim_is_unstable") {
                    return Ok(Operands::new());
                }
                if let Some(name) = name.strip_prefix("llvm.")
                    && let Some(words) = self.intrinsic(name, call)?
                {
                    return Ok(words);
                }
                Operand::number(crate::address::of_symbol(*symbol))
            }
            Callee::Pointer(pointer) => self.word(&Type::Ptr, pointer)?,
            Callee::Assembly { text, .. } => return self.assembly(text, call),
        };
        let (signature, mut operands) = self.arguments(call)?;
        let mut copies = Vec::new();
        for (argument, words) in call.arguments.iter().zip(&signature.words) {
            if let (Some(size), [word]) = (argument.attributes.byval, &mut operands[words.clone()])
            {
                *word = self.copy_to_slot(*word, size, argument.attributes.align.unwrap_or(16));
                copies.push(*word);
            }
        }
        operands.insert(0, target);
        let signature = Arc::new(signature);
        let results = self.emit(Op::Call(signature.clone()), &operands, &signature.widths);
        copies
            .into_iter()
            .for_each(|slot| self.effect(Op::End, &[slot]));
        Ok(results)
    }

    fn copy_to_slot(&mut self, from: Operand, size: u64, align: u64) -> Operand {
        let op = Op::Slot {
            size,
            align,
            scoped: true,
        };
        let instruction = self.body.widths.instruction(op, &[], &[64], &self.place);
        let slot = Operand::Value(instruction.result());
        self.body.blocks[0].instructions.insert(0, instruction);
        self.effect(Op::Start, &[slot]);
        self.effect(
            Op::Copy { volatile: false },
            &[slot, from, Operand::number(size)],
        );
        slot
    }

    fn arguments(&mut self, call: &Call) -> Lowered<(Signature, Operands)> {
        let (mut operands, mut words) = (Operands::new(), Vec::new());
        for argument in &call.arguments {
            let start = operands.len();
            operands.extend(self.words(&argument.ty, &argument.value)?);
            words.push(start..operands.len());
        }
        let signature = Signature {
            arguments: call
                .arguments
                .iter()
                .map(|argument| argument.ty.clone())
                .collect(),
            is_flat: words.iter().all(|words| words.len() == 1),
            words,
            result: call.returns.clone(),
            widths: leaves(&call.returns)?
                .iter()
                .map(|leaf| leaf.width)
                .collect(),
        };
        Ok((signature, operands))
    }

    fn assembly(&mut self, text: &str, call: &Call) -> Lowered {
        let (signature, operands) = self.arguments(call)?;
        if signature.widths.is_empty() && IDLE_ASSEMBLY.contains(&text.trim()) {
            return Ok(Operands::new());
        }
        let native = (self.symbols.system.assembly)(text)
            .ok_or_else(|| format!("the assembly `{}`", text.trim()))?;
        let widths = signature.widths.clone();
        Ok(self.emit(
            Op::Assembly(Arc::new((native, signature))),
            &operands,
            &widths,
        ))
    }

    /// The result of an intrinsic, unless it stays a call.
    fn intrinsic(&mut self, name: &str, call: &Call) -> Lowered<Option<Operands>> {
        if HINTS.iter().any(|hint| name.starts_with(hint)) {
            return Ok(Some(leaves(&call.returns)?.iter().map(|_| ZERO).collect()));
        }
        let (_, words) = self.arguments(call)?;
        let mut parts = name.split('.');
        let (family, member) = (parts.next().unwrap_or(""), parts.next().unwrap_or(""));
        let width = match call.arguments.first().map(|argument| &argument.ty) {
            Some(&Type::Int(width @ ..=64)) => Some(width as u8),
            _ => None,
        };
        Ok(Some(match (family, member, &words[..], width) {
            ("lifetime", "start", &[.., slot], _) => {
                self.scope(slot);
                self.emit(Op::Start, &[slot], &[])
            }
            ("lifetime", "end", &[.., slot], _) => self.emit(Op::End, &[slot], &[]),
            ("expect", _, &[value, ..], Some(_)) => smallvec![value],
            ("is", "constant", ..) => smallvec![ZERO],
            ("threadlocal", "address", &[global], _) => {
                self.emit(Op::ThreadLocal, &[global], &[64])
            }
            ("ptrmask", _, &[address, mask], _) => smallvec![self.alu(Alu::And, 64, address, mask)],
            ("memcpy" | "memmove", _, &[to, from, size, volatile], _) => {
                let volatile = volatile != ZERO;
                if volatile {
                    self.effect(Op::Volatile { writes: false }, &[from]);
                }
                self.emit(Op::Copy { volatile }, &[to, from, size], &[])
            }
            ("memset", _, &[to, byte, size, _], _) => self.emit(Op::Fill, &[to, byte, size], &[]),
            ("ctpop", _, &[a], Some(width)) => smallvec![self.alu(Alu::CountOnes, width, a, ZERO)],
            ("ctlz", _, &[a, _], Some(width)) => {
                smallvec![self.alu(Alu::LeadingZeros, width, a, ZERO)]
            }
            ("cttz", _, &[a, _], Some(width)) => {
                smallvec![self.alu(Alu::TrailingZeros, width, a, ZERO)]
            }
            ("fshl", _, &[high, low, by], Some(width)) if high == low => {
                smallvec![self.alu(Alu::RotateLeft, width, high, by)]
            }
            ("umin" | "umax", _, &[a, b], Some(width)) => {
                let order = if family == "umin" {
                    Predicate::Ult
                } else {
                    Predicate::Ugt
                };
                let first = self.compare(order, width, a, b);
                smallvec![self.pure(Op::Select, &[first, a, b], width)]
            }
            ("uadd" | "usub", "sat", &[a, b], Some(width)) => {
                let bound = Operand::number(if family == "uadd" {
                    mask(width.into())
                } else {
                    0
                });
                let wrapped = self.overflowing(family, width, a, b);
                return Ok(wrapped
                    .map(|words| self.emit(Op::Select, &[words[1], bound, words[0]], &[width])));
            }
            ("scmp" | "ucmp", _, &[a, b], Some(width)) if call.returns.bits() <= 64 => {
                let orders = match family {
                    "scmp" => [Predicate::Sgt, Predicate::Slt],
                    _ => [Predicate::Ugt, Predicate::Ult],
                };
                let [greater, less] = orders.map(|order| self.compare(order, width, a, b));
                smallvec![self.alu(Alu::Sub, call.returns.bits() as u8, greater, less)]
            }
            (_, "with", &[a, b], Some(width)) => return Ok(self.overflowing(family, width, a, b)),
            _ => return Ok(None),
        }))
    }

    fn overflowing(&mut self, family: &str, width: u8, a: Operand, b: Operand) -> Option<Operands> {
        let (op, flag) = match family {
            "uadd" => (Alu::Add, Op::Alu(Alu::UAddOverflows, width)),
            "sadd" => (Alu::Add, Op::Alu(Alu::SAddOverflows, width)),
            "usub" => (Alu::Sub, Op::Compare(Predicate::Ult, width)),
            "ssub" => (Alu::Sub, Op::Alu(Alu::SSubOverflows, width)),
            "umul" => (Alu::Mul, Op::Alu(Alu::UMulOverflows, width)),
            "smul" => (Alu::Mul, Op::Alu(Alu::SMulOverflows, width)),
            _ => return None,
        };
        Some(smallvec![
            self.alu(op, width, a, b),
            self.pure(flag, &[a, b], 1)
        ])
    }

    /// Notes that a slot has a `Start`, and so is dead before it.
    fn scope(&mut self, slot: Operand) {
        for instruction in &mut self.body.blocks[0].instructions {
            if Some(instruction.result()) == slot.value()
                && let Op::Slot { scoped, .. } = &mut instruction.op
            {
                *scoped = true;
                return;
            }
        }
    }
}
