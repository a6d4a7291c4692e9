//! The search's interface. The faults that it finds are tested end to end, in `tests/cases`.

use miner_checker::search::{self, Bug, Limits};
use model::{Action, Instr, Loc, Location, Observer, Program, State, ThreadId};
use std::collections::BTreeSet;
use std::time::Instant;

const MICHAEL: &str = include_str!("../../tests/inputs/michael_cursor.rs");
const TREIBER: &str = include_str!("../../tests/inputs/treiber.rs");
const DOUBLE_MARK: &str = include_str!("../../tests/inputs/lockfree_double_mark.rs");

fn lower(source: &str) -> Program {
    model::lower_text(source).unwrap()
}

#[test]
fn only_a_failing_schedule_is_a_bug() {
    let program = lower(DOUBLE_MARK);
    let bug = search::short(&program, &Limits::default()).bug.unwrap();
    let steps = bug.steps();
    assert_eq!(Bug::confirm(&program, steps).as_ref(), Some(&bug));
    assert_eq!(Bug::confirm(&program, &steps[..steps.len() - 1]), None);
    assert_eq!(Bug::confirm(&program, &steps[1..]), None);
}

#[test]
fn a_passed_deadline_claims_nothing() {
    let limits = Limits {
        deadline: Some(Instant::now()),
        ..Limits::default()
    };
    let coverage = search::deep(&lower(MICHAEL), None, &limits).coverage;
    assert!(coverage.timed_out);
    assert_eq!((coverage.exhausted, coverage.schedules), (vec![], 0));
}

#[test]
fn stored_states_keep_to_the_memory_bound() {
    let program = lower(MICHAEL);
    let states = |memory| {
        search::short(
            &program,
            &Limits {
                memory,
                ..Limits::default()
            },
        )
        .coverage
        .states
    };
    assert!(states(64_000) < 2_000 && states(64_000_000) > 10_000);
}

#[test]
fn samples_reach_helping_and_retry_paths() {
    struct Reached(BTreeSet<Loc>);
    impl Observer for Reached {
        fn before(&mut self, _: &State, _: ThreadId, loc: Loc) {
            self.0.insert(loc);
        }
    }
    for program in [TREIBER, DOUBLE_MARK].map(lower) {
        let mut reached = Reached(BTreeSet::new());
        for run in search::sample_runs(&program) {
            let mut state = State::new(&program, run.threads);
            for step in run.steps {
                state.step(&program, step, &mut reached).unwrap();
            }
        }
        // Lemmas are mined at each inlined copy of a write. For a load, one copy will do.
        let is_sampled = |&(loc, at): &(Loc, &Location)| match at.instr {
            Instr::Access(access) if access.action == Action::Load => {
                (reached.0.iter()).any(|&copy| program[copy].span == at.span)
            }
            Instr::Access(_) => reached.0.contains(&loc),
            _ => true,
        };
        let missed: Vec<_> = (program.iter())
            .filter(|location| !is_sampled(location))
            .map(|(_, at)| at.span)
            .collect();
        assert_eq!(missed, [], "{}", program.name);
    }
}
