//! Types, as far as declarations spell them out. Values carry their own shape.

use super::items::AdtId;
use crate::Key;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// An identifier.
pub(super) type Name = Rc<str>;

/// An integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct IntTy {
    pub bits: u8,
    pub signed: bool,
}

impl IntTy {
    pub(super) const I32: IntTy = IntTy {
        bits: 32,
        signed: true,
    };
    pub(super) const I64: IntTy = IntTy {
        bits: 64,
        signed: true,
    };
    pub(super) const USIZE: IntTy = IntTy {
        bits: 64,
        signed: false,
    };

    pub(super) fn named(name: &str) -> Option<IntTy> {
        let bits = match name.strip_prefix(['i', 'u'])? {
            "8" => 8,
            "16" => 16,
            "32" => 32,
            "64" | "size" => 64,
            "128" => 128,
            _ => return None,
        };
        Some(IntTy {
            bits,
            signed: name.starts_with('i'),
        })
    }

    /// Its values. Those of `u128` stop at the largest [`Key`].
    pub(super) fn range(self) -> RangeInclusive<Key> {
        let max = Key::MAX >> (127 - (self.bits - u8::from(self.signed)).min(127));
        (if self.signed { -max - 1 } else { 0 })..=max
    }

    /// What `value as Self` gives.
    pub(super) fn wrap(self, value: Key) -> Key {
        let spare = 128 - self.bits;
        if self.signed {
            value << spare >> spare
        } else {
            value & self.range().end()
        }
    }

    pub(super) fn includes(self, other: IntTy) -> bool {
        self.range().contains(other.range().start()) && self.range().contains(other.range().end())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ty {
    Int(IntTy),
    Bool,
    Adt(AdtId, Rc<[Ty]>),
    Ref(Rc<Ty>),
    Ptr(Rc<Ty>),
    /// A `usize` that holds the address of such a node.
    Address(Rc<Ty>),
    Tuple(Rc<[Ty]>),
    Array(Rc<Ty>),
    /// A type parameter.
    Param(Name),
    /// A closure or function.
    Callable,
    Unknown,
}

/// The outermost constructor of a type, which is what selects a method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Int,
    Bool,
    Adt(AdtId),
    Ref,
    Ptr,
    Tuple,
    Array,
    /// Anything else, and the head of a blanket `impl`.
    Any,
}

impl Ty {
    pub(super) fn head(&self) -> Head {
        match self {
            Ty::Int(_) | Ty::Address(_) => Head::Int,
            Ty::Bool => Head::Bool,
            Ty::Adt(adt, _) => Head::Adt(*adt),
            Ty::Ref(_) => Head::Ref,
            Ty::Ptr(_) => Head::Ptr,
            Ty::Tuple(_) => Head::Tuple,
            Ty::Array(_) => Head::Array,
            Ty::Param(_) | Ty::Callable | Ty::Unknown => Head::Any,
        }
    }

    /// The type behind any number of references.
    pub(super) fn referent(&self) -> &Ty {
        if let Ty::Ref(inner) = self {
            inner.referent()
        } else {
            self
        }
    }

    /// The types that it is built from.
    pub(super) fn arguments(&self) -> &[Ty] {
        match self {
            Ty::Adt(_, args) | Ty::Tuple(args) => args,
            Ty::Ref(inner) | Ty::Ptr(inner) | Ty::Address(inner) | Ty::Array(inner) => {
                std::slice::from_ref(inner)
            }
            _ => &[],
        }
    }

    /// Whether it or any type within it passes `test`.
    pub(super) fn mentions(&self, test: &impl Fn(&Ty) -> bool) -> bool {
        test(self) || self.arguments().iter().any(|ty| ty.mentions(test))
    }

    /// Replaces each of `params` by its argument. A type that grows absurdly becomes unknown.
    pub(super) fn substitute(&self, params: &[Name], args: &[Ty]) -> Ty {
        let each = |tys: &[Ty]| tys.iter().map(|ty| ty.substitute(params, args)).collect();
        let ty = match self {
            Ty::Param(name) => match params.iter().position(|param| param == name) {
                Some(index) => args.get(index).cloned().unwrap_or(Ty::Unknown),
                None => self.clone(),
            },
            Ty::Adt(adt, tys) => Ty::Adt(*adt, each(tys)),
            Ty::Tuple(tys) => Ty::Tuple(each(tys)),
            Ty::Ref(ty) => Ty::Ref(ty.substitute(params, args).into()),
            Ty::Ptr(ty) => Ty::Ptr(ty.substitute(params, args).into()),
            Ty::Address(ty) => Ty::Address(ty.substitute(params, args).into()),
            Ty::Array(ty) => Ty::Array(ty.substitute(params, args).into()),
            _ => self.clone(),
        };
        if ty.size() > 64 { Ty::Unknown } else { ty }
    }

    fn size(&self) -> usize {
        1 + self.arguments().iter().map(Ty::size).sum::<usize>()
    }
}
