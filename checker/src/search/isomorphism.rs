//! States up to the names of their nodes. A heap never uses a name twice, so only in this sense can
//! an execution that allocates come back to where it was.

use model::{
    Access, Action, Field, Instr, Life, Liveness, LockState, NodeId, Order, Program, Ptr, State,
    Storage, Test, Word,
};
use std::collections::BTreeSet;

pub(super) struct Isomorphism {
    liveness: Liveness,
    /// The fixed nodes that a thread can find without following a pointer.
    roots: Vec<NodeId>,
    /// The counters whose value can affect a thread.
    counters: Vec<usize>,
    locks: usize,
    met: Vec<NodeId>,
    words: Vec<u64>,
}

impl Isomorphism {
    pub(super) fn new(program: &Program) -> Isomorphism {
        let is_named = |node| {
            program
                .locations
                .iter()
                .any(|at| pointers(&at.instr).contains(&Ptr::Fixed(node)))
        };
        let roots = program
            .fixed_nodes()
            .filter(|&(node, fixed)| fixed.storage != Storage::Boxed || is_named(node));
        let liveness = Liveness::of(program);
        let observed = program.locations.iter().filter_map(|at| {
            let Instr::Access(
                access @ Access {
                    field: Field::Counter(counter),
                    ..
                },
            ) = at.instr
            else {
                return None;
            };
            // A plain update may panic, and an exchange may fail.
            let is_blind = access.order != Order::Plain
                && at.instr.alternative().is_none()
                && access
                    .old_num
                    .is_none_or(|reg| !liveness.at(at.next).contains(reg));
            (!is_blind).then_some(usize::from(counter))
        });
        Isomorphism {
            counters: Vec::from_iter(observed.collect::<BTreeSet<_>>()),
            liveness,
            roots: roots.map(|(node, _)| node).collect(),
            locks: program.locks.len(),
            met: Vec::new(),
            words: Vec::new(),
        }
    }

    /// All that can affect a later step, with nodes numbered as they are met. States with one
    /// description allow the same schedules, and have one description again after each.
    pub(super) fn describe(&mut self, state: &State) -> &[u64] {
        self.met.clone_from(&self.roots);
        self.words.clear();
        for frame in &state.threads {
            let Some(frame) = frame else {
                self.words.push(0);
                continue;
            };
            self.words
                .push(u64::from(frame.loc.0 + 1) << 8 | u64::from(frame.pins));
            self.key(frame.call.arg);
            for reg in self.liveness.at(frame.loc).iter() {
                self.word(frame.get(reg));
            }
        }
        self.words.push(state.heap.hazards.len() as u64);
        for &(thread, slot, node) in &state.heap.hazards {
            self.word(Word {
                ptr: Some(node),
                num: i64::from(thread.0) << 8 | i64::from(slot),
            });
        }
        let counters = self
            .counters
            .iter()
            .map(|&counter| state.heap.counters[counter]);
        self.words.extend(counters.map(i64::cast_unsigned));
        let mut done = 0;
        while let Some(&id) = self.met.get(done) {
            done += 1;
            let node = &state.heap[id];
            let life = match node.life {
                Life::Unpublished => 0,
                Life::Shared => 1,
                Life::Freed => 2,
                Life::Retired(protected) => u64::from(protected) << 2 | 3,
            };
            self.words
                .push(life << 9 | u64::from(node.flags) << 1 | u64::from(node.element.is_some()));
            self.key(node.element.unwrap_or(0));
            // Nobody may follow the link of a node that is gone.
            if !matches!(node.life, Life::Freed | Life::Retired(0)) {
                self.word(node.link);
            }
            self.words
                .extend(node.locks[..self.locks].iter().map(|lock| match *lock {
                    LockState::Free => 0,
                    LockState::Exclusive(owner) => u64::from(owner.0) << 2 | 1,
                    LockState::Shared(readers) => u64::from(readers) << 2 | 2,
                }));
        }
        &self.words
    }

    /// How many nodes the last description has, apart from the roots.
    pub(super) fn nodes(&self) -> usize {
        self.met.len() - self.roots.len()
    }

    fn key(&mut self, key: model::Key) {
        self.words.extend([key as u64, (key >> 64) as u64]);
    }

    fn word(&mut self, word: Word) {
        let number = word.ptr.map_or(0, |node| {
            1 + self
                .met
                .iter()
                .position(|&met| met == node)
                .unwrap_or_else(|| {
                    self.met.push(node);
                    self.met.len() - 1
                })
        });
        self.words.extend([number as u64, word.num.cast_unsigned()]);
    }
}

/// Every pointer that an instruction mentions.
fn pointers(instr: &Instr) -> Vec<Ptr> {
    match *instr {
        Instr::SetPtr(_, ptr)
        | Instr::Deref(ptr)
        | Instr::Read(ptr)
        | Instr::Lock { node: ptr, .. }
        | Instr::Unlock(ptr, _)
        | Instr::Own(ptr, _)
        | Instr::Disown(ptr, _)
        | Instr::Protect(_, ptr)
        | Instr::Abandon(ptr)
        | Instr::Retire(ptr)
        | Instr::Free(ptr) => vec![ptr],
        Instr::Alloc { link, .. } => vec![link.ptr],
        Instr::Branch(Test::Same(a, b), _) => vec![a, b],
        Instr::Access(access) => match access.action {
            Action::Load | Action::Update(..) => vec![access.node],
            Action::Store(new) | Action::Swap(new) => vec![access.node, new.ptr],
            Action::Exchange { expected, new, .. } => vec![access.node, expected.ptr, new.ptr],
        },
        Instr::SetNum(..)
        | Instr::Compute(..)
        | Instr::Branch(..)
        | Instr::Hold
        | Instr::Pin
        | Instr::Unpin
        | Instr::Fence(_)
        | Instr::Drop(_)
        | Instr::Nop
        | Instr::Panic(_)
        | Instr::Return(_) => vec![],
    }
}
