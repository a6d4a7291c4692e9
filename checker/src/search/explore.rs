//! Tries every schedule of a small client, those with the fewest calls first.
//!
//! An idle thread may make any call, so one search covers every choice of calls, and choices that
//! lead to the same state share what follows. Layer *n* holds the states that need *n* calls.

use super::budget::{Budget, Yield};
use super::client::Client;
use super::engine::{Engine, Finding, Halt, Subject, Symptom, World};
use super::leak::Leaks;
use super::shrink::switches;
use super::tree::{Move, StateId, Tree};
use super::{Bound, Coverage, MAX_THREADS};
use model::{Key, ThreadId};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The moves for each call beyond which a path is abandoned. Only a loop that counts gets there.
const MOVES_PER_CALL: usize = 48;
/// The last layer.
const MAX_CALLS: usize = 12;
/// The work spent after the first fault on finding a more telling one.
const SECOND_LOOK: usize = 150_000;
/// The work spent on finding the shortest schedule for a fault.
const SHORTENING: usize = 400_000;

/// A family of clients.
#[derive(Clone, Debug)]
pub(super) struct Scenario {
    pub(super) threads: usize,
    pub(super) elements: usize,
    /// The elements that are not ordinary ones.
    pub(super) special: Vec<Key>,
    /// Whether to track happens-before, which costs time and tells more states apart.
    pub(super) races: bool,
}

pub(super) fn explore(subject: &Subject, scenario: &Scenario, budget: Budget) -> Yield {
    let mut client = Client::new(subject.program, scenario.elements, &scenario.special);
    client.offers.truncate(u8::MAX.into());
    let mut search = Explorer::new(subject, scenario, &client, budget, None);
    let calls = search.run();
    let Explorer {
        best, leaks, tree, ..
    } = search;
    let bound = Bound {
        threads: scenario.threads,
        elements: scenario.elements,
        calls,
    };
    let is_news = calls >= scenario.threads && scenario.special.is_empty();
    let coverage = Coverage {
        states: tree.states(),
        exhausted: is_news.then_some(bound).into_iter().collect(),
        ..Coverage::default()
    };
    let finding = best.and_then(|found| {
        let calls: Vec<_> = found.steps.iter().filter_map(|step| step.call).collect();
        client.offers.retain(|offer| {
            let mut calls = calls.iter();
            calls.any(|call| call.op == offer.op && offer.arg.is_none_or(|arg| arg == call.arg))
        });
        let budget = budget.with_work(SHORTENING);
        let mut search = Explorer::new(subject, scenario, &client, budget, Some(found));
        search.run();
        search.best
    });
    Yield {
        finding,
        leaks: leaks.unlinks,
        coverage,
    }
}

struct Explorer<'a> {
    engine: Engine<'a>,
    scenario: &'a Scenario,
    client: &'a Client<'a>,
    budget: Budget<'a>,
    /// Whether it is after a shorter form of `best`. It then goes by length, not depth first.
    shortening: bool,
    tree: Tree,
    seen: FxHashSet<u64>,
    open: BinaryHeap<(u64, StateId, Move)>,
    /// The states of this layer that have an idle thread.
    seeds: Vec<StateId>,
    calls: usize,
    /// Whether a path was abandoned.
    incomplete: bool,
    best: Option<Finding>,
    leaks: Leaks,
}

impl<'a> Explorer<'a> {
    fn new(
        subject: &'a Subject,
        scenario: &'a Scenario,
        client: &'a Client,
        budget: Budget<'a>,
        best: Option<Finding>,
    ) -> Self {
        Explorer {
            engine: Engine::new(subject),
            scenario,
            client,
            budget,
            shortening: best.is_some(),
            tree: Tree::default(),
            seen: FxHashSet::default(),
            open: BinaryHeap::new(),
            seeds: Vec::new(),
            calls: 0,
            incomplete: false,
            best,
            leaks: Leaks::new(subject.program),
        }
    }

    /// Returns the number of calls up to which it has tried everything.
    fn run(&mut self) -> usize {
        self.plant();
        let mut complete = 0;
        while self.calls < MAX_CALLS {
            self.calls += 1;
            let seeds = std::mem::take(&mut self.seeds);
            for batch in seeds.chunks(if self.shortening { usize::MAX } else { 1 }) {
                batch.iter().for_each(|&seed| self.offer_calls(seed));
                while let Some((priority, from, by)) = self.open.pop() {
                    if self.budget.is_spent(self.engine.work()) {
                        return complete;
                    }
                    self.visit(priority, from, by);
                }
            }
            if self.best.is_some() && !self.shortening && self.calls >= self.scenario.threads {
                break;
            }
            if !self.incomplete && self.best.is_none() {
                complete = self.calls;
            }
        }
        complete
    }

    /// Builds the initial structures. A thread of its own does it when races are tracked, so that
    /// the others know of its nodes only through the orderings in the source.
    fn plant(&mut self) {
        let Scenario { threads, races, .. } = *self.scenario;
        let threads = (threads + usize::from(races)).min(MAX_THREADS);
        let builder = ThreadId(if races { threads as u8 - 1 } else { 0 });
        for calls in self.client.beginnings(self.scenario.elements) {
            let mut world = World::new(self.engine.program, threads, races);
            self.engine.trail.clear();
            match self.engine.run(&mut world, builder, calls) {
                Ok(()) => {
                    self.seen.insert(self.engine.fingerprint(&world));
                    let root = self.tree.plant(world, self.engine.trail.clone());
                    self.seeds.push(root);
                }
                Err(halt) => self.report(halt),
            }
        }
    }

    fn offer_calls(&mut self, seed: StateId) {
        self.tree.go_to(&mut self.engine, self.client, seed);
        for thread in (0..self.scenario.threads as u8).map(ThreadId) {
            if self.tree.world().is_running(thread) {
                continue;
            }
            for offer in (0..self.client.offers.len() as u8).rev() {
                self.push(seed, thread, Some(offer));
            }
            // Idle threads differ only in what happens before them.
            if !self.scenario.races {
                break;
            }
        }
    }

    /// Adds a move from the state at the end of the path.
    fn push(&mut self, from: StateId, thread: ThreadId, offer: Option<u8>) {
        let trail = &self.engine.trail;
        let priority = match &self.best {
            Some(best) if self.shortening => {
                if trail.len() >= best.steps.len() {
                    return;
                }
                let switch = trail.last().is_some_and(|last| last.thread != thread);
                !((trail.len() as u64) << 32 | (switches(trail) + usize::from(switch)) as u64)
            }
            _ => self.tree.depth() as u64,
        };
        let by = Move {
            thread,
            offer,
            decline: false,
        };
        self.open.push((priority, from, by));
    }

    fn visit(&mut self, priority: u64, from: StateId, by: Move) {
        self.tree.go_to(&mut self.engine, self.client, from);
        self.engine.chose = false;
        let result = self.tree.extend(&mut self.engine, self.client, by);
        if self.engine.chose && !by.decline {
            let decline = true;
            self.open.push((priority, from, Move { decline, ..by }));
        }
        if let Err(halt) = result.and_then(|()| self.arrive(by)) {
            self.report(halt);
        }
    }

    fn arrive(&mut self, by: Move) -> Result<(), Halt> {
        let world = self.tree.world();
        if world.is_at_rest() {
            self.leaks.check(&self.engine, world);
        }
        let fingerprint = self.engine.fingerprint(world);
        if !self.seen.insert(fingerprint) {
            // Threads that spin for ever go round a cycle with no call and no spurious failure.
            let spins = self.tree.earlier(fingerprint).is_some_and(|start| {
                let mut cycle = self.engine.trail[start..].iter();
                cycle.all(|step| step.call.is_none() && !step.decline)
            });
            return if spins {
                self.engine.check_spin(world)
            } else {
                Ok(())
            };
        }
        self.engine.check_deadlock(world)?;
        if self.tree.depth() > MOVES_PER_CALL * self.calls {
            return Err(Halt::GaveUp);
        }
        let id = self.tree.keep(by, fingerprint);
        let mut has_idle = false;
        for thread in (0..self.scenario.threads as u8).map(ThreadId) {
            let world = self.tree.world();
            has_idle |= !world.is_running(thread);
            if world.state.can_step(self.engine.program, thread) {
                self.push(id, thread, None);
            }
        }
        if has_idle {
            self.seeds.push(id);
        }
        if self.tree.world().is_at_rest() {
            let mut world = self.tree.world().clone();
            self.engine.inspect(&mut world, self.client)?;
        }
        Ok(())
    }

    fn report(&mut self, halt: Halt) {
        let Some(symptom) = self.engine.symptom(halt) else {
            self.incomplete = true;
            return;
        };
        let rank = |symptom: Symptom, steps: &[_]| Reverse((symptom, steps.len(), switches(steps)));
        match &self.best {
            None => self.budget = self.budget.with_work(self.engine.work() + SECOND_LOOK),
            Some(best) if rank(symptom, &self.engine.trail) > rank(best.symptom, &best.steps) => {}
            Some(_) => return,
        }
        self.best = self.engine.finding(halt);
    }
}
