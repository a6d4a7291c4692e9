//! Reads the text of rustc's LLVM IR, and its debug information.
//!
//! This crate is internal to `miner` and has no stable API.

mod cursor;
mod debug;
mod decode;
mod error;
mod function;
mod global;
mod instruction;
mod module;
mod program;
mod symbols;
mod types;
mod value;

pub use debug::{
    Encoding, File, Frame, LocationId, Member, Part, Projection, Shape, SourceType, TypeId,
    Variable, VariableId, Variant,
};
pub use error::Error;
pub use function::{Binding, Block, Function, Phi};
pub use global::{Global, Relocation};
pub use instruction::{
    Argument, Attributes, Binary, BlockId, Call, Callee, Cast, FloatPredicate, Instruction, Op,
    Ordering, Predicate, Update,
};
pub use module::{Module, SymbolKind};
pub use program::Program;
pub use types::{Float, POINTER_SIZE, Sequence, Struct, Type};
pub use value::{Constant, Operand, Register, SymbolId, Value};
