//! Refinement maps: which nodes are the members of the sequential type.

use crate::{Mark, Names};
use model::{Heap, Key, Kind, NodeId, Program, Survey};

/// Picks the members out of the nodes on the list. Fixed nodes never are members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RefinementMap {
    /// Those whose mark has this value.
    Having(Mark, bool),
    /// All of them.
    Reachable,
    /// All of them, and a removal belongs to the operation that set this mark, whoever unlinks.
    Claimed(Mark),
    /// All but the first node, which is a dummy.
    AfterDummy,
    /// As `Reachable` or `AfterDummy`, but a push takes effect only when it updates the counter.
    Counted {
        /// Whether the first node is a dummy.
        dummy: bool,
    },
}

impl RefinementMap {
    /// Every map that may fit the program, the likeliest first.
    pub fn candidates(program: &Program) -> Vec<RefinementMap> {
        if program.kind == Kind::Set {
            let marks = Mark::all(program);
            let having = marks
                .iter()
                .flat_map(|&mark| [false, true].map(|value| RefinementMap::Having(mark, value)));
            let claimed = marks.iter().map(|&mark| RefinementMap::Claimed(mark));
            return having
                .chain([RefinementMap::Reachable])
                .chain(claimed)
                .collect();
        }
        let mut maps = vec![RefinementMap::Reachable, RefinementMap::AfterDummy];
        if program.kind == Kind::Queue && !program.counters.is_empty() {
            maps.extend([false, true].map(|dummy| RefinementMap::Counted { dummy }));
        }
        maps
    }

    /// Whether the first node on the list is no member.
    pub fn has_dummy(self) -> bool {
        matches!(
            self,
            RefinementMap::AfterDummy | RefinementMap::Counted { dummy: true }
        )
    }

    /// The members' elements, in the list's order.
    pub fn members(self, heap: &Heap, survey: &Survey) -> Vec<Key> {
        let admits = |node: &NodeId| match self {
            RefinementMap::Having(mark, value) => (heap.get(*node, mark.field()).num != 0) == value,
            _ => true,
        };
        let nodes = heap
            .walk(survey.anchor)
            .skip(1 + usize::from(self.has_dummy()));
        nodes
            .filter(admits)
            .filter_map(|node| heap[node].element)
            .collect()
    }

    /// The map in words.
    pub fn describe(self, program: &Program, survey: &Survey) -> String {
        let names = Names::global(program);
        let reachable = format!(
            "the nodes reachable from {}",
            program.fixed[survey.anchor.index()].name
        );
        let mut text = match self {
            RefinementMap::Having(mark, value) => format!(
                "{reachable} that are {}{}",
                if value { "" } else { "not " },
                names.mark(mark)
            ),
            RefinementMap::Claimed(mark) => format!(
                "{reachable}; a removal belongs to the thread that made the node {}",
                names.mark(mark)
            ),
            _ => reachable,
        };
        if self.has_dummy() {
            text += ", except the first";
        }
        if matches!(self, RefinementMap::Counted { .. }) {
            text += ", once they are counted";
        }
        text
    }
}
