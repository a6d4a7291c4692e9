//! Runs a stage's callers on any number of threads, and keeps the account of what was searched.
//!
//! Results count in the order of their tasks, and those after the first bug or the end of the
//! budget are thrown away. So the number of threads changes nothing but the time.

use super::crew::Crew;
use crate::bug::Bug;
use crate::caller::Caller;
use crate::execution::Schedule;
use crate::explore::{Budget, Explored, Strategy, Trial};
use crate::judge::Referee;
use crate::learn::{Findings, precondition};
use crate::meaning::Meaning;
use crate::outcome::{Bound, Coverage, Options};
use crate::subject::{Setting, Subject};
use compiler::api::EntryId;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// What it costs to derive a caller, in the unit of work.
const TASK_COST: u64 = 300;
/// How many obstacles are named.
const OBSTACLES: usize = 8;

/// A caller, and how to explore it.
pub(super) struct Task {
    pub(super) caller: Caller,
    pub(super) setting: Setting,
    pub(super) strategy: Strategy,
    pub(super) work: u64,
    pub(super) executions: u64,
}

/// A bug, and the meaning that it was judged by.
pub(super) struct Found {
    pub(super) bug: Bug,
    pub(super) meaning: Meaning,
}

/// How a list of tasks went.
pub(super) struct Spent {
    pub(super) work: u64,
    /// Whether there were tasks, and every schedule of each was run.
    pub(super) whole: bool,
}

pub(super) struct Runner<'a> {
    subject: &'a Subject,
    options: &'a Options,
    pub(super) crew: Arc<Crew>,
    coverage: Coverage,
    /// The sequential beginnings that have been paid for, by their hashes.
    prefixes: FxHashSet<u64>,
    /// The most exchanges that one call has lost.
    pub(super) failed_exchanges: u32,
}

/// What one task showed.
struct Done {
    task: Task,
    explored: Explored,
    random: u64,
    refusals: BTreeSet<EntryId>,
}

/// The state that the threads of one stage share.
struct Queue<'r, 'a, I> {
    runner: &'r mut Runner<'a>,
    tasks: I,
    begun: usize,
    counted: usize,
    waiting: BTreeMap<usize, Done>,
    spent: Spent,
    bug: Option<Bug>,
    /// Whether no more results count.
    closed: &'r AtomicBool,
}

impl Task {
    pub(super) fn new(caller: Caller, setting: Setting, strategy: Strategy, work: u64) -> Self {
        Self {
            caller,
            setting,
            strategy,
            work,
            executions: u64::MAX,
        }
    }

    /// A walk through all schedules that is cut short has only varied their ends, so the rest of
    /// the work goes to random ones.
    fn run(
        self,
        subject: &Subject,
        meaning: &Meaning,
        deadline: Option<Instant>,
        closed: &AtomicBool,
    ) -> Done {
        let referee = Referee::new(subject, meaning);
        let run = |strategy: Strategy, work| {
            let budget = Budget {
                work,
                executions: self.executions,
                deadline,
            };
            let schedule = Schedule::new(self.setting);
            let mut trial = Trial::new(subject, &self.caller, &referee, &schedule, budget);
            trial.abandoned = Some(closed);
            strategy.run(trial)
        };
        let concurrent = self.caller.phases.iter().any(|phase| phase.lanes.len() > 1);
        let (mut explored, mut random) = (run(self.strategy, self.work), 0);
        match self.strategy {
            Strategy::Random { .. } => random = explored.executions,
            Strategy::All { .. }
                if concurrent
                    && explored.work >= self.work
                    && explored.bug.is_none()
                    && !explored.complete
                    && explored.obstacles.is_empty() =>
            {
                let more = run(
                    Strategy::Random {
                        seed: explored.work,
                    },
                    self.work / 2,
                );
                random = more.executions;
                explored.add(more);
            }
            _ => {}
        }
        let refusals = referee.into_refusals();
        Done {
            task: self,
            explored,
            random,
            refusals,
        }
    }
}

impl<'a> Runner<'a> {
    pub(super) fn new(subject: &'a Subject, options: &'a Options) -> Self {
        Self {
            subject,
            options,
            crew: Arc::new(Crew::new(options.jobs)),
            coverage: Coverage::default(),
            prefixes: FxHashSet::default(),
            failed_exchanges: 0,
        }
    }

    /// A runner for later stages, whose settings none of this one's will have.
    pub(super) fn fork(&self) -> Self {
        Self {
            prefixes: self.prefixes.clone(),
            ..Self::new(self.subject, self.options)
        }
    }

    /// Enters all that a fork has searched, as if it had been searched here and now.
    pub(super) fn join(&mut self, fork: Self) {
        self.prefixes.extend(fork.prefixes);
        self.enter(fork.coverage);
    }

    /// Runs tasks until they have taken `work`, and at least one. `pace` is what a call costs
    /// before the threads start.
    pub(super) fn run(
        &mut self,
        meaning: &Meaning,
        pace: u64,
        work: u64,
        tasks: impl Iterator<Item = Task> + Send,
    ) -> ControlFlow<Found, Spent> {
        let (subject, options) = (self.subject, self.options);
        let crew = Arc::clone(&self.crew);
        let closed = crew.open();
        closed.fetch_or(self.is_late(), Relaxed);
        let queue = Mutex::new(Queue {
            closed,
            runner: self,
            tasks,
            begun: 0,
            counted: 0,
            waiting: BTreeMap::new(),
            spent: Spent {
                work: 0,
                whole: true,
            },
            bug: None,
        });
        let serve = |before_each: &mut dyn FnMut()| {
            let take = || lock(&queue).take();
            while let Some((index, task)) = take() {
                before_each();
                let done = task.run(subject, meaning, options.deadline, closed);
                lock(&queue).hand_in(index, done, pace, work);
            }
        };
        std::thread::scope(|scope| {
            let mut hired = 1;
            serve(&mut || {
                while hired < crew.jobs() {
                    // If the system has no thread to spare, the others do its work.
                    drop(std::thread::Builder::new().spawn_scoped(scope, || serve(&mut || {})));
                    hired += 1;
                }
            });
        });
        let mut queue = queue.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some(bug) = queue.bug {
            let meaning = meaning.clone();
            return ControlFlow::Break(Found { bug, meaning });
        }
        let all_counted = queue.counted == queue.begun && queue.tasks.next().is_none();
        queue.spent.whole &= all_counted && queue.counted > 0;
        ControlFlow::Continue(queue.spent)
    }

    /// Whether the deadline has passed, which is then on record.
    pub(super) fn is_late(&mut self) -> bool {
        self.coverage.timed_out |= self
            .options
            .deadline
            .is_some_and(|end| Instant::now() >= end);
        self.coverage.timed_out
    }

    pub(super) fn note(&mut self, findings: &Findings) {
        self.coverage.executions += findings.executions;
        add_new(&mut self.coverage.obstacles, findings.obstacle.clone());
        add_new(&mut self.coverage.notes, findings.notes.iter().cloned());
        add_new(
            &mut self.coverage.warnings,
            findings.warnings.iter().cloned(),
        );
    }

    /// Records a family that was finished, in place of those that it contains.
    pub(super) fn exhausted(&mut self, bound: Bound) {
        let bounds = &mut self.coverage.exhausted;
        bounds.retain(|old| {
            (old.threads, old.calls) != (bound.threads, bound.calls)
                || old.elements > bound.elements
        });
        bounds.push(bound);
    }

    pub(super) fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    fn enter(&mut self, mut more: Coverage) {
        let coverage = &mut self.coverage;
        coverage.executions += more.executions;
        coverage.random += more.random;
        coverage.timed_out |= more.timed_out;
        coverage.ran.extend(more.ran);
        add_new(&mut coverage.notes, more.notes);
        add_new(&mut coverage.obstacles, more.obstacles);
        coverage.obstacles.truncate(OBSTACLES);
        // One leak of each sort is enough to show that there are some.
        (more.warnings).retain(|leak| coverage.warnings.iter().all(|old| old.text != leak.text));
        coverage.warnings.append(&mut more.warnings);
        (more.exhausted.into_iter()).for_each(|bound| self.exhausted(bound));
    }

    /// Enters a result, and gives its cost.
    fn count(&mut self, done: &mut Done, pace: u64) -> u64 {
        let (api, explored) = (self.subject.api(), &mut done.explored);
        let name = |&entry: &EntryId| &api[entry].name;
        self.enter(Coverage {
            executions: explored.executions,
            random: done.random,
            exhausted: Vec::new(),
            ran: explored.ran.iter().map(name).cloned().collect(),
            timed_out: explored.timed_out,
            obstacles: std::mem::take(&mut explored.obstacles),
            notes: Vec::from_iter(done.refusals.iter().map(|it| precondition(name(it)))),
            warnings: std::mem::take(&mut explored.leaks),
        });
        if done.task.strategy == Strategy::Starve {
            self.failed_exchanges = self.failed_exchanges.max(explored.failed_exchanges);
        }
        let phases = &done.task.caller.phases;
        let shared = phases
            .iter()
            .position(|phase| phase.lanes.iter().any(|lane| lane.thread != 0));
        let prefix = &phases[..shared.unwrap_or(0)];
        let calls = prefix
            .iter()
            .flat_map(|phase| &phase.lanes)
            .map(|lane| lane.calls.len() as u64);
        let is_new = self
            .prefixes
            .insert(FxBuildHasher.hash_one((prefix, done.task.setting)));
        explored.work + TASK_COST + calls.sum::<u64>() * if is_new { pace } else { 2 }
    }
}

impl<I: Iterator<Item = Task>> Queue<'_, '_, I> {
    fn take(&mut self) -> Option<(usize, Task)> {
        let doomed = self
            .waiting
            .values()
            .any(|done| done.explored.bug.is_some());
        let task = (!self.closed.load(Relaxed) && !doomed).then(|| self.tasks.next())??;
        self.begun += 1;
        Some((self.begun - 1, task))
    }

    fn hand_in(&mut self, index: usize, done: Done, pace: u64, work: u64) {
        self.waiting.insert(index, done);
        while !self.closed.load(Relaxed)
            && let Some(mut done) = self.waiting.remove(&self.counted)
        {
            self.counted += 1;
            self.spent.work += self.runner.count(&mut done, pace);
            self.spent.whole &= done.explored.complete;
            self.bug = done.explored.bug;
            let is_over = self.bug.is_some() || self.spent.work >= work || self.runner.is_late();
            self.closed.fetch_or(is_over, Relaxed);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
