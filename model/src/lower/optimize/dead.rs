//! Removes local computations and branches that no effect depends on.

use super::Code;
use crate::lower::graph::{Graph, Op};
use crate::{Instr, Loc};

struct Marks {
    vertices: Vec<bool>,
    registers: Vec<bool>,
}

impl Marks {
    /// Marks whatever the marked vertices read, and the vertices that define it.
    fn close(&mut self, graph: &Graph) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for loc in graph.locs().rev() {
                let op = &graph[loc].op;
                self.vertices[loc.index()] = self.vertices[loc.index()]
                    || op.defs().iter().any(|reg| self.registers[reg.index()]);
                let read = match op {
                    _ if !self.vertices[loc.index()] => continue,
                    Op::Moves(moves) => moves
                        .iter()
                        .filter(|(dst, _)| self.registers[dst.index()])
                        .filter_map(|(_, source)| source.reg())
                        .collect(),
                    _ => op.uses(),
                };
                read.into_iter().for_each(|reg| {
                    changed |= !std::mem::replace(&mut self.registers[reg.index()], true)
                });
            }
        }
    }

    /// The marked vertex that each vertex leads to. If a branch leads to two, it is marked, and
    /// there is no answer yet.
    fn destinations(&mut self, graph: &Graph) -> Option<Vec<Option<Loc>>> {
        let mut first: Vec<Option<Loc>> = graph
            .locs()
            .map(|loc| self.vertices[loc.index()].then_some(loc))
            .collect();
        let (mut changed, mut is_settled) = (true, true);
        while std::mem::take(&mut changed) && is_settled {
            for loc in graph.locs().rev() {
                if self.vertices[loc.index()] {
                    continue;
                }
                let mut onward = graph[loc]
                    .successors()
                    .filter_map(|next| first[next.index()]);
                let found = match (onward.next(), onward.next()) {
                    (Some(a), Some(b)) if a != b => {
                        (self.vertices[loc.index()], is_settled) = (true, false);
                        Some(loc)
                    }
                    (found, _) => found,
                };
                changed |= std::mem::replace(&mut first[loc.index()], found) != found;
            }
        }
        is_settled.then_some(first)
    }
}

pub(super) fn run(code: &mut Code) {
    let graph = &mut code.graph;
    // The head of a loop that may not end counts as an effect, so only finite loops can go.
    let is_effect = |op: &Op| {
        !matches!(
            op,
            Op::Moves(_)
                | Op::Unknown(..)
                | Op::Instr(Instr::Compute(..) | Instr::Branch(..) | Instr::Nop)
        )
    };
    let mut marks = Marks {
        vertices: graph
            .vertices
            .iter()
            .map(|vertex| is_effect(&vertex.op))
            .collect(),
        registers: vec![false; graph.registers as usize],
    };
    let first = loop {
        marks.close(graph);
        if let Some(first) = marks.destinations(graph) {
            break first;
        }
    };
    for loc in graph.locs() {
        let vertex = &mut graph[loc];
        match &mut vertex.op {
            _ if !marks.vertices[loc.index()] => {
                (vertex.op, vertex.next) = (Op::NOP, first[loc.index()].unwrap_or(loc))
            }
            Op::Moves(moves) => moves.retain(|(dst, _)| marks.registers[dst.index()]),
            Op::Instr(Instr::Access(access)) => {
                for old in [&mut access.old_ptr, &mut access.old_num] {
                    old.take_if(|reg| !marks.registers[reg.index()]);
                }
            }
            _ => {}
        }
    }
}
