//! The machine's own thread, which runs each deferred function as soon as it is due.
//!
//! On a thread of the caller's it would order that thread after the others' unpins, and so hide races between them.

use smallvec::smallvec;

use super::BODY;
use super::collector::{Collectors, Stamp};
use crate::Native;
use crate::clock::ThreadId;
use crate::event::Deed;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, View};
use crate::native::{Flow, Next};
use crate::stop::{Region, Stop};

/// Waits until nothing is due or running, as the drop of a collector does, and goes on as code.
pub(super) const DRAIN: Native = Native::visible(announce_drain, drain);

/// The address at which a drain waits.
const PROGRESS: u64 = 16;

#[derive(Clone, Default, Hash)]
struct Reclaimer {
    thread: Option<ThreadId>,
    busy: bool,
    /// All that it has finished.
    done: Stamp,
}

const RETURNED: u32 = 1;

/// The locals: where a function finds its data, and what it frees.
const DATA: usize = 0;
const OBJECT: usize = 1;

/// Starts the thread, unless it runs already.
pub(super) fn start(cx: &mut Context<'_>) -> Result<(), Stop> {
    if cx.state::<Reclaimer>().thread.is_none() {
        let thread = cx.spawn_eager(Native::visible(announce, run))?;
        cx.state::<Reclaimer>().thread = Some(thread);
    }
    Ok(())
}

fn has_due(view: &View<'_>) -> bool {
    view.state().is_some_and(Collectors::has_due)
}

fn announce(view: &View<'_>) -> Next {
    let operation = Operation::writing(OperationKind::Reclaim, PROGRESS);
    match view.phase() {
        RETURNED => Next::Invisible,
        _ if has_due(view) => Next::Ready(operation),
        _ => Next::Blocked(operation),
    }
}

fn run(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    if cx.phase() == RETURNED {
        let object = *cx.local(OBJECT);
        cx.log(Deed::Reclaimed, object);
        let done = Stamp(cx.release());
        let reclaimer = cx.state::<Reclaimer>();
        (reclaimer.busy, reclaimer.done) = (false, done);
        return Ok(Flow::Phase(0));
    }
    let Some(deferred) = cx.state::<Collectors>().take_due() else {
        return Ok(Flow::Phase(0));
    };
    cx.state::<Reclaimer>().busy = true;
    cx.acquire(&deferred.after.0);
    if *cx.local(DATA) == 0 {
        *cx.local(DATA) = cx.allocate(24, 8, Region::System)?;
    }
    let data = *cx.local(DATA);
    for (address, word) in (data..).step_by(8).zip(deferred.data) {
        cx.quietly(|cx| cx.write(address, 8, word))?;
    }
    *cx.local(OBJECT) = deferred.object;
    cx.log(Deed::Reclaim, deferred.object);
    Ok(Flow::Call {
        function: deferred.function,
        arguments: smallvec![data],
        then: RETURNED,
    })
}

fn announce_drain(view: &View<'_>) -> Next {
    let operation = Operation::reading(OperationKind::Reclaim, PROGRESS);
    match view.state::<Reclaimer>() {
        Some(reclaimer)
            if reclaimer.thread != Some(view.thread()) && (reclaimer.busy || has_due(view)) =>
        {
            Next::Blocked(operation)
        }
        _ => Next::Ready(operation),
    }
}

fn drain(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let done = cx.state::<Reclaimer>().done;
    cx.acquire(&done.0);
    Ok(BODY)
}
