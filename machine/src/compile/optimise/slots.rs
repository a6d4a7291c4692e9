//! Finds the stack slots that are private: those whose address is only used to access them, in bounds and in scope.
//!
//! No access to such a slot can fault or race, so it can be kept in registers.

use fixedbitset::FixedBitSet;

use crate::arithmetic::Alu;
use crate::compile::ssa::{Body, Instruction, Op, Operand};

/// The size in bytes of the largest slot that is kept in registers.
const MAX_SIZE: u64 = 256;

/// Some bytes of a slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bytes {
    pub(super) slot: usize,
    pub(super) start: u64,
    pub(super) end: u64,
}

/// The slots of a function.
pub(super) struct Slots {
    /// For each value, the slot that it points into and the offset there.
    pointers: Vec<Option<(usize, u64)>>,
    pub(super) sizes: Vec<u64>,
    private: FixedBitSet,
}

impl Slots {
    /// The slots of a sorted body, if any is private.
    pub(super) fn find(body: &Body) -> Option<Self> {
        let mut slots = Self {
            pointers: vec![None; body.widths.len()],
            sizes: Vec::new(),
            private: FixedBitSet::new(),
        };
        for block in &body.blocks {
            block
                .instructions
                .iter()
                .for_each(|instruction| slots.inspect(instruction));
            block
                .exit_uses()
                .for_each(|value| slots.expose(Operand::Value(value)));
        }
        if !slots.private.is_clear() {
            slots.expose_dead(body);
        }
        (!slots.private.is_clear()).then_some(slots)
    }

    fn pointer(&self, operand: Operand) -> Option<(usize, u64)> {
        *self.pointers.get(operand.value()?.index())?
    }

    fn expose(&mut self, operand: Operand) {
        if let Some((slot, _)) = self.pointer(operand) {
            self.private.remove(slot);
        }
    }

    fn inspect(&mut self, instruction: &Instruction) {
        match (&instruction.op, &instruction.operands[..]) {
            (&Op::Slot { size, .. }, _) => {
                let slot = self.sizes.len();
                self.pointers[instruction.result().index()] = Some((slot, 0));
                self.sizes.push(size);
                self.private.grow(slot + 1);
                self.private.set(slot, size <= MAX_SIZE);
            }
            (Op::Alu(Alu::Add, 64), &[base, distance]) if let Some(distance) = distance.known() => {
                let moved = |(slot, offset): (usize, u64)| (slot, offset.wrapping_add(distance));
                self.pointers[instruction.result().index()] = self.pointer(base).map(moved);
            }
            _ => {
                for (position, &operand) in instruction.operands.iter().enumerate() {
                    if self.bytes(instruction, position).is_none() {
                        self.expose(operand);
                    }
                }
            }
        }
    }

    /// The bytes of a private slot that an instruction accesses through the operand at `position`.
    pub(super) fn bytes(&self, instruction: &Instruction, position: usize) -> Option<Bytes> {
        let (slot, start) = self.pointer(*instruction.operands.get(position)?)?;
        let (offset, size) = match (&instruction.op, position) {
            (&Op::Load { size, offset } | &Op::Store { size, offset }, 0) => (offset, size.into()),
            (Op::Copy { volatile: false }, 0 | 1) | (Op::Fill, 0) => {
                (0, instruction.operands[2].known()?)
            }
            (Op::Start | Op::End, 0) => (0, self.sizes[slot]),
            _ => return None,
        };
        let start = start.wrapping_add(offset);
        let end = start
            .checked_add(size)
            .filter(|&end| end <= self.sizes[slot])?;
        self.private[slot].then_some(Bytes { slot, start, end })
    }

    /// All of the private slot that an instruction makes, starts or ends.
    pub(super) fn cleared(&self, instruction: &Instruction) -> Option<Bytes> {
        match instruction.op {
            Op::Start | Op::End => self.bytes(instruction, 0),
            Op::Slot { size: end, .. } => {
                let (slot, start) = self.pointer(Operand::Value(instruction.result()))?;
                self.private[slot].then_some(Bytes { slot, start, end })
            }
            _ => None,
        }
    }

    /// Leaves in memory each slot that may be accessed out of its scope, where that is a fault.
    fn expose_dead(&mut self, body: &Body) {
        let none = FixedBitSet::with_capacity(self.sizes.len());
        let mut entering = vec![none.clone(); body.blocks.len()];
        let (mut again, mut dead, mut exposed) = (true, none.clone(), none);
        while std::mem::take(&mut again) {
            for (index, block) in body.blocks.iter().enumerate() {
                dead.clone_from(&entering[index]);
                for instruction in &block.instructions {
                    if let Some(Bytes { slot, .. }) = self.cleared(instruction) {
                        dead.set(
                            slot,
                            matches!(instruction.op, Op::End | Op::Slot { scoped: true, .. }),
                        );
                    } else {
                        let accessed =
                            (0..2).filter_map(|position| self.bytes(instruction, position));
                        exposed.extend(accessed.map(|bytes| bytes.slot).filter(|&slot| dead[slot]));
                    }
                }
                for edge in &block.edges {
                    again |= edge.to <= index && !dead.is_subset(&entering[edge.to]);
                    entering[edge.to].union_with(&dead);
                }
            }
        }
        self.private.difference_with(&exposed);
    }
}
