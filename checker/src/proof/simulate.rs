//! A cheap first pruning, on random concrete runs.
//!
//! A candidate that the fixpoint refutes late costs a whole round, and most such candidates are
//! false in some run with a few stalled threads. This only drops candidates, so it cannot make a
//! proof unsound.

use super::Problem;
use super::facts::Facts;
use super::flow::Flow;
use model::{Call, Kind, Loc, Observer, OpId, Role, State, Step, ThreadId};
use templates::{Sample, Scope, is_shared_write};

const THREADS: u8 = 4;
const KEYS: usize = 4;
const STEPS: usize = 400;
/// It stops after this many runs in a row that drop nothing, and at the latest after `MAX_RUNS`.
const PATIENCE: usize = 40;
const MAX_RUNS: usize = 250;

struct Pruner<'a> {
    problem: &'a Problem<'a>,
    flow: &'a Flow,
    facts: &'a mut Facts,
    /// For each location, its lemmas that still stand.
    standing: Vec<Vec<usize>>,
}

impl Observer for Pruner<'_> {
    fn before(&mut self, state: &State, thread: ThreadId, loc: Loc) {
        let Problem {
            program,
            survey,
            map,
            lemmas,
            ..
        } = *self.problem;
        let sample = Sample {
            program,
            survey,
            map,
            state,
            thread,
        };
        let standing = &mut self.standing[loc.index()];
        if !standing.is_empty() && sample.is_in(Scope::At(loc)) {
            for index in standing.extract_if(.., |index| !sample.satisfies(&lemmas[*index])) {
                self.facts.refute(index, Some(loc));
            }
            self.facts.reach(loc, self.flow);
        }
    }
}

/// The proofs of stacks and queues are too small for this to pay.
pub(super) fn prune(problem: &Problem, flow: &Flow, facts: &mut Facts) {
    let program = problem.program;
    if program.kind != Kind::Set {
        return;
    }
    let mut standing = vec![Vec::new(); program.locations.len()];
    for (index, lemma) in problem.lemmas.iter().enumerate() {
        if let Scope::At(loc) = lemma.scope
            && is_shared_write(&program[loc].instr)
        {
            standing[loc.index()].push(index);
        }
    }
    let calls = |(op, operation): (OpId, &model::Operation)| {
        let weight = if operation.role == Role::Contains {
            1
        } else {
            3
        };
        operation
            .ordinary_arguments(KEYS)
            .repeat(weight)
            .into_iter()
            .map(move |arg| Call { op, arg })
    };
    let calls: Vec<Call> = program.ops().flat_map(calls).collect();
    let mut pruner = Pruner {
        problem,
        flow,
        facts,
        standing,
    };
    let mut rng = fastrand::Rng::with_seed(1);
    let mut idle = 0;
    for _ in 0..MAX_RUNS {
        let finished = run(&mut pruner, &calls, &mut rng);
        idle = if pruner.facts.take_changed() {
            0
        } else {
            idle + 1
        };
        if idle == PATIENCE || finished.is_none() {
            break;
        }
    }
}

/// One run, in which threads tend to stall just before they write. `None` if it hits a fault.
fn run(pruner: &mut Pruner, calls: &[Call], rng: &mut fastrand::Rng) -> Option<()> {
    let program = pruner.problem.program;
    let mut state = State::new(program, THREADS.into());
    let mut thread = ThreadId(0);
    for _ in 0..STEPS {
        let writes = |thread| {
            state
                .frame(thread)
                .is_some_and(|frame| is_shared_write(&program[frame.loc].instr))
        };
        if rng.u8(..if writes(thread) { 2 } else { 8 }) == 0 || !state.can_step(program, thread) {
            // The last thread gets few turns, so it sees much happen between two of its steps.
            thread = ThreadId(rng.u8(..THREADS).min(rng.u8(1..=THREADS)));
        }
        let call = state
            .frame(thread)
            .map_or_else(|| rng.choice(calls).copied(), |_| None);
        if call.is_some() || state.can_step(program, thread) {
            state
                .step(
                    program,
                    Step {
                        thread,
                        call,
                        decline: false,
                    },
                    pruner,
                )
                .ok()?;
        }
    }
    Some(())
}
