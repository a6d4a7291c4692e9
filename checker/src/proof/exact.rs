//! Layer 3, one step of the exact thread.
//!
//! A step visits every case of its view, checks each obligation and each standing lemma, and ends
//! in canonical states. What it may only report, it reports as a finding.

mod access;
mod address;
mod answer;
mod branch;
mod commit;
mod counter;
mod counting;
mod effect;
mod guard;
mod impact;
mod latch;
mod lock;
mod log;
mod pause;
mod rights;
mod step;
mod tally;
mod thread;
mod value;

pub(super) use impact::Impact;
pub(super) use step::{call, step, step_watched};
pub(super) use thread::{Local, Run, State, Stepped};
