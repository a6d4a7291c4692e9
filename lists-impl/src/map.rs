//! A lock-free map, after Michael's list.
//!
//! The tag of a node's link says that the node is out of the map. An insert that finds its key sets
//! that tag and links its own node behind in one exchange, so the key is never missing.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

const GONE: usize = 1;

struct Node<K, V> {
    key: K,
    value: V,
    next: Atomic<Node<K, V>>,
}

/// A link, and the node that it led to.
type Position<'g, K, V> = (&'g Atomic<Node<K, V>>, Shared<'g, Node<K, V>>);

/// A sorted map in which some thread always makes progress.
pub struct LockFreeMap<K, V> {
    head: Atomic<Node<K, V>>,
}

impl<K: Ord + Send + 'static, V: Clone + Send + 'static> LockFreeMap<K, V> {
    /// An empty map.
    pub fn new() -> Self {
        LockFreeMap {
            head: Atomic::null(),
        }
    }

    /// The first node whose key is not below `key`, and the link to it. It unlinks the nodes on its
    /// way that are out of the map.
    fn find<'g>(&'g self, key: &K, guard: &'g Guard) -> Position<'g, K, V> {
        let mut link = &self.head;
        let mut curr = link.load(Acquire, guard);
        // SAFETY: the guard keeps alive any node that was on the list since it was pinned.
        while let Some(node) = unsafe { curr.as_ref() } {
            let next = node.next.load(Acquire, guard);
            if next.tag() != GONE {
                if node.key >= *key {
                    break;
                }
                (link, curr) = (&node.next, next);
            } else if (link.compare_exchange(curr, next.with_tag(0), Release, Relaxed, guard))
                .is_ok()
            {
                // SAFETY: only one exchange can unlink a node.
                unsafe { guard.defer_destroy(curr) };
                curr = next.with_tag(0);
            } else {
                link = &self.head;
                curr = link.load(Acquire, guard);
            }
        }
        (link, curr)
    }

    /// Gives `key` this value, and returns the one that it had.
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let guard = &epoch::pin();
        let mut new = Owned::new(Node {
            key,
            value,
            next: Atomic::null(),
        });
        loop {
            let (link, curr) = self.find(&new.key, guard);
            // SAFETY: as in `find`.
            if let Some(old) = unsafe { curr.as_ref() }.filter(|old| old.key == new.key) {
                let next = old.next.load(Acquire, guard).with_tag(0);
                new.next.store(next, Relaxed);
                match (old.next).compare_exchange(next, new.with_tag(GONE), AcqRel, Relaxed, guard)
                {
                    Ok(_) => return Some(old.value.clone()),
                    Err(failure) => new = failure.new.with_tag(0),
                }
            } else {
                new.next.store(curr, Relaxed);
                match link.compare_exchange(curr, new, Release, Relaxed, guard) {
                    Ok(_) => return None,
                    Err(failure) => new = failure.new,
                }
            }
        }
    }

    /// Takes `key` out, and returns its value. A later call unlinks the node.
    pub fn remove(&self, key: &K) -> Option<V> {
        let guard = &epoch::pin();
        loop {
            // SAFETY: as in `find`.
            let node =
                unsafe { self.find(key, guard).1.as_ref() }.filter(|node| node.key == *key)?;
            if node.next.fetch_or(GONE, AcqRel, guard).tag() != GONE {
                return Some(node.value.clone());
            }
        }
    }

    /// The value of `key`.
    pub fn get(&self, key: &K) -> Option<V> {
        let guard = &epoch::pin();
        // SAFETY: as in `find`.
        let node = unsafe { self.find(key, guard).1.as_ref() }?;
        (node.key == *key).then(|| node.value.clone())
    }
}

impl<K: Ord + Send + 'static, V: Clone + Send + 'static> Default for LockFreeMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> Drop for LockFreeMap<K, V> {
    fn drop(&mut self) {
        // SAFETY: no other thread is left, and no node on the list has been retired.
        unsafe {
            let mut curr = self.head.load(Relaxed, epoch::unprotected());
            while !curr.is_null() {
                let node = curr.into_owned();
                curr = node.next.load(Relaxed, epoch::unprotected()).with_tag(0);
            }
        }
    }
}
