//! How an execution ends.

use compiler::api::Place;
use machine::{Stop, ThreadId};

/// How an execution ends.
#[derive(Clone, Debug)]
pub enum Ending {
    /// Every call has been made.
    Finished,
    /// No schedule lets any call return, or any thread end.
    Stuck(Vec<Waiting>),
    /// The code has panicked.
    Panicked(Panic),
    /// The code has misused memory or an element, which is always a bug.
    Faulted(Box<Stop>),
    /// The machine cannot run something, or a limit has been met. That says nothing about the code.
    Obstructed(Obstacle),
}

/// A thread that cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Waiting {
    /// Its call, as an index into the history; none if it is exiting.
    pub call: Option<u32>,
    /// The thread.
    pub thread: ThreadId,
    /// How it waits.
    pub wait: Wait,
}

/// How a thread waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wait {
    /// For a lock.
    Lock,
    /// On a futex or a condition variable, parked, or for another thread to end.
    Sleep,
    /// In a loop that keeps coming back to the same state.
    Spin,
}

/// A panic or an abort.
#[derive(Clone, Debug)]
pub struct Panic {
    /// Its call, as an index into the history; none in an exit or a thread that the code spawned.
    pub call: Option<u32>,
    /// Its own message.
    pub message: String,
    /// Whether the call had done a visible operation.
    pub synchronised: bool,
    /// Where it happened.
    pub stop: Box<Stop>,
}

/// Why some executions could not be finished.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Obstacle {
    /// The construct or the limit.
    pub text: String,
    /// The innermost place in the user's code.
    pub place: Option<Place>,
    /// What would help, if it is not to leave a method out.
    pub remedy: Option<&'static str>,
}
