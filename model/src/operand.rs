//! The operands, operators and tests of a step program.

use crate::{Key, NodeId, Reg};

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

/// A bit or an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Num {
    /// A constant; `false` is 0 and `true` is 1.
    Const(i64),
    /// Whatever a bit or integer register holds.
    Reg(Reg),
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

/// What goes into a cell. A link uses `num` as its tag, 0 or 1; other cells have a null `ptr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    /// The node pointed to.
    pub ptr: Ptr,
    /// The tag, flag or count.
    pub num: Num,
}

impl Value {
    pub(crate) fn regs(self) -> [Option<Reg>; 2] {
        [self.ptr.reg(), self.num.reg()]
    }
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

impl Element {
    pub(crate) fn reg(self) -> Option<Reg> {
        if let Element::Of(reg) = self {
            Some(reg)
        } else {
            None
        }
    }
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
