//! A report as JSON. Fields are only ever added; `docs/command.md` describes them.

use super::Report;
use super::assumptions::assumptions;
use super::explain::explain;
use super::progress::ProgressJson;
use super::story::{Story, answer};
use crate::Verdict;
use crate::proving::ProofReport;
use crate::traces::Tally;
use checker::search::{Bug, Cause};
use model::{Key, Kind, Role};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

/// The version of this format.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    verdict: Verdict,
    kind: Kind,
    structure: &'a str,
    file: &'a str,
    algorithm: Option<&'a str>,
    scope: Value,
    lemmas: Value,
    traces: &'a Tally,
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
#[derive(PartialEq, Serialize)]
pub(super) struct Write<'a> {
    pub(super) operation: &'a str,
    pub(super) line: u32,
    pub(super) lemmas: &'a [String],
}

#[derive(Serialize)]
pub(super) struct Counterexample {
    fault: &'static str,
    message: String,
    places: Vec<Value>,
    fixes: Vec<Value>,
    history: Vec<Invocation>,
    steps: Vec<Value>,
    /// The time from which the steps repeat for ever.
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<usize>,
}

#[derive(Serialize)]
struct Invocation {
    thread: u8,
    operation: String,
    argument: Option<Key>,
    result: Option<String>,
    begins: usize,
    ends: Option<usize>,
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (program, coverage) = (self.program(), &self.findings.search.coverage);
        let attempt = self.findings.proof.as_ref();
        let number = |field: fn(&ProofReport) -> usize| attempt.map_or(0, field);
        let exhausted = coverage.exhausted.iter().map(|bound| {
            json!({ "threads": bound.threads, "calls": bound.calls, "elements": bound.elements })
        });
        let obstacle = self.obstacle().filter(|_| self.bug().is_none());
        let warnings = self.warnings().into_iter();
        Json {
            version: VERSION,
            verdict: self.verdict(),
            kind: program.kind,
            structure: &program.name,
            file: &self.source.name,
            algorithm: self.source.algorithm,
            scope: self.scope(),
            lemmas: json!({
                "mined": number(|proof| proof.mined),
                "pruned": number(|proof| proof.pruned),
                "proved": number(|proof| proof.proved),
                "manual": self.findings.manual.len(),
            }),
            traces: &self.findings.traces,
            refinement_map: attempt.map_or("", |proof| &proof.refinement_map),
            assumes: assumptions(program)
                .into_iter()
                .chain(self.progress_assumptions())
                .collect(),
            states: attempt.map_or(coverage.states, |proof| proof.states),
            seconds: self.elapsed.as_secs_f64(),
            counterexample: self.bug().map(|bug| self.counterexample(bug)),
invariants: self.invariants_json(),
progress: self.progress_json(),
obstacle: obstacle.map(|obstacle| {
                let line = obstacle.loc.map(|loc| program[loc].span.line);
                json!({ "text": obstacle.text, "line": line, "state": obstacle.state, "advice": obstacle.advice })
            }),
            search: json!({
                "states": coverage.states,
                "random_schedules": coverage.schedules,
                "exhausted": exhausted.collect::<Value>(),
                "timed_out": coverage.timed_out,
            }),
            warnings: warnings
                .map(|warning| place(warning.span, &warning.text))
                .collect(),
            global_lemmas: self.proof().map_or(&[], |proof| &proof.global),
            writes: self.writes(),
            manual_lemmas: self.manual_lemmas(),
        }
        .serialize(serializer)
    }
}

impl Report {
    /// The writes that have lemmas. Inlining repeats some, and those are listed once.
    pub(super) fn writes(&self) -> Vec<Write<'_>> {
        let program = self.program();
        let mut writes = Vec::new();
        for write in self.proof().iter().flat_map(|proof| &proof.writes) {
            let at = &program[write.loc];
            let write = Write {
                operation: &program[at.op].name,
                line: at.span.line,
                lemmas: &write.lemmas,
            };
            if !write.lemmas.is_empty() && !writes.contains(&write) {
                writes.push(write);
            }
        }
        writes
    }

    /// What the verdict covers: everything, one execution, or nothing.
    fn scope(&self) -> Value {
        match (self.bug(), self.proof()) {
            (Some(bug), _) => {
                let nodes = bug.heap().nodes.len() - self.program().fixed.len();
                json!({ "threads": bug.threads(), "nodes": nodes })
            }
            (None, Some(_)) => json!({ "threads": "any", "nodes": "any" }),
            (None, None) => json!({ "threads": 0, "nodes": 0 }),
        }
    }

    pub(super) fn counterexample(&self, bug: &Bug) -> Counterexample {
        let program = self.program();
        let story = Story { program, bug };
        let explanation = explain(&story);
        let fixes = match bug.cause() {
            Cause::DataRace { fixes, .. } => &fixes[..],
            _ => &[],
        };
        let fixes = fixes.iter().map(|fix| {
            let span = program[fix.loc].span;
            json!({
                "line": span.line, "column": span.column,
                "from": fix.from, "to": fix.to, "on_failure": fix.on_failure,
            })
        });
        let history = bug.history().into_iter().map(|invocation| {
            let operation = &program[invocation.call.op];
            let has_argument = !matches!(operation.role, Role::Pop | Role::PopIf);
            Invocation {
                thread: invocation.thread.0,
                operation: operation.name.clone(),
                argument: has_argument.then_some(invocation.call.arg),
                result: invocation.ends.map(|(_, given)| answer(given)),
                begins: invocation.begins,
                ends: invocation.ends.map(|(step, _)| step),
            }
        });
        let steps = story.rows().into_iter().map(|row| {
            json!({ "thread": row.thread, "line": row.span.line, "time": row.step, "text": row.text })
        });
        let places = explanation.places.iter();
        Counterexample {
            fault: bug.cause().name(),
            places: places.map(|(span, label)| place(*span, label)).collect(),
            message: explanation.message,
            fixes: fixes.collect(),
            history: history.collect(),
            steps: steps.collect(),
            cycle: bug.cycle(),
        }
    }
}

fn place(span: model::Span, text: &str) -> Value {
    json!({ "line": span.line, "column": span.column, "text": text })
}
