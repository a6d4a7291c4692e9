//! Layer 5, the fixpoint: all states of the exact thread, with Other between its steps.
//!
//! When it is reached, each successor of a stored state has a stored state that stands for it.

mod describe;
mod explore;
mod simulate;
mod store;

pub(super) use explore::Fixpoint;
pub(super) use simulate::prune;
pub(super) use store::{Store, StoredState};
