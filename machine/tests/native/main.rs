//! The machine against the processor: the same code gives the same answers on both.

mod drivers;
mod faults;
mod programs;
mod scheduler;
