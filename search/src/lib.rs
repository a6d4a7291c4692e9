//! Searches the executions of a structure's compiled code for a bug.
//!
//! This crate is internal to `miner` and has no stable API.

pub mod advice;
pub mod bug;
pub mod caller;
mod campaign;
pub mod execution;
pub mod explore;
pub mod history;
mod judge;
mod learn;
mod ledger;
mod locator;
mod meaning;
pub mod outcome;
pub mod saved;
pub mod shorten;
pub mod story;
pub mod subject;

pub use campaign::{Search, replay, search};
pub use outcome::{Options, Outcome};
