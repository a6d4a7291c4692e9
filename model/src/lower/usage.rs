//! Which registers and stack slots of a function may still be read.
//!
//! A slot whose address goes anywhere but into a load, a store or a copy always counts as live.

use ir::{BlockId, Callee, Function, Instruction, Op, Program, Register, Value};

pub(super) struct Usage {
    /// The size and alignment of the slot that each register allocates, if it does.
    pub slots: Vec<Option<(u64, u64)>>,
    /// The slot that each register points into, at a constant offset.
    roots: Vec<Option<Register>>,
    escapes: Vec<bool>,
    /// What is live at the end of each block. A slot's register stands for its content.
    after: Vec<Vec<bool>>,
}

/// What an instruction does with the slots that its operands point into.
#[derive(Default)]
struct Touches<'i> {
    reads: Option<&'i Value>,
    /// With how many bytes it overwrites, if that is known.
    writes: Option<(&'i Value, u64)>,
}

fn register(value: &Value) -> Option<Register> {
    match value {
        Value::Register(register) => Some(*register),
        Value::Constant(_) => None,
    }
}

fn touches<'i>(program: &Program, op: &'i Op) -> Touches<'i> {
    let (reads, writes) = match op {
        Op::Load { address, .. } => (Some(address), None),
        Op::Store { address, value, .. } => (None, Some((address, value.ty.store_size()))),
        Op::Call(call) if let Callee::Symbol(symbol) = call.callee => {
            match (program.name(symbol), &call.arguments[..]) {
                (name, [.., slot]) if name.starts_with("llvm.lifetime.") => {
                    (None, Some((&slot.value, u64::MAX)))
                }
                (name, [to, from, ..]) if name.starts_with("llvm.memcpy.") => {
                    (Some(&from.value), Some((&to.value, 0)))
                }
                _ => (None, None),
            }
        }
        _ => (None, None),
    };
    Touches { reads, writes }
}

impl Usage {
    pub(super) fn of(program: &Program, function: &Function) -> Usage {
        let count = function.registers.len();
        let mut usage = Usage {
            slots: vec![None; count],
            roots: vec![None; count],
            escapes: vec![false; count],
            after: vec![vec![false; count]; function.blocks.len()],
        };
        let all = || function.blocks.iter().flat_map(|block| &block.instructions);
        for instruction in all() {
            if let (Some(result), &Op::Alloca { size, align, .. }) =
                (instruction.result, &instruction.op)
            {
                usage.slots[result.index()] = Some((size, align));
                usage.roots[result.index()] = Some(result);
            }
        }
        for instruction in all() {
            if let (Some(result), Op::Offset { base, .. }) = (instruction.result, &instruction.op) {
                usage.roots[result.index()] = usage.slot(base);
            }
        }
        all().for_each(|instruction| usage.find_escapes(program, instruction));
        let phis = function.blocks.iter().flat_map(|block| &block.phis);
        for (_, value) in phis.flat_map(|phi| &phi.incoming) {
            usage.escape(value);
        }
        usage.solve(program, function);
        usage
    }

    /// The slot that a value is the very address of.
    fn slot(&self, value: &Value) -> Option<Register> {
        register(value).filter(|register| self.slots[register.index()].is_some())
    }

    fn root(&self, value: &Value) -> Option<Register> {
        self.roots[register(value)?.index()]
    }

    fn escape(&mut self, value: &Value) {
        if let Some(slot) = self.root(value) {
            self.escapes[slot.index()] = true;
        }
    }

    fn find_escapes(&mut self, program: &Program, instruction: &Instruction) {
        let Touches { reads, writes } = touches(program, &instruction.op);
        let derived = match &instruction.op {
            Op::Offset { base, .. } => self.slot(base).map(|_| base),
            _ => None,
        };
        let harmless = [reads, writes.map(|write| write.0), derived];
        for value in instruction.op.values() {
            if !harmless.iter().flatten().any(|it| std::ptr::eq(*it, value)) {
                self.escape(value);
            }
        }
    }

    fn solve(&mut self, program: &Program, function: &Function) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (from, block) in function.blocks.iter().enumerate().rev() {
                let last = block.instructions.last();
                for to in last.map(|last| last.op.successors()).unwrap_or_default() {
                    let mut live = self.live(program, function, to, 0);
                    let phis = &function.blocks[to.index()].phis;
                    phis.iter().for_each(|phi| live[phi.result.index()] = false);
                    for (_, value) in (phis.iter().flat_map(|phi| &phi.incoming))
                        .filter(|(source, _)| source.index() == from)
                    {
                        register(value).inspect(|register| live[register.index()] = true);
                    }
                    for (known, new) in self.after[from].iter_mut().zip(live) {
                        changed |= new && !std::mem::replace(known, true);
                    }
                }
            }
        }
    }

    /// What is live before the instruction at `index`.
    pub(super) fn live(
        &self,
        program: &Program,
        function: &Function,
        block: BlockId,
        index: usize,
    ) -> Vec<bool> {
        let mut live = self.after[block.index()].clone();
        let instructions = &function.blocks[block.index()].instructions;
        for instruction in instructions.iter().skip(index).rev() {
            let Touches { reads, writes } = touches(program, &instruction.op);
            let is_whole = |slot: &Register| {
                let size = self.slots[slot.index()].map(|slot| slot.0);
                size <= writes.map(|write| write.1)
            };
            let overwritten = writes.and_then(|write| self.slot(write.0)).filter(is_whole);
            for dead in instruction.result.into_iter().chain(overwritten) {
                live[dead.index()] = false;
            }
            let operands = instruction.op.values().into_iter();
            let operands = operands.filter(|value| self.slot(value).is_none());
            let read = reads.and_then(|address| self.root(address));
            for used in operands.filter_map(register).chain(read) {
                live[used.index()] = true;
            }
        }
        live.iter_mut()
            .zip(&self.escapes)
            .for_each(|(live, escapes)| *live |= escapes);
        live
    }

    /// Whether a pointer to one of its slots may outlive a call of the function.
    pub(super) fn leaks_slots(&self) -> bool {
        self.escapes.contains(&true)
    }
}
