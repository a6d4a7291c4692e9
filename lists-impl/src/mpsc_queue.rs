//! A queue for many producers and one consumer, after Vyukov's.
//!
//! A push swaps its node into `tail`, and then links the old tail to it. A pop that comes between the
//! two waits for the link. Nobody but the consumer reads a node that has its link, so it frees at once.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::{hint, ptr};

struct Node<T> {
    /// The pop that makes the node the dummy moves this out.
    value: MaybeUninit<T>,
    next: AtomicPtr<Node<T>>,
}

impl<T> Node<T> {
    fn new(value: MaybeUninit<T>) -> *mut Self {
        let next = AtomicPtr::new(ptr::null_mut());
        Box::into_raw(Box::new(Node { value, next }))
    }
}

/// A first-in, first-out queue whose pushes never wait.
pub struct MpscQueue<T> {
    /// The dummy. It is the consumer's own.
    head: UnsafeCell<*mut Node<T>>,
    tail: AtomicPtr<Node<T>>,
}

// SAFETY: the queue owns its nodes.
unsafe impl<T: Send> Send for MpscQueue<T> {}
// SAFETY: a value is moved from one thread to another, and only `pop` touches `head`.
unsafe impl<T: Send> Sync for MpscQueue<T> {}

impl<T> MpscQueue<T> {
    /// An empty queue.
    pub fn new() -> Self {
        let dummy = Node::new(MaybeUninit::uninit());
        MpscQueue {
            head: UnsafeCell::new(dummy),
            tail: AtomicPtr::new(dummy),
        }
    }

    /// Puts `value` at the back.
    pub fn push(&self, value: T) {
        let node = Node::new(MaybeUninit::new(value));
        let last = self.tail.swap(node, AcqRel);
        // SAFETY: a node is not freed before it has its link.
        unsafe { (*last).next.store(node, Release) };
    }

    /// Takes the value at the front.
    ///
    /// # Safety
    ///
    /// Of any two calls, one must happen before the other.
    pub unsafe fn pop(&self) -> Option<T> {
        // SAFETY: the caller is the one consumer, and the dummy's successor has its value.
        unsafe {
            let dummy = *self.head.get();
            loop {
                let first = (*dummy).next.load(Acquire);
                if !first.is_null() {
                    *self.head.get() = first;
                    drop(Box::from_raw(dummy));
                    return Some((*first).value.assume_init_read());
                }
                if self.tail.load(Relaxed) == dummy {
                    return None;
                }
                hint::spin_loop();
            }
        }
    }
}

impl<T> Default for MpscQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for MpscQueue<T> {
    fn drop(&mut self) {
        // SAFETY: no other thread is left.
        unsafe {
            while self.pop().is_some() {}
            drop(Box::from_raw(*self.head.get()));
        }
    }
}
