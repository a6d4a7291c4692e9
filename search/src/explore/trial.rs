//! One caller's executions: their start, their budget, and what they have shown.

use super::{Budget, Explored, leaks};
use crate::bug::{Bug, Fault, Judge, Violation};
use crate::caller::Caller;
use crate::execution::{Actor, Actors, Ending, Execution, Schedule};
use crate::history::Invocation;
use crate::outcome::Obstacle;
use crate::subject::Subject;
use rustc_hash::FxHashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// What it costs to judge an execution, and what each call of its history adds to that.
const EXECUTION_COST: u64 = 150;
const CALL_COST: u64 = 10;

/// How many bytes are copied in the time of one unit of work.
const BYTES_PER_WORK: u64 = 256;

/// How many bytes one trial's snapshots may take together.
const SNAPSHOT_BYTES: u64 = 48 << 20;

/// How many histories one trial remembers, and of how many calls.
const REMEMBERED_HISTORIES: usize = 128;
const REMEMBERED_CALLS: usize = 32;

/// A caller that is being run under one schedule after another.
pub(crate) struct Trial<'a> {
    subject: &'a Subject,
    caller: &'a Caller,
    judge: &'a dyn Judge,
    budget: Budget,
    /// The only fault that counts, if not all do. Leaks are then not looked for.
    pub(crate) wanted: Option<Fault>,
    start: Execution,
    /// What a snapshot of that takes, in bytes.
    weight: u64,
    spares: Spares,
    /// The finished histories that the judge has accepted: without a stale read, and with one.
    lawful: [FxHashSet<Vec<Invocation>>; 2],
    /// Once it is set, nobody wants the result.
    pub(crate) abandoned: Option<&'a AtomicBool>,
    pub(super) explored: Explored,
}

/// Executions that are no longer needed.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "they come and go as boxes")]
struct Spares(Vec<Box<Execution>>);

impl Spares {
    fn copy(&mut self, execution: &Execution) -> Box<Execution> {
        let Some(mut spare) = self.0.pop() else {
            return Box::new(execution.clone());
        };
        Execution::clone_from(&mut spare, execution);
        spare
    }
}

impl<'a> Trial<'a> {
    /// A trial on the machine that `schedule` is for.
    pub(crate) fn new(
        subject: &'a Subject,
        caller: &'a Caller,
        judge: &'a dyn Judge,
        schedule: &Schedule,
        budget: Budget,
    ) -> Trial<'a> {
        let start = subject.start(caller, schedule);
        Trial {
            subject,
            caller,
            judge,
            budget,
            wanted: None,
            weight: start.weight(),
            start,
            spares: Spares::default(),
            lawful: Default::default(),
            abandoned: None,
            explored: Explored::default(),
        }
    }

    /// A new execution, at the first step that is worth scheduling.
    pub(super) fn start(&mut self) -> Box<Execution> {
        self.charge(self.weight / BYTES_PER_WORK);
        self.spares.copy(&self.start)
    }

    /// Pays for a snapshot.
    pub(super) fn copy(&mut self, execution: &Execution) -> Box<Execution> {
        self.charge(self.weight / BYTES_PER_WORK);
        self.spares.copy(execution)
    }

    /// Takes back an execution, whose buffers the next one uses.
    pub(super) fn recycle(&mut self, execution: Box<Execution>) {
        self.spares.0.push(execution);
    }

    /// How many snapshots may be kept at a time.
    pub(super) fn max_snapshots(&self) -> usize {
        (SNAPSHOT_BYTES / self.weight) as usize
    }

    /// The threads that run beside others.
    pub(super) fn threads(&self) -> Actors {
        let shared = self
            .caller
            .phases
            .iter()
            .filter(|phase| phase.lanes.len() > 1);
        let threads: Actors = shared
            .flat_map(|it| &it.lanes)
            .map(|it| Actor(it.thread))
            .collect();
        if threads.is_empty() {
            Actor::MAIN.into()
        } else {
            threads
        }
    }

    pub(super) fn charge(&mut self, work: u64) {
        self.explored.work += work;
    }

    pub(super) fn has_bug(&self) -> bool {
        self.explored.bug.is_some()
    }

    /// Whether there is a bug, or nothing is left of the budget.
    pub(super) fn is_over(&mut self) -> bool {
        let (budget, explored) = (self.budget, &mut self.explored);
        if explored.bug.is_some()
            || explored.work >= budget.work
            || explored.executions >= budget.executions
            || self.abandoned.is_some_and(|it| it.load(Ordering::Relaxed))
        {
            return true;
        }
        explored.timed_out = budget.deadline.is_some_and(|it| Instant::now() >= it);
        explored.timed_out
    }

    /// Pays for an execution's work since it had done `before`, and judges it if it has ended.
    pub(super) fn conclude(&mut self, execution: &Execution, before: u64) {
        let calls = &execution.history().calls;
        self.charge(execution.work() - before + EXECUTION_COST + CALL_COST * calls.len() as u64);
        let Some(ending) = execution.ending() else {
            return;
        };
        let explored = &mut self.explored;
        let known = if explored.executions == 0 {
            0
        } else {
            self.start.history().calls.len()
        };
        let returned = calls[known..].iter().filter(|call| call.ends.is_some());
        explored.ran.extend(returned.map(|call| call.entry));
        explored.executions += 1;
        explored.longest = explored.longest.max(execution.steps() - self.start.steps());
        explored.failed_exchanges = explored.failed_exchanges.max(execution.failed_exchanges());

        let violation = self.violation(execution);
        let explored = &mut self.explored;
        if violation.is_some_and(|it| self.wanted.is_none_or(|wanted| wanted == it.fault)) {
            explored.bug =
                Bug::confirm(self.subject, self.caller, execution.schedule(), self.judge);
            if explored.bug.is_none() {
                explored.obstruct(&Obstacle {
                    text: "an execution failed, but not when it was run again".to_owned(),
                    place: None,
                    remedy: None,
                });
            }
            return;
        }
        match ending {
            Ending::Obstructed(obstacle) => explored.obstruct(obstacle),
            Ending::Finished if self.wanted.is_none() && explored.leaks.is_empty() => {
                explored.leaks = leaks::find(self.subject, self.caller, execution);
                let bounds = execution.ledger().missing_bounds(self.subject.api());
                explored.leaks.extend(bounds.cloned());
            }
            _ => {}
        }
    }

    /// Many schedules give the same history, which is judged once.
    fn violation(&mut self, execution: &Execution) -> Option<Violation> {
        let calls = &execution.history().calls;
        let lawful = &mut self.lawful[usize::from(execution.is_stale())];
        let has_finished = matches!(execution.ending(), Some(Ending::Finished));
        let is_short = has_finished && calls.len() <= REMEMBERED_CALLS;
        if is_short && lawful.contains(calls) {
            return None;
        }
        let violation = Violation::of(execution, self.caller, self.judge);
        if is_short && violation.is_none() && lawful.len() < REMEMBERED_HISTORIES {
            lawful.insert(calls.clone());
        }
        violation
    }
}
