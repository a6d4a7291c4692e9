//! The concrete search: runs a step program on a few threads and looks for a fault.
//!
//! A search is a list of independent tasks (`plan`), each with a budget of work, so its result
//! depends on neither the clock nor the number of jobs. A task tries every schedule of a small
//! client (`explore`), or random schedules of larger ones (`random`). Both drive an `engine`, which
//! watches for faults. What they find is shortened (`shrink`), and becomes a [`Bug`] only by
//! failing again when it is run from scratch.

mod budget;
mod bug;
mod claim;
mod client;
mod counters;
mod engine;
mod explore;
mod isomorphism;
mod leak;
mod linearize;
mod mix;
mod movers;
mod plan;
mod races;
mod random;
mod sample;
mod shrink;
mod stalls;
mod tree;

pub use bug::{Bug, Cause, Event, Guarantee, Invocation, Stall, Wait};
pub use claim::Claim;
pub use sample::{sample_runs, with_readers};
pub use stalls::stalls;

use engine::Subject;
use model::{Loc, Program};
use std::fmt;
use std::time::Instant;

/// The most threads that a search runs.
pub const MAX_THREADS: usize = 4;

/// What a search may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many tasks run at once.
    pub jobs: usize,
    /// When to stop, whatever is left.
    pub deadline: Option<Instant>,
    /// Roughly how many bytes the stored states may take.
    pub memory: usize,
    /// Whether a counter that looks like a size must be the number of members.
    pub judges_sizes: bool,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            jobs: 1,
            deadline: None,
            memory: 400 << 20,
            judges_sizes: true,
        }
    }
}

/// What a search found.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// A failing execution.
    pub bug: Option<Bug>,
    /// The writes that unlinked a node which nobody then retired, ascending.
    pub leaks: Vec<Loc>,
    /// How far it went.
    pub coverage: Coverage,
}

/// How far a search went.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// The distinct states of the exhaustive tasks.
    pub states: usize,
    /// The clients of which every schedule was tried. None is contained in another.
    pub exhausted: Vec<Bound>,
    /// How many random schedules ran.
    pub schedules: usize,
    /// Whether the deadline ended it.
    pub timed_out: bool,
}

/// A family of clients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bound {
    /// How many operations overlap at most.
    pub threads: usize,
    /// A set's distinct keys; the most values that a stack or queue begins with.
    pub elements: usize,
    /// The calls of all threads together, not counting those that build and inspect the structure.
    pub calls: usize,
}

fn subject<'p>(program: &'p Program, limits: &Limits) -> Subject<'p> {
    let mut subject = Subject::new(program);
    subject.sizes.retain(|_| limits.judges_sizes);
    subject
}

/// The search that always runs. It finds what the proof does not cover: deadlocks and data races.
pub fn short(program: &Program, limits: &Limits) -> Outcome {
    plan::run(&subject(program, limits), plan::short(program), limits)
}

/// The search that runs when the proof has failed, at `focus` if that is known.
pub fn deep(program: &Program, focus: Option<Loc>, limits: &Limits) -> Outcome {
    plan::run(
        &subject(program, limits),
        plan::deep(program, focus),
        limits,
    )
}

/// Looks for a state in which `claim` is false, and for no other fault. It goes as far as [`short`]
/// does or, if `at_length`, as far as [`deep`].
pub fn refute(program: &Program, claim: Claim, at_length: bool, limits: &Limits) -> Outcome {
    let subject = Subject {
        claim: Some(claim),
        sizes: Vec::new(),
        ..Subject::new(program)
    };
    let mut tasks = plan::short(program);
    if at_length {
        tasks.extend(plan::deep(program, None));
    }
    plan::run(&subject, tasks, limits)
}

impl Coverage {
    /// Adds what another search covered.
    pub fn merge(&mut self, other: Coverage) {
        self.states += other.states;
        self.schedules += other.schedules;
        self.timed_out |= other.timed_out;
        for bound in other.exhausted {
            if !self.exhausted.iter().any(|known| known.contains(bound)) {
                self.exhausted.retain(|known| !bound.contains(*known));
                self.exhausted.push(bound);
            }
        }
        self.exhausted.sort_unstable();
    }
}

impl Bound {
    fn contains(self, other: Bound) -> bool {
        self.threads >= other.threads.min(other.calls)
            && self.elements >= other.elements
            && self.calls >= other.calls
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Bound {
            threads,
            elements,
            calls,
        } = self;
        write!(f, "{threads} threads, {calls} calls, {elements} elements")
    }
}
