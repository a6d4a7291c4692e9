//! Executions in which no running operation can ever return.

use super::{Engine, Halt, Symptom, World, resume};
use crate::search::client::blocks_when_empty;
use model::{Effect, Loc, Observer, State, Step, ThreadId};
use rustc_hash::FxHashSet;

/// How many states spinning threads may pass through before the question is left open.
const SPIN_STATES: usize = 1500;
/// What a step that runs out of fuel costs, in ordinary steps.
const DIVERGENCE_COST: usize = 20_000;

impl Engine<'_> {
    /// Fails if some thread is running, and each that is waits for a lock.
    pub(in crate::search) fn check_deadlock(&self, world: &World) -> Result<(), Halt> {
        let can_step = |thread| world.state.can_step(self.program, thread);
        if world.is_at_rest() || world.threads().any(can_step) {
            Ok(())
        } else {
            Err(Halt::Found(Symptom::Deadlock))
        }
    }

    /// Fails if no schedule at all lets one of the running operations return. A retry loop that
    /// only an unlucky schedule keeps going passes.
    pub(in crate::search) fn check_spin(&mut self, world: &World) -> Result<(), Halt> {
        self.check_deadlock(world)?;
        let (steps, chose) = (self.trail.len(), self.chose);
        let stuck = !world.is_at_rest() && !self.awaits_push(world) && self.is_stuck(world);
        self.trail.truncate(steps);
        self.chose = chose;
        if stuck {
            Err(Halt::Found(Symptom::Spin))
        } else {
            Ok(())
        }
    }

    fn is_stuck(&mut self, start: &World) -> bool {
        let start = World {
            clocks: None,
            ..start.clone()
        };
        let mut seen = FxHashSet::from_iter([self.fingerprint(&start)]);
        let mut open = vec![start];
        while let Some(world) = open.pop() {
            for thread in world.threads() {
                self.chose = false;
                for decline in [false, true] {
                    if !world.state.can_step(self.program, thread) || decline && !self.chose {
                        break;
                    }
                    let mut next = world.clone();
                    let step = Step {
                        decline,
                        ..resume(thread)
                    };
                    self.spent += 4;
                    let ends = self.advance(&mut next, step).is_err() || !next.is_running(thread);
                    if ends || seen.len() > SPIN_STATES {
                        return false;
                    }
                    if seen.insert(self.fingerprint(&next)) {
                        open.push(next);
                    }
                }
            }
        }
        true
    }

    /// Whether a pop is waiting for a value, as it was written to.
    fn awaits_push(&self, world: &World) -> bool {
        let mut frames = world.state.threads.iter().flatten();
        self.monitor.members(world.history) == 0
            && frames.any(|frame| blocks_when_empty(self.program, frame.call.op))
    }

    /// Whether a step that ran out of fuel comes back to the very state in which it stopped.
    pub(in crate::search) fn loops_within_step(&mut self, world: &World, step: Step) -> bool {
        struct Recurrence<'a>(&'a State, bool);
        impl Observer for Recurrence<'_> {
            fn after(&mut self, state: &State, _: ThreadId, _: Loc, _: Effect) {
                self.1 = self.1 || state.threads == self.0.threads && state.heap == self.0.heap;
            }
        }
        self.spent += DIVERGENCE_COST;
        let mut recurrence = Recurrence(&world.state, false);
        let again = resume(step.thread);
        let result = (world.state.clone()).step(self.program, again, &mut recurrence);
        result.is_err() && recurrence.1
    }
}
