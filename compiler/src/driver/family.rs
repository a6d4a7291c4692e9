//! A structure with its generic parameters chosen: its handles, its functions and its elements.

use super::call::Call;
use super::element::Maker;
use super::instance::{Attempt, is_integer};
use super::role::{ADDING, CORE, suggests};
use super::scope::Scope;
use super::surface::{self, is_handle, is_one_of, methods, products};
use super::template::Template;
use crate::Selection;
use crate::api::Role;
use crate::survey::{Bound, DefId, Function, Kind, Survey, Ty};

/// How many types of handle are followed.
const HANDLES: usize = 8;

/// The structure or one of its handles.
pub(super) struct Member<'s> {
    /// Its type's name, or that of an alias where two members differ only in their arguments.
    pub(super) name: String,
    pub(super) ty: Ty,
    /// What its box holds: `ty`, or the pointer to it that its API needs.
    pub(super) stored: Ty,
    /// Whether it borrows the receiver that made it.
    pub(super) borrows: bool,
    /// The functions that take it.
    pub(super) methods: Vec<Call<'s>>,
}

pub(super) struct Family<'s> {
    pub(super) root: DefId,
    pub(super) attempt: Attempt,
    /// The generic arguments that `--type` or `--new` writes.
    pub(super) given: Vec<Ty>,
    /// The structure comes first.
    pub(super) members: Vec<Member<'s>>,
    /// The simplest first.
    pub(super) constructors: Vec<Call<'s>>,
    /// The types of its keys and values.
    pub(super) elements: Vec<Ty>,
    /// For each parameter that is the opaque element, what the operations require of it.
    pub(super) element_bounds: Vec<Vec<Bound>>,
}

impl<'s> Family<'s> {
    /// `seed` is the type as `--type` or `--new` writes it, with a parameter for each argument that is left open.
    pub(super) fn new(
        survey: &'s Survey,
        root: DefId,
        seed: Option<&Ty>,
        selection: &Selection,
        attempt: Attempt,
    ) -> Self {
        let functions = surface::constructors(survey, root);
        let (types, element_bounds) =
            Template::new(survey, root, functions.first().copied(), seed, selection)
                .instantiate(attempt);
        let constructor = |function: &'s Function| {
            let bindings = products(survey, &function.output)
                .first()?
                .unify(&types[0])?;
            Some(Call::new(survey, function, bindings, attempt))
        };
        let constructors = functions.into_iter().filter_map(constructor).collect();
        let mut family = Family {
            root,
            attempt,
            given: seed.into_iter().flat_map(Ty::parts).cloned().collect(),
            members: Vec::new(),
            constructors,
            elements: Vec::new(),
            element_bounds,
        };
        let made = family
            .constructors
            .iter()
            .flat_map(|call| products(survey, &call.output))
            .cloned();
        for ty in types.iter().cloned().chain(made).collect::<Vec<_>>() {
            family.add(survey, &ty, false, selection);
        }
        let mut next = 0;
        while let Some(member) = family.members.get(next) {
            next += 1;
            let gives_handles = |call: &&Call<'_>| {
                (!call.function.is_unsafe || selection.single.contains(&call.function.name))
                    && !suggests(&call.function.name, &CORE)
                    && !call.inputs[1..].iter().any(Ty::is_tracked)
            };
            // What goes in is an element, wherever it comes out.
            let goes_in = |ty: &Ty| {
                let mut adding = family
                    .members
                    .iter()
                    .flat_map(|member| &member.methods)
                    .filter(|call| is_one_of(call.function, &ADDING, selection));
                adding.any(|call| call.inputs[1..].iter().any(|input| input.pointee() == ty))
            };
            let made = member
                .methods
                .iter()
                .filter(gives_handles)
                .flat_map(|call| products(survey, &call.output));
            for ty in made
                .filter(|ty| !goes_in(ty) && is_handle(survey, ty, root, attempt))
                .cloned()
                .collect::<Vec<_>>()
            {
                family.add(survey, &ty, true, selection);
            }
        }
        family.elements = family.find_elements(&Scope::new(survey, survey[root].module), selection);
        family
    }

    fn add(&mut self, survey: &'s Survey, ty: &Ty, may_borrow: bool, selection: &Selection) {
        let Some(id) = ty
            .def()
            .filter(|_| self.member(ty).is_none() && self.members.len() < HANDLES)
        else {
            return;
        };
        let is_taken = |name: &str| self.members.iter().any(|member| member.name == name);
        let aliases = survey.defs().filter(|(_, def)| matches!(&def.kind, Kind::Alias(target) if target.def() == Some(id) && target.unify(ty).is_some()));
        let mut names = [&survey[id]]
            .into_iter()
            .chain(aliases.map(|(_, def)| def))
            .map(|def| def.name.clone());
        let name = names
            .find(|name| !is_taken(name))
            .unwrap_or_else(|| format!("{}{}", survey[id].name, self.members.len()));
        let mut methods = methods(survey, ty, selection, self.attempt);
        if let Some(target) = survey.associated(ty, "Deref", "Target") {
            let mut inherited = surface::methods(survey, target.pointee(), selection, self.attempt);
            inherited.retain(|call| {
                matches!(call.inputs[0], Ty::Ref { .. })
                    && methods
                        .iter()
                        .all(|own| own.function.name != call.function.name)
            });
            methods.extend(inherited);
        }
        let needed = methods.iter().find_map(|call| match &call.inputs[0] {
            Ty::Ref {
                is_static: true,
                mutable: false,
                ..
            } => Some(call.inputs[0].clone()),
            input => input
                .referent()
                .inside(&["Arc", "Rc"])
                .map(|_| input.referent().clone()),
        });
        let made = self
            .constructors
            .iter()
            .flat_map(|call| call.output.results())
            .filter(|made| made.pointee() == ty);
        let stored = needed
            .or_else(|| made.min_by_key(|made| *made != ty).cloned())
            .unwrap_or_else(|| ty.clone());
        let borrows = may_borrow && survey[id].generics.lifetimes > 0;
        self.members.push(Member {
            name,
            ty: ty.clone(),
            stored,
            borrows,
            methods,
        });
    }

    /// What the first method that adds takes. Where no name says which that is, a type that goes in and comes out.
    fn find_elements(&self, scope: &Scope<'_>, selection: &Selection) -> Vec<Ty> {
        let calls = || {
            self.members
                .iter()
                .flat_map(|member| &member.methods)
                .filter(|call| call.takes_it_first())
        };
        let taken = |call: &Call<'_>| {
            let mut types: Vec<&Ty> = call.inputs[1..]
                .iter()
                .filter(|ty| self.member(ty.referent().pointee()).is_none())
                .collect();
            // A borrowed struct beside the element is a guard or a ticket.
            if types.len() > 1 {
                types.retain(
                    |ty| !matches!(ty, Ty::Ref { to, .. } if to.def().is_some() && !to.is_tracked()),
                );
            }
            let owned = types.into_iter().map(|ty| {
                if matches!(
                    ty,
                    Ty::Ref {
                        is_static: true,
                        ..
                    }
                ) {
                    ty
                } else {
                    ty.referent()
                }
            });
            owned
                .filter(|ty| Maker::of(scope, ty).is_some())
                .cloned()
                .collect::<Vec<_>>()
        };
        let is_adding = |call: &&Call<'_>| is_one_of(call.function, &ADDING, selection);
        let named = calls()
            .filter(is_adding)
            .filter(|call| !taken(call).is_empty())
            .min_by_key(|call| call.function.name.len());
        if let Some(call) = named {
            let mut types = taken(call);
            if !is_one_of(call.function, &[Role::Insert], selection)
                && types.iter().any(Ty::is_tracked)
            {
                types.retain(Ty::is_tracked);
            }
            return types;
        }
        let comes_out = |ty: &Ty| {
            let gives = |call: &Call<'_>| {
                call.output
                    .inside(&["Option", "Result"])
                    .is_some_and(|inner| inner.mentions(&|part| part == ty))
            };
            let asks = |call: &&Call<'_>| call.output.is("bool") && taken(call) == [ty.clone()];
            calls().any(gives)
                || calls().filter(asks).count() > 1
                || ty.is_tracked() && calls().any(|call| call.output.is_tracked())
        };
        let mut candidates: Vec<Ty> = calls().flat_map(taken).filter(comes_out).collect();
        candidates.sort_by_key(|ty| (!ty.is_tracked(), is_integer(ty)));
        candidates.into_iter().take(1).collect()
    }

    /// The type that the simplest constructor belongs to, which a user may know the structure by.
    pub(super) fn maker(&self, survey: &Survey) -> Option<DefId> {
        survey[self.constructors.first()?.function.owner?]
            .self_ty
            .def()
    }

    /// Its constructors, and the methods of every member.
    pub(super) fn calls(&self) -> impl Iterator<Item = &Call<'s>> {
        let methods = self.members.iter().flat_map(|member| &member.methods);
        self.constructors.iter().chain(methods)
    }

    /// Whether the survey has seen that the structure is `Default`.
    pub(super) fn has_default(&self, survey: &Survey) -> bool {
        survey.has_default(&self.members[0].ty)
    }

    /// The index of the member of this type.
    pub(super) fn member(&self, ty: &Ty) -> Option<usize> {
        self.members.iter().position(|member| member.ty == *ty)
    }

    /// Whether a value of this type is a key or a value. A `str` is one where a `String` is, and the reverse.
    pub(super) fn is_element(&self, ty: &Ty) -> bool {
        let view = |ty: &Ty| match ty.inside(&["Vec"]) {
            Some(item) => Ty::Slice(vec![item.clone()]),
            None if ty.is("String") => Ty::named("str", Vec::new()),
            None => ty.clone(),
        };
        *ty == Ty::Token
            || self.elements.iter().any(|own| {
                view(own).unify(&view(ty)).is_some() || ty.is("str") && own.referent().is("str")
            })
    }
}
