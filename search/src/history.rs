//! What the caller saw in one execution.

use crate::caller::Slot;
use compiler::api::EntryId;
use smallvec::SmallVec;

/// The calls that began, in the order in which they did.
#[derive(Debug, Default)]
pub struct History {
    /// Those of all phases.
    pub calls: Vec<Invocation>,
}

machine::clone_by_fields!(History { calls });

/// A call that began.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Invocation {
    /// What was called.
    pub entry: EntryId,
    /// Its receiver.
    pub on: Option<Slot>,
    /// The numbers for its parameters.
    pub numbers: [i64; 2],
    /// Who called it.
    pub thread: u8,
    /// In which phase.
    pub phase: u16,
    /// The call whose answer the thread held meanwhile, as an index into [`History::calls`].
    pub within: Option<u32>,
    /// The step at which it began.
    pub begins: u32,
    /// The step at which it returned, if it has.
    pub ends: Option<u32>,
    /// For each thread, how many of its calls had returned, and happen before this one begins.
    pub after: SmallVec<[u32; 6]>,
    /// The answer, from the outside in.
    pub answer: SmallVec<[Part; 3]>,
    /// What its predicate was shown, and what that said.
    pub asked: Vec<(SmallVec<[Part; 3]>, bool)>,
}

/// A `SmallVec` clones item by item, which is too slow for a snapshot.
impl Clone for Invocation {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            after: SmallVec::from_slice(&self.after),
            answer: SmallVec::from_slice(&self.answer),
            asked: self.asked.clone(),
            ..*self
        }
    }
}

/// A part of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// One of the API's variants.
    Variant(u32),
    /// An integer, or an untracked element.
    Number(i64),
    /// An element of the ledger.
    Element {
        /// Its number.
        number: i64,
        /// The call that made it, or its original if it is a clone: an index into
        /// [`History::calls`].
        origin: u32,
    },
    /// An object, now in this slot.
    Object(Slot),
}
