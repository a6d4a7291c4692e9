//! The instructions of a step program.

use crate::{BinOp, Element, FlagId, Loc, LockId, Num, Ptr, Reg, Test, Value};
use serde::{Deserialize, Serialize};

/// What an [`Instr::Panic`] says where a null pointer is followed.
pub(crate) const NULL_MESSAGE: &str = "a null pointer is followed";

/// A mutable field of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Field {
    /// The node's one link.
    Link,
    /// One of [`Program::flags`](crate::Program::flags).
    Flag(FlagId),
    /// An index into [`Program::counters`](crate::Program::counters); only the root has counters.
    Counter(u8),
    /// A map's value, where it is overwritten in place. Only the accesses are kept, not what it holds.
    Value,
}

/// How an access synchronises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the variants mirror `std`'s")]
pub enum Order {
    /// Not atomic: a field inside a mutex, a `Box`, or behind a raw pointer.
    Plain,
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

/// What an [`Access`] does to its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// Reads it.
    Load,
    /// Writes it.
    Store(Value),
    /// Reads and writes it.
    Swap(Value),
    /// Combines its number with an operand and keeps its pointer: `fetch_or`, `fetch_add`, `+=`.
    Update(BinOp, Num),
    /// Compare-exchange.
    Exchange {
        /// What the cell must hold.
        expected: Value,
        /// What it then gets.
        new: Value,
        /// Whether it may fail although the cell holds `expected`.
        weak: bool,
        /// The ordering of a failure.
        failure_order: Order,
        /// Where a failure goes on.
        failure: Loc,
    },
}

impl Action {
    /// The value that replaces the cell's, if one does.
    pub fn stored(self) -> Option<Value> {
        match self {
            Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } => Some(new),
            Action::Load | Action::Update(..) => None,
        }
    }
}

/// What an [`Access`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// The structure's contents.
    Data,
    /// The same, for a load that a library makes twice, to be sure of its reference.
    Snapshot,
    /// It may take this home-made lock. If it does, an [`Instr::Own`] follows in its step.
    Take(LockId),
    /// Any other access to the cells of a home-made lock.
    Latch,
    /// It belongs to the promise of a link, and the compiled code does not make it.
    Promise,
}

/// One access to one cell of shared memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// The cell's node.
    pub node: Ptr,
    /// The cell within it.
    pub field: Field,
    /// What happens to it.
    pub action: Action,
    /// The ordering in the source.
    pub order: Order,
    /// Receives the pointer that the cell held before.
    pub old_ptr: Option<Reg>,
    /// Receives the number that the cell held before.
    pub old_num: Option<Reg>,
    /// What it is for.
    pub purpose: Purpose,
}

impl Access {
    /// A plain access whose result is not used.
    pub fn plain(node: Ptr, field: Field, action: Action) -> Access {
        Access {
            node,
            field,
            action,
            order: Order::Plain,
            old_ptr: None,
            old_num: None,
            purpose: Purpose::Data,
        }
    }

    /// Whether its cell is part of a home-made lock.
    #[inline]
    pub fn is_of_lock(&self) -> bool {
        matches!(self.purpose, Purpose::Take(_) | Purpose::Latch)
    }
}

/// How a lock is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mode {
    /// A mutex, or a write lock.
    Exclusive,
    /// A read lock.
    Shared,
}

/// What an operation returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Output {
    /// Nothing: a push, or an update of a set that does not say whether it changed anything.
    Unit,
    /// Whether a set changed, or holds the key.
    Bool(Num),
    /// A pop that gives no value.
    None,
    /// A pop that gives this value.
    Some(Element),
    /// A map had the key, with the value of this node.
    Entry(Reg),
    /// The number of members.
    Count(Num),
}

/// One instruction. Unless it says otherwise, control goes on at
/// [`Location::next`](crate::Location::next).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instr {
    /// Sets a node register.
    SetPtr(Reg, Ptr),
    /// Sets a bit or integer register.
    SetNum(Reg, Num),
    /// Sets a bit or integer register to the result of an operator.
    Compute(Reg, BinOp, Num, Num),
    /// Goes to the given location if the test *fails*.
    Branch(Test, Loc),
    /// Allocates an unpublished node whose element is the operation's argument.
    Alloc {
        /// Receives the node.
        dst: Reg,
        /// Its link.
        link: Value,
        /// Its flags; one that is not listed is false.
        flags: Vec<(FlagId, Num)>,
    },
    /// Makes a reference from a pointer, which must not be null.
    Deref(Ptr),
    /// Reads a node's immutable fields.
    Read(Ptr),
    /// Reads or writes a mutable field.
    Access(Access),
    /// Takes a lock.
    Lock {
        /// The lock's node.
        node: Ptr,
        /// The lock within it.
        lock: LockId,
        /// How it is taken.
        mode: Mode,
        /// Where `try_lock` goes if the lock is taken. Without it, the thread waits.
        busy: Option<Loc>,
    },
    /// Releases a lock.
    Unlock(Ptr, LockId),
    /// The thread now holds a lock that no library keeps, and that is known to have been free.
    Own(Ptr, LockId),
    /// It holds that lock no more.
    Disown(Ptr, LockId),
    /// Puts a node, or null, into one of the thread's hazard pointers.
    Protect(u8, Ptr),
    /// The caller keeps the answer for a while, and then uses whatever that borrows.
    Hold,
    /// Creates an epoch guard. Guards nest.
    Pin,
    /// Drops an epoch guard.
    Unpin,
    /// Frees a node once every guard that exists now is gone, and every hazard pointer that has it.
    Retire(Ptr),
    /// The thread's own guard no longer protects a node that it has retired.
    Abandon(Ptr),
    /// Frees a node now.
    Free(Ptr),
    /// Drops an element. The front end shows that none is dropped twice, so a proof passes over it.
    Drop(Element),
    /// A memory fence.
    Fence(Order),
    /// Does nothing. A loop with an empty body needs one.
    Nop,
    /// Panics with this message. It has no successor.
    Panic(String),
    /// Ends the operation. It has no successor.
    Return(Output),
}

impl Instr {
    /// Whether compiled code calls a sync type here. Each such call begins a step.
    pub fn is_sync(&self) -> bool {
        match self {
            Instr::Access(access) => access.order != Order::Plain,
            Instr::Lock { .. } | Instr::Unlock(..) | Instr::Fence(_) => true,
            Instr::Pin | Instr::Unpin | Instr::Retire(_) | Instr::Protect(..) | Instr::Hold => true,
            _ => false,
        }
    }

    /// The node that this instruction may write or reclaim.
    pub fn written(&self) -> Option<Ptr> {
        match self {
            Instr::Access(access) if access.action != Action::Load => Some(access.node),
            Instr::Retire(node) | Instr::Free(node) => Some(*node),
            _ => None,
        }
    }

    /// The successor other than [`Location::next`](crate::Location::next).
    pub fn alternative(&self) -> Option<Loc> {
        match self {
            Instr::Branch(_, target) => Some(*target),
            Instr::Lock { busy, .. } => *busy,
            Instr::Access(Access {
                action: Action::Exchange { failure, .. },
                ..
            }) => Some(*failure),
            _ => None,
        }
    }

    /// The registers that it sets, whichever successor it takes.
    pub fn defs(&self) -> impl Iterator<Item = Reg> + use<> {
        let defs = match self {
            Instr::SetPtr(dst, _)
            | Instr::SetNum(dst, _)
            | Instr::Compute(dst, ..)
            | Instr::Alloc { dst, .. } => [Some(*dst), None],
            Instr::Access(access) => [access.old_ptr, access.old_num],
            _ => [None, None],
        };
        defs.into_iter().flatten()
    }

    /// The registers that it reads.
    pub fn uses(&self) -> Vec<Reg> {
        let uses = match self {
            Instr::SetPtr(_, node)
            | Instr::Deref(node)
            | Instr::Read(node)
            | Instr::Lock { node, .. }
            | Instr::Unlock(node, _)
            | Instr::Own(node, _)
            | Instr::Abandon(node)
            | Instr::Disown(node, _)
            | Instr::Protect(_, node)
            | Instr::Retire(node)
            | Instr::Free(node) => vec![node.reg()],
            Instr::SetNum(_, num) | Instr::Return(Output::Bool(num) | Output::Count(num)) => {
                vec![num.reg()]
            }
            Instr::Return(Output::Entry(node)) => vec![Some(*node)],
            Instr::Compute(_, _, a, b)
            | Instr::Branch(Test::Signed(_, a, b) | Test::Unsigned(_, a, b), _) => {
                vec![a.reg(), b.reg()]
            }
            Instr::Branch(Test::Same(a, b), _) => vec![a.reg(), b.reg()],
            Instr::Branch(Test::Key(_, a, b), _) => vec![a.reg(), b.reg()],
            Instr::Return(Output::Some(element)) | Instr::Drop(element) => vec![element.reg()],
            Instr::Alloc { link, flags, .. } => {
                let flags = flags.iter().map(|(_, value)| value.reg());
                link.regs().into_iter().chain(flags).collect()
            }
            Instr::Access(access) => {
                let mut uses = vec![access.node.reg()];
                match access.action {
                    Action::Load => {}
                    Action::Store(value) | Action::Swap(value) => uses.extend(value.regs()),
                    Action::Update(_, num) => uses.push(num.reg()),
                    Action::Exchange { expected, new, .. } => {
                        uses.extend(expected.regs().into_iter().chain(new.regs()))
                    }
                }
                uses
            }
            Instr::Branch(Test::Choice, _)
            | Instr::Return(Output::Unit | Output::None)
            | Instr::Hold
            | Instr::Pin
            | Instr::Unpin
            | Instr::Fence(_)
            | Instr::Nop
            | Instr::Panic(_) => vec![],
        };
        uses.into_iter().flatten().collect()
    }
}
