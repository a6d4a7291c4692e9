//! What the search of the compiled code found, without the code.

use super::count;
use super::tale::Tale;
use crate::schedule::Input;
use crate::{Error, Memory, Settings, Source};
use compiler::Compiled;
use compiler::api::{Action, Api};
use search::bug::Bug;
use search::outcome::{Coverage, Kind, Outcome};
use search::saved::Saved;
use search::story::Story;
use search::subject::Subject;

pub(crate) struct Searched {
    pub(super) api: Api,
    pub(super) algorithm: Option<&'static str>,
    pub(super) input: Input,
    pub(super) memory: Memory,
    /// `None` if the structure could not be run far enough to tell.
    pub(super) kind: Option<Kind>,
    pub(super) coverage: Coverage,
    pub(super) failure: Option<Failure>,
}

/// A failing execution of the compiled code.
pub(crate) struct Failure {
    pub(crate) tale: Tale,
    pub(super) saved: Saved,
}

impl Failure {
    pub(crate) fn of(compiled: &Compiled, bug: &Bug) -> Result<Failure, Error> {
        let subject = Subject::new(compiled).map_err(|obstacle| Error::internal(obstacle.text))?;
        Ok(Failure::on(&subject, bug))
    }

    fn on(subject: &Subject, bug: &Bug) -> Failure {
        Failure {
            tale: Tale::of_story(Story::of(subject, bug)),
            saved: Saved::of(subject.api(), bug),
        }
    }

    /// The names of the files that it passes through.
    pub(crate) fn files(&self) -> impl Iterator<Item = &str> {
        self.tale.files().into_iter()
    }
}

impl Searched {
    /// The `subject` that was searched spares compiling its functions again.
    pub(crate) fn new(
        source: &Source,
        compiled: &Compiled,
        subject: Option<&Subject>,
        settings: &Settings,
        outcome: Outcome,
    ) -> Result<Searched, Error> {
        let failure = outcome.bug.map(|bug| match subject {
            Some(subject) => Ok(Failure::on(subject, &bug)),
            None => Failure::of(compiled, &bug),
        });
        Ok(Searched {
            api: compiled.api.clone(),
            algorithm: source.algorithm,
            input: Input::of(source, settings),
            memory: settings.memory,
            kind: outcome.kind,
            coverage: outcome.coverage,
            failure: failure.transpose()?,
        })
    }

    /// Whether each public function was `searched` or `not-run`.
    pub(super) fn covers(&self) -> impl Iterator<Item = (&str, &'static str)> {
        let entries = self.api.entries.iter();
        let entries = entries
            .filter(|entry| !matches!(entry.action, Action::Move | Action::Pin | Action::Equate));
        let failing = self.failure.iter();
        let failing = failing.flat_map(|failure| {
            let story = &failure.tale.story;
            story.setup.iter().chain(&story.history)
        });
        let called = entries.map(move |entry| {
            let ran = self.coverage.ran.contains(&entry.name)
                || failing.clone().any(|call| call.operation == entry.name);
            (
                entry.name.as_str(),
                if ran { "searched" } else { "not-run" },
            )
        });
        let left_out = self.api.not_run.iter();
        (left_out.map(|function| (function.name.as_str(), "not-run"))).chain(called)
    }

    /// The same as `extent` in at most two lines, with the family that has the most calls.
    pub(super) fn brief_extent(&self) -> Vec<String> {
        let mut extent = self.extent();
        let bounds = self.coverage.exhausted.iter().zip(extent.split_off(1));
        let widest = bounds.max_by_key(|(bound, _)| (bound.calls, bound.threads, bound.elements));
        let widest = widest.map(|(_, line)| format!("        {line}"));
        [format!("search  {}", extent[0])]
            .into_iter()
            .chain(widest)
            .collect()
    }

    /// How far the search went: a line for the whole, then one for each family of callers.
    pub(super) fn extent(&self) -> Vec<String> {
        let coverage = &self.coverage;
        let whole = format!(
            "{} of the compiled code, {} of them random, {}{}",
            count(coverage.executions as usize, "execution"),
            coverage.random,
            match self.memory {
                Memory::Cpp20 => "with the weak memory of C++20",
                Memory::Sequential => "all sequentially consistent",
            },
            match coverage.timed_out {
                true => "; stopped by the time limit",
                false => "",
            },
        );
        let exhausted = coverage.exhausted.iter().map(|bound| {
            format!(
                "every schedule of {}, {}, {}",
                count(bound.threads, "thread"),
                count(bound.calls, "call"),
                count(bound.elements, "element"),
            )
        });
        let exhausted = exhausted.filter(|_| self.failure.is_none());
        [whole].into_iter().chain(exhausted).collect()
    }
}
