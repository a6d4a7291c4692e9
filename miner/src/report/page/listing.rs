//! The source, with the needed lemmas beside each line and the other candidates a click away.

use super::{Page, Section};
use crate::Source;
use crate::report::candidates::{Fate, Minimality, Row};
use crate::report::count;
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};

pub(super) fn global(page: &Page) -> Option<Section> {
    let rows: Vec<&Row> = page
        .candidates
        .rows
        .iter()
        .filter(|row| row.line.is_none())
        .collect();
    Section::new("Lemmas about the whole list", lemmas(&rows)).filter(|_| !rows.is_empty())
}

pub(super) fn source(page: &Page) -> Option<Section> {
    let body = html! {
        @match page.candidates.needed {
            Minimality::Minimal => p.note {
                "A lemma holds whenever its line writes shared memory. The proof succeeds with those "
                "shown. Without any one of them it fails, or grows several times over."
            },
            Minimality::CutShort => p.warning {
                "The proof succeeds with the lemmas shown. The search for fewer was cut short; raise "
                code { "--time-limit" } "."
            },
            Minimality::NoProof => {},
        }
        @for file in &page.report.files {
            @if page.report.files.len() > 1 { h3 { (file.name) } }
            (listing(page, file))
        }
    };
    Section::new("Source", body)
}

fn listing(page: &Page, file: &Source) -> Markup {
    let mut by_line: BTreeMap<u32, BTreeMap<&str, Vec<&Row>>> = BTreeMap::new();
    for row in page
        .candidates
        .rows
        .iter()
        .filter(|row| row.file == Some(&file.name))
    {
        if let (Some(line), Some(operation)) = (row.line, row.operation) {
            let operations = by_line.entry(line).or_default();
            operations.entry(operation).or_default().push(row);
        }
    }
    let blamed = blamed_lines(page, file);
    html! {
        @if !by_line.is_empty() {
            p.note { "Go to" @for &line in by_line.keys() { " · " a href={ "#" (page.anchor(&file.name, line)) } { "line " (line) } } }
        }
        table.listing {
            @for (line, code) in (1..).zip(file.text.lines()) {
                @let operations = by_line.get(&line);
                tr id=(page.anchor(&file.name, line)) .blamed[blamed.contains(&line)] .annotated[operations.is_some()] {
                    th { (line) }
                    td.code.comment[code.trim_start().starts_with("//")] colspan=[operations.is_none().then_some(2)] { (code) }
                    @if let Some(operations) = operations {
                        td.lemmas {
                            @for (operation, rows) in operations {
                                div {
                                    @if operations.len() > 1 { i { (operation) ": " } }
                                    (lemmas(rows))
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

/// The lines of the fault, or of the obligation that failed.
fn blamed_lines(page: &Page, file: &Source) -> Vec<u32> {
    let (report, obstacle) = (page.report, page.report.obstacle());
    let labels = report.bug.iter().flat_map(|bug| &bug.story.places);
    let places = labels.map(|label| &label.place);
    let places = places.chain(obstacle.iter().flat_map(|obstacle| &obstacle.place));
    let listed = places.filter(|place| place.file == file.name);
    listed.map(|place| place.line).collect()
}

/// The candidates of one place. Inlining repeats some, and those are shown once for each fate.
fn lemmas(rows: &[&Row]) -> Markup {
    let mut seen = BTreeSet::new();
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| (!row.needed, row.fate));
    rows.retain(|row| seen.insert((&row.text, row.fate)));
    let (needed, others) = rows.split_at(rows.partition_point(|row| row.needed));
    html! {
        @for row in needed { code.needed title=(provenance(row)) { (row.text) } " " }
        @if !others.is_empty() {
            details {
                summary {
                    @if needed.is_empty() { (count(others.len(), "candidate")) } @else { (others.len()) " more" }
                }
                @for group in others.chunk_by(|a, b| a.fate == b.fate) {
                    h4 { (heading(group[0].fate)) }
                    @for row in group {
                        code class=(<&str>::from(row.fate)) title=(provenance(row)) { (row.text) } " "
                    }
                }
            }
        }
    }
}

fn heading(fate: Fate) -> &'static str {
    match fate {
        Fate::Proved => "Proved, and not needed",
        Fate::Open => "Not settled",
        Fate::Unreached => "At a write that no thread makes to shared memory",
        Fate::Pruned => "Pruned by the checker",
        Fate::Falsified => "Falsified by an interleaved trace",
    }
}

fn provenance(row: &Row) -> String {
    let mut text = format!(
        "{}; held in {} single-threaded and {} interleaved samples",
        row.template, row.sequential_samples, row.interleaved_samples
    );
    if let (Some(operation), Some(line)) = (row.dropped_in, row.dropped_at_line) {
        text += &format!("; dropped in {operation}, line {line}");
    }
    text
}
