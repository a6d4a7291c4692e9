//! Lanes with one current row, and a stage that shows more of it. `stepper.js` moves between the rows.

use super::drawing::colour;
use super::{Page, place_link};
use crate::report::code;
use compiler::api::Place;
use maud::{Markup, html};
use model::ThreadId;

/// How many rows are shown. Each has a figure, so this bounds the page's size.
const MAX_ROWS: usize = 600;

/// How many lines of the source the stage shows on each side of a step's.
const CONTEXT: u32 = 5;

pub(super) struct Row {
    pub(super) thread: ThreadId,
    pub(super) place: Place,
    pub(super) is_call: bool,
    /// Whether it is about its line of the source.
    pub(super) is_action: bool,
    pub(super) text: String,
    /// What the stage shows in place of the source.
    pub(super) drawing: Option<Markup>,
}

/// The rows to show of `total`: the last, or else those around the decisive one.
pub(super) fn window(total: usize, decisive: usize) -> std::ops::Range<usize> {
    let end = total.min(decisive.max(MAX_ROWS / 2) + MAX_ROWS / 2);
    end.saturating_sub(MAX_ROWS)..end
}

/// `rows` are a window of `total`. It opens at `start`, which is an index into them.
pub(super) fn stepper(
    page: &Page,
    threads: &[ThreadId],
    rows: &[Row],
    start: usize,
    total: usize,
) -> Markup {
    html! {
        p.note {
            "It opens at the decisive step. Step with " kbd { "←" } " and " kbd { "→" } ", or click a row. "
            kbd { "Home" } " and " kbd { "End" } " work while the lanes have the focus."
            @if total > rows.len() { " Of " (total) " rows, " (rows.len()) " are shown; " code { "--json" } " has all." }
        }
        div.stepper {
            div.stage {
                p.controls {
                    button.back type="button" { "← Back" } " " button.forward type="button" { "Forward →" }
                    " " output.position { (start + 1) " of " (rows.len()) }
                }
                div aria-live="polite" {
                    @for (index, row) in rows.iter().enumerate() {
                        figure hidden[index != start] {
                            figcaption {
                                b class=(colour(row.thread)) { "thread " (row.thread.0) }
                                @if row.is_call { " calls " } @else { " " } (row.text)
                            }
                            @if let Some(drawing) = &row.drawing { (drawing) } @else { (excerpt(page, &row.place)) }
                        }
                    }
                }
            }
            div.lanes tabindex="0" role="group" aria-label="The threads' steps" {
                table {
                    thead { tr { @for &thread in threads { th class=(colour(thread)) { "thread " (thread.0) } } } }
                    tbody {
                        @for (index, row) in rows.iter().enumerate() {
                            tr.decisive[index == start] aria-current=[(index == start).then_some("step")] {
                                @for &thread in threads {
                                    td class=(colour(thread)) { @if thread == row.thread { (cell(page, row)) } }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn cell(page: &Page, row: &Row) -> Markup {
    let (files, place) = (&page.report.files, &row.place);
    let code = code(files, place);
    html! {
        @if row.is_call { b { (row.text) } } @else { span { (row.text) } }
        @if row.is_action {
            code title=(code) { @if files.len() > 1 { (place.file) ":" } (place.line) " " (code) }
        }
    }
}

/// The source around a place.
fn excerpt(page: &Page, place: &Place) -> Markup {
    let file = page
        .report
        .files
        .iter()
        .find(|file| file.name == place.file);
    let lines = (1..).zip(file.map_or("", |file| &file.text).lines());
    let lines = lines.take_while(|(line, _)| *line <= place.line + CONTEXT);
    html! {
        p.note { (place_link(page, place)) }
        table.listing {
            @for (line, code) in lines.filter(|(line, _)| line + CONTEXT >= place.line) {
                tr.here[line == place.line] { th { (line) } td.code { (code) } }
            }
        }
    }
}
