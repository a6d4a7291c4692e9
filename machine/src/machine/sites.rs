//! Runs compiled code: the inner loop, and between its runs the instructions that it leaves out.
//!
//! The frame's `pc` is current whenever anything else may read the stack.

use ir::Ordering;

use super::Machine;
use super::step::{Stage, Turn};
use crate::clock::ThreadId;
use crate::compile::bytecode::{Code, Instruction, Register, Site};
use crate::compile::ssa::{AtomicKind, Op};
use crate::host::{Operation, OperationKind};
use crate::stop::{AccessKind, FaultKind, Stop};
use crate::word::{Double, Word, Words};

/// A site, in a frame.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub(super) thread: ThreadId,
    pub(super) site: &'a Site,
    /// The frame's first register.
    base: usize,
}

impl Machine {
    /// Runs the top frame until another is on top or the step ends. It gives the next visible operation if it meets it.
    #[inline]
    pub(super) fn run_code(
        &mut self,
        turn: &mut Turn<'_>,
        code: &Code,
        base: usize,
        mut pc: usize,
    ) -> Result<Option<Operation>, Stop> {
        let thread = turn.thread;
        loop {
            pc = self.interpret(thread, code, base, pc, turn.bound);
            self.threads[thread.index()].move_to(pc);
            if let Instruction::Site(site) = code.instructions[pc] {
                let site = &code.sites[site as usize];
                let call = Call { thread, site, base };
                if let Some(operation) = self.operation(call) {
                    if turn.stage != Stage::Before {
                        return Ok(Some(operation));
                    }
                    turn.stage = self.stage_after_operation();
                }
                self.work += 1;
                if !self.run_site(turn, call)? {
                    return Ok(None);
                }
            } else {
                self.run_slowly(thread, code.instructions[pc], base, turn.bound)?;
            }
            pc += 1;
            if self.splits(turn) {
                self.threads[thread.index()].move_to(pc);
                return Ok(None);
            }
        }
    }

    #[inline(always)]
    pub(super) fn operand(&self, call: Call<'_>, index: usize) -> Word {
        call.site.operands[index].read(&self.threads[call.thread.index()].registers[call.base..])
    }

    /// The operands from `first` on.
    #[inline(always)]
    pub(super) fn operands(
        &self,
        call: Call<'_>,
        first: usize,
    ) -> impl ExactSizeIterator<Item = Word> {
        let registers = &self.threads[call.thread.index()].registers[call.base..];
        (call.site.operands[first..].iter()).map(|operand| operand.read(registers))
    }

    #[inline(always)]
    pub(super) fn set_results(&mut self, call: Call<'_>, words: &[Word]) {
        let registers = &mut self.threads[call.thread.index()].registers[call.base..];
        for (register, word) in call.site.results.iter().zip(words) {
            registers[register.index()] = *word;
        }
    }

    /// Does what the inner loop would not: an access that is logged or wrong, or a jump that must not be taken.
    #[cold]
    fn run_slowly(
        &mut self,
        thread: ThreadId,
        instruction: Instruction,
        base: usize,
        bound: u64,
    ) -> Result<(), Stop> {
        let word =
            |register: Register| self.threads[thread.index()].registers[base + register.index()];
        match instruction {
            Instruction::Load {
                to,
                address,
                size,
                offset,
            } => {
                let address = self.address(thread, word(address))?.wrapping_add(offset);
                self.threads[thread.index()].registers[base + to.index()] =
                    self.read(thread, address, size.into())?;
                Ok(())
            }
            Instruction::Store {
                from,
                address,
                size,
                offset,
            } => {
                let address = self.address(thread, word(address))?.wrapping_add(offset);
                self.write(thread, address, size.into(), word(from))
            }
            _ if self.work >= bound => Err(self.endless(thread)),
            _ => Err(self.uninitialised(thread, "a branch")),
        }
    }

    /// The visible operation that a site is, if any.
    #[inline(always)]
    fn operation(&self, call: Call<'_>) -> Option<Operation> {
        let address = || self.operand(call, 0).bits;
        let operation = match call.site.op {
            Op::Atomic(atomic) => match atomic.kind {
                AtomicKind::Load => Operation::reading(OperationKind::Load, address()),
                AtomicKind::Store => Operation::writing(OperationKind::Store, address()),
                AtomicKind::Update(_) => Operation::writing(OperationKind::Update, address()),
                AtomicKind::Exchange { .. } => {
                    Operation::writing(OperationKind::Exchange, address())
                }
            },
            Op::Volatile { writes }
                if self
                    .memory
                    .is_shared(&self.image.symbols, call.thread, address()) =>
            {
                match writes {
                    true => Operation::writing(OperationKind::Store, address()),
                    false => Operation::reading(OperationKind::Load, address()),
                }
            }
            Op::Fence(Ordering::SeqCst) if self.config.weak_memory => {
                Operation::writing(OperationKind::Fence, Operation::FENCES)
            }
            _ => return None,
        };
        (!self.is_quiet(call.thread)).then_some(operation)
    }

    /// Whether the frame goes on with its next instruction.
    #[inline(always)]
    fn run_site(&mut self, turn: &mut Turn<'_>, call: Call<'_>) -> Result<bool, Stop> {
        let thread = call.thread;
        match &call.site.op {
            Op::Call(signature) => return self.call_site(turn, call, signature),
            Op::Return => {
                let mut result = Words::new();
                self.operands(call, 0).for_each(|word| result.push(word));
                self.return_from(thread, &result)?;
                return Ok(false);
            }
            Op::Assembly(assembly) => {
                let arguments: Words = self.operands(call, 0).collect();
                self.push_native(thread, assembly.0, None, Some(&assembly.1), &arguments);
                return Ok(false);
            }
            &Op::Atomic(atomic) => self.run_atomic(call, atomic, turn.host)?,
            &Op::Fence(ordering) => self.run_fence(thread, ordering),
            _ => self.run_local_site(call)?,
        }
        Ok(true)
    }

    /// Does a site that neither calls nor synchronises.
    fn run_local_site(&mut self, call: Call<'_>) -> Result<(), Stop> {
        let (thread, word) = (call.thread, |index| self.operand(call, index));
        match call.site.op {
            Op::Wide(op) => {
                let [a, b] = [0, 2].map(|index| Double([word(index), word(index + 1)]));
                self.set_results(call, &op.apply(a, b).0);
            }
            Op::Slot {
                size,
                align,
                scoped,
            } => {
                let salt = self.site(thread) as u8;
                let (memory, actor) = self.acting(thread);
                let slot = memory.push_slot(actor, (size, align), scoped, salt);
                let slot = slot.map_err(|_| self.exhausted(thread, size))?;
                self.set_results(call, &[Word::new(slot)]);
            }
            ref op @ (Op::Start | Op::End) => {
                let (begins, address) = (matches!(op, Op::Start), word(0).bits);
                let (memory, actor) = self.acting(thread);
                let result = memory.scope(actor, address, begins);
                result.map_err(|trouble| {
                    self.refusal(thread, trouble, AccessKind::Free, address, 0)
                })?;
            }
            Op::LoadVolatile { size } => {
                let value =
                    self.read_volatile(thread, self.address(thread, word(0))?, size.into())?;
                self.set_results(call, &[value]);
            }
            Op::Copy { volatile } => {
                let size = self.defined(thread, word(2), "the size of a copy")?;
                if size > 0 {
                    let (to, from) = (
                        self.address(thread, word(0))?,
                        self.address(thread, word(1))?,
                    );
                    self.copy(thread, to, from, size, volatile)?;
                }
            }
            Op::Fill => {
                let size = self.defined(thread, word(2), "the size of a fill")?;
                if size > 0 {
                    self.fill(thread, self.address(thread, word(0))?, word(1), size)?;
                }
            }
            Op::ThreadLocal => {
                let address = self.thread_local(thread, word(0).bits)?;
                self.set_results(call, &[Word::new(address)]);
            }
            Op::Volatile { .. } => {}
            Op::Unsupported(ref what) => return Err(self.unsupported(thread, what.to_string())),
            _ => {
                let message = "code that was declared unreachable is reached".into();
                return Err(self.fault(thread, FaultKind::Panic, message));
            }
        }
        Ok(())
    }
}
