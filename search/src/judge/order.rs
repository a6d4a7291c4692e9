//! Which call of a history comes before which.
//!
//! Without a stale read that is real time. With one, real time means nothing, and a call comes
//! before another only if it happens before it.

use crate::history::{History, Invocation};

/// A strict partial order on the indices of a history's calls, which contains each thread's order.
pub(super) struct Order<'a> {
    calls: &'a [Invocation],
    /// With a stale read: for each call, how many of its thread's began before it.
    ranks: Option<Vec<u32>>,
}

impl<'a> Order<'a> {
    pub(super) fn of(history: &'a History, stale: bool) -> Self {
        let mut counts = [0; 256];
        let rank = |call: &Invocation| {
            let count = &mut counts[usize::from(call.thread)];
            *count += 1;
            *count - 1
        };
        Self {
            calls: &history.calls,
            ranks: stale.then(|| history.calls.iter().map(rank).collect()),
        }
    }

    /// Whether it is happens-before.
    pub(super) fn is_weak(&self) -> bool {
        self.ranks.is_some()
    }

    /// Whether `first` had returned when `second` began.
    pub(super) fn precedes(&self, first: u32, second: u32) -> bool {
        let (a, b) = (&self.calls[first as usize], &self.calls[second as usize]);
        if a.phase != b.phase || a.thread == b.thread {
            return (a.phase, first) < (b.phase, second);
        }
        match &self.ranks {
            None => a.ends.is_some_and(|ends| ends < b.begins),
            Some(ranks) => {
                let seen = b.after.get(usize::from(a.thread));
                seen.is_some_and(|&seen| seen > ranks[first as usize])
            }
        }
    }

    /// Whether `first` had returned, and its answer was dropped, when `second` began.
    pub(super) fn is_over_before(&self, first: u32, second: u32) -> bool {
        let (a, b) = (&self.calls[first as usize], &self.calls[second as usize]);
        if a.phase != b.phase {
            return a.phase < b.phase;
        }
        let mut later = (first + 1..second + 1).map(|index| (index, &self.calls[index as usize]));
        let next = later.find(|(_, call)| call.thread == a.thread && call.within < Some(first));
        next.is_some_and(|(next, _)| next == second || self.precedes(next, second))
    }
}
