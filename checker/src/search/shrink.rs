//! Makes a failing schedule easier to read: fewer calls, steps, thread switches and threads.
//!
//! An edited schedule is only a suggestion. It is followed as far as it makes sense, and what then
//! really ran replaces the old schedule if it shows the same fault and is simpler.

use super::MAX_THREADS;
use super::budget::Budget;
use super::engine::{Engine, Finding, Halt, Subject, Symptom, World};
use model::{Instr, Key, Program, State, Step, ThreadId};
use std::ops::Range;

pub(super) fn shrink(subject: &Subject, finding: Finding, budget: Budget) -> Finding {
    let mut shrinker = Shrinker {
        engine: Engine::new(subject),
        best: finding,
        budget,
    };
    while shrinker.cut_tail()
        | shrinker.drop_elements()
        | shrinker.drop_calls()
        | shrinker.join_turns()
        | shrinker.reassign_calls()
    {}
    // Number the threads as they appear.
    let mut order = Vec::new();
    for step in &mut shrinker.best.steps {
        let known = order.iter().position(|&thread| thread == step.thread);
        let number = known.unwrap_or_else(|| {
            order.push(step.thread);
            order.len() - 1
        });
        step.thread = ThreadId(number as u8);
    }
    shrinker.best
}

/// How often the schedule changes threads.
pub(super) fn switches(steps: &[Step]) -> usize {
    let pairs = steps.windows(2);
    pairs
        .filter(|pair| pair[0].thread != pair[1].thread)
        .count()
}

fn cost(steps: &[Step]) -> impl Ord + use<> {
    let count = |test: fn(&&Step) -> bool| steps.iter().filter(test).count();
    let threads = steps.iter().fold(0u8, |all, step| all | 1 << step.thread.0);
    (
        count(|step| step.call.is_some()),
        steps.len(),
        count(|step| step.decline),
        threads.count_ones(),
        switches(steps),
    )
}

struct Shrinker<'a> {
    engine: Engine<'a>,
    best: Finding,
    budget: Budget<'a>,
}

impl Shrinker<'_> {
    fn cut_tail(&mut self) -> bool {
        let mut cut = self.best.steps.len();
        let mut improved = false;
        while self.best.symptom == Symptom::Spin && cut > 0 {
            let keep = self.best.steps.len().saturating_sub(cut);
            if self.attempt(|steps| steps[..keep].to_vec()) {
                improved = true;
            } else {
                cut /= 2;
            }
        }
        improved
    }

    /// Drops the calls about one element, and the steps that other calls take on its nodes.
    fn drop_elements(&mut self) -> bool {
        let calls = self.best.steps.iter().filter_map(|step| step.call);
        let mut elements: Vec<Key> = calls.map(|call| call.arg).collect();
        elements.sort_unstable();
        elements.dedup();
        let program = self.engine.program;
        self.attempt_each(elements, |steps, element| without(program, steps, element))
    }

    fn drop_calls(&mut self) -> bool {
        self.attempt_each((0..self.calls()).rev(), |steps, call| {
            let others = steps
                .iter()
                .zip(owners(steps))
                .filter(|(_, by)| *by != call);
            others.map(|(step, _)| *step).collect()
        })
    }

    /// Moves a thread's turn next to its previous or its following one.
    fn join_turns(&mut self) -> bool {
        let edits = (0..=switches(&self.best.steps)).rev();
        let edits = edits.flat_map(|turn| [(turn, false), (turn, true)]);
        self.attempt_each(edits, |steps, (turn, forward)| {
            let mut steps = steps.to_vec();
            if let Some(Range { start, end }) = nth_turn(&steps, turn) {
                let thread = steps[start].thread;
                let is_own = |step: &Step| step.thread == thread;
                if forward {
                    let gap = steps[end..].iter().position(is_own).unwrap_or(0);
                    steps[start..end + gap].rotate_right(gap);
                } else {
                    let to = steps[..start]
                        .iter()
                        .rposition(is_own)
                        .map_or(0, |at| at + 1);
                    steps[to..end].rotate_left(start - to);
                }
            }
            steps
        })
    }

    fn reassign_calls(&mut self) -> bool {
        let threads = || (0..MAX_THREADS as u8).map(ThreadId);
        let edits = (0..self.calls()).flat_map(|call| threads().map(move |to| (call, to)));
        switches(&self.best.steps) > 0
            && self.attempt_each(edits, |steps, (call, thread)| {
                let edit = |(&step, by)| {
                    if by == call {
                        Step { thread, ..step }
                    } else {
                        step
                    }
                };
                steps.iter().zip(owners(steps)).map(edit).collect()
            })
    }

    fn calls(&self) -> usize {
        self.best.steps.iter().filter_map(|step| step.call).count()
    }

    fn attempt_each<T>(
        &mut self,
        edits: impl IntoIterator<Item = T>,
        apply: impl Fn(&[Step], T) -> Vec<Step>,
    ) -> bool {
        let attempts = edits
            .into_iter()
            .map(|edit| self.attempt(|steps| apply(steps, edit)));
        attempts.filter(|&improved| improved).count() > 0
    }

    fn attempt(&mut self, edit: impl FnOnce(&[Step]) -> Vec<Step>) -> bool {
        if self.budget.is_spent(self.engine.work()) {
            return false;
        }
        let suggestion = edit(&self.best.steps);
        self.engine.spent += suggestion.len();
        let improves = self.follow(&suggestion) == Err(Halt::Found(self.best.symptom))
            && cost(&self.engine.trail) < cost(&self.best.steps);
        if improves {
            self.best.steps.clone_from(&self.engine.trail);
        }
        improves
    }

    fn follow(&mut self, suggestion: &[Step]) -> Result<(), Halt> {
        let (engine, symptom) = (&mut self.engine, self.best.symptom);
        let mut world = World::new(engine.program, MAX_THREADS, symptom == Symptom::DataRace);
        engine.trail.clear();
        for &step in suggestion {
            if step.call.is_some() && world.is_running(step.thread) {
                engine.finish(&mut world, step.thread)?;
            }
            if step.call.is_some() || world.state.can_step(engine.program, step.thread) {
                engine.step(&mut world, step)?;
            }
        }
        if symptom == Symptom::Spin {
            return engine.check_spin(&world);
        }
        let mut threads = world.threads();
        threads.try_for_each(|thread| engine.finish(&mut world, thread))
    }
}

/// For each step, the number of the call that it belongs to.
fn owners(steps: &[Step]) -> impl Iterator<Item = usize> {
    let (mut running, mut calls) = ([0; MAX_THREADS], 0);
    steps.iter().map(move |step| {
        if step.call.is_some() {
            running[step.thread.index()] = calls;
            calls += 1;
        }
        running[step.thread.index()]
    })
}

fn nth_turn(steps: &[Step], turn: usize) -> Option<Range<usize>> {
    let mut lengths = steps
        .chunk_by(|a, b| a.thread == b.thread)
        .map(<[Step]>::len);
    let start: usize = lengths.by_ref().take(turn).sum();
    Some(start..start + lengths.next()?)
}

fn without(program: &Program, steps: &[Step], element: Key) -> Vec<Step> {
    let mut state = State::new(program, MAX_THREADS);
    let mut kept = Vec::new();
    for &step in steps {
        let frame = state.frame(step.thread);
        let call = step.call.or(frame.map(|frame| frame.call));
        let node = frame.and_then(|frame| match program[frame.loc].instr {
            Instr::Access(access) => frame.ptr(access.node),
            Instr::Lock { node, .. } | Instr::Unlock(node, _) => frame.ptr(node),
            _ => None,
        });
        let touched = node.and_then(|node| state.heap[node].element);
        if touched != Some(element) && call.is_some_and(|call| call.arg != element) {
            kept.push(step);
        }
        if state.step(program, step, &mut ()).is_err() {
            break;
        }
    }
    kept
}
