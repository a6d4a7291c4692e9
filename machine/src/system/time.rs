//! The one clock behind all of the system's, and the calls that only let time pass.
//!
//! Time moves a little at each reading, and to its end when a sleep or a wait ends, so it repeats from run to run. It
//! orders no threads: a sleeping thread may go on at any moment.

use super::{Table, constant};
use crate::host::{Operation, OperationKind};
use crate::machine::Context;
use crate::native::{Flow, Next};
use crate::stop::Stop;
use crate::word::Word;
use crate::{Native, Run};

pub(super) const SECOND: u64 = 1_000_000_000;
pub(super) const MILLISECOND: u64 = 1_000_000;

/// The first reading, in nanoseconds since 1970.
const START: u64 = 1_700_000_000 * SECOND;

/// How far a reading moves the clock. A loop that waits for it ends soon, and a short timeout does not at once.
const TICK: u64 = 20_000;

/// A point in time, in nanoseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Deadline(pub(super) u64);

impl Deadline {
    pub(super) const NEVER: Self = Self(u64::MAX);

    /// A time that the clock could not show never comes.
    pub(super) fn at(nanoseconds: u64) -> Self {
        if nanoseconds > i64::MAX as u64 {
            Self::NEVER
        } else {
            Self(nanoseconds)
        }
    }

    pub(super) fn after(cx: &mut Context<'_>, nanoseconds: u64) -> Self {
        Self::at(nanoseconds.saturating_add(START + cx.state::<Elapsed>().0))
    }

    /// After a Windows timeout.
    pub(super) fn after_milliseconds(cx: &mut Context<'_>, milliseconds: u64) -> Self {
        const INFINITE: u64 = u32::MAX as u64;
        if milliseconds == INFINITE {
            Self::NEVER
        } else {
            Self::after(cx, milliseconds * MILLISECOND)
        }
    }

    /// Moves the clock on to it.
    pub(super) fn pass(self, cx: &mut Context<'_>) {
        if self != Self::NEVER {
            let elapsed = cx.state::<Elapsed>();
            elapsed.0 = elapsed.0.max(self.0.saturating_sub(START));
        }
    }
}

/// Nanoseconds since [`START`].
#[derive(Clone, Default, Hash)]
struct Elapsed(u64);

/// Returns a reading.
pub(super) const NANOSECONDS: Native = Native::invisible(|cx| {
    let time = now(cx);
    cx.give(time)
});

/// Specification: POSIX, Apple's `mach/mach_time.h`, and Windows's `profileapi.h`, `sysinfoapi.h` and `synchapi.h`.
#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["clock_gettime"], Native::invisible(|cx| write_time(cx, cx.argument(1)?, 1))),
    (&["gettimeofday"], Native::invisible(|cx| write_time(cx, cx.argument(0)?, 1000))),
    (&["mach_absolute_time", "clock_gettime_nsec_np"], NANOSECONDS),
    (&["mach_timebase_info"], Native::invisible(|cx| write(cx, 1 << 32 | 1, 0))),
    (&["QueryPerformanceFrequency"], Native::invisible(|cx| write(cx, SECOND, 1))),
    (&["QueryPerformanceCounter"], Native::invisible(|cx| { let time = now(cx); write(cx, time, 1) })),
    (&["GetSystemTimePreciseAsFileTime", "GetSystemTimeAsFileTime"], Native::invisible(file_time)),
    (&["sched_yield", "SwitchToThread"], yielding(|_| Ok(Flow::Return))),
    (&["nanosleep"], yielding(|cx| { let time = timespec(cx, cx.argument(0)?)?; sleep(cx, time) })),
    (&["clock_nanosleep"], yielding(clock_nanosleep)),
    (&["usleep"], yielding(|cx| sleep(cx, cx.argument(0)? * 1000))),
    (&["mach_wait_until"], yielding(|cx| sleep_until(cx, Deadline::at(cx.argument(0)?)))),
    (&["Sleep"], yielding(|cx| sleep(cx, cx.argument(0)? * MILLISECOND))),
    // Without a timer, `std` falls back on `Sleep`.
    (&["CreateWaitableTimerExW"], constant(0)),
];

const fn yielding(run: Run) -> Native {
    Native::visible(
        |_| Next::Ready(Operation::reading(OperationKind::Yield, 0)),
        run,
    )
}

fn now(cx: &mut Context<'_>) -> u64 {
    let elapsed = cx.state::<Elapsed>();
    elapsed.0 += TICK;
    START + elapsed.0
}

pub(super) fn nanoseconds(seconds: u64, fraction: u64) -> u64 {
    seconds.saturating_mul(SECOND).saturating_add(fraction)
}

/// The nanoseconds in a `struct timespec`.
pub(super) fn timespec(cx: &mut Context<'_>, address: u64) -> Result<u64, Stop> {
    let (seconds, fraction) = (cx.read(address, 8)?, cx.read(address.wrapping_add(8), 8)?);
    Ok(nanoseconds(cx.defined(seconds)?, cx.defined(fraction)?))
}

/// Writes a reading as seconds, and a fraction in units of this many nanoseconds.
fn write_time(cx: &mut Context<'_>, address: u64, unit: u64) -> Result<Flow, Stop> {
    let time = now(cx);
    cx.write(address, 8, Word::new(time / SECOND))?;
    cx.write(address + 8, 8, Word::new(time % SECOND / unit))?;
    Ok(Flow::Return)
}

/// Writes `value` where the first argument points.
fn write(cx: &mut Context<'_>, value: u64, result: u64) -> Result<Flow, Stop> {
    cx.write(cx.argument(0)?, 8, Word::new(value))?;
    cx.give(result)
}

fn file_time(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const FROM_1601_TO_1970: u64 = 11_644_473_600 * (SECOND / 100);
    let time = now(cx) / 100 + FROM_1601_TO_1970;
    write(cx, time, 0)
}

fn clock_nanosleep(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const TIMER_ABSTIME: u64 = 1;
    let time = timespec(cx, cx.argument(2)?)?;
    if cx.argument(1)? == TIMER_ABSTIME {
        sleep_until(cx, Deadline::at(time))
    } else {
        sleep(cx, time)
    }
}

fn sleep(cx: &mut Context<'_>, nanoseconds: u64) -> Result<Flow, Stop> {
    let deadline = Deadline::after(cx, nanoseconds);
    sleep_until(cx, deadline)
}

fn sleep_until(cx: &mut Context<'_>, deadline: Deadline) -> Result<Flow, Stop> {
    deadline.pass(cx);
    Ok(Flow::Return)
}
