//! Waiting on a word of memory, on each system.
//!
//! The kernel compares the newest value, and orders a wait and a wake as `SeqCst` fences would. A wait may end for no
//! reason.

use ir::Ordering;

use super::sleepers::{self, announce_wake};
use super::time::{self, Deadline};
use super::{Table, errno};
use crate::Native;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, View};
use crate::native::{Flow, Next};
use crate::stop::Stop;

/// Specification: Windows's `synchapi.h`, and Apple's `sys/ulock.h` and `os/os_sync_wait_on_address.h`.
#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["WaitOnAddress"], Native::visible(|view| announce_wait(view, view.argument(0)), wait_on_address)),
    (&["WakeByAddressSingle", "os_sync_wake_by_address_any"], Native::visible(announce_wake, wake_first).with(1)),
    (&["WakeByAddressAll", "os_sync_wake_by_address_all"], Native::visible(announce_wake, wake_first).with(u64::MAX)),
    (&["os_sync_wait_on_address"], Native::visible(|view| announce_wait(view, view.argument(0)), os_sync_wait)),
    (&["__ulock_wait"], Native::visible(|view| announce_wait(view, view.argument(1)), ulock_wait)),
    (&["__ulock_wake"], Native::visible(|view| notify(view.argument(1)), ulock_wake)),
];

const FUTEX_WAIT: u64 = 0;
const FUTEX_WAKE: u64 = 1;
const FUTEX_WAIT_BITSET: u64 = 9;
const FUTEX_WAKE_BITSET: u64 = 10;
const FUTEX_COMMAND: u64 = 0x7f;

const ASLEEP: u32 = 1;

/// How far a wait has come.
enum Waited {
    Asleep,
    Differed,
    Woken,
    TimedOut,
}

fn notify(address: u64) -> Next {
    Next::Ready(Operation::writing(OperationKind::Notify, address))
}

fn announce_wait(view: &View<'_>, address: u64) -> Next {
    match view.phase() {
        ASLEEP => sleepers::announce(view, address),
        _ => Next::Ready(Operation::writing(OperationKind::Wait, address)),
    }
}

fn wait(
    cx: &mut Context<'_>,
    address: u64,
    size: u64,
    expected: u64,
    deadline: Deadline,
) -> Result<Waited, Stop> {
    if cx.phase() == ASLEEP {
        let woken = sleepers::rise(cx, address);
        cx.fence(Ordering::SeqCst);
        return Ok(if woken {
            Waited::Woken
        } else {
            Waited::TimedOut
        });
    }
    cx.fence(Ordering::SeqCst);
    let found = cx.load(address, size, Ordering::Relaxed)?;
    if cx.defined(found)? != expected {
        return Ok(Waited::Differed);
    }
    sleepers::sleep(cx, address, deadline, true);
    Ok(Waited::Asleep)
}

/// It does not touch the word, which may be freed already.
fn wake(cx: &mut Context<'_>, address: u64, most: u64) -> u64 {
    cx.fence(Ordering::SeqCst);
    sleepers::wake(cx, address, most)
}

fn wake_first(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    wake(cx, cx.argument(0)?, cx.data());
    Ok(Flow::Return)
}

/// Announces [`linux`].
pub(super) fn announce_linux(view: &View<'_>) -> Next {
    match view.argument(2) & FUTEX_COMMAND {
        FUTEX_WAKE | FUTEX_WAKE_BITSET => notify(view.argument(1)),
        _ => announce_wait(view, view.argument(1)),
    }
}

/// `syscall(SYS_futex, ..)`. Specification: `futex(2)`.
pub(super) fn linux(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const EAGAIN: u64 = 11;
    let (address, command, value) = (
        cx.argument(1)?,
        cx.argument(2)? & FUTEX_COMMAND,
        cx.argument(3)? as u32,
    );
    if matches!(command, FUTEX_WAIT_BITSET | FUTEX_WAKE_BITSET)
        && cx.argument(6)? as u32 != u32::MAX
    {
        return Err(cx.unsupported("a futex with a bit set"));
    }
    let deadline = match command {
        FUTEX_WAKE | FUTEX_WAKE_BITSET => {
            let woken = wake(cx, address, value.into());
            return cx.give(woken);
        }
        FUTEX_WAIT | FUTEX_WAIT_BITSET if cx.argument(4)? == 0 => Deadline::NEVER,
        FUTEX_WAIT => time::timespec(cx, cx.argument(4)?).map(|time| Deadline::after(cx, time))?,
        FUTEX_WAIT_BITSET => Deadline::at(time::timespec(cx, cx.argument(4)?)?),
        _ => return Err(cx.unsupported(format!("the futex operation {command}"))),
    };
    match wait(cx, address, 4, value.into(), deadline)? {
        Waited::Asleep => Ok(Flow::Phase(ASLEEP)),
        Waited::Woken => Ok(Flow::Return),
        Waited::Differed => errno::fail(cx, EAGAIN),
        Waited::TimedOut => errno::fail(cx, errno::timed_out(cx)),
    }
}

fn wait_on_address(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const ERROR_TIMEOUT: u64 = 1460;
    let size = cx.argument(2)?.clamp(1, 8);
    let expected = cx.read(cx.argument(1)?, size)?;
    let deadline = Deadline::after_milliseconds(cx, cx.argument(3)?);
    match wait(cx, cx.argument(0)?, size, cx.defined(expected)?, deadline)? {
        Waited::Asleep => Ok(Flow::Phase(ASLEEP)),
        Waited::Woken | Waited::Differed => cx.give(1),
        Waited::TimedOut => errno::set(cx, ERROR_TIMEOUT).map(|()| Flow::Return),
    }
}

fn os_sync_wait(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    match wait(
        cx,
        cx.argument(0)?,
        cx.argument(2)?.clamp(1, 8),
        cx.argument(1)?,
        Deadline::NEVER,
    )? {
        Waited::Asleep => Ok(Flow::Phase(ASLEEP)),
        _ => Ok(Flow::Return),
    }
}

fn ulock_wait(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const UL_COMPARE_AND_WAIT64: u64 = 5;
    const ULF_NO_ERRNO: u64 = 1 << 24;
    let operation = cx.argument(0)?;
    let size = if operation & 0xff == UL_COMPARE_AND_WAIT64 {
        8
    } else {
        4
    };
    let deadline = match cx.argument(3)? {
        0 => Deadline::NEVER,
        microseconds => Deadline::after(cx, microseconds * 1000),
    };
    match wait(cx, cx.argument(1)?, size, cx.argument(2)?, deadline)? {
        Waited::Asleep => Ok(Flow::Phase(ASLEEP)),
        Waited::Woken | Waited::Differed => Ok(Flow::Return),
        Waited::TimedOut if operation & ULF_NO_ERRNO != 0 => {
            cx.give(errno::timed_out(cx).wrapping_neg())
        }
        Waited::TimedOut => errno::fail(cx, errno::timed_out(cx)),
    }
}

fn ulock_wake(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const ULF_WAKE_ALL: u64 = 1 << 8;
    let most = if cx.argument(0)? & ULF_WAKE_ALL == 0 {
        1
    } else {
        u64::MAX
    };
    wake(cx, cx.argument(1)?, most);
    Ok(Flow::Return)
}
