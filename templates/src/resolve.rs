//! From a parsed formula to a lemma's, given what its names stand for.

use crate::syntax::{Connective, Error, Expr, Path, Predicate, Sum};
use crate::{Atom, Direction, Formula, KeyTerm, Linear, Mark, Term};
use model::{Cmp, LockId, Reg};

/// The atoms about the order of the whole list, by their names.
pub(crate) const ORDERS: [(&str, Atom); 4] = [
    ("ascending", Atom::Sorted(Direction::Ascending)),
    ("descending", Atom::Sorted(Direction::Descending)),
    (
        "ascending_or_replaced",
        Atom::Replacing(Direction::Ascending),
    ),
    (
        "descending_or_replaced",
        Atom::Replacing(Direction::Descending),
    ),
];

/// What a path stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Node(Term),
    Key(KeyTerm),
    Lock(Term, LockId),
    Flag(Term, Mark),
    Bit(Reg),
    Counter(u8),
    Members,
    Number(i64),
}

/// The names in force.
pub(crate) trait Vocabulary {
    fn lookup(&self, path: &Path) -> Result<Meaning, Error>;
    /// The bit that `marked` speaks of.
    fn mark(&self) -> Option<Mark>;
    /// The lock that `holds` speaks of, given only a node.
    fn lock(&self, node: Term) -> Option<LockId>;
    /// How many counters the program has.
    fn counters(&self) -> usize;
}

pub(crate) fn resolve(expr: &Expr, names: &impl Vocabulary) -> Result<Formula, Error> {
    let atom = match expr {
        Expr::Not(inner) => return Ok(resolve(inner, names)?.negate()),
        Expr::Binary(connective, parts) => {
            let parts = Box::new([resolve(&parts[0], names)?, resolve(&parts[1], names)?]);
            return Ok(match connective {
                Connective::Iff => Formula::Iff(parts),
                Connective::Implies => Formula::Implies(parts),
                Connective::Or => Formula::Or(parts),
                Connective::And => Formula::And(parts),
            });
        }
        Expr::Compare {
            cmp,
            left,
            right,
            column,
        } => return compare(*cmp, left, right, *column, names),
        Expr::Apply(predicate, arguments) => apply(*predicate, arguments, names)?,
        Expr::Bare(path) if let Some((_, order)) = ORDERS.iter().find(|it| it.0 == path.text) => {
            order.clone()
        }
        Expr::Bare(path) => match names.lookup(path)? {
            Meaning::Flag(node, mark) => Atom::Marked(node, mark),
            Meaning::Bit(reg) => Atom::Set(reg),
            _ => {
                return Err(Error::at(
                    path.column,
                    format!(
                        "`{}` is not true or false; compare it with something",
                        path.text
                    ),
                ));
            }
        },
    };
    Ok(Formula::Literal(atom, true))
}

fn apply(predicate: Predicate, arguments: &[Path], names: &impl Vocabulary) -> Result<Atom, Error> {
    let first = &arguments[0];
    let node = |index: usize| match names.lookup(&arguments[index])? {
        Meaning::Node(term) => Ok(term),
        _ => Err(Error::at(
            arguments[index].column,
            format!("`{}` is not a pointer", arguments[index].text),
        )),
    };
    let mark = || {
        names
            .mark()
            .ok_or_else(|| Error::at(first.column, "these nodes have no mark"))
    };
    Ok(match predicate {
        Predicate::Holds => match names.lookup(first)? {
            Meaning::Lock(node, lock) => Atom::Holds(node, lock),
            _ => Atom::Holds(
                node(0)?,
                names.lock(node(0)?).ok_or_else(|| {
                    Error::at(first.column, format!("`{}` has no lock", first.text))
                })?,
            ),
        },
        Predicate::Reachable => Atom::Reachable(node(0)?),
        Predicate::Reaches => Atom::Reaches(node(0)?, node(1)?),
        Predicate::Marked => Atom::Marked(node(0)?, mark()?),
        Predicate::Unpublished => Atom::Unpublished(node(0)?),
        Predicate::AllMarked => Atom::AllMarked(node(0)?, node(1)?, mark()?),
    })
}

fn compare(
    cmp: Cmp,
    left: &Sum,
    right: &Sum,
    column: usize,
    names: &impl Vocabulary,
) -> Result<Formula, Error> {
    if let ([(1, Some(a))], [(1, Some(b))]) = (&left[..], &right[..]) {
        match (names.lookup(a)?, names.lookup(b)?, cmp) {
            (Meaning::Node(a), Meaning::Node(b), Cmp::Eq | Cmp::Ne) => {
                return Ok(Formula::Literal(Atom::same(a, b), cmp == Cmp::Eq));
            }
            (Meaning::Node(_), Meaning::Node(_), _) => {
                return Err(Error::at(
                    column,
                    "pointers have no order; use `==` or `!=`, or compare their keys",
                ));
            }
            (Meaning::Key(a), Meaning::Key(b), _) => {
                return Ok(match cmp {
                    Cmp::Eq | Cmp::Ne => {
                        Formula::Literal(Atom::SameKey(a.max(b), a.min(b)), cmp == Cmp::Eq)
                    }
                    Cmp::Lt | Cmp::Ge => Formula::Literal(Atom::Less(a, b), cmp == Cmp::Lt),
                    Cmp::Gt | Cmp::Le => Formula::Literal(Atom::Less(b, a), cmp == Cmp::Gt),
                });
            }
            _ => {}
        }
    }
    let mut linear = Linear {
        counters: vec![0; names.counters()],
        members: 0,
        constant: 0,
        cmp,
    };
    let summands = left
        .iter()
        .map(|(factor, path)| (*factor, path))
        .chain(right.iter().map(|(factor, path)| (-factor, path)));
    for (factor, path) in summands {
        let Some(path) = path else {
            linear.constant += factor;
            continue;
        };
        match names.lookup(path)? {
            Meaning::Counter(counter) => linear.counters[usize::from(counter)] += factor,
            Meaning::Number(number) => linear.constant += factor * number,
            Meaning::Members => linear.members += factor,
            _ => {
                return Err(Error::at(
                    path.column,
                    format!(
                        "`{}` is no counter; compare pointers with pointers, keys with keys, and counters with integers",
                        path.text
                    ),
                ));
            }
        }
    }
    Ok(Formula::Literal(Atom::Linear(linear), true))
}
