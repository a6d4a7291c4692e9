//! Layer 4, Other: the stateless stand-in for all threads but the exact one.
//!
//! Each write of a real thread that obeys the standing lemmas is a step of Other.

mod choices;
mod interfere;
mod plan;
mod rule;

pub(super) use interfere::interfere;
pub(super) use rule::Rules;
