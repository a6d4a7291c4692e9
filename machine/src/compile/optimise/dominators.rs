//! Which blocks every path to another goes through, after Cooper, Harvey and Kennedy, *A Simple, Fast Dominance
//! Algorithm*.
//!
//! An answer stays true when edges are removed.

use std::ops::Range;

use smallvec::SmallVec;

pub(super) struct Dominators {
    /// The blocks that each dominates, as an interval of the dominator tree's preorder that starts with itself.
    below: Vec<Range<usize>>,
}

impl Dominators {
    /// `predecessors` are those of a sorted body.
    pub(super) fn new(predecessors: &[SmallVec<[usize; 2]>]) -> Self {
        const UNKNOWN: usize = usize::MAX;
        let mut parents = vec![UNKNOWN; predecessors.len()];
        parents[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (block, sources) in predecessors.iter().enumerate().skip(1) {
                let known = sources
                    .iter()
                    .copied()
                    .filter(|&source| parents[source] != UNKNOWN);
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        (a, b) = (parents[a.max(b)], a.min(b));
                    }
                    a
                });
                let parent = common.unwrap_or(0);
                changed |= std::mem::replace(&mut parents[block], parent) != parent;
            }
        }
        let mut sizes = vec![1; parents.len()];
        for block in (1..parents.len()).rev() {
            sizes[parents[block]] += sizes[block];
        }
        // Each interval is handed out to its children from the end, which leaves its first number to its own block.
        let (mut below, mut ends) = (vec![0..sizes[0]; parents.len()], sizes.clone());
        for block in 1..parents.len() {
            ends[block] = ends[parents[block]];
            ends[parents[block]] -= sizes[block];
            below[block] = ends[parents[block]]..ends[block];
        }
        Self { below }
    }

    pub(super) fn dominates(&self, above: usize, block: usize) -> bool {
        self.below[above].contains(&self.below[block].start)
    }
}
