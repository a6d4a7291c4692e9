//! An execution in the user's terms, whether the compiled code or the step program made it.

pub(super) mod lanes;

use super::count;
use super::explain::explain;
use super::story::{Row, Story, answer};
use crate::Source;
use crate::diagnostic::Diagnostic;
use crate::modelling::Findings;
use checker::search::{Bug, Invocation};
use compiler::api::Place;
use lanes::Extent;
use model::Answer;
use search::story::{self, Call, Handover, Label, Memory, Release, Step, StepKind};
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fmt;

#[derive(Clone)]
pub(crate) struct Tale {
    pub(super) story: story::Story,
    /// The time from which the steps repeat for ever.
    pub(super) cycle: Option<u32>,
}

/// A tale as JSON.
#[derive(Serialize)]
pub(super) struct Counterexample {
    fault: &'static str,
    message: String,
    memory: Memory,
    pub(super) schedule: Option<String>,
    places: Vec<Label>,
    fixes: Vec<search::advice::Fix>,
    setup: Option<String>,
    history: Vec<Value>,
    steps: Vec<Step>,
    decisive: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<u32>,
}

impl Tale {
    pub(super) fn of_story(story: story::Story) -> Tale {
        Tale { story, cycle: None }
    }

    /// An execution of the step program.
    pub(super) fn of_steps(findings: &Findings, bug: &Bug) -> Tale {
        let program = &*findings.program;
        let (story, history) = (Story { program, bug }, bug.history());
        let shown = story.eventful_steps();
        let call = |invocation: &Invocation| {
            let operation = &program[invocation.call.op];
            let has_argument = operation.role.has_argument();
            Call {
                thread: invocation.thread.0,
                operation: operation.name.clone(),
                receiver: None,
                arguments: Vec::from_iter(has_argument.then_some(invocation.call.arg as i64)),
                result: invocation.ends.map(|(_, given): (_, Answer)| answer(given)),
                begins: invocation.begins as u32,
                ends: invocation.ends.map(|(step, _)| step as u32),
                overlaps: story.overlaps(&history, invocation),
                text: story.call(invocation.call),
            }
        };
        let calls: Vec<Call> = history.iter().map(call).collect();
        let step = |row: Row| {
            let begun = calls.iter().find(|call| call.begins as usize == row.step);
            let (kind, text) = match (shown.contains(&row.step), row.is_call) {
                (true, true) => (StepKind::Call, row.text),
                (true, false) => (StepKind::Action, row.text),
                (false, true) => (StepKind::Whole, begun?.summary()),
                (false, false) => return None,
            };
            Some(Step {
                thread: row.thread.0,
                kind,
                place: findings.place(row.span),
                time: row.step as u32,
                text,
                stale: None,
            })
        };
        let (message, places) = explain(&story);
        let label = |(span, text)| Label {
            place: findings.place(span),
            text,
        };
        let story = story::Story {
            fault: bug.cause().name(),
            message,
            places: places.into_iter().map(label).collect(),
            steps: story.rows().into_iter().filter_map(step).collect(),
            setup: None,
            decisive: bug.steps().len().saturating_sub(1) as u32,
            history: calls,
            memory: Memory::Sequential,
            fixes: Vec::new(),
            handover: None,
            excuse: None,
            threads: bug.threads(),
            nodes: bug.heap().nodes.len() - program.fixed.len(),
        };
        let cycle = bug.cycle().map(|step| step as u32);
        Tale { story, cycle }
    }

    pub(super) fn files(&self) -> BTreeSet<&str> {
        let places = self.story.places.iter().map(|label| &label.place);
        let places = places.chain(self.story.steps.iter().map(|step| &step.place));
        places.map(|place| place.file.as_str()).collect()
    }

    /// The fault, its places, and what to change.
    pub(super) fn diagnostic(&self) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(&self.story.message);
        for Label { place, text } in &self.story.places {
            diagnostic = diagnostic.at_place(place.clone(), text);
        }
        diagnostic.help.extend(self.why_a_race());
        diagnostic.help.extend(self.stale_reads());
        diagnostic.help.extend(self.remedy());
        diagnostic
    }

    /// The steps of a race often look harmless, since the machine stops before any harm is done.
    fn why_a_race(&self) -> Option<String> {
        (self.story.fault == "data-race").then(|| {
            "it is a race even if the order below looks harmless: nothing enforces that order, so \
             another run may swap or overlap the two accesses"
                .into()
        })
    }

    fn reordering(&self, handover: &Handover) -> String {
        let (access, release) = (self.line(&handover.access), self.line(&handover.release));
        let deed = if handover.writes { "write" } else { "read" };
        let (what, remedy) = match handover.by {
            Release::Store => ("store", "before publishing"),
            Release::Update => (
                "update",
                "before publishing, or, if that update only claims the place, have the other thread wait for a later store",
            ),
            Release::Unlock => ("unlock", "before unlocking"),
        };
        format!(
            "the other thread synchronises with the {what} at {release}, but the {deed} at {access} comes after it; {deed} {remedy}"
        )
    }

    fn stale_reads(&self) -> Option<String> {
        (self.story.memory == Memory::Weak).then(|| {
            "this needs weak memory: the steps marked `stale` miss a newer store, as C++20 allows".into()
        })
    }

    fn remedy(&self) -> Option<String> {
        let story = &self.story;
        if let (Some(pop), []) = (&story.excuse, &story.fixes[..]) {
            return Some(format!(
                "if \"empty\" and \"full\" may be spurious by design, say so with `--method pop-if={pop}`"
            ));
        }
        if let Some(handover) = &story.handover {
            return Some(self.reordering(handover));
        }
        if story.fixes.is_empty() {
            return (story.fault == "data-race").then(|| {
                "no stronger ordering separates them; they need a common lock, a release after the \
                 one that is acquired before the other, or atomics and deferred reclamation"
                    .into()
            });
        }
        let changes = story.fixes.iter();
        let changes: Vec<_> =
            (changes.map(|fix| format!("{fix} {}", self.line(&fix.place)))).collect();
        Some(format!(
            "use {}; that removes this execution, but perhaps not every one, so run miner again",
            changes.join(", and ")
        ))
    }

    /// "line 7", with its file if the tale has several.
    pub(super) fn line(&self, place: &Place) -> String {
        match self.files().into_iter().all(|file| file == place.file) {
            true => format!("line {}", place.line),
            false => format!("{}:{}", place.file, place.line),
        }
    }

    /// The fault in a sentence, on one line.
    pub(crate) fn message(&self) -> String {
        self.story.message.replace('\n', " ")
    }

    /// What follows that sentence: the lines that matter, the history and the interleaving. With `{:#}`, nothing is cut.
    pub(crate) fn display(&self, files: &[Source]) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let diagnostic = Diagnostic {
                message: format!("fails on {}", count(self.story.threads, "thread")),
                ..self.diagnostic()
            };
            writeln!(f, "{}\n", diagnostic.render(self.story.fault, files))?;
            let extent = if f.alternate() {
                Extent::Whole
            } else {
                Extent::Fitted
            };
            lanes::write_history(f, &self.story, extent)?;
            writeln!(f)?;
            lanes::write_interleaving(f, self, files, extent)
        })
    }

    /// The places that have a label, to be listed: those with a number come first, in their order.
    pub(super) fn labels(&self) -> Vec<Label> {
        let mut labels = self.story.places.clone();
        labels.retain(|label| !label.text.is_empty());
        labels.sort_by_key(|label| {
            let number = label
                .text
                .split_once('.')
                .and_then(|(start, _)| start.parse().ok());
            number.unwrap_or(u8::MAX)
        });
        labels
    }

    /// The index of the step to look at first.
    pub(super) fn decisive(&self) -> Option<usize> {
        (self.story.steps.iter()).rposition(|step| step.time <= self.story.decisive)
    }

    pub(super) fn json(&self) -> Counterexample {
        let story = self.story.clone();
        let call = |call: Call| {
            json!({
                "thread": call.thread, "operation": call.operation, "receiver": call.receiver,
                "argument": call.arguments.first(), "arguments": call.arguments,
                "result": call.result, "begins": call.begins, "ends": call.ends,
            })
        };
        Counterexample {
            fault: story.fault,
            message: story.message,
            memory: story.memory,
            schedule: None,
            places: story.places,
            fixes: story.fixes,
            setup: story.setup.map(|call| call.summary()),
            history: story.history.into_iter().map(call).collect(),
            steps: story.steps,
            decisive: story.decisive,
            cycle: self.cycle,
        }
    }
}
