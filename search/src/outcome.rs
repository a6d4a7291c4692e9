//! What a search is asked, and what it finds.

pub use crate::execution::Obstacle;

use crate::bug::Bug;
use compiler::api::Warning;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::time::Instant;

/// A sequential type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "the names say it")]
pub enum Kind {
    Set,
    Map,
    Stack,
    Queue,
    Deque,
    Bag,
}

impl Kind {
    /// Its name in a sentence.
    pub fn name(self) -> &'static str {
        match self {
            Self::Set => "set",
            Self::Map => "map",
            Self::Stack => "stack",
            Self::Queue => "queue",
            Self::Deque => "deque",
            Self::Bag => "bag",
        }
    }
}

/// What a search found.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The sequential type of the first constructor's structure. Without one, no answer is judged.
    pub kind: Option<Kind>,
    /// What was searched.
    pub coverage: Coverage,
    /// The first bug, shortened.
    pub bug: Option<Bug>,
}

/// That of a search which could not begin.
impl From<Obstacle> for Outcome {
    fn from(obstacle: Obstacle) -> Outcome {
        let mut outcome = Outcome::default();
        outcome.coverage.obstacles.push(obstacle);
        outcome
    }
}

/// How to search.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether loads may be stale, as C++20 allows.
    pub weak_memory: bool,
    /// The budget, in multiples of the default one.
    pub effort: f64,
    /// The kind that the user dictates.
    pub kind: Option<Kind>,
    /// How many threads to use. Only the time depends on it.
    pub jobs: usize,
    /// When to stop.
    pub deadline: Option<Instant>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            weak_memory: true,
            effort: 1.0,
            kind: None,
            jobs: 1,
            deadline: None,
        }
    }
}

/// A small caller that is suspected of failing. One that safe Rust forbids is not run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hint {
    /// What one thread does to a new structure.
    pub prefix: Vec<Named>,
    /// What several then do at once.
    pub lanes: Vec<Vec<Named>>,
    /// What one does after them.
    pub suffix: Vec<Named>,
}

/// A call of a method.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Named {
    /// The method's name.
    pub method: String,
    /// Its key or value, if it takes one.
    pub number: Option<i64>,
}

/// What was searched.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    /// Executions of the compiled code.
    pub executions: u64,
    /// Those of them that had a random schedule.
    pub random: u64,
    /// The families of callers of which every schedule was run.
    pub exhausted: Vec<Bound>,
    /// The entries that ran to their end, by name.
    pub ran: BTreeSet<String>,
    /// Whether the deadline ended the search.
    pub timed_out: bool,
    /// What the machine could not run, or a limit that it met.
    pub obstacles: Vec<Obstacle>,
    /// How the API was understood, where the user could expect otherwise: a bag, a precondition.
    pub notes: Vec<String>,
    /// Leaks, and names that mislead.
    pub warnings: Vec<Warning>,
}

/// The size of a family of callers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Bound {
    /// How many threads run at once.
    pub threads: usize,
    /// How many calls they make together.
    pub calls: usize,
    /// How many elements there are.
    pub elements: usize,
}
