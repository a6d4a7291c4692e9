//! The states that an exhaustive task has reached, as a tree of moves.
//!
//! A state takes twelve bytes: its parent and a move. Only the worlds along one path exist, and
//! going to another state runs the moves from the nearest common ancestor.

use super::client::Client;
use super::engine::{Engine, Halt, World, resume};
use model::{Step, ThreadId};

/// What a thread does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub(super) thread: ThreadId,
    /// For an idle thread, an index into [`Client::offers`].
    pub(super) offer: Option<u8>,
    pub(super) decline: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StateId(u32);

#[derive(Clone, Copy)]
struct Entry {
    /// For a root, its index in [`Tree::roots`].
    parent: StateId,
    depth: u16,
    by: Option<Move>,
}

/// A state on the current path.
struct Level {
    id: StateId,
    world: World,
    /// The length of the engine's trail here.
    steps: usize,
    /// Known for a state that has been on the path since it was added.
    fingerprint: Option<u64>,
}

#[derive(Default)]
pub(super) struct Tree {
    entries: Vec<Entry>,
    roots: Vec<(World, Vec<Step>)>,
    /// The path is the first `len` of these; the rest are kept for their allocations.
    levels: Vec<Level>,
    len: usize,
    ancestors: Vec<StateId>,
}

impl Tree {
    pub(super) fn states(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn depth(&self) -> usize {
        self.len - 1
    }

    /// The world at the end of the path.
    pub(super) fn world(&self) -> &World {
        &self.levels[self.len - 1].world
    }

    /// Adds an initial state.
    pub(super) fn plant(&mut self, world: World, steps: Vec<Step>) -> StateId {
        self.entries.push(Entry {
            parent: StateId(self.roots.len() as u32),
            depth: 0,
            by: None,
        });
        self.roots.push((world, steps));
        StateId(self.entries.len() as u32 - 1)
    }

    /// Makes the path, and the engine's trail, end at `target`.
    pub(super) fn go_to(&mut self, engine: &mut Engine, client: &Client, target: StateId) {
        let mut id = target;
        loop {
            let entry = self.entries[id.0 as usize];
            let depth = usize::from(entry.depth);
            if depth < self.len && self.levels[depth].id == id {
                self.len = depth + 1;
                engine.trail.truncate(self.levels[depth].steps);
                break;
            }
            if depth == 0 {
                let (world, steps) = &self.roots[entry.parent.0 as usize];
                engine.trail.clone_from(steps);
                let root = Level::new(id, world.clone(), steps.len());
                match self.levels.first_mut() {
                    Some(first) => *first = root,
                    None => self.levels.push(root),
                }
                self.len = 1;
                break;
            }
            self.ancestors.push(id);
            id = entry.parent;
        }
        while let Some(id) = self.ancestors.pop() {
            let by = self.entries[id.0 as usize].by;
            let result = by.map(|by| self.extend(engine, client, by));
            debug_assert_eq!(result, Some(Ok(())), "a stored move runs as it did before");
            self.levels[self.len - 1].id = id;
        }
    }

    /// Makes a move from the end of the path. Unless it is then kept, the next `go_to` undoes it.
    pub(super) fn extend(
        &mut self,
        engine: &mut Engine,
        client: &Client,
        by: Move,
    ) -> Result<(), Halt> {
        const UNKEPT: StateId = StateId(u32::MAX);
        if self.len == self.levels.len() {
            self.levels
                .push(Level::new(UNKEPT, self.world().clone(), 0));
        }
        let (path, spare) = self.levels.split_at_mut(self.len);
        let level = &mut spare[0];
        level.world.copy_from(&path[self.len - 1].world);
        self.len += 1;
        let offer = by.offer.map(|offer| client.offers[usize::from(offer)]);
        let step = Step {
            call: offer.map(|offer| client.call(offer, level.world.pushes)),
            decline: by.decline,
            ..resume(by.thread)
        };
        let result = engine.advance(&mut level.world, step);
        (level.id, level.steps, level.fingerprint) = (UNKEPT, engine.trail.len(), None);
        result
    }

    /// Stores the state that `extend` has just reached.
    pub(super) fn keep(&mut self, by: Move, fingerprint: u64) -> StateId {
        let id = StateId(self.entries.len() as u32);
        self.entries.push(Entry {
            parent: self.levels[self.len - 2].id,
            depth: self.depth() as u16,
            by: Some(by),
        });
        let level = &mut self.levels[self.len - 1];
        (level.id, level.fingerprint) = (id, Some(fingerprint));
        id
    }

    /// The length of the trail when the path last passed through this fingerprint.
    pub(super) fn earlier(&self, fingerprint: u64) -> Option<usize> {
        let mut path = self.levels[..self.len].iter().rev();
        let level = path.find(|level| level.fingerprint == Some(fingerprint))?;
        Some(level.steps)
    }
}

impl Level {
    fn new(id: StateId, world: World, steps: usize) -> Level {
        Level {
            id,
            world,
            steps,
            fingerprint: None,
        }
    }
}
