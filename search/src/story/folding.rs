//! Shortens an interleaving: long runs of whole calls, lines that do many things, and loops.
//!
//! No row that the fault is about is left out, and a `Fold` row stands where calls or rounds of a loop are.

use super::wording::Weight;
use super::{Step, StepKind};

/// How many whole calls are kept at each end of a run.
const KEPT_CALLS: usize = 3;

/// How many rows one visit to a line may take.
const MAX_LINE_ROWS: usize = 4;

/// The length of the longest loop that is recognised, in rows.
const MAX_PERIOD: usize = 12;

/// A step, before folding.
#[derive(Clone)]
pub(super) struct Row {
    pub(super) step: Step,
    pub(super) weight: Weight,
    /// Whether the fault is about it.
    pub(super) is_essential: bool,
}

impl Row {
    /// Whether two rows are one thread's actions at one place.
    fn shares_line(&self, other: &Row) -> bool {
        let (this, other) = (&self.step, &other.step);
        [this.kind, other.kind] == [StepKind::Action; 2]
            && (this.thread, &this.place) == (other.thread, &other.place)
    }

    fn repeats(&self, earlier: &Row) -> bool {
        !self.is_essential && self.shares_line(earlier) && self.step.text == earlier.step.text
    }

    /// The row that stands for some that are left out, from this one on.
    fn folded(&self, text: String) -> Row {
        let step = Step {
            kind: StepKind::Fold,
            text,
            stale: None,
            ..self.step.clone()
        };
        Row {
            step,
            weight: Weight::Heavy,
            is_essential: false,
        }
    }
}

/// The steps that are left of `rows`.
pub(super) fn fold(rows: Vec<Row>) -> Vec<Step> {
    fold_calls(fold_lines(fold_loops(rows)))
        .into_iter()
        .map(|row| row.step)
        .collect()
}

/// Keeps the first round of three or more that are the same.
fn fold_loops(rows: Vec<Row>) -> Vec<Row> {
    let mut kept = Vec::new();
    let mut rest = &rows[..];
    while !rest.is_empty() {
        let repeats = |period: usize| {
            rest.iter()
                .skip(period)
                .zip(rest)
                .take_while(|(row, earlier)| row.repeats(earlier))
                .count()
                / period
        };
        let found = (1..=MAX_PERIOD)
            .map(|period| (period, repeats(period)))
            .find(|&(_, more)| more >= 2);
        let (period, more) = found.unwrap_or((1, 0));
        kept.extend_from_slice(&rest[..period]);
        if more > 0 {
            let what = if period == 1 {
                "step".into()
            } else {
                format!("{period} steps")
            };
            kept.push(rest[period].folded(format!("repeats the last {what} {more} more times")));
        }
        rest = &rest[period * (more + 1)..];
    }
    kept
}

/// Where one line does many things, as a call of a library does, keeps the last of those that weigh the most.
fn fold_lines(mut rows: Vec<Row>) -> Vec<Row> {
    rows.dedup_by(|row, earlier| row.repeats(earlier));
    let mut kept = Vec::new();
    for line in rows.chunk_by(Row::shares_line) {
        if line.len() <= MAX_LINE_ROWS + 1 {
            kept.extend_from_slice(line);
            continue;
        }
        let mut ranked: Vec<usize> = (0..line.len()).collect();
        ranked.sort_by_key(|&index| (line[index].is_essential, line[index].weight, index));
        let spare = ranked
            .iter()
            .take(line.len() - MAX_LINE_ROWS)
            .filter(|&&index| !line[index].is_essential);
        let mut dropped: Vec<usize> = spare.copied().collect();
        dropped.sort_unstable();
        for (index, row) in line.iter().enumerate() {
            match dropped.binary_search(&index) {
                Ok(0) => {
                    kept.push(row.folded(format!("{} more steps at this line", dropped.len())))
                }
                Ok(_) => {}
                Err(_) => kept.push(row.clone()),
            }
        }
    }
    kept
}

fn fold_calls(rows: Vec<Row>) -> Vec<Row> {
    let mut kept = Vec::new();
    for run in rows.chunk_by(|a, b| [a.step.kind, b.step.kind] == [StepKind::Whole; 2]) {
        match run.len().saturating_sub(2 * KEPT_CALLS) {
            ..=2 => kept.extend_from_slice(run),
            more => {
                kept.extend_from_slice(&run[..KEPT_CALLS]);
                kept.push(run[KEPT_CALLS].folded(format!("{more} more calls")));
                kept.extend_from_slice(&run[KEPT_CALLS + more..]);
            }
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use compiler::api::Place;

    /// Folds rows of one thread, each a line and a text. Line 0 is a whole call, and `!` marks an essential row.
    fn folded(rows: impl IntoIterator<Item = (u32, String)>) -> Vec<String> {
        let row = |(line, text): (u32, String)| Row {
            weight: if text.starts_with("sets") {
                Weight::Heavy
            } else {
                Weight::Light
            },
            is_essential: text.ends_with('!'),
            step: Step {
                thread: 0,
                kind: if line == 0 {
                    StepKind::Whole
                } else {
                    StepKind::Action
                },
                place: Place {
                    line,
                    ..Place::default()
                },
                time: 0,
                text,
                stale: None,
            },
        };
        fold(rows.into_iter().map(row).collect())
            .into_iter()
            .map(|step| step.text)
            .collect()
    }

    #[test]
    fn a_thousand_calls_take_seven_rows() {
        let rows = folded((1..=1000).map(|number| (0, number.to_string())));
        assert_eq!(
            rows,
            ["1", "2", "3", "994 more calls", "998", "999", "1000"]
        );
    }

    #[test]
    fn a_loop_is_told_once() {
        let round = [(1, "a".to_owned()), (2, "b".to_owned())];
        let rows = folded(round.into_iter().cycle().take(21));
        assert_eq!(
            rows,
            ["a", "b", "repeats the last 2 steps 9 more times", "a"]
        );
    }

    #[test]
    fn a_busy_line_keeps_its_writes_and_what_the_fault_is_about() {
        let texts = ["a!", "b", "sets c", "d", "e", "f", "g"];
        let rows = folded(texts.map(|text| (1, text.to_owned())));
        assert_eq!(
            rows,
            ["a!", "3 more steps at this line", "sets c", "f", "g"]
        );
    }
}
