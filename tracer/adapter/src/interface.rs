//! Which structure a file's driver calls, and by which methods.

use crate::{Error, syntax};

/// The usual names of the methods. Only a set has one that looks a key up.
const NAMES: [(Role, &[&str]); 6] = [
    (
        Role::Contains,
        &[
            "contains",
            "contains_key",
            "has",
            "member",
            "is_member",
            "exists",
            "lookup",
            "search",
            "find",
        ],
    ),
    (
        Role::Insert,
        &["insert", "add", "put", "try_insert", "try_add"],
    ),
    (
        Role::Remove,
        &["remove", "delete", "erase", "try_remove", "del", "take"],
    ),
    (
        Role::Push,
        &[
            "push",
            "enqueue",
            "enq",
            "push_back",
            "push_front",
            "offer",
            "add",
            "put",
        ],
    ),
    (
        Role::Pop,
        &[
            "pop",
            "try_pop",
            "dequeue",
            "try_dequeue",
            "deq",
            "pop_front",
            "pop_back",
            "poll",
            "take",
            "remove",
        ],
    ),
    (Role::PopIf, &["pop_if", "try_pop_if", "dequeue_if"]),
];

/// A sequential type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the variants mirror the runtime's")]
pub enum Kind {
    Set,
    Stack,
    Queue,
}

/// What a method means in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the variants mirror the runtime's")]
pub enum Role {
    Insert,
    Remove,
    Contains,
    Push,
    Pop,
    PopIf,
}

/// The structure in a file, and its operations.
#[derive(Clone, Debug)]
pub struct Interface {
    /// The structure's type name.
    pub name: String,
    /// Its sequential type.
    pub kind: Kind,
    /// Its methods, in the order that calls index them.
    pub methods: Vec<(String, Role)>,
    /// The name of the node type's key or value field.
    pub element: String,
    /// What the call after the last method looks at.
    pub look: Option<Look>,
}

/// The fields that a replay test looks at.
#[derive(Clone, Debug, Default)]
pub struct Look {
    /// The structure's fields that lead to nodes, and whether each is itself a node.
    pub lists: Vec<(String, bool)>,
    /// The node type's link field.
    pub link: String,
    /// The structure's counters.
    pub counters: Vec<String>,
    /// The shape that makes the test fail.
    pub reported: String,
}

impl Role {
    fn is_of_set(self) -> bool {
        matches!(self, Role::Insert | Role::Remove | Role::Contains)
    }
}

/// Whether a file may take anything from the rest of its crate, outside its tests.
fn needs_crate(file: &syn::File) -> bool {
    file.items.iter().any(|item| match item {
        syn::Item::Mod(module) if syntax::is_test(&module.attrs) => false,
        syn::Item::Use(import) if syntax::is_test(&import.attrs) => false,
        syn::Item::Mod(module) if module.content.is_none() => true,
        _ => ["crate ::", "super ::"]
            .iter()
            .any(|path| syntax::text(item).contains(path)),
    })
}

impl Interface {
    /// That of the structure `name`, from the names of its methods alone, for a use that comes
    /// before the file is compiled. `roles` has those with unusual names.
    ///
    /// A copy of a file that needs the rest of its crate would mix the stand-ins with the real
    /// libraries, so that is an error.
    pub fn by_names(
        source: &str,
        name: &str,
        roles: &[(String, Role)],
    ) -> Result<Interface, Error> {
        let file = syn::parse_file(source).map_err(|error| Error(error.to_string()))?;
        if needs_crate(&file) {
            return Err(Error("it needs other files".into()));
        }
        let methods = syntax::methods(&file, name);
        let role_in = |is_set: bool, method: &(String, bool)| {
            let given = roles
                .iter()
                .find(|role| role.0 == method.0)
                .map(|role| role.1);
            let mut usual = NAMES.iter().filter(|(role, names)| {
                role.is_of_set() == is_set && names.contains(&&*method.0) && method.1
            });
            Some((
                method.0.clone(),
                given.or(usual.next().map(|usual| usual.0))?,
            ))
        };
        let with = |is_set| -> Vec<_> {
            methods
                .iter()
                .filter_map(|it| role_in(is_set, it))
                .collect()
        };
        let is_set = with(true).iter().any(|it| it.1 == Role::Contains)
            || with(true).len() > with(false).len();
        Ok(Interface {
            name: name.to_owned(),
            // Names cannot tell a stack from a queue, and recording traces does not ask which it is.
            kind: if is_set { Kind::Set } else { Kind::Stack },
            methods: with(is_set),
            element: if is_set { "key" } else { "value" }.to_owned(),
            look: None,
        })
    }
}
