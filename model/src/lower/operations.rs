//! Which methods are operations, and which of them never overlap.

use super::Refusal;
use crate::{Mode, Role};
use compiler::api::{self, Action, Api, Entry, EntryId, ObjectId, Param, Receiver};

/// What keeps some operations from overlapping.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    /// `--single` names them. Pushes have a turn of their own.
    Declared { pushes: bool },
    /// They need this handle to themselves, and there is only one.
    Handle(ObjectId),
}

/// How a call takes its turn.
#[derive(Clone, Copy)]
pub(super) struct Taking {
    pub turn: Turn,
    pub mode: Mode,
    /// Whether the turn lasts for as long as the caller keeps the answer, as a borrow makes it.
    pub lasts: bool,
}

/// The methods of `handles` that have a role, the readers last.
pub(super) fn of(api: &Api, handles: &[ObjectId]) -> Result<Vec<(EntryId, Role)>, Refusal> {
    let mut operations = Vec::new();
    for (id, entry) in api.iter() {
        let (Action::Method(Some(claim)), Some((object, receiver))) =
            (entry.action, entry.receiver)
        else {
            continue;
        };
        let may_overlap =
            receiver == Receiver::Shared || receiver == Receiver::Exclusive && handles.len() > 1;
        let (role, elements) = match claim.role {
            _ if !handles.contains(&object) || !may_overlap => continue,
            api::Role::Insert => (Role::Insert, 1..=2),
            api::Role::Remove => (Role::Remove, 1..=1),
            api::Role::Contains => (Role::Contains, 1..=1),
            api::Role::Push => (Role::Push, 1..=1),
            api::Role::Pop => (Role::Pop, 0..=0),
            api::Role::PopIf => (Role::PopIf, 0..=0),
            api::Role::Peek => (Role::Peek, 0..=0),
            api::Role::Len => (Role::Len, 0..=0),
            api::Role::IsEmpty => (Role::IsEmpty, 0..=0),
        };
        let taken = entry
            .params
            .iter()
            .filter(|it| matches!(it, Param::Element(_)));
        if entry.outlives {
            let text = format!(
                "the answer of `{}` may be used after the structure is dropped; tie its lifetime to `&self`",
                entry.name
            );
            return Err(Refusal::new(entry.place.clone(), text));
        }
        if elements.contains(&taken.count()) && !entry.exposes {
            operations.push((id, role));
        } else if role != Role::Contains && !role.is_reader() {
            let name = &entry.name;
            let text = format!(
                "`{name}` lets its caller reach into the structure; check a wrapper that gives out a clone or a plain reference"
            );
            return Err(Refusal::new(entry.place.clone(), text));
        }
    }
    operations.sort_by_key(|(_, role)| role.is_reader());
    Ok(operations)
}

/// The turn that a call waits for, by the caller's own rules or by Rust's.
pub(super) fn turn(api: &Api, entry: &Entry, role: Role) -> Option<Taking> {
    let (object, receiver) = entry.receiver?;
    let makes_another = |other: &Entry| {
        let copies = other.makes.iter().filter(|made| **made == object).count();
        other.action != Action::Move && copies > usize::from(other.action == Action::Construct)
    };
    let is_unique = !api.entries.iter().any(makes_another);
    let taking = |turn, mode, lasts| Some(Taking { turn, mode, lasts });
    match receiver {
        Receiver::Exclusive if is_unique => taking(Turn::Handle(object), Mode::Exclusive, true),
        _ if is_unique && !api[object].sync => taking(Turn::Handle(object), Mode::Exclusive, false),
        _ if entry.single => taking(
            Turn::Declared {
                pushes: role == Role::Push,
            },
            Mode::Exclusive,
            false,
        ),
        _ if is_unique => taking(Turn::Handle(object), Mode::Shared, true),
        _ => None,
    }
}
