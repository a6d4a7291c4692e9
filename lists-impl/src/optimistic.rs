//! A sorted set that searches without locks and then checks what it found.
//!
//! An operation walks to its place, locks the two nodes there, and walks again to see that they are
//! still neighbours in the list. If they are not, it starts over.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use parking_lot::{Mutex, MutexGuard};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Release};

/// A key, or the mark of a sentinel. The derived order puts the sentinels at the two ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key<K> {
    Head,
    Item(K),
    Tail,
}

struct Node<K> {
    key: Key<K>,
    next: Atomic<Node<K>>,
    lock: Mutex<()>,
}

impl<K> Node<K> {
    fn new(key: Key<K>, next: Atomic<Node<K>>) -> Self {
        Node {
            key,
            next,
            lock: Mutex::new(()),
        }
    }

    fn key(&self) -> Key<&K> {
        match &self.key {
            Key::Head => Key::Head,
            Key::Item(key) => Key::Item(key),
            Key::Tail => Key::Tail,
        }
    }
}

/// A set whose searches do not block each other.
pub struct OptimisticSet<K> {
    head: Node<K>,
}

impl<K: Ord + Send + 'static> OptimisticSet<K> {
    /// An empty set.
    pub fn new() -> Self {
        let tail = Atomic::new(Node::new(Key::Tail, Atomic::null()));
        OptimisticSet {
            head: Node::new(Key::Head, tail),
        }
    }

    /// The last node below `key` and its successor, as they were at some moment.
    fn search<'g>(&'g self, key: &K, guard: &'g Guard) -> (&'g Node<K>, Shared<'g, Node<K>>) {
        let mut pred = &self.head;
        loop {
            let curr = pred.next.load(Acquire, guard);
            // SAFETY: the walk stops at the tail, and the guard keeps each node on it alive.
            let node = unsafe { curr.deref() };
            if node.key() >= Key::Item(key) {
                return (pred, curr);
            }
            pred = node;
        }
    }

    /// The same two nodes, locked and in the list.
    fn locate<'g>(
        &'g self,
        key: &K,
        guard: &'g Guard,
    ) -> (&'g Node<K>, Shared<'g, Node<K>>, [MutexGuard<'g, ()>; 2]) {
        loop {
            let (pred, curr) = self.search(key, guard);
            // SAFETY: `search` returns a node that the guard keeps alive.
            let locks = [pred.lock.lock(), unsafe { curr.deref() }.lock.lock()];
            let (pred_now, curr_now) = self.search(key, guard);
            if ptr::eq(pred_now, pred) && curr_now == curr {
                return (pred, curr, locks);
            }
        }
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let guard = &epoch::pin();
        let (pred, curr, _locks) = self.locate(&key, guard);
        // SAFETY: the node is locked and in the list.
        if unsafe { curr.deref() }.key() == Key::Item(&key) {
            return false;
        }
        let entry = Owned::new(Node::new(Key::Item(key), Atomic::from(curr)));
        pred.next.store(entry, Release);
        true
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let (pred, curr, _locks) = self.locate(key, guard);
        // SAFETY: the node is locked and in the list.
        let node = unsafe { curr.deref() };
        if node.key() != Key::Item(key) {
            return false;
        }
        let succ = node.next.load(Acquire, guard);
        pred.next.store(succ, Release);
        // SAFETY: this thread unlinked the node, so no later search can reach it.
        unsafe { guard.defer_destroy(curr) };
        true
    }

    /// Whether `key` is present.
    pub fn contains(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let (_, curr, _locks) = self.locate(key, guard);
        // SAFETY: the node is locked and in the list.
        unsafe { curr.deref() }.key() == Key::Item(key)
    }
}

impl<K: Ord + Send + 'static> Default for OptimisticSet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for OptimisticSet<K> {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head.next);
        // SAFETY: no other thread is left, and a node that is still linked was never retired.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
