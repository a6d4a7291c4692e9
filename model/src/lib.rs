//! Rust source to a step program, and what one step does to a concrete heap.
//!
//! This crate is internal to `miner` and has no stable API.

mod front;
mod instr;
mod listing;
mod liveness;
mod lower;
mod machine;
mod program;
mod run;
mod survey;

pub use front::{Error, Options, lower};
pub use instr::*;
pub use liveness::{Liveness, RegSet};
pub use lower::{Footprint, Lowered, Owner, Refusal, Request, Site, lower_compiled};
pub use machine::*;
pub use program::*;
pub use run::Run;
pub use survey::Survey;
