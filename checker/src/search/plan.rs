//! The tasks of each search, and how they share the jobs.

use super::budget::Budget;
use super::client::special_keys;
use super::engine::{Subject, Symptom};
use super::explore::{Scenario, explore};
use super::races;
use super::random::{self, Walk};
use super::shrink::shrink;
use super::{Bug, Limits, Outcome};
use model::{Key, Loc, Program};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

/// An upper estimate of the memory that a task keeps for each unit of its work.
const BYTES_PER_WORK: usize = 16;
/// The work spent on shrinking a schedule.
const SHRINKING: usize = 3_000_000;

/// A part of a search, and the work that it may do. A unit of work is about one step.
pub(super) struct Task(Method, usize);

enum Method {
    Explore(Scenario),
    Walk(Walk),
    /// Sequential runs on up to this many elements.
    Stretch(usize),
}

fn exhaust(threads: usize, elements: usize, special: &[Key], races: bool, work: usize) -> Task {
    let scenario = Scenario {
        threads,
        elements: elements.max(special.len()),
        special: special.to_vec(),
        races,
    };
    Task(Method::Explore(scenario), work)
}

fn walk(seed: u64, focus: Option<Loc>, races: bool, work: usize) -> Task {
    Task(Method::Walk(Walk { seed, focus, races }), work)
}

pub(super) fn short(program: &Program) -> Vec<Task> {
    let mut tasks = vec![
        exhaust(2, 2, &[], true, 120_000),
        exhaust(2, 3, &[], false, 130_000),
    ];
    let special = special_keys(program);
    let share = 60_000 / special.len().max(1);
    tasks.extend(special.iter().map(|keys| exhaust(2, 2, keys, true, share)));
    tasks.push(Task(Method::Stretch(20), 20_000));
    tasks.push(walk(1, None, true, 80_000));
    // One thread may pass on another's node to a third, and lose the order on the way.
    if races::has_weak_link(program) {
        tasks.push(exhaust(3, 2, &[], true, 600_000));
    }
    tasks
}

/// Cheap tasks come first, since the first task to find a fault decides.
pub(super) fn deep(program: &Program, focus: Option<Loc>) -> Vec<Task> {
    const MILLION: usize = 1_000_000;
    let walks = |seeds: std::ops::Range<u64>| {
        seeds.map(move |seed| walk(seed, focus, seed % 4 == 0, MILLION))
    };
    let mut tasks = vec![
        exhaust(2, 2, &[], false, MILLION),
        exhaust(3, 2, &[], false, 2 * MILLION),
    ];
    tasks.extend(walks(2..4));
    let special = special_keys(program);
    let share = 2 * MILLION / special.len().max(1);
    tasks.extend(special.iter().map(|keys| exhaust(2, 3, keys, false, share)));
    tasks.extend([
        Task(Method::Stretch(300), 2 * MILLION),
        exhaust(2, 3, &[], false, 4 * MILLION),
        exhaust(3, 3, &[], false, 7 * MILLION),
        exhaust(2, 4, &[], false, 2 * MILLION),
        exhaust(3, 2, &[], true, 3 * MILLION),
        exhaust(4, 1, &[], false, 2 * MILLION),
    ]);
    tasks.extend(walks(4..17));
    tasks
}

/// Runs the tasks up to the first that finds a bug. Later ones may have begun, but what they
/// found is ignored, so the outcome is the same for any number of jobs.
pub(super) fn run(subject: &Subject, tasks: Vec<Task>, limits: &Limits) -> Outcome {
    let stored = tasks
        .iter()
        .filter(|task| matches!(task.0, Method::Explore(_)));
    let wanted = stored.map(|task| task.1 * BYTES_PER_WORK).sum::<usize>();
    let affordable = (limits.memory as f64 / wanted as f64).min(1.0);

    let results: Vec<OnceLock<Outcome>> = tasks.iter().map(|_| OnceLock::new()).collect();
    let (next, last) = (AtomicUsize::new(0), AtomicUsize::new(tasks.len() - 1));
    let is_late = || limits.deadline.is_some_and(|end| Instant::now() >= end);
    let job = || {
        loop {
            let index = next.fetch_add(1, Relaxed);
            if index > last.load(Relaxed) {
                break;
            }
            let Task(method, work) = &tasks[index];
            let work = match method {
                Method::Explore(_) => (*work as f64 * affordable) as usize,
                _ => *work,
            };
            let interrupted = || index > last.load(Relaxed) || is_late();
            let budget = Budget::new(work, &interrupted);
            let mut outcome = perform(subject, method, budget);
            outcome.coverage.timed_out = is_late();
            if outcome.bug.is_some() || outcome.coverage.timed_out {
                last.fetch_min(index, Relaxed);
            }
            results[index].get_or_init(|| outcome);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..limits.jobs.min(tasks.len()) {
            // If the system has no thread to spare, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });

    let mut total = Outcome::default();
    for outcome in results.into_iter().filter_map(OnceLock::into_inner) {
        total.coverage.merge(outcome.coverage);
        total.leaks.extend(outcome.leaks);
        total.bug = outcome.bug;
        if total.bug.is_some() {
            break;
        }
    }
    total.leaks.sort_unstable();
    total.leaks.dedup();
    total
}

fn perform(subject: &Subject, method: &Method, budget: Budget) -> Outcome {
    let found = match method {
        Method::Explore(scenario) => explore(subject, scenario, budget),
        Method::Walk(walk) => random::walk(subject, *walk, budget),
        Method::Stretch(longest) => random::stretch(subject, *longest, budget),
    };
    let bug = found.finding.and_then(|finding| {
        let finding = shrink(subject, finding, budget.with_work(SHRINKING));
        let bug = Bug::of(subject, &finding.steps);
        // Showing that threads spin has a bound of its own, which a second attempt may just miss.
        assert!(
            bug.is_some() || finding.symptom == Symptom::Spin,
            "a schedule that failed in the search did not fail again"
        );
        bug
    });
    Outcome {
        bug,
        leaks: found.leaks.into_iter().collect(),
        coverage: found.coverage,
    }
}
