//! Types as signatures write them, with names resolved and aliases expanded.
//!
//! Lifetimes are left out, but for whether a reference is `'static`.

use super::DefId;
use std::collections::BTreeMap;

/// The values of generic parameters.
pub(crate) type Bindings = BTreeMap<String, Ty>;

/// A type, a trait, or a const argument.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ty {
    /// One of the crate's own.
    Local(DefId, Vec<Ty>),
    /// A primitive, or a path that starts with another crate. One that starts with `crate` names
    /// something that the survey has not seen.
    Foreign(Vec<String>, Vec<Ty>),
    Param(String),
    Const(String),
    Ref {
        to: Box<Ty>,
        mutable: bool,
        is_static: bool,
    },
    Tuple(Vec<Ty>),
    /// The item, and then the length if it is an array.
    Slice(Vec<Ty>),
    Impl(Vec<Bound>),
    Dyn(Vec<Bound>),
    FnPointer(Vec<Bound>),
    Associated(Box<Ty>, String),
    /// The driver's opaque element.
    Token,
    Unknown,
}

/// A trait bound. `Fn(A) -> R` has the argument `A`, and `R` as its `Output`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Bound {
    pub(crate) of: Ty,
    pub(crate) associated: Vec<(String, Ty)>,
}

impl Bound {
    /// The parameters and result of a closure.
    pub(crate) fn closure(&self) -> Option<(&[Ty], &Ty)> {
        match self.of.foreign()? {
            ("Fn" | "FnMut" | "FnOnce", inputs) => Some((inputs, self.get("Output")?)),
            _ => None,
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Ty> {
        self.associated
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, ty)| ty)
    }

    pub(crate) fn map(&self, change: &dyn Fn(&Ty) -> Ty) -> Bound {
        let associated = self
            .associated
            .iter()
            .map(|(name, ty)| (name.clone(), change(ty)));
        Bound {
            of: change(&self.of),
            associated: associated.collect(),
        }
    }
}

impl Ty {
    pub(crate) const UNIT: Ty = Ty::Tuple(Vec::new());

    pub(crate) fn named(path: &str, args: Vec<Ty>) -> Ty {
        Ty::Foreign(path.split("::").map(str::to_owned).collect(), args)
    }

    pub(crate) fn def(&self) -> Option<DefId> {
        if let Ty::Local(id, _) = self {
            Some(*id)
        } else {
            None
        }
    }

    /// The last segment and the arguments of a foreign type.
    pub(crate) fn foreign(&self) -> Option<(&str, &[Ty])> {
        let Ty::Foreign(path, args) = self else {
            return None;
        };
        Some((path.last()?, args))
    }

    /// The other crate that a foreign type's path starts with.
    pub(crate) fn foreign_crate(&self) -> Option<&str> {
        match self {
            Ty::Foreign(path, _) if path.len() > 1 && path[0] != "crate" => Some(&path[0]),
            _ => None,
        }
    }

    /// Whether it is the foreign type of this name.
    pub(crate) fn is(&self, name: &str) -> bool {
        self.foreign().is_some_and(|(own, _)| own == name)
    }

    /// The first argument of a foreign type with one of these names.
    pub(crate) fn inside(&self, names: &[&str]) -> Option<&Ty> {
        self.foreign()
            .filter(|(name, _)| names.contains(name))?
            .1
            .first()
    }

    /// What it refers to, or itself.
    pub(crate) fn referent(&self) -> &Ty {
        if let Ty::Ref { to, .. } = self {
            to.referent()
        } else {
            self
        }
    }

    /// What a `Box`, an `Arc` or the like points to, or itself.
    pub(crate) fn pointee(&self) -> &Ty {
        self.inside(&["Box", "Arc", "Rc", "Pin"])
            .map_or(self, Ty::pointee)
    }

    /// The values that an answer of this type gives when it succeeds.
    pub(crate) fn results(&self) -> Vec<&Ty> {
        match (self, self.inside(&["Option", "Result"])) {
            (Ty::Tuple(parts), _) => parts.iter().flat_map(Ty::results).collect(),
            (_, Some(inner)) => inner.results(),
            _ => vec![self],
        }
    }

    /// The types directly within it.
    pub(crate) fn parts(&self) -> Vec<&Ty> {
        match self {
            Ty::Local(_, parts) | Ty::Foreign(_, parts) | Ty::Tuple(parts) | Ty::Slice(parts) => {
                parts.iter().collect()
            }
            Ty::Ref { to, .. } | Ty::Associated(to, _) => vec![to],
            Ty::Impl(bounds) | Ty::Dyn(bounds) | Ty::FnPointer(bounds) => bounds
                .iter()
                .flat_map(|bound| bound.associated.iter().map(|(_, ty)| ty).chain([&bound.of]))
                .collect(),
            Ty::Param(_) | Ty::Const(_) | Ty::Token | Ty::Unknown => Vec::new(),
        }
    }

    /// Changes the types directly within it.
    pub(crate) fn map(&self, change: &dyn Fn(&Ty) -> Ty) -> Ty {
        let all = |parts: &[Ty]| parts.iter().map(change).collect();
        let each = |bounds: &[Bound]| bounds.iter().map(|bound| bound.map(change)).collect();
        match self {
            Ty::Local(id, args) => Ty::Local(*id, all(args)),
            Ty::Foreign(path, args) => Ty::Foreign(path.clone(), all(args)),
            Ty::Tuple(parts) => Ty::Tuple(all(parts)),
            Ty::Slice(parts) => Ty::Slice(all(parts)),
            &Ty::Ref {
                ref to,
                mutable,
                is_static,
            } => Ty::Ref {
                to: Box::new(change(to)),
                mutable,
                is_static,
            },
            Ty::Associated(base, name) => Ty::Associated(Box::new(change(base)), name.clone()),
            Ty::Impl(bounds) => Ty::Impl(each(bounds)),
            Ty::Dyn(bounds) => Ty::Dyn(each(bounds)),
            Ty::FnPointer(bounds) => Ty::FnPointer(each(bounds)),
            Ty::Param(_) | Ty::Const(_) | Ty::Token | Ty::Unknown => self.clone(),
        }
    }

    pub(crate) fn mentions(&self, test: &dyn Fn(&Ty) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.mentions(test))
    }

    /// Whether the opaque element is in it.
    pub(crate) fn is_tracked(&self) -> bool {
        self.mentions(&|part| *part == Ty::Token)
    }

    /// Whether a parameter is left in it.
    pub(crate) fn is_open(&self) -> bool {
        self.mentions(&|part| matches!(part, Ty::Param(_)))
    }

    pub(crate) fn substitute(&self, bindings: &Bindings) -> Ty {
        match self {
            Ty::Param(name) => bindings.get(name).unwrap_or(self).clone(),
            _ => self.map(&|part| part.substitute(bindings)),
        }
    }

    /// The values of its parameters that make it `target`.
    pub(crate) fn unify(&self, target: &Ty) -> Option<Bindings> {
        let mut bindings = Bindings::new();
        self.unify_into(target, &mut bindings).then_some(bindings)
    }

    fn unify_into(&self, target: &Ty, bindings: &mut Bindings) -> bool {
        let same_head = match (self, target) {
            (Ty::Param(name), _) => {
                return bindings
                    .entry(name.clone())
                    .or_insert_with(|| target.clone())
                    == target;
            }
            (Ty::Local(own, _), Ty::Local(other, _)) => own == other,
            (Ty::Foreign(own, _), Ty::Foreign(other, _)) => own.last() == other.last(),
            (Ty::Ref { mutable: own, .. }, Ty::Ref { mutable: other, .. }) => own == other,
            (Ty::Tuple(own), Ty::Tuple(other)) | (Ty::Slice(own), Ty::Slice(other)) => {
                own.len() == other.len()
            }
            _ => return self == target,
        };
        same_head
            && self
                .parts()
                .into_iter()
                .zip(target.parts())
                .all(|(own, other)| own.unify_into(other, bindings))
    }
}
