//! Reads the text of rustc's LLVM IR, and its debug information.
//!
//! This crate is internal to `miner` and has no stable API.
