//! A report as notes on lines of the source, which editors and code review show in place.
//!
//! The verdict is always the first note, and each warning is another.

use super::Report;
use compiler::api::Place;
use search::story::{Label, Step};

/// How much a note matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    /// A proof.
    Pass,
    /// An `unknown` that is allowed.
    Note,
    Warning,
    /// It fails the run.
    Error,
}

pub(crate) struct Note {
    pub(crate) level: Level,
    /// A fault's name, `proved`, `unknown` or `doubtful-code`.
    pub(crate) rule: &'static str,
    /// One line, which starts with the structure's name.
    pub(crate) text: String,
    pub(crate) place: Place,
    /// The places that a fault involves.
    pub(crate) labels: Vec<Label>,
    pub(crate) help: Vec<String>,
    /// A bug's interleaving.
    pub(crate) steps: Vec<Step>,
}

impl Report {
    pub(crate) fn notes(&self, allow_unproved: bool) -> Vec<Note> {
        let note = |level, rule, text: &str, place: &Place| Note {
            level,
            rule,
            text: format!("{}: {}", self.structure(), text.replace('\n', " ")),
            place: place.clone(),
            labels: Vec::new(),
            help: Vec::new(),
            steps: Vec::new(),
        };
        let (home, gist) = (&self.searched.api.place, self.gist());
        let verdict = match (&self.bug, self.obstacle()) {
            (Some(bug), _) => {
                let story = &bug.story;
                let place = story.places.first().map_or(home, |label| &label.place);
                Note {
                    labels: bug.labels(),
                    help: bug.diagnostic().help,
                    steps: story.steps.clone(),
                    ..note(Level::Error, story.fault, &gist, place)
                }
            }
            (_, Some(obstacle)) => {
                let level = if allow_unproved {
                    Level::Note
                } else {
                    Level::Error
                };
                Note {
                    help: Vec::from_iter(Some(obstacle.advice).filter(|advice| !advice.is_empty())),
                    ..note(
                        level,
                        "unknown",
                        &gist,
                        obstacle.place.as_ref().unwrap_or(home),
                    )
                }
            }
            (None, None) => note(Level::Pass, "proved", &gist, home),
        };
        let warnings = self.warnings().into_iter();
        let warnings =
            warnings.map(|it| note(Level::Warning, "doubtful-code", &it.text, &it.place));
        [verdict].into_iter().chain(warnings).collect()
    }
}
