//! The verification diagram of the theorem of the last lock: a column of nodes for each operation.

use super::drawing::definitions;
use super::{Page, Section};
use crate::report::last_lock::{DONE, Edge, OUTSIDE, Place, STATEMENT};
use maud::{Markup, html};

/// The left side and the size of a node, and the distance from one to the next.
const LEFT: usize = 110;
const WIDTH: usize = 170;
const HEIGHT: usize = 28;
const PITCH: usize = 58;
/// Where the edges from `outside` run down, and where the lemmas start.
const TRUNK: usize = 40;
const MARGIN: usize = LEFT + WIDTH + 90;

pub(super) fn diagram(page: &Page) -> Option<Section> {
    let diagram = page.report.findings()?.diagram()?;
    let conditions = diagram.conditions.iter();
    let conditions: Vec<_> = conditions.map(|(kind, n)| format!("{n} {kind}")).collect();
    let body = html! {
        p { "Under weak fairness, " (STATEMENT) "." }
        p { "Ranking function: " code { (diagram.ranking_function) } }
        p.note {
            "Solid edges are that thread's steps, and thick ones decrease the ranking function. "
            "Dashed loops are other threads' steps, and dashed edges from outside are anyone's. "
            "Conditions valid in TLL3: " (conditions.join(", ")) "."
        }
        (definitions())
        @for places in diagram.nodes.chunk_by(|a, b| a.operation == b.operation) {
            h3 { code { (places[0].operation) } }
            figure.diagram { (column(places, &diagram.edges)) }
        }
    };
    Section::new("Verification diagram", body)
}

/// Row 0 is `outside`, and the last is `done`.
fn column(places: &[Place], edges: &[Edge]) -> Markup {
    let rows = [OUTSIDE].into_iter();
    let rows: Vec<&str> = (rows.chain(places.iter().map(|place| &*place.name)))
        .chain([DONE])
        .collect();
    let row = |name: &str| rows.iter().position(|&known| known == name);
    let lemmas: Vec<String> = places.iter().map(|place| place.lemmas.join(", ")).collect();
    let longest = lemmas.iter().map(|text| text.chars().count()).max();
    let width = MARGIN + 7 * longest.unwrap_or(0);
    let height = top(rows.len() - 1) + HEIGHT + 2;
    html! {
        svg width=(width) viewBox={ "0 0 " (width) " " (height) } role="img"
            aria-label={ "The diagram of " (places[0].operation) } {
            @for edge in edges {
                @if let (Some(from), Some(to)) = (row(&edge.from), row(&edge.to)) {
                    path.link.(edge.mover).decreases[edge.decreases]
                        d=(route(edge, from, to)) marker-end="url(#arrow)" {}
                }
            }
            (node(1, 2 * TRUNK - 2, 0, OUTSIDE))
            @for (row, (place, lemmas)) in (1..).zip(places.iter().zip(&lemmas)) {
                a href={ "#L" (place.line) } {
                    (node(LEFT, WIDTH, row, &format!("line {}: {}", place.line, place.step)))
                }
                text.lemma x=(MARGIN) y=(top(row) + 18) { (lemmas) }
            }
            (node(LEFT, WIDTH, rows.len() - 1, DONE))
        }
    }
}

fn top(row: usize) -> usize {
    2 + row * PITCH
}

fn node(left: usize, width: usize, row: usize, label: &str) -> Markup {
    html! {
        g.node {
            rect x=(left) y=(top(row)) width=(width) height=(HEIGHT) rx="14" {}
            text x=(left + width / 2) y=(top(row) + 18) { (label) }
        }
    }
}

/// The SVG path of an edge between two rows.
fn route(edge: &Edge, from: usize, to: usize) -> String {
    let (start, end) = (top(from), top(to));
    let (middle, right) = (LEFT + WIDTH / 2, LEFT + WIDTH);
    if from == 0 {
        format!("M{TRUNK} {}V{}H{LEFT}", start + HEIGHT, end + HEIGHT / 2)
    } else if edge.mover == "other" {
        format!("M{} {start}c-10 -24 32 -24 22 0", LEFT + 20)
    } else if to == from + 1 {
        format!("M{middle} {}V{end}", start + HEIGHT)
    } else {
        let bend = right + (40 + 12 * from.abs_diff(to)).min(100);
        let (start, end) = (start + HEIGHT / 2 + 5, end + HEIGHT / 2 - 5);
        format!("M{right} {start}C{bend} {start} {bend} {end} {right} {end}")
    }
}
