//! The lemma language, and the templates that candidate lemmas are drawn from.
//!
//! This crate says what a lemma means on a concrete heap, and knows nothing of how one is proved.
//! It is internal to `miner` and has no stable API.

mod concrete;
mod filling;
mod implied;
mod instance;
mod lemma;
mod names;
mod refinement;
mod resolve;
mod syntax;
mod template;
mod truth;

pub use concrete::Sample;
pub use implied::implied;
pub use instance::{Instance, is_shared_write};
pub use lemma::{Atom, Base, Direction, Formula, KeyTerm, Lemma, Linear, Mark, Scope, Term};
pub use names::Names;
pub use refinement::RefinementMap;
pub use syntax::Error;
pub use template::Templates;
pub use truth::Truth;
