//! An execution that shows a fault.
//!
//! The only way to a [`Bug`] is to run its schedule from the start and to judge what happens, so no
//! snapshot, reduction or shortening has to be trusted for it.

mod violation;

pub use crate::execution::Schedule;
pub use violation::{Fault, Judge, Violation};

use crate::caller::Caller;
use crate::execution::{Ending, Execution};
use crate::history::History;
use crate::subject::Subject;
use machine::{Machine, Stop, Strengthening, ThreadId};
use std::mem::discriminant;
use std::ops::Range;

/// An execution that shows a fault.
#[derive(Clone, Debug)]
pub struct Bug {
    caller: Caller,
    schedule: Schedule,
    violation: Violation,
    history: History,
    ending: Ending,
    weak_choices: u32,
    work: u64,
}

/// A bug's execution, with the machine's log.
#[derive(Clone, Debug)]
pub struct Recording {
    /// The machine at the end.
    pub machine: Machine,
    /// What the caller saw.
    pub history: History,
    /// How it ended. A fault has the stack of its other side too.
    pub ending: Ending,
    /// The caller's threads, with their numbers. The code has spawned any others.
    pub threads: Vec<(ThreadId, u8)>,
    /// For each call of the history, the events from its start to its return, other threads' included.
    pub spans: Vec<Range<usize>>,
    /// The address and the number of each element, by its tag.
    pub tokens: Vec<(u64, i64)>,
}

impl Bug {
    /// Runs `caller` from the start, under `schedule` as far as that applies, and judges the execution.
    pub fn confirm(
        subject: &Subject,
        caller: &Caller,
        schedule: &Schedule,
        judge: &dyn Judge,
    ) -> Option<Bug> {
        let execution = subject.run(caller, schedule);
        Some(Bug {
            violation: Violation::of(&execution, caller, judge)?,
            caller: caller.clone(),
            schedule: execution.schedule().clone(),
            history: execution.history().clone(),
            ending: execution.ending()?.clone(),
            weak_choices: execution.machine().weak_choices(),
            work: execution.work(),
        })
    }

    /// Who calls what.
    pub fn caller(&self) -> &Caller {
        &self.caller
    }

    /// Who runs when.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The index of the build that it runs on.
    pub fn build(&self) -> usize {
        self.schedule.setting.build
    }

    /// What is wrong.
    pub fn violation(&self) -> &Violation {
        &self.violation
    }

    /// What the caller sees.
    pub fn history(&self) -> &History {
        &self.history
    }

    /// How it ends.
    pub fn ending(&self) -> &Ending {
        &self.ending
    }

    /// Whether it has a stale read, or a store that goes before an earlier one.
    pub fn stale(&self) -> bool {
        self.weak_choices > 0
    }

    /// What one run of it costs.
    pub(crate) fn work(&self) -> u64 {
        self.work
    }

    /// Runs it again, with a log.
    pub fn record(&self, subject: &Subject) -> Recording {
        let mut execution = subject.record(&self.caller, &self.schedule);
        Recording {
            ending: execution.run_to_end().clone(),
            machine: execution.machine().clone(),
            history: execution.history().clone(),
            threads: execution.threads(),
            spans: execution.spans(),
            tokens: execution.ledger().elements(),
        }
    }

    /// Whether this very execution is still possible with stronger orderings, and still ends so.
    pub fn survives(&self, subject: &Subject, strengthen: &[Strengthening]) -> bool {
        self.is(&subject
            .strengthened(strengthen)
            .run(&self.caller, &self.schedule))
    }

    fn is(&self, execution: &Execution) -> bool {
        let ends_alike = match (&self.ending, execution.ending()) {
            (Ending::Faulted(mine), Some(Ending::Faulted(theirs))) => match (&**mine, &**theirs) {
                (Stop::Fault(mine), Stop::Fault(theirs)) => mine.kind == theirs.kind,
                _ => false,
            },
            (mine, theirs) => theirs.map(discriminant) == Some(discriminant(mine)),
        };
        let (mine, theirs) = (&self.history.calls, &execution.history().calls);
        ends_alike
            && execution.schedule() == &self.schedule
            && execution.machine().weak_choices() == self.weak_choices
            && (mine.iter().map(|call| &call.answer)).eq(theirs.iter().map(|call| &call.answer))
    }
}
