//! What a method's name and parameters make it.

use crate::Role;
use crate::front::Options;
use crate::front::items::{AdtId, FnId, Items};
use crate::front::resolve::{bounds, is_callable};
use crate::front::ty::{Head, IntTy, Ty};

/// The names that give a method its role.
const NAMES: [(Role, &[&str]); 6] = [
    (
        Role::Insert,
        &["insert", "add", "put", "try_insert", "try_add"],
    ),
    (
        Role::Remove,
        &["remove", "delete", "erase", "try_remove", "del", "take"],
    ),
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
            "get",
        ],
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

/// Whether the trait's methods are no part of the structure's interface.
pub(in crate::front) fn is_standard_trait(name: &str) -> bool {
    [
        "Drop",
        "Debug",
        "Display",
        "Default",
        "PartialEq",
        "PartialOrd",
        "Ord",
        "Hash",
    ]
    .contains(&name)
}

/// What an operation's caller passes.
pub(in crate::front) enum Parameter {
    Element(Ty),
    Guard(Ty),
    Predicate,
    Other,
}

/// A method that takes `&self`.
pub(in crate::front) struct Method {
    pub id: FnId,
    pub role: Option<Role>,
    pub parameters: Vec<Parameter>,
    /// The type of its element, if that is an integer.
    pub element_type: Option<IntTy>,
    pub is_generic: bool,
}

/// The integer or type parameter that a parameter's type wraps, if it is an element.
fn element(items: &Items<'_>, ty: &Ty, depth: usize) -> Option<Ty> {
    match ty.referent() {
        leaf @ (Ty::Int(_) | Ty::Param(_)) => Some(leaf.clone()),
        Ty::Adt(id, args)
            if let adt = &items.adts[*id]
                && !adt.is_enum
                && !items.in_library(adt.module)
                && depth < 4 =>
        {
            match &adt.field_types(0, args)[..] {
                [only] => element(items, only, depth + 1),
                _ => None,
            }
        }
        _ => None,
    }
}

impl Method {
    /// `is_handle` says that clones share the structure, so that `&mut self` excludes nobody.
    fn new(items: &Items<'_>, id: FnId, is_handle: bool) -> Option<Method> {
        let def = &items.fns[id];
        let signature = def.signature()?;
        if !matches!(
            def.receiver()?.kind,
            syn::ReceiverKind::Reference(_, _, None) | syn::ReceiverKind::Typed(..)
        ) && !is_handle
        {
            return None;
        }
        let (mut element_type, mut is_generic) = (None, false);
        let typed = signature.inputs.iter().filter_map(|input| {
            if let syn::FnArg::Typed(typed) = input {
                Some(&*typed.ty)
            } else {
                None
            }
        });
        let parameters = typed.map(|written| {
            let ty = items.ty(&def.context, written);
            match ty.referent() {
                Ty::Callable => Parameter::Predicate,
                Ty::Param(name)
                    if bounds(&signature.generics, name)
                        .into_iter()
                        .any(is_callable) =>
                {
                    Parameter::Predicate
                }
                Ty::Adt(adt, _) if *adt == items.lang("Guard") && matches!(ty, Ty::Ref(_)) => {
                    Parameter::Guard(ty)
                }
                _ => element(items, &ty, 0).map_or(Parameter::Other, |leaf| {
                    is_generic = !matches!(leaf, Ty::Int(_));
                    element_type = if let Ty::Int(int) = leaf {
                        Some(int)
                    } else {
                        items.instance()
                    };
                    Parameter::Element(ty.clone())
                }),
            }
        });
        Some(Method {
            id,
            role: None,
            parameters: parameters.collect(),
            element_type,
            is_generic,
        })
    }

    /// Whether its parameters are those of the role.
    pub(super) fn can_be(&self, role: Role) -> bool {
        let count = |test: fn(&Parameter) -> bool| {
            self.parameters
                .iter()
                .filter(|parameter| test(parameter))
                .count()
        };
        count(|parameter| matches!(parameter, Parameter::Other)) == 0
            && count(|parameter| matches!(parameter, Parameter::Element(_)))
                == usize::from(!matches!(role, Role::Pop | Role::PopIf))
            && (role == Role::PopIf
                || count(|parameter| matches!(parameter, Parameter::Predicate)) == 0)
    }

    /// The role that its name and parameters give it, in a set or in a stack or queue.
    fn named_role(&self, items: &Items<'_>, in_set: bool) -> Option<Role> {
        let def = &items.fns[self.id];
        let output = def.signature().and_then(|signature| {
            if let syn::ReturnType::Type(_, ty) = &signature.output {
                Some(items.ty(&def.context, ty))
            } else {
                None
            }
        });
        // A public `find` may be a helper that gives a position.
        let is_answer = output.is_some_and(|ty| match &ty {
            Ty::Adt(adt, args) if *adt == items.lang("Option") => {
                element(items, &args[0], 0).is_some()
                    && (&*def.name == "get" || !matches!(args[0], Ty::Int(IntTy::USIZE)))
            }
            _ => ty == Ty::Bool,
        });
        let mut roles = NAMES
            .iter()
            .filter(|(role, names)| is_of_set(*role) == in_set && names.contains(&&*def.name));
        roles
            .find(|(role, _)| {
                self.can_be(*role)
                    && (*role != Role::Contains || is_answer || &*def.name == "contains")
            })
            .map(|found| found.0)
    }
}

pub(super) fn is_of_set(role: Role) -> bool {
    matches!(role, Role::Insert | Role::Remove | Role::Contains)
}

/// The type's `&self` methods, with their roles.
pub(super) fn methods(items: &Items<'_>, adt: AdtId, options: &Options) -> Vec<Method> {
    let own = (0..items.fns.len()).filter(|&id| items.fns[id].owner() == Some(Head::Adt(adt)));
    let own = own.filter(|&id| {
        items.fns[id]
            .of_trait
            .as_deref()
            .is_none_or(|name| !is_standard_trait(name))
    });
    let is_clone = items.adts[adt].has("Clone")
        || items
            .trait_method(Head::Adt(adt), "Clone", "clone")
            .is_some();
    let is_arc = |ty: &Ty| ty.head() == Head::Adt(items.lang("Arc"));
    let is_handle = is_clone
        && items.adts[adt].variants[0]
            .fields
            .iter()
            .any(|field| field.ty.mentions(&is_arc));
    let mut methods: Vec<Method> = own
        .filter_map(|id| Method::new(items, id, is_handle))
        .collect();
    let given = |method: &Method| {
        options
            .roles
            .iter()
            .find(|(name, _)| **name == *items.fns[method.id].name)
            .map(|found| found.1)
    };
    let is_ignored = |method: &Method| {
        options
            .ignored
            .iter()
            .any(|name| **name == *items.fns[method.id].name)
    };
    // Private methods count only where nothing that takes `&self` is public.
    let has_public = methods.iter().any(|method| items.fns[method.id].is_public);
    let is_visible = |method: &Method| !has_public || items.fns[method.id].is_public;
    let role = |method: &Method, in_set| {
        given(method).or_else(|| {
            method
                .named_role(items, in_set)
                .filter(|_| is_visible(method) && !is_ignored(method))
        })
    };
    let in_set = !methods.iter().any(|method| {
        role(method, false).is_some_and(|own| !is_of_set(own))
            && role(method, true) != Some(Role::Insert)
    });
    methods
        .iter_mut()
        .for_each(|method| method.role = role(method, in_set));
    methods.retain(|method| method.role.is_some() || items.fns[method.id].is_public);
    methods
}
