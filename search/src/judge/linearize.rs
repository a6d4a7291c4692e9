//! Looks for an order of the calls that a sequential type agrees with, as Wing and Gong do, with
//! Lowe's memory of dead ends ("Testing for linearizability", 2017).
//!
//! It refuses a history only after it has tried every order. Calls that nothing overlaps change the
//! state in place, so a long sequential prefix costs one step a call.

use super::state::{Effect, State};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// How many choices are tried before a history gets the benefit of the doubt.
const PATIENCE: usize = 50_000;

/// A call's claim.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    /// An index into the history.
    pub(super) call: u32,
    pub(super) thread: u8,
    pub(super) effect: Effect,
    /// Whether the call may have had no effect instead.
    pub(super) optional: bool,
}

/// The furthest that any order got.
#[derive(Debug)]
pub(super) struct Impasse {
    /// A call that no order could go on with, or `None` if the last state was not the one demanded.
    pub(super) event: Option<Event>,
    pub(super) state: Box<State>,
    depth: usize,
}

/// Whether some order of `events` that respects `precedes` is sequential and ends in a state that
/// admits all of `at_end`. Each thread's events come in its own order.
pub(super) fn linearize(
    events: impl IntoIterator<Item = Event>,
    at_end: &[Effect],
    precedes: impl Fn(u32, u32) -> bool,
) -> Result<(), Impasse> {
    let mut threads: Vec<Vec<Event>> = Vec::new();
    for event in events {
        let thread = usize::from(event.thread);
        threads.resize_with(threads.len().max(thread + 1), Vec::new);
        threads[thread].push(event);
    }
    let mut search = Search {
        threads: &threads,
        at_end,
        precedes,
        dead_ends: FxHashSet::default(),
        impasse: None,
    };
    let start = threads.iter().map(|_| 0).collect();
    match search.succeeds(start, State::default()) {
        true => Ok(()),
        false => search.impasse.map_or(Ok(()), Err),
    }
}

/// How many events of each thread are placed.
type Cut = SmallVec<[usize; 6]>;

struct Search<'a, P> {
    threads: &'a [Vec<Event>],
    at_end: &'a [Effect],
    precedes: P,
    dead_ends: FxHashSet<(Cut, State)>,
    impasse: Option<Impasse>,
}

impl<P: Fn(u32, u32) -> bool> Search<'_, P> {
    fn succeeds(&mut self, mut cut: Cut, mut state: State) -> bool {
        let choices = loop {
            let ready = self.ready(&cut);
            if ready.is_empty() && self.at_end.iter().all(|&effect| state.admits(effect)) {
                return true;
            }
            let mut choices = ready.clone();
            choices.retain(|event| event.optional || state.admits(event.effect));
            // A reader of known contents can go first: that changes no state and frees other calls.
            let reader = choices.iter().find(|event| {
                !event.optional && event.effect.only_reads() && state.len().is_some()
            });
            let event = match (reader, &choices[..]) {
                (Some(event), _) => event,
                (None, [event]) if !event.optional => event,
                (None, []) => {
                    self.record(&cut, ready.first().copied(), state);
                    return false;
                }
                _ => break choices,
            };
            state.apply(event.effect);
            cut[usize::from(event.thread)] += 1;
        };
        if !self.dead_ends.insert((cut.clone(), state.clone())) {
            return false;
        }
        if self.dead_ends.len() > PATIENCE {
            return true;
        }
        choices.iter().any(|event| {
            let mut cut = cut.clone();
            cut[usize::from(event.thread)] += 1;
            let applied = state.admits(event.effect) && {
                let mut state = state.clone();
                state.apply(event.effect);
                self.succeeds(cut.clone(), state)
            };
            applied || (event.optional && self.succeeds(cut, state.clone()))
        })
    }

    /// The events that no other still has to precede, the earliest first.
    fn ready(&self, cut: &Cut) -> SmallVec<[Event; 4]> {
        let heads = || {
            let threads = self.threads.iter().zip(cut);
            threads.filter_map(|(events, &placed)| events.get(placed))
        };
        let free = |event: &&Event| {
            heads()
                .all(|other| other.call == event.call || !(self.precedes)(other.call, event.call))
        };
        let mut ready: SmallVec<[Event; 4]> = heads().filter(free).copied().collect();
        ready.sort_unstable_by_key(|event| event.call);
        ready
    }

    fn record(&mut self, cut: &Cut, event: Option<Event>, state: State) {
        let depth = cut.iter().sum();
        if self.impasse.as_ref().is_none_or(|best| best.depth < depth) {
            self.impasse = Some(Impasse {
                event,
                state: Box::new(state),
                depth,
            });
        }
    }
}

#[cfg(test)]
mod tests;
