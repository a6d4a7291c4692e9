//! The exact thread's loops, as graphs over abstract states.
//!
//! The graphs leave out the spurious failures of weak exchanges. A call is assumed to have finitely
//! many, so the end of an endless call is still a path.

use super::descent::{Descent, descents};
use super::{Doubt, Impact};
use crate::graph::components;
use crate::proof::exact::{Local, State, step_watched};
use crate::proof::fixpoint::{Store, StoredState};
use crate::proof::heap::{Node, View};
use crate::proof::lemmas::{Round, Saw};
use crate::proof::problem::Problem;
use model::Loc;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// How many states a thread that runs alone may have.
const MAX_STATES: usize = 300_000;
/// What a thread has seen decides whether its answer is right, and never where it goes.
const ALL_SEEN: Saw = Saw {
    present: true,
    absent: true,
};

/// What matters to termination about one step of the exact thread.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Transition {
    pub(super) from: Loc,
    pub(super) to: Loc,
    /// Whether the thread holds a lock before it.
    pub(super) holds_lock: bool,
    pub(super) impact: Impact,
    /// What holds from the end of the step before to the end of this one.
    pub(super) descents: Vec<Descent>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) ends: [u32; 2],
    /// An index into [`Graph::transitions`]; `None` for a step of Other.
    pub(super) transition: Option<u32>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) states: usize,
    pub(super) edges: Vec<Edge>,
    pub(super) transitions: Vec<Transition>,
}

/// A graph in the making, whose states are told apart by a `K`.
struct Builder<K> {
    graph: Graph,
    states: FxHashMap<K, u32>,
    transitions: FxHashMap<Transition, u32>,
    open: VecDeque<(u32, K)>,
}

impl<K: Copy + Eq + Hash> Builder<K> {
    fn new(seeds: impl Iterator<Item = K>) -> Builder<K> {
        let mut builder = Builder {
            graph: Graph::default(),
            states: FxHashMap::default(),
            transitions: FxHashMap::default(),
            open: VecDeque::new(),
        };
        seeds.for_each(|seed| _ = builder.state(seed));
        builder
    }

    fn state(&mut self, key: K) -> u32 {
        *self.states.entry(key).or_insert_with(|| {
            let id = self.graph.states as u32;
            self.graph.states += 1;
            self.open.push_back((id, key));
            id
        })
    }

    fn connect(&mut self, from: u32, to: K, transition: Option<Transition>) {
        let known = &mut self.graph.transitions;
        let transition = transition.map(|transition| {
            *self
                .transitions
                .entry(transition)
                .or_insert_with_key(|transition| {
                    known.push(transition.clone());
                    known.len() as u32 - 1
                })
        });
        let ends = [from, self.state(to)];
        self.graph.edges.push(Edge { ends, transition });
    }
}

pub(super) struct Explorer<'a> {
    round: &'a Round<'a>,
    store: &'a Store,
    problem: &'a Problem<'a>,
    /// For each location in a loop of the control-flow graph, a number for the outermost one.
    loops: Vec<Option<u32>>,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(round: &'a Round<'a>, store: &'a Store, problem: &'a Problem<'a>) -> Self {
        let program = round.program;
        let edges = program
            .iter()
            .flat_map(|(loc, at)| at.successors().map(move |next| [loc.0, next.0]));
        let component = components(program.locations.len(), edges);
        let loops = program.locations.iter().zip(&component).map(|(at, &own)| {
            at.successors()
                .any(|next| component[next.index()] == own)
                .then_some(own)
        });
        Explorer {
            round,
            store,
            problem,
            loops: loops.collect(),
        }
    }

    /// The loops with Other's steps in between. A step leads to a stored state that stands for its
    /// result, so a path can follow any concrete execution.
    pub(super) fn with_other(&self) -> Result<Graph, Doubt> {
        let store = self.store;
        let key = |state: StoredState| (state.local, state.view);
        let cover =
            |local: &Local, view: &View| store.covering(local, view).map(key).ok_or(Doubt::Limit);
        let is_in_loop = |state: &StoredState| {
            store
                .local(state.local)
                .is_some_and(|local| self.loops[local.loc.index()].is_some())
        };
        let mut builder = Builder::new(store.current().filter(is_in_loop).map(key));
        while let Some((id, (local, view))) = builder.open.pop_front() {
            let (local, stored) = (store.local(local).ok_or(Doubt::Limit)?, store.view(view));
            for &next in stored.successors.as_ref().ok_or(Doubt::Limit)? {
                builder.connect(id, cover(local, &store.view(next).view)?, None);
            }
            let is_quiet = stored.view.holds_any(&self.round.link_locks);
            for (next, transition) in self.steps(*local, stored.view, is_quiet)? {
                builder.connect(id, cover(&next.local, &next.view)?, Some(transition));
            }
        }
        Ok(builder.graph)
    }

    /// What is left of the loops through `transitions` once no thread changes the heap any more.
    ///
    /// No state stands for another here, since a stored state has Other's steps in it already.
    pub(super) fn alone(&self, transitions: &[&Transition]) -> Result<Graph, Doubt> {
        // Every cycle has a step that does not go to a later location.
        let closes = |step: &&&Transition| step.impact == Impact::None && step.to <= step.from;
        let heads: FxHashSet<Loc> = transitions
            .iter()
            .filter(closes)
            .map(|step| step.to)
            .collect();
        let running = self
            .store
            .current()
            .filter_map(|state| self.store.running(state));
        let seeds = running.filter(|state| heads.contains(&state.local.loc));
        let mut builder = Builder::new(seeds.map(|state| (state.local, state.view)));
        while let Some((id, (local, view))) = builder.open.pop_front() {
            if builder.graph.states > MAX_STATES {
                return Err(Doubt::Limit);
            }
            for (next, step) in self.steps(local, view, true)? {
                // Only this impact is sure to be a change.
                if step.impact != Impact::Shrinks {
                    builder.connect(id, (next.local, next.view), Some(step));
                }
            }
        }
        Ok(builder.graph)
    }

    /// The steps that stay in their loop. `is_quiet` says that Other writes no link in this state.
    fn steps(
        &self,
        local: Local,
        view: View,
        is_quiet: bool,
    ) -> Result<impl Iterator<Item = (State, Transition)>, Doubt> {
        let Problem {
            cancelled,
            deadline,
            ..
        } = self.problem;
        if cancelled.load(Relaxed) || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Doubt::Limit);
        }
        let state = State {
            local,
            view,
            saw: ALL_SEEN,
        };
        let steps = step_watched(self.round, &state).map_err(|_| Doubt::Limit)?;
        let steps = steps.filter(move |(next, _)| {
            self.loops[next.local.loc.index()] == self.loops[local.loc.index()]
        });
        Ok(steps.map(move |(next, end)| {
            let transition = Transition {
                from: local.loc,
                to: next.local.loc,
                holds_lock: view.nodes().iter().any(Node::is_locked),
                impact: end.impact,
                descents: descents(self.round, &local, &end, is_quiet),
            };
            (next, transition)
        }))
    }
}
