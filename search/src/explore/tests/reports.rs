//! Shortening a bug, running it again, and saving it.

use super::*;
use crate::saved::Saved;
use crate::shorten::shorten;
use machine::{Change, Strengthening};

const SAMPLE: &str = include_str!("schedule-1.json");

fn shortened(text: &str, setting: Setting, strategy: Strategy) -> Bug {
    let bug = search(text, setting, strategy).bug.unwrap();
    shorten(&BENCH, bug, &Strict, BUDGET)
}

#[test]
fn shortening_leaves_only_what_the_fault_needs() {
    let text = "push 1, push 2 / pop, enter 0, pop | push 3, hold [pop] | push 4, enter 1 / pop";
    let bug = shortened(text, WEAK, Strategy::Random { seed: 0 });
    assert_eq!(show(bug.caller()), "new / enter | enter 1");
    assert_eq!(bug.caller().phases[1].lanes[1].thread, 2);
    assert_eq!(bug.schedule().surprises(), 1);
}

#[test]
fn a_race_with_a_free_is_shown_as_a_use_after_it() {
    let text = "link / look | unlink";
    assert_eq!(fault(&search(text, SC, ALL)), Some(Fault::DataRace));
    assert_eq!(
        shortened(text, SC, ALL).violation().fault,
        Fault::UseAfterRetire
    );
}

#[test]
fn a_bug_that_needs_no_stale_read_is_shown_without() {
    let text = "count_unsafely | count_unsafely / expect 2";
    let bug = search(text, WEAK, Strategy::All { surprises: 1 })
        .bug
        .unwrap();
    assert!(bug.stale());
    assert!(!shorten(&BENCH, bug, &Strict, BUDGET).stale());
}

#[test]
fn a_fence_in_each_thread_removes_store_buffering() {
    let bug = search("enter 0 | enter 1", WEAK, Strategy::All { surprises: 1 })
        .bug
        .unwrap();
    let recording = bug.record(&BENCH);
    let stacks = recording
        .machine
        .events()
        .iter()
        .flat_map(|event| &event.stack);
    let mut frames = stacks.flat_map(|&location| BENCH.builds()[0].program.frames(location));
    let line = SOURCE
        .lines()
        .position(|it| it.contains("[side].store"))
        .unwrap() as u32
        + 1;
    let place = frames
        .find(|it| it.line == line && it.function.starts_with("enter"))
        .unwrap();
    let survives = |ordering| {
        let (place, change) = (place.clone(), Change::FenceAfter(ordering));
        bug.survives(&BENCH, &[Strengthening { place, change }])
    };
    assert!(survives(ir::Ordering::Release));
    assert!(!survives(ir::Ordering::SeqCst));
}

#[test]
fn a_saved_bug_is_read_back_as_it_was() {
    let bug = shortened(
        "push 1 / enter 0 | enter 1",
        WEAK,
        Strategy::All { surprises: 1 },
    );
    let saved = Saved::parse(&Saved::of(BENCH.api(), &bug).to_json()).unwrap();
    let again = saved.replay(&BENCH, &Strict, BUDGET).unwrap().bug.unwrap();
    assert_eq!(
        (again.caller(), again.schedule()),
        (bug.caller(), bug.schedule())
    );
}

#[test]
fn a_replay_runs_on_the_code_as_it_is_now() {
    let saved = Saved::parse(SAMPLE).unwrap();
    let replay = |subject: &Subject| saved.replay(subject, &Strict, BUDGET);
    let unchanged = replay(&BENCH).unwrap();
    assert_eq!(
        (fault(&unchanged), unchanged.executions),
        (Some(Fault::Panic), 1)
    );

    let store = "self.cells[side].store(1, Release);";
    let edited = |new: &str| compile(&SOURCE.replace(store, new));
    let shifted = replay(&edited(&format!("self.look(); self.look(); {store}"))).unwrap();
    assert!(shifted.bug.is_some() && shifted.executions > 1);
    let fixed = replay(&edited(&format!("{store} fence(SeqCst);"))).unwrap();
    assert!(fixed.bug.is_none() && fixed.complete);
}

#[test]
fn a_file_that_cannot_be_replayed_says_why() {
    let error = |old: &str, new: &str| {
        let saved = Saved::parse(&SAMPLE.replace(old, new));
        saved
            .and_then(|it| it.replay(&BENCH, &Strict, BUDGET))
            .unwrap_err()
            .to_string()
    };
    assert!(error("\"enter\"", "\"leave\"").contains("`leave`, which `Bench` no longer has"));
    assert!(error("\"enter\"", "\"spin_and_count\"").contains("could not be run"));
    assert!(error("\"version\": 1", "\"version\": 2").contains("version 2"));
    assert!(error("\"thread\": 2", "\"thread\": 1").contains("thread 1"));
    assert!(error("\"thread\": 2", "\"thread\": 200").contains("thread 200"));
    assert!(error("\"phases\"", "\"stages\"").contains("not a saved schedule"));
}
