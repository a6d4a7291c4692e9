//! Makes a function short: inlines, keeps private stack slots in registers, folds constants and drops dead code.
//!
//! No fault is lost and none is added. Every access to memory that another pointer could reach stays, in its order;
//! every branch on a value that may be uninitialised stays; and each instruction keeps its whole stack.

mod dominators;
mod flow;
mod fold;
mod inline;
mod promote;
mod scopes;
mod slots;

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use ir::{Predicate, SymbolId};

use super::ssa::{Body, Op, Operand, Value};
use crate::arithmetic::Alu;
use crate::symbols::Symbols;

/// A bound on the rounds of folding. Few functions change after the third.
const ROUNDS: usize = 8;

/// `inlinable` gives the optimised body of a function that should be inlined.
pub(super) fn optimise(
    mut body: Body,
    symbols: &Symbols,
    inlinable: &mut dyn FnMut(SymbolId) -> Option<Arc<Body>>,
) -> Body {
    body.sort();
    simplify(&mut body, symbols);
    if inline::inline(&mut body, symbols, inlinable) {
        simplify(&mut body, symbols);
    }
    // A slot whose address was kept in another becomes private once that one is gone.
    for _ in 0..ROUNDS {
        if !promote::promote(&mut body) {
            break;
        }
        simplify(&mut body, symbols);
    }
    compact(&mut body);
    body
}

fn simplify(body: &mut Body, symbols: &Symbols) {
    for _ in 0..ROUNDS {
        let folded = fold::fold(body, symbols);
        body.sort();
        sweep(body);
        if !flow::straighten(body) && !folded {
            break;
        }
    }
}

/// The last changes, after which a body is fit for the emitter and no longer for inlining.
pub(super) fn finish(mut body: Body) -> Body {
    fuse_branches(&mut body);
    sweep(&mut body);
    scopes::tighten(&mut body);
    body
}

/// Makes each switch with one case test for itself what a comparison would tell it.
fn fuse_branches(body: &mut Body) {
    let mut definitions = vec![None; body.widths.len()];
    for instruction in body.blocks.iter().flat_map(|block| &block.instructions) {
        if let Op::Compare(..) | Op::Alu(Alu::And, _) = instruction.op {
            definitions[instruction.result().index()] = Some(instruction.clone());
        }
    }
    let definition = |operand: Operand| definitions[operand.value()?.index()].as_ref();
    for block in &mut body.blocks {
        let exit = &mut block.exit;
        let Op::Switch(cases) = &exit.op else {
            continue;
        };
        let [case] = cases[..] else { continue };
        match definition(exit.operands[0]).map(|test| (&test.op, &test.operands)) {
            Some((&Op::Compare(predicate, width), operands)) if case <= 1 => {
                (exit.op, exit.operands) = (Op::Branch(predicate, width), operands.clone());
                if case == 0 {
                    block.edges.swap(0, 1);
                }
            }
            _ => {
                exit.op = Op::Branch(Predicate::Eq, 64);
                exit.operands.push(Operand::number(case));
            }
        }
        if let Op::Branch(predicate @ (Predicate::Eq | Predicate::Ne), _) = exit.op
            && exit.operands[1].known() == Some(0)
            && let Some(and) = definition(exit.operands[0])
            && let (Op::Alu(..), Some(bits)) = (&and.op, and.operands[1].known())
        {
            (exit.op, exit.operands) = (Op::BranchClear(bits), and.operands[..1].into());
            if predicate == Predicate::Ne {
                block.edges.swap(0, 1);
            }
        }
    }
}

/// Drops the pure instructions and the parameters whose values nothing needs.
fn sweep(body: &mut Body) {
    let mut needed = FixedBitSet::with_capacity(body.widths.len());
    needed.extend(body.blocks[0].parameters.iter().map(|value| value.index()));
    // Only a loop can make a value needed after the backward pass has left it.
    let mut again = true;
    while again {
        for block in body.blocks.iter().rev() {
            for edge in &block.edges {
                for (argument, parameter) in
                    edge.arguments.iter().zip(&body.blocks[edge.to].parameters)
                {
                    if needed[parameter.index()] {
                        needed.extend(argument.value().map(Value::index));
                    }
                }
            }
            for instruction in block.instructions.iter().chain([&block.exit]).rev() {
                if !instruction.op.is_pure()
                    || instruction.results().any(|value| needed[value.index()])
                {
                    let read = instruction
                        .operands
                        .iter()
                        .filter_map(|operand| operand.value());
                    read.for_each(|value| needed.insert(value.index()));
                }
            }
        }
        again = is_unsettled(body, &needed);
    }
    let keeps: Vec<Vec<bool>> = (body.blocks.iter())
        .map(|block| {
            block
                .parameters
                .iter()
                .map(|value| needed[value.index()])
                .collect()
        })
        .collect();
    for block in &mut body.blocks {
        block.parameters.retain(|value| needed[value.index()]);
        block.instructions.retain(|instruction| {
            !instruction.op.is_pure() || instruction.results().any(|value| needed[value.index()])
        });
        for edge in &mut block.edges {
            let mut keep = keeps[edge.to].iter();
            edge.arguments.retain(|_| keep.next() == Some(&true));
        }
    }
}

/// Whether some edge passes a value that is not yet needed to a parameter that is.
fn is_unsettled(body: &Body, needed: &FixedBitSet) -> bool {
    (body.blocks.iter().flat_map(|block| &block.edges))
        .flat_map(|edge| edge.arguments.iter().zip(&body.blocks[edge.to].parameters))
        .any(|(argument, parameter)| {
            needed[parameter.index()]
                && argument.value().is_some_and(|value| !needed[value.index()])
        })
}

/// Numbers the values that are left from 0, so that inlining the body does not copy the gaps.
fn compact(body: &mut Body) {
    let old = std::mem::take(&mut body.widths);
    let mut renamed = vec![Value(0); old.len()];
    for block in &mut body.blocks {
        for value in block.definitions() {
            renamed[value.index()] = body.widths.fresh(old.0[value.index()]);
        }
        block.rename(|value| renamed[value.index()]);
    }
}
