//! A lock-free stack that frees a node as soon as it has popped it.

use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

struct Frame<T> {
    value: T,
    under: *mut Frame<T>,
}

pub struct Frames<T> {
    top: AtomicPtr<Frame<T>>,
}

// SAFETY: none; `T` may be bound to its thread.
unsafe impl<T> Sync for Frames<T> {}

impl<T> Frames<T> {
    pub fn new() -> Self {
        Self {
            top: AtomicPtr::new(ptr::null_mut()),
        }
    }

    pub fn push(&self, value: T) {
        let under = self.top.load(Acquire);
        let frame = Box::into_raw(Box::new(Frame { value, under }));
        let under = unsafe { &mut (*frame).under };
        while let Err(now) = self
            .top
            .compare_exchange_weak(*under, frame, AcqRel, Acquire)
        {
            *under = now;
        }
    }

    pub fn pop(&self) -> Option<T> {
        let under = |top: *mut Frame<T>| unsafe { top.as_ref() }.map(|frame| frame.under);
        let top = self.top.fetch_update(AcqRel, Acquire, under).ok()?;
        Some(unsafe { Box::from_raw(top) }.value)
    }
}
