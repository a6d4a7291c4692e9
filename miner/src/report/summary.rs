//! A report as a short text. Its first line gives the verdict.
//!
//! A proof or an `unknown` takes at most [`MAX_LINES`] lines, and one more for each result that a flag
//! asked for. Whatever is cut for that is counted, and `details` has it.

use super::obstacle::Obstacle;
use super::{Report, count};
use crate::Memory;
use crate::diagnostic::Diagnostic;
use crate::modelling::{Findings, Waiting};
use crate::text::{visible, wrap, wrap_list};
use compiler::api::{Place, Warning};
use search::outcome::Kind;
use std::fmt::{self, Formatter};

/// The command may add a line for the page of `--report`, which makes 25.
const MAX_LINES: usize = 24;
/// The most lines for why there is no proof, for each list of functions, and for the warnings.
const MAX_OBSTACLE: usize = 9;
const MAX_LIST: usize = 2;
const MAX_WARNINGS: usize = 2;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let body = match f.alternate() {
            true => fmt::from_fn(|f| self.write_details(f)).to_string(),
            false => self.summary().join("\n") + "\n",
        };
        f.write_str(&visible(&format!("{}\n{body}", self.first_line())))
    }
}

impl Report {
    /// The verdict and the main figures on one line, aligned for a table.
    pub fn headline(&self) -> String {
        let detail = match (&self.bug, self.obstacle(), self.proof()) {
            (Some(bug), ..) => bug.story.fault.to_owned(),
            (_, Some(obstacle), _) => obstacle.text,
            (.., proof) => proof.map_or(String::new(), |(_, proof)| {
                let (mined, pruned, proved) = (proof.mined, proof.pruned, proof.proved);
                format!("lemmas: {mined} mined, {pruned} pruned, {proved} proved")
            }),
        };
        let (kind, seconds) = (
            self.kind().map_or("", Kind::name),
            self.elapsed.as_secs_f64(),
        );
        visible(&format!(
            "{:<9}{kind:<6}{seconds:>6.2} s  {detail}{}",
            self.verdict(),
            (self.findings()).map_or(String::new(), Findings::progress_headline)
        ))
    }

    /// The structure's name and file.
    pub(crate) fn subject(&self) -> String {
        format!("{} ({})", self.structure(), self.source().name)
    }

    /// The verdict in a sentence.
    pub(crate) fn first_line(&self) -> String {
        let (subject, coverage) = (self.subject(), &self.searched.coverage);
        let judged = self.judged();
        let sentence = match (&self.bug, self.proof()) {
            (Some(bug), _) => format!("{subject}: {}", bug.message()),
            (_, Some(_)) => format!("{subject} is {}", self.claim()),
            _ if coverage.executions == 0 => {
                format!("{subject} was not searched, and is not proved")
            }
            _ if coverage.obstacles.is_empty() => {
                format!("no bug found in {subject}{judged}, and no proof")
            }
            _ => format!("no bug found in {subject}{judged}, but not all of it could be run"),
        };
        format!("{}: {sentence}", self.verdict())
    }

    /// What follows the verdict in a list of structures.
    pub(crate) fn gist(&self) -> String {
        let coverage = &self.searched.coverage;
        let text = match (&self.bug, self.obstacle()) {
            (Some(bug), _) => bug.message(),
            (_, Some(obstacle)) if coverage.executions == 0 || !coverage.obstacles.is_empty() => {
                format!("not all of it could be run: {}", obstacle.text)
            }
            (_, Some(obstacle)) => format!(
                "no bug found{}, and no proof: {}",
                self.judged(),
                obstacle.text
            ),
            (None, None) => self.claim(),
        };
        text.replace('\n', " ")
    }

    /// The sequential type that the search held the answers against, as a clause.
    fn judged(&self) -> String {
        let kind = self.searched.kind;
        kind.map_or(String::new(), |kind| {
            format!(", judged as a {}", kind.name())
        })
    }

    fn claim(&self) -> String {
        format!("a linearizable {}", self.kind().map_or("", Kind::name))
    }

    /// What the proof says of weak memory.
    pub(super) fn memory_clause(&self) -> &'static str {
        match self.searched.memory {
            Memory::Cpp20 => "The proof is under sequential consistency; weak memory was searched.",
            Memory::Sequential => {
                "The proof is under sequential consistency; weak memory was not searched."
            }
        }
    }

    /// The rest of a proof's first sentence.
    pub(super) fn reach(&self) -> Vec<String> {
        let last = match self.findings().map(|findings| &findings.waiting) {
            Some(Waiting::InOrder) => ", use after retire or deadlock on its locks",
            _ => " or use after retire",
        };
        let text = "for any number of threads and any size, with no null dereference, panic, double retire";
        wrap("  ", &format!("{text}{last}. {}", self.memory_clause()))
    }

    /// Why there is no proof, at its line.
    pub(super) fn refusal(&self, obstacle: &Obstacle) -> String {
        let mut diagnostic = Diagnostic::new(&obstacle.text);
        if let Some(place) = &obstacle.place {
            let label = obstacle
                .operation
                .as_ref()
                .map(|name| format!("in `{name}`"));
            diagnostic = diagnostic.at_place(place.clone(), label.unwrap_or_default());
        }
        diagnostic.render("not proved", &self.files)
    }

    /// The functions that were proved, only searched and not run, each list in at most `limit` lines.
    pub(super) fn cover_lines(&self, limit: usize) -> Vec<String> {
        let covers = self.covers();
        let lines = |(fate, title): (&str, &str)| {
            let functions = covers.iter().filter(|(_, known)| **known == fate);
            let names: Vec<String> = functions.map(|(name, _)| (*name).to_owned()).collect();
            let shortened = (1..=names.len()).rev().map(|kept| {
                let rest = (kept < names.len()).then(|| format!("and {} more", names.len() - kept));
                let items: Vec<_> = names[..kept].iter().cloned().chain(rest).collect();
                wrap_list(&format!("  {title:<10}"), &items, ", ")
            });
            (shortened.into_iter().find(|lines| lines.len() <= limit)).unwrap_or_default()
        };
        let fates = [
            ("proved", "proved"),
            ("searched", "searched"),
            ("not-run", "not run"),
        ];
        fates.into_iter().flat_map(lines).collect()
    }

    /// How many saved schedules were run first.
    pub(super) fn replay_line(&self) -> Option<String> {
        let replayed = count(self.replayed?, "saved schedule");
        Some(format!("first   replayed {replayed}"))
    }

    /// A line for each warning.
    pub(crate) fn warning_lines(&self) -> Vec<String> {
        let line = |Warning { place, text }| {
            let Place { file, line, .. } = place;
            format!("warning: {file}:{line}: {text}").replace('\n', " ")
        };
        self.warnings().into_iter().map(line).collect()
    }

    /// What follows the first line.
    fn summary(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(bug) = &self.bug {
            lines.push(format!("\n{}", bug.display(&self.files)));
        } else if let Some(obstacle) = self.obstacle() {
            let mut why: Vec<String> = self.refusal(&obstacle).lines().map(Into::into).collect();
            if !obstacle.advice.is_empty() {
                why.extend(wrap("  help: ", &obstacle.advice));
            }
            lines.push(String::new());
            lines.extend(fit(
                why.into_iter().map(|line| vec![line]),
                MAX_OBSTACLE,
                "line",
            ));
        } else {
            lines.extend(self.reach());
        }
        let warnings = self.warning_lines().into_iter().map(|line| vec![line]);
        let mut footer = fit(warnings, MAX_WARNINGS, "warning");
        if self.bug.is_none() {
            footer.extend(self.searched.brief_extent());
        }
        footer.extend(self.replay_line());
        footer.push(format!(
            "time    {:.2} s; `-v` says more",
            self.elapsed.as_secs_f64()
        ));
        if self.bug.is_none() {
            lines.extend([String::new(), "covers".into()]);
            lines.extend(self.cover_lines(MAX_LIST));
            lines.push("assumes".into());
            let room = MAX_LINES.saturating_sub(1 + lines.len() + footer.len());
            let assumptions = self.assumptions().into_iter();
            lines.extend(fit(
                assumptions.map(|text| wrap("  - ", &text)),
                room,
                "assumption",
            ));
        }
        if let Some(findings) = self.findings() {
            let results = [
                findings.invariant_lines(),
                findings.progress_lines(),
                findings.manual_lines(),
            ];
            let labels = ["also"].into_iter().chain(std::iter::repeat(""));
            lines.extend(
                labels
                    .zip(results.concat())
                    .map(|(label, line)| format!("{label:<8}{line}")),
            );
        }
        lines.extend(footer);
        lines
    }
}

/// The first of `items` that fit in `room` lines, and a line that counts the rest.
fn fit(items: impl Iterator<Item = Vec<String>>, room: usize, noun: &str) -> Vec<String> {
    let mut items: Vec<_> = items.collect();
    let mut cut = 0;
    while items.iter().map(Vec::len).sum::<usize>() + usize::from(cut > 0) > room
        && items.pop().is_some()
    {
        cut += 1;
    }
    let rest = (cut > 0).then(|| {
        format!(
            "  … and {}, which `-v` shows",
            count(cut, &format!("more {noun}"))
        )
    });
    items.into_iter().flatten().chain(rest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_does_not_fit_is_counted() {
        let items = || {
            ["a", "b b", "c"]
                .into_iter()
                .map(|item| item.split(' ').map(Into::into).collect())
        };
        assert_eq!(fit(items(), 4, "note"), ["a", "b", "b", "c"]);
        assert_eq!(
            fit(items(), 3, "note"),
            ["a", "  … and 2 more notes, which `-v` shows"]
        );
    }
}
