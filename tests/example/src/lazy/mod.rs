//! The lazy list of `lists-impl`, over three files.

mod node;
mod walk;

use crossbeam_epoch::{self as epoch, Atomic, Owned};
use node::{Key, Node};
use std::sync::atomic::Ordering::{Acquire, Release};

/// A set whose `contains` never waits.
#[cfg_attr(test, miner::traced)]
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

#[test]
fn is_linearizable() {
    miner::assert_proved::<LazySet<u32>>();
}
