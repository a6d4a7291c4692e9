//! Layer 6, what follows from the states of a finished proof.
//!
//! Nothing here adds a state or drops a lemma, so nothing here can harm the proof itself.

mod invariant;
mod outline;
pub mod progress;
mod readers;
mod rest;

pub(super) use invariant::implies;
pub(super) use outline::retain_true;
pub(super) use progress::{Guarantees, guarantees};
pub use readers::Corollaries;
pub(super) use readers::corollaries;
