//! A cheap first pruning, on random concrete runs.
//!
//! A candidate that the fixpoint refutes late costs a whole round, and most such candidates are
//! false when a thread stalls just before its write while a few others begin theirs. So it keeps
//! such states for each write, however rare, and tries those. This only drops candidates, so it
//! cannot make a proof unsound.

use crate::proof::heap::Flow;
use crate::proof::lemmas::Facts;
use crate::proof::problem::Problem;
use model::{Call, Kind, Loc, Observer, OpId, Role, State, Step, ThreadId};
use std::collections::BTreeMap;
use templates::{Sample, Scope, is_shared_write};

const THREADS: u8 = 5;
const KEYS: usize = 4;
/// How many calls fill a new structure, and how far a thread goes in one turn.
const FILLING: usize = 8;
const TURN: usize = 60;
/// How many states are kept for each write, and how many trials start from them in one sweep.
const KEPT: usize = 12;
const TRIALS: usize = 8;
/// It stops after this many sweeps in a row that drop nothing, and at the latest after `MAX_SWEEPS`.
const PATIENCE: usize = 40;
const MAX_SWEEPS: usize = 150;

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
pub(crate) fn prune(problem: &Problem, flow: &Flow, facts: &mut Facts) {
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
    let mut trials = Trials {
        pruner: Pruner {
            problem,
            flow,
            facts,
            standing,
        },
        calls: program.ops().flat_map(calls).collect(),
        rng: fastrand::Rng::with_seed(1),
        stalled: BTreeMap::new(),
    };
    let mut idle = 0;
    for _ in 0..MAX_SWEEPS {
        let finished = trials.sweep();
        idle = if trials.pruner.facts.take_changed() {
            0
        } else {
            idle + 1
        };
        if idle == PATIENCE || finished.is_none() {
            break;
        }
    }
}

/// Where a thread's turn ends, if it does not return or wait before.
#[derive(Clone, Copy, PartialEq)]
enum Until {
    BeforeWrite,
    AfterWrite,
    Return,
}

/// Its methods give `None` if a step has a fault.
struct Trials<'a> {
    pruner: Pruner<'a>,
    calls: Vec<Call>,
    rng: fastrand::Rng,
    /// For each write, some states in which a thread is about to make it.
    stalled: BTreeMap<Loc, Vec<(State, ThreadId)>>,
}

impl Trials<'_> {
    fn sweep(&mut self) -> Option<()> {
        let mut state = State::new(self.pruner.problem.program, THREADS.into());
        for _ in 0..FILLING {
            self.turn(&mut state, ThreadId(0), Until::Return)?;
        }
        let writes: Vec<Loc> = self.stalled.keys().copied().collect();
        for loc in writes.repeat(TRIALS) {
            let (mut state, thread) = self.rng.choice(&self.stalled[&loc])?.clone();
            for _ in 0..self.rng.u8(1..=4) {
                let other = ThreadId((thread.0 + self.rng.u8(1..THREADS)) % THREADS);
                let ends = [Until::BeforeWrite, Until::AfterWrite, Until::Return];
                let until = self.rng.choice(ends)?;
                self.turn(&mut state, other, until)?;
            }
            self.turn(&mut state, thread, Until::Return)?;
        }
        Some(())
    }

    /// Runs one thread. An idle one makes a call.
    fn turn(&mut self, state: &mut State, thread: ThreadId, until: Until) -> Option<()> {
        let program = self.pruner.problem.program;
        for count in 0..TURN {
            let at = state.frame(thread).map(|frame| frame.loc);
            let call = match at {
                None if count == 0 => Some(*self.rng.choice(&self.calls)?),
                Some(_) if state.can_step(program, thread) => None,
                _ => break,
            };
            let write = at.filter(|&loc| is_shared_write(&program[loc].instr));
            if let Some(loc) = write.filter(|_| count > 0) {
                self.keep(loc, state, thread);
                if until == Until::BeforeWrite {
                    break;
                }
            }
            let step = Step {
                thread,
                call,
                decline: false,
            };
            state.step(program, step, &mut self.pruner).ok()?;
            if write.is_some() && until == Until::AfterWrite {
                break;
            }
        }
        Some(())
    }

    fn keep(&mut self, loc: Loc, state: &State, thread: ThreadId) {
        let kept = self.stalled.entry(loc).or_default();
        if kept.len() < KEPT {
            kept.push((state.clone(), thread));
        } else if let Some(old) = kept.get_mut(self.rng.usize(..3 * KEPT)) {
            *old = (state.clone(), thread);
        }
    }
}
