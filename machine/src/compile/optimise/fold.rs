//! Folds constants and identities, and what every path has computed or tested already, in one pass over a sorted body.
//!
//! It computes with the interpreter's own arithmetic, so uninitialised bits spread here as they would there.

use std::sync::Arc;

use ir::Predicate;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::dominators::Dominators;
use crate::arithmetic::{self, Alu, mirrored, negated};
use crate::compile::ssa::{Block, Body, Instruction, Op, Operand, Value};
use crate::symbols::Symbols;
use crate::word::mask;

/// What is known about how a value came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Fact {
    None,
    /// It is always this other operand.
    Same(Operand),
    /// An operation on a value and a constant.
    Alu(Alu, u8, Operand, u64),
    Compare(Predicate, u8, Operand, Operand),
    /// One of two constants: the first if the condition holds.
    Choice(Operand, u64, u64),
    Slot {
        align: u64,
    },
}

/// Whether an edge or a parameter went, so that another pass may find more.
pub(super) fn fold(body: &mut Body, symbols: &Symbols) -> bool {
    let predecessors = body.predecessors();
    let mut folder = Folder {
        symbols,
        facts: vec![Fact::None; body.widths.len()],
        tested: vec![SmallVec::new(); body.widths.len()],
        widths: &mut body.widths.0,
        dominators: Dominators::new(&predecessors),
        computed: FxHashMap::default(),
        block: 0,
    };
    let mut changed = false;
    for (index, sources) in predecessors.iter().enumerate() {
        folder.block = index;
        if index > 0 {
            changed |= folder.parameters(&body.blocks, index, sources);
        }
        let block = &mut body.blocks[index];
        block
            .instructions
            .retain_mut(|instruction| folder.instruction(instruction));
        let passed = block.edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        (block.exit.operands.iter_mut().chain(passed))
            .for_each(|operand| *operand = folder.resolve(*operand));
        changed |= folder.exit(block);
        folder.learn(block, &predecessors);
    }
    changed
}

struct Folder<'a> {
    symbols: &'a Symbols,
    facts: Vec<Fact>,
    widths: &'a mut [u8],
    dominators: Dominators,
    /// The block that is being folded.
    block: usize,
    /// For each value, the blocks that are entered only when it is a certain number.
    tested: Vec<SmallVec<[(usize, u64); 2]>>,
    /// The last value that came about in each way, and its block.
    computed: FxHashMap<Fact, (usize, Value)>,
}

impl Folder<'_> {
    fn fact(&self, operand: Operand) -> Fact {
        operand
            .value()
            .map_or(Fact::None, |value| self.facts[value.index()])
    }

    fn resolve(&self, operand: Operand) -> Operand {
        let operand = match self.fact(operand) {
            Fact::Same(other) => other,
            _ => operand,
        };
        let tests = operand
            .value()
            .map_or(&[][..], |value| &self.tested[value.index()]);
        let passed = tests
            .iter()
            .find(|test| self.dominators.dominates(test.0, self.block));
        passed.map_or(operand, |test| Operand::number(test.1))
    }

    /// Notes what a switch tells each block that only it leads to. Its value is initialised there, or it would have
    /// faulted.
    fn learn(&mut self, block: &Block, predecessors: &[SmallVec<[usize; 2]>]) {
        let (Op::Switch(cases), &[operand @ Operand::Value(value)]) =
            (&block.exit.op, &block.exit.operands[..])
        else {
            return;
        };
        let otherwise = match cases[..] {
            [case @ ..=1] if self.width(operand) == 1 => Some(1 - case),
            _ => None,
        };
        for (bits, edge) in cases.iter().copied().chain(otherwise).zip(&block.edges) {
            let is_only_way = block
                .edges
                .iter()
                .filter(|other| other.to == edge.to)
                .count()
                == 1;
            if is_only_way && predecessors[edge.to].len() == 1 {
                self.tested[value.index()].push((edge.to, bits));
            }
        }
    }

    /// An earlier value that came about in the same way, or as the opposite comparison.
    fn reuse(&mut self, fact: Fact, result: Value) -> Fact {
        let earlier = |fact| {
            let &(block, value) = self.computed.get(&fact)?;
            (self.dominators.dominates(block, self.block))
                .then(|| self.resolve(Operand::Value(value)))
        };
        let opposite = match fact {
            Fact::Alu(..) => None,
            Fact::Compare(predicate, width, a, b) => {
                earlier(Fact::Compare(negated(predicate), width, a, b))
            }
            _ => return fact,
        };
        if let Some(bit) = opposite.and_then(Operand::known) {
            return Fact::Same(Operand::number(bit ^ 1));
        }
        earlier(fact).map(Fact::Same).unwrap_or_else(|| {
            self.computed.insert(fact, (self.block, result));
            fact
        })
    }

    fn width(&self, operand: Operand) -> u8 {
        match operand {
            Operand::Value(value) => self.widths[value.index()],
            Operand::Constant(word) => 64 - (word.bits | word.undefined).leading_zeros() as u8,
        }
    }

    /// Replaces each parameter that is only ever passed one operand.
    fn parameters(&mut self, blocks: &[Block], index: usize, predecessors: &[usize]) -> bool {
        let edges = |&from: &usize| {
            blocks[from]
                .edges
                .iter()
                .filter(move |edge| edge.to == index)
        };
        // Without an edge from above, the one operand might not be computed yet.
        if !predecessors
            .iter()
            .any(|from| *from < index && edges(from).next().is_some())
        {
            return false;
        }
        let mut changed = false;
        for (position, &parameter) in blocks[index].parameters.iter().enumerate() {
            let (mut only, mut several, mut width) = (None, false, 0);
            for edge in predecessors.iter().flat_map(edges) {
                let passed = self.resolve(edge.arguments[position]);
                if passed != Operand::Value(parameter) {
                    several |= *only.get_or_insert(passed) != passed;
                    width = width.max(self.width(passed));
                }
            }
            self.narrow(parameter, width);
            if let (Some(only), false) = (only, several) {
                self.facts[parameter.index()] = Fact::Same(only);
                changed = true;
            }
        }
        changed
    }

    fn narrow(&mut self, value: Value, width: u8) {
        self.widths[value.index()] = self.widths[value.index()].min(width);
    }

    /// Whether the instruction stays.
    fn instruction(&mut self, instruction: &mut Instruction) -> bool {
        (instruction.operands.iter_mut()).for_each(|operand| *operand = self.resolve(*operand));
        let fact = match (&mut instruction.op, &mut instruction.operands[..]) {
            (Op::Alu(..) | Op::Compare(..) | Op::Select, _) => self.arithmetic(instruction),
            (&mut Op::Slot { align, .. }, _) => Fact::Slot { align },
            (Op::Load { size, offset }, [address]) => {
                self.absorb(address, offset);
                let address = address.known().map(|address| address.wrapping_add(*offset));
                match address.and_then(|address| self.symbols.constant(address, (*size).into())) {
                    Some(word) => Fact::Same(Operand::Constant(word)),
                    None => return true,
                }
            }
            (Op::Store { offset, .. }, [address, _]) => {
                self.absorb(address, offset);
                return true;
            }
            (Op::Copy { .. } | Op::Fill, [_, _, size]) => return size.known() != Some(0),
            _ => return true,
        };
        self.facts[instruction.result().index()] = fact;
        !matches!(fact, Fact::Same(_))
    }

    /// Moves a constant from an address into the access's offset.
    fn absorb(&self, address: &mut Operand, offset: &mut u64) {
        if let Fact::Alu(Alu::Add, 64, base, distance) = self.fact(*address) {
            (*address, *offset) = (base, offset.wrapping_add(distance));
        }
    }

    /// The alignment of the slot that an address is in, and its offset there.
    fn slot(&self, mut address: Operand) -> Option<(u64, u64)> {
        let mut offset = 0;
        self.absorb(&mut address, &mut offset);
        match self.fact(address) {
            Fact::Slot { align } if offset <= u32::MAX.into() => Some((align, offset)),
            _ => None,
        }
    }

    fn arithmetic(&mut self, instruction: &mut Instruction) -> Fact {
        use Operand::Constant;
        let result = instruction.result();
        let fact = match (&instruction.op, &instruction.operands[..]) {
            (&Op::Alu(op, width), &[Constant(a), Constant(b)]) => {
                Fact::Same(Constant(op.apply(width, a, b)))
            }
            (&Op::Compare(predicate, width), &[Constant(a), Constant(b)]) => {
                Fact::Same(Constant(arithmetic::compare(predicate, width, a, b)))
            }
            (&Op::Alu(op, width), &[a, b]) => match (a.known(), b.known()) {
                (_, Some(k)) => self.with_constant(op, width, a, k),
                (Some(k), _) if op.commutes() => self.with_constant(op, width, b, k),
                _ => Fact::None,
            },
            (&Op::Compare(predicate, width), &[a @ Constant(_), b]) => {
                self.compare(mirrored(predicate), width, b, a)
            }
            (&Op::Compare(predicate, width), &[a, b]) => self.compare(predicate, width, a, b),
            (Op::Select, &[condition, then, otherwise]) => {
                self.narrow(result, self.width(then).max(self.width(otherwise)));
                match (condition.known(), then.known(), otherwise.known()) {
                    (Some(0), ..) => Fact::Same(otherwise),
                    (Some(_), ..) => Fact::Same(then),
                    _ if then == otherwise => Fact::Same(then),
                    (_, Some(1), Some(0)) => Fact::Same(condition),
                    (_, Some(0), Some(1)) => self.with_constant(Alu::Xor, 1, condition, 1),
                    (_, Some(then), Some(otherwise)) => Fact::Choice(condition, then, otherwise),
                    _ => Fact::None,
                }
            }
            _ => Fact::None,
        };
        let fact = self.reuse(fact, result);
        match fact {
            Fact::Alu(op, width, a, k) => {
                (instruction.op, instruction.operands) =
                    (Op::Alu(op, width), smallvec![a, Operand::number(k)]);
                match op {
                    Alu::And => {
                        self.narrow(result, self.width(a).min(self.width(Operand::number(k))))
                    }
                    Alu::Or | Alu::Xor => {
                        self.narrow(result, self.width(a).max(self.width(Operand::number(k))))
                    }
                    _ => {}
                }
            }
            Fact::Compare(predicate, width, a, b) => {
                (instruction.op, instruction.operands) =
                    (Op::Compare(predicate, width), smallvec![a, b]);
                self.narrow(result, 1);
            }
            _ => {}
        }
        fact
    }

    fn with_constant(&self, op: Alu, width: u8, a: Operand, k: u64) -> Fact {
        let (all, possible) = (mask(width.into()), mask(self.width(a).into()));
        match (op, k, self.fact(a)) {
            (Alu::Add | Alu::Sub | Alu::Or | Alu::Xor | Alu::Shl | Alu::LShr | Alu::AShr, 0, _)
            | (Alu::Mul | Alu::UDiv, 1, _) => Fact::Same(a),
            (Alu::And | Alu::Mul | Alu::UAddOverflows | Alu::UMulOverflows, 0, _) => {
                Fact::Same(Operand::number(0))
            }
            (Alu::And, ..) if possible & !k == 0 => Fact::Same(a),
            (Alu::And, ..)
                if let Some((align, offset)) = self.slot(a)
                    && k < align =>
            {
                Fact::Same(Operand::number(offset & k))
            }
            (Alu::And, _, Fact::Alu(Alu::And, _, inner, first)) => {
                self.with_constant(op, 64, inner, first & k)
            }
            (Alu::Extend, ..) if u64::from(self.width(a)) < k => Fact::Same(a),
            (Alu::Sub, ..) => self.with_constant(Alu::Add, width, a, k.wrapping_neg() & all),
            (Alu::Add, _, Fact::Alu(Alu::Add, same, inner, first)) if same == width => {
                self.with_constant(op, width, inner, first.wrapping_add(k) & all)
            }
            (Alu::Xor, 1, Fact::Compare(predicate, width, x, y)) => {
                Fact::Compare(negated(predicate), width, x, y)
            }
            _ => Fact::Alu(op, width, a, k),
        }
    }

    fn compare(&self, predicate: Predicate, width: u8, a: Operand, b: Operand) -> Fact {
        let (Predicate::Eq | Predicate::Ne, Some(k)) = (predicate, b.known()) else {
            return Fact::Compare(predicate, width, a, b);
        };
        let equal = predicate == Predicate::Eq;
        let like =
            |condition, same| self.with_constant(Alu::Xor, 1, condition, u64::from(same != equal));
        match self.fact(a) {
            _ if k == 0 && self.slot(a).is_some() => Fact::Same(Operand::number((!equal).into())),
            _ if k <= 1 && self.width(a) == 1 => like(a, k == 1),
            Fact::Choice(condition, then, otherwise) if k == then || k == otherwise => {
                like(condition, k == then)
            }
            _ => Fact::Compare(predicate, width, a, b),
        }
    }

    /// Whether an edge went.
    fn exit(&self, block: &mut Block) -> bool {
        let Op::Switch(cases) = &block.exit.op else {
            return false;
        };
        let edge = |bits: u64| {
            let position = cases.iter().position(|&case| case == bits);
            block.edges[position.unwrap_or(cases.len())].clone()
        };
        let value = block.exit.operands[0];
        if let Some(taken) = value.known().map(edge) {
            block.jump(taken.to, taken.arguments);
            return true;
        }
        let (condition, then, otherwise) = match self.fact(value) {
            Fact::Choice(condition, then, otherwise) => (condition, then, otherwise),
            Fact::Alu(Alu::Xor, _, condition, 1) if self.width(condition) == 1 => (condition, 0, 1),
            _ if self.width(value) == 1 && cases.len() > 1 => (value, 1, 0),
            _ => return false,
        };
        block.edges = vec![edge(otherwise), edge(then)];
        block.exit.op = Op::Switch(Arc::new([0]));
        block.exit.operands[0] = condition;
        true
    }
}
