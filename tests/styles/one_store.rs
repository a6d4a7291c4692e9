//! Lock coupling, where inserting a key that is there replaces its node. One store does both.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use parking_lot::{Mutex, MutexGuard};
use std::sync::atomic::Ordering::SeqCst;

struct Node { key: Option<u32>, next: Atomic<Node>, lock: Mutex<()> }

fn node(key: Option<u32>, next: Shared<'_, Node>) -> Owned<Node> {
    Owned::new(Node { key, next: Atomic::from(next), lock: Mutex::new(()) })
}

pub struct Refreshing { head: Atomic<Node> }

impl Refreshing {
    pub fn new() -> Self {
        let tail = node(None, Shared::null()).into_shared(unsafe { epoch::unprotected() });
        Refreshing { head: node(None, tail).into() }
    }
    fn seek<'g>(&self, key: u32, guard: &'g Guard) -> (&'g Node, Shared<'g, Node>, [MutexGuard<'g, ()>; 2]) {
        let mut pred = unsafe { self.head.load(SeqCst, guard).deref() };
        let mut behind = pred.lock.lock();
        loop {
            let curr = pred.next.load(SeqCst, guard);
            let node = unsafe { curr.deref() };
            let here = node.lock.lock();
            if node.key.is_none_or(|own| own >= key) { return (pred, curr, [behind, here]); }
            (pred, behind) = (node, here);
        }
    }
    pub fn insert(&self, key: u32) {
        let guard = &epoch::pin();
        let (pred, curr, _held) = self.seek(key, guard);
        let old = unsafe { curr.deref() };
        let next = if old.key == Some(key) { old.next.load(SeqCst, guard) } else { curr };
        pred.next.store(node(Some(key), next), SeqCst);
        if next != curr { unsafe { guard.defer_destroy(curr) } }
    }
    pub fn remove(&self, key: u32) -> bool {
        let guard = &epoch::pin();
        let (pred, curr, _held) = self.seek(key, guard);
        let old = unsafe { curr.deref() };
        if old.key != Some(key) { return false; }
        pred.next.store(old.next.load(SeqCst, guard), SeqCst);
        unsafe { guard.defer_destroy(curr) };
        true
    }
    pub fn contains(&self, key: u32) -> bool {
        let guard = &epoch::pin();
        unsafe { self.seek(key, guard).1.deref() }.key == Some(key)
    }
}
