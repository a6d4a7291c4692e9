//! Where the model's steps begin and end.
//!
//! A step begins at a call, an atomic access, a lock or the head of a loop. Plain accesses belong to
//! the step before them, since a lock keeps other threads from them.

use model::{Instr, Loc, Program};
use std::collections::BTreeSet;

pub(super) struct Flow<'a> {
    program: &'a Program,
    /// The edges that close a loop with no other beginning of a step in it.
    back_edges: BTreeSet<(Loc, Loc)>,
    /// Where the exact thread can be between two steps.
    pub(super) pauses: BTreeSet<Loc>,
}

impl<'a> Flow<'a> {
    pub(super) fn of(program: &'a Program) -> Flow<'a> {
        let mut flow = Flow {
            program,
            back_edges: BTreeSet::new(),
            pauses: BTreeSet::new(),
        };
        let syncs = program
            .iter()
            .map(|(loc, _)| loc)
            .filter(|&loc| flow.synchronises(loc));
        flow.pauses = syncs.collect();
        let mut visited = BTreeSet::new();
        for start in flow.beginnings() {
            flow.search(start, &mut Vec::new(), &mut visited);
        }
        flow
    }

    fn search(&mut self, loc: Loc, path: &mut Vec<Loc>, visited: &mut BTreeSet<Loc>) {
        if !visited.insert(loc) {
            return;
        }
        path.push(loc);
        for next in self.onward(loc).collect::<Vec<_>>() {
            if path.contains(&next) {
                self.back_edges.insert((loc, next));
                self.pauses.insert(next);
            } else {
                self.search(next, path, visited);
            }
        }
        path.pop();
    }

    fn beginnings(&self) -> Vec<Loc> {
        let entries = self.program.ops().map(|(_, op)| op.entry);
        entries.chain(self.pauses.iter().copied()).collect()
    }

    /// Whether every step that runs this instruction begins with it.
    pub(super) fn synchronises(&self, loc: Loc) -> bool {
        let instr = &self.program[loc].instr;
        instr.is_sync() && matches!(instr, Instr::Access(_) | Instr::Lock { .. })
    }

    pub(super) fn ends_step(&self, from: Loc, to: Loc) -> bool {
        self.synchronises(to) || self.back_edges.contains(&(from, to))
    }

    /// The successors within the same step.
    fn onward(&self, loc: Loc) -> impl Iterator<Item = Loc> {
        self.program[loc]
            .successors()
            .filter(move |&next| !self.ends_step(loc, next))
    }

    /// What a step can run from these instructions on, along the edges that `follows` accepts.
    fn closure(&self, mut pending: Vec<Loc>, follows: impl Fn(Loc, Loc) -> bool) -> BTreeSet<Loc> {
        let mut seen = BTreeSet::new();
        while let Some(loc) = pending.pop() {
            if seen.insert(loc) {
                pending.extend(self.onward(loc).filter(|&next| follows(loc, next)));
            }
        }
        seen
    }

    /// Whether the step can come to one of `writes` along this edge.
    pub(super) fn leads_to(&self, from: Loc, to: Loc, writes: &BTreeSet<Loc>) -> bool {
        !self.ends_step(from, to) && !self.closure(vec![to], |_, _| true).is_disjoint(writes)
    }

    /// Those of `writes` that can be the first of them in a step.
    pub(super) fn first_of(&self, writes: &BTreeSet<Loc>) -> BTreeSet<Loc> {
        let has_not_written = |loc: Loc, next: Loc| {
            !writes.contains(&loc) || self.program[loc].instr.alternative() == Some(next)
        };
        &self.closure(self.beginnings(), has_not_written) & writes
    }
}
