//! The instructions of a function.
//!
//! Programs are built with `panic=abort` and nothing unwinds, so an `invoke` is a call and a jump, and blocks that only
//! unwinding reaches are a lone `Unreachable`. Flags that only license optimisations (`nsw`, `inbounds`) are dropped.

use crate::debug::LocationId;
use crate::types::Type;
use crate::value::{Operand, Register, SymbolId, Value};

/// A block of one function. The entry is block 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub u32);

impl BlockId {
    /// An index into [`Function::blocks`](crate::Function::blocks).
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One instruction.
#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    /// Where the result goes. Its type is in [`Function::registers`](crate::Function::registers).
    pub result: Option<Register>,
    /// What it does.
    pub op: Op,
    /// Its place in the source.
    pub location: Option<LocationId>,
}

/// What an instruction does. Arithmetic, comparisons, casts and `Select` work on each lane of a vector.
#[derive(Clone, Debug, PartialEq)]
#[expect(
    missing_docs,
    reason = "the fields are named as in the LLVM Language Reference"
)]
pub enum Op {
    /// A stack slot of `size` times `count` bytes. rustc's `count` is always the constant 1.
    Alloca {
        size: u64,
        count: Operand,
        align: u64,
    },
    /// A load, atomic if it has an ordering. With `noundef`, loading uninitialised bytes is undefined.
    Load {
        ty: Type,
        address: Value,
        align: u64,
        ordering: Option<Ordering>,
        volatile: bool,
        noundef: bool,
    },
    /// A store, atomic if it has an ordering.
    Store {
        value: Operand,
        address: Value,
        align: u64,
        ordering: Option<Ordering>,
        volatile: bool,
    },
    /// `cmpxchg`, which gives `{ ty, i1 }`: the value found, and whether it was replaced.
    CompareExchange {
        ty: Type,
        address: Value,
        expected: Value,
        new: Value,
        success: Ordering,
        failure: Ordering,
        weak: bool,
    },
    /// `atomicrmw`, which gives the value found.
    ReadModifyWrite {
        op: Update,
        address: Value,
        value: Operand,
        ordering: Ordering,
    },
    /// A fence between threads.
    Fence(Ordering),
    /// `compiler_fence`, which orders nothing between threads.
    CompilerFence,
    /// `getelementptr`: `base + offset + Σ index × scale` in bytes, wrapping, with each index sign-extended.
    Offset {
        base: Value,
        offset: i64,
        indices: Vec<(Operand, u64)>,
    },
    /// Arithmetic on two values of type `ty`.
    Binary {
        op: Binary,
        ty: Type,
        left: Value,
        right: Value,
    },
    /// `fneg`.
    Negate(Operand),
    /// `icmp` of two integers or pointers of type `ty`.
    Compare {
        predicate: Predicate,
        ty: Type,
        left: Value,
        right: Value,
    },
    /// `fcmp` of two floats of type `ty`.
    CompareFloats {
        predicate: FloatPredicate,
        ty: Type,
        left: Value,
        right: Value,
    },
    /// A conversion.
    Cast { op: Cast, value: Operand, to: Type },
    /// `select`. The condition is an `i1` or a vector of them.
    Select {
        condition: Operand,
        ty: Type,
        then: Value,
        otherwise: Value,
    },
    /// `freeze`: the value, with any undefined bits fixed.
    Freeze(Operand),
    /// `extractvalue`. `offset` is where the part that `indices` names lies in the aggregate's bytes.
    ExtractValue {
        aggregate: Operand,
        indices: Vec<u32>,
        offset: u64,
    },
    /// `insertvalue`. `offset` is where the part that `indices` names lies in the aggregate's bytes.
    InsertValue {
        aggregate: Operand,
        value: Operand,
        indices: Vec<u32>,
        offset: u64,
    },
    /// `extractelement`.
    ExtractElement { vector: Operand, index: Operand },
    /// `insertelement`.
    InsertElement {
        vector: Operand,
        value: Operand,
        index: Operand,
    },
    /// `shufflevector`: each lane of the result is that lane of `left` followed by `right`, or undefined.
    Shuffle {
        left: Operand,
        right: Value,
        mask: Vec<Option<u32>>,
    },
    /// A call, of an intrinsic too.
    Call(Box<Call>),
    /// `ret`.
    Return(Option<Operand>),
    /// An unconditional `br`.
    Jump(BlockId),
    /// A conditional `br`.
    Branch {
        condition: Value,
        then: BlockId,
        otherwise: BlockId,
    },
    /// `switch`. The cases are zero-extended.
    Switch {
        value: Operand,
        cases: Vec<(u128, BlockId)>,
        default: BlockId,
    },
    /// `unreachable`.
    Unreachable,
    /// The text of an instruction that could not be read. It may end a block.
    Unsupported(Box<str>),
}

impl Op {
    /// The blocks that this may go to.
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Self::Jump(target) => vec![*target],
            Self::Branch {
                then, otherwise, ..
            } => vec![*then, *otherwise],
            Self::Switch { cases, default, .. } => {
                cases.iter().map(|case| case.1).chain([*default]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Every value that this reads.
    pub fn values(&self) -> Vec<&Value> {
        match self {
            Self::Alloca { count: operand, .. }
            | Self::Negate(operand)
            | Self::Cast { value: operand, .. }
            | Self::Freeze(operand)
            | Self::ExtractValue {
                aggregate: operand, ..
            }
            | Self::Return(Some(operand))
            | Self::Switch { value: operand, .. } => vec![&operand.value],
            Self::Load { address: value, .. }
            | Self::Branch {
                condition: value, ..
            } => vec![value],
            Self::Store { value, address, .. } | Self::ReadModifyWrite { value, address, .. } => {
                vec![address, &value.value]
            }
            Self::CompareExchange {
                address,
                expected,
                new,
                ..
            } => vec![address, expected, new],
            Self::Offset { base, indices, .. } => [base]
                .into_iter()
                .chain(indices.iter().map(|index| &index.0.value))
                .collect(),
            Self::Binary { left, right, .. }
            | Self::Compare { left, right, .. }
            | Self::CompareFloats { left, right, .. } => vec![left, right],
            Self::Select {
                condition,
                then,
                otherwise,
                ..
            } => vec![&condition.value, then, otherwise],
            Self::InsertValue {
                aggregate, value, ..
            } => vec![&aggregate.value, &value.value],
            Self::ExtractElement { vector, index } => vec![&vector.value, &index.value],
            Self::InsertElement {
                vector,
                value,
                index,
            } => vec![&vector.value, &value.value, &index.value],
            Self::Shuffle { left, right, .. } => vec![&left.value, right],
            Self::Call(call) => {
                let callee = match &call.callee {
                    Callee::Pointer(value) => Some(value),
                    Callee::Symbol(_) | Callee::Assembly { .. } => None,
                };
                callee
                    .into_iter()
                    .chain(call.arguments.iter().map(|argument| &argument.value))
                    .collect()
            }
            Self::Fence(_)
            | Self::CompilerFence
            | Self::Return(None)
            | Self::Jump(_)
            | Self::Unreachable
            | Self::Unsupported(_) => Vec::new(),
        }
    }
}

/// A call.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// What is called.
    pub callee: Callee,
    /// The arguments, the variadic ones too. Metadata is an undefined value of type `Void`.
    pub arguments: Vec<Argument>,
    /// The type of the result.
    pub returns: Type,
    /// Whether an uninitialised result is undefined behaviour.
    pub noundef: bool,
}

/// What a call calls.
#[derive(Clone, Debug, PartialEq)]
pub enum Callee {
    /// A function, which may have no body: an intrinsic, or one of the system's.
    Symbol(SymbolId),
    /// A function pointer.
    Pointer(Value),
    /// Inline assembly.
    Assembly {
        /// The template, with its escapes decoded. It is empty for `black_box`.
        text: Box<str>,
        /// The constraints, such as `=r,r,~{memory}`.
        constraints: Box<str>,
    },
}

/// An argument of a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    /// The type.
    pub ty: Type,
    /// The value.
    pub value: Value,
    /// How it is passed.
    pub attributes: Attributes,
}

/// How an argument or a parameter is passed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attributes {
    /// Passing uninitialised bits is undefined behaviour.
    pub noundef: bool,
    /// The callee gets a pointer to its own copy of this many bytes.
    pub byval: Option<u64>,
    /// The pointer is to this many bytes for the result.
    pub sret: Option<u64>,
    /// The alignment of what the pointer points to.
    pub align: Option<u64>,
}

/// The ordering of an atomic operation. LLVM's `unordered` and `monotonic` are both `Relaxed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(
    missing_docs,
    reason = "the variants are those of `std::sync::atomic::Ordering`"
)]
pub enum Ordering {
    Relaxed,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
}

impl Ordering {
    /// Whether a read with this ordering acquires.
    #[inline]
    pub fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::AcqRel | Self::SeqCst)
    }

    /// Whether a write with this ordering releases.
    #[inline]
    pub fn releases(self) -> bool {
        matches!(self, Self::Release | Self::AcqRel | Self::SeqCst)
    }
}

/// The operation of an `atomicrmw`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(
    missing_docs,
    reason = "the variants are named as in the LLVM Language Reference"
)]
pub enum Update {
    Xchg,
    Add,
    Sub,
    And,
    Nand,
    Or,
    Xor,
    Max,
    Min,
    UMax,
    UMin,
}

/// An operation on two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(
    missing_docs,
    reason = "the variants are named as in the LLVM Language Reference"
)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    Shl,
    LShr,
    AShr,
    And,
    Or,
    Xor,
    FAdd,
    FSub,
    FMul,
    FDiv,
    FRem,
}

/// A comparison of integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(
    missing_docs,
    reason = "the variants are named as in the LLVM Language Reference"
)]
pub enum Predicate {
    Eq,
    Ne,
    Ugt,
    Uge,
    Ult,
    Ule,
    Sgt,
    Sge,
    Slt,
    Sle,
}

/// A comparison of floats, as the outcomes for which it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatPredicate {
    /// The left is less.
    pub less: bool,
    /// They are equal.
    pub equal: bool,
    /// The left is greater.
    pub greater: bool,
    /// One is NaN.
    pub unordered: bool,
}

impl FloatPredicate {
    /// Whether this holds of two floats whose `partial_cmp` is `order`.
    #[inline]
    pub fn holds(self, order: Option<std::cmp::Ordering>) -> bool {
        match order {
            Some(std::cmp::Ordering::Less) => self.less,
            Some(std::cmp::Ordering::Equal) => self.equal,
            Some(std::cmp::Ordering::Greater) => self.greater,
            None => self.unordered,
        }
    }
}

/// A conversion. `ptrtoaddr` is `PtrToInt`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(
    missing_docs,
    reason = "the variants are named as in the LLVM Language Reference"
)]
pub enum Cast {
    Trunc,
    ZExt,
    SExt,
    FpTrunc,
    FpExt,
    FpToUi,
    FpToSi,
    UiToFp,
    SiToFp,
    PtrToInt,
    IntToPtr,
    Bitcast,
}
