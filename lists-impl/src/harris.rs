//! Harris's lock-free set.
//!
//! A search walks over marked nodes, and then takes the whole run of them before its goal out with
//! one exchange. A marked link never changes, so that run is still intact when the exchange succeeds.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// The tag on a node's own link once its key has left the set.
const MARKED: usize = 1;

struct Node<K> {
    key: K,
    next: Atomic<Node<K>>,
}

/// A lock-free set that unlinks runs of nodes.
pub struct HarrisSet<K> {
    head: Atomic<Node<K>>,
}

impl<K: Ord + Send + 'static> HarrisSet<K> {
    /// An empty set.
    pub fn new() -> Self {
        HarrisSet {
            head: Atomic::null(),
        }
    }

    /// The first unmarked node that is not below `key`, and the link that points to it.
    fn search<'g>(
        &'g self,
        key: &K,
        guard: &'g Guard,
    ) -> (&'g Atomic<Node<K>>, Shared<'g, Node<K>>) {
        loop {
            // The nodes from `first` up to `right`, without `right`, are all marked.
            let mut left = &self.head;
            let mut first = left.load(Acquire, guard);
            let mut right = first;
            // SAFETY: the guard keeps each node on the walk alive.
            while let Some(node) = unsafe { right.as_ref() } {
                let succ = node.next.load(Acquire, guard);
                if succ.tag() != MARKED {
                    if node.key >= *key {
                        break;
                    }
                    left = &node.next;
                    first = succ;
                }
                right = succ.with_tag(0);
            }
            if first == right
                || left
                    .compare_exchange(first, right, AcqRel, Acquire, guard)
                    .is_ok()
            {
                while first != right {
                    // SAFETY: this thread's exchange unlinked the run, so it alone retires it.
                    unsafe {
                        let succ = first.deref().next.load(Acquire, guard);
                        guard.defer_destroy(first);
                        first = succ.with_tag(0);
                    }
                }
                return (left, right);
            }
        }
    }

    /// The node, if it holds `key`.
    fn holding<'g>(node: Shared<'g, Node<K>>, key: &K) -> Option<&'g Node<K>> {
        // SAFETY: `search` returns null, or a node that the guard keeps alive.
        unsafe { node.as_ref() }.filter(|node| node.key == *key)
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let guard = &epoch::pin();
        let mut entry = Owned::new(Node {
            key,
            next: Atomic::null(),
        });
        loop {
            let (left, right) = self.search(&entry.key, guard);
            if Self::holding(right, &entry.key).is_some() {
                return false;
            }
            entry.next.store(right, Relaxed);
            match left.compare_exchange(right, entry, AcqRel, Acquire, guard) {
                Ok(_) => return true,
                Err(failure) => entry = failure.new,
            }
        }
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        loop {
            let (left, right) = self.search(key, guard);
            let Some(node) = Self::holding(right, key) else {
                return false;
            };
            let succ = node.next.load(Acquire, guard).with_tag(0);
            let marked = succ.with_tag(MARKED);
            if node
                .next
                .compare_exchange(succ, marked, AcqRel, Acquire, guard)
                .is_err()
            {
                continue;
            }
            if left
                .compare_exchange(right, succ, AcqRel, Acquire, guard)
                .is_ok()
            {
                // SAFETY: only one exchange can unlink a node, and no later search can reach it.
                unsafe { guard.defer_destroy(right) };
            } else {
                self.search(key, guard);
            }
            return true;
        }
    }

    /// Whether `key` is present.
    pub fn contains(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let (_, right) = self.search(key, guard);
        Self::holding(right, key).is_some()
    }
}

impl<K: Ord + Send + 'static> Default for HarrisSet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for HarrisSet<K> {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head);
        // SAFETY: no other thread is left, and a node that is still linked was never retired.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
