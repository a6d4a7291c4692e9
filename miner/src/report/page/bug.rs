//! A bug's history, and its execution in lanes. Where the step program has that execution, a drawing
//! of the list stands beside each row.

use super::drawing::{Layout, colour, definitions};
use super::moments::moments;
use super::{Page, Section};
use crate::modelling::Findings;
use crate::report::code;
use crate::report::lanes::Clock;
use crate::report::story::Story;
use crate::report::tale::Tale;
use checker::search::Bug;
use compiler::api::Place;
use maud::{Markup, html};
use model::ThreadId;
use search::story::StepKind;

/// How many rows are shown, from the end. Each has a drawing, so this bounds the page's size.
const MAX_ROWS: usize = 600;

struct Row {
    thread: ThreadId,
    /// `None` for a call.
    place: Option<Place>,
    text: String,
    /// Whether it is part of a call that is told step by step.
    is_eventful: bool,
    drawing: Option<Markup>,
}

/// The step program's execution, if it ends in the fault that the compiled code showed.
fn drawable<'a>(page: &Page<'a>) -> Option<(&'a Findings, &'a Bug)> {
    let (findings, told) = (page.report.findings()?, page.report.bug.as_ref()?);
    let bug = page.report.broken().or(findings.suggestion())?;
    (bug.cause().name() == told.story.fault).then_some((findings, bug))
}

fn tale(page: &Page) -> Option<Tale> {
    let drawn = drawable(page).map(|(findings, bug)| Tale::of_steps(findings, bug));
    drawn.or_else(|| page.report.bug.clone())
}

fn threads(tale: &Tale) -> Vec<ThreadId> {
    (0..=u8::MAX)
        .map(ThreadId)
        .take(tale.story.threads)
        .collect()
}

/// A bar for each call, on an axis of the calls and returns in their order.
pub(super) fn history(page: &Page) -> Option<Section> {
    let tale = tale(page)?;
    let clock = Clock::of(&tale.story.history);
    let body = html! {
        div.history {
            @for thread in threads(&tale) {
                b class=(colour(thread)) style={ "grid-area:" (thread.index() + 1) "/1" } { "thread " (thread.0) }
            }
            @for call in &tale.story.history {
                @let (thread, (begins, ends)) = (ThreadId(call.thread), clock.span(call));
                @let ends = 2 + ends.unwrap_or(clock.last() + 1);
                code.(colour(thread)).running[call.ends.is_none()]
                    style={ "grid-area:" (thread.index() + 1) "/" (begins + 1) "/auto/" (ends) } { (call.summary()) }
            }
        }
    };
    Section::new("History", body)
}

/// The last rows with their drawings, and how many come before them.
fn drawn_rows(findings: &Findings, bug: &Bug) -> (Vec<Row>, usize) {
    let program = &*findings.program;
    let story = Story { program, bug };
    let mut rows = story.rows();
    let skipped = rows.len().saturating_sub(MAX_ROWS);
    rows.drain(..skipped);
    let moments = moments(&story, &rows);
    let (layout, eventful) = (Layout::new(&story, &moments), story.eventful_steps());
    let rows = rows.into_iter().zip(&moments).map(|(row, moment)| Row {
        thread: row.thread,
        place: (!row.is_call).then(|| findings.place(row.span)),
        text: row.text,
        is_eventful: eventful.contains(&row.step),
        drawing: Some(layout.draw(moment)),
    });
    (rows.collect(), skipped)
}

fn plain_rows(tale: &Tale) -> (Vec<Row>, usize) {
    let skipped = tale.story.steps.len().saturating_sub(MAX_ROWS);
    let rows = tale.story.steps[skipped..].iter().map(|step| {
        let is_call = matches!(step.kind, StepKind::Whole | StepKind::Call);
        Row {
            thread: ThreadId(step.thread),
            place: (!is_call).then(|| step.place.clone()),
            text: step.text.clone(),
            is_eventful: !matches!(step.kind, StepKind::Whole | StepKind::Fold),
            drawing: None,
        }
    });
    (rows.collect(), skipped)
}

pub(super) fn execution(page: &Page) -> Option<Section> {
    let tale = tale(page)?;
    let (rows, skipped) = match drawable(page) {
        Some((findings, bug)) => drawn_rows(findings, bug),
        None => plain_rows(&tale),
    };
    let start = rows.iter().position(|row| row.is_eventful).unwrap_or(0);
    let threads = threads(&tale);
    let body = html! {
        p.note {
            "Step with " kbd { "←" } " and " kbd { "→" } ", or click a row. "
            kbd { "Home" } " and " kbd { "End" } " work while the lanes have the focus."
            @if skipped > 0 { " The first " (skipped) " rows are left out; " code { "--json" } " has them." }
        }
        (definitions())
        div.stepper {
            div.stage {
                p.controls {
                    button #back type="button" { "← Back" } " " button #forward type="button" { "Forward →" }
                    " " output #position { (start + 1) " of " (rows.len()) }
                }
                div aria-live="polite" {
                    @for (index, row) in rows.iter().enumerate() {
                        figure hidden[index != start] {
                            figcaption {
                                b class=(colour(row.thread)) { "thread " (row.thread.0) }
                                @if row.place.is_none() { " calls " } @else { " " } (row.text)
                            }
                            @if let Some(drawing) = &row.drawing { (drawing) }
                        }
                    }
                }
            }
            div #lanes tabindex="0" role="group" aria-label="The threads' steps" {
                table {
                    thead { tr { @for &thread in &threads { th class=(colour(thread)) { "thread " (thread.0) } } } }
                    tbody {
                        @for (index, row) in rows.iter().enumerate() {
                            tr aria-current=[(index == start).then_some("step")] {
                                @for &thread in &threads {
                                    td class=(colour(thread)) {
                                        @if thread != row.thread {
                                        } @else if let Some(place) = &row.place {
                                            @let code = code(&page.report.files, place);
                                            span { (row.text) }
                                            code title={ (place.file) ": " (code) } { (place.line) " " (code) }
                                        } @else {
                                            b { (row.text) }
                                        }
                                    }
                                }
                            }
                        }
                    }
                }
            }
        }
    };
    Section::new("Execution", body)
}
