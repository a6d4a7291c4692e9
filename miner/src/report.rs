//! A verdict and all that goes with it, as text (`summary`), as JSON (`json`) and as files
//! (`documents`).

mod assumptions;
mod candidates;
mod documents;
mod explain;
mod invariants;
mod json;
mod lanes;
mod last_lock;
mod manual;
mod page;
mod progress;
mod sheet;
mod story;
mod summary;
#[cfg(feature = "parquet")]
mod tables;

pub use documents::Documents;

use crate::invariants::Status;
use crate::job::guarded;
use crate::pipeline::Findings;
use crate::proving::ProofReport;
use crate::{Error, Source};
use checker::proof::Obligation;
use checker::search::Bug;
use model::{Loc, Program, Remark};
use serde::Serialize;
use std::fmt;
use std::time::Duration;

/// The answer. A later one is worse news.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Linearizable and free of the faults checked, for any number of threads and any length.
    Proved,
    /// The proof failed or ran out of time, and the search found no bug.
    Unknown,
    /// A concrete execution shows a fault.
    Bug,
}

/// The result of [`verify`](crate::verify). It prints as the command's summary, and serializes as
/// the command's JSON.
pub struct Report {
    source: Source,
    findings: Findings,
    elapsed: Duration,
}

/// Why the verdict is `unknown`.
struct Obstacle {
    text: String,
    loc: Option<Loc>,
    /// The abstract heap at which a proof failed.
    state: Vec<String>,
    advice: &'static str,
}

impl Report {
    pub(crate) fn new(source: &Source, findings: Findings, elapsed: Duration) -> Report {
        Report {
            source: source.clone(),
            findings,
            elapsed,
        }
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        match (self.bug(), self.obstacle()) {
            (Some(_), _) => Verdict::Bug,
            (None, Some(_)) => Verdict::Unknown,
            (None, None) => Verdict::Proved,
        }
    }

    /// For a bug, the text of a Rust test that runs its schedule on the compiled source.
    pub fn replay_test(&self) -> Option<Result<String, Error>> {
        let (Source { name, text, .. }, bug) = (&self.source, self.bug()?);
        let (program, fault) = (self.program(), bug.cause().name());
        Some(guarded(|| {
            tracer::replay_test(name, text, program, bug.steps(), fault).map_err(|error| {
                let message = format!("cannot make a replay test: {error}");
                Error::new(message, "the schedule in the report shows the bug")
            })
        }))
    }

    /// The model that [`Settings::murphi`](crate::Settings::murphi) asked for.
    pub fn murphi(&self) -> Option<&crate::Murphi> {
        self.findings.murphi.as_ref()
    }

    fn program(&self) -> &Program {
        &self.findings.program
    }

    /// A bug in the structure, or else a run that breaks an invariant.
    fn bug(&self) -> Option<&Bug> {
        let mut broken =
            self.findings
                .invariants
                .iter()
                .filter_map(|judged| match &judged.status {
                    Status::Bug(bug) => Some(bug),
                    _ => None,
                });
        self.findings.search.bug.as_ref().or_else(|| broken.next())
    }

    /// The proof, if the verdict rests on it.
    fn proof(&self) -> Option<&ProofReport> {
        let proof = self.findings.proof.as_ref();
        proof.filter(|_| self.verdict() == Verdict::Proved)
    }

    /// What stands in the way of `proved`, apart from a bug.
    fn obstacle(&self) -> Option<Obstacle> {
        let Findings {
            proof,
            search,
            invariants,
            ..
        } = &self.findings;
        let open = invariants
            .iter()
            .find(|judged| matches!(judged.status, Status::Unknown));
        let (text, advice) = match (proof.as_ref().map(|proof| &proof.result), open) {
            (None, _) => ("no proof was attempted".into(), ""),
            (Some(Err(failure)), _) => {
                return Some(Obstacle {
                    text: failure.to_string(),
                    loc: failure.loc,
                    state: failure.state.clone(),
                    advice: failure.obligation.advice(),
                });
            }
            _ if search.coverage.timed_out => (
                "the time limit ended the search for deadlocks and races".into(),
                Obligation::InTime.advice(),
            ),
            (_, Some(open)) => (
                format!(
                    "the structure is proved, but not the invariant `{}`",
                    open.text
                ),
                "The proof follows one counter, and only as far as it keeps to the number of members.",
            ),
            (_, None) => return None,
        };
        Some(Obstacle {
            text,
            loc: None,
            state: Vec::new(),
            advice,
        })
    }

    /// Doubtful code that does not affect the verdict, in the order of the source.
    fn warnings(&self) -> Vec<Remark> {
        let mut warnings = self.program().warnings.clone();
        // After a bug, a lost node is more likely its effect than a fault of its own.
        let leaks = self
            .findings
            .search
            .leaks
            .iter()
            .filter(|_| self.bug().is_none());
        warnings.extend(leaks.map(|&loc| Remark {
            span: self.program()[loc].span,
            text: "a node that is unlinked here is never retired, so its memory leaks".into(),
        }));
        warnings.sort_by_key(|warning| warning.span);
        warnings.dedup();
        warnings
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Proved => "proved",
            Verdict::Unknown => "unknown",
            Verdict::Bug => "bug",
        })
    }
}

fn kind_name(kind: model::Kind) -> &'static str {
    match kind {
        model::Kind::Set => "set",
        model::Kind::Stack => "stack",
        model::Kind::Queue => "queue",
    }
}

/// "1 thread", "2 threads".
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
