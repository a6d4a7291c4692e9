//! A bug's history, and its execution in lanes beside a drawing of the list at each row.

use super::drawing::{Layout, colour, definitions};
use super::moments::moments;
use super::{Page, Section};
use crate::report::lanes::eventful_steps;
use crate::report::story::Story;
use maud::html;
use model::ThreadId;

/// How many rows are shown, from the end. Each has a drawing, so this bounds the page's size.
const MAX_ROWS: usize = 600;

fn story<'a>(page: &Page<'a>) -> Option<Story<'a>> {
    let (program, bug) = (page.report.program(), page.report.bug()?);
    Some(Story { program, bug })
}

/// A bar for each call, on an axis of the calls and returns in their order.
pub(super) fn history(page: &Page) -> Option<Section> {
    let story = story(page)?;
    let history = story.bug.history();
    let ends = history.iter().filter_map(|call| Some((call.ends?.0, true)));
    let mut times: Vec<_> = history
        .iter()
        .map(|call| (call.begins, false))
        .chain(ends)
        .collect();
    times.sort_unstable();
    let column = |moment| 2 + times.partition_point(|&earlier| earlier < moment);
    let body = html! {
        div.history {
            @for thread in (0..).map(ThreadId).take(story.bug.threads()) {
                b class=(colour(thread)) style={ "grid-area:" (thread.0 + 1) "/1" } { "thread " (thread.0) }
            }
            @for call in &history {
                @let (row, begins) = (call.thread.0 + 1, column((call.begins, false)));
                @let ends = 1 + column((call.ends.map_or(usize::MAX, |(step, _)| step), true));
                code.(colour(call.thread)).running[call.ends.is_none()]
                    style={ "grid-area:" (row) "/" (begins) "/auto/" (ends) } { (story.invocation(call)) }
            }
        }
    };
    Section::new("History", body)
}

pub(super) fn execution(page: &Page) -> Option<Section> {
    let story = story(page)?;
    let mut rows = story.rows();
    let skipped = rows.len().saturating_sub(MAX_ROWS);
    rows.drain(..skipped);
    let moments = moments(&story, &rows);
    let layout = Layout::new(&story, &moments);
    let eventful = eventful_steps(&story, &story.bug.history());
    let start = rows
        .iter()
        .position(|row| eventful.contains(&row.step))
        .unwrap_or(0);
    let threads: Vec<ThreadId> = (0..).map(ThreadId).take(story.bug.threads()).collect();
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
                    @for (index, (row, moment)) in rows.iter().zip(&moments).enumerate() {
                        figure hidden[index != start] {
                            figcaption {
                                b class=(colour(row.thread)) { "thread " (row.thread.0) }
                                @if row.is_call { " calls " } @else { " " } (row.text)
                            }
                            (layout.draw(moment))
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
                                        } @else if row.is_call {
                                            b { (row.text) }
                                        } @else {
                                            @let code = page.report.source.line(row.span.line);
                                            span { (row.text) }
                                            code title=(code) { (row.span.line) " " (code) }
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
