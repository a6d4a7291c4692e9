//! The concrete semantics: threads that run a step program on a heap, sequentially consistent.
//!
//! A [`Step`] is a call, or one instruction for which [`Instr::is_sync`](crate::Instr::is_sync)
//! holds, together with all instructions up to the next such one. That is the grain at which
//! compiled code can be observed and scheduled.

mod execute;
mod heap;

pub use heap::{Heap, Life, LockState, Node};

use crate::{
    Field, Instr, Key, Loc, LockId, Mode, NodeId, OpId, Order, Program, Ptr, Reg, ThreadId, Word,
};
use serde::{Deserialize, Serialize};

/// How many instructions a step may run before it counts as a loop that never ends.
const STEP_FUEL: usize = 100_000;

/// An operation and its argument. A pop ignores the argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Call {
    /// The operation.
    pub op: OpId,
    /// Its argument.
    pub arg: Key,
}

/// What an operation returned; see [`Output`](crate::Output).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    /// Nothing.
    Unit,
    /// A set's answer.
    Bool(bool),
    /// No value.
    None,
    /// A value.
    Some(Key),
    /// Uninitialised memory.
    Garbage,
    /// A number of members.
    Count(i64),
}

/// One entry of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    /// Who moves.
    pub thread: ThreadId,
    /// The call that an idle thread begins; `None` for a thread that is running one.
    pub call: Option<Call>,
    /// Whether a weak compare-exchange in this step fails, and a caller's predicate says no.
    pub decline: bool,
}

/// Why a step could not be completed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// It followed a null pointer.
    NullDeref,
    /// It panicked.
    Panic,
    /// It retired or freed this node, which was retired or freed already.
    DoubleRetire(NodeId),
    /// It touched this node, which was freed, or retired with no older guard to protect it.
    UseAfterRetire(NodeId),
    /// It loops without ever synchronising.
    Diverges,
    /// It is not a step that the state allows: see [`State::can_step`].
    NotEnabled,
}

/// What one instruction did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing that concerns memory.
    Local,
    /// It allocated this node.
    Allocated(NodeId),
    /// It read this node's immutable fields.
    Read(NodeId),
    /// It accessed a cell.
    Accessed {
        /// The cell's node.
        node: NodeId,
        /// The cell within it.
        field: Field,
        /// What the cell held.
        old: Word,
        /// What it holds now, if it was written.
        new: Option<Word>,
        /// The ordering that applied: for a failed compare-exchange, that of failure.
        order: Order,
    },
    /// It took a lock.
    Locked(NodeId, LockId, Mode),
    /// Its `try_lock` failed.
    Busy(NodeId, LockId, Mode),
    /// It released a lock.
    Unlocked(NodeId, LockId, Mode),
    /// It created a guard.
    Pinned,
    /// It dropped a guard.
    Unpinned,
    /// It retired this node.
    Retired(NodeId),
    /// It freed this node.
    Freed(NodeId),
    /// It was a fence.
    Fenced(Order),
    /// It ended the operation.
    Returned(Answer),
}

/// Watches the instructions of a step. `()` watches nothing.
pub trait Observer {
    /// `thread` is about to run the instruction at `loc`.
    fn before(&mut self, _state: &State, _thread: ThreadId, _loc: Loc) {}

    /// It has run it.
    fn after(&mut self, _state: &State, _thread: ThreadId, _loc: Loc, _effect: Effect) {}
}

impl Observer for () {}

/// A thread in the middle of an operation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    /// The operation.
    pub call: Call,
    /// The next instruction; after a fault, the one at fault.
    pub loc: Loc,
    /// Each register's content: `ptr` for a node register, `num` for the others.
    pub registers: Vec<Word>,
    /// How many epoch guards it has.
    pub pins: u8,
}

impl Frame {
    /// A register's content.
    #[inline]
    pub fn get(&self, reg: Reg) -> Word {
        self.registers[reg.index()]
    }

    /// The node that an operand points to.
    #[inline]
    pub fn ptr(&self, ptr: Ptr) -> Option<NodeId> {
        match ptr {
            Ptr::Null => None,
            Ptr::Fixed(node) => Some(node),
            Ptr::Reg(reg) => self.get(reg).ptr,
        }
    }
}

/// The heap and all threads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    /// The shared memory.
    pub heap: Heap,
    /// Each thread, `None` while it is idle.
    pub threads: Vec<Option<Frame>>,
}

impl State {
    /// A structure just constructed, and that many idle threads.
    pub fn new(program: &Program, threads: usize) -> State {
        State {
            heap: Heap::new(program),
            threads: vec![None; threads],
        }
    }

    /// The thread's frame, unless it is idle.
    #[inline]
    pub fn frame(&self, thread: ThreadId) -> Option<&Frame> {
        self.threads.get(thread.index())?.as_ref()
    }

    /// Whether `thread` is running an operation and is not waiting for a lock.
    pub fn can_step(&self, program: &Program, thread: ThreadId) -> bool {
        self.frame(thread)
            .is_some_and(|frame| match program[frame.loc].instr {
                Instr::Lock {
                    node,
                    lock,
                    mode,
                    busy: None,
                } => frame.ptr(node).is_none_or(|node| {
                    // Waiting on the lock of a reclaimed node is a fault, and the step reports it.
                    let node = &self.heap[node];
                    node.locks[lock.index()].admits(mode) || !node.life.is_safe_for(thread)
                }),
                _ => true,
            })
    }

    /// Runs one step, and returns the operation's answer if that ends it.
    pub fn step(
        &mut self,
        program: &Program,
        step: Step,
        observer: &mut impl Observer,
    ) -> Result<Option<Answer>, Fault> {
        let thread = step.thread;
        let mut may_sync = step.call.is_none();
        match (step.call, self.threads.get(thread.index())) {
            (Some(call), Some(None)) => {
                let registers = vec![Word::default(); program.registers.len()];
                self.threads[thread.index()] = Some(Frame {
                    call,
                    loc: program[call.op].entry,
                    registers,
                    pins: 0,
                });
            }
            (None, _) if self.can_step(program, thread) => {}
            _ => return Err(Fault::NotEnabled),
        }
        for _ in 0..STEP_FUEL {
            let loc = self.frame(thread).ok_or(Fault::NotEnabled)?.loc;
            if !std::mem::take(&mut may_sync) && program[loc].instr.is_sync() {
                return Ok(None);
            }
            observer.before(self, thread, loc);
            let frame = self.threads[thread.index()]
                .as_mut()
                .ok_or(Fault::NotEnabled)?;
            let effect = execute::execute(program, &mut self.heap, frame, step)?;
            observer.after(self, thread, loc, effect);
            if let Effect::Returned(answer) = effect {
                self.threads[thread.index()] = None;
                return Ok(Some(answer));
            }
        }
        Err(Fault::Diverges)
    }

    /// Runs a whole operation on `thread` while the others stand still.
    pub fn run(
        &mut self,
        program: &Program,
        thread: ThreadId,
        call: Call,
        observer: &mut impl Observer,
    ) -> Result<Answer, Fault> {
        let mut call = Some(call);
        for _ in 0..STEP_FUEL {
            let step = Step {
                thread,
                call: call.take(),
                decline: false,
            };
            if let Some(answer) = self.step(program, step, observer)? {
                return Ok(answer);
            }
        }
        Err(Fault::Diverges)
    }
}
