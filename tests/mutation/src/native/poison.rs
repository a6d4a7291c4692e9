//! An allocator that spoils what is freed and never reuses it, so that a late use does not go by.

use crate::fail;
use std::alloc::{GlobalAlloc, Layout, System};

/// A word of either byte is no address and no element.
const FRESH: u8 = 0xaa;
const FREED: u8 = 0xdd;

/// The native oracle's allocator.
#[derive(Debug)]
pub struct Allocator;

// SAFETY: each block comes from `System`, and is never handed out again.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is the same, and a block has its layout's size.
        unsafe {
            let block = System.alloc(layout);
            if !block.is_null() {
                block.write_bytes(FRESH, layout.size());
            }
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is still mapped, and all its bytes were written.
        let bytes = unsafe { std::slice::from_raw_parts_mut(block, layout.size()) };
        if bytes.len() >= 16 && bytes.iter().all(|&byte| byte == FREED) {
            fail("double-free");
        }
        bytes.fill(FREED);
    }
}
