//! What the variables of a template's pattern can stand for.

use crate::names::generic_field;
use crate::resolve::{Meaning, Vocabulary, resolve};
use crate::syntax::{Error, Expr, Path};
use crate::{KeyTerm, Mark, Term};
use model::{LockId, Reg};

/// The pattern variables for pointers.
pub(crate) const POINTERS: [&str; 3] = ["p", "q", "r"];

/// The name that a path starts with.
pub(crate) fn variable(path: &Path) -> &str {
    path.text.split('.').next().unwrap_or(&path.text)
}

/// Finds the names and types in a pattern that are wrong however it is filled in.
pub(crate) fn check_names(pattern: &Expr) -> Result<(), Error> {
    resolve(
        pattern,
        &Filling {
            counters: 1,
            ..Filling::ANY
        },
    )
    .map(drop)
}

/// One value for each pattern variable.
#[derive(Clone, Copy)]
pub(crate) struct Filling {
    pub(crate) pointers: [Term; 3],
    pub(crate) bit: Reg,
    /// A counter, and its first value.
    pub(crate) counter: (u8, i64),
    pub(crate) mark: Mark,
    pub(crate) lock: LockId,
    pub(crate) counters: usize,
}

impl Filling {
    pub(crate) const ANY: Filling = Filling {
        pointers: [Term::EACH; 3],
        bit: Reg(0),
        counter: (0, 0),
        mark: Mark::Tag,
        lock: LockId(0),
        counters: 0,
    };
}

impl Vocabulary for Filling {
    fn lookup(&self, path: &Path) -> Result<Meaning, Error> {
        let start = match variable(path) {
            name if let Some(index) = POINTERS.iter().position(|pointer| *pointer == name) => {
                Meaning::Node(self.pointers[index])
            }
            "n" => Meaning::Node(Term::EACH),
            "null" => Meaning::Node(Term::NULL),
            "key" => Meaning::Key(KeyTerm::Arg),
            "b" => Meaning::Bit(self.bit),
            "c" => Meaning::Counter(self.counter.0),
            "start" => Meaning::Number(self.counter.1),
            "members" => Meaning::Members,
            name => {
                return Err(Error::at(
                    path.column,
                    format!(
                        "a template cannot use `{name}`; its names are p, q, r, n, b, c, key, members, start and null"
                    ),
                ));
            }
        };
        path.text
            .split('.')
            .skip(1)
            .try_fold(start, |meaning, field| {
                let found = if let Meaning::Node(node) = meaning {
                    generic_field(node, field)
                } else {
                    None
                };
                found.ok_or_else(|| {
                    Error::at(
                        path.column,
                        format!(
                            "`{}` has no field `{field}`; a pointer has `next` and `key`",
                            variable(path)
                        ),
                    )
                })
            })
    }

    fn mark(&self) -> Option<Mark> {
        Some(self.mark)
    }

    fn lock(&self, _: Term) -> Option<LockId> {
        Some(self.lock)
    }

    fn counters(&self) -> usize {
        self.counters
    }
}
