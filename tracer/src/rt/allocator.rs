//! An allocator that lets the runtime see boxes, for which there can be no stand-in.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// Far more than a step allocates. Further entries are lost, which can only hide a fault.
const CAPACITY: usize = 256;

thread_local! {
    /// An address, and its size or 0 for a free.
    static LOG: [Cell<(usize, usize)>; CAPACITY] = const { [const { Cell::new((0, 0)) }; CAPACITY] };
    static LENGTH: Cell<usize> = const { Cell::new(0) };
}

/// A global allocator that never frees, so a use after free can be reported and does no harm.
#[derive(Debug)]
pub struct Quarantine;

// SAFETY: `System` provides the memory, and keeping it for ever breaks no promise.
unsafe impl GlobalAlloc for Quarantine {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is the same.
        let block = unsafe { System.alloc(layout) };
        note(block.addr(), layout.size());
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        note(block.addr(), 0);
    }
}

fn note(address: usize, size: usize) {
    let length = LENGTH.get();
    if length < CAPACITY {
        LOG.with(|log| log[length].set((address, size)));
        LENGTH.set(length + 1);
    }
}

/// What this thread has allocated (with the size) and freed (with 0) since it last asked.
pub(crate) fn drain() -> Vec<(usize, usize)> {
    let length = LENGTH.replace(CAPACITY);
    let entries = LOG.with(|log| log[..length].iter().map(Cell::get).collect());
    LENGTH.set(0);
    entries
}
