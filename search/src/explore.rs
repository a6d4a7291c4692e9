//! Runs one caller under many schedules.
//!
//! A budget counts the machine's work, so the same call explores the same executions. Only a deadline
//! depends on the clock.

mod leaks;
mod preemptions;
mod random;
mod reduction;
mod starve;
#[cfg(test)]
mod tests;
mod tree;
mod trial;

pub(crate) use trial::Trial;

use crate::bug::{Bug, Judge};
use crate::caller::Caller;
use crate::execution::{Schedule, Setting};
use crate::outcome::Obstacle;
use crate::subject::Subject;
use compiler::api::{EntryId, Warning};
use reduction::Reduction;
use std::collections::BTreeSet;
use std::time::Instant;

/// How many different obstacles are kept.
const MAX_OBSTACLES: usize = 4;

/// Which schedules to run. A *surprise* is a stale read, a store that goes before an earlier one, a
/// spurious failure or a timeout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Every schedule, but only one of those that differ in the order of commuting steps.
    All {
        /// How many surprises an execution may have.
        surprises: u8,
    },
    /// The schedules with few preemptions, the fewest first.
    Preemptions {
        /// How many an execution may have.
        bound: u8,
        /// How many surprises it may have.
        surprises: u8,
    },
    /// Random schedules and surprises, until the budget is spent.
    Random {
        /// Where the random numbers start.
        seed: u64,
    },
    /// Each thread in turn loses its races as often as the others' calls allow, has its weak exchanges
    /// fail, and stands still while the others spin.
    Starve,
}

/// When to stop. An execution that has begun is finished.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The machine's jumps and calls, with a little added for each step and execution.
    pub work: u64,
    /// The executions that end.
    pub executions: u64,
    /// The time.
    pub deadline: Option<Instant>,
}

/// What a caller's executions have shown.
#[derive(Clone, Debug, Default)]
pub struct Explored {
    /// How many ended.
    pub executions: u64,
    /// What they cost. The main thread's calls before another thread starts are free.
    pub work: u64,
    /// Whether [`Strategy::All`] has run every schedule to its end. Schedules that differ only in how
    /// often a waiting thread looks at unchanged memory count as one.
    pub complete: bool,
    /// Whether the deadline ended it.
    pub timed_out: bool,
    /// The entries that returned.
    pub ran: BTreeSet<EntryId>,
    /// The most steps of one execution, without the free ones.
    pub longest: u32,
    /// The most exchanges that one call lost.
    pub failed_exchanges: u32,
    /// Why some could not be finished.
    pub obstacles: Vec<Obstacle>,
    /// What the first one that leaked left behind.
    pub leaks: Vec<Warning>,
    /// The first bug, which ended it.
    pub bug: Option<Bug>,
}

impl Explored {
    fn obstruct(&mut self, obstacle: &Obstacle) {
        if self.obstacles.len() < MAX_OBSTACLES && !self.obstacles.contains(obstacle) {
            self.obstacles.push(obstacle.clone());
        }
    }

    /// Adds what another search of the same caller has shown.
    pub(crate) fn add(&mut self, other: Explored) {
        self.executions += other.executions;
        self.work += other.work;
        self.complete |= other.complete;
        self.timed_out |= other.timed_out;
        self.ran.extend(other.ran);
        self.longest = self.longest.max(other.longest);
        self.failed_exchanges = self.failed_exchanges.max(other.failed_exchanges);
        other.obstacles.iter().for_each(|it| self.obstruct(it));
        if self.leaks.is_empty() {
            self.leaks = other.leaks;
        }
        self.bug = self.bug.take().or(other.bug);
    }
}

/// Runs `caller` under the schedules of a strategy, until one shows a bug or the budget is spent.
pub fn explore(
    subject: &Subject,
    caller: &Caller,
    judge: &dyn Judge,
    setting: Setting,
    strategy: Strategy,
    budget: Budget,
) -> Explored {
    strategy.run(Trial::new(
        subject,
        caller,
        judge,
        &Schedule::new(setting),
        budget,
    ))
}

impl Strategy {
    pub(crate) fn run(self, mut trial: Trial) -> Explored {
        match self {
            Strategy::All { surprises } => {
                let is_whole = tree::walk(&mut trial, &mut Reduction::default(), surprises);
                trial.explored.complete = is_whole && trial.explored.obstacles.is_empty();
            }
            Strategy::Preemptions { bound, surprises } => {
                preemptions::explore(&mut trial, bound, surprises);
            }
            Strategy::Random { seed } => random::explore(&mut trial, seed),
            Strategy::Starve => starve::explore(&mut trial),
        }
        trial.explored
    }
}
