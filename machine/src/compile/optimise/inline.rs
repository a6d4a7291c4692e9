//! Replaces calls by the optimised bodies of their callees.
//!
//! An inlined instruction keeps the call's place under its own, and a callee's slots still die when it returns.

use std::sync::Arc;

use ir::SymbolId;

use crate::compile::ssa::{Block, Body, Instruction, Op, Operand, Place, Value};
use crate::symbols::Symbols;

/// The size at which a function stops taking callees in.
const FULL: usize = 2500;

/// Whether any call was replaced. The body stays sorted.
pub(super) fn inline(
    body: &mut Body,
    symbols: &Symbols,
    inlinable: &mut dyn FnMut(SymbolId) -> Option<Arc<Body>>,
) -> bool {
    let (blocks, mut size) = (body.blocks.len(), body.size());
    let mut slots = Vec::new();
    for first in 0..blocks {
        // What only leads to a panic runs at most once, and is most of the code.
        if body.blocks[first].is_cold() {
            continue;
        }
        let mut index = first;
        for instruction in std::mem::take(&mut body.blocks[index].instructions) {
            // The callee is asked for even when it will not fit, so that a cycle is seen from each of its functions.
            let callee = callee(&instruction, symbols).and_then(&mut *inlinable);
            match callee.filter(|callee| size < FULL && fits(&instruction, callee)) {
                Some(callee) => {
                    size += callee.size();
                    index = splice(body, index, &instruction, &callee, &mut slots);
                }
                None => body.blocks[index].instructions.push(instruction),
            }
        }
    }
    body.blocks[0].instructions.splice(0..0, slots);
    let changed = body.blocks.len() > blocks;
    body.sort();
    changed
}

fn callee(instruction: &Instruction, symbols: &Symbols) -> Option<SymbolId> {
    match instruction.op {
        Op::Call(_) => symbols.function_at(instruction.operands[0].known()?),
        _ => None,
    }
}

/// Whether a call passes and takes as many words as its callee does.
fn fits(call: &Instruction, callee: &Body) -> bool {
    let mut returns = callee
        .blocks
        .iter()
        .filter(|block| matches!(block.exit.op, Op::Return));
    call.operands.len() == callee.blocks[0].parameters.len() + 1
        && returns.all(|block| block.exit.operands.len() == call.results.len())
}

/// Ends a block with the callee, and gives the block that follows it. The callee's slots go to `slots`.
fn splice(
    body: &mut Body,
    index: usize,
    call: &Instruction,
    callee: &Body,
    slots: &mut Vec<Instruction>,
) -> usize {
    let (after, shift) = (body.blocks.len(), body.widths.len() as u32);
    let before = &mut body.blocks[index];
    let rest = Block {
        parameters: call.results().collect(),
        instructions: Vec::new(),
        exit: before.exit.clone(),
        edges: std::mem::take(&mut before.edges),
    };
    before.jump(after + 1, call.operands[1..].to_vec());
    body.blocks.push(rest);
    body.widths.0.extend(&callee.widths.0);

    let mut unscoped = Vec::new();
    for block in &callee.blocks {
        let mut block = block.clone();
        block.rename(|value| Value(value.0 + shift));
        block.edges.iter_mut().for_each(|edge| edge.to += after + 1);
        for instruction in block.instructions.iter_mut().chain([&mut block.exit]) {
            let inner = std::mem::take(&mut instruction.place);
            instruction.place = Place::Inlined(Arc::new([inner, call.place.clone()]));
        }
        block.instructions.retain_mut(|instruction| {
            let Op::Slot { scoped, .. } = &mut instruction.op else {
                return true;
            };
            let was_scoped = std::mem::replace(scoped, true);
            slots.push(instruction.clone());
            let slot = Operand::Value(instruction.result());
            *instruction = Instruction::new(Op::Start, &[slot], instruction.place.clone());
            unscoped.extend((!was_scoped).then_some(slot));
            !was_scoped
        });
        if let Op::Return = block.exit.op {
            let end =
                |&slot: &Operand| Instruction::new(Op::End, &[slot], block.exit.place.clone());
            block.instructions.extend(unscoped.iter().map(end));
            block.jump(after, block.exit.operands.to_vec());
        }
        body.blocks.push(block);
    }
    after
}
