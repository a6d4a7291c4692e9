//! Turns SSA into bytecode.
//!
//! Blocks that end the execution go last, so that the usual path falls through.

use ir::Predicate;

use super::bytecode::{Code, Instruction, Register, Site, Source, Table};
use super::registers;
use super::ssa::{self, Block, Body, Edge, Op, Operand, Place};
use crate::arithmetic::{Alu, negated};
use crate::word::Word;

/// The code of a sorted body, unless it needs too many registers.
pub(super) fn emit(body: &Body) -> Option<Code> {
    let registers = registers::allocate(body)?;
    let highest = registers.iter().map(|register| register.index() + 1).max();
    let mut emitter = Emitter {
        code: Code {
            parameters: body.blocks[0].parameters.len(),
            registers: highest.unwrap_or(0).max(Register::PARAMETERS),
            ..Code::default()
        },
        body,
        registers,
        labels: vec![0; body.blocks.len()],
        detours: Vec::new(),
        place: Place::Unknown,
    };
    let mut order: Vec<usize> = (0..body.blocks.len()).collect();
    order[1..].sort_by_key(|&index| body.blocks[index].is_cold());
    for (position, &index) in order.iter().enumerate() {
        emitter.labels[index] = emitter.code.instructions.len() as u32;
        let block = &body.blocks[index];
        block
            .instructions
            .iter()
            .for_each(|instruction| emitter.instruction(instruction));
        emitter.exit(block, order.get(position + 1).copied());
    }
    for (label, edge, place) in std::mem::take(&mut emitter.detours) {
        emitter.labels[label] = emitter.code.instructions.len() as u32;
        emitter.place = place;
        emitter.follow(edge, None);
    }
    Some(emitter.link())
}

struct Emitter<'a> {
    body: &'a Body,
    registers: Vec<Register>,
    code: Code,
    /// Where each block starts, and then each detour. Targets are indices into this until they are linked.
    labels: Vec<u32>,
    /// The edges that need moves of their own, each with its label.
    detours: Vec<(usize, &'a Edge, Place)>,
    place: Place,
}

impl<'a> Emitter<'a> {
    fn push(&mut self, instruction: Instruction) {
        self.code.instructions.push(instruction);
        self.code.places.push(self.place.clone());
    }

    /// A register with an operand. A constant is put in the scratch register with this index.
    fn register(&mut self, operand: Operand, scratch: usize) -> Register {
        match operand {
            Operand::Value(value) => self.registers[value.index()],
            Operand::Constant(word) if word == Word::default() => Register::ZERO,
            Operand::Constant(word) => {
                let to = Register::SCRATCH[scratch];
                self.push(Instruction::Constant { to, word });
                to
            }
        }
    }

    /// Two operands, as `a`, `b` and `k`.
    fn pair(&mut self, operands: &[Operand]) -> (Register, Register, u64) {
        let a = self.register(operands[0], 0);
        match operands[1].known() {
            Some(k) => (a, Register::ZERO, k),
            None => (a, self.register(operands[1], 1), 0),
        }
    }

    fn instruction(&mut self, instruction: &ssa::Instruction) {
        self.place = instruction.place.clone();
        let operands = &instruction.operands;
        let to =
            (instruction.results().next()).map_or(Register::ZERO, |to| self.registers[to.index()]);
        let compiled = match instruction.op {
            Op::Alu(op, width) => {
                let (a, b, k) = self.pair(operands);
                match (op, width) {
                    (Alu::Add, 64) => Instruction::Add { to, a, b, k },
                    (Alu::And, _) => Instruction::And { to, a, b, k },
                    _ => Instruction::Alu {
                        op,
                        width,
                        to,
                        a,
                        b,
                        k,
                    },
                }
            }
            Op::Compare(predicate, width) => {
                let (a, b, k) = self.pair(operands);
                Instruction::Compare {
                    predicate,
                    width,
                    to,
                    a,
                    b,
                    k,
                }
            }
            Op::Select => Instruction::Select {
                to,
                condition: self.register(operands[0], 0),
                then: self.register(operands[1], 1),
                otherwise: self.register(operands[2], 2),
            },
            Op::Load { size, offset } => {
                let address = self.register(operands[0], 0);
                Instruction::Load {
                    to,
                    address,
                    size,
                    offset,
                }
            }
            Op::Store { size, offset } => {
                let (address, from) =
                    (self.register(operands[0], 0), self.register(operands[1], 1));
                Instruction::Store {
                    from,
                    address,
                    size,
                    offset,
                }
            }
            _ => self.site(instruction),
        };
        self.push(compiled);
    }

    fn site(&mut self, instruction: &ssa::Instruction) -> Instruction {
        let source = |operand: &Operand| match *operand {
            Operand::Value(value) => Source {
                register: self.registers[value.index()],
                constant: Word::default(),
            },
            Operand::Constant(constant) => Source {
                register: Register::ZERO,
                constant,
            },
        };
        self.code.sites.push(Site {
            op: instruction.op.clone(),
            operands: instruction.operands.iter().map(source).collect(),
            results: instruction
                .results()
                .map(|value| self.registers[value.index()])
                .collect(),
        });
        Instruction::Site(self.code.sites.len() as u32 - 1)
    }

    fn exit(&mut self, block: &'a Block, next: Option<usize>) {
        self.place = block.exit.place.clone();
        let (operands, edges) = (&block.exit.operands, &block.edges);
        match &block.exit.op {
            Op::Jump => self.follow(&edges[0], next),
            Op::Switch(cases) => {
                let value = self.register(operands[0], 0);
                let targets = cases
                    .iter()
                    .zip(edges)
                    .map(|(&case, edge)| (case, self.label(edge)));
                let mut cases: Vec<_> = targets.collect();
                cases.sort_by_key(|case| case.0);
                let default = self.label(&edges[cases.len()]);
                let table = self.code.tables.len() as u32;
                self.code.tables.push(Table { cases, default });
                self.push(Instruction::Switch { value, table });
            }
            op @ (Op::Branch(..) | Op::BranchClear(_)) => {
                let when = Some(edges[0].to) != next;
                let target = self.label(&edges[usize::from(!when)]);
                let branch = self.branch(op, operands, when, target);
                self.push(branch);
                self.follow(&edges[usize::from(when)], next);
            }
            _ => self.instruction(&block.exit),
        }
    }

    /// Jumps if the test's answer is `when`.
    fn branch(&mut self, test: &Op, operands: &[Operand], when: bool, target: u32) -> Instruction {
        let &Op::Branch(predicate, width) = test else {
            let a = self.register(operands[0], 0);
            let k = if let Op::BranchClear(bits) = test {
                *bits
            } else {
                0
            };
            return Instruction::BranchClear { when, a, k, target };
        };
        let (a, b, k) = self.pair(operands);
        match if when { predicate } else { negated(predicate) } {
            Predicate::Eq => Instruction::BranchEqual {
                when: true,
                a,
                b,
                k,
                target,
            },
            Predicate::Ne => Instruction::BranchEqual {
                when: false,
                a,
                b,
                k,
                target,
            },
            predicate => Instruction::Branch {
                predicate,
                width,
                a,
                b,
                k,
                target,
            },
        }
    }

    /// What an edge must move, and where to.
    fn moves(&self, edge: &Edge) -> Vec<(Register, Operand)> {
        let register = |value: ssa::Value| self.registers[value.index()];
        (self.body.blocks[edge.to]
            .parameters
            .iter()
            .zip(&edge.arguments))
        .map(|(&parameter, &argument)| (register(parameter), argument))
        .filter(|&(to, argument)| argument.value().map(register) != Some(to))
        .collect()
    }

    fn label(&mut self, edge: &'a Edge) -> u32 {
        if self.moves(edge).is_empty() {
            return edge.to as u32;
        }
        self.detours
            .push((self.labels.len(), edge, self.place.clone()));
        self.labels.push(0);
        self.labels.len() as u32 - 1
    }

    /// Makes an edge's moves as if all at once, and goes to its block.
    fn follow(&mut self, edge: &Edge, next: Option<usize>) {
        let moves = self.moves(edge);
        let mut pending: Vec<_> = (moves.iter())
            .filter_map(|&(to, from)| Some((to, self.registers[from.value()?.index()])))
            .collect();
        while let Some(&(blocked, _)) = pending.first() {
            let unread =
                |&(to, _): &(Register, Register)| pending.iter().all(|other| other.1 != to);
            if let Some(index) = pending.iter().position(unread) {
                let (to, from) = pending.swap_remove(index);
                self.push(Instruction::Move { to, from });
            } else {
                let to = Register::SCRATCH[0];
                self.push(Instruction::Move { to, from: blocked });
                (pending.iter_mut().filter(|other| other.1 == blocked))
                    .for_each(|other| other.1 = to);
            }
        }
        for (to, from) in moves {
            if let Operand::Constant(word) = from {
                self.push(Instruction::Constant { to, word });
            }
        }
        if Some(edge.to) != next {
            self.push(Instruction::Jump {
                target: edge.to as u32,
            });
        }
    }

    fn link(mut self) -> Code {
        let link = |target: &mut u32| *target = self.labels[*target as usize];
        for instruction in &mut self.code.instructions {
            if let Instruction::Jump { target }
            | Instruction::Branch { target, .. }
            | Instruction::BranchEqual { target, .. }
            | Instruction::BranchClear { target, .. } = instruction
            {
                link(target);
            }
        }
        for table in &mut self.code.tables {
            table.cases.iter_mut().for_each(|case| link(&mut case.1));
            link(&mut table.default);
        }
        self.code
    }
}
