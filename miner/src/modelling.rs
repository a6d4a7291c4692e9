//! The step program's half of the pipeline: lower, trace, prove, and search for schedules to suggest.
//!
//! Nothing here is a verdict. A proof stands only beside a clean search of the compiled code, and a
//! failing schedule of the step program counts only once the compiled code has failed too.

use crate::invariants::{self, Invariant, Judged, Status};
use crate::job::Job;
use crate::progress::{Progress, is_deadlock, settle};
use crate::proving::{self, Means, ProofReport};
use crate::settings::searched_kind;
use crate::supplied::{self, ManualLemma};
use crate::traces::{self, Tally};
use crate::{Error, Murphi, Phase, Settings, Source};
use checker::search::{self, Bug, Cause, Limits, Outcome};
use compiler::Compiled;
use compiler::api::{Action, Place, Role};
use model::{Program, Remark, Run, Span};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use tracer::Followed;

const NO_REMEDY: &str = "No flag helps: the proof covers structures that are one singly linked list. A higher `--effort` searches further, and `--allow-unproved` accepts a search.";

/// Why a structure has no step program.
pub(crate) struct Refusal {
    pub(crate) text: String,
    pub(crate) place: Option<Place>,
    pub(crate) help: String,
}

/// A step program, and the compiled code that it stands for.
#[derive(Clone)]
pub(crate) struct Lowered {
    pub(crate) program: Arc<Program>,
    /// The first defines the structure.
    pub(crate) files: Vec<Source>,
    /// The runs on which the two are compared.
    pub(crate) runs: Vec<Run>,
    compiled: Arc<Compiled>,
    origin: model::Lowered,
    /// A bug's report does not wait for it: even a step program that differs may explain one.
    comparison: Arc<OnceLock<Result<Followed, model::Refusal>>>,
}

/// A proof that is under way.
pub(crate) struct Attempt<'a> {
    findings: Findings,
    lowered: Lowered,
    /// The programs of the other builds and constructors.
    others: Vec<Lowered>,
    settings: &'a Settings,
    invariants: Vec<Invariant>,
    proving: Option<Job<ProofReport>>,
    cancelled: Arc<AtomicBool>,
}

/// What is proved of threads that wait for locks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Waiting {
    Never,
    /// They take them in one order, and so do not deadlock.
    InOrder,
    /// Why nothing is, unless there is no proof at all.
    Unknown(Option<String>),
}

/// What the step program showed.
pub(crate) struct Findings {
    pub(crate) program: Arc<Program>,
    pub(crate) files: Vec<Source>,
    pub(crate) traces: Tally,
    #[cfg(feature = "parquet")]
    pub(crate) runs: Vec<Run>,
    pub(crate) manual: Vec<ManualLemma>,
    /// `None` if a bug makes it useless.
    pub(crate) proof: Option<ProofReport>,
    /// The readers that are proved too.
    pub(crate) readers: Vec<String>,
    pub(crate) waiting: Waiting,
    pub(crate) search: Outcome,
    pub(crate) invariants: Vec<Judged>,
    /// `None` unless the settings ask for it.
    pub(crate) progress: Option<Progress>,
    pub(crate) murphi: Option<Murphi>,
}

impl<'a> Attempt<'a> {
    /// Records traces beside the step program's short search, and starts the proof.
    pub(crate) fn start(
        (lowered, others): (Lowered, Vec<Lowered>),
        native: Option<tracer::Subject>,
        settings: &'a Settings,
        progress: &dyn Fn(Phase),
    ) -> Result<Attempt<'a>, Error> {
        let (program, files) = (Arc::clone(&lowered.program), lowered.files.clone());
        let texts = settings.invariants.iter();
        let invariants = texts
            .map(|text| Invariant::parse(&program, text))
            .collect::<Result<_, _>>()?;
        let templates = supplied::templates(&program, settings)?;
        let manual = supplied::lemmas(&files[0], &program, settings)?;
        let jobs = settings.jobs();
        let short = Job::start(jobs > 1, {
            let (program, limits) = (Arc::clone(&program), limits(settings, jobs));
            move || search::short(&program, &limits)
        })?;

        progress(Phase::Tracing);
        let (runs, traces) = traces::obtain(&lowered.program, &lowered.runs, native, settings)?;

        progress(Phase::Proving);
        let search = short.finish()?;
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
        // Code that seems faulty is seldom proved, and its report should not share the processors.
        let proving = Job::start(jobs > 1 && search.bug.is_none(), {
            let (lowered, cancelled) = (lowered.clone(), Arc::clone(&cancelled));
            #[cfg(feature = "parquet")]
            let runs = runs.clone();
            move || {
                let proof = proving::prove(&lowered.program, &runs, means);
                if !cancelled.load(Ordering::Relaxed) {
                    lowered.compare();
                }
                proof
            }
        })?;
        let findings = Findings {
            program,
            files,
            traces,
            #[cfg(feature = "parquet")]
            runs,
            manual,
            proof: None,
            readers: Vec::new(),
            waiting: Waiting::Unknown(None),
            search,
            invariants: Vec::new(),
            progress: None,
            murphi: None,
        };
        Ok(Attempt {
            findings,
            lowered,
            others,
            settings,
            invariants,
            proving: Some(proving),
            cancelled,
        })
    }

    pub(crate) fn findings(&self) -> &Findings {
        &self.findings
    }

    /// The findings of the first program that is not proved, or else of the first of all. `faulty`
    /// says that the compiled code has a bug.
    pub(crate) fn finish(
        mut self,
        faulty: bool,
        progress: &dyn Fn(Phase),
    ) -> Result<Result<Findings, Refusal>, Error> {
        self.conclude(faulty, progress)?;
        if !faulty
            && self.findings.search.bug.is_none()
            && let Err(mismatch) = self.lowered.compare()
        {
            return Ok(Err(mismatch.clone().into()));
        }
        if !faulty || self.findings.proof.is_some() {
            let program = Arc::make_mut(&mut self.findings.program);
            program.assumptions.extend(self.lowered.unreached());
        }
        // Traces and a model belong to one program, and a lemma's line may have no step in another.
        let mut settings = Settings {
            traces: None,
            murphi: None,
            ..self.settings.clone()
        };
        let is_proved = self.findings.is_proved();
        for other in (self.others.into_iter()).filter(|_| is_proved) {
            if supplied::lemmas(&other.files[0], &other.program, &settings).is_err() {
                settings.lemmas.clear();
            }
            let attempt = Attempt::start((other, Vec::new()), None, &settings, progress)?;
            match attempt.finish(faulty, progress)? {
                Ok(findings) if findings.is_proved() => {
                    self.findings
                        .readers
                        .retain(|name| findings.readers.contains(name));
                    self.findings.waiting = findings.waiting.max(self.findings.waiting);
                }
                findings => return Ok(findings),
            }
        }
        Ok(Ok(self.findings))
    }

    /// Waits for the proof, unless a bug makes it useless. If it fails and no bug is known, the step
    /// program is searched at length.
    fn conclude(&mut self, faulty: bool, progress: &dyn Fn(Phase)) -> Result<(), Error> {
        let (settings, findings, lowered) = (self.settings, &mut self.findings, &self.lowered);
        let (program, search) = (&*findings.program, &mut findings.search);
        let mut limits = limits(settings, settings.jobs());
        // Where there is a `len`, that has been judged, and what a field is called means nothing.
        limits.judges_sizes = faulty || !lowered.has_len();
        let is_false_drift = |bug: &Bug| {
            matches!(bug.cause(), Cause::Drift { .. })
                && !(limits.judges_sizes && lowered.shows(bug))
        };
        if search.bug.as_ref().is_some_and(is_false_drift) {
            limits.judges_sizes = false;
            *search = search::short(program, &limits);
        }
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

        let proof = findings.proof.as_ref();
        if let Some(corollaries) = proof.and_then(|proof| proof.corollaries.as_ref()) {
            findings.readers = Vec::from_iter(
                corollaries
                    .readers
                    .iter()
                    .map(|&op| program[op].name.clone()),
            );
            findings.waiting = match &corollaries.lock_order {
                Ok(_) if let Some(name) = &program.other_locker => {
                    Waiting::Unknown(Some(format!("`{name}` takes locks too, and is not proved")))
                }
                Ok(None) => Waiting::Never,
                Ok(Some(_)) => Waiting::InOrder,
                Err(doubt) => Waiting::Unknown(
                    doubt
                        .loc()
                        .map(|loc| format!("{doubt} (line {})", program[loc].span.line)),
                ),
            };
        }
        if let Some(Err(failure)) = proof.map(|proof| &proof.result)
            && search.bug.is_none()
        {
            progress(Phase::Searching);
            let deep = search::deep(program, failure.loc, &limits);
            search.bug = deep
                .bug
                .filter(|bug| !matches!(bug.cause(), Cause::Drift { .. }) || lowered.shows(bug));
            search.coverage.merge(deep.coverage);
            search.leaks.extend(deep.leaks);
        }
        let invariants = std::mem::take(&mut self.invariants);
        findings.invariants = invariants::judge(program, invariants, proof, &limits);
        for judged in &mut findings.invariants {
            if matches!(&judged.status, Status::Bug(bug) if !lowered.shows(bug)) {
                judged.status = Status::Unknown;
            }
        }
        findings.progress = settings.progress.then(|| {
            progress(Phase::Progress);
            settle(program, proof, &mut search.bug, settings.deadline)
        });
        Ok(())
    }
}

impl Findings {
    /// The failing schedule that the step program suggests.
    pub(crate) fn suggestion(&self) -> Option<&Bug> {
        self.search.bug.as_ref()
    }

    /// The sequential type that the proof is about.
    pub(crate) fn kind(&self) -> ::search::outcome::Kind {
        match self.program.is_map {
            true => ::search::outcome::Kind::Map,
            false => searched_kind(self.program.kind),
        }
    }

    fn is_proved(&self) -> bool {
        let holds = |judged: &Judged| matches!(judged.status, Status::Proved { .. });
        self.search.bug.is_none()
            && !self.search.coverage.timed_out
            && self
                .proof
                .as_ref()
                .is_some_and(|proof| proof.result.is_ok())
            && self.invariants.iter().all(holds)
    }

    pub(crate) fn place(&self, span: Span) -> Place {
        Place {
            file: self.files[span.file as usize].name.clone(),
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

impl Lowered {
    fn new(compiled: &Arc<Compiled>, origin: model::Lowered) -> Lowered {
        let program = &origin.program;
        let file = |name: &String| crate::compiling::file(compiled, name);
        Lowered {
            files: program.files.iter().map(file).collect(),
            program: Arc::new(program.clone()),
            runs: search::sample_runs(program),
            compiled: Arc::clone(compiled),
            origin,
            comparison: Arc::default(),
        }
    }

    /// Has the compiled code follow the runs, once.
    fn compare(&self) -> &Result<Followed, model::Refusal> {
        self.comparison.get_or_init(|| {
            let with_readers = search::with_readers(&self.program, &self.runs);
            let runs = [self.runs.clone(), with_readers].concat();
            tracer::follow(&self.compiled, &self.origin, &runs)
        })
    }

    /// A remark for each line with a step that the comparison has not reached.
    fn unreached(&self) -> impl Iterator<Item = Remark> {
        let unreached = self.compare().iter().flat_map(|it| &it.unreached);
        let mut spans: Vec<Span> = unreached.map(|&loc| self.program[loc].span).collect();
        spans.sort_unstable();
        spans.dedup_by_key(|span| (span.file, span.line));
        spans.into_iter().map(|span| Remark {
            span,
            text: "steps that no run reached are read rightly".into(),
        })
    }

    fn has_len(&self) -> bool {
        let mut actions = self.compiled.api.entries.iter().map(|entry| entry.action);
        actions
            .any(|action| matches!(action, Action::Method(Some(claim)) if claim.role == Role::Len))
    }

    /// Whether the compiled code follows a bug's schedule step for step.
    fn shows(&self, bug: &Bug) -> bool {
        let run = Run {
            threads: bug.threads(),
            interleaved: true,
            steps: bug.steps().to_vec(),
        };
        tracer::follow(&self.compiled, &self.origin, &[run]).is_ok()
    }
}

/// The step program of the first build and constructor, and those of the others that differ.
pub(crate) fn lower(
    compiled: &Compiled,
    settings: &Settings,
) -> Result<(Lowered, Vec<Lowered>), Refusal> {
    let shared = Arc::new(compiled.clone());
    let lower = |readers| {
        let all = model::lower(
            compiled,
            &model::Request {
                kind: settings.kind,
                readers,
            },
        )?;
        Ok::<_, model::Refusal>(Vec::from_iter(
            all.into_iter().map(|origin| Lowered::new(&shared, origin)),
        ))
    };
    // The proofs of progress and the Murphi model have no readers.
    let mut all = lower(!settings.progress && settings.murphi.is_none())?;
    if all
        .iter()
        .any(|it| !it.program.readers.is_empty() && it.compare().is_err())
    {
        all = lower(false).unwrap_or(all);
    }
    Ok((all.remove(0), all))
}

/// The step program of the one structure in `source`, for a use that cannot do without it.
pub(crate) fn lower_only(source: &Source, settings: &Settings) -> Result<Lowered, Error> {
    let compiled = crate::compiling::compile_one(source, settings)?;
    let (first, _) = lower(&compiled, settings).map_err(|refusal| refusal.into_error(&compiled))?;
    Ok(first)
}

impl From<model::Refusal> for Refusal {
    fn from(refusal: model::Refusal) -> Refusal {
        Refusal {
            text: refusal.message,
            place: Some(refusal.place),
            help: refusal.remedy.map_or(NO_REMEDY.into(), |remedy| {
                let mut letters = remedy.chars();
                letters
                    .next()
                    .into_iter()
                    .flat_map(char::to_uppercase)
                    .chain(letters)
                    .chain(['.'])
                    .collect()
            }),
        }
    }
}

impl Refusal {
    pub(crate) fn into_error(self, compiled: &Compiled) -> Error {
        let place = self.place.unwrap_or_else(|| compiled.api.place.clone());
        let file = crate::compiling::file(compiled, &place.file);
        let diagnostic = crate::diagnostic::Diagnostic::new(self.text);
        Error::in_source(&diagnostic.at_place(place, "").help(self.help), &file)
    }
}
