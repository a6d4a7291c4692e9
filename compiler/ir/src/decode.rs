//! Turns the text of one definition into a function or a global.
//!
//! Nesting and sizes are bounded, so no text can exhaust the stack or the memory.

mod body;
mod constant;
mod float;
mod keywords;
mod names;
mod operation;
mod parser;
mod variable;

use crate::cursor::Read;
use crate::symbols::Unit;

pub(crate) use body::function;
pub(crate) use variable::global;

/// Decodes a definition of a module from its text.
pub(crate) type Decoder<T> = fn(Unit<'_>, &str) -> Read<T>;
