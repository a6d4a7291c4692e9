//! Michael and Scott's lock-free queue.
//!
//! `head` is a dummy node whose successor holds the first value. A push links its node and then
//! moves `tail`, so `tail` can lag by one node, and any thread that sees this moves it on. A pop does
//! so before `head` passes it, which keeps `tail` off retired nodes.

use crossbeam_epoch::{self as epoch, Atomic, Owned, Shared};
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

struct Node<T> {
    /// Absent in the dummy.
    value: MaybeUninit<T>,
    next: Atomic<Node<T>>,
}

/// A first-in, first-out queue in which some thread always makes progress.
pub struct MsQueue<T> {
    head: Atomic<Node<T>>,
    tail: Atomic<Node<T>>,
}

impl<T> MsQueue<T> {
    /// An empty queue.
    pub fn new() -> Self {
        let dummy = Owned::new(Node {
            value: MaybeUninit::uninit(),
            next: Atomic::null(),
        });
        // SAFETY: no other thread knows of the node yet.
        let dummy = dummy.into_shared(unsafe { epoch::unprotected() });
        MsQueue {
            head: Atomic::from(dummy),
            tail: Atomic::from(dummy),
        }
    }

    /// Adds `value` at the back.
    pub fn push(&self, value: T) {
        let guard = &epoch::pin();
        let node = Owned::new(Node {
            value: MaybeUninit::new(value),
            next: Atomic::null(),
        })
        .into_shared(guard);
        loop {
            let tail = self.tail.load(Acquire, guard);
            // SAFETY: `tail` is never null or retired, and the guard keeps it alive from here on.
            let link = &unsafe { tail.deref() }.next;
            match link.compare_exchange(Shared::null(), node, Release, Acquire, guard) {
                Ok(_) => {
                    let _ = self
                        .tail
                        .compare_exchange(tail, node, Release, Relaxed, guard);
                    return;
                }
                Err(failure) => {
                    let next = failure.current;
                    let _ = self
                        .tail
                        .compare_exchange(tail, next, Release, Relaxed, guard);
                }
            }
        }
    }

    /// Takes the value at the front.
    pub fn pop(&self) -> Option<T> {
        let guard = &epoch::pin();
        loop {
            let head = self.head.load(Acquire, guard);
            // SAFETY: `head` is never null, and the guard keeps it alive.
            let next = unsafe { head.deref() }.next.load(Acquire, guard);
            // SAFETY: the guard keeps its successor alive too.
            let first = unsafe { next.as_ref() }?;
            if self.tail.load(Acquire, guard) == head {
                let _ = self
                    .tail
                    .compare_exchange(head, next, Release, Acquire, guard);
            }
            if self
                .head
                .compare_exchange(head, next, Release, Relaxed, guard)
                .is_ok()
            {
                // SAFETY: neither end points to the old dummy, and only the thread that made
                // `first` the dummy reads its value.
                unsafe {
                    guard.defer_destroy(head);
                    return Some(first.value.assume_init_read());
                }
            }
        }
    }
}

impl<T> Default for MsQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for MsQueue<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
        // SAFETY: only the dummy is left, and no other thread.
        drop(unsafe { std::mem::take(&mut self.head).into_owned() });
    }
}
