//! Michael's lock-free set, which has no sentinels.
//!
//! A walk holds the link that it came through, be it the set's own or a node's. It never steps over
//! a marked node: it unlinks that node first, or starts again.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// The tag on a node's own link once its key has left the set.
const MARKED: usize = 1;

struct Node<K> {
    key: K,
    next: Atomic<Node<K>>,
}

/// Where a key belongs: `prev` pointed to `curr`, the first node that is not below the key.
struct Position<'g, K> {
    prev: &'g Atomic<Node<K>>,
    curr: Shared<'g, Node<K>>,
    /// `curr`, if it holds the key.
    found: Option<&'g Node<K>>,
}

/// A lock-free set that unlinks one node at a time.
pub struct MichaelSet<K> {
    head: Atomic<Node<K>>,
}

impl<K: Ord + Send + 'static> MichaelSet<K> {
    /// An empty set.
    pub fn new() -> Self {
        MichaelSet {
            head: Atomic::null(),
        }
    }

    /// One walk. It gives up if another thread changes a link that it has to change.
    fn try_find<'g>(&'g self, key: &K, guard: &'g Guard) -> Option<Position<'g, K>> {
        let mut prev = &self.head;
        let mut curr = prev.load(Acquire, guard);
        // SAFETY: the guard keeps each node on the walk alive.
        while let Some(node) = unsafe { curr.as_ref() } {
            let succ = node.next.load(Acquire, guard);
            if succ.tag() == MARKED {
                prev.compare_exchange(curr, succ.with_tag(0), AcqRel, Acquire, guard)
                    .ok()?;
                // SAFETY: only one exchange can unlink a node, and no later walk can reach it.
                unsafe { guard.defer_destroy(curr) };
            } else if node.key < *key {
                prev = &node.next;
            } else {
                let found = (node.key == *key).then_some(node);
                return Some(Position { prev, curr, found });
            }
            curr = succ.with_tag(0);
        }
        Some(Position {
            prev,
            curr,
            found: None,
        })
    }

    fn find<'g>(&'g self, key: &K, guard: &'g Guard) -> Position<'g, K> {
        loop {
            if let Some(position) = self.try_find(key, guard) {
                return position;
            }
        }
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let guard = &epoch::pin();
        let mut entry = Owned::new(Node {
            key,
            next: Atomic::null(),
        });
        loop {
            let Position { prev, curr, found } = self.find(&entry.key, guard);
            if found.is_some() {
                return false;
            }
            entry.next.store(curr, Relaxed);
            match prev.compare_exchange(curr, entry, AcqRel, Acquire, guard) {
                Ok(_) => return true,
                Err(failure) => entry = failure.new,
            }
        }
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        loop {
            let Position { prev, curr, found } = self.find(key, guard);
            let Some(node) = found else { return false };
            let succ = node.next.fetch_or(MARKED, AcqRel, guard);
            if succ.tag() == MARKED {
                continue;
            }
            match prev.compare_exchange(curr, succ, AcqRel, Acquire, guard) {
                // SAFETY: only one exchange can unlink a node, and no later walk can reach it.
                Ok(_) => unsafe { guard.defer_destroy(curr) },
                // A walk to the key unlinks the node if nobody else has.
                Err(_) => {
                    self.find(key, guard);
                }
            }
            return true;
        }
    }

    /// Whether `key` is present.
    pub fn contains(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        self.find(key, guard).found.is_some()
    }
}

impl<K: Ord + Send + 'static> Default for MichaelSet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for MichaelSet<K> {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head);
        // SAFETY: no other thread is left, and a node that is still linked was never retired.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
