//! The verdict, what it rests on, and what stood in its way.

use super::{Page, Section, line_link, place_link, prose};
use crate::invariants::{Judged, Status};
use crate::report::{code, count};
use maud::{Markup, html};
use search::outcome::Kind;

pub(super) fn header(page: &Page) -> Markup {
    let report = page.report;
    html! {
        header class=(report.verdict()) {
            h1 { span.verdict { (report.verdict()) } " " (report.structure()) " " small { (report.source().name) } }
            @if let Some(bug) = &report.bug {
                @let fault = bug.diagnostic();
                p { b { (bug.story.fault) } " on " (count(bug.story.threads, "thread")) ": " (prose(&fault.message)) "." }
                @for label in bug.labels() { p { (prose(&label.text)) " (" (place_link(page, &label.place)) ")" } }
                @for help in &fault.help { p { "Help: " (prose(help)) "." } }
            } @else if let Some((_, proof)) = report.proof() {
                p {
                    "A linearizable " (report.kind().map_or("", Kind::name)) " for any number of threads and any size, "
                    "with no null dereference, panic, double retire or use after retire. " (report.memory_clause())
                }
                p { "Its members are " (proof.refinement_map) "." }
            } @else {
                p { "No bug was found, and there is no proof." }
            }
        }
    }
}

/// A bug is an execution, and rests on nothing.
pub(super) fn assumptions(page: &Page) -> Option<Section> {
    let body = html! { ul { @for text in page.report.assumptions() { li { (prose(&text)) } } } };
    Section::new("Assumptions", body).filter(|_| page.report.bug.is_none())
}

pub(super) fn obstacle(page: &Page) -> Option<Section> {
    let (report, obstacle) = (page.report, page.report.obstacle()?);
    let body = html! {
        p {
            @if let Some(name) = &obstacle.operation { "In " code { (name) } ", " }
            @if let Some(place) = &obstacle.place { (place_link(page, place)) ": " }
            (prose(&obstacle.text)) "."
        }
        @if let Some(place) = &obstacle.place { pre { (code(&report.files, place)) } }
        @if !obstacle.state.is_empty() {
            h3 { "The abstract state" }
            pre.state { (obstacle.state.join("\n")) }
            p.note {
                "Each line is a chain of nodes before the step, and " code { "..." } " stands for any "
                "number of them. The abstraction adds behaviour, so no real execution need come here."
            }
        }
        h3 { "What to try" }
        p { (prose(&obstacle.advice)) }
        h3 { "How far the search for a bug went" }
        ul { @for line in report.searched.extent() { li { (line) } } }
    };
    Section::new("What failed", body)
}

pub(super) fn invariants(page: &Page) -> Option<Section> {
    let findings = page.report.findings()?;
    let invariants = &findings.invariants;
    let body = html! {
        ul {
            @for Judged { text, status } in invariants {
                li {
                    code { (text) } ": " b class=(status.verdict()) { (status.verdict()) }
                    @if let Status::Proved { free, .. } = status { ", " (findings.condition(free)) }
                }
            }
        }
    };
    Section::new("Invariants", body).filter(|_| !invariants.is_empty())
}

pub(super) fn manual(page: &Page) -> Option<Section> {
    let outcomes = page.report.findings()?.manual_lemmas();
    let body = html! {
        ul {
            @for outcome in &outcomes {
                li {
                    (line_link(outcome.line)) ": " code { (outcome.text) } " is "
                    b class=(outcome.fate) { (outcome.fate) } ", " (prose(&outcome.detail))
                }
            }
        }
    };
    Section::new("Manual lemmas", body).filter(|_| !outcomes.is_empty())
}

pub(super) fn warnings(page: &Page) -> Option<Section> {
    let warnings = page.report.warnings();
    let body = html! {
        ul { @for warning in &warnings { li { (place_link(page, &warning.place)) ": " (prose(&warning.text)) } } }
    };
    Section::new("Warnings", body).filter(|_| !warnings.is_empty())
}
