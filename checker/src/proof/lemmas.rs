//! Layer 2, lemmas on the abstract heap: their truth in three values, the refinement map, and what
//! a round takes for granted.
//!
//! Only what is surely true is kept, and only what is surely false is ruled out.

mod evaluate;
mod facts;
mod form;
mod global;
mod members;
mod round;
mod successor;

pub(super) use evaluate::{assume, can_refine, evaluate, evaluate_atom, obstacle, refine};
pub(super) use facts::{Entry, Facts, Finding, Guards};
pub(super) use form::Form;
pub(super) use members::{Item, Members, Saw};
pub(super) use round::Round;
