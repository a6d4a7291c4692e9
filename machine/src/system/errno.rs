//! Each thread's last error.
//!
//! Specification: `errno(3)`, and Windows's `errhandlingapi.h`.

use super::platform::Platform;
use super::{FAILED, Table};
use crate::Native;
use crate::clock::MAX_THREADS;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::{Region, Stop};
use crate::word::Word;

#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["__errno_location", "__error"], Native::invisible(|cx| location(cx).and_then(|address| cx.give(address)))),
    (&["GetLastError"], Native::invisible(get)),
    (&["SetLastError"], Native::invisible(|cx| set(cx, cx.argument(0)?).map(|()| Flow::Return))),
];

/// The same on Linux and macOS.
pub(super) const EBUSY: u64 = 16;

/// The address of each thread's error, or 0 until it has one.
#[derive(Clone, Default, Hash)]
struct Locations([u64; MAX_THREADS]);

fn location(cx: &mut Context<'_>) -> Result<u64, Stop> {
    let thread = cx.thread().index();
    if cx.state::<Locations>().0[thread] == 0 {
        let address = cx.allocate(4, 4, Region::System)?;
        cx.write(address, 4, Word::new(0))?;
        cx.state::<Locations>().0[thread] = address;
    }
    Ok(cx.state::<Locations>().0[thread])
}

fn get(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let address = location(cx)?;
    let error = cx.read(address, 4)?;
    cx.give_words(&[error])
}

pub(super) fn set(cx: &mut Context<'_>, error: u64) -> Result<(), Stop> {
    let address = location(cx)?;
    cx.write(address, 4, Word::new(error))
}

/// Makes a C function return -1 for this reason.
pub(super) fn fail(cx: &mut Context<'_>, error: u64) -> Result<Flow, Stop> {
    set(cx, error)?;
    cx.give(FAILED)
}

/// `ETIMEDOUT`.
pub(super) fn timed_out(cx: &Context<'_>) -> u64 {
    if Platform::of(cx.machine().image().program()) == Platform::Apple {
        60
    } else {
        110
    }
}
