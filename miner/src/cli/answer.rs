//! Prints the answers in the format that was asked for.
//!
//! One structure gets its summary. Several get a line each as they are done, and then those that
//! fail the run are shown in full.

use super::arguments::{Format, Verify};
use super::evidence::Evidence;
use super::output::{Failure, complain, print, print_json};
use super::{annotations, sarif};
use crate::report::Note;
use crate::text::count;
use crate::{Report, Verdict};
use serde::Serialize;
use std::time::Instant;

/// A report, and the files that were written for it.
#[derive(Serialize)]
pub(super) struct Answer {
    #[serde(flatten)]
    pub(super) report: Report,
    #[serde(flatten)]
    pub(super) evidence: Evidence,
    pub(super) page: Option<String>,
    #[serde(skip)]
    pub(super) allow_unproved: bool,
}

impl Answer {
    /// Whether it makes the exit code other than 0.
    pub(super) fn fails(&self) -> bool {
        match self.report.verdict() {
            Verdict::Proved => false,
            Verdict::Unknown => !self.allow_unproved,
            Verdict::Bug => true,
        }
    }
}

/// The JSON of several structures.
#[derive(Serialize)]
struct Several<'a> {
    version: u32,
    verdict: Option<Verdict>,
    seconds: f64,
    results: &'a [Answer],
}

/// What has been printed before the end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Nothing,
    List,
    Table,
}

pub(super) struct Printer {
    format: Format,
    quiet: bool,
    verbose: bool,
    layout: Layout,
    start: Instant,
}

impl Printer {
    pub(super) fn new(options: &Verify) -> Printer {
        Printer {
            format: if options.json {
                Format::Json
            } else {
                options.message_format
            },
            quiet: options.quiet,
            verbose: options.verbose,
            layout: Layout::Nothing,
            start: Instant::now(),
        }
    }

    /// A log of CI is for people too.
    fn has_text(&self) -> bool {
        matches!(self.format, Format::Human | Format::Github)
    }

    /// A warning about the run, which has no line in the source. Nobody reads the log of a job that passes, so
    /// GitHub gets an annotation too.
    pub(super) fn warn(&self, text: &str) -> Result<(), Failure> {
        complain(&format!("warning: {text}"));
        match self.format {
            Format::Github => print(&annotations::github_warning(text)),
            _ => Ok(()),
        }
    }

    pub(super) fn start(&mut self, structures: usize) -> Result<(), Failure> {
        if structures == 1 || self.quiet || !self.has_text() {
            return Ok(());
        }
        self.layout = Layout::List;
        print(&format!("checking {structures} structures\n"))
    }

    pub(super) fn next(&self, Answer { report, .. }: &Answer) -> Result<(), Failure> {
        if self.layout != Layout::List {
            return Ok(());
        }
        print(&format!(
            "{} ... {}: {}\n",
            report.subject(),
            report.verdict(),
            report.gist()
        ))
    }

    /// A row of figures for each built-in algorithm.
    pub(super) fn table(&mut self, names: &[&str], answers: &[Answer]) -> Result<(), Failure> {
        if self.quiet || !self.has_text() {
            return Ok(());
        }
        self.layout = Layout::Table;
        let row =
            |(name, answer): (_, &Answer)| format!("{name:<23} {}\n", answer.report.headline());
        print(&names.iter().zip(answers).map(row).collect::<String>())
    }

    pub(super) fn finish(&self, answers: &[Answer]) -> Result<(), Failure> {
        let notes = || -> Vec<Note> {
            let all = answers.iter();
            all.flat_map(|answer| answer.report.notes(answer.allow_unproved))
                .collect()
        };
        match (self.format, answers) {
            (Format::Json, [answer]) => print_json(answer),
            (Format::Json, _) => print_json(&Several {
                version: 1,
                verdict: worst(answers),
                seconds: self.start.elapsed().as_secs_f64(),
                results: answers,
            }),
            (Format::Human, _) => print(&self.text(answers)),
            (Format::Short, _) => print(&annotations::short(&notes())),
            (Format::Github, _) => print(&(self.text(answers) + &annotations::github(&notes()))),
            (Format::Sarif, _) => print_json(&sarif::log(&notes())),
        }
    }

    fn text(&self, answers: &[Answer]) -> String {
        let all = answers.iter();
        if self.quiet {
            return all
                .map(|answer| answer.report.first_line() + "\n")
                .collect();
        }
        if self.layout == Layout::Nothing {
            return all.map(|answer| self.whole(answer)).collect();
        }
        let (shown, others): (Vec<_>, Vec<_>) =
            all.partition(|answer| self.verbose || answer.fails());
        let warnings = others
            .iter()
            .flat_map(|answer| answer.report.warning_lines());
        let pages = others
            .iter()
            .filter_map(|answer| Some(format!("report  {}", answer.page.as_ref()?)));
        let wholes = shown.iter().map(|answer| {
            format!(
                "\n---- {} ----\n{}",
                answer.report.structure(),
                self.whole(answer)
            )
        });
        let mut text = String::new();
        if self.layout == Layout::List {
            text.extend(warnings.chain(pages).map(|line| line + "\n"));
        }
        text.extend(wholes);
        if self.layout == Layout::List {
            text += &self.tally(answers, !others.is_empty());
        }
        text
    }

    fn whole(
        &self,
        Answer {
            report,
            evidence,
            page,
            ..
        }: &Answer,
    ) -> String {
        let summary = if self.verbose {
            format!("{report:#}")
        } else {
            report.to_string()
        };
        let page = page.as_ref().map(|page| format!("report  {page}\n"));
        format!("{summary}{}{}", page.unwrap_or_default(), evidence.hints())
    }

    fn tally(&self, answers: &[Answer], some_are_brief: bool) -> String {
        let with = |verdict| {
            answers
                .iter()
                .filter(|it| it.report.verdict() == verdict)
                .count()
        };
        let hint = match some_are_brief {
            true => "`--type NAME` shows what a verdict covers and assumes.\n",
            false => "",
        };
        let is_unproved = |it: &Answer| it.fails() && it.report.verdict() == Verdict::Unknown;
        let allowance = match answers.iter().any(is_unproved) {
            true => "`--allow-unproved` lets `unknown` pass.\n",
            false => "",
        };
        let result = match (with(Verdict::Bug), answers.iter().any(is_unproved)) {
            (0, false) => "ok",
            (0, true) => "no bug found, but not all proved",
            _ => "FAILED",
        };
        let replayed = answers.iter().filter_map(|it| it.report.replayed);
        let replayed = replayed
            .reduce(|sum, more| sum + more)
            .map_or(String::new(), |sum| {
                format!("{} replayed; ", count(sum, "saved schedule"))
            });
        format!(
            "\n{hint}{allowance}result: {result}. {} proved; {} unknown; {}; {replayed}finished in {:.2} s\n",
            with(Verdict::Proved),
            with(Verdict::Unknown),
            count(with(Verdict::Bug), "bug"),
            self.start.elapsed().as_secs_f64(),
        )
    }
}

fn worst(answers: &[Answer]) -> Option<Verdict> {
    answers.iter().map(|answer| answer.report.verdict()).max()
}
