//! Runs of a step program, for the compiled code to follow and for mining.

use super::engine::{Engine, Subject, resume};
use super::random::{Walk, Walker};
use model::{Call, Loc, Observer, Program, Run, State, Step, ThreadId};

/// How many runs of each sort are kept whatever they reach.
const SEQUENTIAL: usize = 16;
const INTERLEAVED: usize = 32;
/// The work spent on looking for runs that reach more, in steps.
const WORK: usize = 30_000;
/// A run is cut here; only spinning makes one longer.
const LONGEST: usize = 600;
/// How many runs through a location are enough.
const WITNESSES: u8 = 4;

/// Sequential and interleaved runs of `program`, always the same ones. Beyond a first few, it keeps
/// those that reach a rare location, such as a helping or retry path. A run ends before any fault.
pub fn sample_runs(program: &Program) -> Vec<Run> {
    let subject = Subject::new(program);
    let mut engine = Engine::new(&subject);
    let walk = Walk {
        seed: 0,
        focus: None,
        races: false,
    };
    let mut walker = Walker::new(program, walk);
    let mut witnesses = vec![0u8; program.locations.len()];
    let mut runs = Vec::new();
    for attempt in 0.. {
        let is_extra = attempt >= SEQUENTIAL + INTERLEAVED;
        if is_extra
            && (engine.work() > WORK
                || program.iter().all(|(loc, at)| {
                    witnesses[loc.index()] >= WITNESSES || program[at.op].role.is_reader()
                }))
        {
            break;
        }
        let threads = if attempt < SEQUENTIAL {
            1
        } else {
            2 + attempt % 2
        };
        // Finding faults is the search's job; here one only ends the run.
        let _ = walker.run(&mut engine, threads);
        let (steps, reached) = replay(program, threads, &engine.trail);
        let counts = || witnesses.iter().zip(&reached);
        if !is_extra || counts().any(|(&count, &reached)| reached && count < WITNESSES) {
            witnesses = counts()
                .map(|(n, &hit)| n.saturating_add(hit.into()))
                .collect();
            runs.push(Run {
                threads,
                interleaved: threads > 1,
                steps: steps.to_vec(),
            });
        }
    }
    runs
}

/// Some of `runs` with one more thread, which calls the readers again and again. Each ends where its
/// schedule no longer fits.
pub fn with_readers(program: &Program, runs: &[Run]) -> Vec<Run> {
    let readers: Vec<_> = program
        .functions()
        .skip(program.operations.len())
        .map(|(op, _)| Call { op, arg: 0 })
        .collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let extend = |run: &Run| {
        let (reader, threads) = (ThreadId(run.threads as u8), run.threads + 1);
        let (mut state, mut steps) = (State::new(program, threads), Vec::new());
        for &step in &run.steps {
            let is_held_up =
                |state: &State| step.call.is_none() && !state.can_step(program, step.thread);
            while steps.len() < LONGEST && (rng.bool() || is_held_up(&state)) {
                let call = state
                    .frame(reader)
                    .is_none()
                    .then(|| readers[rng.usize(..readers.len())]);
                let own = Step {
                    call,
                    ..resume(reader)
                };
                if state.step(program, own, &mut ()).is_err() {
                    break;
                }
                steps.push(own);
            }
            if state.step(program, step, &mut ()).is_err() {
                break;
            }
            steps.push(step);
        }
        Run {
            threads,
            interleaved: true,
            steps,
        }
    };
    runs.iter()
        .step_by(4)
        .filter(|_| !readers.is_empty())
        .map(extend)
        .collect()
}

/// The steps before the first fault, and which locations they reach.
fn replay<'a>(program: &Program, threads: usize, steps: &'a [Step]) -> (&'a [Step], Vec<bool>) {
    struct Reached(Vec<bool>);
    impl Observer for Reached {
        fn before(&mut self, _: &State, _: ThreadId, loc: Loc) {
            self.0[loc.index()] = true;
        }
    }
    let mut reached = Reached(vec![false; program.locations.len()]);
    let mut state = State::new(program, threads);
    let runs = |step: &&Step| state.step(program, **step, &mut reached).is_ok();
    let sound = steps.iter().take(LONGEST).take_while(runs).count();
    (&steps[..sound], reached.0)
}
