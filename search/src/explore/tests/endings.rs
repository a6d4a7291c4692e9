//! Histories, and how executions end.

use super::*;
use crate::execution::Wait;
use crate::subject::{Alone, Run, run_alone};

fn run(text: &str) -> Run {
    run_alone(&BENCH, &caller(text), SC)
}

fn waits(text: &str) -> Vec<Wait> {
    match run(text).ending {
        Ending::Stuck(waiting) => waiting.iter().map(|it| it.wait).collect(),
        other => panic!("{text}: {other:?}"),
    }
}

#[test]
fn an_answer_names_the_call_that_made_its_element() {
    let calls = run("push 7, push 7, pop").history.calls;
    let element = Part::Element {
        number: 7,
        origin: 2,
    };
    assert_eq!(calls[3].answer.last(), Some(&element));
    assert!(
        calls
            .windows(2)
            .all(|it| it[0].ends.unwrap() < it[1].begins)
    );
}

#[test]
fn only_synchronisation_puts_a_call_after_another_thread_s() {
    let after = |text| run(text).history.calls[4].after.to_vec();
    assert_eq!(after("run 4, run 5 | run 3, run 2"), [1, 1, 1]);
    assert_eq!(after("run 4, run 5 | run 18, run 2"), [1, 0, 1]);
}

#[test]
fn a_predicate_is_shown_the_element_and_is_obeyed() {
    let mut alone = Alone::new(&BENCH, SC);
    assert!(alone.call(&call("pop")).unwrap().is_none());
    for text in ["new", "push 4"] {
        alone.call(&call(text)).unwrap();
    }
    let element = Part::Element {
        number: 4,
        origin: 1,
    };
    for (accepts, takes) in [(Accepts::Only(5), false), (Accepts::Only(4), true)] {
        let pop = Call {
            accepts,
            ..call("pop_if")
        };
        let pop = alone.call(&pop).unwrap().unwrap();
        assert_eq!(pop.asked, [([element][..].into(), takes)]);
        assert_eq!(pop.answer.contains(&element), takes);
    }
}

#[test]
fn calls_are_made_while_an_answer_is_held() {
    let Run {
        history, ending, ..
    } = run("hold [push 1; pop], hold");
    assert!(matches!(ending, Ending::Finished));
    let within: Vec<_> = history.calls.iter().map(|call| call.within).collect();
    assert_eq!(within, [None, None, Some(1), Some(1), None, None]);
    assert_eq!(waits("hold [hold]"), [Wait::Lock]);
}

#[test]
fn a_panic_says_whether_it_came_before_any_visible_operation() {
    for (text, synchronised) in [("checked 0", false), ("expect 1", true)] {
        let Ending::Panicked(panic) = run(text).ending else {
            panic!("{text} does not panic");
        };
        assert_eq!((panic.call, panic.synchronised), (Some(1), synchronised));
    }
}

#[test]
fn threads_that_can_never_go_on_are_stuck() {
    assert_eq!(waits("sleep_for_one"), [Wait::Sleep]);
    assert_eq!(waits("spin"), [Wait::Spin]);
    assert_eq!(waits("spin | spin"), [Wait::Spin; 2]);
    assert_eq!(waits("poll_for_one"), [Wait::Spin]);
    assert_eq!(waits("poll_for_one | poll_for_one").len(), 2);
}

#[test]
fn a_loop_that_can_end_is_not_stuck() {
    for text in [
        "spin_at_most 5000",
        "spin_at_most 40 | spin_at_most 40",
        "spin_for_a_while",
        "spin | raise",
        "spin_and_count | raise",
        "give_way | give_way",
        "poll_for_one | poll_for_one | push 1, push 2",
        "sleep_for_one | sleep_for_one | push 1, push 2",
    ] {
        for strategy in [ALL, Strategy::Starve, Strategy::Random { seed: 1 }] {
            let budget = Budget {
                work: 300_000,
                ..BUDGET
            };
            let explored = explore(&BENCH, &caller(text), &Strict, SC, strategy, budget);
            assert_eq!(
                (fault(&explored), explored.obstacles),
                (None, vec![]),
                "{text}"
            );
        }
    }
}

#[test]
fn a_wait_that_counts_its_rounds_meets_a_limit() {
    let explored = search("spin_and_count", SC, ALL);
    assert_eq!((fault(&explored), explored.complete), (None, false));
    assert_eq!(
        explored.obstacles[0].place.as_ref().unwrap().file,
        "bench.rs"
    );
}

#[test]
fn the_ledger_sees_a_second_drop() {
    let bug = search("push 3, copy_out", SC, ALL).bug.unwrap();
    assert_eq!(bug.violation().fault, Fault::DoubleDrop);
    assert_eq!(bug.violation().message, "the element 3 is dropped twice");
}

#[test]
fn a_leak_is_placed_where_it_was_allocated() {
    assert_eq!(search("push 1, link, unlink", SC, ALL).leaks, []);
    assert!(
        search("push 1, forget", SC, ALL).leaks[0]
            .text
            .contains("element")
    );
    let line = search("link", SC, ALL).leaks[0].place.line as usize;
    assert!(SOURCE.lines().nth(line - 1).unwrap().contains("Box::new"));
}
