//! Compiled code to a step program, and what one step does to a concrete heap.
//!
//! This crate is internal to `miner` and has no stable API.

mod instr;
mod listing;
mod liveness;
mod lower;
mod machine;
mod operand;
mod program;
mod run;
mod survey;
mod word;

pub use instr::*;
pub use liveness::{Liveness, RegSet};
pub use lower::{
    Footprint, Lowered, Owner, Refusal, Request, Shown, Site, lower, lower_text, lower_text_with,
};
pub use machine::*;
pub use operand::*;
pub use program::*;
pub use run::Run;
pub use survey::Survey;
pub use word::*;
