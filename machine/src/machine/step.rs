//! One step of a thread: its visible operation, and all that it does up to the next.
//!
//! No other thread can tell when the rest is done, unless it races with it, which is a fault in either order.

use ir::{Ordering, SymbolId};
use smallvec::SmallVec;

use super::Machine;
use crate::clock::ThreadId;
use crate::compile::bytecode::{Instruction, Register, Site};
use crate::compile::ssa::{AtomicKind, Op};
use crate::host::{Host, Operation, OperationKind, Status};
use crate::native::Next;
use crate::stop::{AccessKind, FaultKind, Stop};
use crate::thread::{Activity, Duty, Frame, Pending};
use crate::word::{Double, Word};

/// How many steps an eager thread takes within another's, before it is left to the host like any other.
const EAGER_STEPS: usize = 1000;

/// The words that a site is given.
pub(super) type Words = SmallVec<[Word; 8]>;

/// How far a step has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Its visible operation is yet to be done.
    Before,
    /// That has just been done.
    Done,
    /// It runs up to the next.
    After,
}

impl Machine {
    /// Does a ready thread's visible operation, and runs it up to its next. Any other thread stays as it is.
    pub fn step(&mut self, thread: ThreadId, host: &mut dyn Host) -> Result<(), Stop> {
        let Status::Ready(operation) = self.status(thread) else {
            self.performed = Operation::LOCAL;
            return Ok(());
        };
        let result = self
            .run(thread, operation, host)
            .and_then(|()| self.run_eager_threads(thread, host));
        self.steps += 1;
        result
    }

    fn run_eager_threads(&mut self, stepped: ThreadId, host: &mut dyn Host) -> Result<(), Stop> {
        let performed = self.performed;
        for thread in self.threads() {
            let own = &self.threads[thread.index()];
            // One that is left in the middle of its work is the host's to schedule.
            if own.duty != Duty::Eager || (own.frames.len() > 1 && thread != stepped) {
                continue;
            }
            for _ in 0..EAGER_STEPS {
                match self.status(thread) {
                    Status::Ready(operation) if operation.kind != OperationKind::Yield => {
                        self.run(thread, operation, host)?
                    }
                    _ => break,
                }
            }
        }
        self.performed = performed;
        Ok(())
    }

    fn run(
        &mut self,
        thread: ThreadId,
        operation: Operation,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        self.performed = operation;
        let mut stage = if operation == Operation::LOCAL {
            Stage::After
        } else {
            Stage::Before
        };
        let bound = self.work.saturating_add(self.config.limits.jumps);
        let pending = loop {
            self.work += 1;
            let activity = self.threads[thread.index()]
                .frames
                .last()
                .map(|frame| frame.activity);
            if stage == Stage::Done {
                stage = Stage::After;
                if self.config.split_steps
                    && matches!(activity, Some(Activity::Code { .. } | Activity::Native))
                {
                    break Pending::Operation(Operation::LOCAL);
                }
            }
            match activity {
                None => break self.retire(thread)?,
                Some(Activity::Paused) => break Pending::Nothing,
                Some(_) if self.work >= bound => return Err(self.endless(thread)),
                Some(Activity::Native) => {
                    match self.announce(thread) {
                        Next::Blocked(_) => break Pending::Native,
                        Next::Ready(_) if stage == Stage::Before => stage = Stage::Done,
                        Next::Ready(next) if next != Operation::LOCAL && !self.is_quiet(thread) => {
                            break Pending::Native;
                        }
                        _ => {}
                    }
                    self.run_native(thread, host)?;
                }
                Some(Activity::Code { function, .. }) => match self.interpret(thread, bound) {
                    Some(Instruction::Site(site)) => {
                        if let Some(next) =
                            self.run_site(thread, function, site, &mut stage, host)?
                        {
                            break Pending::Operation(next);
                        }
                    }
                    Some(other) => self.run_slowly(thread, other, bound)?,
                    None => {}
                },
            }
        };
        self.threads[thread.index()].pending = pending;
        Ok(())
    }

    pub(super) fn is_quiet(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()].quiet > 0
    }

    /// What is left for a thread with no frame.
    fn retire(&mut self, thread: ThreadId) -> Result<Pending, Stop> {
        if self.threads[thread.index()].duty == Duty::Hosted {
            return Ok(Pending::Nothing);
        }
        while let Some((_, address)) = self.threads[thread.index()].locals.pop() {
            self.free(thread, address, None, |_| true)?;
        }
        Ok(Pending::Finished)
    }

    /// Does what the inner loop would not: an access that is logged or wrong, or a jump that must not be taken.
    #[cold]
    fn run_slowly(
        &mut self,
        thread: ThreadId,
        instruction: Instruction,
        bound: u64,
    ) -> Result<(), Stop> {
        let word =
            |register: Register| self.threads[thread.index()].top_registers()[register.index()];
        match instruction {
            Instruction::Load {
                to,
                address,
                size,
                offset,
            } => {
                let address = self.address(thread, word(address))?.wrapping_add(offset);
                let value = self.read(thread, address, size.into())?;
                self.advance(thread, &[to], &[value]);
            }
            Instruction::Store {
                from,
                address,
                size,
                offset,
            } => {
                let address = self.address(thread, word(address))?.wrapping_add(offset);
                self.write(thread, address, size.into(), word(from))?;
                self.advance(thread, &[], &[]);
            }
            _ if self.work >= bound => return Err(self.endless(thread)),
            _ => return Err(self.uninitialised(thread, "a branch")),
        }
        Ok(())
    }

    fn advance(&mut self, thread: ThreadId, registers: &[Register], words: &[Word]) {
        let own = &mut self.threads[thread.index()];
        if let Some(Frame {
            activity: Activity::Code { pc, .. },
            base,
            ..
        }) = own.frames.last_mut()
        {
            *pc += 1;
            for (register, word) in registers.iter().zip(words) {
                own.registers[*base as usize + register.index()] = *word;
            }
        }
    }

    /// The visible operation that a site is, if any.
    #[inline]
    fn operation(&self, thread: ThreadId, site: &Site) -> Option<Operation> {
        let address = || {
            site.operands[0]
                .read(self.threads[thread.index()].top_registers())
                .bits
        };
        let operation = match site.op {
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
                    .is_shared(&self.image.symbols, thread, address()) =>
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
        (!self.is_quiet(thread)).then_some(operation)
    }

    /// Does a site, unless it is the visible operation of the next step, which it then gives.
    #[inline]
    fn run_site(
        &mut self,
        thread: ThreadId,
        function: SymbolId,
        site: u32,
        stage: &mut Stage,
        host: &mut dyn Host,
    ) -> Result<Option<Operation>, Stop> {
        let site = &self.image.code(function).sites[site as usize];
        if let Some(operation) = self.operation(thread, site) {
            if *stage != Stage::Before {
                return Ok(Some(operation));
            }
            *stage = Stage::Done;
        }
        let registers = self.threads[thread.index()].top_registers();
        let mut words = Words::new();
        site.operands
            .iter()
            .for_each(|operand| words.push(operand.read(registers)));
        let mut results = [Word::default(); 3];
        match site.op {
            Op::Call(_) => return self.call_site(thread, &words, host).map(|()| None),
            Op::Return => return self.return_from(thread, &words).map(|()| None),
            Op::Assembly(ref assembly) => {
                self.push_native(thread, assembly.0, None, &words);
                return Ok(None);
            }
            Op::Atomic(atomic) => results = self.run_atomic(thread, atomic, &words, host)?,
            Op::Fence(ordering) => self.run_fence(thread, ordering),
            Op::Wide(op) => {
                let [a, b] = [0, 2].map(|index| Double([words[index], words[index + 1]]));
                results[..2].copy_from_slice(&op.apply(a, b).0);
            }
            Op::Slot {
                size,
                align,
                scoped,
            } => {
                let salt = self.site(thread) as u8;
                let (memory, actor) = self.acting(thread);
                let slot = memory.push_slot(actor, (size, align), scoped, salt);
                results[0].bits = slot.map_err(|_| self.exhausted(thread, size))?;
            }
            ref op @ (Op::Start | Op::End) => {
                let (begins, address) = (matches!(op, Op::Start), words[0].bits);
                let (memory, actor) = self.acting(thread);
                let result = memory.scope(actor, address, begins);
                result.map_err(|trouble| {
                    self.refusal(thread, trouble, AccessKind::Free, address, 0)
                })?;
            }
            Op::LoadVolatile { size } => {
                results[0] =
                    self.read_volatile(thread, self.address(thread, words[0])?, size.into())?;
            }
            Op::Copy { volatile } => {
                let size = self.defined(thread, words[2], "the size of a copy")?;
                if size > 0 {
                    let (to, from) = (
                        self.address(thread, words[0])?,
                        self.address(thread, words[1])?,
                    );
                    self.copy(thread, to, from, size, volatile)?;
                }
            }
            Op::Fill => {
                let size = self.defined(thread, words[2], "the size of a fill")?;
                if size > 0 {
                    self.fill(thread, self.address(thread, words[0])?, words[1], size)?;
                }
            }
            Op::ThreadLocal => results[0].bits = self.thread_local(thread, words[0].bits)?,
            Op::Volatile { .. } => {}
            Op::Unsupported(ref what) => return Err(self.unsupported(thread, what.to_string())),
            _ => {
                return Err(self.fault(
                    thread,
                    FaultKind::Panic,
                    "code that was declared unreachable is reached".into(),
                ));
            }
        }
        self.deliver(thread, &results);
        Ok(None)
    }
}
