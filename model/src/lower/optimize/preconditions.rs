//! Turns assertions on an operation's argument alone into the set of arguments that it allows.

use super::Code;
use crate::lower::graph::{Graph, Op};
use crate::{Element, Instr, Key, Loc, Span, Test};

type Keys = std::ops::RangeInclusive<Key>;

/// A branch's outcome for an argument, if nothing else decides it.
fn outcome(op: &Op, arg: Key) -> Option<bool> {
    match *op {
        Op::Instr(Instr::Branch(Test::Key(cmp, Element::Arg, Element::Const(key)), _)) => {
            Some(cmp.accepts(arg.cmp(&key)))
        }
        Op::Instr(Instr::Branch(Test::Key(cmp, Element::Const(key), Element::Arg), _)) => {
            Some(cmp.accepts(key.cmp(&arg)))
        }
        _ => None,
    }
}

/// The vertices that a call can reach; with any argument, if none is given.
fn reachable(graph: &Graph, entry: Loc, arg: Option<Key>) -> Vec<Loc> {
    let (mut found, mut seen, mut next) =
        (vec![entry], rustc_hash::FxHashSet::from_iter([entry]), 0);
    while let Some(&loc) = found.get(next) {
        let decided = arg.and_then(|arg| outcome(&graph[loc].op, arg));
        let taken = graph[loc]
            .successors()
            .zip([true, false])
            .filter(|(_, passes)| decided.is_none_or(|decided| decided == *passes));
        found.extend(
            taken
                .map(|(next, _)| next)
                .filter(|next| seen.insert(*next)),
        );
        next += 1;
    }
    found
}

/// The assertion that rejects `arg`: the call cannot return, and a test of the argument leads
/// straight to a panic that is meant.
fn rejection(graph: &Graph, entry: Loc, arg: Key, asserts: &impl Fn(Span) -> bool) -> Option<Span> {
    let reached = reachable(graph, entry, Some(arg));
    if reached
        .iter()
        .any(|&loc| matches!(graph[loc].op, Op::Instr(Instr::Return(_))))
    {
        return None;
    }
    reached.iter().find_map(|&loc| {
        let next = &graph[graph[loc]
            .successors()
            .nth(usize::from(!outcome(&graph[loc].op, arg)?))?];
        matches!(next.op, Op::Instr(Instr::Panic(_)))
            .then_some(next.site)
            .filter(|&it| asserts(it))
    })
}

/// The arguments within `range` that an operation accepts, and the assertions that reject the rest.
/// Tests that all accepted arguments agree on are taken out.
pub(in crate::lower) fn narrow_arguments(
    code: &mut Code,
    operation: usize,
    range: Keys,
    asserts: impl Fn(Span) -> bool,
) -> (Vec<Keys>, Vec<(Span, Keys)>) {
    let (graph, entry) = (&mut code.graph, code.entries[operation]);
    let own = reachable(graph, entry, None);
    // Between the constants that it is compared with, all arguments behave alike.
    let mut starts = vec![*range.start()];
    for &loc in &own {
        if let Op::Instr(Instr::Branch(
            Test::Key(_, Element::Arg, Element::Const(key))
            | Test::Key(_, Element::Const(key), Element::Arg),
            _,
        )) = graph[loc].op
        {
            starts.extend(
                [key, key.saturating_add(1)]
                    .into_iter()
                    .filter(|start| range.contains(start)),
            );
        }
    }
    starts.sort_unstable();
    starts.dedup();
    let ends = starts[1..]
        .iter()
        .map(|next| next - 1)
        .chain([*range.end()]);
    let (mut classes, mut rejected) = (Vec::new(), Vec::<(Span, Keys)>::new());
    for (&start, end) in starts.iter().zip(ends) {
        match (
            rejection(graph, entry, start, &asserts),
            rejected.last_mut(),
        ) {
            (None, _) => classes.push(start..=end),
            (Some(site), Some((last, before))) if *last == site && *before.end() == start - 1 => {
                *before = *before.start()..=end
            }
            (Some(site), _) => rejected.push((site, start..=end)),
        }
    }
    if classes.is_empty() {
        return (vec![range], Vec::new());
    }
    for loc in own {
        let mut outcomes = classes
            .iter()
            .map(|class| outcome(&graph[loc].op, *class.start()));
        if let Some(Some(passes)) = outcomes.next()
            && outcomes.all(|other| other == Some(passes))
            && let Some(next) = graph[loc].successors().nth(usize::from(!passes))
        {
            (graph[loc].op, graph[loc].next) = (Op::NOP, next);
        }
    }
    classes.dedup_by(|next, before| {
        let is_adjacent = *before.end() == next.start() - 1;
        if is_adjacent {
            *before = *before.start()..=*next.end();
        }
        is_adjacent
    });
    (classes, rejected)
}
