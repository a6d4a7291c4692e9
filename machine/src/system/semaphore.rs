//! The semaphores on which `std` parks a thread on macOS. Each is a word that holds its count.
//!
//! Specification: Apple's `dispatch/semaphore.h` and `dispatch/time.h`.

use ir::{Ordering, Update};

use super::Table;
use super::sleepers::{self, DEADLINE, announce_wake};
use super::time::Deadline;
use crate::Native;
use crate::event::Deed;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, View};
use crate::native::{Flow, Next};
use crate::stop::{Region, Stop};
use crate::word::Word;

#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["dispatch_semaphore_create"], Native::invisible(create)),
    (&["dispatch_semaphore_signal"], Native::visible(announce_wake, signal)),
    (&["dispatch_semaphore_wait"], Native::visible(announce_wait, wait)),
    (&["dispatch_release"], Native::invisible(|cx| cx.free(cx.argument(0)?, None).map(|()| Flow::Return))),
    (&["dispatch_time"], Native::invisible(time)),
];

fn create(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let semaphore = cx.allocate(8, 8, Region::System)?;
    cx.write(semaphore, 8, Word::new(cx.argument(0)?))?;
    cx.give(semaphore)
}

fn signal(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let semaphore = cx.argument(0)?;
    cx.quietly(|cx| cx.update(semaphore, 8, Update::Add, 1, Ordering::Release))?;
    cx.log(Deed::Notify, semaphore);
    Ok(Flow::Return)
}

fn announce_wait(view: &View<'_>) -> Next {
    if view.phase() == 0 {
        return Next::Invisible;
    }
    let semaphore = view.argument(0);
    let possible = view.machine().peek(semaphore, 8) != Some(Word::new(0));
    sleepers::wait(
        view,
        possible,
        Operation::writing(OperationKind::Wait, semaphore),
    )
}

fn wait(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let semaphore = cx.argument(0)?;
    if cx.phase() == 0 {
        *cx.local(DEADLINE) = Deadline::at(cx.argument(1)?).0;
        cx.log(Deed::Wait, semaphore);
        return Ok(Flow::Phase(1));
    }
    if cx.machine().peek(semaphore, 8) == Some(Word::new(0)) {
        sleepers::time_out(cx, semaphore);
        return cx.give(1);
    }
    cx.quietly(|cx| cx.update(semaphore, 8, Update::Sub, 1, Ordering::Acquire))?;
    cx.log(Deed::Woken, semaphore);
    Ok(Flow::Return)
}

fn time(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const DISPATCH_TIME_NOW: u64 = 0;
    let delta = cx.argument(1)? as i64;
    let deadline = match cx.argument(0)? {
        DISPATCH_TIME_NOW => Deadline::after(cx, delta.max(0) as u64),
        base => Deadline::at(base.saturating_add_signed(delta)),
    };
    cx.give(deadline.0)
}
