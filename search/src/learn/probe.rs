//! Runs scripts for learning, within a fixed amount of work, and remembers those that end badly.

use crate::caller::Caller;
use crate::execution::{Ending, Obstacle};
use crate::history::History;
use crate::judge::check;
use crate::meaning::{Form, Meaning, Op, Reply, Script};
use crate::subject::{Alone, Setting, Subject, run_alone};
use compiler::api::{Api, EntryId, Warning};

/// The work that the probes of one form may take.
const WORK: u64 = 12_000_000;
/// The work that one long run may take.
const LONG_RUN: u64 = 1_500_000;

/// What learning has come across.
#[derive(Default)]
pub(crate) struct Findings {
    /// Callers that did not finish, or whose answers were not those of a dictated role.
    pub(crate) suspects: Vec<Caller>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<Warning>,
    /// What keeps the answers from being judged.
    pub(crate) obstacle: Option<Obstacle>,
    pub(crate) executions: u64,
    pub(crate) work: u64,
    /// The work of an average call in a long run.
    pub(crate) pace: u64,
}

pub(super) struct Probe<'a> {
    pub(super) api: &'a Api,
    subject: &'a Subject,
    pub(super) findings: Findings,
}

/// One run.
pub(super) struct Trial {
    pub(super) caller: Caller,
    pub(super) history: History,
    pub(super) ending: Ending,
}

impl<'a> Probe<'a> {
    pub(super) fn new(subject: &'a Subject) -> Self {
        Self {
            api: subject.api(),
            subject,
            findings: Findings::default(),
        }
    }

    /// Runs a script that is lawful on any structure.
    pub(super) fn run(&mut self, form: &Form, script: &Script) -> Option<Trial> {
        let trial = self.venture(form, script)?;
        if !trial.finished() {
            self.suspect(&trial);
        }
        Some(trial)
    }

    /// Runs a script that a structure may refuse, by a panic or by waiting.
    pub(super) fn venture(&mut self, form: &Form, script: &Script) -> Option<Trial> {
        let caller = form
            .caller(self.api, script)
            .filter(|_| self.findings.work < WORK)?;
        let run = run_alone(self.subject, &caller, Setting::default());
        self.findings.executions += 1;
        self.findings.work += run.work;
        let (history, ending) = (run.history, run.ending);
        let trial = Trial {
            caller,
            history,
            ending,
        };
        if matches!(trial.ending, Ending::Faulted(_) | Ending::Obstructed(_)) {
            self.suspect(&trial);
        }
        Some(trial)
    }

    /// Runs as much of a long script of the main thread's as is affordable.
    pub(super) fn run_long(&mut self, form: &Form, script: &Script) -> Option<Trial> {
        let whole = form
            .caller(self.api, script)
            .filter(|_| self.findings.work < WORK)?;
        let mut alone = Alone::new(self.subject, Setting::default());
        let mut caller = Caller::default();
        let mut ending = Ending::Finished;
        for call in whole.calls() {
            caller.extend(0, [call.clone()]);
            if let Err(end) = alone.call(call) {
                ending = end;
                break;
            }
            if alone.work() > LONG_RUN {
                break;
            }
        }
        self.findings.executions += 1;
        self.findings.work += alone.work();
        let history = alone.history().clone();
        self.findings.pace = alone.work() / history.calls.len().max(1) as u64;
        let trial = Trial {
            caller,
            history,
            ending,
        };
        if !trial.finished() {
            self.suspect(&trial);
        }
        Some(trial)
    }

    pub(super) fn suspect(&mut self, trial: &Trial) {
        if !self.findings.suspects.contains(&trial.caller) {
            self.findings.suspects.push(trial.caller.clone());
        }
    }

    pub(super) fn note(&mut self, note: String) {
        self.findings.notes.push(note);
    }
}

impl Trial {
    pub(super) fn finished(&self) -> bool {
        matches!(self.ending, Ending::Finished)
    }

    /// The answers of the calls of `entry` that returned.
    pub(super) fn replies(&self, entry: EntryId) -> Vec<Reply> {
        let calls = self.history.calls.iter();
        let returned = calls.filter(|call| call.entry == entry && call.ends.is_some());
        returned.map(|call| Reply::of(&call.answer)).collect()
    }

    /// Whether it ended with a call of `entry` waiting.
    pub(super) fn waits_in(&self, entry: EntryId) -> bool {
        let Ending::Stuck(waiting) = &self.ending else {
            return false;
        };
        let mut calls = waiting.iter().filter_map(|wait| wait.call);
        calls.any(|call| self.history.calls[call as usize].entry == entry)
    }

    /// Whether it ended well, and as `meaning` says it must.
    pub(super) fn bears_out(&self, api: &Api, meaning: &Meaning) -> bool {
        matches!(self.ending, Ending::Finished | Ending::Stuck(_))
            && check(api, meaning, &self.history, &self.ending, false).is_ok()
    }

    /// Whether the structure gave up no member that was added before the call of `entry`.
    pub(super) fn finds_nothing_after(&self, api: &Api, meaning: &Meaning, entry: EntryId) -> bool {
        let mut supposed = meaning.clone();
        supposed[entry].op = Op::Clear;
        let mut history = self.history.clone();
        let after = history.calls.iter().skip_while(|call| call.entry != entry);
        let later = after
            .skip_while(|call| !meaning[call.entry].op.adds())
            .count();
        history.calls.truncate(history.calls.len() - later);
        check(api, &supposed, &history, &Ending::Finished, false).is_ok()
    }
}
