//! Memory and its model, on small programs of hand-written or generated IR.

mod axioms;
mod faults;
mod harness;
mod host;
mod litmus;
mod optimiser;
mod program;
