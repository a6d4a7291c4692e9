//! What the models make of the programs in `programs/faulty.rs`.

use std::collections::BTreeSet;

use miner_machine::Stop;

use crate::programs::run;
use crate::scheduler::Halt;

/// Asserts that these are the beginnings of all the ways in which a program ends, over many schedules.
#[track_caller]
fn check(name: &str, expected: &[&str]) {
    let endings = (0..200).map(|seed| match run(name, seed) {
        Ok(output) => format!("finished {output}"),
        Err(Halt::Stopped(Stop::Fault(fault))) => format!("{:?}: {}", fault.kind, fault.message),
        Err(Halt::Stopped(stop)) => stop.to_string(),
        Err(halt) => format!("{halt:?}"),
    });
    let shortened = endings.map(|ending| {
        expected
            .iter()
            .find(|start| ending.starts_with(**start))
            .map_or(ending, |start| start.to_string())
    });
    assert_eq!(
        shortened.collect::<BTreeSet<_>>(),
        expected.iter().map(|start| start.to_string()).collect()
    );
}

#[test]
fn a_panic_has_its_message() {
    check(
        "formatted_panic",
        &["Panic: assertion `left == right` failed: in \"words\"\n  left: 1\n right: 2"],
    );
    check(
        "index_panic",
        &["Panic: index out of bounds: the len is 2 but the index is 2"],
    );
    check("panic_in_a_thread", &["Panic: in a child"]);
    check("aborting", &["Panic: the process was aborted"]);
}

#[test]
fn a_debug_check_has_the_name_of_its_fault() {
    check("null_dereference", &["NullDeref"]);
    check(
        "unchecked_index",
        &["OutOfBounds: unsafe precondition(s) violated"],
    );
}

#[test]
fn what_cannot_run_is_named() {
    check(
        "caught_panic",
        &["the machine cannot run a panic inside `catch_unwind`"],
    );
    check("opening_a_file", &["the machine cannot run the function `"]);
}

#[test]
fn locks_can_deadlock() {
    check("lock_order", &["finished", "Deadlock"]);
    check("reading_twice", &["finished", "Deadlock"]);
}

#[test]
fn a_lock_lives_in_its_memory() {
    check("freed_lock", &["UseAfterFree"]);
    check("lock_freed_while_held", &["finished"]);
}

#[test]
fn wake_ups_are_spurious_only_where_the_library_allows_it() {
    check(
        "trusting_a_wake_up",
        &["finished", "Panic: woken for no reason"],
    );
    check("trusting_a_parking_lot_wake_up", &["finished"]);
}

#[test]
fn a_deferred_function_waits_for_just_the_guards_of_its_retire() {
    check("freeing_early", &["finished 01"]);
    check(
        "reading_after_the_unpin",
        &["finished", "UseAfterFree", "DataRace"],
    );
    check("unlinking_with_release", &["finished"]);
}

#[test]
fn a_second_retire_is_a_double_free() {
    check("retiring_twice", &["DoubleFree"]);
}

#[test]
fn only_the_drop_of_its_collector_waits_for_a_deferred_function() {
    check("racing_across_a_reclamation", &["DataRace"]);
    check("dropping_a_collector", &["finished"]);
}

#[test]
fn other_collectors_free_at_once() {
    check("hazard_pointers", &["finished 21"]);
    check("seizing", &["finished 1"]);
}

#[test]
#[cfg(target_os = "linux")]
fn only_functions_with_a_model_can_be_looked_up() {
    check("looking_up_functions", &["finished 11 true false"]);
}
