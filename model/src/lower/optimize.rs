//! Shrinks the evaluator's graph. No pass adds, removes or reorders an access that can be reached.

mod dead;
mod merge;
mod numbering;
mod peephole;
mod preconditions;
mod ranges;
mod registers;

pub(super) use preconditions::narrow_arguments;
pub(super) use ranges::misused_link;
pub(super) use registers::Allocation;

use super::graph::{Graph, Op, Operand};
use crate::{FixedNode, Loc, Reg};

/// How often the passes run at most. Each round is sound on its own.
const MAX_ROUNDS: usize = 8;

/// A graph with its entries.
pub(super) struct Code {
    pub graph: Graph,
    pub entries: Vec<Loc>,
    /// What each register was replaced by, to find a variable's register afterwards.
    replaced: Vec<Option<Operand>>,
}

impl Code {
    pub(super) fn new(graph: Graph, entries: Vec<Loc>) -> Code {
        let mut code = Code {
            replaced: vec![None; graph.registers as usize],
            graph,
            entries,
        };
        code.prune();
        code
    }

    /// Puts an [`Op::Loop`] on each edge that goes back, so that no pass takes a loop for finite.
    pub(super) fn mark_loops(&mut self) {
        for loc in self.graph.locs() {
            let site = self.graph[loc].site;
            for head in self.graph[loc].successors().filter(|next| *next <= loc) {
                let mark = self.graph.push(Op::Loop, site);
                self.graph[mark].next = head;
                self.graph[loc].retarget(|next| if next == head { mark } else { next });
            }
        }
        self.prune();
    }

    /// Replaces the registers of joins that only ever copy one operand.
    pub(super) fn unify(&mut self) {
        numbering::run(self);
        self.prune();
    }

    pub(super) fn simplify(&mut self, fixed: &[FixedNode]) {
        for _ in 0..MAX_ROUNDS {
            let before = self.graph.vertices.len();
            numbering::run(self);
            dead::run(self);
            self.prune();
            peephole::run(&mut self.graph);
            let narrowed = ranges::run(self, fixed);
            self.prune();
            if !narrowed && self.graph.vertices.len() == before {
                break;
            }
        }
    }

    /// The register that now holds what `reg` held, unless that is a constant.
    pub(super) fn current(&self, mut reg: Reg) -> Option<Reg> {
        while let Some(new) = self.replaced[reg.index()] {
            reg = new.reg()?;
        }
        Some(reg)
    }

    /// Replaces every use of some registers. Their definitions are left for [`dead`].
    fn replace(&mut self, replacements: &[Option<Operand>]) {
        let map = |operand: Operand| {
            operand
                .reg()
                .and_then(|reg| replacements[reg.index()])
                .unwrap_or(operand)
        };
        for vertex in &mut self.graph.vertices {
            if let Op::Moves(moves) = &mut vertex.op {
                moves.retain(|(dst, _)| replacements[dst.index()].is_none());
            }
            vertex.op.substitute(&map);
        }
        self.replaced
            .iter_mut()
            .zip(replacements)
            .for_each(|(known, new)| *known = known.or(*new));
    }

    /// Skips what does nothing, drops what cannot be reached, and numbers the rest in reverse
    /// postorder, one entry after another.
    fn prune(&mut self) {
        let graph = &mut self.graph;
        let is_idle =
            |op: &Op| *op == Op::NOP || matches!(op, Op::Moves(moves) if moves.is_empty());
        let mut target: Vec<Option<Loc>> = vec![None; graph.vertices.len()];
        for start in graph.locs() {
            let (mut chain, mut loc) = (Vec::new(), start);
            // A cycle of idle vertices ends at the one that is met twice.
            while target[loc.index()].is_none() {
                target[loc.index()] = Some(loc);
                chain.push(loc);
                loc = if is_idle(&graph[loc].op) {
                    graph[loc].next
                } else {
                    loc
                };
            }
            let end = target[loc.index()];
            chain.into_iter().for_each(|loc| target[loc.index()] = end);
        }
        let skip = |loc: Loc| target[loc.index()].unwrap_or(loc);
        graph
            .vertices
            .iter_mut()
            .for_each(|vertex| vertex.retarget(skip));

        let (mut order, mut seen) = (Vec::new(), vec![false; graph.vertices.len()]);
        for entry in &mut self.entries {
            *entry = skip(*entry);
            let (first, mut stack) = (order.len(), vec![(*entry, false)]);
            while let Some((loc, is_done)) = stack.pop() {
                if is_done {
                    order.push(loc);
                } else if !std::mem::replace(&mut seen[loc.index()], true) {
                    stack.push((loc, true));
                    stack.extend(graph[loc].successors().map(|next| (next, false)));
                }
            }
            order[first..].reverse();
        }
        let mut number = vec![Loc(0); graph.vertices.len()];
        order
            .iter()
            .zip(0..)
            .for_each(|(loc, index)| number[loc.index()] = Loc(index));
        let mut old: Vec<_> = std::mem::take(&mut graph.vertices)
            .into_iter()
            .map(Some)
            .collect();
        graph.vertices = order
            .iter()
            .filter_map(|loc| old[loc.index()].take())
            .collect();
        for (vertex, own) in graph.vertices.iter_mut().zip(0..) {
            vertex.next = if vertex.op.ends() {
                Loc(own)
            } else {
                vertex.next
            };
            vertex.retarget(|loc| number[loc.index()]);
        }
        self.entries
            .iter_mut()
            .for_each(|entry| *entry = number[entry.index()]);
    }

    /// The registers that are live before each vertex, ascending.
    fn liveness(&self) -> Vec<Vec<Reg>> {
        let graph = &self.graph;
        let mut predecessors = vec![Vec::new(); graph.vertices.len()];
        let mut uses = Vec::new();
        for loc in graph.locs() {
            graph[loc]
                .successors()
                .for_each(|next| predecessors[next.index()].push(loc));
            uses.extend(graph[loc].op.uses().into_iter().map(|reg| (reg, loc)));
        }
        uses.sort_unstable();
        let defs: Vec<Vec<Reg>> = graph
            .vertices
            .iter()
            .map(|vertex| vertex.op.defs())
            .collect();
        let mut live = vec![Vec::new(); graph.vertices.len()];
        for (reg, loc) in uses {
            let mut open = vec![loc];
            while let Some(loc) = open.pop() {
                if live[loc.index()].last() != Some(&reg) {
                    live[loc.index()].push(reg);
                    open.extend(
                        predecessors[loc.index()]
                            .iter()
                            .filter(|before| !defs[before.index()].contains(&reg)),
                    );
                }
            }
        }
        live
    }
}
