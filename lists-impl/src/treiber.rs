//! Treiber's lock-free stack.
//!
//! Each operation reads `top`, prepares its change in private, and commits it with one exchange. The
//! guard keeps a popped node from being reused, so an unchanged `top` means an unchanged successor.

use crossbeam_epoch::{self as epoch, Atomic, Owned};
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

struct Node<T> {
    /// The pop that unlinks the node moves this out.
    value: MaybeUninit<T>,
    next: Atomic<Node<T>>,
}

/// A last-in, first-out stack in which some thread always makes progress.
pub struct TreiberStack<T> {
    top: Atomic<Node<T>>,
}

impl<T> TreiberStack<T> {
    /// An empty stack.
    pub fn new() -> Self {
        TreiberStack {
            top: Atomic::null(),
        }
    }

    /// Puts `value` on top.
    pub fn push(&self, value: T) {
        let guard = &epoch::pin();
        let mut node = Owned::new(Node {
            value: MaybeUninit::new(value),
            next: Atomic::null(),
        });
        let mut top = self.top.load(Relaxed, guard);
        loop {
            node.next.store(top, Relaxed);
            match self
                .top
                .compare_exchange_weak(top, node, Release, Relaxed, guard)
            {
                Ok(_) => return,
                Err(failure) => (top, node) = (failure.current, failure.new),
            }
        }
    }

    /// Takes the value on top.
    pub fn pop(&self) -> Option<T> {
        let guard = &epoch::pin();
        let mut top = self.top.load(Acquire, guard);
        // SAFETY: the guard keeps alive any node that was on top since it was pinned.
        while let Some(node) = unsafe { top.as_ref() } {
            let next = node.next.load(Relaxed, guard);
            match self
                .top
                .compare_exchange_weak(top, next, Acquire, Acquire, guard)
            {
                // SAFETY: only one exchange can unlink a node, and its thread gets the value.
                Ok(_) => unsafe {
                    guard.defer_destroy(top);
                    return Some(node.value.assume_init_read());
                },
                Err(failure) => top = failure.current,
            }
        }
        None
    }
}

impl<T> Default for TreiberStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for TreiberStack<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
