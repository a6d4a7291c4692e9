//! Dynamic partial-order reduction with source sets and sleep sets (Abdulla, Aronis, Jonsson and
//! Sagonas, *Optimal dynamic partial order reduction*, POPL 2014, algorithm 1).
//!
//! Each class of executions that differ only in the order of commuting steps is run once. The paper's
//! threads never disable each other. Here a race whose later step could not have gone first is
//! passed over, so that this step races with what came before: an acquisition with the previous
//! acquisition, and not with its release.
//!
//! Real time commutes one way only. A beginning races with a later return, but not a return with a
//! later beginning: a history that is linearizable stays so when its calls overlap more.

use super::tree::Pruning;
use crate::execution::{Actor, Actors, Execution, Footprint, Step};
use smallvec::SmallVec;

/// For each thread, the depth just below its last step that happens before a given one.
#[derive(Clone, Copy, Default)]
struct Clock([u16; Actor::COUNT]);

impl Clock {
    fn join(&mut self, other: &Clock) {
        for (mine, theirs) in self.0.iter_mut().zip(other.0) {
            *mine = theirs.max(*mine);
        }
    }

    fn covers(&self, actor: Actor, depth: usize) -> bool {
        usize::from(self.0[actor.index()]) > depth
    }
}

struct Node {
    /// The depth at which its phase begins. No step moves across that.
    barrier: usize,
    phase: u32,
    eager: Actors,
    /// The threads that have been tried here, or will be.
    source: Actors,
    /// The threads whose next step has been explored from here or from an equivalent state.
    asleep: Vec<(Actor, Footprint)>,
    actor: Actor,
    footprint: Footprint,
    /// The footprints of this thread's step under all the choices tried so far.
    tried: Footprint,
    clock: Clock,
}

impl Node {
    fn sleepers(&self) -> Actors {
        self.asleep.iter().map(|(actor, _)| *actor).collect()
    }
}

/// The state of the reduction, along the present execution.
#[derive(Default)]
pub(super) struct Reduction {
    nodes: Vec<Node>,
}

impl Reduction {
    /// Sees that each race of a step at `depth` is also run the other way round, and gives the step's
    /// clock.
    fn race(&mut self, barrier: usize, depth: usize, actor: Actor, footprint: &Footprint) -> Clock {
        let earlier = &self.nodes[barrier..depth];
        let previous = earlier.iter().rfind(|node| node.actor == actor);
        let mut ordered = previous.map_or_else(Clock::default, |node| node.clock);
        let is_rival = |at: &usize| {
            let node = &self.nodes[*at];
            !ordered.covers(node.actor, *at) && node.footprint.races(footprint)
        };
        let rivals: SmallVec<[usize; 16]> = (barrier..depth).rev().filter(is_rival).collect();
        let mut clock = ordered;
        for &at in &rivals {
            clock.join(&self.nodes[at].clock);
        }
        for at in rivals {
            let rival = &self.nodes[at];
            if ordered.covers(rival.actor, at) || rival.footprint.enables(footprint) {
                continue;
            }
            let openers = self.openers(at, depth, actor, footprint).and(rival.eager);
            let Some(opener) = openers.first_from(actor) else {
                continue;
            };
            ordered.join(&rival.clock);
            if openers.and(rival.source.or(rival.sleepers())).is_empty() {
                self.nodes[at].source.insert(opener);
            }
        }
        clock.0[actor.index()] = depth as u16 + 1;
        clock
    }

    /// The threads that can go first if the step at `depth` is to overtake the one at `rival`, together
    /// with the steps between them that do not depend on that one.
    fn openers(&self, rival: usize, depth: usize, actor: Actor, footprint: &Footprint) -> Actors {
        let overtaken = self.nodes[rival].actor;
        let mut first = [0; Actor::COUNT];
        let (mut seen, mut openers) = (Actors::default(), Actors::default());
        let (mut is_free, mut has_return) = (true, false);
        for (at, node) in self.nodes[..depth].iter().enumerate().skip(rival + 1) {
            if node.clock.covers(overtaken, rival) {
                continue;
            }
            is_free &= node.actor != actor && node.footprint.yields_to(footprint);
            if !seen.contains(node.actor) {
                let follows = |other: Actor| node.clock.covers(other, first[other.index()]);
                let loses_order = has_return && node.footprint.begins;
                if !loses_order && !seen.iter().any(follows) {
                    openers.insert(node.actor);
                }
                seen.insert(node.actor);
                first[node.actor.index()] = at;
            }
            has_return |= node.footprint.returns;
        }
        if is_free {
            openers.insert(actor);
        }
        openers
    }
}

impl Pruning for Reduction {
    fn open(&mut self, execution: &Execution) -> Option<Actor> {
        let phase = execution.phase();
        let parent = self.nodes.last().filter(|parent| parent.phase == phase);
        let asleep: Vec<_> = parent.map_or_else(Vec::new, |parent| {
            let commutes = |(_, step): &&(Actor, Footprint)| parent.footprint.yields_to(step);
            parent.asleep.iter().filter(commutes).cloned().collect()
        });
        let sleepers: Actors = asleep.iter().map(|(actor, _)| *actor).collect();
        let eager = execution.eager();
        let actor = eager.without(sleepers).first_from(execution.current())?;
        self.nodes.push(Node {
            barrier: parent.map_or(self.nodes.len(), |parent| parent.barrier),
            phase,
            eager,
            source: actor.into(),
            asleep,
            actor,
            footprint: Footprint::default(),
            tried: Footprint::default(),
            clock: Clock::default(),
        });
        Some(actor)
    }

    fn stepped(&mut self, step: &Step) {
        let depth = self.nodes.len() - 1;
        let Node { barrier, actor, .. } = self.nodes[depth];
        let clock = self.race(barrier, depth, actor, &step.footprint);
        let node = &mut self.nodes[depth];
        node.clock = clock;
        node.tried.merge(&step.footprint);
        node.footprint = step.footprint.clone();
        if step.footprint.global {
            node.source = node.source.or(node.eager);
        }
    }

    fn ended(&mut self, execution: &Execution) {
        let Some(last) = self.nodes.last().filter(|it| it.phase == execution.phase()) else {
            return;
        };
        let barrier = last.barrier;
        for (actor, footprint) in execution.held_back() {
            self.race(barrier, self.nodes.len(), actor, &footprint);
        }
    }

    fn another(&mut self) -> Option<Actor> {
        let node = self.nodes.last_mut()?;
        node.asleep
            .push((node.actor, std::mem::take(&mut node.tried)));
        let next = node.source.without(node.sleepers()).first();
        match next {
            Some(actor) => node.actor = actor,
            None => drop(self.nodes.pop()),
        }
        next
    }
}
