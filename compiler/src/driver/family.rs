//! A structure with its generic parameters chosen: its handles, its functions and its elements.

use super::call::Call;
use super::element::Maker;
use super::instance::{Attempt, bounds_on, implied, is_integer};
use super::role::suggests;
use super::scope::Scope;
use crate::Selection;
use crate::api::Role;
use crate::survey::{Bindings, Bound, DefId, Function, Generic, Kind, Survey, Ty, Visibility};

/// How many types of handle are followed.
const HANDLES: usize = 8;
const ADDING: [Role; 2] = [Role::Insert, Role::Push];
const CORE: [Role; 5] = [
    Role::Insert,
    Role::Push,
    Role::Remove,
    Role::Pop,
    Role::Contains,
];
/// The standard traits whose methods are called as any others are.
const CALLED: [&str; 5] = ["IntoIterator", "Iterator", "Extend", "FromIterator", "From"];
const POINTERS: [&str; 4] = ["Box", "Arc", "Rc", "Pin"];

/// The structure or one of its handles.
pub(super) struct Member<'s> {
    pub(super) ty: Ty,
    /// What its box holds: `ty`, or the pointer to it that its API needs.
    pub(super) stored: Ty,
    /// Whether it borrows the receiver that made it.
    pub(super) borrows: bool,
    /// The functions that take it first.
    pub(super) methods: Vec<Call<'s>>,
    /// Its methods for other generic arguments only.
    pub(super) other_instances: Vec<&'s Function>,
}

pub(super) struct Family<'s> {
    pub(super) root: DefId,
    pub(super) attempt: Attempt,
    /// The structure comes first.
    pub(super) members: Vec<Member<'s>>,
    /// The simplest first.
    pub(super) constructors: Vec<Call<'s>>,
    /// The types of its keys and values.
    pub(super) elements: Vec<Ty>,
    /// Whether some element's type is a parameter that nothing requires to be `Send`.
    pub(super) takes_unsendable: bool,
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
        let functions = constructors(survey, root);
        let (types, takes_unsendable) = instantiate(
            survey,
            root,
            functions.first().copied(),
            seed,
            selection,
            attempt,
        );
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
            members: Vec::new(),
            constructors,
            elements: Vec::new(),
            takes_unsendable,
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
        while let Some(member) = family.members.get(next).filter(|_| next < HANDLES) {
            next += 1;
            let gives_handles = |call: &&Call<'_>| {
                !suggests(&call.function.name, &CORE) && !call.inputs[1..].iter().any(is_tracked)
            };
            let made = member
                .methods
                .iter()
                .filter(gives_handles)
                .flat_map(|call| products(survey, &call.output));
            for ty in made
                .filter(|ty| is_handle(survey, ty, attempt))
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
        let Some(id) = ty.def().filter(|_| {
            self.members
                .iter()
                .all(|member| member.ty.def() != ty.def())
        }) else {
            return;
        };
        let mut methods = methods(survey, ty, selection, self.attempt);
        if let Some(target) = survey.associated(ty, "Deref", "Target") {
            let mut inherited = self::methods(survey, pointee(&target), selection, self.attempt);
            inherited.retain(|call| {
                matches!(call.inputs[0], Ty::Ref { .. })
                    && methods
                        .iter()
                        .all(|own| own.function.name != call.function.name)
            });
            methods.extend(inherited);
        }
        let is_other = |function: &&Function| {
            function.visibility == Visibility::Public
                && function.has_self()
                && function.owner.is_some_and(|block| {
                    survey[block].self_ty.def() == Some(id) && survey[block].of_trait.is_none()
                })
                && methods
                    .iter()
                    .all(|call| call.function.name != function.name)
        };
        let other_instances = survey.functions.iter().filter(is_other).collect();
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
            .flat_map(|call| results(&call.output))
            .filter(|made| pointee(made) == ty);
        let stored = needed
            .or_else(|| made.min_by_key(|made| *made != ty).cloned())
            .unwrap_or_else(|| ty.clone());
        let borrows = may_borrow && survey[id].generics.lifetimes > 0;
        self.members.push(Member {
            ty: ty.clone(),
            stored,
            borrows,
            methods,
            other_instances,
        });
    }

    /// What the first method that adds takes. Where no name says which that is, a type that goes in and comes out.
    fn find_elements(&self, scope: &Scope<'_>, selection: &Selection) -> Vec<Ty> {
        let calls = || self.members.iter().flat_map(|member| &member.methods);
        let taken = |call: &Call<'_>| {
            let mut types: Vec<&Ty> = call.inputs[1..]
                .iter()
                .filter(|ty| self.member(pointee(ty.referent())).is_none())
                .collect();
            // A borrowed struct beside the element is a guard or a ticket.
            if types.len() > 1 {
                types.retain(
                    |ty| !matches!(ty, Ty::Ref { to, .. } if to.def().is_some() && !is_tracked(to)),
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
            if !is_one_of(call.function, &[Role::Insert], selection) && types.iter().any(is_tracked)
            {
                types.retain(is_tracked);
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
                || is_tracked(ty) && calls().any(|call| is_tracked(&call.output))
        };
        let mut candidates: Vec<Ty> = calls().flat_map(taken).filter(comes_out).collect();
        candidates.sort_by_key(|ty| (!is_tracked(ty), is_integer(ty)));
        candidates.into_iter().take(1).collect()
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

fn is_tracked(ty: &Ty) -> bool {
    ty.mentions(&|part| *part == Ty::Token)
}

fn is_one_of(function: &Function, roles: &[Role], selection: &Selection) -> bool {
    match selection
        .methods
        .iter()
        .find(|(name, _)| name.rsplit("::").next() == Some(&function.name))
    {
        Some((_, role)) => roles.contains(role),
        None => suggests(&function.name, roles),
    }
}

/// What a `Box`, an `Arc` or the like points to, or the type itself.
pub(super) fn pointee(ty: &Ty) -> &Ty {
    ty.inside(&POINTERS).map_or(ty, pointee)
}

/// The values that an answer of this type gives when it succeeds.
pub(super) fn results(ty: &Ty) -> Vec<&Ty> {
    match (ty, ty.inside(&["Option", "Result"])) {
        (Ty::Tuple(parts), _) => parts.iter().flat_map(results).collect(),
        (_, Some(inner)) => results(inner),
        _ => vec![ty],
    }
}

/// The crate's types among the [`results`].
fn products<'t>(survey: &Survey, ty: &'t Ty) -> Vec<&'t Ty> {
    let is_data = |ty: &&Ty| {
        ty.def()
            .is_some_and(|id| matches!(survey[id].kind, Kind::Struct | Kind::Enum))
    };
    results(ty)
        .into_iter()
        .map(pointee)
        .filter(is_data)
        .collect()
}

/// Whether a function is one that the driver may call by its path. Clone, Default and the like are probed instead.
fn is_callable(survey: &Survey, function: &Function) -> bool {
    survey.trait_of(function).is_none_or(|of| {
        let is_standard = of.def().is_none()
            && of
                .foreign_crate()
                .is_none_or(|name| ["std", "core", "alloc"].contains(&name));
        let is_foreign_protocol = ["Serialize", "Deserialize", "Stream", "Sink", "FusedStream"]
            .contains(&survey.name(of));
        CALLED.contains(&survey.name(of)) || !is_standard && !is_foreign_protocol
    })
}

/// Keeps the functions of the widest visibility that the crate's own declarations have. The rest are helpers.
fn keep_api<T>(
    survey: &Survey,
    items: &mut Vec<T>,
    function: impl Fn(&T) -> &Function,
    is_named: impl Fn(&Function) -> bool,
) {
    let level = |function: &Function| match function.visibility {
        Visibility::Parent => Visibility::Crate,
        other => other,
    };
    let is_own = |function: &&Function| {
        survey
            .trait_of(function)
            .is_none_or(|of| of.def().is_some())
    };
    let inherent = items.iter().map(&function).filter(is_own).map(level).max();
    items.retain(|item| {
        inherent.is_none_or(|widest| level(function(item)) >= widest) || is_named(function(item))
    });
}

/// The functions that give a `root` and take none, the simplest first.
pub(super) fn constructors(survey: &Survey, root: DefId) -> Vec<&Function> {
    let builds = |function: &&Function| {
        let is_root = |ty: &Ty| pointee(ty.referent()).def() == Some(root);
        products(survey, &function.output)
            .first()
            .is_some_and(|ty| is_root(ty))
            && !function.has_self()
            && !function.inputs.first().is_some_and(|(_, ty)| is_root(ty))
            && is_callable(survey, function)
    };
    let mut found: Vec<_> = survey.functions.iter().filter(builds).collect();
    keep_api(survey, &mut found, |function| function, |_| false);
    found.sort_by_key(|function| {
        (
            function.is_unsafe,
            survey.trait_of(function).is_some(),
            function.inputs.len(),
            function.name != "new",
        )
    });
    found
}

/// The API's functions whose first parameter is a `ty`, behind a reference or a pointer or not.
pub(super) fn methods<'s>(
    survey: &'s Survey,
    ty: &Ty,
    selection: &Selection,
    attempt: Attempt,
) -> Vec<Call<'s>> {
    let call = |function: &'s Function| {
        let first = pointee(function.inputs.first()?.1.referent()).referent();
        if function.has_self() {
            Call::on(survey, function, ty, attempt)
        } else if first.def().is_some() && survey.trait_of(function).is_none() {
            Some(Call::new(survey, function, first.unify(ty)?, attempt))
        } else {
            None
        }
    };
    let mut found: Vec<_> = survey
        .functions
        .iter()
        .filter(|function| is_callable(survey, function))
        .filter_map(call)
        .collect();
    let is_named = |function: &Function| {
        selection
            .methods
            .iter()
            .any(|(name, _)| *name == function.name)
            || selection.single.contains(&function.name)
    };
    // A free function does not make the private methods helpers, and a private one is always a helper.
    let mut free: Vec<_> = found
        .extract_if(.., |call| !call.function.has_self())
        .collect();
    keep_api(survey, &mut found, |call| call.function, is_named);
    if found.iter().any(|call| {
        survey
            .trait_of(call.function)
            .is_none_or(|of| of.def().is_some())
    }) {
        let widest = found.iter().map(|call| call.function.visibility).max();
        free.retain(|call| {
            call.function.visibility > Visibility::Private
                && Some(call.function.visibility) >= widest
                || is_named(call.function)
        });
    } else {
        keep_api(survey, &mut free, |call| call.function, is_named);
    }
    found.extend(free);
    found
}

/// Whether a caller would keep a value of this type to use the structure by, unlike an entry or an iterator.
fn is_handle(survey: &Survey, ty: &Ty, attempt: Attempt) -> bool {
    let Some(def) = ty
        .def()
        .map(|id| &survey[id])
        .filter(|def| def.kind == Kind::Struct)
    else {
        return false;
    };
    let calls = methods(survey, ty, &Selection::default(), attempt);
    let has = |test: &dyn Fn(&Call<'_>) -> bool| calls.iter().any(test);
    let is_plain = def.generics.lifetimes == 0
        && survey
            .impls_of(ty, "Iterator")
            .chain(survey.impls_of(ty, "Deref"))
            .next()
            .is_none();
    let holds_lock = def.fields().any(|field| {
        field.ty.mentions(&|part| {
            ["MutexGuard", "ReadGuard", "WriteGuard"]
                .iter()
                .any(|name| survey.name(part).ends_with(name))
        })
    });
    let works = has(&|call| suggests(&call.function.name, &CORE))
        || is_plain
            && has(&|call| {
                matches!(call.inputs[0], Ty::Ref { .. })
                    && call.inputs[1..]
                        .iter()
                        .chain([&call.output])
                        .any(is_tracked)
            });
    works
        && !holds_lock
        && !has(&|call| ["key", "value", "val"].contains(&call.function.name.as_str()))
}

/// The types that the simplest constructor gives, with every parameter chosen to suit it and the methods that add
/// and take; and whether these accept an opaque element that is not `Send`.
fn instantiate(
    survey: &Survey,
    root: DefId,
    constructor: Option<&Function>,
    seed: Option<&Ty>,
    selection: &Selection,
    attempt: Attempt,
) -> (Vec<Ty>, bool) {
    let def = &survey[root];
    let (params, templates, mut predicates): (Vec<&Generic>, Vec<Ty>, _) = match constructor {
        Some(function) => {
            let outer = function
                .owner
                .iter()
                .flat_map(|&block| &survey[block].generics.params);
            let templates = products(survey, &function.output)
                .into_iter()
                .cloned()
                .collect();
            (
                outer.chain(&function.generics.params).collect(),
                templates,
                function.generics.predicates.clone(),
            )
        }
        None => {
            let args = def
                .generics
                .params
                .iter()
                .map(|param| Ty::Param(param.name.clone()))
                .collect();
            (
                def.generics.params.iter().collect(),
                vec![Ty::Local(root, args)],
                def.generics.predicates.clone(),
            )
        }
    };
    let mut chosen = Bindings::new();
    let mut settle = |bindings: Option<Bindings>| {
        for (name, ty) in bindings
            .into_iter()
            .flatten()
            .filter(|(_, ty)| !ty.is_open())
        {
            chosen.entry(name).or_insert(ty);
        }
    };
    settle(seed.and_then(|seed| templates[0].unify(seed)));
    for function in survey
        .functions
        .iter()
        .filter(|function| function.has_self() && is_one_of(function, &CORE, selection))
    {
        let Some(self_ty) = function.owner.map(|block| &survey[block].self_ty) else {
            continue;
        };
        for template in templates
            .iter()
            .filter(|template| template.def() == self_ty.def())
        {
            match self_ty.unify(template) {
                Some(bindings) => predicates.extend(function.generics.predicates.iter().filter(|(subject, _)| {
                    matches!(subject, Ty::Param(name) if bindings.contains_key(name))
                }).map(|(subject, bound)| (subject.substitute(&bindings), bound.clone()))),
                None if is_one_of(function, &ADDING, selection) => settle(template.unify(self_ty)),
                None => {}
            }
        }
    }
    let mut takes_unsendable = false;
    for param in params {
        let (own, bounds) = (
            Ty::Param(param.name.clone()),
            bounds_on(&predicates, &param.name),
        );
        let position = templates[0]
            .parts()
            .iter()
            .position(|&arg| *arg == own)
            .filter(|&index| index > 0);
        let default = position
            .and_then(|index| def.generics.params.get(index)?.default.clone())
            .filter(|ty| !ty.is_open() && *ty != Ty::UNIT);
        let value = match (&param.constant, default) {
            (_, Some(default)) => default,
            (Some(ty), _) => attempt.constant(ty),
            _ => attempt.choose(survey, &bounds),
        };
        let is_sent = |bound: &Bound| bound.of.is("Send");
        takes_unsendable |= *chosen.entry(param.name.clone()).or_insert(value) == Ty::Token
            && !implied(survey, &bounds).iter().any(is_sent);
    }
    (
        templates
            .iter()
            .map(|template| survey.apply(template, &chosen))
            .collect(),
        takes_unsendable,
    )
}
