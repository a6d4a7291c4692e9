//! The phases one at a time, for the benchmark. This module has no stable API.

use crate::job::guarded;
use crate::proving::{self, Means};
use crate::{Error, Settings, Source, mining, modelling, traces};
use checker::search::{self, Limits};
use model::{Program, Run, Survey};
use std::hint::black_box;
use std::time::Instant;
use templates::Templates;

/// The seconds that one job takes to read, trace, mine, prove and search.
pub fn phases(source: &Source) -> Result<[f64; 5], Error> {
    guarded(|| {
        let (lowered, read) = timed(|| modelling::lower_only(source, &Settings::default()));
        let lowered = lowered?;
        let program = lowered.program.clone();
        let (runs, trace) = timed(|| record(source, &lowered));
        let runs = runs?;
        // The proof mines for itself.
        let (_, both) = timed(|| proving::prove(&program, &runs, Means::default()));
        let mine = mine(&program, &runs);
        let limits = Limits {
            jobs: 1,
            ..Limits::default()
        };
        let (_, search) = timed(|| search::short(&program, &limits));
        Ok([read, trace, mine, (both - mine).max(0.0), search])
    })
}

/// Mines the traces, repeated this many times. It gives the number of steps, and the seconds.
pub fn mining(source: &Source, times: usize) -> Result<(usize, f64), Error> {
    guarded(|| {
        let lowered = modelling::lower_only(source, &Settings::default())?;
        let program = lowered.program.clone();
        let runs = record(source, &lowered)?;
        let runs: Vec<Run> = (0..times).flat_map(|_| runs.iter().cloned()).collect();
        Ok((
            runs.iter().map(|run| run.steps.len()).sum(),
            mine(&program, &runs),
        ))
    })
}

fn record(source: &Source, lowered: &modelling::Lowered) -> Result<Vec<Run>, Error> {
    Ok(traces::obtain(
        &lowered.program,
        &lowered.runs,
        traces::native(source),
        &Settings::default(),
    )?
    .0)
}

fn mine(program: &Program, runs: &[Run]) -> f64 {
    let instances = || Templates::builtin().instantiate(program);
    timed(|| mining::mine(program, &Survey::of(program), instances(), runs)).1
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (black_box(work()), start.elapsed().as_secs_f64())
}
