//! A bug's execution in the source's own words, as plain data for the report.
//!
//! A story only describes: it is read off a recorded run of the bug, and decides nothing. The times of its calls and
//! steps are on one scale, and only their order means anything.

mod access;
mod calls;
mod columns;
mod diagnosis;
mod folding;
mod handover;
mod heap;
mod interference;
mod layout;
#[cfg(test)]
pub(crate) mod tests;
mod timeline;
mod wording;

use compiler::api::{Action, Place};
use serde::Serialize;

use crate::advice::{self, Fix};
use crate::bug::{Bug, Fault};
use crate::locator::Locator;
use crate::subject::Subject;
use calls::Calls;
use heap::Heap;
use timeline::Timeline;
use wording::{Weight, Wording};

/// What happens in a bug's execution.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Story {
    /// The fault's name, such as `use-after-retire`.
    pub fault: &'static str,
    /// The fault in one sentence, without a capital or a full stop.
    pub message: String,
    /// The places that the fault involves, the main one first. There is at least one.
    pub places: Vec<Label>,
    /// The call that builds the structure, unless the fault is about it. It is in neither the history nor the steps.
    pub setup: Option<Call>,
    /// Every other call that began, in that order.
    pub history: Vec<Call>,
    /// The interleaving, ending with the fault.
    pub steps: Vec<Step>,
    /// The time of the step to look at first: the fault, or what most likely leads to a wrong answer.
    pub decisive: u32,
    /// The memory model that the fault needs.
    pub memory: Memory,
    /// Changes that together remove this execution, as a run with them has shown. Only a data race or a fault that
    /// needs weak memory can have any.
    pub fixes: Vec<Fix>,
    /// The two lines of a data race that are in the wrong order, if no change of orderings removes it.
    #[serde(skip)]
    pub handover: Option<Handover>,
    /// The pop to name in `--method pop-if=`, if some queues mean to answer so.
    #[serde(skip)]
    pub excuse: Option<String>,
    /// The number of threads, which are numbered from 0. The main one counts only where it differs from the others.
    pub threads: usize,
    /// The number of nodes that were made for elements.
    pub nodes: usize,
}

impl Story {
    /// Runs `bug` again with a log, and tells what happens.
    pub fn of(subject: &Subject, bug: &Bug) -> Self {
        let (build, fault) = (&subject.builds()[bug.build()], bug.violation().fault);
        let recording = bug.record(subject);
        let locator = Locator::new(build);
        let calls = Calls::new(subject.api(), &recording, &locator);
        let heap = Heap::new(&build.program, &recording, &calls);
        let wording = Wording::new(recording.machine.events(), &calls, heap, locator);
        let fixes = advice::fixes(subject, bug, &recording, &wording.locator);
        let diagnosis =
            diagnosis::diagnose(&wording, &recording, bug.violation(), !fixes.is_empty());
        let least = if fault == Fault::UseAfterRetire {
            Weight::Epoch
        } else {
            Weight::Light
        };
        let mut history = calls.history();
        let (mut steps, decisive) =
            Timeline::tell(&wording, &recording, &mut history, &diagnosis, least);
        let first = calls.invocations().first();
        let builds =
            first.is_some_and(|call| subject.api()[call.entry].action == Action::Construct);
        let is_setup = builds && history.len() > 1 && steps[0].kind == StepKind::Whole;
        let setup = is_setup.then(|| {
            steps.remove(0);
            history.remove(0)
        });
        Self {
            fault: fault.name(),
            message: diagnosis.message,
            places: diagnosis.places,
            setup,
            history,
            decisive,
            steps,
            memory: if bug.stale() {
                Memory::Weak
            } else {
                Memory::Sequential
            },
            fixes,
            handover: diagnosis.handover,
            excuse: bug.violation().excuse.clone(),
            threads: calls.thread_count(),
            nodes: wording.heap.nodes(),
        }
    }
}

/// An access that comes after the release by which its call hands the memory to another thread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Handover {
    /// Where the access is.
    pub access: Place,
    /// Whether it writes.
    pub writes: bool,
    /// Where the release is.
    pub release: Place,
    /// What releases.
    pub by: Release,
}

/// An operation that another thread can synchronise with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// An atomic store.
    Store,
    /// A read-modify-write, which may be meant only to claim the memory.
    Update,
    /// The end of a critical section.
    Unlock,
}

/// A memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Memory {
    /// Every read sees the newest store.
    #[serde(rename = "sc")]
    Sequential,
    /// Some read is stale, or some store is overtaken, as C++20 allows.
    #[serde(rename = "c++20")]
    Weak,
}

/// A place in the user's code, and what happens there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Label {
    /// The place.
    #[serde(flatten)]
    pub place: Place,
    /// Such as `thread 1 frees node(2)`. It may be empty.
    pub text: String,
}

/// One call of the history.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Call {
    /// Who calls.
    pub thread: u8,
    /// Its name in `covers`.
    pub operation: String,
    /// The name of its receiver, if the caller has several objects.
    pub receiver: Option<String>,
    /// The elements and numbers that it is given.
    pub arguments: Vec<i64>,
    /// Its answer, such as `true`, `Some(2)` or `()`, if it has returned.
    pub result: Option<String>,
    /// The time of the call.
    pub begins: u32,
    /// The time of its return.
    pub ends: Option<u32>,
    /// Whether another thread's call runs at the same time.
    pub overlaps: bool,
    /// The call as it is written, such as `push(2)` or `stealer.steal()`.
    pub text: String,
}

impl Call {
    /// The call with its answer: `push(2)`, `pop() = Some(2)` or `pop() has not returned`.
    pub fn summary(&self) -> String {
        match self.result.as_deref() {
            Some("()") => self.text.clone(),
            Some(result) => format!("{} = {result}", self.text),
            None => format!("{} has not returned", self.text),
        }
    }
}

/// One row of the interleaving.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Step {
    /// In whose column it is.
    pub thread: u8,
    /// What kind of row it is.
    pub kind: StepKind,
    /// Where. What the user's code has no part in is at the definition of the call's function, or of the structure.
    #[serde(flatten)]
    pub place: Place,
    /// When.
    pub time: u32,
    /// Such as `sees node(2).next = node(3)`, `locks self.lock` or `frees node(2)`.
    pub text: String,
    /// What makes it a step that only weak memory allows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stale: Option<Stale>,
}

/// A kind of row. Only an `Action` and a `Fault` are about their line of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StepKind {
    /// A call that is not told step by step. The text is its [summary](Call::summary).
    Whole,
    /// The start of a call that is. The text is the call.
    Call,
    /// Something that a thread does.
    Action,
    /// The end of such a call.
    Return,
    /// Rows that are left out. The text says how many.
    Fold,
    /// The fault, or a wait that never ends.
    Fault,
}

/// A read that misses the newest store, or a store that is ordered before it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Stale {
    /// The store that the read saw; none for a location's first value, and for a store.
    pub saw: Option<Store>,
    /// The newest store.
    pub missed: Store,
}

/// A store that a stale step is about.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Store {
    /// Who made it.
    pub thread: u8,
    /// Where.
    #[serde(flatten)]
    pub place: Place,
    /// What it stored, such as `node(2)`.
    pub value: String,
}
