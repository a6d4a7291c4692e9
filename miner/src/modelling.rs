//! The step program's half of the pipeline: lower, trace, prove, and search for schedules to suggest.
//!
//! Nothing here is a verdict. A proof stands only beside a clean search of the compiled code, and a
//! failing schedule of the step program counts only once the compiled code has failed too.

use crate::invariants::{self, Invariant, Judged};
use crate::job::Job;
use crate::progress::{Progress, is_deadlock, settle};
use crate::proving::{self, Means, ProofReport};
use crate::supplied::{self, ManualLemma};
use crate::traces::{self, Tally};
use crate::{Error, Murphi, Phase, Settings, Source};
use checker::search::{self, Bug, Limits, Outcome};
use compiler::Compiled;
use compiler::api::Place;
use model::{Kind, Program, Span};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Why a structure has no step program.
pub(crate) struct Refusal {
    pub(crate) text: String,
    pub(crate) place: Option<Place>,
    pub(crate) help: String,
}

/// A step program, and the files that it comes from.
pub(crate) struct Lowered {
    pub(crate) program: Arc<Program>,
    /// The first defines the structure.
    pub(crate) files: Vec<Source>,
}

/// A proof that is under way.
pub(crate) struct Attempt<'a> {
    findings: Findings,
    settings: &'a Settings,
    invariants: Vec<Invariant>,
    proving: Option<Job<ProofReport>>,
    cancelled: Arc<AtomicBool>,
}

/// What the step program showed.
pub(crate) struct Findings {
    pub(crate) program: Arc<Program>,
    pub(crate) files: Vec<Source>,
    pub(crate) traces: Tally,
    #[cfg(feature = "parquet")]
    pub(crate) runs: Vec<model::Run>,
    pub(crate) manual: Vec<ManualLemma>,
    /// `None` if a bug makes it useless.
    pub(crate) proof: Option<ProofReport>,
    pub(crate) search: Outcome,
    pub(crate) invariants: Vec<Judged>,
    /// `None` unless the settings ask for it.
    pub(crate) progress: Option<Progress>,
    pub(crate) murphi: Option<Murphi>,
}

impl<'a> Attempt<'a> {
    /// Records traces, starts the proof, and runs the step program's short search beside it.
    pub(crate) fn start(
        Lowered { program, files }: Lowered,
        native: Option<tracer::Subject>,
        settings: &'a Settings,
        progress: &dyn Fn(Phase),
    ) -> Result<Attempt<'a>, Error> {
        let texts = settings.invariants.iter();
        let invariants = texts
            .map(|text| Invariant::parse(&program, text))
            .collect::<Result<_, _>>()?;
        let templates = supplied::templates(&program, settings)?;
        let manual = supplied::lemmas(&files[0], &program, settings)?;
        let jobs = settings.jobs();
        let short = Job::start(jobs > 1, {
            let (program, limits) = (Arc::clone(&program), limits(settings, jobs - 1));
            move || search::short(&program, &limits)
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
            deadline: settings.deadline,
            ..Means::default()
        };
        let cancelled = Arc::clone(&means.cancelled);
        let proving = Job::start(jobs > 1, {
            let program = Arc::clone(&program);
            #[cfg(feature = "parquet")]
            let runs = runs.clone();
            move || proving::prove(&program, &runs, means)
        })?;
        let findings = Findings {
            program,
            files,
            traces,
            #[cfg(feature = "parquet")]
            runs,
            manual,
            proof: None,
            search: short.finish()?,
            invariants: Vec::new(),
            progress: None,
            murphi: None,
        };
        Ok(Attempt {
            findings,
            settings,
            invariants,
            proving: Some(proving),
            cancelled,
        })
    }

    pub(crate) fn findings(&self) -> &Findings {
        &self.findings
    }

    /// Waits for the proof, unless a bug makes it useless. `faulty` says that the compiled code has one.
    /// If the proof fails and no bug is known, the step program is searched at length.
    pub(crate) fn finish(
        mut self,
        faulty: bool,
        progress: &dyn Fn(Phase),
    ) -> Result<Findings, Error> {
        let (settings, findings) = (self.settings, &mut self.findings);
        let (program, search) = (&*findings.program, &mut findings.search);
        // An operation that takes no part in a deadlock can still be proved to terminate.
        let needs_proof = match &search.bug {
            Some(bug) => settings.progress && is_deadlock(bug),
            None => !faulty,
        };
        let waits = needs_proof || settings.murphi.is_some();
        self.cancelled.store(!waits, Ordering::Relaxed);
        let proving = self.proving.take().filter(|_| waits);
        let proof = proving.map(Job::finish).transpose()?;
        let export = |(proof, bounds)| Murphi::new(&findings.files[0], program, proof, bounds);
        findings.murphi = (proof.as_ref().zip(settings.murphi).map(export)).transpose()?;
        findings.proof = proof.filter(|_| needs_proof);

        let (proof, limits) = (findings.proof.as_ref(), limits(settings, settings.jobs()));
        if let Some(Err(failure)) = proof.map(|proof| &proof.result)
            && search.bug.is_none()
        {
            progress(Phase::Searching);
            let deep = search::deep(program, failure.loc, &limits);
            search.bug = deep.bug;
            search.coverage.merge(deep.coverage);
            search.leaks.extend(deep.leaks);
        }
        findings.invariants = invariants::judge(program, self.invariants, proof, &limits);
        findings.progress = settings.progress.then(|| {
            progress(Phase::Progress);
            settle(program, proof, &mut search.bug, settings.deadline)
        });
        Ok(self.findings)
    }
}

impl Findings {
    /// The failing schedule that the step program suggests.
    pub(crate) fn suggestion(&self) -> Option<&Bug> {
        self.search.bug.as_ref()
    }

    pub(crate) fn place(&self, span: Span) -> Place {
        Place {
            file: self.files[0].name.clone(),
            line: span.line,
            column: span.column,
        }
    }
}

fn limits(settings: &Settings, jobs: usize) -> Limits {
    Limits {
        jobs: jobs.max(1),
        deadline: settings.deadline,
        ..Limits::default()
    }
}

pub(crate) fn lower(compiled: &Compiled, settings: &Settings) -> Result<Lowered, Refusal> {
    let file = crate::compiling::file(compiled, &compiled.api.place.file);
    let mut options = model::Options::default();
    options.type_name = Some(compiled.api.name.clone());
    options.roles.clone_from(&settings.methods);
    options.ignored.clone_from(&settings.ignored);
    options.edition_2021 = settings.edition.is_some_and(|year| year < 2024);
    let mut program = model::lower(&file.text, &options).map_err(|error| Refusal {
        text: error.message,
        place: error.span.map(|span| Place {
            file: file.name.clone(),
            line: span.line,
            column: span.column,
        }),
        help: error.help,
    })?;
    if let (Some(kind), Kind::Stack | Kind::Queue) = (settings.kind, program.kind) {
        program.kind = kind;
    }
    Ok(Lowered {
        program: Arc::new(program),
        files: vec![file],
    })
}

/// The step program of the one structure in `source`, for a use that cannot do without it.
pub(crate) fn lower_only(source: &Source, settings: &Settings) -> Result<Lowered, Error> {
    let compiled = crate::compiling::compile_one(source, settings)?;
    lower(&compiled, settings).map_err(|refusal| refusal.into_error(&compiled))
}

impl Refusal {
    pub(crate) fn into_error(self, compiled: &Compiled) -> Error {
        let place = self.place.unwrap_or_else(|| compiled.api.place.clone());
        let file = crate::compiling::file(compiled, &place.file);
        let diagnostic = crate::diagnostic::Diagnostic::new(self.text);
        Error::in_source(&diagnostic.at_place(place, "").help(self.help), &file)
    }
}
