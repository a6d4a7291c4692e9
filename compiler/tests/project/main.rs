//! From each kind of input to IR, with the real cargo and rustc.

mod lone;
mod packages;
#[cfg(unix)]
mod runs;
mod tree;
