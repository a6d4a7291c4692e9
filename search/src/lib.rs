//! Searches the executions of a structure's compiled code for a bug.
//!
//! This crate is internal to `miner` and has no stable API.

pub mod advice;
pub mod caller;
pub mod history;
mod locator;
pub mod outcome;
pub mod story;
pub mod bug;
pub mod execution;
pub mod explore;
mod ledger;
pub mod saved;
pub mod shorten;
pub mod subject;
