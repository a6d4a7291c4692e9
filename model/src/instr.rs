//! The instructions of a step program.

use crate::{FlagId, Key, Loc, LockId, NodeId, Reg};
use serde::{Deserialize, Serialize};

/// What an [`Instr::Panic`] says where a null pointer is followed.
pub(crate) const NULL_MESSAGE: &str = "a null pointer is followed";

/// A pointer to a node, without its tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Ptr {
    /// No node.
    Null,
    /// One of [`Program::fixed`](crate::Program::fixed).
    Fixed(NodeId),
    /// Whatever a node register holds.
    Reg(Reg),
}

/// A bit or an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Num {
    /// A constant; `false` is 0 and `true` is 1.
    Const(i64),
    /// Whatever a bit or integer register holds.
    Reg(Reg),
}

/// What goes into a cell. A link uses `num` as its tag, 0 or 1; other cells have a null `ptr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    /// The node pointed to.
    pub ptr: Ptr,
    /// The tag, flag or count.
    pub num: Num,
}

/// A key of a set, or a value in a stack or queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    /// The running operation's argument.
    Arg,
    /// The element of a node that an operation allocated. Elements never change, so this stands
    /// for a copy too; the access to memory is a separate [`Instr::Read`].
    Of(Reg),
    /// An integer in the source, such as a sentinel's key.
    Const(Key),
}

/// A mutable field of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Field {
    /// The node's one link.
    Link,
    /// One of [`Program::flags`](crate::Program::flags).
    Flag(FlagId),
    /// An index into [`Program::counters`](crate::Program::counters); only the root has counters.
    Counter(u8),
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

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the variants mirror Rust's operators")]
pub enum Cmp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Cmp {
    /// Whether two operands that compare as `ordering` pass.
    pub fn accepts(self, ordering: std::cmp::Ordering) -> bool {
        match self {
            Cmp::Eq => ordering.is_eq(),
            Cmp::Ne => ordering.is_ne(),
            Cmp::Lt => ordering.is_lt(),
            Cmp::Le => ordering.is_le(),
            Cmp::Gt => ordering.is_gt(),
            Cmp::Ge => ordering.is_ge(),
        }
    }
}

/// An operator on numbers. It wraps at 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the variants mirror Rust's operators")]
pub enum BinOp {
    Add,
    Sub,
    And,
    Or,
    Xor,
}

impl BinOp {
    /// The result on two numbers.
    pub fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            BinOp::Add => a.wrapping_add(b),
            BinOp::Sub => a.wrapping_sub(b),
            BinOp::And => a & b,
            BinOp::Or => a | b,
            BinOp::Xor => a ^ b,
        }
    }
}

/// The condition of a branch. None touches memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Both point to one node, or both are null.
    Same(Ptr, Ptr),
    /// Compares signed numbers.
    Signed(Cmp, Num, Num),
    /// Compares the numbers' bits as `u64`.
    Unsigned(Cmp, Num, Num),
    /// Compares elements.
    Key(Cmp, Element, Element),
    /// Either way: the answer of a predicate that the caller passed in.
    Choice,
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
    /// A pop that gives uninitialised memory.
    Garbage,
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
    /// Creates an epoch guard. Guards nest.
    Pin,
    /// Drops an epoch guard.
    Unpin,
    /// Frees a node once every guard that exists now is gone.
    Retire(Ptr),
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
            Instr::Pin | Instr::Unpin | Instr::Retire(_) => true,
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
            | Instr::Retire(node)
            | Instr::Free(node) => vec![node.reg()],
            Instr::SetNum(_, num) | Instr::Return(Output::Bool(num)) => vec![num.reg()],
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
            | Instr::Return(Output::Unit | Output::None | Output::Garbage)
            | Instr::Pin
            | Instr::Unpin
            | Instr::Fence(_)
            | Instr::Nop
            | Instr::Panic(_) => vec![],
        };
        uses.into_iter().flatten().collect()
    }
}

impl Ptr {
    /// Its register, unless it is a constant.
    pub fn reg(self) -> Option<Reg> {
        if let Ptr::Reg(reg) = self {
            Some(reg)
        } else {
            None
        }
    }
}

impl Num {
    /// Its register, unless it is a constant.
    pub fn reg(self) -> Option<Reg> {
        if let Num::Reg(reg) = self {
            Some(reg)
        } else {
            None
        }
    }
}

impl Element {
    fn reg(self) -> Option<Reg> {
        if let Element::Of(reg) = self {
            Some(reg)
        } else {
            None
        }
    }
}

impl Value {
    fn regs(self) -> [Option<Reg>; 2] {
        [self.ptr.reg(), self.num.reg()]
    }
}
