//! What a scheduler is told about a step, and what it is asked during one.

use super::footprint::Footprint;
use machine::Choice;

/// A hash of a thread's stack, which tells the places of its operations apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Site(pub(super) u64);

/// What one of the machine's choices is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Chance {
    /// A stale read, or a store that goes before another in modification order.
    Stale,
    Spurious,
    Timeout,
    Wake,
}

impl Chance {
    /// Whether every option but the first is a rare event.
    pub(crate) fn is_surprise(self) -> bool {
        self != Chance::Wake
    }
}

impl From<Choice> for Chance {
    fn from(choice: Choice) -> Chance {
        match choice {
            Choice::Read | Choice::Place => Chance::Stale,
            Choice::Spurious => Chance::Spurious,
            Choice::Timeout => Chance::Timeout,
            Choice::Wake => Chance::Wake,
        }
    }
}

/// Picks one of so many options.
pub(crate) type Chooser<'a> = dyn FnMut(Chance, u32) -> u32 + 'a;

/// A step that has been taken.
pub(crate) struct Step {
    pub(crate) site: Site,
    pub(crate) footprint: Footprint,
    /// Whether it had no visible operation, so that the footprint says nothing of what it touched.
    pub(crate) is_plain: bool,
}

/// A thread's next step.
pub(crate) struct Next {
    pub(crate) site: Site,
    /// The address, if it is a compare-and-exchange.
    pub(crate) exchanges: Option<u64>,
}
