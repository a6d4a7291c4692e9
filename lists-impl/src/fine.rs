//! A sorted set with hand-over-hand locking.
//!
//! A walk takes each node's lock before it gives up the one behind, so threads never overtake each
//! other, and whoever holds two neighbours may change the link between them. The locks order every
//! access, which is why the links need no ordering of their own.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use parking_lot::{Mutex, MutexGuard};
use std::sync::atomic::Ordering::Relaxed;

struct Node<K> {
    /// `None` in the head sentinel and in the tail sentinel.
    key: Option<K>,
    next: Atomic<Node<K>>,
    lock: Mutex<()>,
}

impl<K> Node<K> {
    fn new(key: Option<K>, next: Atomic<Node<K>>) -> Self {
        Node {
            key,
            next,
            lock: Mutex::new(()),
        }
    }
}

/// Two neighbours, both locked: `pred` is below the key sought and `curr` is not.
struct Window<'g, K> {
    pred: &'g Node<K>,
    curr: Shared<'g, Node<K>>,
    found: bool,
    _locks: (MutexGuard<'g, ()>, MutexGuard<'g, ()>),
}

/// A set in which operations on different parts of the list run side by side.
pub struct FineSet<K> {
    head: Node<K>,
}

impl<K: Ord + Send + 'static> FineSet<K> {
    /// An empty set.
    pub fn new() -> Self {
        let tail = Atomic::new(Node::new(None, Atomic::null()));
        FineSet {
            head: Node::new(None, tail),
        }
    }

    fn locate<'g>(&'g self, key: &K, guard: &'g Guard) -> Window<'g, K> {
        let mut pred = &self.head;
        let mut pred_lock = pred.lock.lock();
        loop {
            let curr = pred.next.load(Relaxed, guard);
            // SAFETY: the walk stops at the tail, and `pred`'s lock keeps `curr` in the list.
            let node = unsafe { curr.deref() };
            let curr_lock = node.lock.lock();
            if node.key.as_ref().is_none_or(|here| here >= key) {
                let found = node.key.as_ref() == Some(key);
                return Window {
                    pred,
                    curr,
                    found,
                    _locks: (pred_lock, curr_lock),
                };
            }
            pred = node;
            pred_lock = curr_lock;
        }
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let guard = &epoch::pin();
        let window = self.locate(&key, guard);
        if window.found {
            return false;
        }
        let entry = Owned::new(Node::new(Some(key), Atomic::from(window.curr)));
        window.pred.next.store(entry, Relaxed);
        true
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let window = self.locate(key, guard);
        if !window.found {
            return false;
        }
        // SAFETY: the window holds the node's lock.
        let succ = unsafe { window.curr.deref() }.next.load(Relaxed, guard);
        window.pred.next.store(succ, Relaxed);
        // SAFETY: this thread unlinked the node, and its guard outlives its hold on the lock.
        unsafe { guard.defer_destroy(window.curr) };
        true
    }

    /// Whether `key` is present.
    pub fn contains(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let window = self.locate(key, guard);
        window.found
    }
}

impl<K: Ord + Send + 'static> Default for FineSet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for FineSet<K> {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head.next);
        // SAFETY: no other thread is left, and a node that is still linked was never retired.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
