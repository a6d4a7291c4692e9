//! The abstract heap: the part of memory that the exact thread can reach, as it sees it.
//!
//! A view has a few exact nodes. The link of each is direct, or has a *gap* of zero or more hidden
//! nodes before its target. A hidden node is shared, is not locked by the exact thread, and has one
//! predecessor among the nodes in view. It has the operation's key only if it has been replaced.

use super::node::{Ix, Node, NodeSet, Rank, Status};
use super::traits::Traits;
use crate::proof::failure::Obligation;
use model::{LockId, MAX_HAZARDS, MAX_LOCKS};
use std::hash::{Hash, Hasher};
use std::ops::{Index, IndexMut};
use templates::{Mark, Truth};

/// How many exact nodes a view can have, in the middle of a step included.
pub(crate) const CAPACITY: usize = 22;

/// Whose variables a lemma speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Actor {
    Exact,
    Other,
}

/// Which member an operation without an effect is to give back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Watch {
    Nothing,
    /// The one with its key.
    Key,
    First,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct View {
    nodes: [Node; CAPACITY],
    len: u8,
    /// The nodes below this index are fixed or held in a register, and Other's steps keep their
    /// indices. So what Other does to a view does not depend on the rest of the state.
    pub(crate) held: u8,
    /// The fixed nodes that only a register keeps in view.
    pub(crate) held_fixed: NodeSet,
    /// Whether the exact thread has an epoch guard.
    pub(crate) pinned: bool,
    /// What each of its hazard pointers has protected since a moment at which that was not retired.
    pub(crate) hazards: [Ix; MAX_HAZARDS],
    /// A node becomes a [`WITNESS`](super::WITNESS) at a moment at which it is this member.
    pub(crate) watch: Watch,
    /// For each of the structure's locks, by how much its holder has put the counter ahead of the
    /// number of members.
    pub(crate) debts: [i8; MAX_LOCKS],
    /// During a step, the nodes that were off the list at its start, or were published behind one.
    pub(crate) stale: NodeSet,
    /// During a step, whether no shared link has been written yet.
    pub(crate) is_settled: bool,
}

impl View {
    pub(crate) const EMPTY: View = View {
        nodes: [Node::GONE; CAPACITY],
        len: 0,
        held: 0,
        held_fixed: NodeSet(0),
        pinned: false,
        hazards: [Ix::NULL; MAX_HAZARDS],
        watch: Watch::Nothing,
        debts: [0; MAX_LOCKS],
        stale: NodeSet(0),
        is_settled: true,
    };

    #[inline]
    pub(crate) fn nodes(&self) -> &[Node] {
        &self.nodes[..usize::from(self.len)]
    }

    #[inline]
    pub(crate) fn indices(&self) -> impl Iterator<Item = Ix> + use<> {
        (0..self.len).map(Ix)
    }

    #[inline]
    pub(crate) fn push(&mut self, node: Node) -> Result<Ix, Obligation> {
        *self
            .nodes
            .get_mut(usize::from(self.len))
            .ok_or(Obligation::TooManyNodes)? = node;
        self.len += 1;
        Ok(Ix(self.len - 1))
    }

    /// `start` and the exact nodes after it. Views have no cycles: every write is checked for one.
    #[inline]
    pub(crate) fn walk(&self, start: Ix) -> impl Iterator<Item = Ix> + '_ {
        let mut next = start;
        std::iter::from_fn(move || {
            let node = next;
            next = self.nodes.get(usize::from(node.0))?.next;
            Some(node)
        })
    }

    #[inline]
    pub(crate) fn reach(&self, start: Ix) -> NodeSet {
        self.walk(start).collect()
    }

    #[inline]
    pub(crate) fn reaches(&self, from: Ix, to: Ix) -> bool {
        self.walk(from).any(|node| node == to)
    }

    #[inline]
    pub(crate) fn rank(&self, node: Ix) -> Rank {
        if node.is_null() {
            Rank::Last
        } else {
            self[node].rank
        }
    }

    /// Whether the exact thread holds one of these locks of the structure.
    pub(crate) fn holds_any(&self, locks: &[LockId]) -> bool {
        locks
            .iter()
            .any(|&lock| self[Ix::ROOT].lock(lock).is_some())
    }

    /// Whether a retire of the node would wait for the exact thread.
    #[inline]
    pub(crate) fn protects(&self, node: Ix) -> bool {
        self.pinned || self.hazards.contains(&node)
    }

    /// Starts a step, or the part of one that the next commit covers.
    #[inline]
    pub(crate) fn begin(&mut self, anchor: Ix) {
        let on = self.reach(anchor);
        self.is_settled = true;
        self.stale = self
            .indices()
            .filter(|&node| !on.contains(node) && self[node].is_shared())
            .collect();
    }

    /// Makes exact one hidden node of the gap after `node`: the first, or any.
    #[inline]
    pub(crate) fn reveal(&mut self, node: Ix, rank: Rank, first: bool) -> Result<Ix, Obligation> {
        let Node { next, gap, .. } = self[node];
        let traits = if rank == Rank::Equal {
            gap.with(Mark::Tag, Truth::True)
        } else {
            gap
        };
        let revealed = self.push(Node {
            gap,
            ..Node::new(next, rank, Status::Shared, traits)
        })?;
        self[node].next = revealed;
        if first {
            self[node].gap = Traits::NONE;
        }
        if self.stale.contains(node) {
            self.stale.insert(revealed);
        }
        Ok(revealed)
    }

    /// Points a node's link directly at `next`, which a shared node thereby publishes. `announces`
    /// says whether the node is a field that may point to a new node before the list does.
    #[inline]
    pub(crate) fn link(
        &mut self,
        node: Ix,
        next: Ix,
        actor: Actor,
        announces: bool,
    ) -> Result<(), Obligation> {
        if self.reaches(next, node) {
            return Err(Obligation::Acyclic);
        }
        (self[node].next, self[node].gap) = (next, Traits::NONE);
        self.is_settled &= !self[node].is_shared();
        if !self[node].is_shared() || next.is_null() {
            return Ok(());
        }
        let announced = if actor == Actor::Exact {
            Status::AnnouncedByExact
        } else {
            Status::AnnouncedByOther
        };
        let is_new = !self[next].is_shared();
        if is_new && self.stale.contains(node) {
            self[next].status = if announces { announced } else { Status::Shared };
            self.stale.insert(next);
        } else if is_new || (self[next].status == announced && !self.stale.contains(node)) {
            self[next].status = Status::Shared;
            self.stale.0 &= !(1 << next.0);
        }
        Ok(())
    }

    /// Keeps the possibilities of a node that `allowed` has too, and says whether any is left.
    #[inline]
    pub(crate) fn narrow(&mut self, node: Ix, allowed: Traits) -> bool {
        self[node].traits = self[node].traits.narrow(allowed);
        !self[node].traits.is_none()
    }

    #[inline]
    fn header(&self) -> [u32; 3] {
        let [low, high, ..] = self.held_fixed.0.to_le_bytes();
        let modes = u8::from(self.pinned) << 7 | (self.watch as u8) << 5;
        [
            [self.len | modes, self.held, low, high],
            self.debts.map(i8::cast_unsigned),
            self.hazards.map(|node| node.0),
        ]
        .map(u32::from_le_bytes)
    }

    /// Whether the two differ at most in their traits and gaps.
    #[inline]
    pub(crate) fn has_skeleton_of(&self, other: &View) -> bool {
        self.header() == other.header()
            && self
                .nodes()
                .iter()
                .zip(other.nodes())
                .all(|(a, b)| a.skeleton() == b.skeleton())
    }

    pub(crate) fn hash_skeleton(&self, hasher: &mut impl Hasher) {
        self.header()
            .into_iter()
            .for_each(|word| hasher.write_u32(word));
        self.nodes()
            .iter()
            .for_each(|node| hasher.write_u32(node.skeleton()));
    }

    /// Whether this stands for every heap that `other`, which has its skeleton, stands for.
    #[inline]
    pub(crate) fn is_as_wide_as(&self, other: &View) -> bool {
        self.nodes()
            .iter()
            .zip(other.nodes())
            .all(|(a, b)| b.slack() & !a.slack() == 0)
    }

    /// Makes this as wide as `other`, which has its skeleton.
    pub(crate) fn widen(&mut self, other: &View) {
        for (node, wider) in self.nodes.iter_mut().zip(other.nodes()) {
            node.traits |= wider.traits;
            node.gap |= wider.gap;
        }
    }
}

impl PartialEq for View {
    #[inline]
    fn eq(&self, other: &View) -> bool {
        self.header() == other.header()
            && self
                .nodes()
                .iter()
                .zip(other.nodes())
                .all(|(a, b)| (a.skeleton(), a.slack()) == (b.skeleton(), b.slack()))
    }
}

impl Eq for View {}

impl Hash for View {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.header()
            .into_iter()
            .for_each(|word| hasher.write_u32(word));
        self.nodes().iter().for_each(|node| {
            hasher.write_u64(u64::from(node.skeleton()) << 32 | u64::from(node.slack()))
        });
    }
}

impl Index<Ix> for View {
    type Output = Node;

    #[inline]
    fn index(&self, node: Ix) -> &Node {
        &self.nodes[usize::from(node.0)]
    }
}

impl IndexMut<Ix> for View {
    #[inline]
    fn index_mut(&mut self, node: Ix) -> &mut Node {
        &mut self.nodes[usize::from(node.0)]
    }
}
