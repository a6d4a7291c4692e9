//! Hand-over-hand locking in which `remove` reads the successor of its victim before it waits for
//! the victim's lock.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned};
use parking_lot::{Mutex, MutexGuard};
use std::sync::atomic::Ordering::SeqCst;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id(pub u32);

#[derive(Default)]
struct Node {
    id: Id,
    next: Atomic<Node>,
    lock: Mutex<()>,
}

#[derive(Default)]
pub struct Registry {
    head: Node,
}

impl Registry {
    pub fn new() -> Self {
        Self::default()
    }

    /// The last node below `id`, locked, and its successor if that has the id.
    fn before<'g>(
        &'g self,
        id: Id,
        guard: &'g Guard,
    ) -> (&'g Node, Option<&'g Node>, Option<MutexGuard<'g, ()>>) {
        let mut pred = &self.head;
        let mut held = Some(pred.lock.lock());
        let found = 'walk: {
            while let Some(next) = unsafe { pred.next.load(SeqCst, guard).as_ref() } {
                if next.id >= id {
                    break 'walk (next.id == id).then_some(next);
                }
                held.replace(next.lock.lock());
                pred = next;
            }
            None
        };
        (pred, found, held)
    }

    pub fn add(&self, id: Id) -> bool {
        let guard = &epoch::pin();
        let (pred, found, _held) = self.before(id, guard);
        if found.is_none() {
            let next = pred.next.clone();
            let node = Owned::new(Node {
                id,
                next,
                ..Node::default()
            });
            pred.next.store(node, SeqCst);
        }
        found.is_none()
    }

    pub fn remove(&self, id: Id) -> bool {
        let guard = &epoch::pin();
        let (pred, found, _held) = self.before(id, guard);
        let Some(victim) = found else { return false };
        let next = victim.next.load(SeqCst, guard);
        drop(victim.lock.lock());
        unsafe { guard.defer_destroy(pred.next.swap(next, SeqCst, guard)) };
        true
    }

    pub fn contains(&self, id: Id) -> bool {
        self.before(id, &epoch::pin()).1.is_some()
    }
}
