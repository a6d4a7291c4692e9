//! Why a module, a function or a global cannot be read.

/// Why a module, a function or a global cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The text is not IR as we know it.
    #[error("cannot read the LLVM IR of {module}, line {line}: {cause}")]
    Syntax {
        /// The module's name.
        module: String,
        /// The line, from 1.
        line: usize,
        /// What is wrong there.
        cause: String,
    },
    /// The target is not little-endian with 64-bit pointers.
    #[error("the target {0} is not supported: only little-endian targets with 64-bit pointers are")]
    Target(String),
    /// No module defines the symbol as what was asked for.
    #[error("`{0}` has no definition in the compiled code")]
    Undefined(String),
}
