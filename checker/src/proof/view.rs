//! The abstract heap: the part of memory that the exact thread can reach, as it sees it.
//!
//! A view has a few exact nodes. The link of each is direct, or has a *gap* of zero or more hidden
//! nodes before its target. A hidden node is shared, holds an element other than the operation's
//! key, is not locked by the exact thread, and has one predecessor among the nodes in view.

use super::Obligation;
use super::evaluate::Actor;
use super::traits::Traits;
use model::{LockId, MAX_LOCKS, Mode, NodeId};
use std::hash::{Hash, Hasher};
use std::ops::{BitOr, Index, IndexMut};

/// How many exact nodes a view can have, in the middle of a step included.
pub(super) const CAPACITY: usize = 22;

/// An exact node of a view, or null. The fixed nodes have the indices that they have in a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Ix(pub(super) u8);

impl Ix {
    pub(super) const NULL: Ix = Ix(31);
    pub(super) const ROOT: Ix = Ix(0);

    /// The setting has checked that every fixed node fits a view.
    #[inline]
    pub(super) fn fixed(node: NodeId) -> Ix {
        Ix(node.0 as u8)
    }

    #[inline]
    pub(super) fn is_null(self) -> bool {
        self == Ix::NULL
    }
}

/// A set of exact nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NodeSet(u32);

impl NodeSet {
    pub(super) const EMPTY: NodeSet = NodeSet(0);

    #[inline]
    pub(super) fn contains(self, node: Ix) -> bool {
        self.0 >> node.0 & 1 == 1
    }

    /// Adds a node, and says whether it was new.
    #[inline]
    pub(super) fn insert(&mut self, node: Ix) -> bool {
        let new = !self.contains(node);
        self.0 |= 1 << node.0;
        new
    }

    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = Ix> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let node = (rest != 0).then(|| Ix(rest.trailing_zeros() as u8))?;
            rest &= rest - 1;
            Some(node)
        })
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl BitOr for NodeSet {
    type Output = NodeSet;

    #[inline]
    fn bitor(self, other: NodeSet) -> NodeSet {
        NodeSet(self.0 | other.0)
    }
}

impl FromIterator<Ix> for NodeSet {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Ix>>(nodes: I) -> NodeSet {
        NodeSet(nodes.into_iter().fold(0, |set, node| set | 1 << node.0))
    }
}

/// All that is kept of a key: how it compares with the exact thread's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// A fixed node before the elements.
    First,
    Less,
    Equal,
    Greater,
    /// A value in a stack or queue, of which nothing is kept.
    Value,
    /// A fixed node after the elements, or null.
    Last,
}

impl Rank {
    #[inline]
    pub(super) fn has_element(self) -> bool {
        !matches!(self, Rank::First | Rank::Last)
    }
}

/// Who knows of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Shared,
    /// Shared, and the exact thread's operation has popped its value or claimed its removal.
    Taken,
    /// Shared, locked by the exact thread, and its lock's lemmas about its successor may be false.
    Disturbed,
    /// A field of a queue points to it, and it has yet to be linked by the thread that made it.
    AnnouncedByExact,
    AnnouncedByOther,
    /// The exact thread alone.
    Unpublished,
    /// Other alone. It is published within the same step.
    Foreign,
    /// A fixed node that has left the view.
    Gone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node {
    /// The next exact node.
    pub(super) next: Ix,
    pub(super) rank: Rank,
    pub(super) status: Status,
    /// The exact thread's locks, two bits for each. Whether another thread holds one is not kept.
    locks: u8,
    pub(super) traits: Traits,
    /// What the hidden nodes before `next` may be like; none for a direct link.
    pub(super) gap: Traits,
}

impl Node {
    pub(super) const GONE: Node = Node::new(Ix::NULL, Rank::First, Status::Gone, Traits::PLAIN);

    pub(super) const fn new(next: Ix, rank: Rank, status: Status, traits: Traits) -> Node {
        Node {
            next,
            rank,
            status,
            locks: 0,
            traits,
            gap: Traits::NONE,
        }
    }

    #[inline]
    pub(super) fn is_shared(&self) -> bool {
        !matches!(
            self.status,
            Status::Unpublished | Status::Foreign | Status::Gone
        )
    }

    #[inline]
    pub(super) fn is_announced(&self) -> bool {
        matches!(
            self.status,
            Status::AnnouncedByExact | Status::AnnouncedByOther
        )
    }

    #[inline]
    pub(super) fn is_direct(&self) -> bool {
        self.gap.is_none()
    }

    #[inline]
    pub(super) fn lock(&self, lock: LockId) -> Option<Mode> {
        match self.locks >> (2 * lock.0) & 3 {
            0 => None,
            1 => Some(Mode::Exclusive),
            _ => Some(Mode::Shared),
        }
    }

    pub(super) fn set_lock(&mut self, lock: LockId, mode: Option<Mode>) {
        let bits = mode.map_or(0, |mode| if mode == Mode::Exclusive { 1 } else { 2 });
        self.locks = self.locks & !(3 << (2 * lock.0)) | bits << (2 * lock.0);
    }

    #[inline]
    pub(super) fn is_locked(&self) -> bool {
        self.locks != 0
    }

    /// What must be equal for one node to stand for another.
    #[inline]
    fn skeleton(&self) -> u32 {
        u32::from_le_bytes([self.next.0, self.rank as u8, self.status as u8, self.locks])
    }

    /// What may be wider in a node that stands for another.
    #[inline]
    fn slack(&self) -> u32 {
        u32::from(self.traits.0) << 16 | u32::from(self.gap.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    nodes: [Node; CAPACITY],
    len: u8,
    /// The nodes below this index are fixed or held in a register, and Other's steps keep their
    /// indices. So what Other does to a view does not depend on the rest of the state.
    pub(super) held: u8,
    /// The fixed nodes that only a register keeps in view.
    pub(super) held_fixed: NodeSet,
    /// Whether the exact thread has an epoch guard.
    pub(super) pinned: bool,
    /// For each of the structure's locks, by how much its holder has put the counter ahead of the
    /// number of members.
    pub(super) debts: [i8; MAX_LOCKS],
    /// During a step, the nodes that were off the list at its start, or were published behind one.
    pub(super) stale: NodeSet,
    /// During a step, whether no shared link has been written yet.
    pub(super) is_settled: bool,
}

impl View {
    pub(super) const EMPTY: View = View {
        nodes: [Node::GONE; CAPACITY],
        len: 0,
        held: 0,
        held_fixed: NodeSet(0),
        pinned: false,
        debts: [0; MAX_LOCKS],
        stale: NodeSet(0),
        is_settled: true,
    };

    #[inline]
    pub(super) fn nodes(&self) -> &[Node] {
        &self.nodes[..usize::from(self.len)]
    }

    #[inline]
    pub(super) fn indices(&self) -> impl Iterator<Item = Ix> + use<> {
        (0..self.len).map(Ix)
    }

    #[inline]
    pub(super) fn push(&mut self, node: Node) -> Result<Ix, Obligation> {
        *self
            .nodes
            .get_mut(usize::from(self.len))
            .ok_or(Obligation::TooManyNodes)? = node;
        self.len += 1;
        Ok(Ix(self.len - 1))
    }

    /// `start` and the exact nodes after it. Views have no cycles: every write is checked for one.
    #[inline]
    pub(super) fn walk(&self, start: Ix) -> impl Iterator<Item = Ix> + '_ {
        let mut next = start;
        std::iter::from_fn(move || {
            let node = next;
            next = self.nodes.get(usize::from(node.0))?.next;
            Some(node)
        })
    }

    #[inline]
    pub(super) fn reach(&self, start: Ix) -> NodeSet {
        self.walk(start).collect()
    }

    #[inline]
    pub(super) fn reaches(&self, from: Ix, to: Ix) -> bool {
        self.walk(from).any(|node| node == to)
    }

    #[inline]
    pub(super) fn rank(&self, node: Ix) -> Rank {
        if node.is_null() {
            Rank::Last
        } else {
            self[node].rank
        }
    }

    /// Starts a step, or the part of one that the next commit covers.
    #[inline]
    pub(super) fn begin(&mut self, anchor: Ix) {
        let on = self.reach(anchor);
        self.is_settled = true;
        self.stale = self
            .indices()
            .filter(|&node| !on.contains(node) && self[node].is_shared())
            .collect();
    }

    /// Makes exact one hidden node of the gap after `node`: the first, or any.
    #[inline]
    pub(super) fn reveal(&mut self, node: Ix, rank: Rank, first: bool) -> Result<Ix, Obligation> {
        let Node { next, gap, .. } = self[node];
        let revealed = self.push(Node {
            gap,
            ..Node::new(next, rank, Status::Shared, gap)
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
    pub(super) fn link(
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
    pub(super) fn narrow(&mut self, node: Ix, allowed: Traits) -> bool {
        self[node].traits = self[node].traits.narrow(allowed);
        !self[node].traits.is_none()
    }

    fn header(&self) -> u64 {
        let [a, b, c, d] = self.debts.map(i8::cast_unsigned);
        let [low, high, ..] = self.held_fixed.0.to_le_bytes();
        u64::from_le_bytes([
            self.len | u8::from(self.pinned) << 7,
            self.held,
            low,
            high,
            a,
            b,
            c,
            d,
        ])
    }

    /// Whether the two differ at most in their traits and gaps.
    #[inline]
    pub(super) fn has_skeleton_of(&self, other: &View) -> bool {
        self.header() == other.header()
            && self
                .nodes()
                .iter()
                .zip(other.nodes())
                .all(|(a, b)| a.skeleton() == b.skeleton())
    }

    pub(super) fn hash_skeleton(&self, hasher: &mut impl Hasher) {
        hasher.write_u64(self.header());
        self.nodes()
            .iter()
            .for_each(|node| hasher.write_u32(node.skeleton()));
    }

    /// Whether this stands for every heap that `other`, which has its skeleton, stands for.
    #[inline]
    pub(super) fn is_as_wide_as(&self, other: &View) -> bool {
        self.nodes()
            .iter()
            .zip(other.nodes())
            .all(|(a, b)| b.slack() & !a.slack() == 0)
    }

    /// Makes this as wide as `other`, which has its skeleton.
    pub(super) fn widen(&mut self, other: &View) {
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
        hasher.write_u64(self.header());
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
