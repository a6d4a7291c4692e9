//! An execution that goes on for ever without some call returning. It too is built by running it.

use super::{Bug, Cause, Log, Wait};
use crate::search::isomorphism::Isomorphism;
use model::{Effect, Instr, Loc, OpId, Program, State, Step, ThreadId};

/// How an execution goes on for ever. That is no fault, but it refutes a progress guarantee.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stall {
    /// The steps from this index on lead back to the state before them, up to the names of nodes.
    /// If there are none, nothing happens any more.
    pub cycle: usize,
    /// The threads that never return, although they step or wait for a lock that stays held.
    pub waits: Vec<Wait>,
    /// The running threads that the scheduler passes over, each with its next instruction.
    /// Without any, the execution is fair.
    pub suspended: Vec<(ThreadId, Loc)>,
    /// Whether other calls keep returning.
    pub has_returns: bool,
}

/// A progress guarantee.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guarantee {
    /// Under fair scheduling, while an operation is running, some operation returns.
    DeadlockFree,
    /// Under any scheduling, while threads take steps, some operation returns.
    LockFree,
    /// Under fair scheduling and with fair locks, every call of this operation returns.
    Terminates(OpId),
}

impl Bug {
    /// Runs `stem` and then `cycle` on a structure just constructed, and returns them if repeating
    /// the cycle keeps some call from returning. No exchange may fail spuriously in the cycle.
    pub fn confirm_stall(program: &Program, stem: &[Step], cycle: &[Step]) -> Option<Bug> {
        let steps = [stem, cycle].concat();
        let threads = super::thread_count(program, &steps)?;
        let (mut state, mut log) = (State::new(program, threads), Log::default());
        let mut run = |state: &mut State, step: Step| {
            let answer = state.step(program, step, &mut log);
            log.step += 1;
            answer.ok()
        };
        for &step in stem {
            run(&mut state, step)?;
        }
        let mut isomorphism = Isomorphism::new(program);
        let start = isomorphism.describe(&state).to_vec();
        let all = (0..threads as u8).map(ThreadId);
        let mut waits: Vec<Wait> = all
            .filter_map(|thread| super::wait(program, &state, thread))
            .collect();
        let mut suspended = Vec::new();
        let moves = |thread| cycle.iter().any(|step| step.thread == thread);
        waits.retain_mut(|wait| {
            wait.lock = wait.lock.filter(|_| !moves(wait.thread));
            let is_passed_over = !moves(wait.thread) && wait.lock.is_none();
            suspended.extend(is_passed_over.then_some((wait.thread, wait.loc)));
            !is_passed_over
        });

        let mut has_returns = false;
        for &step in cycle {
            if run(&mut state, step)?.is_some() {
                has_returns = true;
                waits.retain(|wait| wait.thread != step.thread);
            }
            // A fair lock would not let the holder take it again ahead of a waiting thread.
            let is_released = |wait: &Wait| match (wait.lock, &program[wait.loc].instr) {
                (Some((node, holder)), Instr::Lock { lock, .. }) => state.heap[node].locks
                    [lock.index()]
                .held_by(holder)
                .is_none(),
                _ => false,
            };
            if step.decline || waits.iter().any(is_released) {
                return None;
            }
        }
        log.events.retain(|event| event.effect != Effect::Local);
        if waits.is_empty() || isomorphism.describe(&state) != start {
            return None;
        }
        let cause = if cycle.is_empty() && suspended.is_empty() {
            Cause::Deadlock(waits)
        } else {
            Cause::Stall(Stall {
                cycle: stem.len(),
                waits,
                suspended,
                has_returns,
            })
        };
        Some(Bug {
            cause,
            threads,
            steps,
            events: log.events,
            heap: state.heap,
        })
    }

    /// The first of the steps that repeat for ever, if some do.
    pub fn cycle(&self) -> Option<usize> {
        match &self.cause {
            Cause::Stall(stall) if stall.cycle < self.steps.len() => Some(stall.cycle),
            _ => None,
        }
    }

    /// Whether this execution shows that `program` lacks the guarantee.
    pub fn refutes(&self, program: &Program, guarantee: Guarantee) -> bool {
        let starves = |waits: &[Wait], op| waits.iter().any(|wait| program[wait.loc].op == op);
        match (&self.cause, guarantee) {
            (Cause::Deadlock(waits), Guarantee::Terminates(op)) => starves(waits, op),
            (Cause::Deadlock(_), _) => true,
            (Cause::Stall(stall), Guarantee::LockFree) => !stall.has_returns,
            (Cause::Stall(stall), Guarantee::Terminates(op)) => {
                stall.suspended.is_empty() && starves(&stall.waits, op)
            }
            _ => false,
        }
    }
}
