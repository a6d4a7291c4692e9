//! From source to a report: lower, trace, prove, and search.

use crate::diagnostic::Diagnostic;
use crate::invariants::{self, Invariant, Judged};
use crate::job::{Job, guarded};
use crate::progress::{Progress, is_deadlock, settle};
use crate::proving::{self, Means, ProofReport};
use crate::supplied::{self, ManualLemma};
use crate::traces::{self, Tally};
use crate::{Error, Murphi, Report, Settings, Source};
use checker::search::{self, Limits, Outcome};
use model::{Kind, Program};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

/// What the pipeline is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Turning the source into a step program.
    Reading,
    /// Recording or loading traces.
    Tracing,
    /// Mining lemmas and proving with them, beside a short search for bugs.
    Proving,
    /// The proof has failed: searching for a bug at length.
    Searching,
    /// Proving or refuting the progress guarantees.
    Progress,
}

/// What the stages found. [`Report`] draws the verdict from it.
pub(crate) struct Findings {
    pub(crate) program: Arc<Program>,
    pub(crate) traces: Tally,
    #[cfg(feature = "parquet")]
    pub(crate) runs: Vec<model::Run>,
    pub(crate) manual: Vec<ManualLemma>,
    /// `None` if the short search found a bug that makes it useless.
    pub(crate) proof: Option<ProofReport>,
    pub(crate) search: Outcome,
    pub(crate) invariants: Vec<Judged>,
    /// `None` unless the settings ask for it.
    pub(crate) progress: Option<Progress>,
    pub(crate) murphi: Option<Murphi>,
}

/// Proves the structure in `source` linearizable, or finds a bug in it, or says why it did neither.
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

/// The pipeline. `native` is the compiled form of `source`, if there is one.
pub(crate) fn run(
    source: &Source,
    native: Option<tracer::Subject>,
    settings: &Settings,
    progress: &(dyn Fn(Phase) + Sync),
) -> Result<Report, Error> {
    let start = Instant::now();
    guarded(move || {
        let findings = investigate(source, native, settings, progress)?;
        Ok(Report::new(source, findings, start.elapsed()))
    })
}

fn investigate(
    source: &Source,
    native: Option<tracer::Subject>,
    settings: &Settings,
    progress: &dyn Fn(Phase),
) -> Result<Findings, Error> {
    progress(Phase::Reading);
    let program = Arc::new(lower(source, settings)?);
    let texts = settings.invariants.iter();
    let invariants = texts
        .map(|text| Invariant::parse(&program, text))
        .collect::<Result<_, _>>()?;
    let templates = supplied::templates(&program, settings)?;
    let manual = supplied::lemmas(source, &program, settings)?;
    let (jobs, deadline) = (settings.jobs(), settings.deadline);
    let limits = move |jobs| Limits {
        jobs,
        deadline,
        ..Limits::default()
    };
    let short = Job::start(jobs > 1, {
        let program = Arc::clone(&program);
        move || search::short(&program, &limits((jobs - 1).max(1)))
    })?;

    progress(Phase::Tracing);
    let (runs, traces) = traces::obtain(&program, native, settings)?;

    progress(Phase::Proving);
    let means = Means {
        templates,
        manual: manual
            .iter()
            .flat_map(|lemma| lemma.lemmas.clone())
            .collect(),
        jobs,
        deadline,
        ..Means::default()
    };
    let cancelled = Arc::clone(&means.cancelled);
    let proving = Job::start(jobs > 1, {
        let program = Arc::clone(&program);
        #[cfg(feature = "parquet")]
        let runs = runs.clone();
        move || proving::prove(&program, &runs, means)
    })?;
    let mut search = short.finish()?;
    // An operation that takes no part in a deadlock can still be proved to terminate.
    let needs_proof = search
        .bug
        .as_ref()
        .is_none_or(|bug| settings.progress && is_deadlock(bug));
    let waits = needs_proof || settings.murphi.is_some();
    cancelled.store(!waits, Ordering::Relaxed);
    let proof = waits.then(|| proving.finish()).transpose()?;
    let export = |(proof, bounds)| Murphi::new(source, &program, proof, bounds);
    let murphi = proof
        .as_ref()
        .zip(settings.murphi)
        .map(export)
        .transpose()?;
    let proof = proof.filter(|_| needs_proof);

    if let Some(Err(failure)) = proof.as_ref().map(|proof| &proof.result)
        && search.bug.is_none()
    {
        progress(Phase::Searching);
        let deep = search::deep(&program, failure.loc, &limits(jobs));
        search.bug = deep.bug;
        search.coverage.merge(deep.coverage);
        search.leaks.extend(deep.leaks);
    }
    let invariants = invariants::judge(&program, invariants, proof.as_ref(), &limits(jobs));

    let guarantees = settings.progress.then(|| {
        progress(Phase::Progress);
        settle(&program, proof.as_ref(), &mut search.bug, deadline)
    });
    Ok(Findings {
        program,
        traces,
        #[cfg(feature = "parquet")]
        runs,
        manual,
        proof,
        search,
        invariants,
        progress: guarantees,
        murphi,
    })
}

pub(crate) fn lower(source: &Source, settings: &Settings) -> Result<Program, Error> {
    let mut options = model::Options::default();
    options.type_name.clone_from(&settings.type_name);
    options.roles.clone_from(&settings.methods);
    options.ignored.clone_from(&settings.ignored);
    options.edition_2021 = settings.edition.is_some_and(|year| year < 2024);
    let mut program = model::lower(&source.text, &options).map_err(|error| {
        let mut diagnostic = Diagnostic::new(error.message).help(error.help);
        diagnostic
            .places
            .extend(error.span.map(|span| (span, String::new())));
        diagnostic.length = error.length as usize;
        if source.lossy {
            diagnostic = diagnostic.help("some bytes of the file are not text; save it as UTF-8");
        }
        Error::in_source(&diagnostic, source)
    })?;
    if let Some(kind) = settings.kind {
        if (kind == Kind::Set) != (program.kind == Kind::Set) {
            let message = format!("the methods of `{}` do not fit that kind", program.name);
            return Err(Error::new(
                message,
                "`--kind` only tells a stack from a queue",
            ));
        }
        program.kind = kind;
    }
    Ok(program)
}
