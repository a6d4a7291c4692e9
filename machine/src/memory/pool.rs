//! Singly linked lists in one vector, so that a snapshot of all of them is one copy.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use crate::snapshot::clone_by_fields;

/// A node of a pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node(NonZeroU32);

/// A list, as its first node.
pub(super) type List = Option<Node>;

#[derive(Clone, Copy, Debug)]
struct Entry<T> {
    item: T,
    next: List,
}

#[derive(Debug)]
pub(super) struct Pool<T> {
    entries: Vec<Entry<T>>,
    free: List,
}

clone_by_fields!(Pool<T> { entries, free });

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            free: None,
        }
    }
}

impl Node {
    #[inline]
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

impl<T> Pool<T> {
    /// The list of `item` and then `next`.
    #[inline]
    pub(super) fn prepend(&mut self, item: T, next: List) -> Node {
        let entry = Entry { item, next };
        if let Some(node) = self.free {
            self.free = std::mem::replace(&mut self.entries[node.index()], entry).next;
            return node;
        }
        let node = Node(NonZeroU32::MIN.saturating_add(self.entries.len() as u32));
        self.entries.push(entry);
        node
    }

    #[inline]
    pub(super) fn next(&self, node: Node) -> List {
        self.entries[node.index()].next
    }

    /// Replaces what follows a node, and gives what did.
    #[inline]
    pub(super) fn relink(&mut self, node: Node, next: List) -> List {
        std::mem::replace(&mut self.entries[node.index()].next, next)
    }

    #[inline]
    pub(super) fn nodes(&self, list: List) -> impl Iterator<Item = Node> {
        std::iter::successors(list, |&node| self.next(node))
    }

    /// Frees a node, and gives what followed it.
    #[inline]
    pub(super) fn pop(&mut self, node: Node) -> List {
        let free = self.free.replace(node);
        self.relink(node, free)
    }

    /// Frees a whole list.
    #[inline]
    pub(super) fn release(&mut self, mut list: List) {
        while let Some(node) = list {
            list = self.pop(node);
        }
    }
}

impl<T> Index<Node> for Pool<T> {
    type Output = T;

    #[inline]
    fn index(&self, node: Node) -> &T {
        &self.entries[node.index()].item
    }
}

impl<T> IndexMut<Node> for Pool<T> {
    fn index_mut(&mut self, node: Node) -> &mut T {
        &mut self.entries[node.index()].item
    }
}
