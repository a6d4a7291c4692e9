//! Proves that threads which spin will spin for ever.
//!
//! They will if the states that any schedule can reach are few, and no call returns in any. A loop that
//! counts its rounds never comes back to a state, so it is never called stuck.

use super::step::Chance;
use super::world::World;
use machine::{Status, ThreadId};
use rustc_hash::FxHashSet;

/// How many steps one thread is followed in search of a state that it has been in.
const MAX_ROUND: usize = 256;

/// How often it may pass its starting point meanwhile.
const MAX_PASSES: usize = 3;

/// How many states all the threads may reach together.
const MAX_STATES: usize = 1024;

/// Runs copies of a world, and adds up their work.
pub(super) struct Probe<'a> {
    pub(super) world: &'a World,
    pub(super) work: u64,
}

impl Probe<'_> {
    /// Whether `thread`, running alone, comes back to the present state.
    pub(super) fn circles(&mut self, thread: ThreadId) -> bool {
        let place = |world: &World| (world.machine.site(thread), world.status(thread));
        let (start, mut world) = (place(self.world), self.world.clone());
        let (mut state, mut passes) = (None, 0);
        for _ in 0..MAX_ROUND {
            if !matches!(world.status(thread), Status::Ready(_)) || !self.idles(&mut world, thread)
            {
                return false;
            }
            if place(&world) == start {
                let state = *state.get_or_insert_with(|| self.world.machine.fingerprint());
                passes += 1;
                if world.machine.fingerprint() == state {
                    return true;
                }
                if passes == MAX_PASSES {
                    return false;
                }
            }
        }
        false
    }

    /// Whether no schedule lets a call return or a thread end.
    pub(super) fn is_stuck(&mut self) -> bool {
        if !ready(self.world).all(|thread| self.circles(thread)) {
            return false;
        }
        let mut seen = FxHashSet::from_iter([self.world.machine.fingerprint()]);
        let mut open = vec![self.world.clone()];
        while let Some(world) = open.pop() {
            for thread in ready(&world) {
                let mut next = world.clone();
                if !self.idles(&mut next, thread) || seen.len() > MAX_STATES {
                    return false;
                }
                if seen.insert(next.machine.fingerprint()) {
                    open.push(next);
                }
            }
        }
        true
    }

    /// Takes a step, and says whether the caller is no further for it. A stale read or a spurious
    /// failure is nothing to rely on, but waking another sleeper could be a way out.
    fn idles(&mut self, world: &mut World, thread: ThreadId) -> bool {
        let progress = |world: &World| (world.progress, world.client.returned);
        let (before, work) = (progress(world), world.machine.work());
        let mut has_choice = false;
        let stepped = world.step(thread, &mut |chance, _| {
            has_choice |= chance == Chance::Wake;
            0
        });
        self.work += world.machine.work() - work;
        stepped.is_ok() && !has_choice && progress(world) == before
    }
}

fn ready(world: &World) -> impl Iterator<Item = ThreadId> {
    let threads = world.machine.threads();
    threads.filter(|&thread| matches!(world.status(thread), Status::Ready(_)))
}
