//! Lists a crate's types, traits and functions, with their signatures.
//!
//! The survey only proposes: rustc checks every call that is made from it. So what it cannot read
//! becomes [`Ty::Unknown`] or is left out, and is never an error.

mod cfg;
mod declaration;
mod index;
mod item;
mod macros;
mod names;
mod outline;
mod reader;
mod ty;
mod visibility;
mod walk;

pub(crate) use index::{DefId, ImplId, ModuleId};
pub(crate) use item::{Def, Field, Form, Function, Generic, Generics, Impl, Kind, Variant};
pub(crate) use names::Modules;
pub(crate) use ty::{Bindings, Bound, Ty};
pub(crate) use visibility::Visibility;

use crate::Project;
use crate::api::Place;
use std::ops::Index;

/// How far aliases, supertraits and blanket implementations are followed.
const DEPTH: u32 = 6;

/// What a crate declares under its active cfgs.
pub(crate) struct Survey {
    pub(crate) modules: Modules,
    defs: Vec<Def>,
    impls: Vec<Impl>,
    /// Free functions and methods. A trait's default methods are repeated for each implementation.
    pub(crate) functions: Vec<Function>,
    /// The exported macros that have `unsafe` in them.
    pub(crate) unsafe_macros: Vec<(String, Place)>,
    /// Whether the code can tell if debug assertions are on.
    pub(crate) mentions_debug_assertions: bool,
}

impl Survey {
    pub(crate) fn of(project: &Project) -> Survey {
        declaration::read(walk::walk(project))
    }

    pub(crate) fn defs(&self) -> impl Iterator<Item = (DefId, &Def)> {
        (0..).map(DefId).zip(&self.defs)
    }

    /// The implementations of the trait of this name for `ty`, with their parameters' values.
    pub(crate) fn impls_of(&self, ty: &Ty, name: &str) -> impl Iterator<Item = (&Impl, Bindings)> {
        self.impls
            .iter()
            .filter(move |block| {
                block
                    .of_trait
                    .as_ref()
                    .is_some_and(|of| self.name(of) == name)
            })
            .filter(|block| !matches!(block.self_ty, Ty::Param(_)))
            .filter_map(move |block| Some((block, block.self_ty.unify(ty)?)))
    }

    /// The implementations of the trait of this name for a type, whatever its arguments.
    pub(crate) fn written(&self, id: DefId, name: &str) -> impl Iterator<Item = &Impl> {
        self.impls.iter().filter(move |block| {
            block.self_ty.def() == Some(id)
                && block
                    .of_trait
                    .as_ref()
                    .is_some_and(|of| self.name(of) == name)
        })
    }

    /// One of the crate's types, with its own parameters as arguments.
    pub(crate) fn generic(&self, id: DefId) -> Ty {
        Ty::Local(
            id,
            self[id]
                .generics
                .params
                .iter()
                .map(|param| Ty::Param(param.name.clone()))
                .collect(),
        )
    }

    /// Whether one of the crate's types derives or implements `Default`.
    pub(crate) fn has_default(&self, ty: &Ty) -> bool {
        ty.def().is_some_and(|id| {
            self[id].kind == Kind::Struct && self[id].derives.iter().any(|name| name == "Default")
        }) || self.impls_of(ty, "Default").next().is_some()
    }

    /// The implementations of one of the crate's own traits.
    pub(crate) fn implementors(&self, id: DefId) -> impl Iterator<Item = &Impl> {
        let is_of = move |block: &&Impl| block.of_trait.as_ref().and_then(Ty::def) == Some(id);
        self.impls.iter().filter(is_of)
    }

    /// Whether `ty` may implement one of the crate's own traits. Foreign bounds are left to rustc.
    pub(crate) fn implements(&self, ty: &Ty, id: DefId) -> bool {
        self.implements_within(ty, id, DEPTH)
    }

    fn implements_within(&self, ty: &Ty, id: DefId, depth: u32) -> bool {
        depth > 0
            && self
                .implementors(id)
                .any(|block| self.covers(block, ty, depth - 1))
    }

    /// Whether a blanket implementation is for `ty`, because `ty` has one of the crate's own traits.
    pub(crate) fn blanket_covers(&self, block: &Impl, ty: &Ty) -> bool {
        let is_own =
            |(subject, bound): &(Ty, Bound)| *subject == block.self_ty && bound.of.def().is_some();
        block.generics.predicates.iter().any(is_own) && self.covers(block, ty, DEPTH)
    }

    fn covers(&self, block: &Impl, ty: &Ty, depth: u32) -> bool {
        block.self_ty.unify(ty).is_some_and(|bindings| {
            block.generics.predicates.iter().all(|(subject, bound)| {
                let subject = subject.substitute(&bindings);
                let is_undecided = subject.is_open() || matches!(subject, Ty::Associated(..));
                bound.of.def().is_none_or(|needed| {
                    is_undecided || self.implements_within(&subject, needed, depth)
                })
            })
        })
    }

    /// The last segment of a named type or trait, or nothing.
    pub(crate) fn name<'a>(&'a self, ty: &'a Ty) -> &'a str {
        match ty {
            Ty::Local(id, _) => &self[*id].name,
            _ => ty.foreign().map_or("", |(name, _)| name),
        }
    }

    /// Substitutes parameters, and resolves the associated types that this settles.
    pub(crate) fn apply(&self, ty: &Ty, bindings: &Bindings) -> Ty {
        self.normalize(&ty.substitute(bindings), DEPTH)
    }

    fn normalize(&self, ty: &Ty, depth: u32) -> Ty {
        let ty = ty.map(&|part| self.normalize(part, depth));
        match &ty {
            Ty::Associated(base, name) if depth > 0 && !matches!(**base, Ty::Param(_)) => self
                .impls
                .iter()
                .filter(|block| block.associated(name).is_some() && self.covers(block, base, DEPTH))
                .find_map(|block| {
                    Some(
                        block
                            .associated(name)?
                            .substitute(&block.self_ty.unify(base)?),
                    )
                })
                .map_or(Ty::Unknown, |found| self.normalize(&found, depth - 1)),
            _ => ty,
        }
    }

    /// An associated type of a trait that `ty` implements, such as `Deref`'s `Target`.
    pub(crate) fn associated(&self, ty: &Ty, of_trait: &str, name: &str) -> Option<Ty> {
        self.impls_of(ty, of_trait)
            .find_map(|(block, bindings)| Some(self.apply(block.associated(name)?, &bindings)))
    }

    /// The variants of one of the crate's types, with its arguments put in. A struct has one.
    pub(crate) fn variants(&self, ty: &Ty) -> Vec<Variant> {
        let Ty::Local(id, args) = ty else {
            return Vec::new();
        };
        let bindings = self[*id].generics.bind(args);
        let mut variants = self[*id].variants.clone();
        for field in variants.iter_mut().flat_map(|variant| &mut variant.fields) {
            field.ty = self.apply(&field.ty, &bindings);
        }
        variants
    }

    /// Whether `ty`, or a field that it leads to, passes `test`.
    pub(crate) fn leads_to(&self, ty: &Ty, test: &dyn Fn(&Ty) -> bool) -> bool {
        let (mut seen, mut pending) = (Vec::new(), vec![ty]);
        while let Some(ty) = pending.pop() {
            if test(ty) {
                return true;
            }
            pending.extend(ty.parts());
            if let Some(id) = ty.def().filter(|id| !seen.contains(id)) {
                seen.push(id);
                pending.extend(self[id].fields().map(|field| &field.ty));
            }
        }
        false
    }

    /// The trait that a function belongs to.
    pub(crate) fn trait_of(&self, function: &Function) -> Option<&Ty> {
        self[function.owner?].of_trait.as_ref()
    }
}

impl Index<DefId> for Survey {
    type Output = Def;

    fn index(&self, id: DefId) -> &Def {
        &self.defs[id.0]
    }
}

impl Index<ImplId> for Survey {
    type Output = Impl;

    fn index(&self, id: ImplId) -> &Impl {
        &self.impls[id.0]
    }
}
