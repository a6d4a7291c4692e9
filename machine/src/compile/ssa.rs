//! The form in which functions are optimised: SSA on single words, with parameters for blocks in place of phis.
//!
//! Block 0 is the entry, its parameters are the function's, and no edge leads to it.

use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use ir::{LocationId, Ordering, Predicate, Type, Update};
use smallvec::SmallVec;

use crate::Native;
use crate::arithmetic::Alu;
use crate::arithmetic::wide::Wide;
use crate::stop::Stack;
use crate::word::Word;

/// A word that is computed once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value(pub(crate) u32);

impl Value {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Value(Value),
    Constant(Word),
}

impl Operand {
    pub(crate) const fn number(bits: u64) -> Self {
        Self::Constant(Word::new(bits))
    }

    pub(crate) fn value(self) -> Option<Value> {
        match self {
            Self::Value(value) => Some(value),
            Self::Constant(_) => None,
        }
    }

    /// The bits of an initialised constant.
    pub(crate) fn known(self) -> Option<u64> {
        match self {
            Self::Value(_) => None,
            Self::Constant(word) => word.defined(),
        }
    }
}

pub(crate) type Operands = SmallVec<[Operand; 2]>;

/// Where an instruction is in the source, through the calls that were inlined.
#[derive(Clone, Debug, Default)]
pub(crate) enum Place {
    #[default]
    Unknown,
    At(LocationId),
    /// A place in the callee, and the place of the call.
    Inlined(Arc<[Place; 2]>),
}

impl Place {
    /// Appends the locations, the innermost first.
    pub(crate) fn unfold(&self, stack: &mut Stack) {
        match self {
            Self::Unknown => {}
            Self::At(location) => stack.push(*location),
            Self::Inlined(places) => places.iter().for_each(|place| place.unfold(stack)),
        }
    }
}

/// The types of a call.
#[derive(Debug)]
pub(crate) struct Signature {
    pub(crate) arguments: Vec<Type>,
    /// Where each argument lies among the call's words.
    pub(crate) words: Vec<Range<usize>>,
    /// Whether each argument is one word.
    pub(crate) is_flat: bool,
    pub(crate) result: Type,
    /// The width of each word of the result.
    pub(crate) widths: Vec<u8>,
}

impl Signature {
    /// The width of the first word of the result.
    pub(crate) fn first_width(&self) -> u8 {
        self.widths.first().copied().unwrap_or(64)
    }
}

/// An atomic access. Its operands are the address and then each value as two words. Its results are the value found as
/// two words, and whether it was replaced.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atomic {
    pub(crate) kind: AtomicKind,
    pub(crate) size: u8,
    pub(crate) ordering: Ordering,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AtomicKind {
    Load,
    Store,
    Update(Update),
    /// Its values are the new one and the expected one.
    Exchange {
        failure: Ordering,
        weak: bool,
    },
}

/// What an instruction does. An address is always the first operand.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    Alu(Alu, u8),
    Compare(Predicate, u8),
    Select,
    /// Takes two words for each operand, and gives two.
    Wide(Wide),
    /// A stack slot, which lasts until the function returns. One that is `scoped` is dead until its `Start`.
    Slot {
        size: u64,
        align: u64,
        scoped: bool,
    },
    Start,
    End,
    Load {
        size: u8,
        offset: u64,
    },
    Store {
        size: u8,
        offset: u64,
    },
    /// The visible operation that goes before the words of a volatile access.
    Volatile {
        writes: bool,
    },
    LoadVolatile {
        size: u8,
    },
    /// To, from, size.
    Copy {
        volatile: bool,
    },
    /// To, byte, size.
    Fill,
    Atomic(Atomic),
    Fence(Ordering),
    /// This thread's copy of the thread-local at an address.
    ThreadLocal,
    /// The function's address, then the arguments.
    Call(Arc<Signature>),
    Assembly(Arc<(Native, Signature)>),
    Jump,
    /// Takes the edge of the case that matches, or else the last.
    Switch(Arc<[u64]>),
    /// Takes the first edge if its operands compare so, or else the second.
    Branch(Predicate, u8),
    /// Takes the first edge if its operand has none of these bits, or else the second.
    BranchClear(u64),
    Return,
    Unreachable,
    Unsupported(Arc<str>),
}

impl Op {
    /// Whether it can be left out when its results are unused. A load cannot, since it may fault or race.
    pub(crate) fn is_pure(&self) -> bool {
        matches!(
            self,
            Self::Alu(..) | Self::Compare(..) | Self::Select | Self::Wide(_) | Self::Slot { .. }
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub(crate) op: Op,
    pub(crate) operands: Operands,
    pub(crate) results: Range<u32>,
    pub(crate) place: Place,
}

impl Instruction {
    /// One without results.
    pub(crate) fn new(op: Op, operands: &[Operand], place: Place) -> Self {
        Self {
            op,
            operands: operands.into(),
            results: 0..0,
            place,
        }
    }

    pub(crate) fn results(&self) -> impl Iterator<Item = Value> + use<> {
        self.results.clone().map(Value)
    }

    /// The first result.
    pub(crate) fn result(&self) -> Value {
        Value(self.results.start)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub(crate) to: usize,
    pub(crate) arguments: Vec<Operand>,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<Value>,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) exit: Instruction,
    pub(crate) edges: Vec<Edge>,
}

impl Default for Block {
    fn default() -> Self {
        Self {
            parameters: Vec::new(),
            instructions: Vec::new(),
            exit: Instruction::new(Op::Unreachable, &[], Place::Unknown),
            edges: Vec::new(),
        }
    }
}

impl Block {
    /// Whether it ends the execution, as a panic does.
    pub(crate) fn is_cold(&self) -> bool {
        matches!(self.exit.op, Op::Unreachable | Op::Unsupported(_))
    }

    pub(crate) fn jump(&mut self, to: usize, arguments: Vec<Operand>) {
        self.exit = Instruction::new(Op::Jump, &[], self.exit.place.clone());
        self.edges = vec![Edge { to, arguments }];
    }

    /// What the exit and its edges read.
    pub(crate) fn exit_uses(&self) -> impl Iterator<Item = Value> {
        let passed = self.edges.iter().flat_map(|edge| &edge.arguments);
        (self.exit.operands.iter().chain(passed)).filter_map(|operand| operand.value())
    }

    /// Every value that it reads.
    pub(crate) fn uses(&self) -> impl Iterator<Item = Value> {
        let operands = (self.instructions.iter()).flat_map(|instruction| &instruction.operands);
        (operands.filter_map(|operand| operand.value())).chain(self.exit_uses())
    }

    /// Every value that it computes or is passed.
    pub(crate) fn definitions(&self) -> impl Iterator<Item = Value> {
        let results = self.instructions.iter().flat_map(Instruction::results);
        self.parameters.iter().copied().chain(results)
    }

    /// Renames every value. The results of one instruction must stay next to each other.
    pub(crate) fn rename(&mut self, new: impl Fn(Value) -> Value) {
        self.parameters
            .iter_mut()
            .for_each(|value| *value = new(*value));
        for instruction in &mut self.instructions {
            let start = instruction.results().next().map_or(0, |first| new(first).0);
            instruction.results = start..start + instruction.results.len() as u32;
        }
        for operand in self.operands_mut() {
            if let Operand::Value(value) = operand {
                *value = new(*value);
            }
        }
    }

    fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let passed = self.edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        (self.instructions.iter_mut().chain([&mut self.exit]))
            .flat_map(|instruction| &mut instruction.operands)
            .chain(passed)
    }
}

/// The width of each value, above which its bits are zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Widths(pub(crate) Vec<u8>);

impl Widths {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn fresh(&mut self, width: u8) -> Value {
        self.0.push(width);
        Value(self.0.len() as u32 - 1)
    }

    /// An instruction with new values of these widths as its results.
    pub(crate) fn instruction(
        &mut self,
        op: Op,
        operands: &[Operand],
        widths: &[u8],
        place: &Place,
    ) -> Instruction {
        let start = self.0.len() as u32;
        self.0.extend(widths);
        Instruction {
            results: start..self.0.len() as u32,
            ..Instruction::new(op, operands, place.clone())
        }
    }
}

/// A function.
#[derive(Clone, Debug, Default)]
pub(crate) struct Body {
    pub(crate) blocks: Vec<Block>,
    pub(crate) widths: Widths,
}

impl Body {
    /// The number of instructions.
    pub(crate) fn size(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| block.instructions.len() + 1)
            .sum()
    }

    /// Drops the blocks that cannot be reached, and puts the rest in reverse postorder, so that each comes after those
    /// that dominate it.
    pub(crate) fn sort(&mut self) {
        let mut seen = FixedBitSet::with_capacity(self.blocks.len());
        let (mut path, mut order) = (vec![(0, 0)], Vec::new());
        while let Some((block, next)) = path.pop() {
            match self.blocks[block].edges.get(next) {
                None => order.push(block),
                Some(edge) => {
                    path.push((block, next + 1));
                    if !seen.put(edge.to) {
                        path.push((edge.to, 0));
                    }
                }
            }
        }
        order.reverse();
        let mut position = vec![0; self.blocks.len()];
        for (new, &old) in order.iter().enumerate() {
            position[old] = new;
        }
        self.blocks = (order
            .iter()
            .map(|&old| std::mem::take(&mut self.blocks[old])))
        .collect();
        for edge in self.blocks.iter_mut().flat_map(|block| &mut block.edges) {
            edge.to = position[edge.to];
        }
    }

    /// For each block, the blocks with an edge to it, once for each edge.
    pub(crate) fn predecessors(&self) -> Vec<SmallVec<[usize; 2]>> {
        let mut predecessors = vec![SmallVec::new(); self.blocks.len()];
        for (from, block) in self.blocks.iter().enumerate() {
            block
                .edges
                .iter()
                .for_each(|edge| predecessors[edge.to].push(from));
        }
        predecessors
    }

    /// What is live on entry to each block, given what each reads before it writes it, and what each writes.
    pub(crate) fn liveness(
        &self,
        mut live: Vec<FixedBitSet>,
        written: &[FixedBitSet],
    ) -> Vec<FixedBitSet> {
        let (mut changed, mut passing) = (true, FixedBitSet::new());
        while std::mem::take(&mut changed) {
            for (index, block) in self.blocks.iter().enumerate().rev() {
                for edge in &block.edges {
                    passing.clone_from(&live[edge.to]);
                    passing.difference_with(&written[index]);
                    changed |= !passing.is_subset(&live[index]);
                    live[index].union_with(&passing);
                }
            }
        }
        live
    }
}
