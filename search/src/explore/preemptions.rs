//! The schedules with few preemptions (Musuvathi and Qadeer, *Iterative context bounding*, PLDI 2007).
//!
//! A thread is preempted only before a step whose place in the code has been seen to conflict with
//! another thread. Before any other step, the preemption could as well come one step later.

use super::tree::{self, Pruning};
use super::trial::Trial;
use crate::execution::{Actor, Actors, Execution, Footprint, Site, Step};
use rustc_hash::FxHashSet;

/// How far apart two steps can be and still be compared, which keeps long executions cheap.
const HORIZON: usize = 256;

struct Node {
    /// The thread that would go on, and where, if it can.
    running: Option<(Actor, Site)>,
    untried: Actors,
    /// How many preemptions came before this step.
    before: u8,
    actor: Actor,
    step: Option<(Site, Footprint)>,
}

impl Node {
    fn preemptions(&self) -> u8 {
        self.before + u8::from(self.running.is_some_and(|(actor, _)| actor != self.actor))
    }
}

#[derive(Default)]
struct Bounded {
    bound: u8,
    /// Whether the bound has kept a schedule out.
    binds: bool,
    contended: FxHashSet<Site>,
    nodes: Vec<Node>,
}

/// Runs the schedules with no preemption, then with one, and so on up to `bound`.
pub(super) fn explore(trial: &mut Trial, bound: u8, surprises: u8) {
    let mut pruning = Bounded::default();
    for bound in 0..=bound {
        (pruning.bound, pruning.binds) = (bound, false);
        tree::walk(trial, &mut pruning, surprises);
        if trial.is_over() || !pruning.binds {
            return;
        }
    }
}

impl Pruning for Bounded {
    fn open(&mut self, execution: &Execution) -> Option<Actor> {
        let (eager, current) = (execution.eager(), execution.current());
        let actor = eager.first_from(current)?;
        let goes_on = actor == current && execution.is_under_way(actor);
        self.nodes.push(Node {
            running: goes_on.then(|| (actor, execution.next(actor).site)),
            untried: eager.without(actor),
            before: self.nodes.last().map_or(0, Node::preemptions),
            actor,
            step: None,
        });
        Some(actor)
    }

    fn stepped(&mut self, step: &Step) {
        let Some((node, earlier)) = self.nodes.split_last_mut() else {
            return;
        };
        let others = earlier.iter().rev().take(HORIZON);
        let others = others.filter(|other| other.actor != node.actor);
        for (site, footprint) in others.filter_map(|other| other.step.as_ref()) {
            if footprint.races(&step.footprint) || step.footprint.races(footprint) {
                self.contended.extend([*site, step.site]);
            }
        }
        if step.is_plain {
            self.contended.insert(step.site);
        }
        node.step = Some((step.site, step.footprint.clone()));
    }

    fn ended(&mut self, _: &Execution) {}

    fn another(&mut self) -> Option<Actor> {
        let node = self.nodes.last_mut()?;
        if let Some(actor) = node.untried.first() {
            let (is_useful, is_allowed) = match node.running {
                Some((_, site)) => (self.contended.contains(&site), node.before < self.bound),
                None => (true, true),
            };
            if is_useful && is_allowed {
                node.untried = node.untried.without(actor);
                node.actor = actor;
                return Some(actor);
            }
            self.binds |= is_useful;
        }
        self.nodes.pop();
        None
    }
}
