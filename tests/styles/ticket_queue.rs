//! A queue under a ticket lock, with a `len` that counts its nodes.

use std::cell::UnsafeCell;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering::*};

struct Node<T> { value: T, next: *mut Node<T> }

pub struct Line<T> { drawn: AtomicUsize, served: AtomicUsize, ends: UnsafeCell<(*mut Node<T>, *mut Node<T>)> }

unsafe impl<T: Send> Send for Line<T> {}
unsafe impl<T: Send> Sync for Line<T> {}

impl<T> Line<T> {
    pub fn new() -> Self {
        Line { drawn: AtomicUsize::new(0), served: AtomicUsize::new(0), ends: UnsafeCell::new((null_mut(), null_mut())) }
    }
    fn locked<R>(&self, work: impl FnOnce(&mut *mut Node<T>, &mut *mut Node<T>) -> R) -> R {
        let ticket = self.drawn.fetch_add(1, Relaxed);
        while self.served.load(Acquire) != ticket { std::hint::spin_loop(); }
        let (first, last) = unsafe { &mut *self.ends.get() };
        let result = work(first, last);
        self.served.store(ticket.wrapping_add(1), Release);
        result
    }
    pub fn enqueue(&self, value: T) {
        let node = Box::into_raw(Box::new(Node { value, next: null_mut() }));
        self.locked(|first, last| {
            if first.is_null() { *first = node } else { unsafe { (**last).next = node } }
            *last = node;
        })
    }
    pub fn dequeue(&self) -> Option<T> {
        self.locked(|first, last| {
            if first.is_null() { return None; }
            let node = unsafe { Box::from_raw(*first) };
            *first = node.next;
            if first.is_null() { *last = null_mut(); }
            Some(node.value)
        })
    }
    pub fn len(&self) -> usize {
        self.locked(|first, _| {
            let (mut count, mut at) = (0, *first);
            while !at.is_null() { count += 1; at = unsafe { (*at).next }; }
            count
        })
    }
}

impl<T> Drop for Line<T> {
    fn drop(&mut self) { while self.dequeue().is_some() {} }
}
