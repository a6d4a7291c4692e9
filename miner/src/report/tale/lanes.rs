//! A bug's history, and its interleaving with one column for each thread.

use super::Tale;
use crate::Source;
use crate::report::code;
use console::{Alignment, measure_text_width, pad_str};
use search::story::{Call, Step, StepKind, Story};
use std::fmt::{self, Write};
use std::path::Path;

/// The width of all threads' columns together.
const WIDTH: usize = 84;
/// The width of the narrowest column.
const NARROWEST: usize = 16;
/// How many lines of a history or an interleaving are shown, at each end.
const SHOWN: usize = 60;

/// Whether long lines and long runs of them are cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::report) enum Extent {
    Fitted,
    Whole,
}

/// Numbers the calls and returns of a history in their order.
pub(in crate::report) struct Clock(Vec<(u32, bool)>);

impl Clock {
    pub(in crate::report) fn of(history: &[Call]) -> Clock {
        let ends = history.iter().filter_map(|call| Some((call.ends?, true)));
        let begins = history.iter().map(|call| (call.begins, false));
        let mut times: Vec<_> = begins.chain(ends).collect();
        times.sort_unstable();
        Clock(times)
    }

    /// The numbers of a call and of its return, from 1.
    pub(in crate::report) fn span(&self, call: &Call) -> (usize, Option<usize>) {
        let number = |moment| self.0.partition_point(|&earlier| earlier <= moment);
        (
            number((call.begins, false)),
            call.ends.map(|time| number((time, true))),
        )
    }

    pub(in crate::report) fn last(&self) -> usize {
        self.0.len()
    }
}

pub(in crate::report) fn write_history(
    out: &mut impl Write,
    story: &Story,
    extent: Extent,
) -> fmt::Result {
    let history = &story.history;
    let clock = Clock::of(history);
    let setup = story
        .setup
        .iter()
        .map(|call| format!(" after {}", call.summary()));
    let setup: String = setup.collect();
    writeln!(
        out,
        "history{setup} (@ the times of each call and its return)"
    )?;
    let lines = history.iter().map(|call| {
        let (begins, ends) = clock.span(call);
        let span = format!(
            "@{begins}-{}",
            ends.map_or(String::new(), |end| end.to_string())
        );
        format!("  {span:<7} thread {}: {}", call.thread, call.summary())
    });
    write_ends(out, lines.collect(), None, extent)
}

pub(in crate::report) fn write_interleaving(
    out: &mut impl Write,
    tale: &Tale,
    files: &[Source],
    extent: Extent,
) -> fmt::Result {
    let (threads, steps) = (tale.story.threads.max(1), &tale.story.steps);
    let has_one_file = tale.files().len() == 1;
    let cell = |step: &Step| {
        let text = match step.kind {
            StepKind::Whole | StepKind::Call | StepKind::Return | StepKind::Fold => {
                step.text.clone()
            }
            StepKind::Action | StepKind::Fault => {
                let file = Path::new(&step.place.file).file_name().unwrap_or_default();
                let place = match has_one_file {
                    true => format!("{:>4}", step.place.line),
                    false => format!("  {}:{}", file.display(), step.place.line),
                };
                format!("{place} {}", code(files, &step.place))
            }
        };
        text.replace(char::is_control, " ")
    };
    let fitted = (WIDTH / threads).clamp(NARROWEST, 60) - " │ ".chars().count();
    let mut widths = vec![fitted; threads];
    for step in steps.iter().filter(|_| extent == Extent::Whole) {
        if let Some(width) = widths.get_mut(usize::from(step.thread)) {
            *width = measure_text_width(&cell(step)).max(*width);
        }
    }
    let line = |cell: &dyn Fn(usize) -> String, note: &str| {
        let fit = |thread| {
            pad_str(
                &cell(thread),
                widths[thread],
                Alignment::Left,
                (extent == Extent::Fitted).then_some("…"),
            )
            .into_owned()
        };
        let cells: Vec<_> = (0..threads).map(fit).collect();
        format!("  {} │ {note}", cells.join(" │ "))
            .trim_end()
            .to_owned()
    };
    let row = |step: &Step| {
        let own = |thread| match thread == usize::from(step.thread) {
            true => cell(step),
            false => String::new(),
        };
        let is_code = matches!(step.kind, StepKind::Action | StepKind::Fault);
        line(&own, if is_code { &step.text } else { "" })
    };
    writeln!(out, "interleaving")?;
    writeln!(out, "{}", line(&|thread| format!("thread {thread}"), ""))?;
    let mut rows: Vec<String> = steps.iter().map(row).collect();
    let decisive = tale.decisive().filter(|_| tale.cycle.is_none());
    if let Some(index) = decisive {
        rows[index].replace_range(..1, ">");
    }
    if let Some(cycle) = tale.cycle {
        let rule = line(
            &|thread| "─".repeat(widths[thread]),
            "the rest repeats for ever",
        );
        rows.insert(steps.partition_point(|step| step.time < cycle), rule);
    }
    write_ends(out, rows, decisive, extent)
}

/// Writes the lines at both ends, and those around the `decisive` one.
fn write_ends(
    out: &mut impl Write,
    lines: Vec<String>,
    decisive: Option<usize>,
    extent: Extent,
) -> fmt::Result {
    let is_shown = |index: usize| {
        extent == Extent::Whole
            || index < SHOWN
            || index + SHOWN >= lines.len()
            || decisive.is_some_and(|at| at.abs_diff(index) <= SHOWN / 4)
    };
    let numbered: Vec<_> = lines.iter().enumerate().collect();
    for run in numbered.chunk_by(|a, b| is_shown(a.0) == is_shown(b.0)) {
        match is_shown(run[0].0) || run.len() == 1 {
            true => run
                .iter()
                .try_for_each(|(_, line)| writeln!(out, "{line}"))?,
            false => writeln!(out, "  … {} more lines, which `-v` shows", run.len())?,
        }
    }
    Ok(())
}
