//! The lazy list of Heller, Herlihy, Luchangco, Moir, Scherer and Shavit.
//!
//! `remove` marks a node before it unlinks it, so an unmarked node is always in the list. An update
//! can therefore check its two nodes without a second walk, and `contains` needs no lock at all.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use parking_lot::Mutex;
use std::sync::atomic::AtomicBool;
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
    /// Set when the key leaves the set.
    marked: AtomicBool,
    lock: Mutex<()>,
}

impl<K> Node<K> {
    fn new(key: Key<K>, next: Atomic<Node<K>>) -> Self {
        Node {
            key,
            next,
            marked: AtomicBool::new(false),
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

/// A set whose `contains` never waits.
pub struct LazySet<K> {
    head: Node<K>,
}

impl<K: Ord + Send + 'static> LazySet<K> {
    /// An empty set.
    pub fn new() -> Self {
        let tail = Atomic::new(Node::new(Key::Tail, Atomic::null()));
        LazySet {
            head: Node::new(Key::Head, tail),
        }
    }

    /// The last node below `key` and its successor. Either may have been removed since.
    fn locate<'g>(&'g self, key: &K, guard: &'g Guard) -> (&'g Node<K>, Shared<'g, Node<K>>) {
        let mut pred = &self.head;
        let mut curr = pred.next.load(Acquire, guard);
        loop {
            // SAFETY: the walk stops at the tail, and the guard keeps each node on it alive.
            let node = unsafe { curr.deref() };
            if node.key() >= Key::Item(key) {
                return (pred, curr);
            }
            pred = node;
            curr = node.next.load(Acquire, guard);
        }
    }

    /// Whether two locked nodes are neighbours in the list.
    fn validate(pred: &Node<K>, curr: &Node<K>, guard: &Guard) -> bool {
        !pred.marked.load(Acquire)
            && !curr.marked.load(Acquire)
            && std::ptr::eq(pred.next.load(Acquire, guard).as_raw(), curr)
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let guard = &epoch::pin();
        loop {
            let (pred, curr) = self.locate(&key, guard);
            // SAFETY: `locate` returns a node that the guard keeps alive.
            let node = unsafe { curr.deref() };
            let _pred_lock = pred.lock.lock();
            let _curr_lock = node.lock.lock();
            if !Self::validate(pred, node, guard) {
                continue;
            }
            if node.key() == Key::Item(&key) {
                return false;
            }
            let entry = Owned::new(Node::new(Key::Item(key), Atomic::from(curr)));
            pred.next.store(entry, Release);
            return true;
        }
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        loop {
            let (pred, curr) = self.locate(key, guard);
            // SAFETY: `locate` returns a node that the guard keeps alive.
            let node = unsafe { curr.deref() };
            let _pred_lock = pred.lock.lock();
            let _curr_lock = node.lock.lock();
            if !Self::validate(pred, node, guard) {
                continue;
            }
            if node.key() != Key::Item(key) {
                return false;
            }
            node.marked.store(true, Release);
            let succ = node.next.load(Acquire, guard);
            pred.next.store(succ, Release);
            // SAFETY: this thread unlinked the node, so no later walk can reach it.
            unsafe { guard.defer_destroy(curr) };
            return true;
        }
    }

    /// Whether `key` is present.
    pub fn contains(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let (_, curr) = self.locate(key, guard);
        // SAFETY: `locate` returns a node that the guard keeps alive.
        let node = unsafe { curr.deref() };
        node.key() == Key::Item(key) && !node.marked.load(Acquire)
    }
}

impl<K: Ord + Send + 'static> Default for LazySet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for LazySet<K> {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head.next);
        // SAFETY: no other thread is left, and a node that is still linked was never retired.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
