//! A report as JSON. Fields are only ever added; `docs/reports.md` describes them.

use super::Report;
use super::progress::ProgressJson;
use super::tale::Counterexample;
use crate::Verdict;
use crate::modelling::{Findings, Waiting};
use crate::proving::ProofReport;
use crate::traces::Tally;
use compiler::api::Place;
use search::outcome::Kind;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The version of this format.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    verdict: Verdict,
    kind: Option<Kind>,
    structure: &'a str,
    file: &'a str,
    algorithm: Option<&'a str>,
    scope: Value,
    covers: BTreeMap<&'a str, &'static str>,
    /// Whether a deadlock on locks is ruled out by the proof; `None` without one.
    deadlock: Option<&'static str>,
    lemmas: Value,
    traces: Tally,
    refinement_map: &'a str,
    assumes: Vec<String>,
    states: usize,
    seconds: f64,
    counterexample: Option<Counterexample>,
    invariants: Vec<super::invariants::Json<'a>>,
    progress: Option<ProgressJson<'a>>,
    obstacle: Option<Value>,
    search: Value,
    warnings: Vec<Value>,
    global_lemmas: &'a [String],
    writes: Vec<Write<'a>>,
    manual_lemmas: Vec<super::manual::Outcome<'a>>,
}

/// The lemmas that hold before a write.
#[derive(Serialize)]
pub(super) struct Write<'a> {
    pub(super) operation: &'a str,
    #[serde(flatten)]
    pub(super) place: Place,
    pub(super) lemmas: &'a [String],
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (findings, coverage) = (self.findings(), &self.searched.coverage);
        let attempt = findings.and_then(|findings| findings.proof.as_ref());
        let number = |field: fn(&ProofReport) -> usize| attempt.map_or(0, field);
        let modelled = findings.map(|findings| &findings.search.coverage);
        let states = modelled.map_or(0, |coverage| coverage.states);
        let obstacle = self.obstacle().map(|obstacle| {
            let (file, line) = obstacle.place.map(|place| (place.file, place.line)).unzip();
            json!({
                "text": obstacle.text, "file": file, "line": line,
                "state": obstacle.state, "advice": obstacle.advice,
            })
        });
        let warnings = self.warnings().into_iter().map(|warning| {
            let Place { file, line, column } = warning.place;
            json!({ "file": file, "line": line, "column": column, "text": warning.text })
        });
        let progress = findings
            .into_iter()
            .flat_map(Findings::progress_assumptions);
        Json {
            version: VERSION,
            verdict: self.verdict(),
            kind: self.kind(),
            structure: self.structure(),
            file: &self.source().name,
            algorithm: self.searched.algorithm,
            scope: self.scope(),
            covers: self.covers(),
            deadlock: self.proof().map(|(findings, _)| match findings.waiting {
                Waiting::Never => "no-locks",
                Waiting::InOrder => "proved",
                Waiting::Unknown(_) => "searched",
            }),
            lemmas: json!({
                "mined": number(|proof| proof.mined),
                "pruned": number(|proof| proof.pruned),
                "proved": number(|proof| proof.proved),
                "manual": findings.map_or(0, |findings| findings.manual.len()),
            }),
            traces: findings.map_or_else(Tally::default, |findings| findings.traces.clone()),
            refinement_map: attempt.map_or("", |proof| &proof.refinement_map),
            assumes: self.assumptions().into_iter().chain(progress).collect(),
            states: attempt.map_or(states, |proof| proof.states),
            seconds: self.elapsed.as_secs_f64(),
            counterexample: self.bug.as_ref().map(|tale| {
                let mut json = tale.json();
                json.schedule.clone_from(&self.schedule);
                json
            }),
            invariants: findings.map_or(Vec::new(), Findings::invariants_json),
            progress: findings.and_then(Findings::progress_json),
            obstacle,
            search: json!({
                "executions": coverage.executions,
                "memory": self.searched.memory,
                "replayed": self.replayed.unwrap_or(0),
                "states": states,
                "random_schedules": coverage.random,
                "exhausted": coverage.exhausted,
                "timed_out": coverage.timed_out || modelled.is_some_and(|found| found.timed_out),
            }),
            warnings: warnings.collect(),
            global_lemmas: self.proof().map_or(&[], |(_, proof)| &proof.global),
            writes: self.writes(),
            manual_lemmas: findings.map_or(Vec::new(), Findings::manual_lemmas),
        }
        .serialize(serializer)
    }
}

impl Report {
    /// The writes that have lemmas. Inlining repeats some, and those are listed once.
    pub(super) fn writes(&self) -> Vec<Write<'_>> {
        let Some((findings, proof)) = self.proof() else {
            return Vec::new();
        };
        let mut writes = Vec::new();
        for write in &proof.writes {
            let at = &findings.program[write.loc];
            let write = Write {
                operation: &findings.program[at.op].name,
                place: findings.place(at.span),
                lemmas: &write.lemmas,
            };
            let is_listed = |known: &Write| {
                (known.operation, known.lemmas) == (write.operation, write.lemmas)
                    && (&known.place.file, known.place.line)
                        == (&write.place.file, write.place.line)
            };
            if !write.lemmas.is_empty() && !writes.iter().any(is_listed) {
                writes.push(write);
            }
        }
        writes
    }

    /// What the verdict covers: everything, one execution, or nothing.
    fn scope(&self) -> Value {
        match (&self.bug, self.proof()) {
            (Some(bug), _) => json!({ "threads": bug.story.threads, "nodes": bug.story.nodes }),
            (None, Some(_)) => json!({ "threads": "any", "nodes": "any" }),
            (None, None) => json!({ "threads": 0, "nodes": 0 }),
        }
    }
}
