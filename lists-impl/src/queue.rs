//! A queue behind one lock, which tells from its pointers whether it is empty.
//!
//! Values enter at `tail` and leave at `head`. While the lock is free, both are null exactly when
//! `len` is 0.

use parking_lot::Mutex;
use std::ptr;

struct Node<T> {
    value: T,
    next: *mut Node<T>,
}

struct Ends<T> {
    head: *mut Node<T>,
    tail: *mut Node<T>,
    len: usize,
}

// SAFETY: the pointers own their nodes, as boxes would.
unsafe impl<T: Send> Send for Ends<T> {}

/// A first-in, first-out queue that runs one operation at a time.
pub struct Queue<T> {
    ends: Mutex<Ends<T>>,
}

impl<T> Queue<T> {
    /// An empty queue.
    pub fn new() -> Self {
        Queue {
            ends: Mutex::new(Ends {
                head: ptr::null_mut(),
                tail: ptr::null_mut(),
                len: 0,
            }),
        }
    }

    /// Adds `value` at the back.
    pub fn push(&self, value: T) {
        let node = Box::into_raw(Box::new(Node {
            value,
            next: ptr::null_mut(),
        }));
        let mut ends = self.ends.lock();
        if ends.tail.is_null() {
            ends.head = node;
        } else {
            // SAFETY: the queue is not empty, so `tail` is its last node.
            unsafe { (*ends.tail).next = node };
        }
        ends.tail = node;
        ends.len += 1;
    }

    /// Takes the value at the front.
    pub fn pop(&self) -> Option<T> {
        let mut ends = self.ends.lock();
        if ends.head.is_null() {
            return None;
        }
        let first = ends.head;
        // SAFETY: the queue is not empty, so `head` is its first node.
        ends.head = unsafe { (*first).next };
        ends.len -= 1;
        if ends.head.is_null() {
            ends.tail = ptr::null_mut();
        }
        // SAFETY: the node came from a box, and nothing points to it any more.
        Some(unsafe { Box::from_raw(first) }.value)
    }

    /// How many values it holds.
    pub fn len(&self) -> usize {
        self.ends.lock().len
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
