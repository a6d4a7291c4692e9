//! The two ways to a verdict: [`proof`] shows a step program right for any number of threads, and
//! [`search`] looks for a concrete execution that shows it wrong.
//!
//! This crate is internal to `miner` and has no stable API.

pub mod diagram;
mod graph;
pub mod proof;
pub mod search;
