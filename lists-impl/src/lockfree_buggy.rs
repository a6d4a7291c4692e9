//! The lock-free set with a known fault. Do not use it.
//!
//! `attempt_mark` also succeeds on a node that is marked already, so two threads that remove one
//! key can both return `true`. Everything else is as in `lockfree.rs`.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// The tag on a node's own link once its key has left the set.
const MARKED: usize = 1;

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
}

impl<K> Node<K> {
    fn key(&self) -> Key<&K> {
        match &self.key {
            Key::Head => Key::Head,
            Key::Item(key) => Key::Item(key),
            Key::Tail => Key::Tail,
        }
    }

    /// Marks this node if `succ` follows it.
    fn attempt_mark(&self, succ: Shared<'_, Node<K>>, guard: &Guard) -> bool {
        let marked = succ.with_tag(MARKED);
        match self
            .next
            .compare_exchange(succ, marked, AcqRel, Acquire, guard)
        {
            Ok(_) => true,
            // The fault: another thread's mark counts as this thread's.
            Err(failure) => failure.current == marked,
        }
    }
}

/// A set that is not linearizable.
pub struct BuggySet<K> {
    head: Node<K>,
}

impl<K: Ord + Send + 'static> BuggySet<K> {
    /// An empty set.
    pub fn new() -> Self {
        let next = Atomic::new(Node {
            key: Key::Tail,
            next: Atomic::null(),
        });
        BuggySet {
            head: Node {
                key: Key::Head,
                next,
            },
        }
    }

    /// The last node below `key` and its successor. It unlinks the marked nodes that it meets.
    fn find<'g>(&'g self, key: Key<&K>, guard: &'g Guard) -> (&'g Node<K>, Shared<'g, Node<K>>) {
        'retry: loop {
            let mut pred = &self.head;
            let mut curr = pred.next.load(Acquire, guard);
            loop {
                // SAFETY: the walk stops at the tail, and the guard keeps each node on it alive.
                let node = unsafe { curr.deref() };
                let succ = node.next.load(Acquire, guard);
                if succ.tag() == MARKED {
                    if !Self::unlink(pred, curr, succ.with_tag(0), guard) {
                        continue 'retry;
                    }
                } else if node.key() >= key {
                    return (pred, curr);
                } else {
                    pred = node;
                }
                curr = succ.with_tag(0);
            }
        }
    }

    /// Takes the marked node `curr` out, unless `pred` is marked or no longer points to it.
    fn unlink(
        pred: &Node<K>,
        curr: Shared<'_, Node<K>>,
        succ: Shared<'_, Node<K>>,
        guard: &Guard,
    ) -> bool {
        let unlinked = pred
            .next
            .compare_exchange(curr, succ, AcqRel, Acquire, guard)
            .is_ok();
        if unlinked {
            // SAFETY: only one exchange can unlink a node, and no later walk can reach it.
            unsafe { guard.defer_destroy(curr) };
        }
        unlinked
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let guard = &epoch::pin();
        let mut entry = Owned::new(Node {
            key: Key::Item(key),
            next: Atomic::null(),
        });
        loop {
            let (pred, curr) = self.find(entry.key(), guard);
            // SAFETY: `find` returns a node that the guard keeps alive.
            if unsafe { curr.deref() }.key() == entry.key() {
                return false;
            }
            entry.next.store(curr, Relaxed);
            match pred
                .next
                .compare_exchange(curr, entry, AcqRel, Acquire, guard)
            {
                Ok(_) => return true,
                Err(failure) => entry = failure.new,
            }
        }
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        loop {
            let (pred, curr) = self.find(Key::Item(key), guard);
            // SAFETY: `find` returns a node that the guard keeps alive.
            let node = unsafe { curr.deref() };
            if node.key() != Key::Item(key) {
                return false;
            }
            let succ = node.next.load(Acquire, guard).with_tag(0);
            if node.attempt_mark(succ, guard) {
                // If this fails, a later `find` unlinks the node.
                Self::unlink(pred, curr, succ, guard);
                return true;
            }
        }
    }

    /// Whether `key` is present. It walks over marked nodes and never starts again.
    pub fn contains(&self, key: &K) -> bool {
        let guard = &epoch::pin();
        let mut curr = &self.head;
        while curr.key() < Key::Item(key) {
            // SAFETY: the walk stops at the tail, and the guard keeps each node on it alive.
            curr = unsafe { curr.next.load(Acquire, guard).deref() };
        }
        curr.key() == Key::Item(key) && curr.next.load(Acquire, guard).tag() != MARKED
    }
}

impl<K: Ord + Send + 'static> Default for BuggySet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for BuggySet<K> {
    fn drop(&mut self) {
        let mut link = std::mem::take(&mut self.head.next);
        // SAFETY: no other thread is left, and a node that is still linked was never retired.
        while let Some(mut node) = unsafe { link.try_into_owned() } {
            link = std::mem::take(&mut node.next);
        }
    }
}
