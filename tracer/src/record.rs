//! Native traces for mining: a few long sequential runs, and the interleavings that show more.

use crate::replay::{Replayer, Visit};
use crate::rt::{self, Execution, Fault, Rules, Subject};
use crate::scenarios::Menu;
use crate::{Error, Limits, explore};
use model::{Instr, Loc, Program, Run, State};
use std::collections::HashSet;
use std::sync::Arc;

const SEQUENTIAL_RUNS: u64 = 8;
/// How many executions one scenario may take.
const EXECUTIONS: usize = 100;

/// Runs of compiled code that the step program follows event for event.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traces {
    /// The runs that were kept.
    pub runs: Vec<Run>,
    /// How many were made and replayed.
    pub executions: usize,
    /// Whether loom reached its limit on some scenario.
    pub cut_short: bool,
}

impl Traces {
    /// The first `count` sequential runs, and as many interleaved ones, spread evenly.
    pub fn sample(mut self, count: usize) -> Traces {
        let (interleaved, mut runs): (Vec<_>, Vec<_>) =
            self.runs.into_iter().partition(|run| run.interleaved);
        runs.truncate(count);
        let stride = (interleaved.len() / count.max(1)).max(1);
        runs.extend(interleaved.into_iter().rev().step_by(stride).take(count));
        self.runs = runs;
        self
    }
}

struct Recorder<'a> {
    replayer: Replayer<'a>,
    traces: Traces,
    seen: HashSet<Visit>,
}

impl Recorder<'_> {
    /// Replays an execution, and keeps it if it is sequential or shows something new.
    fn add(&mut self, execution: &Execution, threads: usize) -> Result<(), Error> {
        let (steps, visits) = self.replayer.replay(execution, threads)?;
        let (before, interleaved) = (self.seen.len(), threads > 1);
        self.seen.extend(visits);
        self.traces.executions += 1;
        if !interleaved || self.seen.len() > before {
            self.traces.runs.push(Run {
                threads,
                interleaved,
                steps,
            });
        }
        Ok(())
    }

    /// How many edges of the operations no run has taken, apart from those into a panic.
    fn missing(&self, program: &Program) -> usize {
        let edges = program
            .iter()
            .filter(|(_, at)| !program[at.op].role.is_reader())
            .flat_map(|(loc, at)| at.successors().map(move |next| (loc, next)));
        let panics = |loc: Loc| matches!(program[loc].instr, Instr::Panic(_));
        edges
            .filter(|&(from, to)| !panics(to) && !self.seen.contains(&Visit::Edge(from, to)))
            .count()
    }
}

/// Runs the compiled structure and replays each run on `program`. The result is the same each time.
pub fn record(subject: &Subject, program: &Program) -> Result<Traces, Error> {
    rt::quiet_panics();
    let replayer = Replayer::new(subject, program)?;
    let menu = Menu::new(program, &replayer.methods);
    let (shared, methods) = (Arc::new(program.clone()), replayer.methods.clone());
    let rules = move |threads| guarded(shared.clone(), methods.clone(), threads);
    let mut recorder = Recorder {
        replayer,
        traces: Traces::default(),
        seen: HashSet::new(),
    };

    for seed in 1..=SEQUENTIAL_RUNS {
        recorder.add(
            &rt::sequential(subject, &menu.sequence(seed), seed, rules(1)),
            1,
        )?;
    }
    // Each round costs more than the last, and runs only if the last reached new code and left some.
    for (scenarios, preemptions) in [(menu.pairs(), 1), (menu.pairs(), 2), (menu.triples(), 2)] {
        let before = recorder.missing(program);
        for scenario in scenarios {
            let (threads, rules) = (scenario.threads.len(), rules.clone());
            let limits = Limits {
                preemptions,
                anywhere: false,
                executions: EXECUTIONS,
            };
            let exploration = explore(subject, &scenario, limits, move || rules(threads));
            recorder.traces.cut_short |= exploration.cut_short;
            for execution in &exploration.executions {
                recorder.add(execution, threads)?;
            }
        }
        if [0, before].contains(&recorder.missing(program)) {
            break;
        }
    }
    Ok(recorder.traces)
}

/// Rules under which the step program takes each step first. The run stops where that faults, so
/// the compiled code never follows a raw pointer that is null or dangling.
fn guarded(program: Arc<Program>, methods: Vec<usize>, threads: usize) -> Rules {
    let mut state = State::new(&program, threads);
    let gate = move |step: &rt::Step| {
        let result = state.step(&program, crate::replay::translate(&methods, step), &mut ());
        matches!(result, Ok(_) | Err(model::Fault::Panic))
    };
    Rules {
        ignore: Fault::SURVIVABLE.to_vec(),
        gate: Some(Box::new(gate)),
    }
}
