//! A decoded global variable, as the bytes that it starts with.
//!
//! Every range and relocation lies inside those bytes.

use std::ops::Range;

use crate::debug::VariableId;
use crate::value::Constant;

/// A global variable with an initial value.
#[derive(Clone, Debug, PartialEq)]
pub struct Global {
    /// The initial bytes, with zeros where they are undefined or relocated.
    pub bytes: Vec<u8>,
    /// The ranges that are uninitialised, in order.
    pub undefined: Vec<Range<u64>>,
    /// The places that hold addresses.
    pub relocations: Vec<Relocation>,
    /// The alignment in bytes.
    pub align: u64,
    /// Whether it is never written.
    pub constant: bool,
    /// Whether each thread has its own.
    pub thread_local: bool,
    /// The linker section, such as `.init_array`.
    pub section: Option<Box<str>>,
    /// The `static` that it is.
    pub variable: Option<VariableId>,
}

/// A part of a global that depends on where symbols are.
#[derive(Clone, Debug, PartialEq)]
pub struct Relocation {
    /// Where it is in the global.
    pub offset: u64,
    /// Its size in bytes.
    pub size: u64,
    /// A [`Constant::Address`] or a [`Constant::Relative`].
    pub value: Constant,
}
