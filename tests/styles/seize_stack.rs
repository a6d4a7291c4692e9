//! Treiber's stack on `seize`.

use seize::{Collector, Guard, reclaim};
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::*};

struct Cell<T> { item: ManuallyDrop<T>, below: *mut Cell<T> }

pub struct Pile<T> { top: AtomicPtr<Cell<T>>, collector: Collector, items: std::marker::PhantomData<std::sync::Mutex<T>> }

impl<T> Pile<T> {
    pub fn new() -> Self {
        Pile { top: AtomicPtr::default(), collector: Collector::new(), items: Default::default() }
    }
    pub fn push(&self, item: T) {
        let cell = Box::into_raw(Box::new(Cell { item: ManuallyDrop::new(item), below: ptr::null_mut() }));
        let guard = self.collector.enter();
        loop {
            let top = guard.protect(&self.top, Relaxed);
            unsafe { (*cell).below = top };
            if self.top.compare_exchange(top, cell, Release, Relaxed).is_ok() { return; }
        }
    }
    pub fn pop(&self) -> Option<T> {
        let guard = self.collector.enter();
        loop {
            let top = guard.protect(&self.top, Acquire);
            let below = unsafe { top.as_ref() }?.below;
            if self.top.compare_exchange(top, below, SeqCst, Relaxed).is_ok() {
                let item = unsafe { ptr::read(&*(*top).item) };
                unsafe { guard.defer_retire(top, reclaim::boxed) };
                return Some(item);
            }
        }
    }
}

impl<T> Drop for Pile<T> {
    fn drop(&mut self) { while self.pop().is_some() {} }
}
