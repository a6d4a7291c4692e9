//! Puts together what compiled code does in two branches.

use crate::lower::graph::{Graph, Op};
use crate::{Cmp, Instr, Loc, NULL_MESSAGE, Ptr, Test};
use std::cmp::Ordering::{Equal, Greater, Less};

const COMPARISONS: [Cmp; 6] = [Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge];

/// One branch for a three-way comparison of two elements that has only two outcomes.
fn two_way(graph: &Graph, loc: Loc) -> Option<(Op, Loc)> {
    let Op::Instr(Instr::Branch(Test::Key(first, a, b), second)) = graph[loc].op else {
        return None;
    };
    let Op::Instr(Instr::Branch(Test::Key(cmp, c, d), last)) = graph[second].op else {
        return None;
    };
    let target = |order| match order {
        _ if first.accepts(order) => graph[loc].next,
        _ if cmp.accepts(order) => graph[second].next,
        _ => last,
    };
    let orders = [Less, Equal, Greater];
    let (then, otherwise) = (
        target(Less),
        orders
            .map(target)
            .into_iter()
            .find(|it| *it != target(Less))?,
    );
    let fits = |cmp: &Cmp| {
        orders
            .iter()
            .all(|&order| target(order) == if cmp.accepts(order) { then } else { otherwise })
    };
    let cmp = COMPARISONS
        .into_iter()
        .find(fits)
        .filter(|_| (a, b) == (c, d) && second != loc)?;
    Some((
        Op::Instr(Instr::Branch(Test::Key(cmp, a, b), otherwise)),
        then,
    ))
}

/// A test for null that only guards a dereference.
fn null_check(graph: &Graph, loc: Loc) -> Option<(Op, Loc)> {
    match (&graph[loc].op, &graph[graph[loc].next].op) {
        (
            &Op::Instr(Instr::Branch(Test::Same(node, Ptr::Null), otherwise)),
            Op::Instr(Instr::Panic(message)),
        ) if message == NULL_MESSAGE => Some((Op::Instr(Instr::Deref(node)), otherwise)),
        _ => None,
    }
}

/// Returns whether it changed anything.
pub(super) fn run(graph: &mut Graph) -> bool {
    let mut changed = false;
    for loc in graph.locs() {
        if let Some((op, next)) = two_way(graph, loc).or_else(|| null_check(graph, loc)) {
            (graph[loc].op, graph[loc].next, changed) = (op, next, true);
        }
    }
    changed
}
