//! The concrete heap. A node keeps its index for ever, so a stale pointer stays recognisable.

use crate::{Field, Key, MAX_LOCKS, Mode, NodeId, Program, ThreadId, Word};
use std::ops::{Index, IndexMut};

/// Who holds a lock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum LockState {
    /// Nobody.
    #[default]
    Free,
    /// This thread alone.
    Exclusive(ThreadId),
    /// These readers, a bit for each thread.
    Shared(u32),
}

impl LockState {
    /// Whether it can be taken now.
    pub fn admits(self, mode: Mode) -> bool {
        matches!(
            (self, mode),
            (LockState::Free, _) | (LockState::Shared(_), Mode::Shared)
        )
    }

    /// How `thread` holds it, if at all.
    pub fn held_by(self, thread: ThreadId) -> Option<Mode> {
        match self {
            LockState::Exclusive(owner) if owner == thread => Some(Mode::Exclusive),
            LockState::Shared(readers) if readers >> thread.0 & 1 == 1 => Some(Mode::Shared),
            _ => None,
        }
    }
}

/// Where a node is between allocation and reclamation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Life {
    /// No shared node has pointed to it yet.
    Unpublished,
    /// Other threads may know of it.
    Shared,
    /// Retired. These threads, a bit for each, still have the guard or hazard pointer that they had then.
    Retired(u32),
    /// Freed.
    Freed,
}

impl Life {
    /// Whether `thread` may touch the node.
    pub fn is_safe_for(self, thread: ThreadId) -> bool {
        match self {
            Life::Unpublished | Life::Shared => true,
            Life::Retired(protected) => protected >> thread.0 & 1 == 1,
            Life::Freed => false,
        }
    }
}

/// One node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// Its key or value; a fixed node has none.
    pub element: Option<Key>,
    /// Its link and tag.
    pub link: Word,
    /// A bit for each [`FlagId`](crate::FlagId).
    pub flags: u8,
    /// An entry for each [`LockId`](crate::LockId).
    pub locks: [LockState; MAX_LOCKS],
    /// Whether it may be touched.
    pub life: Life,
}

/// All shared memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Heap {
    /// Every node ever allocated, the fixed ones first.
    pub nodes: Vec<Node>,
    /// The structure's counters.
    pub counters: Vec<i64>,
    /// The threads that have a guard, a bit for each.
    pub pinned: u32,
    /// The hazard pointers that have a node, ascending: whose, which, and the node.
    pub hazards: Vec<(ThreadId, u8, NodeId)>,
}

impl Heap {
    /// The heap that the constructor leaves.
    pub fn new(program: &Program) -> Heap {
        let nodes = program.fixed.iter().map(|fixed| Node {
            element: None,
            link: fixed.link,
            flags: fixed.flags,
            locks: Default::default(),
            life: Life::Shared,
        });
        Heap {
            nodes: nodes.collect(),
            counters: program
                .counters
                .iter()
                .map(|counter| counter.initial)
                .collect(),
            pinned: 0,
            hazards: Vec::new(),
        }
    }

    /// `start` and the nodes after it. On a cycle it ends after visiting each at least once.
    pub fn walk(&self, start: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        std::iter::successors(Some(start), |&node| self[node].link.ptr).take(self.nodes.len())
    }

    /// A cell's content.
    pub fn get(&self, node: NodeId, field: Field) -> Word {
        match field {
            Field::Link => self[node].link,
            Field::Flag(flag) => Word::number((self[node].flags >> flag.0 & 1).into()),
            Field::Value => Word::default(),
            Field::Counter(counter) => Word::number(self.counters[usize::from(counter)]),
        }
    }

    /// Writes a cell, which publishes whatever a shared node then leads to.
    pub(super) fn set(&mut self, node: NodeId, field: Field, word: Word) {
        match field {
            Field::Link => {
                self[node].link = word;
                let mut next = word.ptr.filter(|_| self[node].life != Life::Unpublished);
                while let Some(node) = next.filter(|&node| self[node].life == Life::Unpublished) {
                    self[node].life = Life::Shared;
                    next = self[node].link.ptr;
                }
            }
            Field::Flag(flag) => {
                self[node].flags =
                    self[node].flags & !(1 << flag.0) | u8::from(word.num != 0) << flag.0
            }
            Field::Counter(counter) => self.counters[usize::from(counter)] = word.num,
            Field::Value => {}
        }
    }

    /// The threads that keep a node from being freed if it is retired now, a bit for each.
    pub(super) fn protectors(&self, node: Option<NodeId>) -> u32 {
        let own = self.hazards.iter().filter(|hazard| Some(hazard.2) == node);
        own.fold(self.pinned, |all, hazard| all | 1 << hazard.0.0)
    }

    /// Sets a hazard pointer. One that comes after a node's retire does not protect it.
    pub(super) fn protect(&mut self, thread: ThreadId, slot: u8, node: Option<NodeId>) {
        let is_replaced =
            |hazard: &mut (ThreadId, u8, NodeId)| (hazard.0, hazard.1) == (thread, slot);
        let old = self.hazards.extract_if(.., is_replaced).next();
        self.hazards.extend(node.map(|node| (thread, slot, node)));
        self.hazards.sort_unstable();
        if let Some((.., old)) = old {
            let remaining = self.protectors(Some(old));
            if let Life::Retired(protected) = &mut self[old].life {
                *protected &= remaining;
            }
        }
    }
}

impl Index<NodeId> for Heap {
    type Output = Node;

    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}

impl IndexMut<NodeId> for Heap {
    #[inline]
    fn index_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.nodes[node.index()]
    }
}
