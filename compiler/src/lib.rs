//! From a crate to the IR of a driver that calls its structures.
//!
//! This crate is internal to `miner` and has no stable API.

pub mod api;
