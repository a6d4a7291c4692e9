//! Justifies the one assumption about integers: that a counter which starts small and moves in
//! small steps does not reach its limit.
//!
//! Every integer that flows into an [`Op::Bounded`] must be such a counter. One that an atomic
//! subtraction may have taken below zero has to be shown not to be.

use super::graph::{Graph, Op, Operand};
use crate::{Action, BinOp, Cmp, Counter, Field, Instr, Num, Test};

/// The largest step of a counter.
pub(super) const SMALL_STEP: i64 = 16;
/// The largest value that a counter starts from.
const SMALL_START: i64 = 1 << 16;

/// What an integer may be. Each includes those before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Growth {
    #[default]
    Slow,
    /// It is unsigned, and may have wrapped below zero.
    Sinking,
    Wild,
}

fn within(value: i64, limit: i64) -> Growth {
    match value.unsigned_abs() <= limit.unsigned_abs() {
        true => Growth::Slow,
        false => Growth::Wild,
    }
}

/// What a step does to an integer.
fn step(op: BinOp, by: Num) -> Growth {
    match (op, by) {
        (BinOp::Add | BinOp::Sub, Num::Const(by)) => within(by, SMALL_STEP),
        _ => Growth::Wild,
    }
}

/// What each register may be.
fn growth(graph: &Graph, counters: &[Counter]) -> Vec<Growth> {
    // The counters follow the registers.
    let first = graph.registers as usize;
    let mut growth = vec![Growth::Slow; first];
    growth.extend(counters.iter().map(|it| within(it.initial, SMALL_START)));
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for vertex in &graph.vertices {
            let of = |num| match num {
                Num::Const(value) => within(value, SMALL_START),
                Num::Reg(reg) => growth[reg.index()],
            };
            let mut flows = Vec::new();
            match vertex.op {
                Op::Moves(ref moves) => {
                    flows.extend(moves.iter().filter_map(|&(dst, source)| match source {
                        Operand::Num(num) => Some((dst.index(), of(num))),
                        Operand::Ptr(_) => None,
                    }))
                }
                Op::Unknown(dst) => flows.push((dst.index(), Growth::Wild)),
                Op::Instr(Instr::Compute(dst, op, from, by)) => {
                    flows.push((dst.index(), of(from).max(step(op, by))))
                }
                Op::Instr(Instr::Access(access)) if let Field::Counter(index) = access.field => {
                    let (counter, cell) =
                        (&counters[usize::from(index)], first + usize::from(index));
                    flows.extend(access.old_num.map(|dst| (dst.index(), growth[cell])));
                    flows.extend(access.action.stored().map(|new| (cell, of(new.num))));
                    if let Action::Update(op, by) = access.action {
                        flows.push((cell, step(op, by)));
                        let sinks = (op == BinOp::Sub) != matches!(by, Num::Const(..0));
                        flows
                            .extend((sinks && counter.unsigned).then_some((cell, Growth::Sinking)));
                    }
                }
                _ => {}
            }
            for (index, new) in flows {
                changed |= growth[index] < new;
                growth[index] = growth[index].max(new);
            }
        }
    }
    growth
}

/// Replaces every [`Op::Bounded`], and says whether there was one.
pub(super) fn justify(graph: &mut Graph, counters: &[Counter]) -> bool {
    let (growth, mut is_assumed) = (growth(graph, counters), false);
    for loc in graph.locs() {
        let Op::Bounded(reg) = graph[loc].op else {
            continue;
        };
        is_assumed = true;
        graph[loc].op = match growth[reg.index()] {
            Growth::Slow => Op::NOP,
            Growth::Sinking => {
                let overflow = Op::Instr(Instr::Panic("arithmetic overflows".into()));
                let test = Test::Signed(Cmp::Ge, Num::Reg(reg), Num::Const(0));
                Op::Instr(Instr::Branch(test, graph.push(overflow, graph[loc].site)))
            }
            Growth::Wild => Op::Refuse(
                "this may overflow, since the integer does not start small and move in small steps"
                    .into(),
            ),
        };
    }
    is_assumed
}
