//! Layer 3, one step of the exact thread.
//!
//! A step visits every case of its view, checks each obligation and each standing lemma, and ends
//! in canonical states. What it may only report, it reports as a finding.

mod access;
mod branch;
mod commit;
mod counter;
mod counting;
mod effect;
mod impact;
mod lock;
mod log;
mod pause;
mod rights;
mod step;
mod thread;

pub(super) use impact::Impact;
pub(super) use step::{call, step, step_watched};
pub(super) use thread::{Local, Run, State, Stepped};
