//! A depth-first walk over the schedules that a [`Pruning`] keeps, and over the machine's choices.
//!
//! There is a node for each step of a concurrent phase. Going back to one starts from the nearest
//! snapshot above it, so that a shared beginning is seldom run twice.

use super::trial::Trial;
use crate::execution::{Actor, Chance, Execution, Step};
use smallvec::SmallVec;

/// Below this depth an execution goes on under the default schedule.
const MAX_DEPTH: usize = 2048;

/// How many nodes apart the snapshots are that going back leaves on its way.
const SNAPSHOT_SPACING: usize = 8;

/// Says which threads to try at each node.
pub(super) trait Pruning {
    /// Opens a node below the others, and gives its first thread. Without one, the execution is
    /// given up and no node is opened.
    fn open(&mut self, execution: &Execution) -> Option<Actor>;

    /// The deepest node's thread has taken this step.
    fn stepped(&mut self, step: &Step);

    /// The execution has ended, or has been given up.
    fn ended(&mut self, execution: &Execution);

    /// The next thread to try at the deepest node. Without one, that node is closed.
    fn another(&mut self) -> Option<Actor>;
}

struct Decision {
    chance: Chance,
    count: u32,
    taken: u32,
}

struct Node {
    actor: Actor,
    decisions: SmallVec<[Decision; 2]>,
    /// How many surprises are left for this step and the later ones.
    allowance: u8,
    /// The execution before this step.
    snapshot: Option<Box<Execution>>,
}

impl Node {
    /// Takes the step, with the default for each choice that has not been met before.
    fn take(&mut self, execution: &mut Execution) -> Step {
        let mut met = 0;
        execution.step(self.actor, &mut |chance, count| {
            if met == self.decisions.len() {
                let taken = 0;
                self.decisions.push(Decision {
                    chance,
                    count,
                    taken,
                });
            }
            met += 1;
            self.decisions[met - 1].taken
        })
    }

    fn surprises_left(&self) -> u8 {
        let surprising = |it: &&Decision| it.taken != 0 && it.chance.is_surprise();
        self.allowance - self.decisions.iter().filter(surprising).count() as u8
    }

    /// Moves on to the next answers that the allowance permits, if there are any.
    fn decide_otherwise(&mut self) -> bool {
        while let Some(mut last) = self.decisions.pop() {
            let affordable = !last.chance.is_surprise() || self.surprises_left() > 0;
            if affordable && last.taken + 1 < last.count {
                last.taken += 1;
                self.decisions.push(last);
                return true;
            }
        }
        false
    }
}

/// Runs the executions that `pruning` keeps, each with at most this many surprises. Says whether it
/// got through them all.
pub(super) fn walk(trial: &mut Trial, pruning: &mut impl Pruning, surprises: u8) -> bool {
    let mut nodes: Vec<Node> = Vec::new();
    let mut execution = trial.start();
    let mut whole = true;
    loop {
        let before = execution.work();
        loop {
            execution.run_while_alone();
            if nodes.len() == MAX_DEPTH && execution.ending().is_none() {
                whole = false;
                execution.run_to_end();
            }
            if execution.ending().is_some() {
                break;
            }
            let Some(actor) = pruning.open(&execution) else {
                break;
            };
            let mut node = Node {
                actor,
                decisions: SmallVec::new(),
                allowance: nodes.last().map_or(surprises, Node::surprises_left),
                snapshot: None,
            };
            pruning.stepped(&node.take(&mut execution));
            nodes.push(node);
        }
        pruning.ended(&execution);
        whole &= execution.is_faithful();
        trial.conclude(&execution, before);
        if trial.has_bug() {
            return false;
        }
        trial.recycle(execution);
        if !backtrack(trial, &mut nodes, pruning) {
            return whole;
        }
        if trial.is_over() {
            return false;
        }
        execution = restore(trial, &mut nodes, pruning);
    }
}

/// Closes nodes until the deepest has something else to try, and says whether there is one.
fn backtrack(trial: &mut Trial, nodes: &mut Vec<Node>, pruning: &mut impl Pruning) -> bool {
    while let Some(node) = nodes.last_mut() {
        if node.decide_otherwise() {
            return true;
        }
        if let Some(actor) = pruning.another() {
            node.actor = actor;
            return true;
        }
        if let Some(snapshot) = nodes.pop().and_then(|node| node.snapshot) {
            trial.recycle(snapshot);
        }
    }
    false
}

/// The execution just after the deepest node's step.
fn restore(trial: &mut Trial, nodes: &mut [Node], pruning: &mut impl Pruning) -> Box<Execution> {
    let saved = nodes.iter().enumerate().rev().find_map(|(depth, node)| {
        let snapshot = node.snapshot.as_deref()?;
        Some((depth, trial.copy(snapshot)))
    });
    let (from, mut execution) = saved.unwrap_or_else(|| (0, trial.start()));
    let before = execution.work();
    let deepest = nodes.len() - 1;
    let mut kept = nodes.iter().filter(|node| node.snapshot.is_some()).count();
    for (depth, node) in nodes.iter_mut().enumerate().skip(from) {
        execution.run_while_alone();
        let is_wanted = depth == deepest || (depth > 0 && depth % SNAPSHOT_SPACING == 0);
        if is_wanted && node.snapshot.is_none() && kept < trial.max_snapshots() {
            node.snapshot = Some(trial.copy(&execution));
            kept += 1;
        }
        let step = node.take(&mut execution);
        if depth == deepest {
            pruning.stepped(&step);
        }
    }
    trial.charge(execution.work() - before);
    execution
}
