//! The host's threads that one runner may use, as other threads can change them.
//!
//! A crew that is dismissed stays so, and nothing that it has found counts.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

pub(super) struct Crew {
    jobs: AtomicUsize,
    is_dismissed: AtomicBool,
    /// Whether no more results of the present stage count.
    is_closed: AtomicBool,
}

impl Crew {
    pub(super) fn new(jobs: usize) -> Self {
        Self {
            jobs: jobs.into(),
            is_dismissed: false.into(),
            is_closed: false.into(),
        }
    }

    pub(super) fn jobs(&self) -> usize {
        self.jobs.load(SeqCst)
    }

    /// More threads join the present stage, and fewer start the next.
    pub(super) fn resize(&self, jobs: usize) {
        self.jobs.store(jobs, SeqCst);
    }

    /// Begins a stage, and gives the flag that ends it.
    pub(super) fn open(&self) -> &AtomicBool {
        self.is_closed.store(false, SeqCst);
        self.is_closed.fetch_or(self.is_dismissed(), SeqCst);
        &self.is_closed
    }

    /// Ends the present stage, and each later one as it begins.
    pub(super) fn dismiss(&self) {
        self.is_dismissed.store(true, SeqCst);
        self.is_closed.store(true, SeqCst);
    }

    pub(super) fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(SeqCst)
    }
}
