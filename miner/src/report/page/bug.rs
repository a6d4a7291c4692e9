//! A bug's history and its execution, which are those of the summary. Where the step program runs
//! into the same fault, its run is drawn too.

use super::drawing::{Layout, colour, definitions};
use super::moments::moments;
use super::stepper::{Row, stepper, window};
use super::{Page, Section};
use crate::report::story::Story;
use crate::report::tale::Tale;
use crate::report::tale::lanes::Clock;
use maud::html;
use model::ThreadId;
use search::story::StepKind;

fn threads(tale: &Tale) -> Vec<ThreadId> {
    (0..=u8::MAX)
        .map(ThreadId)
        .take(tale.story.threads)
        .collect()
}

/// A bar for each call, on an axis of the calls and returns in their order.
pub(super) fn history(page: &Page) -> Option<Section> {
    let tale = page.report.bug.as_ref()?;
    let clock = Clock::of(&tale.story.history);
    let body = html! {
        @if let Some(setup) = &tale.story.setup { p.note { "After " code { (setup.summary()) } ":" } }
        div.history {
            @for thread in threads(tale) {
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

pub(super) fn execution(page: &Page) -> Option<Section> {
    let tale = page.report.bug.as_ref()?;
    let (steps, decisive) = (&tale.story.steps, tale.decisive()?);
    let shown = window(steps.len(), decisive);
    let rows = steps[shown.clone()].iter().map(|step| Row {
        thread: ThreadId(step.thread),
        place: step.place.clone(),
        is_call: matches!(step.kind, StepKind::Whole | StepKind::Call),
        is_action: matches!(step.kind, StepKind::Action | StepKind::Fault),
        text: step.text.clone(),
        drawing: None,
    });
    let rows: Vec<Row> = rows.collect();
    let body = stepper(
        page,
        &threads(tale),
        &rows,
        decisive - shown.start,
        steps.len(),
    );
    Section::new("Execution", body)
}

/// The step program's run, with a drawing of the list at each step.
pub(super) fn list(page: &Page) -> Option<Section> {
    let (findings, told) = (page.report.findings()?, page.report.bug.as_ref()?);
    let bug = page.report.broken().or(findings.suggestion());
    let bug = bug.filter(|bug| bug.cause().name() == told.story.fault)?;
    let program = &*findings.program;
    let story = Story { program, bug };
    let mut rows = story.rows();
    let (total, last) = (rows.len(), rows.len().checked_sub(1)?);
    rows.drain(..window(total, last).start);
    let moments = moments(&story, &rows);
    let layout = Layout::new(&story, &moments);
    let rows = rows.into_iter().zip(&moments).map(|(row, moment)| Row {
        thread: row.thread,
        place: findings.place(row.span),
        is_call: row.is_call,
        is_action: !row.is_call,
        text: row.text,
        drawing: Some(layout.draw(moment)),
    });
    let rows: Vec<Row> = rows.collect();
    let decisive = told.decisive().map(|index| &told.story.steps[index].place);
    let is_alike = |row: &Row| {
        decisive.is_some_and(|it| (&it.file, it.line) == (&row.place.file, row.place.line))
    };
    let start = rows
        .iter()
        .rposition(is_alike)
        .unwrap_or(rows.len().saturating_sub(1));
    let threads = threads(&Tale::of_steps(findings, bug));
    let body = html! {
        p.note { "The same kind of fault, as the proof's model of the code runs into it. Its calls may differ." }
        (definitions())
        (stepper(page, &threads, &rows, start, total))
    };
    Section::new("The list", body)
}
