//! Turns a function of the IR into SSA on single words.
//!
//! What cannot be translated ends its block with `Unsupported`, so it matters only if it runs.

mod calls;
mod memory;
mod values;

use ir::{BlockId, Function, Predicate, Type};

use super::ssa::{Block, Body, Edge, Instruction, Op, Operand, Operands, Place};
use crate::arithmetic::Alu;
use crate::symbols::Symbols;
use crate::word::Word;
use values::{leaves, part_range};

/// The translation, or a description of what has none.
type Lowered<T = Operands> = Result<T, String>;

const ZERO: Operand = Operand::number(0);

pub(super) fn lower(function: &Function, symbols: &Symbols) -> Body {
    let mut lowering = Lowering {
        function,
        symbols,
        body: Body::default(),
        registers: vec![Operands::new(); function.registers.len()],
        block: 0,
        place: Place::Unknown,
    };
    (lowering.body.blocks).resize_with(function.blocks.len().max(1), Block::default);
    // A block is reached only through those that dominate it, so its operands are translated before it is.
    let mut seen = vec![false; function.blocks.len()];
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        if index >= seen.len() || std::mem::replace(&mut seen[index], true) {
            continue;
        }
        lowering.block = index;
        if let Err(what) = lowering.block() {
            lowering.exit(Op::Unsupported(what.into()), &[], Vec::new());
        }
        pending.extend(lowering.body.blocks[index].edges.iter().map(|edge| edge.to));
    }
    lowering.body
}

struct Lowering<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    body: Body,
    /// The words of each register of the IR.
    registers: Vec<Operands>,
    block: usize,
    place: Place,
}

impl Lowering<'_> {
    fn block(&mut self) -> Lowered<()> {
        let function = self.function;
        let block = &function.blocks[self.block];
        let passed: Vec<usize> = match self.block {
            0 => (0..function.parameters.len()).collect(),
            _ => block.phis.iter().map(|phi| phi.result.index()).collect(),
        };
        for register in passed {
            for leaf in leaves(&function.registers[register])? {
                let value = self.body.widths.fresh(leaf.width);
                self.body.blocks[self.block].parameters.push(value);
                self.registers[register].push(Operand::Value(value));
            }
        }
        for instruction in &block.instructions {
            self.place =
                (instruction.location.or(function.location)).map_or(Place::Unknown, Place::At);
            let words = self.instruction(&instruction.op)?;
            if let Some(result) = instruction.result {
                self.registers[result.index()] = words;
            }
        }
        Ok(())
    }

    fn instruction(&mut self, op: &ir::Op) -> Lowered {
        use ir::Op as I;
        match op {
            I::Alloca { .. }
            | I::Load { .. }
            | I::Store { .. }
            | I::CompareExchange { .. }
            | I::ReadModifyWrite { .. }
            | I::Offset { .. } => return self.memory(op),
            I::Binary {
                op,
                ty,
                left,
                right,
            } => {
                return self.by_lanes(ty, left, right, |this, a, b| {
                    this.binary(*op, ty.lane(), a, b)
                });
            }
            I::Compare {
                predicate,
                ty,
                left,
                right,
            } => {
                return self.by_lanes(ty, left, right, |this, a, b| {
                    this.compare_integers(*predicate, ty.lane(), a, b)
                });
            }
            I::CompareFloats {
                predicate,
                ty,
                left,
                right,
            } => {
                return self.by_lanes(ty, left, right, |this, a, b| {
                    this.compare_floats(*predicate, ty.lane(), a, b)
                });
            }
            I::Negate(ir::Operand { ty, value }) => {
                return self.by_lanes(ty, value, value, |this, a, _| Ok(this.negate(ty.lane(), a)));
            }
            I::Cast { op, value, to } => return self.cast(*op, value, to),
            I::Select {
                condition,
                ty,
                then,
                otherwise,
            } => {
                let conditions = self.operand(condition)?;
                let (then, otherwise) = (self.words(ty, then)?, self.words(ty, otherwise)?);
                let each = then.len().div_ceil(conditions.len().max(1));
                let chosen = leaves(ty)?.into_iter().enumerate().map(|(i, leaf)| {
                    self.pure(
                        Op::Select,
                        &[conditions[i / each], then[i], otherwise[i]],
                        leaf.width,
                    )
                });
                return Ok(chosen.collect());
            }
            I::Freeze(operand) => {
                let words = self.operand(operand)?.into_iter().zip(leaves(&operand.ty)?);
                let frozen =
                    words.map(|(word, leaf)| self.alu(Alu::Freeze, leaf.width, word, ZERO));
                return Ok(frozen.collect());
            }
            I::ExtractValue {
                aggregate, indices, ..
            } => {
                return Ok(self.operand(aggregate)?[part_range(&aggregate.ty, indices)?].into());
            }
            I::InsertValue {
                aggregate,
                value,
                indices,
                ..
            } => {
                let mut words = self.operand(aggregate)?;
                let part = words[part_range(&aggregate.ty, indices)?].iter_mut();
                part.zip(self.operand(value)?)
                    .for_each(|(old, new)| *old = new);
                return Ok(words);
            }
            I::ExtractElement { vector, index } => return self.extract_lane(vector, index),
            I::InsertElement {
                vector,
                value,
                index,
            } => return self.insert_lane(vector, value, index),
            I::Shuffle { left, right, mask } => return self.shuffle(left, right, mask),
            I::Call(call) => return self.call(call),
            I::Fence(ordering) => self.effect(Op::Fence(*ordering), &[]),
            I::CompilerFence => {}
            I::Return(value) => {
                let words = value
                    .as_ref()
                    .map(|value| self.operand(value))
                    .transpose()?;
                self.exit(Op::Return, &words.unwrap_or_default(), Vec::new());
            }
            I::Jump(target) => self.exit(Op::Jump, &[], vec![self.edge(*target)?]),
            I::Branch {
                condition,
                then,
                otherwise,
            } => {
                let edges = vec![self.edge(*otherwise)?, self.edge(*then)?];
                let condition = self.word(&Type::Int(1), condition)?;
                self.exit(Op::Switch([0].into()), &[condition], edges);
            }
            I::Switch {
                value,
                cases,
                default,
            } => self.switch(value, cases, *default)?,
            I::Unreachable => self.exit(Op::Unreachable, &[], Vec::new()),
            I::Unsupported(text) => return Err(format!("the instruction `{text}`")),
        }
        Ok(Operands::new())
    }

    fn switch(
        &mut self,
        value: &ir::Operand,
        cases: &[(u128, BlockId)],
        default: BlockId,
    ) -> Lowered<()> {
        let targets = cases.iter().map(|case| case.1).chain([default]);
        let edges = targets
            .map(|target| self.edge(target))
            .collect::<Lowered<_>>()?;
        let words = self.operand(value)?;
        if let [word] = words[..] {
            let cases = cases.iter().map(|case| case.0 as u64).collect();
            self.exit(Op::Switch(cases), &[word], edges);
            return Ok(());
        }
        let mut index = Operand::number(cases.len() as u64);
        for (position, &(case, _)) in (0..).zip(cases) {
            let case = self.words(&value.ty, &ir::Value::Constant(ir::Constant::Int(case)))?;
            let equal = self.compare_integers(Predicate::Eq, &value.ty, &words, &case)?[0];
            index = self.pure(Op::Select, &[equal, Operand::number(position), index], 64);
        }
        self.exit(
            Op::Switch((0..cases.len() as u64).collect()),
            &[index],
            edges,
        );
        Ok(())
    }

    fn edge(&self, target: BlockId) -> Lowered<Edge> {
        let mut arguments = Vec::new();
        for phi in &self.function.blocks[target.index()].phis {
            let incoming = phi
                .incoming
                .iter()
                .find(|(from, _)| from.index() == self.block);
            let (_, value) = incoming.ok_or("a phi that lacks a predecessor")?;
            arguments.extend(self.words(&self.function.registers[phi.result.index()], value)?);
        }
        Ok(Edge {
            to: target.index(),
            arguments,
        })
    }

    fn exit(&mut self, op: Op, operands: &[Operand], edges: Vec<Edge>) {
        let block = &mut self.body.blocks[self.block];
        block.exit = Instruction::new(op, operands, self.place.clone());
        block.edges = edges;
    }

    fn words(&self, ty: &Type, value: &ir::Value) -> Lowered {
        let count = leaves(ty)?.len();
        let mut words = Operands::new();
        match value {
            ir::Value::Register(register) => words.clone_from(&self.registers[register.index()]),
            ir::Value::Constant(constant) => self.constant(ty, constant, &mut words)?,
        }
        if words.len() == count {
            Ok(words)
        } else {
            Err("a value that is not of its type".into())
        }
    }

    fn constant(&self, ty: &Type, constant: &ir::Constant, words: &mut Operands) -> Lowered<()> {
        if let ir::Constant::Aggregate(parts) = constant {
            return (0..).zip(parts.iter()).try_for_each(|(index, part)| {
                self.constant(ty.part(index).map_or(ty.lane(), |part| part.1), part, words)
            });
        }
        let bits = self.symbols.evaluate(constant);
        words.extend(leaves(ty)?.into_iter().map(|leaf| {
            let width = leaf.width.into();
            Operand::Constant(bits.map_or(Word::uninitialised(width), |bits| {
                let bits = bits.checked_shr(leaf.bit as u32).unwrap_or(0);
                crate::arithmetic::truncated(Word::new(bits as u64), width)
            }))
        }));
        Ok(())
    }

    fn operand(&self, operand: &ir::Operand) -> Lowered {
        self.words(&operand.ty, &operand.value)
    }

    /// The lowest word of a value.
    fn word(&self, ty: &Type, value: &ir::Value) -> Lowered<Operand> {
        Ok(self.words(ty, value)?.first().copied().unwrap_or(ZERO))
    }

    fn emit(&mut self, op: Op, operands: &[Operand], widths: &[u8]) -> Operands {
        let instruction = (self.body.widths).instruction(op, operands, widths, &self.place);
        let results = instruction.results().map(Operand::Value).collect();
        self.body.blocks[self.block].instructions.push(instruction);
        results
    }

    fn effect(&mut self, op: Op, operands: &[Operand]) {
        self.emit(op, operands, &[]);
    }

    fn pure(&mut self, op: Op, operands: &[Operand], width: u8) -> Operand {
        self.emit(op, operands, &[width])[0]
    }

    fn alu(&mut self, op: Alu, width: u8, a: Operand, b: Operand) -> Operand {
        self.pure(Op::Alu(op, width), &[a, b], op.result_width(width))
    }

    fn compare(&mut self, predicate: Predicate, width: u8, a: Operand, b: Operand) -> Operand {
        self.pure(Op::Compare(predicate, width), &[a, b], 1)
    }
}
