//! Condition variables, and the setting up of pthread's locks.
//!
//! A thread joins the sleepers before it gives its mutex back, so no notification is lost in between. `std` notifies as
//! code, which ends in a futex's wake or in pthread's.

use ir::Ordering;

use super::contract::{Contract, Lock, Patience};
use super::mutex::Mutex;
use super::sleepers::{self, announce_wake};
use super::terms::Terms;
use super::time::{self, Deadline, SECOND};
use super::{Table, ZERO, errno};
use crate::Native;
use crate::clock::{MAX_THREADS, ThreadId};
use crate::event::Deed;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, View};
use crate::native::{Flow, Next};
use crate::stop::Stop;
use crate::word::Word;

/// Specification: POSIX.
#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["pthread_cond_signal"], Native::visible(announce_wake, |cx| wake(cx).map(|_| Flow::Return)).with(1)),
    (&["pthread_cond_broadcast"], Native::visible(announce_wake, |cx| wake(cx).map(|_| Flow::Return)).with(u64::MAX)),
    (&["pthread_mutex_init"], Native::invisible(|cx| cx.fill(cx.argument(0)?, Word::new(0), 16).map(|()| Flow::Return))),
    (&["pthread_mutexattr_settype"], Native::invisible(set_type)),
    (&["pthread_mutex_destroy", "pthread_mutexattr_init", "pthread_mutexattr_destroy"], ZERO),
    (&["pthread_cond_init", "pthread_cond_destroy"], ZERO),
    (&["pthread_condattr_init", "pthread_condattr_setclock", "pthread_condattr_destroy"], ZERO),
];

/// On macOS these run as code, down to pthread's.
pub(super) const RUNTIME: Table = &[(
    &[
        "<std::sys::sync::condvar::pthread::Condvar>::wait",
        "<std::sys::sync::condvar::pthread::Condvar>::wait_timeout",
    ],
    Native::invisible(note_mutex),
)];

/// The `std` mutex that each thread waits with, or 0. Other threads know it by this address, and not by that of the
/// `pthread_mutex_t` that it points to.
#[derive(Clone, Default, Hash)]
struct Outer([u64; MAX_THREADS]);

impl Outer {
    fn or(&self, thread: ThreadId, mutex: u64) -> u64 {
        Some(self.0[thread.index()])
            .filter(|&outer| outer != 0)
            .unwrap_or(mutex)
    }
}

const UNLOCKING: u32 = 1;
const ASLEEP: u32 = 2;
const LOCKING: u32 = 3;

/// The local that says whether the thread was woken in time.
const WOKEN: usize = 1;

pub(super) fn wait(terms: Terms) -> Native {
    Native::visible(announce, run).with(terms.pack())
}

/// It returns how many it woke.
pub(super) fn notify(all: bool) -> Native {
    let native = Native::visible(announce_wake, |cx| {
        wake(cx).and_then(|woken| cx.give(woken))
    });
    native.with(if all { u64::MAX } else { 1 })
}

fn wake(cx: &mut Context<'_>) -> Result<u64, Stop> {
    let address = cx.argument(0)?;
    cx.check(address, 1)?;
    Ok(sleepers::wake(cx, address, cx.data()))
}

fn set_type(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const PTHREAD_MUTEX_NORMAL: u64 = 0;
    match cx.argument(1)? {
        PTHREAD_MUTEX_NORMAL => Ok(Flow::Return),
        _ => Err(cx.unsupported("a recursive or checking pthread mutex")),
    }
}

fn note_mutex(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (thread, mutex, entering) = (cx.thread(), cx.argument(1)?, cx.phase() == 0);
    cx.state::<Outer>().0[thread.index()] = if entering { mutex } else { 0 };
    Ok(if entering {
        Flow::Body {
            quiet: false,
            then: Some(1),
        }
    } else {
        Flow::Return
    })
}

/// The mutex of a wait, and its patience.
fn terms(data: u64, address: u64) -> (Mutex, Patience) {
    let Terms {
        contract, platform, ..
    } = Terms::unpack(data);
    let Contract::Wait(lock, patience) = contract else {
        unreachable!("only a wait has this native");
    };
    (
        Mutex {
            lock,
            platform,
            address,
        },
        patience,
    )
}

fn announce(view: &View<'_>) -> Next {
    let (condition, mutex) = (view.argument(0), view.argument(1));
    let known_as = view
        .state::<Outer>()
        .map_or(mutex, |outer| outer.or(view.thread(), mutex));
    let locking = Operation::writing(OperationKind::Lock, known_as);
    match view.phase() {
        UNLOCKING => Next::Ready(Operation::writing(OperationKind::Unlock, known_as)),
        ASLEEP => sleepers::announce(view, condition),
        LOCKING if terms(view.data(), mutex).0.is_free(view.machine()) => Next::Ready(locking),
        LOCKING => Next::Blocked(locking),
        _ => Next::Ready(Operation::writing(OperationKind::Wait, condition)),
    }
}

fn run(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let condition = cx.argument(0)?;
    let (mutex @ Mutex { lock, .. }, patience) = terms(cx.data(), cx.argument(1)?);
    let thread = cx.thread();
    let known_as = cx.state::<Outer>().or(thread, mutex.address);
    match cx.phase() {
        UNLOCKING => {
            cx.log(Deed::Unlock, known_as);
            mutex.set(cx, false, Ordering::Release)?;
            Ok(Flow::Phase(ASLEEP))
        }
        ASLEEP => {
            *cx.local(WOKEN) = sleepers::rise(cx, condition).into();
            Ok(Flow::Phase(LOCKING))
        }
        LOCKING => {
            mutex.set(cx, true, Ordering::Acquire)?;
            cx.log(Deed::Lock, known_as);
            let woken = *cx.local(WOKEN) != 0;
            cx.give(match lock {
                Lock::StdMutex => woken.into(),
                Lock::Pthread if !woken => errno::timed_out(cx),
                _ => (!woken).into(),
            })
        }
        _ => {
            cx.check(condition, 1)?;
            let deadline = deadline(cx, lock, patience)?;
            // Only parking_lot promises that there are no spurious wake-ups.
            sleepers::sleep(cx, condition, deadline, lock != Lock::RawMutex);
            Ok(Flow::Phase(UNLOCKING))
        }
    }
}

fn deadline(cx: &mut Context<'_>, lock: Lock, patience: Patience) -> Result<Deadline, Stop> {
    let time = match (lock, patience) {
        (_, Patience::Forever) => return Ok(Deadline::NEVER),
        (Lock::Pthread, _) => time::timespec(cx, cx.argument(2)?)?,
        // The `None` of an `Option<Instant>`.
        _ if cx.argument(3)? >= SECOND => return Ok(Deadline::NEVER),
        _ => time::nanoseconds(cx.argument(2)?, cx.argument(3)?),
    };
    Ok(if patience == Patience::For {
        Deadline::after(cx, time)
    } else {
        Deadline::at(time)
    })
}
