//! Finding a key's place, and checking that it is still there.

use super::LazySet;
use super::node::{Key, Node};
use crossbeam_epoch::{Guard, Shared};
use std::sync::atomic::Ordering::Acquire;

impl<K: Ord + Send + 'static> LazySet<K> {
    /// The last node below `key` and its successor. Either may have been removed since.
    pub(super) fn locate<'g>(
        &'g self,
        key: &K,
        guard: &'g Guard,
    ) -> (&'g Node<K>, Shared<'g, Node<K>>) {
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
    pub(super) fn validate(pred: &Node<K>, curr: &Node<K>, guard: &Guard) -> bool {
        !pred.marked.load(Acquire)
            && !curr.marked.load(Acquire)
            && std::ptr::eq(pred.next.load(Acquire, guard).as_raw(), curr)
    }
}
