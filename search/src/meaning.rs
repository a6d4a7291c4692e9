//! What the calls of a structure mean, once it is built in one way.
//!
//! A meaning claims no more than a name dictates or a sequential run has shown. What it does not
//! know is [`Op::Opaque`].

mod form;
mod reply;
mod script;

pub(crate) use form::{Form, Source};
pub(crate) use reply::{Reply, Shape, arguments};
pub(crate) use script::{Script, Step};

use crate::outcome::Kind;
use compiler::api::{Action, Api, Claim, EntryId, Param, Role};
use std::ops::{Index, IndexMut};

/// The sequential type of one [`Form`], and the part that each entry plays in it.
#[derive(Clone, Debug)]
pub(crate) struct Meaning {
    pub(crate) form: Form,
    /// `None` if no answer is judged.
    pub(crate) kind: Option<Kind>,
    pub(crate) room: Room,
    /// The methods that fill, read and empty the structure around other calls.
    pub(crate) basis: Option<Basis>,
    /// Whether answers do not show which element they hold.
    pub(crate) blind: bool,
    /// How many additions were tried. A bound beyond that is not known.
    pub(crate) tried: usize,
    /// The message of the assertion that keeps it within its constructor's capacity.
    pub(crate) overflow: Option<String>,
    methods: Vec<Method>,
}

/// The plainest way to add a member, to take one, and to look for one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Basis {
    pub(crate) add: EntryId,
    pub(crate) take: Option<EntryId>,
    pub(crate) find: Option<EntryId>,
}

/// How many members fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Room {
    Unbounded,
    Exactly(usize),
    /// This many at first, and then it depends on the past: "full" claims nothing.
    About(usize),
    /// After this many additions it may evict or turn away a member without saying so.
    Lossy(usize),
}

/// What one entry means.
#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub(crate) op: Op,
    /// Whether a name dictates `op`. Otherwise it only holds as far as sequential runs agree.
    pub(crate) dictated: bool,
    /// Whether it may wait for another call.
    pub(crate) waits: bool,
}

/// Where a sequence gains or loses a member. The basis adds at the back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Front,
    Back,
    Any,
}

/// An operation of a sequential type, and how to read its answer.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Op {
    Push {
        end: End,
        added: Vec<Shape>,
        full: Option<Shape>,
    },
    Pop(Taking),
    Peek(Taking),
    /// Removes the next member or none, and does not say which.
    Discard(End),
    Keyed(Verb, Finding),
    Len,
    IsEmpty,
    Clear,
    /// Leaves the contents alone: a constructor, a move, a pin, the making of a handle.
    Neutral,
    /// May do anything to the contents. If it is `lasting`, it may change what later calls do too,
    /// as closing a channel does.
    Opaque {
        lasting: bool,
    },
}

/// How to read the answer of a pop or a peek.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Taking {
    pub(crate) end: End,
    /// The shape of an answer that has a member.
    pub(crate) some: Shape,
    /// Which of its numbers is the member.
    pub(crate) value: Option<usize>,
    /// The answer on an empty structure.
    pub(crate) none: Option<Reply>,
    /// Whether it may give that answer whatever the structure holds.
    pub(crate) declines: bool,
}

/// What a call does to its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Insert { overwrites: bool },
    Remove,
    Contains,
}

/// How to read whether a call found its key. Equal shapes claim nothing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Finding {
    pub(crate) hit: Shape,
    pub(crate) miss: Shape,
    /// Which number of a hit is the value that the key had.
    pub(crate) value: Option<usize>,
}

impl Meaning {
    /// Knows nothing but which methods have no reason to wait.
    pub(crate) fn opaque(api: &Api, form: Form) -> Self {
        let method = |action| match action {
            Action::Method(claim) => Method {
                op: Op::Opaque { lasting: true },
                dictated: true,
                waits: claim.is_none_or(|claim| {
                    !claim.dictated || matches!(claim.role, Role::Push | Role::Pop | Role::Peek)
                }),
            },
            Action::Clone => Method::dictated(Op::Opaque { lasting: true }),
            _ => Method::dictated(Op::Neutral),
        };
        let mut methods: Vec<_> = api.entries.iter().map(|e| method(e.action)).collect();
        let sources = form.sources.iter().map(|source| source.entry);
        for entry in form.setup.iter().map(|call| call.entry).chain(sources) {
            methods[usize::from(entry.0)] = Method::dictated(Op::Neutral);
        }
        Self {
            form,
            kind: None,
            room: Room::Unbounded,
            basis: None,
            blind: false,
            tried: 0,
            overflow: None,
            methods,
        }
    }

    /// Each entry, with its meaning.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (EntryId, &Method)> {
        (0..).map(EntryId).zip(&self.methods)
    }

    /// How many members there are at least, whenever a push finds no room. Room beyond the
    /// constructor's number is a gift, and where a pop may give up, so may a push.
    pub(crate) fn promised(&self, api: &Api) -> Option<usize> {
        let Room::Exactly(capacity) = self.room else {
            return None;
        };
        let gives_up = |(id, method): (EntryId, &Method)| {
            let declared = Claim {
                role: Role::PopIf,
                dictated: true,
            };
            api[id].action == Action::Method(Some(declared))
                && !api[id].params.contains(&Param::Predicate)
                && method.op.is_core()
        };
        let asked = self.form.size(api).unwrap_or(capacity);
        (!self.iter().any(gives_up)).then_some(capacity.min(asked))
    }

    /// Whether it is a set or a map.
    pub(crate) fn is_keyed(&self) -> bool {
        matches!(self.kind, Some(Kind::Set | Kind::Map))
    }

    /// Makes every claim of an answer one that holds only as far as sequential runs agree.
    pub(crate) fn doubt_answers(&mut self) {
        let claims = |method: &&mut Method| method.op.is_core() || method.op.only_reads();
        for method in self.methods.iter_mut().filter(claims) {
            method.dictated = false;
        }
    }

    /// This meaning without what was only learnt.
    pub(crate) fn dictated(&self) -> Self {
        let mut meaning = self.clone();
        for method in meaning.methods.iter_mut().filter(|m| !m.dictated) {
            method.op = Op::Opaque { lasting: true };
            method.waits = true;
        }
        if let Room::Exactly(capacity) = self.room {
            meaning.room = Room::About(capacity);
        }
        meaning
    }
}

impl Room {
    /// How many members a new structure takes.
    pub(crate) fn size(self) -> Option<usize> {
        match self {
            Self::Unbounded => None,
            Self::Exactly(size) | Self::About(size) | Self::Lossy(size) => Some(size),
        }
    }
}

impl Method {
    /// A method that never waits.
    pub(crate) fn dictated(op: Op) -> Self {
        Self {
            op,
            dictated: true,
            waits: false,
        }
    }
}

impl Op {
    /// Whether it is one of those that define the sequential type.
    pub(crate) fn is_core(&self) -> bool {
        matches!(
            self,
            Self::Push { .. } | Self::Pop(_) | Self::Discard(_) | Self::Keyed(..)
        )
    }

    /// Whether it adds a member.
    pub(crate) fn adds(&self) -> bool {
        matches!(
            self,
            Self::Push { .. } | Self::Keyed(Verb::Insert { .. }, _)
        )
    }

    /// Whether it is known to change nothing.
    pub(crate) fn only_reads(&self) -> bool {
        matches!(
            self,
            Self::Peek(_) | Self::Keyed(Verb::Contains, _) | Self::Len | Self::IsEmpty
        )
    }
}

impl Index<EntryId> for Meaning {
    type Output = Method;

    fn index(&self, entry: EntryId) -> &Method {
        &self.methods[usize::from(entry.0)]
    }
}

impl IndexMut<EntryId> for Meaning {
    fn index_mut(&mut self, entry: EntryId) -> &mut Method {
        &mut self.methods[usize::from(entry.0)]
    }
}
