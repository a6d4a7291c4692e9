//! A program that uses the structure: which thread makes which calls.

mod rules;

use compiler::api::EntryId;
use serde::{Deserialize, Serialize};

/// A variable of the caller that holds an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Slot(pub u16);

/// Calls in phases. All of a phase happens before the next one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Caller {
    /// The first builds the structure, and the last usually drops it.
    pub phases: Vec<Phase>,
}

/// Lanes that run at the same time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Phase {
    /// At most one for each thread.
    pub lanes: Vec<Lane>,
}

/// What one thread does in one phase.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lane {
    /// Thread 0 is the main one. Any other ends, with its thread-locals, after its last lane.
    pub thread: u8,
    /// In order.
    pub calls: Vec<Call>,
}

/// One call of an entry. It is skipped if its receiver was never made.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Call {
    /// What is called.
    pub entry: EntryId,
    /// Its receiver.
    pub on: Option<Slot>,
    /// The numbers for its parameters.
    pub numbers: [i64; 2],
    /// Where the objects that it makes go.
    pub into: Vec<Slot>,
    /// What its predicate accepts.
    pub accepts: Accepts,
    /// The calls that the thread makes while it holds the answer.
    pub holding: Vec<Call>,
}

/// A predicate on elements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Accepts {
    /// Every element.
    #[default]
    All,
    /// No element.
    Nothing,
    /// Those with this number.
    Only(i64),
}

impl Caller {
    /// The calls that no other holds, phase by phase and lane by lane.
    pub(crate) fn calls(&self) -> impl Iterator<Item = &Call> {
        let lanes = self.phases.iter().flat_map(|phase| &phase.lanes);
        lanes.flat_map(|lane| &lane.calls)
    }

    /// Appends calls that `thread` makes while no other runs.
    pub(crate) fn extend(&mut self, thread: u8, calls: impl IntoIterator<Item = Call>) {
        if let Some([lane]) = self.phases.last_mut().map(|phase| &mut phase.lanes[..])
            && lane.thread == thread
        {
            return lane.calls.extend(calls);
        }
        let calls = calls.into_iter().collect();
        let lanes = vec![Lane { thread, calls }];
        self.phases.push(Phase { lanes });
    }
}
