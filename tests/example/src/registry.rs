//! A set of ids for many readers and few writers.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use parking_lot::Mutex;
use std::sync::atomic::Ordering::{Acquire, Release};

struct Entry {
    id: u32,
    next: Atomic<Entry>,
}

/// Writers take turns, and readers never wait.
#[cfg_attr(test, miner::traced)]
#[derive(Default)]
pub struct Registry {
    first: Atomic<Entry>,
    writer: Mutex<()>,
}

impl Registry {
    /// The link at which `id` belongs, its target, and whether that holds `id`.
    fn seek<'g>(
        &'g self,
        id: u32,
        guard: &'g Guard,
    ) -> (&'g Atomic<Entry>, Shared<'g, Entry>, bool) {
        let mut link = &self.first;
        loop {
            let target = link.load(Acquire, guard);
            // SAFETY: the guard keeps each entry on the walk alive.
            match unsafe { target.as_ref() } {
                Some(entry) if entry.id < id => link = &entry.next,
                entry => return (link, target, entry.is_some_and(|entry| entry.id == id)),
            }
        }
    }

    /// Adds `id`, and says whether it was absent.
    pub fn insert(&self, id: u32) -> bool {
        let (guard, _turn) = (&epoch::pin(), self.writer.lock());
        let (link, target, found) = self.seek(id, guard);
        if !found {
            let next = Atomic::from(target);
            link.store(Owned::new(Entry { id, next }), Release);
        }
        !found
    }

    /// Removes `id`, and says whether it was present.
    pub fn remove(&self, id: u32) -> bool {
        let (guard, _turn) = (&epoch::pin(), self.writer.lock());
        let (link, target, found) = self.seek(id, guard);
        if found {
            // SAFETY: the entry is in the list, and only the one writer unlinks and retires it.
            unsafe {
                link.store(target.deref().next.load(Acquire, guard), Release);
                guard.defer_destroy(target);
            }
        }
        found
    }

    /// Whether `id` is present.
    pub fn contains(&self, id: u32) -> bool {
        self.seek(id, &epoch::pin()).2
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        let mut rest = std::mem::take(&mut self.first);
        // SAFETY: no other thread is left, and an entry in the list was never retired.
        while let Some(entry) = unsafe { rest.try_into_owned() } {
            rest = entry.into_box().next;
        }
    }
}

#[test]
fn is_linearizable() {
    miner::assert_proved::<Registry>();
}
