//! Runs LLVM IR, one thread at a time, under a schedule that its user chooses.
//!
//! This crate is internal to `miner` and has no stable API.
