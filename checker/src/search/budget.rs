//! What a task may spend, and what it hands back.

use super::Coverage;
use super::engine::Finding;
use model::Loc;
use std::collections::BTreeSet;

/// The work between two looks at the clock.
const POLL: usize = 4096;

/// When a task has to stop.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    work: usize,
    next_poll: usize,
    interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Budget<'a> {
    pub(super) fn new(work: usize, interrupted: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Budget {
            work,
            next_poll: 0,
            interrupted,
        }
    }

    /// The same budget with another amount of work, counted from an engine's start.
    pub(super) fn with_work(self, work: usize) -> Self {
        Budget {
            work,
            next_poll: 0,
            ..self
        }
    }

    /// Whether a task that has done this much work must stop.
    #[inline]
    pub(super) fn is_spent(&mut self, work: usize) -> bool {
        if work >= self.next_poll {
            self.next_poll = work + POLL;
            if (self.interrupted)() {
                self.work = 0;
            }
        }
        work >= self.work
    }
}

/// What a task found.
#[derive(Default)]
pub(super) struct Yield {
    pub(super) finding: Option<Finding>,
    pub(super) leaks: BTreeSet<Loc>,
    pub(super) coverage: Coverage,
}
