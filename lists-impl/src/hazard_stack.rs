//! Treiber's stack on hazard pointers.
//!
//! A pop protects the top before it reads its link. A push protects nothing: if the top's address has
//! been reused and the exchange succeeds, the new node leads to the present top all the same.

use haphazard::{Domain, HazardPointer};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Relaxed, Release};

struct Node<T> {
    /// The pop that unlinks the node moves this out.
    value: MaybeUninit<T>,
    next: *mut Node<T>,
}

// SAFETY: whoever frees a node touches neither its value nor its successor.
unsafe impl<T> Send for Node<T> {}

/// A last-in, first-out stack in which a stalled thread keeps only one node from being freed.
pub struct HazardStack<T> {
    top: AtomicPtr<Node<T>>,
    values: PhantomData<T>,
}

// SAFETY: a value is moved from one thread to another, and never shared.
unsafe impl<T: Send> Sync for HazardStack<T> {}

impl<T> HazardStack<T> {
    /// An empty stack.
    pub fn new() -> Self {
        HazardStack {
            top: AtomicPtr::new(ptr::null_mut()),
            values: PhantomData,
        }
    }

    /// Puts `value` on top.
    pub fn push(&self, value: T) {
        let (value, mut next) = (MaybeUninit::new(value), self.top.load(Relaxed));
        let node = Box::into_raw(Box::new(Node { value, next }));
        while let Err(top) = self.top.compare_exchange_weak(next, node, Release, Relaxed) {
            next = top;
            // SAFETY: the node is not yet shared.
            unsafe { (*node).next = next };
        }
    }

    /// Takes the value on top.
    pub fn pop(&self) -> Option<T> {
        let mut hazard = HazardPointer::new();
        loop {
            let top = hazard.protect_ptr(&self.top)?.0.as_ptr();
            // SAFETY: the hazard pointer keeps the node alive. Only one exchange can unlink it, and its
            // thread gets the value.
            unsafe {
                if (self
                    .top
                    .compare_exchange(top, (*top).next, Relaxed, Relaxed))
                .is_ok()
                {
                    let value = (*top).value.assume_init_read();
                    Domain::global().retire_ptr::<Node<T>, Box<Node<T>>>(top);
                    return Some(value);
                }
            }
        }
    }

    /// Whether it has no value.
    pub fn is_empty(&self) -> bool {
        self.top.load(Relaxed).is_null()
    }
}

impl<T> Default for HazardStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for HazardStack<T> {
    fn drop(&mut self) {
        let mut curr = *self.top.get_mut();
        while !curr.is_null() {
            // SAFETY: no other thread is left, and each node on the stack has its value.
            let node = unsafe { Box::from_raw(curr) };
            curr = node.next;
            // SAFETY: as above.
            drop(unsafe { node.value.assume_init() });
        }
    }
}
