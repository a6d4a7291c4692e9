//! Straightens the control flow: joins blocks that always follow each other, and sends an edge past a block that would
//! only pass it on.

use fixedbitset::FixedBitSet;

use crate::compile::ssa::{Block, Body, Edge, Op, Operand};

/// How many blocks an edge may skip at once. The bound ends the walk round an empty loop.
const SKIPS: usize = 8;

/// Whether anything changed. The body stays sorted.
pub(super) fn straighten(body: &mut Body) -> bool {
    let threaded = thread(body);
    if threaded {
        body.sort();
    }
    if join(body) {
        body.sort();
    }
    threaded
}

fn join(body: &mut Body) -> bool {
    let predecessors = body.predecessors();
    let mut changed = false;
    for index in 0..body.blocks.len() {
        while let (Op::Jump, [Edge { to, arguments }]) =
            (&body.blocks[index].exit.op, &body.blocks[index].edges[..])
            && arguments.is_empty()
            && predecessors[*to].len() == 1
        {
            let to = *to;
            let next = std::mem::take(&mut body.blocks[to]);
            let block = &mut body.blocks[index];
            block.instructions.extend(next.instructions);
            (block.exit, block.edges) = (next.exit, next.edges);
            changed = true;
        }
    }
    changed
}

fn thread(body: &mut Body) -> bool {
    // A block can be skipped only if no other reads its parameters.
    let mut home = vec![usize::MAX; body.widths.len()];
    for (index, block) in body.blocks.iter().enumerate() {
        block
            .parameters
            .iter()
            .for_each(|value| home[value.index()] = index);
    }
    let mut needed = FixedBitSet::with_capacity(body.blocks.len());
    for (index, block) in body.blocks.iter().enumerate() {
        let homes = block.uses().map(|value| home[value.index()]);
        needed.extend(homes.filter(|&home| home != index && home != usize::MAX));
    }
    let mut changed = false;
    for index in 0..body.blocks.len() {
        for position in 0..body.blocks[index].edges.len() {
            for _ in 0..SKIPS {
                let edge = &body.blocks[index].edges[position];
                let skippable = edge.to != index && !needed[edge.to];
                let Some(onward) = skippable
                    .then(|| pass(&body.blocks[edge.to], edge))
                    .flatten()
                else {
                    break;
                };
                body.blocks[index].edges[position] = onward;
                changed = true;
            }
        }
    }
    changed
}

/// The edge by which an empty block is left, when `entry` decides that.
fn pass(block: &Block, entry: &Edge) -> Option<Edge> {
    if !block.instructions.is_empty() {
        return None;
    }
    let passed = |operand: &Operand| {
        let position = block
            .parameters
            .iter()
            .position(|&value| Some(value) == operand.value());
        position.map_or(*operand, |position| entry.arguments[position])
    };
    let onward = match &block.exit.op {
        Op::Jump => &block.edges[0],
        Op::Switch(cases) => {
            let value = passed(&block.exit.operands[0]).known()?;
            &block.edges[cases
                .iter()
                .position(|&case| case == value)
                .unwrap_or(cases.len())]
        }
        _ => return None,
    };
    (onward.to != entry.to).then(|| Edge {
        to: onward.to,
        arguments: onward.arguments.iter().map(passed).collect(),
    })
}
