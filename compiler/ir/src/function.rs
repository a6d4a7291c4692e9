//! A decoded function, in SSA form.
//!
//! Every register and block that it mentions exists, and every block ends in a terminator or in `Unsupported`.

use crate::debug::{LocationId, VariableId};
use crate::instruction::{Attributes, BlockId, Instruction};
use crate::types::Type;
use crate::value::{Register, Value};

/// A function with a body.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    /// How each parameter is passed. Parameter `n` is register `n`.
    pub parameters: Vec<Attributes>,
    /// The type of the result.
    pub returns: Type,
    /// The type of each register.
    pub registers: Vec<Type>,
    /// The blocks, the entry first.
    pub blocks: Vec<Block>,
    /// The line on which the function is defined.
    pub location: Option<LocationId>,
    /// Where the source's variables are, those of inlined functions too.
    pub bindings: Vec<Binding>,
}

/// A basic block.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    /// The registers that are set, all at once, on entry.
    pub phis: Vec<Phi>,
    /// The instructions, the terminator last.
    pub instructions: Vec<Instruction>,
}

/// A register whose value depends on the edge that entered its block.
#[derive(Clone, Debug, PartialEq)]
pub struct Phi {
    /// The register.
    pub result: Register,
    /// Its value for each predecessor.
    pub incoming: Vec<(BlockId, Value)>,
}

/// A debug record: where a variable of the source is.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    /// The variable.
    pub variable: VariableId,
    /// The variable's address if `in_memory`, else its value.
    pub value: Value,
    /// Whether this is a `#dbg_declare`, which holds for the whole function.
    pub in_memory: bool,
    /// The offset in bytes of the part of the variable that this is about.
    pub fragment: u64,
    /// The block that has the record.
    pub block: BlockId,
    /// The index of the instruction that follows the record.
    pub before: u32,
    /// The record's place in the source.
    pub location: Option<LocationId>,
}
