//! Everything that has no body in the IR, or goes by contract.

mod contract;

pub use contract::{Contract, EpochCall, Lock, Mode, Patience, Threshold};
