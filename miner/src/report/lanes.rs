//! A bug's history, and its interleaving with one column for each thread.

use super::story::{Row, Story};
use crate::Source;
use checker::search::{Cause, Invocation};
use console::{Alignment, pad_str};
use std::fmt::{self, Write};
use std::ops::Range;

/// The width of all threads' columns together.
const WIDTH: usize = 84;
/// How many lines of a history or an interleaving are shown, at each end.
const SHOWN: usize = 60;

pub(super) fn write_history(out: &mut impl Write, story: &Story) -> fmt::Result {
    let history = story.bug.history();
    let mut times: Vec<(usize, bool)> = Vec::new();
    for call in &history {
        times.push((call.begins, false));
        times.extend(call.ends.map(|(step, _)| (step, true)));
    }
    times.sort_unstable();
    let time = |moment| times.partition_point(|&earlier| earlier <= moment);
    writeln!(out, "history (@ the times of each call and its return)")?;
    let lines = history.iter().map(|call| {
        let end = call
            .ends
            .map_or(String::new(), |(step, _)| time((step, true)).to_string());
        let span = format!("@{}-{end}", time((call.begins, false)));
        format!(
            "  {span:<7} thread {}: {}",
            call.thread.0,
            story.invocation(call)
        )
    });
    write_ends(out, lines.collect())
}

pub(super) fn write_interleaving(
    out: &mut impl Write,
    story: &Story,
    source: &Source,
) -> fmt::Result {
    let history = story.bug.history();
    let shown = eventful_steps(story, &history);
    let threads = story.bug.threads();
    let width = (WIDTH / threads).min(60);
    let line = |cell: &dyn Fn(usize) -> String, note: &str| {
        let fit = |thread| {
            let text = cell(thread).replace(char::is_control, " ");
            pad_str(&text, width - 3, Alignment::Left, Some("…")).into_owned()
        };
        let cells: Vec<_> = (0..threads).map(fit).collect();
        format!("  {} │ {note}", cells.join(" │ "))
            .trim_end()
            .to_owned()
    };
    let in_lane = |lane: model::ThreadId, text: String, note: &str| {
        line(
            &|thread| {
                if thread == lane.index() {
                    text.clone()
                } else {
                    String::new()
                }
            },
            note,
        )
    };
    let whole = |call: &Invocation| in_lane(call.thread, story.invocation(call), "");
    let detailed = |row: &Row| match row.is_call {
        true => in_lane(row.thread, row.text.clone(), ""),
        false => {
            let text = format!("{:>4} {}", row.span.line, source.line(row.span.line));
            in_lane(row.thread, text, &row.text)
        }
    };
    writeln!(out, "interleaving")?;
    writeln!(out, "{}", line(&|thread| format!("thread {thread}"), ""))?;
    let rows = story.rows();
    let before = history
        .iter()
        .filter(|call| call.begins < shown.start)
        .map(whole);
    let is_shown = |row: &&Row| shown.contains(&row.step);
    let mut during: Vec<String> = rows.iter().filter(is_shown).map(detailed).collect();
    if let Some(cycle) = story.bug.cycle() {
        let stem = rows.iter().filter(is_shown).filter(|row| row.step < cycle);
        let rule = line(&|_| "─".repeat(width - 3), "the rest repeats for ever");
        during.insert(stem.count(), rule);
    }
    let after = history
        .iter()
        .filter(|call| call.begins >= shown.end)
        .map(whole);
    write_ends(out, before.chain(during).chain(after).collect())
}

/// The steps to show one by one: those of calls that overlap another or that the fault is about.
pub(super) fn eventful_steps(story: &Story, history: &[Invocation]) -> Range<usize> {
    let steps = story.bug.steps().len();
    let extent = |call: &Invocation| call.begins..call.ends.map_or(steps, |(step, _)| step + 1);
    let overlapping = history.iter().enumerate().filter(|&(index, call)| {
        let next = history.get(index + 1);
        next.is_some_and(|next| extent(call).contains(&next.begins))
            || history[..index]
                .iter()
                .any(|earlier| extent(earlier).contains(&call.begins))
    });
    let mut ranges: Vec<_> = overlapping.map(|(_, call)| extent(call)).collect();
    let blamed = match story.bug.cause() {
        Cause::NotLinearizable if !ranges.is_empty() => vec![],
        Cause::DataRace { accesses, .. } => vec![accesses[0].step, steps - 1],
        Cause::DoubleRetire(_, first) | Cause::UseAfterRetire(_, first) => {
            vec![first.step, steps - 1]
        }
        _ => vec![steps - 1],
    };
    let extents = history.iter().map(extent);
    ranges.extend(extents.filter(|extent| blamed.iter().any(|step| extent.contains(step))));
    let hull = ranges
        .into_iter()
        .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    hull.unwrap_or(0..steps)
}

fn write_ends(out: &mut impl Write, mut lines: Vec<String>) -> fmt::Result {
    if lines.len() > 2 * SHOWN + 1 {
        let middle = SHOWN..lines.len() - SHOWN;
        let gap = format!("  … {} more lines, which `--json` has", middle.len());
        lines.splice(middle, [gap]);
    }
    lines.iter().try_for_each(|line| writeln!(out, "{line}"))
}
