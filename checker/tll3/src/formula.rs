//! The predicates of TLL3, and the connectives.

use crate::term::{Members, Scalar};
use crate::{Addr, Cell, Elem, Mem, Path, Set, Thread};
use std::ops::{BitAnd, BitOr, Not};
use std::rc::Rc;

/// A quantifier-free formula. `!`, `&` and `|` combine them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formula(pub(crate) Rc<Claim>);

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    Not(Formula),
    All(Vec<Formula>),
    SameAddr(Addr, Addr),
    /// `m[a].next == b`. As a predicate it needs no address for its left side.
    Links(Mem, Addr, Addr),
    SameScalar(Scalar, Scalar),
    SameMem(Mem, Mem),
    SamePath(Path, Path),
    Has(Members, Addr),
    Subset(Members, Members),
    Append([Path; 3]),
    Reach(Mem, Addr, Addr, Path),
}

impl From<Claim> for Formula {
    fn from(claim: Claim) -> Formula {
        Formula(Rc::new(claim))
    }
}

impl From<bool> for Formula {
    fn from(value: bool) -> Formula {
        Formula::all([]).equals(value)
    }
}

impl Formula {
    /// A propositional variable. The theory has no such sort, so it is a claim about a set of its
    /// own.
    pub fn var(name: &str) -> Formula {
        Set::addresses(&format!("?{name}")).has(&Addr::Null)
    }

    /// The conjunction.
    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Claim::All(parts.into_iter().collect()).into()
    }

    /// The disjunction.
    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        !Formula::all(parts.into_iter().map(Formula::not))
    }

    /// If this, then `other`.
    pub fn implies(self, other: Formula) -> Formula {
        !self | other
    }

    /// Both, or neither.
    pub fn iff(self, other: Formula) -> Formula {
        self.clone().implies(other.clone()) & other.implies(self)
    }

    /// This formula or its negation.
    pub fn equals(self, value: bool) -> Formula {
        if value { self } else { !self }
    }
}

impl Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        match &*self.0 {
            Claim::Not(inner) => inner.clone(),
            _ => Claim::Not(self).into(),
        }
    }
}

impl BitAnd for Formula {
    type Output = Formula;

    fn bitand(self, other: Formula) -> Formula {
        Formula::all([self, other])
    }
}

impl BitOr for Formula {
    type Output = Formula;

    fn bitor(self, other: Formula) -> Formula {
        Formula::any([self, other])
    }
}

impl Addr {
    /// Equality.
    pub fn is(&self, other: &Addr) -> Formula {
        match (self, other) {
            (Addr::Next(place), target) | (target, Addr::Next(place)) => {
                Claim::Links(place.0.clone(), place.1.clone(), target.clone()).into()
            }
            _ => Claim::SameAddr(self.clone(), other.clone()).into(),
        }
    }
}

impl Elem {
    /// Equality.
    pub fn is(&self, other: &Elem) -> Formula {
        Claim::SameScalar(self.0.clone(), other.0.clone()).into()
    }
}

impl Thread {
    /// Equality.
    pub fn is(&self, other: &Thread) -> Formula {
        Claim::SameScalar(self.0.clone(), other.0.clone()).into()
    }
}

impl Cell {
    /// Equality.
    pub fn is(&self, other: &Cell) -> Formula {
        self.data.is(&other.data) & self.next.is(&other.next) & self.lockid.is(&other.lockid)
    }
}

impl Mem {
    /// Equality.
    pub fn is(&self, other: &Mem) -> Formula {
        Claim::SameMem(self.clone(), other.clone()).into()
    }

    /// `path` starts at `from` and follows links, and its last cell points to `to`; or it is empty
    /// and the two are equal.
    pub fn reach(&self, from: &Addr, to: &Addr, path: &Path) -> Formula {
        Claim::Reach(self.clone(), from.clone(), to.clone(), path.clone()).into()
    }
}

impl Path {
    /// Equality.
    pub fn is(&self, other: &Path) -> Formula {
        Claim::SamePath(self.clone(), other.clone()).into()
    }

    /// This path followed by `second` is `whole`. It is false if the two share an address.
    pub fn append(&self, second: &Path, whole: &Path) -> Formula {
        Claim::Append([self.clone(), second.clone(), whole.clone()]).into()
    }
}

impl<T> Set<T> {
    /// Inclusion.
    pub fn is_subset(&self, other: &Set<T>) -> Formula {
        Claim::Subset(self.0.clone(), other.0.clone()).into()
    }

    /// Equality.
    pub fn is(&self, other: &Set<T>) -> Formula {
        self.is_subset(other) & other.is_subset(self)
    }
}

impl Set<Addr> {
    /// Membership.
    pub fn has(&self, addr: &Addr) -> Formula {
        Claim::Has(self.0.clone(), addr.clone()).into()
    }
}

impl Set<Thread> {
    /// Membership.
    pub fn has(&self, thread: &Thread) -> Formula {
        Set::from(thread).is_subset(self)
    }
}
