//! A user's invariant, for the search to refute.

use model::{LockId, LockState, NodeId, Program, State, Survey, ThreadId};
use templates::{Lemma, RefinementMap, Sample};

/// That a formula over the structure's fields is true after every instruction at which some of the
/// structure's locks are free.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    /// The formula. Its scope is ignored.
    pub lemma: &'a Lemma,
    /// The locks.
    pub free: &'a [LockId],
    /// Where the list begins.
    pub survey: &'a Survey,
    /// Which nodes are members.
    pub map: RefinementMap,
}

impl Claim<'_> {
    pub(super) fn is_broken(&self, program: &Program, state: &State) -> bool {
        let locks = &state.heap[NodeId::ROOT].locks;
        let sample = Sample {
            program,
            survey: self.survey,
            map: self.map,
            state,
            thread: ThreadId(0),
        };
        self.free
            .iter()
            .all(|lock| locks[lock.index()] == LockState::Free)
            && !sample.satisfies(self.lemma)
    }
}
