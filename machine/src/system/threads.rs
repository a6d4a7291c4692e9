//! The threads that the code starts itself, and every thread's keys and destructors.
//!
//! A thread's handle is its number plus [`HANDLES`], which is also the address at which its end and a join meet.

use smallvec::smallvec;

use super::platform::Platform;
use super::sleepers::{self, DEADLINE};
use super::time::Deadline;
use super::{Table, ZERO, constant};
use crate::Native;
use crate::clock::ThreadId;
use crate::host::{Operation, OperationKind, Status};
use crate::machine::{Context, Machine, View};
use crate::native::{Flow, Next};
use crate::stop::Stop;
use crate::word::Word;

const HANDLES: u64 = 64;

/// Specification: POSIX, the Itanium C++ ABI for the destructors, and Windows's `processthreadsapi.h`.
#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["pthread_create"], Native::invisible(pthread_create)),
    (&["CreateThread"], Native::invisible(|cx| start(cx).and_then(|handle| cx.give(handle)))),
    (&["pthread_join"], Native::visible(announce_join, pthread_join)),
    (&["WaitForSingleObject"], Native::visible(announce_join, wait_for_object)),
    (&["pthread_self", "gettid", "GetCurrentThread", "GetCurrentThreadId"], Native::invisible(own_handle)),
    (&["pthread_threadid_np"], Native::invisible(|cx| write(cx, 1, 8, handle(cx.thread())))),
    (&["pthread_attr_init", "pthread_attr_destroy", "pthread_attr_setstacksize", "pthread_detach", "pthread_setname_np"], ZERO),
    (&["CloseHandle", "SetThreadStackGuarantee"], constant(1)),
    (&["__cxa_thread_atexit_impl", "_tlv_atexit"], Native::invisible(|cx| at_exit(cx, 0, 1))),
    (&["pthread_key_create"], Native::invisible(create_key)),
    (&["pthread_key_delete"], Native::invisible(delete_key)),
    (&["pthread_getspecific"], Native::invisible(get_specific)),
    (&["pthread_setspecific"], Native::invisible(set_specific)),
];

/// On Windows the loader would run this list, from a section of the executable.
pub(super) const RUNTIME: Table = &[(
    &["std::sys::thread_local::destructors::list::register"],
    Native::invisible(|cx| at_exit(cx, 1, 0)),
)];

/// What a thread does last.
pub(crate) const EXIT: Native = Native::visible(announce_exit, exit);

#[derive(Clone, Default, Hash)]
struct Threads {
    /// Those that the code has started, and so can join.
    started: Vec<ThreadId>,
    /// Each with its function and its argument, the next to run last.
    destructors: Vec<(ThreadId, u64, u64)>,
    /// The destructor of each key, or 0.
    keys: Vec<u64>,
    /// Each key's value, where that is not null.
    values: Vec<(ThreadId, u64, u64)>,
}

impl Threads {
    fn take_value(&mut self, thread: ThreadId, key: u64) -> Option<u64> {
        let index = self
            .values
            .iter()
            .position(|value| (value.0, value.1) == (thread, key))?;
        Some(self.values.remove(index).2)
    }

    /// The next function that an exiting thread calls, and its argument.
    fn next_destructor(&mut self, thread: ThreadId) -> Option<(u64, u64)> {
        if let Some(index) = self.destructors.iter().rposition(|entry| entry.0 == thread) {
            let (_, function, argument) = self.destructors.remove(index);
            return Some((function, argument));
        }
        let mut with_destructor = (1..)
            .zip(self.keys.clone())
            .filter(|&(_, function)| function != 0);
        with_destructor.find_map(|(key, function)| Some((function, self.take_value(thread, key)?)))
    }
}

fn handle(thread: ThreadId) -> u64 {
    HANDLES + thread.index() as u64
}

fn thread_of(machine: &Machine, wanted: u64) -> Option<ThreadId> {
    machine.threads().find(|&thread| handle(thread) == wanted)
}

pub(super) fn own_handle(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    cx.give(handle(cx.thread()))
}

/// Writes a result where an argument points.
fn write(cx: &mut Context<'_>, argument: usize, size: u64, value: u64) -> Result<Flow, Stop> {
    cx.write(cx.argument(argument)?, size, Word::new(value))?;
    Ok(Flow::Return)
}

/// Both systems have the function and its argument in the same places.
fn start(cx: &mut Context<'_>) -> Result<u64, Stop> {
    let thread = cx.spawn(cx.argument(2)?, &[cx.argument(3)?])?;
    cx.state::<Threads>().started.push(thread);
    Ok(handle(thread))
}

fn pthread_create(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let handle = start(cx)?;
    write(cx, 0, 8, handle)
}

const JOINING: u32 = 1;

fn announce_join(view: &View<'_>) -> Next {
    let handle = view.argument(0);
    match thread_of(view.machine(), handle) {
        Some(thread) if view.phase() == JOINING => {
            // Asking a thread that joins for its status would go round in a circle if two join each other.
            let running = view
                .state::<Threads>()
                .is_some_and(|threads| threads.started.contains(&thread));
            sleepers::wait(
                view,
                !running,
                Operation::reading(OperationKind::Join, handle),
            )
        }
        _ => Next::Invisible,
    }
}

fn start_joining(cx: &mut Context<'_>, deadline: Deadline) -> Result<Flow, Stop> {
    *cx.local(DEADLINE) = deadline.0;
    Ok(Flow::Phase(JOINING))
}

/// Says whether the thread has finished in time.
fn join(cx: &mut Context<'_>) -> Result<bool, Stop> {
    let handle = cx.argument(0)?;
    let thread = thread_of(cx.machine(), handle)
        .ok_or_else(|| cx.unsupported("a wait for a handle that is no thread's"))?;
    if cx.machine().status(thread) != Status::Finished {
        sleepers::time_out(cx, handle);
        return Ok(false);
    }
    let clock = *cx.machine().clock(thread);
    cx.acquire(&clock);
    Ok(true)
}

fn pthread_join(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    if cx.phase() != JOINING {
        return start_joining(cx, Deadline::NEVER);
    }
    if !join(cx)? || cx.argument(1)? != 0 {
        return Err(cx.unsupported(
            "the function `pthread_join` for a result, or on a thread that it did not start",
        ));
    }
    Ok(Flow::Return)
}

fn wait_for_object(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const WAIT_TIMEOUT: u64 = 258;
    if cx.phase() != JOINING {
        let deadline = Deadline::after_milliseconds(cx, cx.argument(1)?);
        return start_joining(cx, deadline);
    }
    if join(cx)? {
        Ok(Flow::Return)
    } else {
        cx.give(WAIT_TIMEOUT)
    }
}

fn at_exit(cx: &mut Context<'_>, function: usize, argument: usize) -> Result<Flow, Stop> {
    let entry = (cx.thread(), cx.argument(function)?, cx.argument(argument)?);
    cx.state::<Threads>().destructors.push(entry);
    Ok(Flow::Return)
}

const ENDING: u32 = 1;

fn announce_exit(view: &View<'_>) -> Next {
    match view.phase() {
        ENDING => Next::Ready(Operation::writing(
            OperationKind::System,
            handle(view.thread()),
        )),
        _ => Next::Invisible,
    }
}

fn exit(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (thread, phase) = (cx.thread(), cx.phase());
    let threads = cx.state::<Threads>();
    if let Some((function, argument)) = threads.next_destructor(thread) {
        return Ok(Flow::Call {
            function,
            arguments: smallvec![argument],
            then: 0,
        });
    }
    if phase != ENDING && threads.started.contains(&thread) {
        return Ok(Flow::Phase(ENDING));
    }
    threads.started.retain(|&other| other != thread);
    Ok(Flow::Return)
}

/// Keys count from 1.
fn create_key(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let destructor = cx.argument(1)?;
    let keys = &mut cx.state::<Threads>().keys;
    keys.push(destructor);
    let key = keys.len() as u64;
    let apple = Platform::of(cx.machine().image().program()) == Platform::Apple;
    write(cx, 0, if apple { 8 } else { 4 }, key)
}

fn delete_key(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let key = cx.argument(0)?;
    cx.state::<Threads>().values.retain(|value| value.1 != key);
    Ok(Flow::Return)
}

fn get_specific(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let wanted = (cx.thread(), cx.argument(0)?);
    let found = cx
        .state::<Threads>()
        .values
        .iter()
        .find(|value| (value.0, value.1) == wanted);
    let value = found.map_or(0, |value| value.2);
    cx.give(value)
}

fn set_specific(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (thread, key, value) = (cx.thread(), cx.argument(0)?, cx.argument(1)?);
    let threads = cx.state::<Threads>();
    threads.take_value(thread, key);
    if value != 0 {
        threads.values.push((thread, key, value));
    }
    Ok(Flow::Return)
}
