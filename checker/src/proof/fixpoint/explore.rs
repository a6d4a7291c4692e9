//! The search for all states of the exact thread, with Other between its steps.

use super::describe::describe;
use super::store::{LocalId, StateId, Store, StoredState, ViewId};
use crate::proof::exact::{Stepped, call, step};
use crate::proof::failure::{Failure, Obligation};
use crate::proof::lemmas::{Facts, Round, Saw};
use crate::proof::other::{Rules, interfere};
use crate::proof::problem::Problem;
use model::OpId;
use rayon::prelude::*;
use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// How many states are worked on at once. It does not depend on the number of jobs, so neither
/// does the result.
const BATCH: usize = 256;

pub(crate) struct Fixpoint {
    pub(crate) store: Store,
    /// What an idle thread calls.
    calls: Vec<OpId>,
    /// The states that Other has not yet had a turn in.
    open: Vec<StateId>,
    /// The states in which the exact thread has not.
    closed: VecDeque<StateId>,
}

impl Fixpoint {
    /// An operation may begin in any heap that Other can build, its own thread's past included.
    pub(crate) fn new(round: &Round, calls: &[OpId]) -> Fixpoint {
        let mut fixpoint = Fixpoint {
            store: Store::default(),
            calls: calls.to_vec(),
            open: Vec::new(),
            closed: VecDeque::new(),
        };
        let view = fixpoint
            .store
            .intern_view(&round.initial, |view| round.members.observe(view));
        fixpoint.insert(LocalId::IDLE, view, Saw::default());
        fixpoint
    }

    /// Explores until the facts change, and says whether it reached the fixpoint before that.
    ///
    /// Other goes first, so that the exact thread steps mostly from states that are widest already.
    pub(crate) fn run(
        &mut self,
        round: &Round,
        rules: &Rules,
        facts: &mut Facts,
        problem: &Problem,
    ) -> Result<bool, Failure> {
        while !facts.take_changed() {
            if problem.cancelled.load(Relaxed)
                || problem
                    .deadline
                    .is_some_and(|deadline| Instant::now() >= deadline)
            {
                return Err(Obligation::InTime.into());
            }
            if self.store.bytes() > problem.max_bytes {
                return Err(Obligation::TooManyStates.into());
            }
            if !self.open.is_empty() {
                self.give_other_turns(round, rules)?;
            } else if !self.closed.is_empty() {
                self.take_steps(round, facts)?;
            } else {
                self.open = self.store.outdated();
                if self.open.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn insert(&mut self, local: LocalId, view: ViewId, saw: Saw) {
        self.open.extend(self.store.insert(local, view, saw));
    }

    /// Gives Other its turn wherever its effect is known, then works that out for a batch of views.
    fn give_other_turns(&mut self, round: &Round, rules: &Rules) -> Result<(), Obligation> {
        let mut waiting = Vec::new();
        while waiting.len() < BATCH
            && let Some(id) = self.open.pop()
        {
            let Some(state) = self.store.get(id) else {
                continue;
            };
            let Some(successors) = self.store.view_mut(state.view).successors.take() else {
                waiting.push(id);
                continue;
            };
            successors
                .iter()
                .for_each(|&view| self.insert(state.local, view, state.saw));
            self.store.view_mut(state.view).successors = Some(successors);
            self.store.update(id);
            self.closed.push_back(id);
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let views: Vec<ViewId> = waiting
            .iter()
            .filter_map(|&id| Some(self.store.get(id)?.view))
            .filter(|view| seen.insert(*view))
            .collect();
        let store = &self.store;
        let results: Vec<_> = views
            .par_iter()
            .with_min_len(4)
            .map(|&view| interfere(round, rules, &store.view(view).view))
            .collect();
        for (view, successors) in views.into_iter().zip(results) {
            let successors = successors?
                .iter()
                .map(|view| {
                    self.store
                        .intern_view(view, |view| round.members.observe(view))
                })
                .collect();
            self.store.view_mut(view).successors = Some(successors);
        }
        self.open.extend(waiting.into_iter().rev());
        Ok(())
    }

    fn take_steps(&mut self, round: &Round, facts: &mut Facts) -> Result<(), Failure> {
        let store = &self.store;
        let batch: Vec<StoredState> = std::iter::from_fn(|| self.closed.pop_front())
            .filter_map(|id| store.get(id))
            .take(4 * BATCH)
            .collect();
        let advance = |&state: &StoredState| match store.running(state) {
            Some(running) => step(round, &running),
            None => self
                .calls
                .iter()
                .try_fold(Stepped::default(), |mut all, &op| {
                    let mut stepped = call(round, &store.view(state.view).view, op)?;
                    all.states.append(&mut stepped.states);
                    all.findings.append(&mut stepped.findings);
                    Ok(all)
                }),
        };
        let results: Vec<_> = batch.par_iter().with_min_len(32).map(advance).collect();
        for (state, result) in batch.into_iter().zip(results) {
            let recorded = result.and_then(|stepped| {
                stepped
                    .findings
                    .iter()
                    .try_for_each(|&finding| facts.record(finding))
                    .map(|()| stepped.states)
            });
            let explain = |failure| Failure {
                state: describe(
                    round,
                    &self.store.view(state.view).view,
                    self.store.local(state.local),
                ),
                ..failure
            };
            for next in recorded.map_err(explain)? {
                let (local, view) = (
                    self.store.intern_local(&next.local),
                    self.store
                        .intern_view(&next.view, |view| round.members.observe(view)),
                );
                self.insert(local, view, next.saw);
            }
        }
        Ok(())
    }
}
