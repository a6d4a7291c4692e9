//! The exact nodes of a view: their indices, and all that is kept of one.

use super::traits::Traits;
use model::{LockId, Mode, NodeId};
use std::ops::BitOr;

/// An exact node of a view, or null. The fixed nodes have the indices that they have in a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ix(pub(crate) u8);

impl Ix {
    pub(crate) const NULL: Ix = Ix(31);
    pub(crate) const ROOT: Ix = Ix(0);

    /// The setting has checked that every fixed node fits a view.
    #[inline]
    pub(crate) fn fixed(node: NodeId) -> Ix {
        Ix(node.0 as u8)
    }

    #[inline]
    pub(crate) fn is_null(self) -> bool {
        self == Ix::NULL
    }
}

/// A set of exact nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct NodeSet(pub(crate) u32);

impl NodeSet {
    pub(crate) const EMPTY: NodeSet = NodeSet(0);

    #[inline]
    pub(crate) fn contains(self, node: Ix) -> bool {
        self.0 >> node.0 & 1 == 1
    }

    /// Adds a node, and says whether it was new.
    #[inline]
    pub(crate) fn insert(&mut self, node: Ix) -> bool {
        let new = !self.contains(node);
        self.0 |= 1 << node.0;
        new
    }

    #[inline]
    pub(crate) fn iter(self) -> impl Iterator<Item = Ix> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let node = (rest != 0).then(|| Ix(rest.trailing_zeros() as u8))?;
            rest &= rest - 1;
            Some(node)
        })
    }

    pub(crate) fn is_empty(self) -> bool {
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
pub(crate) enum Rank {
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
    pub(crate) fn has_element(self) -> bool {
        !matches!(self, Rank::First | Rank::Last)
    }
}

/// Who knows of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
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
pub(crate) struct Node {
    /// The next exact node.
    pub(crate) next: Ix,
    pub(crate) rank: Rank,
    pub(crate) status: Status,
    /// The exact thread's locks, two bits for each. Whether another thread holds one is not kept.
    pub(super) locks: u8,
    pub(crate) traits: Traits,
    /// What the hidden nodes before `next` may be like; none for a direct link.
    pub(crate) gap: Traits,
}

impl Node {
    pub(crate) const GONE: Node = Node::new(Ix::NULL, Rank::First, Status::Gone, Traits::PLAIN);

    pub(crate) const fn new(next: Ix, rank: Rank, status: Status, traits: Traits) -> Node {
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
    pub(crate) fn is_shared(&self) -> bool {
        !matches!(
            self.status,
            Status::Unpublished | Status::Foreign | Status::Gone
        )
    }

    #[inline]
    pub(crate) fn is_announced(&self) -> bool {
        matches!(
            self.status,
            Status::AnnouncedByExact | Status::AnnouncedByOther
        )
    }

    #[inline]
    pub(crate) fn is_direct(&self) -> bool {
        self.gap.is_none()
    }

    #[inline]
    pub(crate) fn lock(&self, lock: LockId) -> Option<Mode> {
        match self.locks >> (2 * lock.0) & 3 {
            0 => None,
            1 => Some(Mode::Exclusive),
            _ => Some(Mode::Shared),
        }
    }

    pub(crate) fn set_lock(&mut self, lock: LockId, mode: Option<Mode>) {
        let bits = mode.map_or(0, |mode| if mode == Mode::Exclusive { 1 } else { 2 });
        self.locks = self.locks & !(3 << (2 * lock.0)) | bits << (2 * lock.0);
    }

    #[inline]
    pub(crate) fn is_locked(&self) -> bool {
        self.locks != 0
    }

    /// What must be equal for one node to stand for another.
    #[inline]
    pub(crate) fn skeleton(&self) -> u32 {
        u32::from_le_bytes([self.next.0, self.rank as u8, self.status as u8, self.locks])
    }

    /// What may be wider in a node that stands for another.
    #[inline]
    pub(crate) fn slack(&self) -> u32 {
        u32::from(self.traits.0) << 16 | u32::from(self.gap.0)
    }
}
