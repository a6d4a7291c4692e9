//! Makes a slot where its scope starts rather than on entry, and leaves the end of its scope to a return that follows.
//!
//! A slot is made at most once in a call, so a loop does not fill the stack.

use super::dominators::Dominators;
use crate::compile::ssa::{Body, Instruction, Op};

/// The body must be sorted.
pub(super) fn tighten(body: &mut Body) {
    for block in &mut body.blocks {
        if let Op::Return = block.exit.op {
            while block
                .instructions
                .pop_if(|last| matches!(last.op, Op::End))
                .is_some()
            {}
        }
    }
    // The first block that uses each value, unless it fails to dominate another that does.
    let dominators = Dominators::new(&body.predecessors());
    let mut homes = vec![None; body.widths.len()];
    let mut in_loop = vec![false; body.blocks.len()];
    for (index, block) in body.blocks.iter().enumerate() {
        for value in block.uses() {
            let home = homes[value.index()].get_or_insert(index);
            if !dominators.dominates(*home, index) {
                *home = 0;
            }
        }
        for edge in block.edges.iter().filter(|edge| edge.to <= index) {
            in_loop[edge.to..=index].fill(true);
        }
    }
    let entry = std::mem::take(&mut body.blocks[0].instructions).into_iter();
    let (slots, rest): (Vec<_>, _) =
        entry.partition(|instruction| matches!(instruction.op, Op::Slot { .. }));
    body.blocks[0].instructions = rest;
    for slot in slots {
        let home = homes[slot.result().index()].filter(|&home| !in_loop[home]);
        place(slot, &mut body.blocks[home.unwrap_or(0)].instructions);
    }
}

/// Puts a slot before its first use, or in place of it if that is its `Start`.
fn place(mut slot: Instruction, instructions: &mut Vec<Instruction>) {
    let uses = |user: &Instruction| {
        user.operands
            .iter()
            .any(|operand| operand.value() == Some(slot.result()))
    };
    let first = instructions
        .iter()
        .position(uses)
        .unwrap_or(instructions.len());
    match (instructions.get_mut(first), &mut slot.op) {
        (Some(start @ Instruction { op: Op::Start, .. }), Op::Slot { scoped, .. }) => {
            *scoped = false;
            *start = slot;
        }
        _ => instructions.insert(first, slot),
    }
}
