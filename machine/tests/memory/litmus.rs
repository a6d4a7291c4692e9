//! The classic litmus tests, each with the verdict that the standard's rules give.
//!
//! Threads are separated by `|`. `x=1` stores, `x` loads, `x+1` adds, `x:0>1` exchanges and `fence` is one. Each may end
//! in an ordering, and is relaxed without one.

use ir::Ordering;
use miner_machine::Config;

use crate::axioms::compare;
use crate::harness::weak;
use crate::program::{Action, LOCATIONS, Outcome, Program};

fn action(text: &str) -> Action {
    let (body, suffix) = text.split_once('.').unwrap_or((text, ""));
    let ordering = match suffix {
        "" | "plain" => Ordering::Relaxed,
        "acq" => Ordering::Acquire,
        "rel" => Ordering::Release,
        "acqrel" => Ordering::AcqRel,
        "sc" => Ordering::SeqCst,
        _ => panic!("{text}"),
    };
    let Some(at) = LOCATIONS.iter().position(|name| body.starts_with(name)) else {
        return Action::Fence(ordering);
    };
    let atomic = (suffix != "plain").then_some(ordering);
    let digit = |byte: u8| u64::from(byte - b'0');
    match body.as_bytes()[1..] {
        [] => Action::Load(at, atomic),
        [b'=', value] => Action::Store(at, digit(value), atomic),
        [b'+', value] => Action::Add(at, digit(value), ordering),
        [b':', old, b'>', new] => {
            Action::Exchange(at, digit(old), digit(new), ordering, Ordering::Relaxed)
        }
        _ => panic!("{text}"),
    }
}

fn parse(text: &str) -> Program {
    Program(
        text.split('|')
            .map(|thread| thread.split_whitespace().map(action).collect())
            .collect(),
    )
}

/// Whether the machine shows an outcome: the values read, and after a `/` the last values of `x`, `y` and so on.
fn shows(program: &Program, config: Config, outcome: &str) -> bool {
    let (wanted_reads, wanted_last) = outcome.split_once('/').unwrap_or((outcome, ""));
    let digits = |values: &[u64]| values.iter().map(u64::to_string).collect::<String>();
    program.outcomes(config).iter().any(|shown| match shown {
        Outcome::Values { reads, last } => {
            digits(reads) == wanted_reads && digits(last).starts_with(wanted_last)
        }
        Outcome::Race => outcome == "race",
    })
}

/// `outcome` shows in each `allowed` program, though only with weak memory, and in no `forbidden` one. All their other
/// outcomes are checked against the axioms.
#[track_caller]
fn check(outcome: &str, allowed: &[&str], forbidden: &[&str]) {
    for (texts, expected) in [(allowed, true), (forbidden, false)] {
        for text in texts {
            let program = parse(text);
            assert_eq!(
                shows(&program, weak(), outcome),
                expected,
                "{outcome} in {text}"
            );
            assert!(
                !shows(&program, Config::default(), outcome),
                "{outcome} in {text}, without weak memory"
            );
            compare(&program);
        }
    }
}

#[test]
fn message_passing() {
    check(
        "10",
        &[
            "x=1 y=1 | y x",
            "x=1 y=1.rel | y x",
            "x=1 y=1 | y.acq x",
            "x=1 fence.rel y=1 | y x",
            "x=1 y=1 | y fence.sc x",
            "fence.rel x=1 y=1 | y.acq x",
            "x=1 y=1.rel | fence.acq y x",
            "x=1 fence.acq y=1 | y fence.rel x",
            "x=1 z=1.rel y=1 | y.acq x",
            "x=1.sc y=1 | y x.acq",
        ],
        &[
            "x=1 y=1.rel | y.acq x",
            "x=1 y=1.sc | y.sc x",
            "x=1 fence.rel y=1 | y.acq x",
            "x=1 y=1.rel | y fence.acq x",
            "x=1 fence.rel y=1 | y fence.acq x",
            "x=1 fence.acqrel y=1 | y fence.sc x",
        ],
    );
}

#[test]
fn store_buffering() {
    check(
        "00",
        &[
            "x=1 y | y=1 x",
            "x=1.rel y.acq | y=1.rel x.acq",
            "x=1 fence.acqrel y | y=1 fence.acqrel x",
            "x=1 fence.sc y | y=1 x",
            "x=1.sc y.sc | y=1.sc x.acq",
            "x=1.sc y.sc | y=1.rel x.sc",
            "x=1.sc y | y=1 fence.sc x",
        ],
        &[
            "x=1.sc y.sc | y=1.sc x.sc",
            "x=1 fence.sc y | y=1 fence.sc x",
            "x=1.sc y.sc | y=1 fence.sc x",
        ],
    );
    // A `SeqCst` read-modify-write is no fence.
    check(
        "0000",
        &["x=1 z+0.sc y | y+1 x"],
        &["x=1 z+0.acqrel y | y=1 z+0.acqrel x"],
    );
}

#[test]
fn independent_reads_of_independent_writes() {
    check(
        "1010",
        &[
            "x=1 | y=1 | x y | y x",
            "x=1.rel | y=1.rel | x.acq y.acq | y.acq x.acq",
            "x=1.sc | y=1.sc | x.acq y.acq | y.acq x.acq",
            "x=1 | y=1 | x fence.acqrel y | y fence.sc x",
        ],
        &[
            "x=1.sc | y=1.sc | x.sc y.sc | y.sc x.sc",
            "x=1 | y=1 | x.sc y.sc | y.sc x.sc",
            "x=1 | y=1 | x fence.sc y | y fence.sc x",
        ],
    );
}

#[test]
fn coherence() {
    check("21", &[], &["x=1 x=2 | x x"]);
    check("1221", &[], &["x=1 | x=2 | x x | x x"]);
    check("/1", &[], &["x=1 x=2"]);
    check("1/1", &[], &["x=1 y=1.rel | y.acq x=2", "x=1 | x x=2"]);
    check("2/1", &[], &["x=1 x | x=2"]);
    check("1/1", &["x=1 y=1 | y x=2"], &[]);
    check("110", &[], &["x=1 | x y=1.rel | y.acq x"]);
}

#[test]
fn two_plus_two_writes() {
    check(
        "/11",
        &[
            "x=1 y=2 | y=1 x=2",
            "x=1.rel y=2.rel | y=1.rel x=2.rel",
            "x=1 fence.sc y=2 | y=1 x=2",
        ],
        &[
            "x=1.sc y=2.sc | y=1.sc x=2.sc",
            "x=1 fence.sc y=2 | y=1 fence.sc x=2",
        ],
    );
}

#[test]
fn write_to_read_causality() {
    check(
        "110",
        &[
            "x=1 | x y=1 | y x",
            "x=1.rel | x.acq y=1 | y.acq x",
            "x=1.rel | x.acq y=1.rel | y x",
        ],
        &[
            "x=1.rel | x.acq y=1.rel | y.acq x",
            "x=1 | x fence.rel y=1 | y fence.acq x",
        ],
    );
}

#[test]
fn read_to_write_causality() {
    check(
        "100",
        &["x=1.rel | x.acq y.sc | y=1.sc x.sc"],
        &["x=1 | x fence.sc y | y=1 fence.sc x"],
    );
}

#[test]
fn release_sequences() {
    check(
        "120",
        &["x=1 y=1.rel | y y=2 | y.acq x"],
        &[
            "x=1 y=1.rel | y+1 | y.acq x",
            "x=1 fence.rel y=1 | y:1>2 | y.acq x",
        ],
    );
    // Since C++20, a later store of the same thread does not continue one.
    check(
        "20",
        &["x=1 y=1.rel y=2 | y.acq x"],
        &["x=1 fence.rel y=1 y=2 | y.acq x"],
    );
}

#[test]
fn read_modify_writes_are_atomic() {
    check("00", &[], &["x+1 | x+1", "x:0>1 | x:0>2"]);
    check("0/2", &[], &["x=1 | x+2"]);
    check(
        "10",
        &["x=1 y=1 | y x+2", "x=1 y=1 | y x:1>2"],
        &["x=1 y=1.rel | y.acq x:1>2"],
    );
    check("010", &["x+1 y=1 | y x:1>2"], &["x+1 y=1 | y x+2"]);
}

#[test]
fn load_buffering_is_left_out() {
    check("11", &[], &["x y=1 | y x=1"]);
}

/// The standard allows this, since a `SeqCst` store may be ordered after a load that follows a weaker read of it.
#[test]
fn a_seq_cst_order_against_reads_from_is_left_out() {
    check("1010", &[], &["x=1.sc | y=1.sc | x.acq y.sc | y.acq x.sc"]);
}

#[test]
fn a_seq_cst_fence_does_not_order_plain_accesses() {
    let program = parse("x=1.plain fence.sc | fence.sc x.plain");
    assert_eq!(program.outcomes(weak()), [Outcome::Race].into());
}
