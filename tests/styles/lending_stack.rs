//! Treiber's stack, which lends its values for as long as the caller's guard lives.

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned};
use std::sync::atomic::Ordering::SeqCst;

struct Node<T> {
    value: T,
    next: Atomic<Node<T>>,
}

pub struct Stack<T> {
    top: Atomic<Node<T>>,
}

impl<T: Send + 'static> Stack<T> {
    pub fn new() -> Self {
        Stack {
            top: Atomic::null(),
        }
    }

    pub fn push(&self, value: T) {
        let guard = &epoch::pin();
        let next = Atomic::null();
        let mut node = Owned::new(Node { value, next });
        loop {
            let top = self.top.load(SeqCst, guard);
            node.next.store(top, SeqCst);
            match self.top.compare_exchange(top, node, SeqCst, SeqCst, guard) {
                Ok(_) => return,
                Err(lost) => node = lost.new,
            }
        }
    }

    pub fn pop<'g>(&'g self, guard: &'g Guard) -> Option<&'g T> {
        loop {
            let top = self.top.load(SeqCst, guard);
            let node = unsafe { top.as_raw().as_ref() }?;
            let next = node.next.load(SeqCst, guard);
            let swapped = self.top.compare_exchange(top, next, SeqCst, SeqCst, guard);
            if swapped.is_ok() {
                unsafe { guard.defer_destroy(top) };
                return Some(&node.value);
            }
        }
    }

    pub fn peek<'p>(&'p self, guard: &'p Guard) -> Option<&'p T> {
        let top = self.top.load(SeqCst, guard);
        unsafe { top.as_raw().as_ref() }.map(|node| &node.value)
    }
}

impl<T> Drop for Stack<T> {
    fn drop(&mut self) {
        let alone = unsafe { epoch::unprotected() };
        let mut top = self.top.load(SeqCst, alone);
        while !top.is_null() {
            top = unsafe { top.into_owned() }.next.load(SeqCst, alone);
        }
    }
}
