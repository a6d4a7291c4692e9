//! Michael and Scott's two-lock queue, which tells from its counter whether it is empty.
//!
//! `head` is a dummy node whose successor holds the first value. A push and a pop thus share at most
//! one link, and need not share a lock.
//!
//! A push counts its value after it links it, and takes effect only then.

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
pub struct CounterTwoLockQueue<T> {
    head: Mutex<*mut Node<T>>,
    tail: Mutex<*mut Node<T>>,
    len: AtomicUsize,
}

// SAFETY: the queue owns its values.
unsafe impl<T: Send> Send for CounterTwoLockQueue<T> {}
// SAFETY: each value passes from one thread to one other, and is never shared.
unsafe impl<T: Send> Sync for CounterTwoLockQueue<T> {}

impl<T> CounterTwoLockQueue<T> {
    /// An empty queue.
    pub fn new() -> Self {
        let dummy = Node::allocate(MaybeUninit::uninit());
        CounterTwoLockQueue {
            head: Mutex::new(dummy),
            tail: Mutex::new(dummy),
            len: AtomicUsize::new(0),
        }
    }

    /// Adds `value` at the back.
    pub fn push(&self, value: T) {
        let node = Node::allocate(MaybeUninit::new(value));
        let mut tail = self.tail.lock();
        // SAFETY: `tail` is the last node, and a pop frees a node only once it has a successor.
        unsafe { (**tail).next.store(node, Release) };
        *tail = node;
        self.len.fetch_add(1, Release);
    }

    /// Takes the value at the front.
    pub fn pop(&self) -> Option<T> {
        let mut head = self.head.lock();
        if self.len.load(Acquire) == 0 {
            return None;
        }
        let dummy = *head;
        // SAFETY: only the holder of this lock frees the dummy.
        let first = unsafe { (*dummy).next.load(Acquire) };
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

impl<T> Default for CounterTwoLockQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for CounterTwoLockQueue<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
        // SAFETY: only the dummy is left, and no other thread.
        drop(unsafe { Box::from_raw(*self.head.get_mut()) });
    }
}
