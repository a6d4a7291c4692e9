//! A heap as SVG. Nodes on the list are in the upper row and the others in the lower, and a node
//! keeps its column through the whole execution.

use super::moments::Moment;
use crate::report::story::Story;
use maud::{Markup, html};
use model::{Heap, Key, Kind, Life, NodeId, Storage, Survey, ThreadId};

const WIDTH: i32 = 112;
const HEIGHT: i32 = 56;
const COLUMN: i32 = 148;
const MARGIN: i32 = 12;
/// The height of a line of text.
const LINE: i32 = 15;

/// A word to draw, and the thread whose colour it has.
struct Label(String, Option<ThreadId>);

/// What is the same in all drawings of one execution.
pub(super) struct Layout<'a> {
    story: &'a Story<'a>,
    anchor: NodeId,
    /// The nodes from left to right. The structure's own fields are labels, and not among them.
    columns: Vec<NodeId>,
    /// The room for pointers above the upper row, and below the lower.
    room: [i32; 2],
}

impl<'a> Layout<'a> {
    pub(super) fn new(story: &'a Story<'a>, moments: &[Moment]) -> Layout<'a> {
        let (program, heap) = (story.program, story.bug.heap());
        let survey = Survey::of(program);
        let falls = |node: &model::Node| {
            let next = node.link.ptr.and_then(|next| heap[next].element);
            node.element
                .zip(next)
                .map_or(0, |(key, next)| key.cmp(&next) as i32)
        };
        let direction: Key = if heap.nodes.iter().map(falls).sum::<i32>() > 0 {
            -1
        } else {
            1
        };
        let position = |&node: &NodeId| match (heap[node].element, program.kind) {
            (None, _) if survey.trailing.contains(&node) => (2, 0),
            (None, _) => (0, 0),
            (Some(key), Kind::Set) => (1, direction * key),
            (Some(_), Kind::Stack) => (1, -Key::from(node.0)),
            (Some(_), Kind::Queue) => (1, 0),
        };
        let mut layout = Layout {
            story,
            anchor: survey.anchor,
            columns: Vec::new(),
            room: [0; 2],
        };
        let nodes = (0..).map(NodeId).take(heap.nodes.len());
        layout.columns = nodes.filter(|&node| !layout.is_field(node)).collect();
        layout.columns.sort_by_key(position);
        for moment in moments {
            for node in layout.nodes(&moment.heap).collect::<Vec<_>>() {
                let needed = LINE * layout.pointers(moment, Some(node)).len() as i32;
                let room = &mut layout.room[usize::from(!layout.is_listed(&moment.heap, node))];
                *room = needed.max(*room);
            }
        }
        layout
    }

    pub(super) fn draw(&self, moment: &Moment) -> Markup {
        let heap = &moment.heap;
        let width = 2 * MARGIN + COLUMN * self.columns.len().max(4) as i32;
        let height = self.top(false) + HEIGHT + self.room[1] + 2 * MARGIN;
        let chain = heap.walk(self.anchor).map(|node| self.story.node(node));
        let description = format!("The list: {}", chain.collect::<Vec<_>>().join(", "));
        html! {
            svg viewBox={ "0 0 " (width) " " (height) } width=(width) role="img" aria-label=(description) {
                @for node in self.nodes(heap) { (self.link(heap, node)) }
                @for node in self.nodes(heap) { (self.node(moment, node)) }
            }
            p.fields { @for Label(text, thread) in self.fields(moment) { span class=[thread.map(colour)] { (text) } " " } }
        }
    }

    fn is_field(&self, node: NodeId) -> bool {
        let fixed = self.story.program.fixed.get(node.index());
        fixed.is_some_and(|fixed| fixed.storage == Storage::Field)
    }

    fn is_listed(&self, heap: &Heap, node: NodeId) -> bool {
        heap.walk(self.anchor).any(|listed| listed == node)
    }

    /// The nodes that have been allocated by now.
    fn nodes(&self, heap: &Heap) -> impl Iterator<Item = NodeId> {
        self.columns
            .iter()
            .copied()
            .filter(|node| node.index() < heap.nodes.len())
    }

    fn top(&self, is_listed: bool) -> i32 {
        MARGIN + self.room[0] + if is_listed { 0 } else { HEIGHT + 40 }
    }

    /// A node's upper left corner.
    fn corner(&self, heap: &Heap, node: NodeId) -> (i32, i32) {
        let column = self
            .columns
            .iter()
            .position(|&found| found == node)
            .unwrap_or(0);
        (
            MARGIN + COLUMN * column as i32,
            self.top(self.is_listed(heap, node)),
        )
    }

    fn node(&self, moment: &Moment, node: NodeId) -> Markup {
        let heap = &moment.heap;
        let (x, y) = self.corner(heap, node);
        let middle = x + WIDTH / 2;
        let (life, note) = match heap[node].life {
            Life::Shared => ("shared", None),
            Life::Unpublished => ("unpublished", Some("unpublished")),
            Life::Retired(_) => ("gone", Some("retired")),
            Life::Freed => ("gone", Some("freed")),
        };
        let marks = self.marks(heap, node);
        let state: Vec<&str> = marks.iter().copied().chain(note).collect();
        let holders = self.holders(heap, node);
        let is_listed = self.is_listed(heap, node);
        let line = |index: i32| {
            if is_listed {
                y - 5 - LINE * index
            } else {
                y + HEIGHT + LINE * (index + 1)
            }
        };
        html! {
            g.node.(life).marked[!marks.is_empty()].touched[moment.touched == Some(node)] {
                rect x=(x) y=(y) width=(WIDTH) height=(HEIGHT) rx="7" {}
                text.name x=(middle) y=(y + 18) { (self.story.node(node)) }
                text x=(middle) y=(y + 33) { (state.join(", ")) }
                text x=(middle) y=(y + 48) {
                    @for (index, (_, thread)) in holders.iter().enumerate() {
                        tspan class=(colour(*thread)) { @if index == 0 { "locked by" } " T" (thread.0) }
                    }
                }
                @for (index, Label(text, thread)) in (0..).zip(self.pointers(moment, Some(node))) {
                    text.pointer.(thread.map_or(String::new(), colour)) x=(middle) y=(line(index)) { (text) }
                }
            }
        }
    }

    fn link(&self, heap: &Heap, node: NodeId) -> Markup {
        let (x, y) = self.corner(heap, node);
        let Some(next) = heap[node].link.ptr else {
            return html! { path.link d={ "M" (x + WIDTH) " " (y + HEIGHT / 2) "h12m0 -7v14" } {} };
        };
        let (to_x, to_y) = self.corner(heap, next);
        let is_between = |other: NodeId| {
            let (other_x, other_y) = self.corner(heap, other);
            other_y == y && x < other_x && other_x < to_x
        };
        let path = if to_y != y {
            // Across the gap between the rows.
            let (from, to) = if y < to_y {
                (y + HEIGHT, to_y)
            } else {
                (y, to_y + HEIGHT)
            };
            let between = (from + to) / 2;
            let (x, to_x) = (x + WIDTH * 2 / 3, to_x + WIDTH / 3);
            format!("M{x} {from}C{x} {between} {to_x} {from} {to_x} {to}")
        } else if x < to_x && !self.nodes(heap).any(is_between) {
            format!("M{} {}H{to_x}", x + WIDTH, y + HEIGHT / 2)
        } else {
            // Through that gap, and back.
            let (edge, bulge) = if y == self.top(true) {
                (y + HEIGHT, 36)
            } else {
                (y, -36)
            };
            let (x, to_x, far) = (x + WIDTH * 2 / 3, to_x + WIDTH / 3, edge + bulge);
            format!("M{x} {edge}C{x} {far} {to_x} {far} {to_x} {edge}")
        };
        html! { path.link.tagged[heap[node].link.num != 0] d=(path) marker-end="url(#arrow)" {} }
    }

    fn marks(&self, heap: &Heap, node: NodeId) -> Vec<&str> {
        let flags = (0..).zip(&self.story.program.flags);
        let flags = flags.filter(|(bit, _)| heap[node].flags >> bit & 1 == 1);
        let tag = (heap[node].link.num != 0).then_some("tagged");
        tag.into_iter()
            .chain(flags.map(|(_, flag)| flag.name.as_str()))
            .collect()
    }

    /// Each of the node's locks that is held, with each thread that holds it.
    fn holders(&self, heap: &Heap, node: NodeId) -> Vec<(&str, ThreadId)> {
        let locks = self.story.program.locks.iter().zip(heap[node].locks);
        let holders = locks.flat_map(|(lock, state)| {
            let threads = (0..).map(ThreadId).take(self.story.bug.threads());
            let holders = threads.filter(move |&thread| state.held_by(thread).is_some());
            holders.map(|thread| (lock.name.as_str(), thread))
        });
        holders.collect()
    }

    /// The structure's fields and the threads' variables that point to `target`.
    fn pointers(&self, moment: &Moment, target: Option<NodeId>) -> Vec<Label> {
        let program = self.story.program;
        let fields = program.fixed_nodes().filter(|&(field, fixed)| {
            self.is_field(field) && fixed.name != "self" && moment.heap[field].link.ptr == target
        });
        let fields = fields.map(|(_, fixed)| Label(fixed.name.clone(), None));
        let variables = (0..)
            .map(ThreadId)
            .zip(&moment.pointers)
            .flat_map(|(thread, pointers)| {
                pointers
                    .iter()
                    .filter(|pointer| pointer.node == target)
                    .map(move |pointer| {
                        let part = if pointer.is_link { " (link)" } else { "" };
                        Label(
                            format!("T{} {}{part}", thread.0, pointer.name),
                            Some(thread),
                        )
                    })
            });
        fields.chain(variables).collect()
    }

    /// What has no place in the drawing: null pointers, and the structure's locks and counters.
    fn fields(&self, moment: &Moment) -> Vec<Label> {
        let (program, heap) = (self.story.program, &moment.heap);
        let pointing = |target, what: &str| {
            let labels = self.pointers(moment, target).into_iter();
            labels
                .map(|Label(name, thread)| Label(format!("{name} = {what}"), thread))
                .collect::<Vec<_>>()
        };
        let mut labels = pointing(None, "null");
        for (field, fixed) in program
            .fixed_nodes()
            .filter(|&(node, _)| self.is_field(node))
        {
            labels.extend(pointing(Some(field), &format!("&{}", fixed.name)));
            let marks = self.marks(heap, field).into_iter();
            labels.extend(marks.map(|mark| Label(format!("{}: {mark}", fixed.name), None)));
            labels.extend(self.holders(heap, field).into_iter().map(|(lock, thread)| {
                Label(format!("self.{lock} locked by T{}", thread.0), Some(thread))
            }));
        }
        let counters = program.counters.iter().zip(&heap.counters);
        labels.extend(
            counters
                .map(|(counter, value)| Label(format!("self.{} = {value}", counter.name), None)),
        );
        labels
    }
}

/// The arrowhead that every drawing refers to.
pub(super) fn definitions() -> Markup {
    html! {
        svg.definitions aria-hidden="true" {
            marker #arrow viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto" {
                path d="M0 0L8 4L0 8z" {}
            }
        }
    }
}

/// The CSS class of a thread.
pub(super) fn colour(thread: ThreadId) -> String {
    format!("t{}", thread.0)
}
