//! What each strategy finds, and what it claims.

use super::*;

fn preemptions(bound: u8) -> Strategy {
    Strategy::Preemptions {
        bound,
        surprises: 0,
    }
}

const LOST_UPDATE: &str = "count_unsafely | count_unsafely / expect 2";

#[test]
fn a_lost_update_needs_one_preemption() {
    assert_eq!(fault(&search(LOST_UPDATE, SC, preemptions(0))), None);
    for strategy in [
        preemptions(1),
        ALL,
        Strategy::Random { seed: 0 },
        Strategy::Starve,
    ] {
        assert_eq!(
            fault(&search(LOST_UPDATE, SC, strategy)),
            Some(Fault::Panic),
            "{strategy:?}"
        );
    }
}

#[test]
fn the_threads_that_the_code_spawns_are_scheduled_too() {
    assert_eq!(
        fault(&search("delegate, expect 2", SC, ALL)),
        Some(Fault::Panic)
    );
    let explored = search("delegate, expect 1", SC, ALL);
    assert_eq!((fault(&explored), explored.obstacles), (None, vec![]));
}

#[test]
fn store_buffering_needs_weak_memory_and_a_surprise() {
    let one = Strategy::All { surprises: 1 };
    assert!(search("enter 0 | enter 1", SC, one).complete);
    assert!(search("enter 0 | enter 1", WEAK, ALL).complete);
    for strategy in [one, Strategy::Random { seed: 0 }] {
        assert!(
            search("enter 0 | enter 1", WEAK, strategy)
                .bug
                .unwrap()
                .stale()
        );
    }
}

#[test]
fn starving_finds_loops_that_give_up() {
    let rivals = |count| format!("count 20 | {}", vec!["count 99"; count].join(", "));
    for text in [&rivals(20), "count_weakly 1", "barge 1000 | barge 1000"] {
        assert_eq!(
            fault(&search(text, SC, Strategy::Starve)),
            Some(Fault::Panic),
            "{text}"
        );
    }
    let explored = search(&rivals(19), SC, Strategy::Starve);
    assert_eq!((fault(&explored), explored.failed_exchanges), (None, 19));
}

#[test]
fn a_search_that_is_cut_short_is_not_complete() {
    let caller = caller("push 1, pop | push 2, pop");
    let within = |budget| explore(&BENCH, &caller, &Strict, SC, ALL, budget);
    let whole = within(BUDGET);
    assert!(whole.complete);
    assert_eq!(within(BUDGET).work, whole.work);
    assert!(
        !within(Budget {
            work: whole.work / 2,
            ..BUDGET
        })
        .complete
    );
    assert!(
        !within(Budget {
            executions: whole.executions - 1,
            ..BUDGET
        })
        .complete
    );
    let late = within(Budget {
        deadline: Some(Instant::now()),
        ..BUDGET
    });
    assert!(late.timed_out && !late.complete);
}

#[test]
fn a_spin_lock_has_finitely_many_schedules() {
    assert!(search("barge 1000000 | barge 1000000", SC, ALL).complete);
}
