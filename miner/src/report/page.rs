//! A report as one HTML file that loads nothing. `maud` escapes all text.
//!
//! To add a section, write a `fn(&Page) -> Option<Section>` and put it in [`SECTIONS`].

mod bug;
mod diagram;
mod drawing;
mod funnel;
mod listing;
mod moments;
mod progress;
mod stepper;
mod verdict;

use super::Report;
use super::candidates::Candidates;
use super::version::VERSION;
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// The sections below the verdict, in order. Each gives `None` if it has nothing to say.
const SECTIONS: &[fn(&Page) -> Option<Section>] = &[
    verdict::assumptions,
    verdict::invariants,
    verdict::obstacle,
    bug::history,
    bug::execution,
    bug::list,
    progress::progress,
    diagram::diagram,
    verdict::manual,
    verdict::warnings,
    listing::global,
    listing::source,
    funnel::funnel,
];

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// What the sections are made from.
struct Page<'a> {
    report: &'a Report,
    candidates: &'a Candidates<'a>,
}

struct Section {
    /// Its heading, and in lower case its anchor.
    title: &'static str,
    body: Markup,
}

impl Section {
    fn new(title: &'static str, body: Markup) -> Option<Section> {
        Some(Section { title, body })
    }

    fn anchor(&self) -> String {
        self.title.to_lowercase().replace(' ', "-")
    }
}

pub(super) fn render(report: &Report, candidates: &Candidates) -> String {
    let page = Page { report, candidates };
    let sections: Vec<Section> = SECTIONS
        .iter()
        .filter_map(|section| section(&page))
        .collect();
    let markup = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="miner-report-version" content=(VERSION);
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { (report.structure()) ": " (report.verdict()) }
                style { (PreEscaped(include_str!("page/page.css"))) }
            }
            body {
                (verdict::header(&page))
                nav {
                    @for section in &sections {
                        a href={ "#" (section.anchor()) } { (section.title) }
                    }
                }
                main {
                    @for section in &sections {
                        section id=(section.anchor()) { h2 { (section.title) } (section.body) }
                    }
                }
                @if report.bug.is_some() {
                    script { (PreEscaped(include_str!("page/stepper.js"))) }
                }
            }
        }
    };
    markup.into_string() + "\n"
}

impl Page<'_> {
    /// The anchor of a line of one of the listed files.
    fn anchor(&self, file: &str, line: u32) -> String {
        match self.report.files.iter().position(|it| it.name == file) {
            None | Some(0) => format!("L{line}"),
            Some(index) => format!("F{index}L{line}"),
        }
    }
}

/// A link to a line of the structure's file.
fn line_link(line: u32) -> Markup {
    html! { a href={ "#L" (line) } { "line " (line) } }
}

fn place_link(page: &Page, place: &compiler::api::Place) -> Markup {
    match place.file == page.report.source().name {
        true => line_link(place.line),
        false => {
            html! { a href={ "#" (page.anchor(&place.file, place.line)) } { (place.file) ":" (place.line) } }
        }
    }
}

/// A sentence with `code` between backticks.
fn prose(text: &str) -> Markup {
    html! {
        @for (index, part) in text.split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}
