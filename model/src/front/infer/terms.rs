//! Types with unknowns, and their unification.

use crate::front::ty::{Head, IntTy, Ty};

/// How deep into a type anything looks. A type may contain itself, since references are left out.
pub(super) const MAX_DEPTH: usize = 8;

/// An index into [`Terms`].
pub(super) type Id = usize;

/// A type, without its references.
#[derive(Clone)]
pub(super) enum Term {
    Same(Id),
    /// Nothing constrains it yet.
    Free,
    /// Some integer type, and nothing else constrains it yet.
    Integer,
    /// Something that was not followed may constrain it.
    Hidden,
    Int(IntTy),
    /// A type parameter of the function, or `Self` in a trait.
    Generic,
    /// A constructor and its arguments. Those of a closure are its parameters and its result.
    Of(Head, Vec<Id>),
}

#[derive(Default)]
pub(super) struct Terms(Vec<Term>);

impl Terms {
    pub(super) fn add(&mut self, term: Term) -> Id {
        self.0.push(term);
        self.0.len() - 1
    }

    pub(super) fn free(&mut self) -> Id {
        self.add(Term::Free)
    }

    pub(super) fn hidden(&mut self) -> Id {
        self.add(Term::Hidden)
    }

    pub(super) fn int(&mut self, int: IntTy) -> Id {
        self.add(Term::Int(int))
    }

    /// A written type. `param` gives its type parameters.
    pub(super) fn of(&mut self, ty: &Ty, param: &mut dyn FnMut(&mut Terms, &str) -> Id) -> Id {
        match ty {
            Ty::Int(int) => self.int(*int),
            Ty::Address(_) => self.int(IntTy::USIZE),
            Ty::Ref(inner) => self.of(inner, param),
            Ty::Param(name) => param(self, name),
            Ty::Bool | Ty::Callable | Ty::Unknown => self.hidden(),
            Ty::Adt(..) | Ty::Ptr(_) | Ty::Tuple(_) | Ty::Array(_) => {
                let args = ty.arguments().iter().map(|ty| self.of(ty, param)).collect();
                self.add(Term::Of(ty.head(), args))
            }
        }
    }

    fn root(&self, mut id: Id) -> Id {
        while let Term::Same(next) = self.0[id] {
            id = next;
        }
        id
    }

    pub(super) fn get(&self, id: Id) -> &Term {
        &self.0[self.root(id)]
    }

    /// Notes that a type goes where it is not followed, and gives a type for what comes of that.
    pub(super) fn hide(&mut self, id: Id) -> Id {
        let (mut open, mut seen) = (vec![id], rustc_hash::FxHashSet::default());
        while let Some(id) = open.pop().map(|id| self.root(id)) {
            match &self.0[id] {
                Term::Free | Term::Integer => self.0[id] = Term::Hidden,
                Term::Of(_, args) if seen.insert(id) => open.extend(args),
                _ => {}
            }
        }
        self.hidden()
    }

    /// Makes two types the same. If they differ, a coercion lies between them, and both are hidden.
    pub(super) fn unify(&mut self, a: Id, b: Id) {
        let (a, b) = (self.root(a), self.root(b));
        let (old, new) = (a.min(b), a.max(b));
        let (from, to) = match (self.0[old].clone(), self.0[new].clone()) {
            _ if a == b => return,
            (_, Term::Free) | (Term::Int(_) | Term::Integer | Term::Hidden, Term::Integer) => {
                (new, old)
            }
            (Term::Free, _) | (Term::Integer, Term::Int(_) | Term::Hidden) => (old, new),
            // What is hidden may be a `dyn Trait`, to which any constructor coerces.
            (Term::Hidden, Term::Of(..)) | (Term::Of(..), Term::Hidden) => {
                return [a, b].into_iter().for_each(|id| _ = self.hide(id));
            }
            (_, Term::Hidden) => (new, old),
            (Term::Hidden, _) => (old, new),
            (Term::Of(first, left), Term::Of(second, right))
                if first == second && left.len() == right.len() =>
            {
                self.0[new] = Term::Same(old);
                return (left.into_iter().zip(right)).for_each(|(a, b)| self.unify(a, b));
            }
            _ => return [a, b].into_iter().for_each(|id| _ = self.hide(id)),
        };
        self.0[from] = Term::Same(to);
    }
}
