//! What makes an execution wrong, and who says so.

use crate::caller::Caller;
use crate::execution::{Ending, Execution};
use crate::history::History;
use machine::{AccessKind, FaultKind, Region, Stop};
use serde::{Deserialize, Serialize};

/// A kind of fault, as the report names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fault {
    /// No order of the calls explains their answers.
    NotLinearizable,
    /// A call never returns, although it could.
    Deadlock,
    /// An access through a null pointer.
    NullDeref,
    /// A panic that no precondition excuses.
    Panic,
    /// A second free or retire.
    DoubleRetire,
    /// A use after a free, a retire, a drop or the end of a scope.
    UseAfterRetire,
    /// Two accesses conflict, and neither happens before the other.
    DataRace,
    /// An element is dropped twice.
    DoubleDrop,
    /// A free of what was not allocated so.
    InvalidFree,
    /// An access outside any allocation.
    OutOfBounds,
    /// A use of uninitialised bytes.
    Uninitialised,
    /// A wrong answer of `len`, `peek` and the like.
    WrongAnswer,
}

impl Fault {
    /// Its name in the report.
    pub fn name(self) -> &'static str {
        match self {
            Fault::NotLinearizable => "not-linearizable",
            Fault::Deadlock => "deadlock",
            Fault::NullDeref => "null-deref",
            Fault::Panic => "panic",
            Fault::DoubleRetire => "double-retire",
            Fault::UseAfterRetire => "use-after-retire",
            Fault::DataRace => "data-race",
            Fault::DoubleDrop => "double-drop",
            Fault::InvalidFree => "invalid-free",
            Fault::OutOfBounds => "out-of-bounds",
            Fault::Uninitialised => "uninitialised",
            Fault::WrongAnswer => "wrong-answer",
        }
    }
}

/// Why an execution is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// Its kind.
    pub fault: Fault,
    /// One sentence, without a capital or a full stop.
    pub message: String,
    /// The calls that show it, as indices into the history.
    pub calls: Vec<u32>,
    /// The pop to name in `--method pop-if=`, if some queues mean to answer so.
    pub excuse: Option<String>,
}

/// Decides all that needs the meaning of the calls.
pub trait Judge: Sync {
    /// Judges an execution that has finished, is stuck or has panicked. If it is `stale`, real time means
    /// nothing, and only happens-before orders its calls.
    fn judge(
        &self,
        caller: &Caller,
        history: &History,
        ending: &Ending,
        stale: bool,
    ) -> Result<(), Violation>;

    /// Whether the API allows a caller that has been shortened, or was saved for older code.
    fn allows(&self, caller: &Caller) -> bool;
}

impl Violation {
    /// What is wrong with an execution of `caller` that has ended.
    pub(crate) fn of(
        execution: &Execution,
        caller: &Caller,
        judge: &dyn Judge,
    ) -> Option<Violation> {
        match execution.ending()? {
            Ending::Obstructed(_) => None,
            Ending::Faulted(stop) => match &**stop {
                Stop::Fault(fault) => Some(Violation::of_memory(execution, fault)),
                Stop::Unsupported(_) | Stop::Limit(_) => None,
            },
            ending => {
                let verdict =
                    judge.judge(caller, execution.history(), ending, execution.is_stale());
                verdict.err()
            }
        }
    }

    fn of_memory(execution: &Execution, fault: &machine::Fault) -> Violation {
        let element = match fault.allocation.map(|allocation| allocation.region) {
            Some(Region::Tagged(tag)) => Some(execution.ledger().number_of(tag)),
            _ => None,
        };
        let frees = matches!(fault.access, Some((AccessKind::Free, _)));
        let kind = match fault.kind {
            FaultKind::DoubleFree | FaultKind::UseAfterFree if element.is_some() && frees => {
                Fault::DoubleDrop
            }
            FaultKind::DoubleFree if element.is_some() => Fault::DoubleDrop,
            FaultKind::DoubleFree => Fault::DoubleRetire,
            FaultKind::UseAfterFree => Fault::UseAfterRetire,
            FaultKind::NullDeref => Fault::NullDeref,
            FaultKind::InvalidFree => Fault::InvalidFree,
            FaultKind::OutOfBounds => Fault::OutOfBounds,
            FaultKind::Uninitialised => Fault::Uninitialised,
            FaultKind::DataRace => Fault::DataRace,
            FaultKind::Panic => Fault::Panic,
        };
        let message = match (kind, element) {
            (Fault::DoubleDrop, Some(number)) => format!("the element {number} is dropped twice"),
            (Fault::UseAfterRetire, Some(number)) => {
                format!("the element {number} is used after it has been dropped")
            }
            (Fault::DataRace, Some(number)) => {
                format!("two threads use the element {number}, and nothing orders them")
            }
            _ => fault.message.clone(),
        };
        Violation {
            fault: kind,
            message,
            calls: execution.open_call(fault.thread).into_iter().collect(),
            excuse: None,
        }
    }
}
