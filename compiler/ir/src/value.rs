//! Operands: registers and constants.
//!
//! A constant takes its width from the type that goes with it, and constant expressions are folded as far as they can
//! be without knowing addresses.

use std::sync::Arc;

use crate::types::Type;

/// A function or a global variable of one [`Program`](crate::Program). Aliases and declarations are resolved, so two
/// ids are equal exactly if they name the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId(pub u32);

impl SymbolId {
    /// An index below [`Program::symbol_count`](crate::Program::symbol_count).
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A value of one function. The parameters come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Register(pub u32);

impl Register {
    /// An index into [`Function::registers`](crate::Function::registers).
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A value with its type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operand {
    /// The type.
    pub ty: Type,
    /// The value.
    pub value: Value,
}

/// What an instruction reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// A parameter, or the result of an instruction.
    Register(Register),
    /// A constant.
    Constant(Constant),
}

/// A value that is known once the symbols have addresses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// The bits of a scalar, zero-extended: an integer, a float, or a pointer made from an integer, such as `null`.
    Int(u128),
    /// `undef` or `poison`, of any type.
    Undefined,
    /// A vector or an aggregate that is all zeros. A scalar zero is `Int(0)`.
    Zero,
    /// The address of a symbol plus an offset, as a pointer or as an integer.
    Address {
        /// The function or the variable.
        symbol: SymbolId,
        /// In bytes.
        offset: i64,
    },
    /// The address of `symbol` plus `offset`, minus the address of `base`, cut to the type's width. Optimised code has
    /// tables of these for `llvm.load.relative`.
    Relative {
        /// What the entry points to.
        symbol: SymbolId,
        /// In bytes.
        offset: i64,
        /// The table.
        base: SymbolId,
    },
    /// The fields, elements or lanes of a struct, an array or a vector: as many as its type has.
    Aggregate(Arc<[Constant]>),
}
