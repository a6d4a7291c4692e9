//! What goes into a run, and what comes out.

use crate::rt::{Answer, Call, Operation, Subject, linearizable};
use std::fmt::{self, Write};
use std::sync::atomic::Ordering;

pub(crate) const UNEXPLAINED: &str = "no order of the calls gives these answers";

/// Who calls what.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// What thread 0 calls before the others start.
    pub before: Vec<Call>,
    /// What each thread then calls.
    pub threads: Vec<Vec<Call>>,
    /// What thread 0 calls once all have finished.
    pub after: Vec<Call>,
}

/// Sees each step before it runs, and ends the run by returning `false`.
pub type Gate = Box<dyn FnMut(&Step) -> bool + Send>;

/// When a run ends early.
#[derive(Default)]
pub struct Rules {
    /// Races and reclamation faults to run past. Reclaimed epoch nodes stay readable.
    pub ignore: Vec<Fault>,
    /// A check of the caller's own.
    pub gate: Option<Gate>,
}

/// How a lock is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// A mutex, or a write lock.
    Exclusive,
    /// A read lock.
    Shared,
}

/// The kind of an atomic access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    /// `load`.
    Load,
    /// `store`.
    Store,
    /// `swap`, `fetch_or` and the like.
    Modify,
    /// `compare_exchange`.
    Exchange,
    /// `compare_exchange_weak`.
    WeakExchange,
}

/// A call of a sync type. Cells, locks and nodes are known by their addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// An atomic access.
    Access {
        /// Its kind.
        verb: Verb,
        /// The atomic.
        cell: usize,
        /// The ordering that applied.
        order: Ordering,
        /// The bits that it held.
        old: i64,
        /// The bits that were written, if any.
        new: Option<i64>,
    },
    /// A lock was taken.
    Lock(usize, Mode),
    /// A `try_lock` failed.
    Busy(usize, Mode),
    /// A lock was released.
    Unlock(usize, Mode),
    /// An epoch guard was created.
    Pin,
    /// An epoch guard was dropped.
    Unpin,
    /// A node was retired; `None` if a closure hides which.
    Retire(Option<usize>),
    /// A fence.
    Fence(Ordering),
}

/// A call up to its first event, or one event and everything up to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// Who moved.
    pub thread: usize,
    /// The call that it began.
    pub call: Option<Call>,
    /// Whether a weak exchange had to fail, and a predicate to say no.
    pub decline: bool,
    /// Its event, unless it is a call or the run ended first.
    pub event: Option<Event>,
    /// The event's line in the source, where that is known.
    pub line: Option<u32>,
    /// The answer, if the call returned.
    pub answer: Option<Answer>,
}

/// What can be wrong with a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the variants are the faults that reports name")]
pub enum Fault {
    NotLinearizable,
    /// No thread can finish, whether it waits or spins.
    Deadlock,
    NullDeref,
    Panic,
    DoubleRetire,
    UseAfterRetire,
    DataRace,
    Invariant,
}

impl Fault {
    /// Each fault, and its name in a report.
    pub const NAMES: [(Fault, &'static str); 8] = [
        (Fault::NotLinearizable, "not-linearizable"),
        (Fault::Deadlock, "deadlock"),
        (Fault::NullDeref, "null-deref"),
        (Fault::Panic, "panic"),
        (Fault::DoubleRetire, "double-retire"),
        (Fault::UseAfterRetire, "use-after-retire"),
        (Fault::DataRace, "data-race"),
        (Fault::Invariant, "invariant"),
    ];

    /// The faults that [`Rules::ignore`] can hold.
    pub const SURVIVABLE: [Fault; 3] =
        [Fault::DoubleRetire, Fault::UseAfterRetire, Fault::DataRace];
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Fault::NAMES[*self as usize].1)
    }
}

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Every call returned.
    Finished,
    /// The last step had this fault, or no thread could go on after it.
    Fault(Fault, String),
    /// The gate refused the last step, which did not run.
    Refused,
    /// The schedule named a thread that could not move.
    OffSchedule,
}

/// One run of compiled code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Execution {
    /// Its steps.
    pub steps: Vec<Step>,
    /// Why there are no more.
    pub ending: Ending,
}

impl Execution {
    /// Each thread's calls, timed by their steps.
    pub fn history(&self, subject: &Subject) -> Vec<Vec<Operation>> {
        let mut history: Vec<Vec<Operation>> = Vec::new();
        for (time, step) in self.steps.iter().enumerate() {
            history.resize(history.len().max(step.thread + 1), Vec::new());
            let calls = &mut history[step.thread];
            calls.extend(step.call.map(|call| Operation {
                role: subject.methods[call.method].1,
                arg: call.arg,
                called: time,
                returned: None,
            }));
            if let (Some(last), Some(answer)) = (calls.last_mut(), step.answer) {
                last.returned = Some((time, answer));
            }
        }
        history
    }

    /// The run's fault and a sentence about it, if it has one.
    pub fn fault(&self, subject: &Subject) -> Option<(Fault, String)> {
        match &self.ending {
            Ending::Fault(fault, detail) => Some((*fault, detail.clone())),
            _ if linearizable(subject.kind, &self.history(subject)) => None,
            _ => Some((Fault::NotLinearizable, UNEXPLAINED.to_owned())),
        }
    }

    /// The first `limit` steps, one to a line. It holds no address, so it is the same every time.
    pub fn describe(&self, subject: &Subject, limit: usize) -> String {
        let mut text = String::new();
        for step in self.steps.iter().take(limit) {
            let what = match (step.call, step.event) {
                (Some(call), _) => subject.spell(call),
                (_, Some(event)) => format!("  {}", event.name()),
                _ => "  stops".to_owned(),
            };
            let line = step.line.map(|line| format!(", line {line}"));
            let answer = step.answer.map(|answer| match answer {
                Answer::Unit => ", returns".to_owned(),
                Answer::Bool(answer) => format!(", returns {answer}"),
                Answer::Value(answer) => format!(", returns {answer:?}"),
            });
            let (line, answer) = (line.unwrap_or_default(), answer.unwrap_or_default());
            let _ = writeln!(text, "T{}: {what}{line}{answer}", step.thread);
        }
        text
    }
}

impl Event {
    /// What happened, without saying to what.
    pub fn name(&self) -> String {
        let shared = |mode: &Mode| {
            if *mode == Mode::Shared {
                " for reading"
            } else {
                ""
            }
        };
        match self {
            Event::Access {
                verb, order, new, ..
            } => {
                let failed = if new.is_none() && *verb != Verb::Load {
                    "failed "
                } else {
                    ""
                };
                let verb = match verb {
                    Verb::Load => "load",
                    Verb::Store => "store",
                    Verb::Modify => "read-modify-write",
                    Verb::Exchange => "exchange",
                    Verb::WeakExchange => "weak exchange",
                };
                format!("{failed}{verb} ({order:?})")
            }
            Event::Lock(_, mode) => format!("lock{}", shared(mode)),
            Event::Busy(_, mode) => format!("failed lock{}", shared(mode)),
            Event::Unlock(_, mode) => format!("unlock{}", shared(mode)),
            Event::Pin => "pin".to_owned(),
            Event::Unpin => "unpin".to_owned(),
            Event::Retire(_) => "retire".to_owned(),
            Event::Fence(order) => format!("fence ({order:?})"),
        }
    }
}
