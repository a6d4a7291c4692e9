//! The threads that sleep on an address, for futexes and condition variables alike.
//!
//! A thread is asleep for exactly as long as it is listed. Waking it orders nothing: the code around a wait does that.

use super::time::Deadline;
use crate::clock::ThreadId;
use crate::event::Deed;
use crate::host::{Choice, Operation, OperationKind};
use crate::machine::{Context, View};
use crate::native::Next;

/// The local of a waiting native that holds its deadline.
pub(super) const DEADLINE: usize = 0;

/// In the order in which they went to sleep.
#[derive(Clone, Default, Hash)]
struct Sleepers(Vec<(u64, ThreadId)>);

/// Puts the thread to sleep. If it may wake for no reason, the host decides now whether it will: it can still be
/// scheduled at any later time.
pub(super) fn sleep(cx: &mut Context<'_>, address: u64, deadline: Deadline, spurious: bool) {
    *cx.local(DEADLINE) = deadline.0;
    cx.log(Deed::Wait, address);
    if !spurious || cx.choose(Choice::Spurious, 2) == 0 {
        let thread = cx.thread();
        cx.state::<Sleepers>().0.push((address, thread));
    }
}

/// What a thread that went to sleep can do.
pub(super) fn announce(view: &View<'_>, address: u64) -> Next {
    let sleepers = view.state::<Sleepers>();
    let asleep = sleepers.is_some_and(|sleepers| sleepers.0.contains(&(address, view.thread())));
    wait(
        view,
        !asleep,
        Operation::writing(OperationKind::Wait, address),
    )
}

/// What a thread can do that waits for `operation` to be possible, until its [`DEADLINE`].
pub(super) fn wait(view: &View<'_>, possible: bool, operation: Operation) -> Next {
    if possible {
        Next::Ready(operation)
    } else if Deadline(view.local(DEADLINE)) == Deadline::NEVER {
        Next::Blocked(operation)
    } else {
        Next::Ready(Operation::writing(
            OperationKind::Timeout,
            operation.address,
        ))
    }
}

/// Ends the thread's sleep, and says whether it was woken before its deadline.
pub(super) fn rise(cx: &mut Context<'_>, address: u64) -> bool {
    let thread = cx.thread();
    let sleepers = &mut cx.state::<Sleepers>().0;
    let Some(index) = sleepers
        .iter()
        .position(|&sleeper| sleeper == (address, thread))
    else {
        cx.log(Deed::Woken, address);
        return true;
    };
    sleepers.remove(index);
    time_out(cx, address);
    false
}

/// Lets the thread's [`DEADLINE`] pass.
pub(super) fn time_out(cx: &mut Context<'_>, address: u64) {
    Deadline(*cx.local(DEADLINE)).pass(cx);
    cx.log(Deed::TimedOut, address);
}

/// Wakes up to `most` of those that sleep on an address, as the host chooses, and says how many.
pub(super) fn wake(cx: &mut Context<'_>, address: u64, most: u64) -> u64 {
    cx.log(Deed::Notify, address);
    let waiting = cx
        .state::<Sleepers>()
        .0
        .iter()
        .filter(|sleeper| sleeper.0 == address)
        .count();
    if waiting as u64 <= most {
        cx.state::<Sleepers>()
            .0
            .retain(|sleeper| sleeper.0 != address);
        return waiting as u64;
    }
    for woken in 0..most as usize {
        let mut skipped = 0..cx.choose(Choice::Wake, waiting - woken);
        let sleepers = &mut cx.state::<Sleepers>().0;
        if let Some(index) = sleepers
            .iter()
            .position(|sleeper| sleeper.0 == address && skipped.next().is_none())
        {
            sleepers.remove(index);
        }
    }
    most
}

/// Announces a call that wakes those that sleep on its first argument.
pub(super) fn announce_wake(view: &View<'_>) -> Next {
    Next::Ready(Operation::writing(OperationKind::Notify, view.argument(0)))
}
