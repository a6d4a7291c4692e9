//! The debug information: places in the source, variables and their types.
//!
//! It only names things, so a node that is missing or malformed gives no answer rather than an error.

mod node;
pub(crate) mod projection;
pub(crate) mod reader;
mod source_types;

use crate::symbols::NodeId;
use std::sync::Arc;

/// A linker name as a Rust path without hashes. Any other name stays as it is.
pub(crate) fn demangle(name: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(name))
}

/// A place in the source, with the calls that it was inlined through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocationId(pub(crate) NodeId);

/// A variable of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub(crate) NodeId);

/// A type of the source. Each module has its own id for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub(crate) NodeId);

/// A source file, as rustc names it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct File {
    /// The path, which is absolute or relative to `directory`.
    pub name: String,
    /// The folder that rustc ran in, or nothing.
    pub directory: String,
}

/// A place in one function of the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    /// The file.
    pub file: Arc<File>,
    /// The line, from 1; 0 if the code has none.
    pub line: u32,
    /// The column, from 1; 0 if it is not known.
    pub column: u32,
    /// The function's own name with its generic arguments, such as `push<u64>` or `{closure#0}`.
    pub function: Arc<str>,
    /// The function's demangled path, as [`Program::path`](crate::Program::path) gives it.
    pub path: Arc<str>,
}

/// A local variable, a parameter or a `static`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// Its name; empty for a parameter that is a pattern.
    pub name: String,
    /// Its type.
    pub ty: Option<TypeId>,
    /// Which parameter it is, from 1.
    pub parameter: Option<u32>,
    /// Where it is declared.
    pub frame: Option<Frame>,
}

/// A type of the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceType {
    /// Its own name with its generic arguments, such as `Node<u64>` or `*mut list::Node<u64>`.
    pub name: String,
    /// The path of the module that defines it, such as `core::sync::atomic`.
    pub namespace: String,
    /// Its size in bytes.
    pub size: u64,
    /// Its generic arguments.
    pub arguments: Vec<TypeId>,
    /// What it is made of.
    pub shape: Shape,
}

/// What a type of the source is made of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A primitive, or an enum without fields.
    Scalar(Encoding),
    /// A thin pointer, reference or `Box`, to this type.
    Pointer(Option<TypeId>),
    /// A struct, a tuple or a wide pointer. A tuple's fields are named `0`, `1` and so on.
    Struct(Vec<Member>),
    /// A union.
    Union(Vec<Member>),
    /// An enum with fields.
    Enum {
        /// Where the variant is recorded.
        tag: Option<Member>,
        /// The variants.
        variants: Vec<Variant>,
    },
    /// An array.
    Array {
        /// The type of its elements.
        element: TypeId,
        /// Their number.
        len: u64,
    },
}

/// How the bits of a scalar are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// `bool`.
    Bool,
    /// A signed integer.
    Signed,
    /// An unsigned integer, a `char` or a tag.
    Unsigned,
    /// A float.
    Float,
}

/// A field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    /// Its name.
    pub name: String,
    /// Its offset in bytes.
    pub offset: u64,
    /// Its size in bytes.
    pub size: u64,
    /// Its type.
    pub ty: TypeId,
}

/// A variant of an enum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variant {
    /// Its name.
    pub name: String,
    /// The tag that selects it; none for the variant that every other tag selects.
    pub tag: Option<u128>,
    /// Its fields, at offsets from the start of the enum.
    pub members: Vec<Member>,
}

/// One step from a type to a part of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Projection {
    /// The type that has the part.
    pub owner: TypeId,
    /// Which part.
    pub part: Part,
    /// The part's type.
    pub ty: TypeId,
    /// The part's offset in bytes in the outermost type.
    pub offset: u64,
}

/// A part of a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    /// A field of a struct, a union or a variant.
    Field(String),
    /// An element of an array.
    Index(u64),
}
