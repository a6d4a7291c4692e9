//! Michael and Scott's two-lock queue, which tells from its pointers whether it is empty.
//!
//! `head` is a dummy node whose successor holds the first value. A push and a pop thus share at most
//! one link, and need not share a lock.
//!
//! A push counts its value before it links it, so `len` never falls below 0.

use parking_lot::Mutex;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

struct Node<T> {
    /// Absent in the dummy.
    value: MaybeUninit<T>,
    next: AtomicPtr<Node<T>>,
}

impl<T> Node<T> {
    fn allocate(value: MaybeUninit<T>) -> *mut Node<T> {
        Box::into_raw(Box::new(Node {
            value,
            next: AtomicPtr::new(ptr::null_mut()),
        }))
    }
}

/// A first-in, first-out queue in which a push and a pop run side by side.
pub struct TwoLockQueue<T> {
    head: Mutex<*mut Node<T>>,
    tail: Mutex<*mut Node<T>>,
    len: AtomicUsize,
}

// SAFETY: the queue owns its values.
unsafe impl<T: Send> Send for TwoLockQueue<T> {}
// SAFETY: each value passes from one thread to one other, and is never shared.
unsafe impl<T: Send> Sync for TwoLockQueue<T> {}

impl<T> TwoLockQueue<T> {
    /// An empty queue.
    pub fn new() -> Self {
        let dummy = Node::allocate(MaybeUninit::uninit());
        TwoLockQueue {
            head: Mutex::new(dummy),
            tail: Mutex::new(dummy),
            len: AtomicUsize::new(0),
        }
    }

    /// Adds `value` at the back.
    pub fn push(&self, value: T) {
        let node = Node::allocate(MaybeUninit::new(value));
        let mut tail = self.tail.lock();
        self.len.fetch_add(1, Relaxed);
        // SAFETY: `tail` is the last node, and a pop frees a node only once it has a successor.
        unsafe { (**tail).next.store(node, Release) };
        *tail = node;
    }

    /// Takes the value at the front.
    pub fn pop(&self) -> Option<T> {
        let mut head = self.head.lock();
        let dummy = *head;
        // SAFETY: only the holder of this lock frees the dummy.
        let first = unsafe { (*dummy).next.load(Acquire) };
        if first.is_null() {
            return None;
        }
        self.len.fetch_sub(1, Relaxed);
        *head = first;
        // SAFETY: `first` is now the dummy, so its value is read once. The push that linked it does
        // not touch the old dummy again.
        unsafe {
            drop(Box::from_raw(dummy));
            Some((*first).value.assume_init_read())
        }
    }

    /// How many values it holds, give or take those of running operations.
    pub fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Default for TwoLockQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for TwoLockQueue<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
        // SAFETY: only the dummy is left, and no other thread.
        drop(unsafe { Box::from_raw(*self.head.get_mut()) });
    }
}
