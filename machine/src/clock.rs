//! Threads' names, and the vector clocks that decide what happens before what.
//!
//! A thread's own time advances after each release, so two of its accesses have one time exactly if no other thread
//! can tell them apart.

use serde::{Deserialize, Serialize};

/// How many threads one execution may start.
pub const MAX_THREADS: usize = 15;

/// The component that counts `SeqCst` fences. It travels along happens-before like a thread's time.
const FENCES: usize = MAX_THREADS;

/// A thread. They are numbered from 0, in the order of their spawning.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct ThreadId(pub u8);

impl ThreadId {
    /// Its number, which is below [`MAX_THREADS`].
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// For each thread, the time up to which its actions happen before some point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Clock([u32; MAX_THREADS + 1]);

impl Clock {
    /// Later than everything.
    pub(crate) const NEVER: Self = Self([u32::MAX; MAX_THREADS + 1]);

    /// The time of `thread`. A thread starts at 1.
    #[inline]
    pub fn time(&self, thread: ThreadId) -> u32 {
        self.0[thread.index() & MAX_THREADS]
    }

    /// Adds what happens before `other`.
    #[inline]
    pub fn join(&mut self, other: &Self) {
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            *mine = (*mine).max(*theirs);
        }
    }

    /// Whether all that happens before `other` happens before this.
    #[inline]
    pub fn includes(&self, other: &Self) -> bool {
        (self.0.iter().zip(&other.0)).all(|(mine, theirs)| mine >= theirs)
    }

    /// Whether this has reached `other` in any component.
    #[inline]
    pub(crate) fn reaches(&self, other: &Self) -> bool {
        (self.0.iter().zip(&other.0)).fold(false, |any, (mine, theirs)| any | (mine >= theirs))
    }

    #[inline]
    pub(crate) fn time_mut(&mut self, thread: ThreadId) -> &mut u32 {
        &mut self.0[thread.index() & MAX_THREADS]
    }

    /// The number of the last `SeqCst` fence that happens before this.
    #[inline]
    pub(crate) fn fences(&self) -> u32 {
        self.0[FENCES]
    }

    #[inline]
    pub(crate) fn fences_mut(&mut self) -> &mut u32 {
        &mut self.0[FENCES]
    }
}
