//! The oracle's allocator. One that never frees would not last through its many executions.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::{Mutex, PoisonError};
use tracer::rt::Quarantine;

/// Far more blocks than one execution frees, so no address is used twice in it.
const KEPT: usize = 1 << 19;
/// No node is as large as this, so the runtime need not hear of such blocks.
const LARGE: usize = 4096;

type Block = (usize, Layout);

/// The freed blocks, and the position of the oldest.
static FREED: Mutex<([Option<Block>; KEPT], usize)> = Mutex::new(([None; KEPT], 0));

/// [`Quarantine`], with an end to each block's stay.
#[derive(Debug)]
pub struct Allocator;

// SAFETY: `Quarantine` takes its memory from `System` and never gives it back. This does, once.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let allocator: &dyn GlobalAlloc = match layout.size() {
            ..LARGE => &Quarantine,
            _ => &System,
        };
        // SAFETY: the caller's promise is the same.
        unsafe { allocator.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let mut released = Some((block.expose_provenance(), layout));
        if layout.size() < LARGE {
            // SAFETY: as above.
            unsafe { Quarantine.dealloc(block, layout) };
            let (blocks, oldest) = &mut *FREED.lock().unwrap_or_else(PoisonError::into_inner);
            std::mem::swap(&mut blocks[*oldest], &mut released);
            *oldest = (*oldest + 1) % KEPT;
        }
        if let Some((address, layout)) = released {
            // SAFETY: the block was freed by its owner, and is no longer kept.
            unsafe { System.dealloc(std::ptr::with_exposed_provenance_mut(address), layout) };
        }
    }
}
