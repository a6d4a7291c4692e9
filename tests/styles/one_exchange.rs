//! A lock-free set whose `remove` has one exchange, which marks a node or unlinks one as it finds it.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use std::sync::atomic::Ordering::SeqCst;

struct Node { key: u32, next: Atomic<Node> }

#[derive(Default)]
pub struct Thrifty { head: Atomic<Node> }

impl Thrifty {
    /// The first node that is marked or not below `key`, with the link to it and its own link's value.
    fn seek<'g>(&'g self, key: u32, guard: &'g Guard) -> (&'g Atomic<Node>, Shared<'g, Node>, Shared<'g, Node>) {
        let mut link = &self.head;
        let mut curr = link.load(SeqCst, guard);
        while let Some(node) = unsafe { curr.as_ref() } {
            let next = node.next.load(SeqCst, guard);
            if next.tag() == 1 || node.key >= key { return (link, curr, next); }
            (link, curr) = (&node.next, next);
        }
        (link, curr, Shared::null())
    }
    pub fn insert(&self, key: u32) -> bool {
        let guard = &epoch::pin();
        let new = Owned::new(Node { key, next: Atomic::null() }).into_shared(guard);
        loop {
            let (link, curr, next) = self.seek(key, guard);
            let helps = next.tag() == 1;
            if !helps && unsafe { curr.as_ref() }.is_some_and(|node| node.key == key) {
                drop(unsafe { new.into_owned() });
                return false;
            }
            unsafe { new.deref() }.next.store(curr, SeqCst);
            let target = if helps { next.with_tag(0) } else { new };
            if link.compare_exchange(curr, target, SeqCst, SeqCst, guard).is_ok() {
                if !helps { return true; }
                unsafe { guard.defer_destroy(curr) };
            }
        }
    }
    pub fn remove(&self, key: u32) -> bool {
        let guard = &epoch::pin();
        loop {
            let (link, curr, next) = self.seek(key, guard);
            let Some(node) = (unsafe { curr.as_ref() }) else { return false };
            let helps = next.tag() == 1;
            if !helps && node.key != key { return false; }
            let (cell, old) = if helps { (link, curr) } else { (&node.next, next) };
            if cell.compare_exchange(old, next.with_tag(next.tag() ^ 1), SeqCst, SeqCst, guard).is_ok() {
                if !helps { return true; }
                unsafe { guard.defer_destroy(curr) };
            }
        }
    }
}
