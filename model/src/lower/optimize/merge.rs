//! Merges locations of one operation that do the same, on the same line, for ever after.

use super::Code;
use crate::lower::graph::Op;
use crate::{Instr, Loc};
use rustc_hash::FxHashMap;

/// Numbers the locations so that two get the same number if their keys are equal.
fn classify<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<Loc>, usize) {
    let mut first = FxHashMap::default();
    let classes = keys
        .zip(0..)
        .map(|(key, own)| *first.entry(key).or_insert(Loc(own)))
        .collect();
    (classes, first.len())
}

pub(super) fn run(code: &mut Code) {
    loop {
        code.prune();
        let (graph, entries) = (&mut code.graph, &code.entries);
        let (mut classes, mut count) = classify(graph.locs().map(|loc| {
            let mut op = graph[loc].op.clone();
            op.alternative_mut()
                .into_iter()
                .for_each(|target| *target = Loc(0));
            let is_local = matches!(
                op,
                Op::Instr(
                    Instr::SetPtr(..)
                        | Instr::SetNum(..)
                        | Instr::Compute(..)
                        | Instr::Branch(..)
                        | Instr::Nop
                )
            );
            (
                entries.partition_point(|entry| *entry <= loc),
                op,
                (!is_local).then_some(graph[loc].site),
            )
        }));
        loop {
            let class = |loc: Option<Loc>| loc.map(|loc| classes[loc.index()]);
            let refined = classify(graph.locs().map(|loc| {
                [
                    Some(loc),
                    graph[loc].successors().next(),
                    graph[loc].successors().nth(1),
                ]
                .map(class)
            }));
            if refined.1 == count {
                break;
            }
            (classes, count) = refined;
        }
        let mut changed = count < graph.vertices.len();
        for vertex in &mut graph.vertices {
            vertex.retarget(|loc| classes[loc.index()]);
            if matches!(vertex.op, Op::Instr(Instr::Branch(_, otherwise)) if otherwise == vertex.next)
            {
                (vertex.op, changed) = (Op::NOP, true);
            }
        }
        changed |= super::peephole::run(graph);
        if !changed {
            return;
        }
    }
}
