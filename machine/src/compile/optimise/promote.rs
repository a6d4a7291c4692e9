//! Keeps private stack slots in registers.
//!
//! A slot is cut into pieces of at most a word, so that every access covers whole pieces. Each piece is a variable,
//! which every block that needs it is passed.

use std::collections::BTreeSet;
use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::slots::{Bytes, Slots};
use crate::arithmetic::Alu;
use crate::compile::ssa::{Body, Instruction, Op, Operand, Place, Widths};
use crate::word::{Word, mask};

/// Whether any slot went. Their addresses are left for the sweep.
pub(super) fn promote(body: &mut Body) -> bool {
    let Some(slots) = Slots::find(body) else {
        return false;
    };
    let pieces = Pieces::cut(body, &slots);
    let live = liveness(body, &slots, &pieces);
    let mut rewriter = Rewriter {
        slots: &slots,
        pieces: &pieces,
        widths: &mut body.widths,
        values: vec![Operand::number(0); pieces.all.len()],
        output: Vec::new(),
        place: Place::Unknown,
    };
    for (index, (block, entering)) in body.blocks.iter_mut().zip(&live).enumerate() {
        for piece in entering.ones().filter(|_| index > 0) {
            let parameter = rewriter.widths.fresh(pieces.size(piece) * 8);
            block.parameters.push(parameter);
            rewriter.values[piece] = Operand::Value(parameter);
        }
        (std::mem::take(&mut block.instructions).into_iter())
            .for_each(|instruction| rewriter.rewrite(instruction));
        block.instructions = std::mem::take(&mut rewriter.output);
        for edge in &mut block.edges {
            edge.arguments
                .extend(live[edge.to].ones().map(|piece| rewriter.values[piece]));
        }
    }
    true
}

/// The pieces of all slots, in order.
struct Pieces {
    all: Vec<Bytes>,
}

impl Pieces {
    fn cut(body: &Body, slots: &Slots) -> Self {
        let mut cuts: Vec<BTreeSet<u64>> = slots.sizes.iter().map(|_| BTreeSet::new()).collect();
        let mut copies = Vec::new();
        for instruction in body.blocks.iter().flat_map(|block| &block.instructions) {
            let sides = [0, 1].map(|position| slots.bytes(instruction, position));
            for bytes in sides.into_iter().flatten() {
                cuts[bytes.slot].extend((bytes.start..bytes.end).step_by(8).chain([bytes.end]));
            }
            if let [Some(to), Some(from)] = sides {
                copies.extend([(to, from), (from, to)]);
            }
        }
        // Both sides of a copy are cut alike.
        let mut again = true;
        while std::mem::take(&mut again) {
            for (to, from) in &copies {
                let inner: Vec<u64> = cuts[from.slot]
                    .range(from.start..from.end)
                    .copied()
                    .collect();
                (inner.into_iter())
                    .for_each(|cut| again |= cuts[to.slot].insert(cut - from.start + to.start));
            }
        }
        let pieces = cuts.iter().enumerate().flat_map(|(slot, cuts)| {
            let pairs = cuts.iter().zip(cuts.iter().skip(1));
            pairs.map(move |(&start, &end)| Bytes { slot, start, end })
        });
        // A longer piece is a gap that nothing accesses.
        let all = pieces
            .filter(|piece| piece.end - piece.start <= 8)
            .collect();
        Self { all }
    }

    fn within(&self, bytes: Bytes) -> Range<usize> {
        let before = |offset| {
            self.all
                .partition_point(|piece| (piece.slot, piece.start) < (bytes.slot, offset))
        };
        before(bytes.start)..before(bytes.end)
    }

    fn size(&self, piece: usize) -> u8 {
        (self.all[piece].end - self.all[piece].start) as u8
    }

    /// The pieces of some bytes, each with its offset in them.
    fn spread(&self, bytes: Bytes) -> impl Iterator<Item = (usize, u64)> {
        (self.within(bytes)).map(move |piece| (piece, self.all[piece].start - bytes.start))
    }
}

/// The pieces that are live on entry to each block.
fn liveness(body: &Body, slots: &Slots, pieces: &Pieces) -> Vec<FixedBitSet> {
    let none = FixedBitSet::with_capacity(pieces.all.len());
    let (mut read, mut written) = (
        vec![none.clone(); body.blocks.len()],
        vec![none; body.blocks.len()],
    );
    for (index, block) in body.blocks.iter().enumerate() {
        for instruction in &block.instructions {
            let (reads, writes) = match instruction.op {
                Op::Load { .. } => (slots.bytes(instruction, 0), None),
                Op::Slot { .. } => (None, slots.cleared(instruction)),
                _ => (slots.bytes(instruction, 1), slots.bytes(instruction, 0)),
            };
            let reads = reads.map_or(0..0, |bytes| pieces.within(bytes));
            read[index].extend(reads.filter(|&piece| !written[index][piece]));
            written[index].insert_range(writes.map_or(0..0, |bytes| pieces.within(bytes)));
        }
    }
    body.liveness(read, &written)
}

struct Rewriter<'a> {
    slots: &'a Slots,
    pieces: &'a Pieces,
    widths: &'a mut Widths,
    /// What each piece holds at this point.
    values: Vec<Operand>,
    output: Vec<Instruction>,
    place: Place,
}

impl Rewriter<'_> {
    fn emit(&mut self, op: Op, operands: &[Operand], widths: &[u8]) -> Operand {
        let instruction = self.widths.instruction(op, operands, widths, &self.place);
        let result = Operand::Value(instruction.result());
        self.output.push(instruction);
        result
    }

    fn alu(&mut self, op: Alu, a: Operand, b: Operand) -> Operand {
        self.emit(Op::Alu(op, 64), &[a, b], &[64])
    }

    fn shift(&mut self, op: Alu, word: Operand, bytes: u64) -> Operand {
        match bytes {
            0 => word,
            _ => self.alu(op, word, Operand::number(bytes * 8)),
        }
    }

    /// One word from parts, each at an offset in bytes.
    fn assemble(&mut self, parts: &[(Operand, u64)]) -> Operand {
        parts[1..].iter().fold(parts[0].0, |sum, &(part, offset)| {
            let part = self.shift(Alu::Shl, part, offset);
            self.alu(Alu::Or, sum, part)
        })
    }

    fn rewrite(&mut self, mut instruction: Instruction) {
        let pieces = self.pieces;
        if let Some(bytes) = self.slots.cleared(&instruction) {
            for piece in pieces.within(bytes) {
                self.values[piece] =
                    Operand::Constant(Word::uninitialised(u32::from(pieces.size(piece)) * 8));
            }
            self.output
                .extend(instruction.op.is_pure().then_some(instruction));
            return;
        }
        let [first, second] = [0, 1].map(|position| self.slots.bytes(&instruction, position));
        if first.is_none() && second.is_none() {
            return self.output.push(instruction);
        }
        self.place = instruction.place.clone();
        match (&instruction.op, first, &instruction.operands[..]) {
            (Op::Load { .. }, Some(bytes), _) => {
                let parts: Vec<_> = pieces
                    .spread(bytes)
                    .map(|(piece, offset)| (self.values[piece], offset))
                    .collect();
                // The next fold drops this `or`, and with it the result's old name.
                instruction.operands = [self.assemble(&parts), Operand::number(0)].into();
                instruction.op = Op::Alu(Alu::Or, 64);
                self.output.push(instruction);
            }
            (Op::Store { .. }, Some(bytes), &[_, word]) => {
                for (piece, offset) in pieces.spread(bytes) {
                    self.values[piece] = self.shift(Alu::LShr, word, offset);
                    if pieces.all[piece].end < bytes.end {
                        let all = Operand::number(mask(u32::from(pieces.size(piece)) * 8));
                        self.values[piece] = self.alu(Alu::And, self.values[piece], all);
                    }
                }
            }
            (Op::Fill, Some(bytes), &[_, byte, _]) => {
                for piece in pieces.within(bytes) {
                    let parts: Vec<_> = (0..pieces.size(piece).into())
                        .map(|offset| (byte, offset))
                        .collect();
                    self.values[piece] = self.assemble(&parts);
                }
            }
            (_, to, operands) => self.copy((to, operands[0]), (second, operands[1])),
        }
    }

    /// A copy between two sides, each private bytes or else an address. All is read before anything is written.
    fn copy(&mut self, to: (Option<Bytes>, Operand), from: (Option<Bytes>, Operand)) {
        let pieces = self.pieces;
        let Some(pattern) = from.0.or(to.0) else {
            return;
        };
        let read = pieces.spread(pattern).map(|(piece, offset)| {
            let size = pieces.size(piece);
            match from.0 {
                Some(_) => self.values[piece],
                None => self.emit(Op::Load { size, offset }, &[from.1], &[size * 8]),
            }
        });
        let words: Vec<Operand> = read.collect();
        for ((piece, offset), word) in pieces.spread(to.0.unwrap_or(pattern)).zip(words) {
            if to.0.is_some() {
                self.values[piece] = word;
            } else {
                let size = pieces.size(piece);
                self.emit(Op::Store { size, offset }, &[to.1, word], &[]);
            }
        }
    }
}
