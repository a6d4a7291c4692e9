//! The allocators of Rust and of the system. A `#[global_allocator]` is never asked.
//!
//! No allocation fails: one that is too large is a limit of the machine.

use super::{Table, ZERO, constant};
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::{Region, Stop};
use crate::word::Word;

/// What `malloc` aligns to.
const ALIGN: u64 = 16;

/// The size of a page of memory.
pub(super) const PAGE: u64 = 4096;

/// Specification: `std::alloc::GlobalAlloc`.
#[rustfmt::skip]
pub(super) const RUNTIME: Table = &[
    (&["__rustc::__rust_alloc"], Native::invisible(|cx| allocate(cx, cx.argument(0)?, cx.argument(1)?, false))),
    (&["__rustc::__rust_alloc_zeroed"], Native::invisible(|cx| allocate(cx, cx.argument(0)?, cx.argument(1)?, true))),
    (&["__rustc::__rust_dealloc"], Native::invisible(|cx| free(cx, cx.argument(0)?, Some(layout(cx)?)))),
    (&["__rustc::__rust_realloc"], Native::invisible(|cx| resize(cx, cx.argument(0)?, Some(layout(cx)?), cx.argument(3)?))),
];

/// Specification: POSIX, and Windows's `heapapi.h`.
#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["malloc"], Native::invisible(|cx| allocate(cx, cx.argument(0)?, ALIGN, false))),
    (&["calloc"], Native::invisible(|cx| allocate(cx, cx.argument(0)?.saturating_mul(cx.argument(1)?), ALIGN, true))),
    (&["aligned_alloc", "memalign"], Native::invisible(|cx| allocate(cx, cx.argument(1)?, cx.argument(0)?, false))),
    (&["posix_memalign"], Native::invisible(posix_memalign)),
    (&["realloc"], Native::invisible(|cx| resize(cx, cx.argument(0)?, None, cx.argument(1)?))),
    (&["free"], Native::invisible(|cx| match cx.argument(0)? { 0 => Ok(Flow::Return), address => free(cx, address, None) })),
    (&["mmap", "mmap64"], Native::invisible(map_pages)),
    (&["munmap"], Native::invisible(unmap_pages)),
    (&["mlock", "munlock"], ZERO),
    (&["GetProcessHeap"], constant(1)),
    (&["HeapAlloc"], Native::invisible(|cx| allocate(cx, cx.argument(2)?, ALIGN, cx.argument(1)? & HEAP_ZERO_MEMORY != 0))),
    (&["HeapReAlloc"], Native::invisible(|cx| resize(cx, cx.argument(2)?, None, cx.argument(3)?))),
    (&["HeapFree"], Native::invisible(|cx| free(cx, cx.argument(2)?, None).and_then(|_| cx.give(1)))),
];

const HEAP_ZERO_MEMORY: u64 = 8;

fn layout(cx: &Context<'_>) -> Result<(u64, u64), Stop> {
    Ok((cx.argument(1)?, cx.argument(2)?))
}

fn allocate(cx: &mut Context<'_>, size: u64, align: u64, zeroed: bool) -> Result<Flow, Stop> {
    let address = cx.allocate(size, align, Region::Heap)?;
    if zeroed {
        cx.fill(address, Word::new(0), size)?;
    }
    cx.give(address)
}

fn free(cx: &mut Context<'_>, address: u64, layout: Option<(u64, u64)>) -> Result<Flow, Stop> {
    cx.free(address, layout)?;
    Ok(Flow::Return)
}

/// Always moves, so that a pointer into the old allocation shows as dangling.
fn resize(
    cx: &mut Context<'_>,
    old: u64,
    layout: Option<(u64, u64)>,
    size: u64,
) -> Result<Flow, Stop> {
    let found = cx
        .machine()
        .allocation(old)
        .filter(|found| found.live && found.base == old);
    let new = cx.allocate(size, layout.map_or(ALIGN, |(_, align)| align), Region::Heap)?;
    if let Some(found) = found {
        cx.copy(new, old, found.size.min(size))?;
    }
    if old != 0 || layout.is_some() {
        cx.free(old, layout)?;
    }
    cx.give(new)
}

fn posix_memalign(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let address = cx.allocate(cx.argument(2)?, cx.argument(1)?, Region::Heap)?;
    cx.write(cx.argument(0)?, 8, Word::new(address))?;
    Ok(Flow::Return)
}

fn map_pages(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let file = cx.argument(4)? as i32;
    if cx.argument(0)? != 0 || file != -1 {
        return Err(cx.unsupported("the function `mmap` on a file or at a given address"));
    }
    allocate(cx, whole_pages(cx.argument(1)?), PAGE, true)
}

fn unmap_pages(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (address, size) = (cx.argument(0)?, whole_pages(cx.argument(1)?));
    match cx.machine().allocation(address) {
        Some(mapped) if (mapped.base, mapped.size) != (address, size) => {
            Err(cx.unsupported("the function `munmap` on a part of a mapping"))
        }
        _ => free(cx, address, None),
    }
}

fn whole_pages(size: u64) -> u64 {
    size.div_ceil(PAGE).saturating_mul(PAGE)
}
