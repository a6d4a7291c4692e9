//! The reduction against plain enumeration, on random programs.

use super::*;
use crate::execution::{Chance, Execution};
use rustc_hash::FxHashSet;
use std::sync::Mutex;

/// How an execution ended, what each thread's calls answered, and which came before which.
type Outcome = (&'static str, Vec<(u8, Vec<Part>)>, Vec<bool>);

fn outcome(history: &History, ending: &Ending, stale: bool) -> Outcome {
    let mut calls: Vec<_> = history.calls.iter().collect();
    calls.sort_by_key(|call| (call.phase, call.thread));
    let ending = match ending {
        Ending::Finished => "finished",
        Ending::Stuck(_) => "stuck",
        // What the other threads have done by then is of no interest.
        Ending::Panicked(_) => return ("panicked", Vec::new(), Vec::new()),
        other => panic!("{other:?}"),
    };
    let answers = calls.iter().map(|call| (call.thread, call.answer.to_vec()));
    let pairs = calls.iter().flat_map(|a| calls.iter().map(move |b| (a, b)));
    let order = pairs.map(|(a, b)| a.ends.is_some_and(|end| end < b.begins) && b.ends.is_some());
    (
        ending,
        answers.collect(),
        order.filter(|_| !stale).collect(),
    )
}

/// Whether the two are the same, but that fewer calls may overlap in `strict`.
fn covers(strict: &Outcome, loose: &Outcome) -> bool {
    let mut orders = strict.2.iter().zip(&loose.2);
    (strict.0, &strict.1) == (loose.0, &loose.1)
        && strict.2.len() >= loose.2.len()
        && orders.all(|(strict, loose)| strict >= loose)
}

#[derive(Default)]
struct Collector(Mutex<Vec<Outcome>>);

impl Judge for Collector {
    fn judge(
        &self,
        _: &Caller,
        history: &History,
        ending: &Ending,
        stale: bool,
    ) -> Result<(), Violation> {
        self.0.lock().unwrap().push(outcome(history, ending, stale));
        Ok(())
    }

    fn allows(&self, _: &Caller) -> bool {
        true
    }
}

/// Every schedule, with at most so many stale reads.
fn enumerate(mut execution: Execution, stale: u8, outcomes: &mut Vec<Outcome>) {
    execution.run_while_alone();
    if let Some(ending) = execution.ending() {
        return outcomes.push(outcome(execution.history(), ending, execution.is_stale()));
    }
    for actor in execution.eager().iter() {
        let (mut option, mut options) = (0, 1);
        while option < options {
            let mut next = execution.clone();
            next.step(actor, &mut |chance, count| {
                assert_eq!(chance, Chance::Stale);
                options = if stale > 0 { count } else { 1 };
                option
            });
            enumerate(next, stale - u8::from(option > 0), outcomes);
            option += 1;
        }
    }
}

/// A caller whose operations, drawn from `operations`, come to about so many steps.
fn random_caller(random: &mut fastrand::Rng, operations: &[u64], mut steps: i32) -> String {
    let mut lanes = vec![vec![0]; random.usize(2..=3)];
    steps -= 2 * (lanes.len() as i32 - 2);
    for turn in 0.. {
        let (count, operation) = (lanes.len(), operations[random.usize(..operations.len())]);
        let lane = &mut lanes[turn % count];
        if lane.last() != Some(&0) && random.u8(..3) == 0 {
            lane.push(0);
        }
        let program = lane.last_mut().unwrap();
        *program = *program * 100 + 2 * operation + u64::from(random.u8(..3) == 0);
        steps -= match operation {
            6 | 8 | 9 | 15 | 16 => 2,
            7 | 10 => 3,
            13 | 14 => 4,
            _ => 1,
        };
        if steps <= 0 && turn + 1 >= count {
            break;
        }
    }
    let call = |program: &u64| format!("run {program}");
    let lane = |lane: &Vec<u64>| lane.iter().map(call).collect::<Vec<_>>().join(", ");
    lanes.iter().map(lane).collect::<Vec<_>>().join(" | ") + " / run 31802"
}

/// Checks so many programs, and gives the executions of the reduction and of the enumeration.
fn compare(
    programs: u64,
    operations: &[u64],
    steps: i32,
    setting: Setting,
    stale: u8,
) -> (usize, usize) {
    let mut totals = (0, 0);
    for seed in 0..programs {
        let text = random_caller(&mut fastrand::Rng::with_seed(seed), operations, steps);
        let (caller, collector) = (caller(&text), Collector::default());
        let strategy = Strategy::All { surprises: stale };
        let explored = explore(&BENCH, &caller, &collector, setting, strategy, BUDGET);
        assert!(explored.complete, "{text}");
        let (reduced, mut plain) = (collector.0.into_inner().unwrap(), Vec::new());
        enumerate(
            BENCH.start(&caller, &Schedule::new(setting)),
            stale,
            &mut plain,
        );
        totals = (totals.0 + reduced.len(), totals.1 + plain.len());
        let reduced: FxHashSet<Outcome> = reduced.into_iter().collect();
        let plain: FxHashSet<Outcome> = plain.into_iter().collect();
        assert!(reduced.is_subset(&plain), "{text}");
        for outcome in &plain {
            let is_covered = reduced.iter().any(|it| covers(it, outcome));
            assert!(is_covered, "{text}: {outcome:?}");
        }
    }
    totals
}

const ATOMICS: &[u64] = &[1, 1, 2, 3, 4, 5, 12, 16];
const LOCKS: &[u64] = &[1, 2, 6, 7, 8, 9, 10, 13, 14];
const SPINS: &[u64] = &[1, 2, 2, 3, 5, 6, 15, 15];
const FENCES: &[u64] = &[1, 1, 1, 2, 2, 3, 4, 11];

#[test]
fn keeps_every_history_of_atomics_in_fewer_executions() {
    let (reduced, plain) = compare(200, ATOMICS, 9, SC, 0);
    assert!(reduced * 2 < plain, "{reduced} of {plain}");
}

#[test]
fn keeps_every_history_of_locks() {
    compare(100, LOCKS, 11, SC, 0);
}

#[test]
fn keeps_every_history_of_spin_loops() {
    compare(60, SPINS, 7, SC, 0);
}

#[test]
fn keeps_every_history_with_stale_reads() {
    compare(60, FENCES, 7, WEAK, 2);
}

#[test]
#[ignore = "takes minutes"]
fn keeps_every_history_of_many_programs() {
    compare(1000, ATOMICS, 11, SC, 0);
    compare(600, LOCKS, 11, SC, 0);
    compare(300, SPINS, 8, SC, 0);
    compare(300, FENCES, 8, WEAK, 2);
}
