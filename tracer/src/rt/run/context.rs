//! How a stand-in finds the run that it is part of.

use crate::rt::world::Intent;
use crate::rt::{Call, Driver, Event, Run, World};
use std::cell::RefCell;
use std::panic::{self, Location};
use std::sync::{Arc, Once};

thread_local! {
    static CURRENT: RefCell<Option<Context>> = const { RefCell::new(None) };
}

/// What a thread unwinds with when its run has ended.
pub(crate) struct Stop;

/// A thread of a run.
#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) run: Arc<Run>,
    pub(crate) thread: usize,
    /// `None` in the constructor, which takes no steps.
    pub(crate) driver: Option<Arc<dyn Driver>>,
}

impl Context {
    fn current() -> Context {
        let current = CURRENT.with_borrow(Clone::clone);
        current.expect("a stand-in type works only on a thread that the tracer runs")
    }

    /// Runs `body` as this thread, and catches its unwinding.
    pub(crate) fn enter<R>(&self, body: impl FnOnce() -> R) -> std::thread::Result<R> {
        CURRENT.set(Some(self.clone()));
        let result = panic::catch_unwind(panic::AssertUnwindSafe(body));
        CURRENT.set(None);
        result
    }

    /// Acts on the world, and unwinds if the run has ended by then.
    pub(crate) fn act<R>(&self, action: impl FnOnce(&mut World, usize) -> R) -> R {
        let mut world = self.run.world();
        world.catch_up(self.thread);
        let result = action(&mut world, self.thread);
        if world.ending.is_some() && !std::thread::panicking() {
            drop(world);
            panic::resume_unwind(Box::new(Stop));
        }
        result
    }

    /// Ends the running step, waits for this thread's turn, and begins the next.
    pub(crate) fn step(&self, call: Option<Call>, intent: Intent) {
        let Some(driver) = &self.driver else { return };
        self.act(|world, thread| world.threads[thread].intent = intent);
        let decline = driver.wait(&self.run, self.thread);
        // Loom's threads share one thread-local.
        CURRENT.set(Some(self.clone()));
        self.act(|world, thread| world.begin_step(thread, call, decline));
    }
}

/// The line of the structure's source that called a stand-in.
#[track_caller]
pub(crate) fn line() -> Option<u32> {
    Some(Location::caller().line())
}

/// Acts on the world within the running step.
pub(crate) fn act<R>(action: impl FnOnce(&mut World, usize) -> R) -> R {
    Context::current().act(action)
}

/// Takes a step that begins with the event that `action` returns.
///
/// `object` is the address that the event touches. A thread that is unwinding takes no more
/// steps, and its events do not count.
pub(crate) fn sync<R>(
    object: Option<usize>,
    intent: Intent,
    line: Option<u32>,
    action: impl FnOnce(&World) -> (Event, R),
) -> R {
    let context = Context::current();
    if std::thread::panicking() {
        return action(&context.run.world()).1;
    }
    context.step(None, intent);
    if let Some(object) = object {
        context.act(|world, thread| world.touch(thread, object, line));
    }
    context.act(|world, thread| {
        let (event, result) = action(world);
        world.apply(thread, event, line);
        result
    })
}

/// Takes a step that begins with an event which touches no node.
pub(crate) fn emit(event: Event, line: Option<u32>) {
    sync(None, Intent::Pass, line, |_| (event, ()));
}

/// Notes that the thread is waiting for another in a loop.
pub(crate) fn spin() {
    act(|world, thread| world.threads[thread].spinning = true);
}

/// What a predicate that is passed to an operation answers in this step.
pub fn accepts() -> bool {
    act(|world, _| !world.declines())
}

/// Keeps the panics of traced code off standard error. A run reports them as its fault.
pub fn quiet_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let traced = CURRENT.try_with(|current| current.borrow().is_some());
            if traced != Ok(true) {
                previous(info);
            }
        }));
    });
}
