//! Every candidate lemma and what became of it, as rows.

use super::Report;
use crate::mining::Candidate;
use crate::needed::{self, Needed};
use crate::proving::MANUAL;
use checker::proof;
use serde::Serialize;
use std::time::{Duration, Instant};
use templates::{Names, Scope};

/// How long the search for the needed lemmas may take when there is no time limit.
const BUDGET: Duration = Duration::from_secs(60);

/// What became of a candidate. An earlier one got further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&str")]
pub(super) enum Fate {
    Proved,
    /// The proof ended before it was settled.
    Open,
    /// No thread makes its write.
    Unreached,
    /// By the checker.
    Pruned,
    /// By an interleaved trace.
    Falsified,
}

impl From<Fate> for &str {
    fn from(fate: Fate) -> Self {
        match fate {
            Fate::Proved => "proved",
            Fate::Open => "open",
            Fate::Unreached => "unreached",
            Fate::Pruned => "pruned",
            Fate::Falsified => "falsified",
        }
    }
}

/// One candidate at one location. `docs/reports.md` describes the fields.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Row<'a> {
    pub(super) operation: Option<&'a str>,
    pub(super) line: Option<u32>,
    pub(super) location: Option<u32>,
    pub(super) text: String,
    pub(super) template: &'a str,
    pub(super) sequential_samples: u64,
    pub(super) interleaved_samples: u64,
    pub(super) confidence: f64,
    pub(super) fate: Fate,
    pub(super) dropped_in: Option<&'a str>,
    pub(super) dropped_at_line: Option<u32>,
    pub(super) needed: bool,
    pub(super) code: Option<&'a str>,
    pub(super) file: Option<&'a str>,
}

/// How many mined candidates are left after each stage.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct Funnel {
    pub(super) instances: usize,
    pub(super) sequential: usize,
    pub(super) interleaved: usize,
    pub(super) mined: usize,
    pub(super) proved: usize,
    pub(super) needed: usize,
}

/// How far the search for the needed lemmas went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Minimality {
    Minimal,
    CutShort,
    #[default]
    NoProof,
}

#[derive(Default, Serialize)]
pub(super) struct Candidates<'a> {
    pub(super) needed: Minimality,
    pub(super) funnel: Funnel,
    /// By file, line, operation and location, and then in the order of the templates.
    #[serde(rename = "lemmas")]
    pub(super) rows: Vec<Row<'a>>,
}

impl<'a> Candidates<'a> {
    /// This takes many proofs, to find the lemmas that are needed.
    pub(super) fn of(report: &'a Report) -> Candidates<'a> {
        let findings = report.findings();
        let Some((findings, proof)) = findings.zip(findings.and_then(|found| found.proof.as_ref()))
        else {
            return Candidates::default();
        };
        let program = &*findings.program;
        let means = &proof.given.means;
        let deadline = means.deadline.or(Instant::now().checked_add(BUDGET));
        let minimize = || needed::minimize(program, proof, |_| false, deadline);
        let needed = proof.result.is_ok().then(minimize);
        let files = findings.files.iter();
        let lines: Vec<Vec<&str>> = files
            .map(|file| file.text.lines().map(str::trim).collect())
            .collect();
        let row = |(index, (candidate, fate)): (usize, &'a (Candidate, Option<proof::Fate>))| {
            let loc = match candidate.lemma.scope {
                Scope::At(loc) => Some(loc),
                _ => None,
            };
            let (fate, dropped) = match *fate {
                None => (Fate::Falsified, candidate.falsified),
                Some(proof::Fate::Pruned(at)) => (Fate::Pruned, at),
                Some(proof::Fate::Proved) => (Fate::Proved, None),
                Some(proof::Fate::Unreached) => (Fate::Unreached, None),
                Some(proof::Fate::Open) => (Fate::Open, None),
            };
            let operation = |loc: model::Loc| program[program[loc].op].name.as_str();
            let line = |loc: model::Loc| program[loc].span.line;
            let file = |loc: model::Loc| program[loc].span.file as usize;
            Row {
                file: loc.map(|loc| findings.files[file(loc)].name.as_str()),
                operation: loc.map(operation),
                line: loc.map(line),
                location: loc.map(|loc| loc.0),
                text: Names::lemma(program, &candidate.lemma),
                template: &candidate.template,
                sequential_samples: candidate.samples.sequential as u64,
                interleaved_samples: candidate.samples.interleaved as u64,
                confidence: (candidate.samples.confidence() * 1e6).floor() / 1e6,
                fate,
                dropped_in: dropped.map(operation),
                dropped_at_line: dropped.map(line),
                needed: needed
                    .as_ref()
                    .is_some_and(|needed| needed.candidates.contains(&index)),
                code: loc.and_then(|loc| {
                    lines[file(loc)]
                        .get((line(loc) as usize).checked_sub(1)?)
                        .copied()
                }),
            }
        };
        let mut rows: Vec<Row> = proof.candidates.iter().enumerate().map(row).collect();
        rows.sort_by_key(|row| (row.file, row.line, row.operation, row.location));

        let count = |wanted: fn(&Row) -> bool| {
            rows.iter()
                .filter(|row| row.template != MANUAL && wanted(row))
                .count()
        };
        Candidates {
            needed: match needed {
                Some(Needed {
                    cut_short: false, ..
                }) => Minimality::Minimal,
                Some(_) => Minimality::CutShort,
                None => Minimality::NoProof,
            },
            funnel: Funnel {
                instances: means.templates.instantiate(program).len(),
                sequential: count(|_| true),
                interleaved: count(|row| row.fate != Fate::Falsified),
                mined: proof.mined,
                proved: proof.proved,
                needed: count(|row| row.needed),
            },
            rows,
        }
    }
}
