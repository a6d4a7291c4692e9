//! Which threads a fair scheduler picks from.
//!
//! A thread that seems to wait, or whose wait could time out, runs only when no other can. So a spin
//! loop adds a few schedules and not infinitely many, and every ready thread still runs in the end.

use super::actor::{Actor, Actors};
use super::step::Site;
use super::watch::Watch;
use super::world::World;
use machine::{MAX_THREADS, OperationKind, Status, ThreadId};

/// The threads that can go on, and those that should.
#[derive(Debug, Default)]
pub(super) struct Fairness {
    /// Where each thread's next step is, by the machine's numbers.
    sites: [Site; MAX_THREADS],
    /// What each has been looking at.
    watches: Vec<Watch>,
    pub(super) ready: Actors,
    /// Not empty, unless `ready` is.
    pub(super) eager: Actors,
    /// For how many steps every thread has seemed to wait.
    pub(super) idle: u32,
    /// Whether a thread that the code has spawned is ready or blocked.
    pub(super) has_spawned: bool,
    /// Whether a schedule that matters may have been left out: a loop that writes or a timeout was held
    /// back, or the code has threads of its own, which phases do not keep in order.
    pub(super) is_partial: bool,
}

machine::clone_by_fields!(Fairness {
    sites,
    watches,
    ready,
    eager,
    idle,
    has_spawned,
    is_partial
});

impl Fairness {
    pub(super) fn site(&self, thread: ThreadId) -> Site {
        self.sites[thread.index()]
    }

    pub(super) fn watch(&mut self, thread: ThreadId) -> &mut Watch {
        &mut self.watches[thread.index()]
    }

    /// A thread has done its next operation, on `address`.
    pub(super) fn record(&mut self, thread: ThreadId, address: u64, changes: bool) {
        let site = self.site(thread);
        if self.watch(thread).record(site, address, changes) {
            let others = self.watches.iter_mut().enumerate();
            for (_, other) in others.filter(|(index, _)| *index != thread.index()) {
                other.notice(address);
            }
        }
    }

    /// The execution has ended.
    pub(super) fn halt(&mut self) {
        (self.ready, self.eager) = Default::default();
    }

    /// Looks at every thread anew. With `moved`, no other thread of the caller has run since last time.
    pub(super) fn update(&mut self, world: &World, moved: Option<ThreadId>) {
        self.halt();
        self.watches
            .resize_with(world.cursors.len(), Default::default);
        let mut hides_schedules = false;
        self.has_spawned = false;
        let threads = self.sites.iter_mut().zip(&self.watches);
        for (cursor, (site, watch)) in world.cursors.iter().zip(threads) {
            let is_spawned = cursor.actor >= Actor::SPAWNED;
            let status = world.status(cursor.thread);
            let (Status::Ready(next) | Status::Blocked(next)) = status else {
                continue;
            };
            self.has_spawned |= is_spawned;
            if is_spawned || moved.is_none_or(|moved| moved == cursor.thread) {
                *site = Site(world.machine.site(cursor.thread));
            }
            if let Status::Ready(_) = status {
                self.ready.insert(cursor.actor);
                self.is_partial |= is_spawned;
                if next.kind == OperationKind::Timeout {
                    hides_schedules = true;
                } else if watch.waits(*site, next.address) {
                    hides_schedules |= watch.writes();
                } else {
                    self.eager.insert(cursor.actor);
                }
            }
        }
        self.is_partial |= hides_schedules && self.ready.len() > 1;
        if !self.eager.is_empty() || self.ready.is_empty() {
            self.idle = 0;
            return;
        }
        // Each turn is longer than the last, which ends a livelock that only a lockstep keeps up.
        self.idle += 1;
        let turn = self.idle.isqrt() as usize % self.ready.len();
        self.eager = self.ready.iter().skip(turn).take(1).collect();
    }
}
