//! Happens-before, as vector clocks that follow the orderings in the source.

use crate::rt::{Event, Mode, Verb};
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

/// A moment of one thread.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub(crate) thread: usize,
    time: u32,
}

#[derive(Clone, Default)]
struct Clock(Vec<u32>);

impl Clock {
    fn join(&mut self, other: &Clock) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            *mine = (*mine).max(*theirs);
        }
    }
}

#[derive(Default)]
struct Thread {
    now: Clock,
    /// Its clock at its last release fence, which even a relaxed write publishes.
    fenced: Clock,
    /// What its relaxed reads saw, which its next acquire fence takes over.
    seen: Clock,
}

pub(crate) struct Clocks {
    threads: Vec<Thread>,
    /// What an acquire of a cell learns.
    cells: BTreeMap<usize, Clock>,
    /// What a reader and a writer of a lock learn.
    locks: BTreeMap<usize, [Clock; 2]>,
}

fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

impl Clocks {
    pub(crate) fn new(threads: usize) -> Clocks {
        let thread = |me| Thread {
            now: Clock((0..threads).map(|other| u32::from(other == me)).collect()),
            ..Thread::default()
        };
        Clocks {
            threads: (0..threads).map(thread).collect(),
            cells: BTreeMap::new(),
            locks: BTreeMap::new(),
        }
    }

    pub(crate) fn now(&self, thread: usize) -> Moment {
        Moment {
            thread,
            time: self.threads[thread].now.0[thread],
        }
    }

    /// Whether `moment` happens before what `thread` does now.
    pub(crate) fn precedes(&self, moment: Moment, thread: usize) -> bool {
        moment.time <= self.threads[thread].now.0[moment.thread]
    }

    /// Orders all that has happened before all that follows, as spawning and joining do.
    pub(crate) fn barrier(&mut self) {
        let mut all = Clock::default();
        self.threads.iter().for_each(|thread| all.join(&thread.now));
        for (index, thread) in self.threads.iter_mut().enumerate() {
            thread.now.join(&all);
            thread.now.0[index] += 1;
        }
    }

    pub(crate) fn observe(&mut self, thread: usize, event: Event) {
        let me = &mut self.threads[thread];
        match event {
            Event::Access {
                verb,
                cell,
                order,
                new,
                ..
            } => {
                let cell = self.cells.entry(cell).or_default();
                match verb {
                    // A store ends the release sequence; a read-modify-write continues it.
                    Verb::Store => cell.0.clear(),
                    _ if acquires(order) => me.now.join(cell),
                    _ => me.seen.join(cell),
                }
                if new.is_some() {
                    cell.join(if releases(order) { &me.now } else { &me.fenced });
                }
            }
            Event::Lock(lock, mode) => {
                let clocks = self.locks.entry(lock).or_default();
                me.now.join(&clocks[usize::from(mode == Mode::Exclusive)]);
            }
            Event::Unlock(lock, mode) => {
                let [reader, writer] = self.locks.entry(lock).or_default();
                writer.join(&me.now);
                if mode == Mode::Exclusive {
                    reader.join(&me.now);
                }
            }
            Event::Fence(order) => {
                if acquires(order) {
                    me.now.join(&me.seen);
                }
                if releases(order) {
                    me.fenced.join(&me.now);
                }
            }
            Event::Busy(..) | Event::Pin | Event::Unpin | Event::Retire(_) => {}
        }
        me.now.0[thread] += 1;
    }
}
