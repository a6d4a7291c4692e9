//! From source to reports: compile, then search the compiled code beside an attempt at a proof.

use crate::confirm;
use crate::job::{self, guarded};
use crate::modelling::{self, Attempt};
use crate::report::Searched;
use crate::{Error, Memory, Phase, Report, Settings, Source, compiling, traces};
use compiler::Compiled;
use search::Search;
use search::outcome::{Kind, Obstacle, Options};
use search::subject::Subject;
use std::time::Instant;

/// Finds a bug in the one structure of `source`, or proves it linearizable, or says why it did neither.
pub fn verify(source: &Source, settings: &Settings) -> Result<Report, Error> {
    verify_with_progress(source, settings, |_| {})
}

/// As [`verify`], and calls `progress` as each phase begins.
pub fn verify_with_progress(
    source: &Source,
    settings: &Settings,
    progress: impl Fn(Phase) + Sync,
) -> Result<Report, Error> {
    run(source, traces::native(source), settings, &progress)
}

/// As [`verify_with_progress`], with a report for each structure of `source`. There is at least one.
pub fn verify_each(
    source: &Source,
    settings: &Settings,
    progress: impl Fn(Phase) + Sync,
) -> Result<Vec<Report>, Error> {
    guarded(|| {
        let compile = || compiling::compile(source, settings);
        let (all, settings, mut start) = off_the_clock(settings, &progress, compile)?;
        if compiling::are_for_one(&settings) && all.len() > 1 {
            return Err(compiling::several(source, &all));
        }
        let report = |compiled| {
            let native = traces::native(source);
            let report = investigate(source, compiled, native, &settings, start, &progress);
            start = Instant::now();
            report
        };
        all.iter().map(report).collect()
    })
}

/// Records traces of `source` as the text of a file for [`Settings::traces`]. With a `limit`, it
/// keeps that many sequential runs and that many interleaved ones.
pub fn trace(source: &Source, settings: &Settings, limit: Option<usize>) -> Result<String, Error> {
    guarded(|| {
        let lowered = modelling::lower_only(source, settings)?;
        let mut traces = traces::record(&lowered.program, &lowered.runs, traces::native(source))?;
        if let Some(limit) = limit {
            traces = traces.sample(limit);
        }
        Ok(tracer::save(&lowered.program, &traces))
    })
}

/// The pipeline for one structure. `native` is its form on the tracer's stand-ins, if there is one.
pub(crate) fn run(
    source: &Source,
    native: Option<tracer::Subject>,
    settings: &Settings,
    progress: &(dyn Fn(Phase) + Sync),
) -> Result<Report, Error> {
    guarded(move || {
        let compile = || compiling::compile_one(source, settings);
        let (compiled, settings, start) = off_the_clock(settings, progress, compile)?;
        investigate(source, &compiled, native, &settings, start, progress)
    })
}

/// Compiles, and gives the settings with a deadline that is later by the time which that took, and
/// the moment at which it began.
fn off_the_clock<T>(
    settings: &Settings,
    progress: &dyn Fn(Phase),
    compile: impl FnOnce() -> Result<T, Error>,
) -> Result<(T, Settings, Instant), Error> {
    if (settings.effort).is_some_and(|effort| !(effort > 0.0 && effort.is_finite())) {
        let message = "the effort is not a positive number";
        return Err(Error::new(message, "give one such as 10 or 0.5"));
    }
    progress(Phase::Compiling);
    let start = Instant::now();
    let compiled = compile()?;
    let mut settings = settings.clone();
    settings.deadline = (settings.deadline).and_then(|time| time.checked_add(start.elapsed()));
    Ok((compiled, settings, start))
}

pub(crate) fn investigate(
    source: &Source,
    compiled: &Compiled,
    native: Option<tracer::Subject>,
    settings: &Settings,
    start: Instant,
    progress: &dyn Fn(Phase),
) -> Result<Report, Error> {
    check_kind(compiled, settings)?;
    let options = Options {
        weak_memory: settings.memory == Memory::Cpp20,
        effort: settings.effort.unwrap_or(1.0),
        kind: settings.dictated_kind(),
        jobs: settings.jobs(),
        deadline: settings.deadline,
    };
    let subject = Subject::new(compiled);
    let study = || Ok::<_, &Obstacle>(Search::study(subject.as_ref()?, &options));
    let attempt = || {
        progress(Phase::Reading);
        match modelling::lower(compiled, settings) {
            Ok(lowered) => Attempt::start(lowered, native, settings, progress).map(Ok),
            // A file that was asked for cannot be left out quietly.
            Err(refusal) if settings.murphi.is_some() => Err(refusal.into_error(compiled)),
            Err(refusal) => Ok(Err(refusal)),
        }
    };
    let (attempt, mut search) = job::both(options.jobs > 1, attempt, study)?;
    let attempt = attempt?;

    progress(Phase::Running);
    let suggested = attempt.as_ref().ok().map(Attempt::findings);
    let hint = suggested.and_then(confirm::hint);
    let mut outcome = match &mut search {
        Ok(search) => search.run(hint.as_slice()),
        Err(obstacle) => Obstacle::clone(obstacle).into(),
    };

    let mut modelled = match attempt {
        Ok(attempt) => attempt.finish(outcome.bug.is_some(), progress)?,
        Err(refusal) => Err(refusal),
    };
    let late = modelled.as_ref().ok().and_then(confirm::hint);
    if let (Some(late), None, None, Ok(search)) = (late, hint, &outcome.bug, &mut search) {
        outcome = search.follow(&[late]);
    }
    if let (Ok(findings), Some(bug)) = (&mut modelled, &outcome.bug) {
        confirm::retell(findings, &compiled.api, bug, settings);
    }
    let searched = Searched::new(source, compiled, subject.as_ref().ok(), settings, outcome)?;
    Ok(Report::new(compiled, searched, modelled, start.elapsed()))
}

fn check_kind(compiled: &Compiled, settings: &Settings) -> Result<(), Error> {
    use compiler::api::{Action, Role};
    let has = |roles: [Role; 2]| {
        let mut actions = compiled.api.entries.iter().map(|entry| entry.action);
        actions.any(
            |action| matches!(action, Action::Method(Some(claim)) if roles.contains(&claim.role)),
        )
    };
    let fits = match settings.dictated_kind() {
        None => true,
        Some(Kind::Set) => has([Role::Remove, Role::Contains]),
        Some(_) => has([Role::Pop, Role::PopIf]),
    };
    if fits {
        return Ok(());
    }
    Err(Error::new(
        format!(
            "the methods of `{}` do not fit that kind",
            compiled.api.name
        ),
        "`--kind` only tells a stack from a queue",
    ))
}
