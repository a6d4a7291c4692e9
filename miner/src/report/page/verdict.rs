//! The verdict, what it rests on, and what stood in its way.

use super::{Page, Section, line_link, prose};
use crate::invariants::{Judged, Status};
use crate::report::explain::explain;
use crate::report::story::Story;
use crate::report::{self, count, kind_name};
use maud::{Markup, html};

pub(super) fn header(page: &Page) -> Markup {
    let (report, program) = (page.report, page.report.program());
    html! {
        header class=(report.verdict()) {
            h1 { span.verdict { (report.verdict()) } " " (program.name) " " small { (report.source.name) } }
            @if let Some(bug) = report.bug() {
                @let fault = explain(&Story { program, bug });
                p { b { (bug.cause().name()) } " on " (count(bug.threads(), "thread")) ": " (prose(&fault.message)) "." }
                @for (span, label) in &fault.places {
                    p { "At " (line_link(span.line)) @if !label.is_empty() { ", " (label) } "." }
                }
                @for help in &fault.help { p { "Help: " (prose(help)) "." } }
            } @else if let Some(proof) = report.proof() {
                p {
                    "A linearizable " (kind_name(program.kind)) " for any number of threads and any list length, "
                    "with no null dereference, panic, double retire or use after retire."
                }
                p { "Its members are " (proof.refinement_map) "." }
            } @else {
                p { "It is not proved, and no bug was found." }
            }
        }
    }
}

/// A bug is an execution, and rests on nothing.
pub(super) fn assumptions(page: &Page) -> Option<Section> {
    let assumptions = report::assumptions::assumptions(page.report.program());
    let body = html! { ul { @for text in &assumptions { li { (prose(text)) } } } };
    Section::new("Assumptions", body).filter(|_| page.report.bug().is_none())
}

pub(super) fn obstacle(page: &Page) -> Option<Section> {
    let (report, program) = (page.report, page.report.program());
    let obstacle = report.obstacle().filter(|_| report.bug().is_none())?;
    let coverage = &report.findings.search.coverage;
    let body = html! {
        p {
            @if let Some(at) = obstacle.loc.map(|loc| &program[loc]) {
                "In " code { (program[at.op].name) } ", " (line_link(at.span.line)) ": "
            }
            (prose(&obstacle.text)) "."
        }
        @if let Some(loc) = obstacle.loc { pre { (report.source.line(program[loc].span.line)) } }
        @if !obstacle.state.is_empty() {
            h3 { "The abstract state" }
            pre.state { (obstacle.state.join("\n")) }
            p.note {
                "Each line is a chain of nodes before the step, and " code { "..." } " stands for any "
                "number of them. The abstraction adds behaviour, so no real execution need come here."
            }
        }
        h3 { "What to try" }
        p { (prose(obstacle.advice)) }
        h3 { "How far the search for a bug went" }
        ul {
            @for bound in &coverage.exhausted { li { "every schedule of " (bound) } }
            li { (count(coverage.schedules, "random schedule")) }
            @if coverage.timed_out { li { "the time limit stopped it; raise " code { "--time-limit" } } }
        }
    };
    Section::new("What failed", body)
}

pub(super) fn invariants(page: &Page) -> Option<Section> {
    let invariants = &page.report.findings.invariants;
    let body = html! {
        ul {
            @for Judged { text, status } in invariants {
                li {
                    code { (text) } ": " b class=(status.verdict()) { (status.verdict()) }
                    @if let Status::Proved { free, .. } = status { ", " (page.report.condition(free)) }
                }
            }
        }
    };
    Section::new("Invariants", body).filter(|_| !invariants.is_empty())
}

pub(super) fn manual(page: &Page) -> Option<Section> {
    let outcomes = page.report.manual_lemmas();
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
        ul { @for warning in &warnings { li { (line_link(warning.span.line)) ": " (prose(&warning.text)) } } }
    };
    Section::new("Warnings", body).filter(|_| !warnings.is_empty())
}
