//! What stays the same through all rounds of one proof.

use super::flow::Flow;
use super::node::{Ix, Node, NodeSet, Rank, Status};
use super::traits::Traits;
use super::view::{CAPACITY, View};
use crate::proof::failure::Obligation;
use crate::proof::problem::{Problem, Tactic};
use model::{
    Access, Action, Field, FlagId, Instr, Key, Kind, Loc, LockId, MAX_FLAGS, Nature, OpId, Program,
    Ptr, Storage,
};
use std::ops::RangeInclusive;
use templates::{Atom, Base, Lemma, Mark, RefinementMap};

/// A mark that only the proof has: the node is one that the operation may give back. It takes the
/// place of the last flag, and is never set in a program that has that flag.
pub(crate) const WITNESS: Mark = Mark::Flag(FlagId(MAX_FLAGS as u8 - 1));

/// What gives a thread the right to reclaim a node. Either happens once in a node's life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    /// Its write took the node off the list.
    Unlinker,
    /// Its write set this mark.
    Marker(Mark),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Right {
    /// The writer has held this lock of the node that its link leads to, during this very step. A
    /// step is not interrupted, so no other thread holds it.
    Vacated(LockId),
    /// The writer's operation has popped the node. That happens once, and it is no member after.
    Taker,
}

pub(crate) struct Setting<'a> {
    pub(crate) program: &'a Program,
    pub(crate) lemmas: &'a [Lemma],
    pub(crate) map: RefinementMap,
    pub(crate) flow: Flow,
    pub(crate) keeps_targets: bool,
    /// The operations, and the readers that write. Other readers cannot disturb them.
    pub(crate) calls: Vec<OpId>,
    /// The lock of a promised link.
    pub(crate) promise: Option<LockId>,
    pub(crate) marks: Vec<Mark>,
    /// The view of the constructor's heap.
    pub(crate) initial: View,
    pub(crate) anchor: Ix,
    /// The fixed nodes that are the structure's own link fields.
    pub(crate) fields: NodeSet,
    /// The fixed nodes that are part of the structure, and so are never freed.
    pub(crate) inline: NodeSet,
    /// The fixed nodes that stay in view, as the program or a lemma can name them at any time.
    pub(crate) roots: NodeSet,
    /// `None` if the program reclaims no node.
    pub(crate) owner: Option<Owner>,
    pub(crate) retires: bool,
    /// The elements that nodes can hold: the arguments of the operations that allocate.
    pub(crate) stored: Vec<RangeInclusive<Key>>,
    /// The fields that some instruction accesses without an atomic.
    pub(crate) plain_fields: Vec<Field>,
}

impl<'a> Setting<'a> {
    pub(crate) fn new(problem: &Problem<'a>, owner: Owner) -> Result<Setting<'a>, Obligation> {
        let program = problem.program;
        if program.fixed.len() > CAPACITY / 2 {
            return Err(Obligation::TooManyNodes);
        }
        let instrs = || program.iter().map(|(_, at)| &at.instr);
        let with_storage = |wanted: &[Storage]| {
            program
                .fixed_nodes()
                .filter(|(_, fixed)| wanted.contains(&fixed.storage))
                .map(|(node, _)| Ix::fixed(node))
                .collect()
        };
        let inline: NodeSet = with_storage(&[Storage::Field, Storage::Inline]);
        let terms = problem
            .lemmas
            .iter()
            .flat_map(|lemma| lemma.formula.atoms())
            .flat_map(Atom::terms);
        let in_lemmas = terms.filter_map(|term| {
            if let Base::Ptr(ptr) = term.base {
                Some(ptr)
            } else {
                None
            }
        });
        let named = instrs()
            .flat_map(pointer_operands)
            .chain(in_lemmas)
            .filter_map(|ptr| {
                if let Ptr::Fixed(node) = ptr {
                    Some(Ix::fixed(node))
                } else {
                    None
                }
            });
        let anchor = Ix::fixed(problem.survey.anchor);
        let allocating = program.ops().filter(|(op, _)| {
            program
                .iter()
                .any(|(_, at)| at.op == *op && matches!(at.instr, Instr::Alloc { .. }))
        });
        let flow = Flow::of(problem);
        let plain = instrs().filter_map(|instr| match instr {
            Instr::Access(access) if flow.is_plain(access) => Some(access.field),
            _ => None,
        });
        let plain: std::collections::BTreeSet<Field> = plain.collect();
        let writes = |op| {
            program
                .iter()
                .any(|(_, at)| at.op == op && at.instr.written().is_some())
        };
        let calls = program
            .functions()
            .filter(|(op, it)| !it.role.is_reader() || writes(*op));
        Ok(Setting {
            program,
            lemmas: problem.lemmas,
            map: problem.map,
            flow,
            keeps_targets: problem.tactic != Tactic::Lean,
            calls: calls.map(|(op, _)| op).collect(),
            promise: program.lock_of(Nature::Promise),
            marks: Mark::all(program),
            initial: initial_view(problem)?,
            anchor,
            fields: with_storage(&[Storage::Field]),
            inline,
            roots: inline | named.chain([anchor]).collect(),
            owner: instrs()
                .any(|instr| matches!(instr, Instr::Retire(_) | Instr::Free(_)))
                .then_some(owner),
            retires: instrs().any(|instr| matches!(instr, Instr::Retire(_))),
            stored: allocating
                .flat_map(|(_, op)| op.arguments.clone())
                .collect(),
            plain_fields: plain.into_iter().collect(),
        })
    }

    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.program.kind == Kind::Set
    }

    /// Whether [`WITNESS`] is free for the proof's use.
    pub(crate) fn has_witness(&self) -> bool {
        self.program.flags.len() < MAX_FLAGS
    }

    #[inline]
    pub(crate) fn is_fixed(&self, node: Ix) -> bool {
        usize::from(node.0) < self.program.fixed.len()
    }

    #[inline]
    pub(crate) fn is_root_lock(&self, lock: LockId) -> bool {
        self.program.locks[lock.index()].on_root
    }

    /// The node that has the lock which guards `node`.
    #[inline]
    pub(crate) fn bearer(&self, node: Ix, lock: LockId) -> Ix {
        if self.is_root_lock(lock) {
            Ix::ROOT
        } else {
            node
        }
    }

    /// Whether this is a field of a stack or queue, which every view has.
    pub(crate) fn announces(&self, node: Ix) -> bool {
        !self.is_set() && self.fields.contains(node)
    }

    /// The rights that are worth trying at a write.
    pub(crate) fn rights_at(&self, loc: Loc) -> Vec<Right> {
        match self.program[loc].instr {
            Instr::Access(access) if access.field == Field::Link => {
                (self.node_locks().filter(|_| self.flow.follows_unlock(loc)))
                    .map(Right::Vacated)
                    .collect()
            }
            Instr::Access(access) if matches!(access.field, Field::Flag(_)) && !self.is_set() => {
                vec![Right::Taker]
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn locks(&self) -> impl Iterator<Item = LockId> + use<> {
        (0..).map(LockId).take(self.program.locks.len())
    }

    pub(crate) fn node_locks(&self) -> impl Iterator<Item = LockId> {
        self.locks().filter(|&lock| !self.is_root_lock(lock))
    }

    pub(crate) fn root_locks(&self) -> impl Iterator<Item = LockId> {
        self.locks().filter(|&lock| self.is_root_lock(lock))
    }
}

fn initial_view(problem: &Problem) -> Result<View, Obligation> {
    let mut view = View::EMPTY;
    for (id, fixed) in problem.program.fixed_nodes() {
        let rank = if problem.survey.trailing.contains(&id) {
            Rank::Last
        } else {
            Rank::First
        };
        let flags = (0..MAX_FLAGS as u8)
            .map(|flag| (Mark::Flag(FlagId(flag)), fixed.flags >> flag & 1 == 1));
        let traits = flags
            .chain([(Mark::Tag, fixed.link.num != 0)])
            .fold(Traits::PLAIN, |traits, (mark, set)| {
                traits.with(mark, set.into())
            });
        view.push(Node::new(
            fixed.link.ptr.map_or(Ix::NULL, Ix::fixed),
            rank,
            Status::Shared,
            traits,
        ))?;
    }
    view.held = view.nodes().len() as u8;
    let is_cyclic = view
        .indices()
        .any(|node| view.walk(node).nth(CAPACITY).is_some());
    if is_cyclic {
        Err(Obligation::Acyclic)
    } else {
        Ok(view)
    }
}

/// The pointers that an instruction follows or copies. Comparing one needs no node.
fn pointer_operands(instr: &Instr) -> [Ptr; 2] {
    match *instr {
        Instr::SetPtr(_, ptr)
        | Instr::Deref(ptr)
        | Instr::Read(ptr)
        | Instr::Lock { node: ptr, .. }
        | Instr::Unlock(ptr, _)
        | Instr::Protect(_, ptr)
        | Instr::Retire(ptr)
        | Instr::Free(ptr) => [ptr, Ptr::Null],
        Instr::Alloc { link, .. } => [link.ptr, Ptr::Null],
        Instr::Access(Access {
            node,
            action: Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. },
            ..
        }) => [node, new.ptr],
        Instr::Access(Access { node, .. }) => [node, Ptr::Null],
        _ => [Ptr::Null; 2],
    }
}
