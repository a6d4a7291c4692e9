//! A lock-free stack that counts a value before it links it.

use crossbeam_epoch::{Atomic, Owned, pin};
use std::sync::atomic::{AtomicUsize, Ordering::*};

struct Cell {
    value: u64,
    below: Atomic<Cell>,
}

#[derive(Default)]
pub struct Pile {
    top: Atomic<Cell>,
    len: AtomicUsize,
}

impl Pile {
    pub fn push(&self, value: u64) {
        self.len.fetch_add(1, Relaxed);
        let (guard, below) = (&pin(), Atomic::null());
        let mut cell = Owned::new(Cell { value, below });
        loop {
            let top = self.top.load(Relaxed, guard);
            cell.below.store(top, Relaxed);
            match self.top.compare_exchange(top, cell, Release, Relaxed, guard) {
                Ok(_) => return,
                Err(lost) => cell = lost.new,
            }
        }
    }

    pub fn pop(&self) -> Option<u64> {
        let guard = &pin();
        loop {
            let top = self.top.load(Acquire, guard);
            let cell = unsafe { top.as_ref() }?;
            let below = cell.below.load(Relaxed, guard);
            if self.top.compare_exchange(top, below, Release, Relaxed, guard).is_ok() {
                let before = self.len.fetch_sub(1, Relaxed);
                debug_assert!(before > 0);
                unsafe { guard.defer_destroy(top) };
                return Some(cell.value);
            }
        }
    }
}
