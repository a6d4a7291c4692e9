//! Why a proof did not go through.

use model::Loc;
use std::fmt;

/// Something that the proof has to show, or a limit that it has to stay within.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obligation {
    /// A pointer that is followed is not null.
    NotNull,
    /// No panic is reached.
    NoPanic,
    /// A write changes the members only by the operation's own effect, once.
    OwnEffect,
    /// The answer matches the effect, or was true at some moment.
    Answer,
    /// Links form no cycle.
    Acyclic,
    /// A link gets only a new node, a node on the list, or one that it already led to.
    NoRelink,
    /// A thread takes no lock that it holds, and returns with none.
    LockDiscipline,
    /// A promised link is written only by the thread that has promised it.
    Promised,
    /// A field that is not atomic has one lock that guards every access.
    Guarded,
    /// A node that is touched or compared has not been freed.
    Alive,
    /// A node is reclaimed only off the list, once, by the thread that unlinked or marked it.
    ReclaimedOnce,
    /// The counter is the number of members once the operations have returned.
    NoDrift,
    /// Some refinement map fits the sequential runs.
    HasMap,
    /// A view has few exact nodes.
    TooManyNodes,
    /// There are few enough states.
    TooManyStates,
    /// The time limit is not reached.
    InTime,
}

/// An obligation that could not be shown. It may yet be true: the abstraction adds behaviour.
#[derive(Clone, Debug)]
pub struct Failure {
    /// What could not be shown.
    pub obligation: Obligation,
    /// The instruction at which it arose.
    pub loc: Option<Loc>,
    /// The abstract heap before that step, a line for each chain of nodes.
    pub state: Vec<String>,
}

impl Failure {
    pub(crate) fn at(obligation: Obligation, loc: Loc) -> Failure {
        Failure {
            loc: Some(loc),
            ..obligation.into()
        }
    }
}

impl From<Obligation> for Failure {
    fn from(obligation: Obligation) -> Failure {
        Failure {
            obligation,
            loc: None,
            state: Vec::new(),
        }
    }
}

impl Obligation {
    /// What a user can try when this fails and no bug is found.
    pub fn advice(self) -> &'static str {
        match self {
            Obligation::NotNull
            | Obligation::NoPanic
            | Obligation::OwnEffect
            | Obligation::Answer => {
                "If the code relies on a count of hops, or on a key other than the operation's own, no flag helps. Otherwise `--lemma` can say why another thread's write cannot lead here."
            }
            Obligation::Acyclic | Obligation::NoRelink => {
                "The proof needs a node that has left the list to stay off it. Allocate a new node, and publish it by linking it."
            }
            Obligation::LockDiscipline => {
                "Release each lock before taking it again, and before returning."
            }
            Obligation::Promised => {
                "Let only the push that has swapped a node out of the tail write that node's link."
            }
            Obligation::Guarded => {
                "Make the field atomic, or hold one and the same lock at every access to it. A home-made lock counts if it is one cell that is taken atomically and released by a store, or two counters that deal tickets."
            }
            Obligation::Alive => {
                "Hold the lock, a guard, or a hazard pointer that was validated, from before a pointer is loaded until its last use."
            }
            Obligation::ReclaimedOnce => {
                "Retire a node after it is unlinked, and only in the thread whose write unlinked it."
            }
            Obligation::NoDrift => {
                "Update the counter exactly once on each path that adds or removes a value."
            }
            Obligation::HasMap => {
                "The members must be the elements of the nodes on one list, perhaps without marked nodes or a first dummy."
            }
            Obligation::TooManyNodes | Obligation::TooManyStates => {
                "Keep fewer pointers alive at a time."
            }
            Obligation::InTime => "Raise `--time-limit`.",
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.obligation {
            Obligation::NotNull => "could not show that this pointer is not null",
            Obligation::NoPanic => "could not show that this never panics",
            Obligation::OwnEffect => "could not show that this write changes the members only by the operation's own effect",
            Obligation::Answer => "could not show that this answer matches what the operation did and saw",
            Obligation::Acyclic => "could not show that this write makes no cycle",
            Obligation::NoRelink => "could not show that this write links no node that has left the list",
            Obligation::LockDiscipline => "could not show that a thread takes no lock twice and releases all",
            Obligation::Promised => "could not show that no push is about to write this link",
            Obligation::Guarded => "could not show that one lock guards every access to this field, which is not atomic",
            Obligation::Alive => "could not show that this node has not been freed",
            Obligation::ReclaimedOnce => "could not show that this node is off the list, and that no other thread reclaims it",
            Obligation::NoDrift => "could not show that the counter keeps to the number of members",
            Obligation::HasMap => "no refinement map fits the single-threaded runs",
            Obligation::TooManyNodes => "the abstract heap outgrew its limit of exact nodes",
            Obligation::TooManyStates => "the proof outgrew its limit of states",
            Obligation::InTime => "the time limit ran out",
        })
    }
}
