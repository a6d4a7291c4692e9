//! A verdict and all that goes with it, as text (`summary`, `details`), as JSON (`json`), as
//! annotations (`notes`) and as files (`documents`).
//!
//! `bug` needs an execution of the compiled code. `proved` needs a proof, and a search of the compiled
//! code that ran to its end and found nothing.

mod assumptions;
mod caller;
mod candidates;
mod claim;
mod details;
mod documents;
mod explain;
mod invariants;
mod json;
mod last_lock;
mod manual;
mod notes;
mod obstacle;
mod page;
mod progress;
mod searched;
mod sheet;
mod story;
mod summary;
#[cfg(feature = "parquet")]
mod tables;
mod tale;
mod version;

pub use documents::Documents;
pub(crate) use notes::{Level, Note};
pub(crate) use searched::{Failure, Searched};

use crate::invariants::Status;
use crate::job::guarded;
use crate::modelling::{Findings, Refusal};
use crate::proving::ProofReport;
use crate::text::count;
use crate::{Error, Source, Verdict, compiling};
use checker::search::{Bug, Cause};
use compiler::Compiled;
use compiler::api::Warning;
use obstacle::Obstacle;
use search::outcome::Kind;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;
use std::time::Duration;
use tale::Tale;

/// The result of [`verify`](crate::verify). It prints as the command's summary, with `{:#}` as
/// that of `-v`, and serializes as the command's JSON.
pub struct Report {
    searched: Searched,
    modelled: Result<Findings, Refusal>,
    /// The execution that makes the verdict `bug`.
    bug: Option<Tale>,
    /// The structure's file, then the others that the report quotes.
    files: Vec<Source>,
    /// Where the bug's schedule is saved.
    pub(crate) schedule: Option<String>,
    /// How many saved schedules were run first, if a folder of them was named.
    pub(crate) replayed: Option<usize>,
    elapsed: Duration,
}

impl Report {
    pub(crate) fn new(
        compiled: &Compiled,
        searched: Searched,
        modelled: Result<Findings, Refusal>,
        elapsed: Duration,
    ) -> Report {
        let mut report = Report {
            searched,
            modelled,
            bug: None,
            files: Vec::new(),
            schedule: None,
            replayed: None,
            elapsed,
        };
        let broken = report.findings().zip(report.broken());
        let broken = broken.map(|(findings, bug)| Tale::of_steps(findings, bug));
        let failure = report.searched.failure.as_ref();
        report.bug = broken.or(failure.map(|failure| failure.tale.clone()));

        let home = &compiled.api.place.file;
        let (warnings, obstacle) = (report.warnings(), report.obstacle());
        let places = warnings.iter().map(|warning| &warning.place);
        let places = places.chain(obstacle.iter().flat_map(|obstacle| &obstacle.place));
        let mut others: BTreeSet<&str> = places.map(|place| place.file.as_str()).collect();
        others.extend(report.bug.iter().flat_map(Tale::files));
        let modelled = report
            .findings()
            .into_iter()
            .flat_map(|findings| &findings.files);
        others.extend(modelled.map(|file| file.name.as_str()));
        others.remove(home.as_str());
        let names = [home.as_str()].into_iter().chain(others);
        report.files = names.map(|name| compiling::file(compiled, name)).collect();
        report
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        match (&self.bug, self.obstacle()) {
            (Some(_), _) => Verdict::Bug,
            (None, Some(_)) => Verdict::Unknown,
            (None, None) => Verdict::Proved,
        }
    }

    /// The structure's type name.
    pub fn structure(&self) -> &str {
        &self.searched.api.name
    }

    /// The name of the bug's fault.
    pub(crate) fn fault(&self) -> Option<&'static str> {
        Some(self.bug.as_ref()?.story.fault)
    }

    /// For a bug that the step program shows too, the text of a Rust test that runs its schedule on
    /// real threads. Every bug has a [`schedule`](Report::schedule).
    pub fn replay_test(&self) -> Option<Result<String, Error>> {
        if self.modelled.is_err() {
            return self.first_call_test().map(Ok);
        }
        let findings = (self.findings()).filter(|it| {
            self.bug.is_some() && it.files.len() == 1 && it.program.has_native_form()
        })?;
        let bug = self.broken().or(findings.suggestion())?;
        // The step program also panics where an element is misused, which a native run does not see.
        let stops = ["panic", "null-deref"].contains(&self.bug.as_ref()?.story.fault);
        if bug.cause().name() == "panic" && !stops {
            return None;
        }
        let (Source { name, text, .. }, fault) = (&findings.files[0], bug.cause().name());
        Some(guarded(|| {
            tracer::replay_test(name, text, &findings.program, bug.steps(), fault).map_err(
                |error| {
                    let message = format!("cannot make a replay test: {error}");
                    Error::new(message, "the schedule in the report shows the bug")
                },
            )
        }))
    }

    fn first_call_test(&self) -> Option<String> {
        let (story, Source { name, text, .. }) = (&self.bug.as_ref()?.story, self.source());
        let (setup, [call]) = (story.setup.as_ref()?, &story.history[..]) else {
            return None;
        };
        let ([], &[argument]) = (&setup.arguments[..], &call.arguments[..]) else {
            return None;
        };
        tracer::first_call_test(
            name,
            text,
            self.structure(),
            (&call.operation, argument),
            story.fault,
        )
    }

    /// For a bug, the text of a file in `folder` that [`replay`](crate::replay) runs.
    pub fn schedule(&self, folder: &Path) -> Option<Result<String, Error>> {
        let Searched { failure, input, .. } = &self.searched;
        Some(input.save(&failure.as_ref()?.saved, folder))
    }

    /// Has the JSON name `path` as the file of the [`schedule`](Report::schedule).
    pub(crate) fn saved_schedule(&mut self, path: &Path) {
        self.schedule = Some(path.display().to_string());
    }

    /// The model that [`Settings::murphi`](crate::Settings::murphi) asked for.
    pub fn murphi(&self) -> Option<&crate::Murphi> {
        self.findings()?.murphi.as_ref()
    }

    fn findings(&self) -> Option<&Findings> {
        self.modelled.as_ref().ok()
    }

    /// The structure's file.
    fn source(&self) -> &Source {
        &self.files[0]
    }

    fn kind(&self) -> Option<Kind> {
        let modelled = || Some(self.findings()?.kind());
        self.searched.kind.or_else(modelled)
    }

    /// The run that is shown as the bug, if it is one that leaves a counter or a user's invariant wrong.
    fn broken(&self) -> Option<&Bug> {
        let findings = self.findings()?;
        let drift = findings.suggestion();
        let drift = drift.filter(|bug| matches!(bug.cause(), Cause::Drift { .. }));
        let mut statuses = findings.invariants.iter().map(|judged| &judged.status);
        let invariant = statuses.find_map(|status| match status {
            Status::Bug(bug) => Some(bug),
            _ => None,
        });
        drift.or(invariant.filter(|_| self.searched.failure.is_none()))
    }

    /// The proof, if the verdict rests on it.
    fn proof(&self) -> Option<(&Findings, &ProofReport)> {
        let findings = self.findings();
        let findings = findings.filter(|_| self.verdict() == Verdict::Proved)?;
        Some((findings, findings.proof.as_ref()?))
    }

    /// What stands in the way of `proved`, unless a bug does.
    fn obstacle(&self) -> Option<Obstacle> {
        Obstacle::of(&self.searched, &self.modelled).filter(|_| self.bug.is_none())
    }

    /// What became of each public function.
    fn covers(&self) -> BTreeMap<&str, &'static str> {
        let operations = self.proof().into_iter();
        let names = operations.flat_map(|(findings, _)| {
            let operations = findings
                .program
                .operations
                .iter()
                .map(|operation| &operation.name);
            operations.chain(&findings.readers)
        });
        let proved = names.map(|name| (name.as_str(), "proved"));
        self.searched.covers().chain(proved).collect()
    }

    /// Doubtful code that does not affect the verdict, in the order of the source.
    fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.searched.api.warnings.clone();
        // After a bug, a lost node is more likely its effect than a fault of its own.
        if self.bug.is_none() {
            let unretired = self.findings().into_iter().flat_map(|findings| {
                findings.search.leaks.iter().map(|&loc| Warning {
                    place: findings.place(findings.program[loc].span),
                    text: "a node that is unlinked here is never retired, so its memory leaks"
                        .into(),
                })
            });
            warnings.extend(unretired);
            warnings.extend_from_slice(&self.searched.coverage.warnings);
        }
        warnings.sort();
        warnings.dedup();
        warnings
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The text of a line of one of `files`, without its indentation.
fn code<'a>(files: &'a [Source], place: &compiler::api::Place) -> &'a str {
    let file = files.iter().find(|file| file.name == place.file);
    file.map_or("", |file| file.line(place.line))
}
