//! The role that a method's name and shape suggest.
//!
//! Only a name that leaves no doubt dictates a role. The search tests every other claim.

use crate::api::{Claim, Role};

pub(super) const ADDING: [Role; 2] = [Role::Insert, Role::Push];
/// The roles of the methods that add, take and look up.
pub(super) const CORE: [Role; 5] = [
    Role::Insert,
    Role::Push,
    Role::Remove,
    Role::Pop,
    Role::Contains,
];

/// Each role, with the names that dictate it and those that only suggest it.
const NAMES: [(Role, &str, &str); 9] = [
    (
        Role::Insert,
        "insert add put try_insert try_add",
        "set store insert_if_absent put_if_absent upsert",
    ),
    (
        Role::Remove,
        "remove delete erase del take try_remove",
        "remove_entry discard unset",
    ),
    (
        Role::Contains,
        "contains contains_key has member is_member exists lookup search find get",
        "get_key_value get_mut get_cloned load includes",
    ),
    (
        Role::Push,
        "push enqueue enq push_back push_front offer add put",
        "try_push try_enqueue send try_send insert try_insert push_arc push_boxed produce submit post write append",
    ),
    (
        Role::Pop,
        "pop try_pop dequeue try_dequeue deq pop_front pop_back poll take remove",
        "steal recv try_recv receive try_receive try_take try_remove pop_min pop_max pop_first pop_spin \
         pop_wait wait_pop blocking_pop wait_and_pop delete_min extract_min consume fetch get",
    ),
    (
        Role::PopIf,
        "pop_if try_pop_if dequeue_if",
        "pop_front_if take_if",
    ),
    (Role::Peek, "peek", "try_peek front top first peek_front"),
    (Role::Len, "len", "size count length"),
    (Role::IsEmpty, "is_empty", "empty"),
];

/// Endings that only say how a method waits. With one, a name suggests what it does without.
const WAITING: [&str; 3] = ["_sync", "_async", "_blocking"];

/// What a method takes and gives.
#[derive(Clone, Copy, Default)]
pub(super) struct Shape {
    pub(super) elements: usize,
    pub(super) predicates: usize,
    /// Integers that are no elements.
    pub(super) numbers: usize,
    /// Whether its answer may have one element, and not a collection of them.
    pub(super) gives_element: bool,
    pub(super) gives_bool: bool,
    pub(super) gives_integer: bool,
    /// Whether it may answer with an integer that is no element, such as the index of a slot.
    pub(super) gives_index: bool,
}

impl Shape {
    /// Whether its parameters are those of the role.
    fn takes(self, role: Role) -> bool {
        let elements = match role {
            Role::Insert => 1..=2,
            Role::Remove | Role::Contains | Role::Push => 1..=1,
            Role::Pop | Role::PopIf | Role::Peek | Role::Len | Role::IsEmpty => 0..=0,
        };
        elements.contains(&self.elements)
            && self.numbers == 0
            && self.predicates <= usize::from(role == Role::PopIf)
    }

    fn fits(self, role: Role) -> bool {
        self.takes(role)
            && match role {
                Role::Insert => !self.gives_index,
                Role::Remove | Role::Push => true,
                Role::Contains => self.gives_bool || self.gives_element,
                Role::Pop | Role::PopIf | Role::Peek => self.gives_element,
                Role::Len => self.gives_integer,
                Role::IsEmpty => self.gives_bool,
            }
    }
}

/// Whether the name suggests one of these roles.
pub(super) fn suggests(name: &str, roles: &[Role]) -> bool {
    roles.iter().any(|&role| claim(name, role).is_some())
}

fn claim(name: &str, role: Role) -> Option<Claim> {
    let (_, dictating, suggesting) = NAMES.into_iter().find(|row| row.0 == role)?;
    let stem = WAITING.iter().find_map(|ending| name.strip_suffix(ending));
    let has = |names: &str| (names.split_whitespace()).any(|own| own == stem.unwrap_or(name));
    (has(dictating) || has(suggesting)).then(|| Claim {
        role,
        dictated: has(dictating) && stem.is_none(),
    })
}

/// The claim of each method of a structure, from its name, its shape and the role that the user gives it.
pub(super) fn claims(methods: &[(&str, Shape, Option<Role>)]) -> Vec<Option<Claim>> {
    let as_role = |&(name, shape, given): &(&str, Shape, Option<Role>), role| match given {
        Some(given) => (given == role).then_some(Claim {
            role,
            dictated: true,
        }),
        None => claim(name, role).filter(|_| shape.fits(role)),
    };
    let has = |role| methods.iter().any(|method| as_role(method, role).is_some());
    let only_pushes = |method| {
        as_role(method, Role::Push).is_some_and(|claim| claim.dictated)
            && as_role(method, Role::Insert).is_none()
    };
    let is_keyed = has(Role::Insert)
        && !methods.iter().any(only_pushes)
        && (has(Role::Remove) || !has(Role::Pop) || !has(Role::Push));
    let family: &[Role] = if is_keyed {
        &[
            Role::Insert,
            Role::Remove,
            Role::Contains,
            Role::Peek,
            Role::Len,
            Role::IsEmpty,
        ]
    } else {
        &[
            Role::Push,
            Role::Pop,
            Role::PopIf,
            Role::Peek,
            Role::Len,
            Role::IsEmpty,
        ]
    };
    // With operations at both ends, one pair is a queue and the rest have no known meaning.
    let is_named = |wanted: &str| methods.iter().any(|method| method.0 == wanted);
    let is_far_end = |name: &str| match name {
        "push_front" => is_named("push_back") || is_named("push"),
        "pop_back" => is_named("pop_front") || is_named("pop"),
        "push_back" => is_named("push") && !is_named("push_front"),
        _ => false,
    };
    // What only adds and pops may be a priority queue, which takes a key twice.
    let is_doubtful = |claim: Claim| {
        claim.role == Role::Insert && !has(Role::Remove) && !has(Role::Contains) && has(Role::Pop)
    };
    let claim = |method: &(&str, Shape, Option<Role>)| match method.2 {
        Some(role) => method.1.takes(role).then_some(Claim {
            role,
            dictated: true,
        }),
        None => family
            .iter()
            .find_map(|&role| as_role(method, role))
            .filter(|&claim| !is_far_end(method.0) && !is_doubtful(claim)),
    };
    methods.iter().map(claim).collect()
}
