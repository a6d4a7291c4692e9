//! Nodes that are unlinked and never retired.

use super::engine::{Engine, World};
use model::{Effect, Field, Heap, Life, Loc, NodeId, Observer, Program, State, ThreadId};
use std::collections::BTreeSet;

/// The writes that unlinked a node which was then forgotten.
#[derive(Default)]
pub(super) struct Leaks {
    pub(super) unlinks: BTreeSet<Loc>,
    /// How many more executions may be run again to find such a write.
    replays: usize,
}

impl Leaks {
    pub(super) fn new(program: &Program) -> Leaks {
        Leaks {
            replays: if program.reference_counted { 0 } else { 64 },
            ..Leaks::default()
        }
    }

    /// Looks at a world at rest, to which the engine's trail leads.
    pub(super) fn check(&mut self, engine: &Engine, world: &World) {
        let (program, heap) = (engine.program, &world.state.heap);
        if self.replays == 0 {
            return;
        }
        let mut allocated = (program.fixed.len() as u32..heap.nodes.len() as u32).map(NodeId);
        let is_lost =
            |&node: &NodeId| heap[node].life == Life::Shared && !is_reachable(program, heap, node);
        let Some(node) = allocated.find(is_lost) else {
            return;
        };
        self.replays -= 1;
        let mut watch = Unlink {
            program,
            node,
            reachable: false,
            at: None,
        };
        let mut state = State::new(program, world.state.threads.len());
        let mut steps = engine.trail.iter();
        if steps.all(|&step| state.step(program, step, &mut watch).is_ok()) {
            self.unlinks.extend(watch.at);
        }
    }
}

/// Whether a fixed node that is still in use leads to `node`.
fn is_reachable(program: &Program, heap: &Heap, node: NodeId) -> bool {
    let in_use = |&node: &NodeId| heap[node].life == Life::Shared;
    let mut roots = program.fixed_nodes().filter(|&(root, fixed)| {
        // A boxed node that a link led to at first, such as a queue's dummy, lives by that link.
        let mut others = program.fixed.iter();
        fixed.storage != model::Storage::Boxed || !others.any(|other| other.link.ptr == Some(root))
    });
    roots.any(|(root, _)| heap.walk(root).take_while(in_use).any(|met| met == node))
}

/// Finds the last write that made a node unreachable.
struct Unlink<'p> {
    program: &'p Program,
    node: NodeId,
    reachable: bool,
    at: Option<Loc>,
}

impl Observer for Unlink<'_> {
    fn after(&mut self, state: &State, _: ThreadId, loc: Loc, effect: Effect) {
        if let Effect::Accessed {
            field: Field::Link,
            new: Some(_),
            ..
        } = effect
        {
            let reachable = is_reachable(self.program, &state.heap, self.node);
            if std::mem::replace(&mut self.reachable, reachable) && !reachable {
                self.at = Some(loc);
            }
        }
    }
}
