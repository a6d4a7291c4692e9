//! Gives the graph's many registers few real ones, and turns the joins' moves into instructions.

use super::{Code, ranges};
use crate::lower::graph::{Op, Operand};
use crate::{FixedNode, Instr, Loc, Reg, Sort};
use rustc_hash::{FxHashMap, FxHashSet};

pub(in crate::lower) struct Allocation {
    /// The sort of each real register.
    pub sorts: Vec<Sort>,
    real: Vec<Reg>,
    live: Vec<Vec<Reg>>,
}

/// Classes of registers that will share a real one.
struct Classes {
    leader: Vec<Reg>,
    sorts: Vec<Sort>,
    /// For each leader, the leaders that are live where it is set, and the other way round.
    conflicts: Vec<FxHashSet<Reg>>,
}

impl Classes {
    fn find(&self, mut reg: Reg) -> Reg {
        while self.leader[reg.index()] != reg {
            reg = self.leader[reg.index()];
        }
        reg
    }

    fn try_unite(&mut self, a: Reg, b: Reg) {
        let (a, b) = (
            self.find(a).min(self.find(b)),
            self.find(a).max(self.find(b)),
        );
        if a != b
            && self.sorts[a.index()] == self.sorts[b.index()]
            && !self.conflicts[a.index()].contains(&b)
        {
            self.leader[b.index()] = a;
            for other in std::mem::take(&mut self.conflicts[b.index()]) {
                self.conflicts[other.index()].remove(&b);
                self.conflict(a, other);
            }
        }
    }

    fn conflict(&mut self, a: Reg, b: Reg) {
        self.conflicts[a.index()].insert(b);
        self.conflicts[b.index()].insert(a);
    }
}

impl Allocation {
    pub(in crate::lower) fn of(code: &Code, fixed: &[FixedNode]) -> Allocation {
        let (graph, live) = (&code.graph, code.liveness());
        let sort = |(is_pointer, set)| {
            if is_pointer {
                Sort::Node
            } else if set & ranges::LARGE == 0 {
                Sort::Bit
            } else {
                Sort::Int
            }
        };
        let sorts: Vec<Sort> = graph
            .pointers()
            .into_iter()
            .zip(ranges::defined(code, fixed))
            .map(sort)
            .collect();
        let mut classes = Classes {
            leader: (0..graph.registers).map(Reg).collect(),
            conflicts: vec![FxHashSet::default(); sorts.len()],
            sorts,
        };
        let (mut copies, mut twins, mut first_at) = (Vec::new(), Vec::new(), FxHashMap::default());
        for vertex in &graph.vertices {
            let (defs, moves) = (
                vertex.op.defs(),
                if let Op::Moves(moves) = &vertex.op {
                    &moves[..]
                } else {
                    &[]
                },
            );
            for (position, &def) in defs.iter().enumerate() {
                let source = moves.get(position).and_then(|(_, source)| source.reg());
                let after = vertex
                    .successors()
                    .flat_map(|next| &live[next.index()])
                    .filter(|&&other| Some(other) != source);
                after
                    .chain(&defs)
                    .filter(|&&other| other != def)
                    .for_each(|&other| classes.conflict(def, other));
                copies.extend(source.map(|source| (def, source)));
                // Copies of one source line should agree, so that they can be merged.
                twins.push((
                    def,
                    *first_at
                        .entry((
                            vertex.site,
                            moves.is_empty(),
                            position,
                            classes.sorts[def.index()],
                        ))
                        .or_insert(def),
                ));
            }
        }
        copies
            .iter()
            .chain(&twins)
            .for_each(|&(a, b)| classes.try_unite(a, b));

        let (mut sorts, mut colours) = (Vec::new(), vec![None; graph.registers as usize]);
        for wanted in [Sort::Node, Sort::Bit, Sort::Int] {
            let first = sorts.len() as u32;
            for leader in twins
                .iter()
                .map(|&(def, _)| classes.find(def))
                .filter(|leader| classes.sorts[leader.index()] == wanted)
            {
                if colours[leader.index()].is_none() {
                    let taken: FxHashSet<Reg> = classes.conflicts[leader.index()]
                        .iter()
                        .filter_map(|other| colours[other.index()])
                        .collect();
                    let colour = (first..).map(Reg).find(|colour| !taken.contains(colour));
                    sorts.resize(
                        sorts
                            .len()
                            .max(colour.map_or(0, |colour| colour.index() + 1)),
                        wanted,
                    );
                    colours[leader.index()] = colour;
                }
            }
        }
        let real = (0..graph.registers)
            .map(|reg| colours[classes.find(Reg(reg)).index()].unwrap_or(Reg(0)))
            .collect();
        Allocation { sorts, real, live }
    }

    /// The real register that holds `reg` before the vertex, if it is live there.
    pub(in crate::lower) fn holding(&self, reg: Reg, loc: Loc) -> Option<Reg> {
        self.live[loc.index()]
            .contains(&reg)
            .then(|| self.real[reg.index()])
    }

    /// Rewrites the graph to real registers and plain instructions, and merges equal locations.
    pub(in crate::lower) fn apply(mut self, code: &mut Code) -> Vec<Sort> {
        let graph = &mut code.graph;
        let mut spares = FxHashMap::default();
        for loc in graph.locs() {
            let op = &mut graph[loc].op;
            op.substitute(&|operand| {
                operand
                    .reg()
                    .map_or(operand, |reg| operand.in_register(self.real[reg.index()]))
            });
            op.defs_mut()
                .into_iter()
                .for_each(|reg| *reg = self.real[reg.index()]);
            match std::mem::replace(op, Op::NOP) {
                Op::Loop => {}
                Op::Moves(moves) => {
                    for (dst, source) in self.sequence(moves, &mut spares).into_iter().rev() {
                        let instr = match source {
                            Operand::Ptr(ptr) => Instr::SetPtr(dst, ptr),
                            Operand::Num(num) => Instr::SetNum(dst, num),
                        };
                        let copy = graph.push(Op::Instr(instr), graph[loc].site);
                        graph[copy].next = std::mem::replace(&mut graph[loc].next, copy);
                    }
                }
                other => *op = other,
            }
        }
        super::merge::run(code);
        self.sorts
    }

    /// Orders simultaneous moves so that none overwrites what another still reads.
    fn sequence(
        &mut self,
        mut moves: Vec<(Reg, Operand)>,
        spares: &mut FxHashMap<Sort, Reg>,
    ) -> Vec<(Reg, Operand)> {
        moves.retain(|(dst, source)| source.reg() != Some(*dst));
        let mut sequence = Vec::new();
        while let Some(&(blocked, operand)) = moves.first() {
            if let Some(free) = moves
                .iter()
                .position(|(dst, _)| moves.iter().all(|(_, source)| source.reg() != Some(*dst)))
            {
                sequence.push(moves.remove(free));
                continue;
            }
            let sort = self.sorts[blocked.index()];
            let spare = *spares.entry(sort).or_insert_with(|| {
                self.sorts.push(sort);
                Reg(self.sorts.len() as u32 - 1)
            });
            sequence.push((spare, operand.in_register(blocked)));
            moves
                .iter_mut()
                .filter(|(_, source)| source.reg() == Some(blocked))
                .for_each(|(_, source)| *source = source.in_register(spare));
        }
        sequence
    }
}
