//! A recorded execution.

use crate::Step;

/// A schedule from a structure just constructed. [`State::step`](crate::State::step) accepts each
/// step in turn without a fault; operations may be left unfinished.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    /// How many threads the state needs: every step's thread is below it.
    pub threads: usize,
    /// Whether operations may overlap.
    pub interleaved: bool,
    /// The schedule.
    pub steps: Vec<Step>,
}
