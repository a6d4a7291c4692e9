//! The step program: a structure's layout, and one control-flow graph for each operation.
//!
//! Every object is a *node* with one link, some flags and some locks. The structure itself is the
//! node [`NodeId::ROOT`], and each further link field of the structure is a node of its own, so a
//! `&Atomic<Node>` is just a pointer to the link's owner.

use crate::{Instr, Key, Loc, LockId, NodeId, OpId, Reg, Word};
use serde::{Deserialize, Serialize};
use std::ops::{Index, RangeInclusive};

/// How many registers a program may use.
pub const MAX_REGISTERS: usize = 32;
/// How many flags the structure and its node type may have together.
pub const MAX_FLAGS: usize = 6;
/// How many locks the structure and its node type may have together.
pub const MAX_LOCKS: usize = 4;
/// How many hazard pointers a thread may have at once.
pub const MAX_HAZARDS: usize = 4;

/// A place in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// An index into [`Program::files`].
    pub file: u32,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

/// The sequential type that a structure must behave as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Insert, remove and look up keys. A map is a set whose members carry values.
    Set,
    /// Last in, first out.
    Stack,
    /// First in, first out.
    Queue,
}

/// What an operation means in the sequential type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// Adds its argument to a set.
    Insert,
    /// Removes its argument from a set.
    Remove,
    /// Looks its argument up in a set.
    Contains,
    /// Adds its argument to a stack or queue.
    Push,
    /// Takes the next value, or finds none.
    Pop,
    /// As `Pop`, but it may give nothing whatever the structure holds.
    PopIf,
    /// Gives the next value and leaves it there, or finds none.
    Peek,
    /// Counts the members. It need be right only while nothing else runs.
    Len,
    /// Says whether there is no member, likewise.
    IsEmpty,
}

impl Role {
    /// Whether a call has an argument.
    pub fn has_argument(self) -> bool {
        matches!(
            self,
            Role::Insert | Role::Remove | Role::Contains | Role::Push
        )
    }

    /// Whether it is one of [`Program::readers`].
    pub fn is_reader(self) -> bool {
        matches!(self, Role::Peek | Role::Len | Role::IsEmpty)
    }
}

/// A method of the structure.
#[derive(Clone, Debug)]
pub struct Operation {
    /// The method's name.
    pub name: String,
    /// What it means.
    pub role: Role,
    /// Whether it is a map's insert that replaces the value of a key which is there.
    pub overwrites: bool,
    /// Its first instruction. Two operations share no location.
    pub entry: Loc,
    /// The arguments that its type and its preconditions allow: disjoint, ascending, not empty.
    pub arguments: Vec<RangeInclusive<Key>>,
    /// Where its name stands.
    pub span: Span,
}

/// What a register holds. Each has one sort throughout the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// A node or null.
    Node,
    /// 0 or 1: a tag or a `bool`.
    Bit,
    /// Any integer.
    Int,
}

/// The source's name for a live register at some location.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    /// The register.
    pub reg: Reg,
    /// An expression that a reader of that line would recognise: `pred`, `w.curr`, `next.tag()`.
    pub name: String,
    /// Whether the name refers to the node's link (an `&Atomic<Node>`) and not to the node.
    pub is_link: bool,
}

/// One instruction, and where it comes from.
#[derive(Clone, Debug)]
pub struct Location {
    /// What happens here.
    pub instr: Instr,
    /// The successor. A return or panic has none, and holds its own location here.
    pub next: Loc,
    /// The operation that it belongs to.
    pub op: OpId,
    /// The method name of a call, or the place where a guard is dropped.
    pub span: Span,
    /// At an access, lock, retire or free: the live node and bit registers. A register may have
    /// several names, of which the first is the best. Elsewhere it may be empty.
    pub variables: Vec<Variable>,
}

impl Location {
    /// Where control can go from here.
    pub fn successors(&self) -> impl Iterator<Item = Loc> + use<> {
        let ends = matches!(self.instr, Instr::Return(_) | Instr::Panic(_));
        (!ends)
            .then_some(self.next)
            .into_iter()
            .chain(self.instr.alternative())
    }
}

/// Where a fixed node lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// It is the structure itself or one of its link fields, with none of the node type's fields.
    Field,
    /// It is a node inside the structure.
    Inline,
    /// It is a node that the constructor allocated.
    Boxed,
}

/// A node that exists once the constructor returns. It holds no element: whatever the source reads
/// from its immutable fields is a constant in the program.
#[derive(Clone, Debug)]
pub struct FixedNode {
    /// The link field's name for [`Storage::Field`] (`self.head`; `self` for a root without a
    /// link), and otherwise a name for the node (`head`, `tail`).
    pub name: String,
    /// Where it lives.
    pub storage: Storage,
    /// Its link at the start.
    pub link: Word,
    /// Its flags at the start, a bit for each [`FlagId`].
    pub flags: u8,
}

/// A flag or a lock.
#[derive(Clone, Debug)]
pub struct Member {
    /// The field's name.
    pub name: String,
    /// Whether the structure has it, as opposed to every node.
    pub on_root: bool,
    /// How it comes about.
    pub nature: Nature,
}

/// How a flag or a lock comes about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    /// A field that the code uses as what it is.
    Declared,
    /// A lock that the code builds from atomics, or the flag that it builds it from.
    HomeMade,
    /// A lock that stands for the rule that one thread at a time calls some operations.
    Turn,
    /// A lock on a node, of the thread that has promised its link.
    Promise,
}

/// An integer field of the structure.
#[derive(Clone, Debug)]
pub struct Counter {
    /// The field's name.
    pub name: String,
    /// Its value at the start.
    pub initial: i64,
    /// Whether its type is unsigned, so that a plain subtraction below zero panics.
    pub unsigned: bool,
    /// The width of its type.
    pub bits: u8,
}

/// Something to tell the user about a place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    /// The place.
    pub span: Span,
    /// A sentence.
    pub text: String,
}

/// A structure, lowered.
#[derive(Clone, Debug)]
pub struct Program {
    /// The structure's type name.
    pub name: String,
    /// The paths of the files that spans lie in. The first defines the structure.
    pub files: Vec<String>,
    /// Its sequential type.
    pub kind: Kind,
    /// Its operations.
    pub operations: Vec<Operation>,
    /// The functions that only look at the members as a whole.
    pub readers: Vec<Operation>,
    /// Whether its members carry values.
    pub is_map: bool,
    /// Whether it reclaims nodes through a library other than crossbeam-epoch and `std`.
    pub has_other_reclaimer: bool,
    /// A function that is no operation or reader, and may take a lock of theirs.
    pub other_locker: Option<String>,
    /// The instructions of all operations and readers.
    pub locations: Vec<Location>,
    /// The sort of each register; at most [`MAX_REGISTERS`].
    pub registers: Vec<Sort>,
    /// The heap after the constructor. The first is [`NodeId::ROOT`].
    pub fixed: Vec<FixedNode>,
    /// The name of the node type's link field.
    pub link_name: String,
    /// The name of the node type's key or value field.
    pub element_name: String,
    /// The mutable `bool` fields; at most [`MAX_FLAGS`].
    pub flags: Vec<Member>,
    /// The locks; at most [`MAX_LOCKS`].
    pub locks: Vec<Member>,
    /// The integer fields.
    pub counters: Vec<Counter>,
    /// Whether nodes are freed without a retire or free in the program, as with `Arc`.
    pub reference_counted: bool,
    /// What a verdict rests on: preconditions, and methods that it does not cover.
    pub assumptions: Vec<Remark>,
}

impl Program {
    /// Whether a proof of one is a proof of the other: they differ in names and places at most.
    pub(crate) fn is_same(&self, other: &Program) -> bool {
        let steps = |at: &Location| (at.instr.clone(), at.next, at.op);
        let calls = |op: &Operation| (op.role, op.entry, op.arguments.clone());
        let nodes = |node: &FixedNode| (node.storage, node.link, node.flags);
        let counts = |it: &Counter| (it.initial, it.unsigned, it.bits);
        (self.kind, &self.registers) == (other.kind, &other.registers)
            && (self.locations.iter().map(steps)).eq(other.locations.iter().map(steps))
            && (self.functions().map(|it| calls(it.1))).eq(other.functions().map(|it| calls(it.1)))
            && (self.fixed.iter().map(nodes)).eq(other.fixed.iter().map(nodes))
            && (self.counters.iter().map(counts)).eq(other.counters.iter().map(counts))
    }

    /// Every location, with its index.
    pub fn iter(&self) -> impl Iterator<Item = (Loc, &Location)> {
        (0..).map(Loc).zip(&self.locations)
    }

    /// Every operation, with its index.
    pub fn ops(&self) -> impl Iterator<Item = (OpId, &Operation)> {
        (0..=u8::MAX).map(OpId).zip(&self.operations)
    }

    /// Every operation and then every reader, with its index.
    pub fn functions(&self) -> impl Iterator<Item = (OpId, &Operation)> {
        (0..=u8::MAX)
            .map(OpId)
            .zip(self.operations.iter().chain(&self.readers))
    }

    /// The first lock of this nature.
    pub fn lock_of(&self, nature: Nature) -> Option<LockId> {
        let index = self.locks.iter().position(|lock| lock.nature == nature)?;
        Some(LockId(index as u8))
    }

    /// Whether its steps are those of a native run on the tracer's stand-ins: it is a set, a stack or
    /// a queue on locks and epochs, whose every thread may call anything.
    pub fn has_native_form(&self) -> bool {
        let holds = |at: &Location| at.instr == Instr::Hold && !self[at.op].role.is_reader();
        let is_added = |lock: &Member| matches!(lock.nature, Nature::Turn | Nature::Promise);
        !(self.is_map
            || self.has_other_reclaimer
            || self.locks.iter().any(is_added)
            || self.locations.iter().any(holds))
    }

    /// Whether it has a native form, and no home-made lock either.
    pub fn has_declared_steps(&self) -> bool {
        self.has_native_form()
            && self
                .locks
                .iter()
                .all(|lock| lock.nature == Nature::Declared)
    }

    /// Every fixed node, with its index.
    pub fn fixed_nodes(&self) -> impl Iterator<Item = (NodeId, &FixedNode)> {
        (0..).map(NodeId).zip(&self.fixed)
    }
}

impl Index<Loc> for Program {
    type Output = Location;

    #[inline]
    fn index(&self, loc: Loc) -> &Location {
        &self.locations[loc.index()]
    }
}

impl Index<OpId> for Program {
    type Output = Operation;

    #[inline]
    fn index(&self, op: OpId) -> &Operation {
        let reader = || &self.readers[op.index() - self.operations.len()];
        self.operations.get(op.index()).unwrap_or_else(reader)
    }
}
