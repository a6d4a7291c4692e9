//! Which functions are a type's API, and which are its helpers.
//!
//! A helper may rely on its callers, so calling one could show a fault that no user can cause.

use super::call::Call;
use super::instance::Attempt;
use super::role::{ADDING, CORE, suggests};
use crate::Selection;
use crate::api::Role;
use crate::survey::{DefId, Form, Function, Kind, Survey, Ty, Visibility};

/// The foreign traits whose methods are not called by their paths: some are probed, some only compare, and some
/// only their own framework can drive.
const UNCALLED: &str = "Clone Default Debug Display Drop Deref DerefMut PartialEq PartialOrd Ord Hash Error Pointer \
    Serialize Deserialize Stream Sink FusedStream Future FusedFuture";

/// Whether the user, or else its name, gives a function one of these roles.
pub(super) fn is_one_of(function: &Function, roles: &[Role], selection: &Selection) -> bool {
    match selection
        .methods
        .iter()
        .find(|(name, _)| name.rsplit("::").next() == Some(&function.name))
    {
        Some((_, role)) => roles.contains(role),
        None => suggests(&function.name, roles),
    }
}

/// The crate's types among what an answer gives.
pub(super) fn products<'t>(survey: &Survey, ty: &'t Ty) -> Vec<&'t Ty> {
    let is_data = |ty: &&Ty| {
        ty.def()
            .is_some_and(|id| matches!(survey[id].kind, Kind::Struct | Kind::Enum))
    };
    ty.results()
        .into_iter()
        .map(Ty::pointee)
        .filter(is_data)
        .collect()
}

pub(super) fn is_callable(survey: &Survey, function: &Function) -> bool {
    let of = survey.trait_of(function).and_then(Ty::foreign);
    function.form != Form::Static
        && of.is_none_or(|(name, _)| !UNCALLED.split_whitespace().any(|own| own == name))
}

/// How far a function of `owner` can be seen. That of another crate's trait says nothing of the type's own API.
pub(super) fn reach(survey: &Survey, function: &Function, owner: DefId) -> Option<Visibility> {
    let modules = &survey.modules;
    let is_hidden = || match function.owner.map(|block| &survey[block]) {
        None => !modules.exports_function(function.module, &function.name),
        Some(block) => {
            let path = block.of_trait.as_ref().map_or(block.self_ty.def(), Ty::def);
            path.is_some_and(|id| id != owner && !modules.exports(id))
        }
    };
    match function.visibility {
        _ if survey
            .trait_of(function)
            .is_some_and(|of| of.def().is_none()) =>
        {
            None
        }
        Visibility::Public if is_hidden() && modules.exports(owner) => Some(Visibility::Crate),
        Visibility::Parent | Visibility::Hidden => Some(Visibility::Crate),
        other => Some(other),
    }
}

/// The functions that give a `root` and take none, the simplest first.
pub(super) fn constructors(survey: &Survey, root: DefId) -> Vec<&Function> {
    let builds = |function: &&Function| {
        let is_root = |ty: &Ty| ty.referent().pointee().def() == Some(root);
        !function.has_self()
            && products(survey, &function.output)
                .first()
                .is_some_and(|ty| is_root(ty))
            && !function.inputs.first().is_some_and(|(_, ty)| is_root(ty))
            && is_callable(survey, function)
            && (function.form == Form::Fn || function.visibility > Visibility::Private)
    };
    let mut found: Vec<_> = survey.functions.iter().filter(builds).collect();
    // Beside `Default`, a private function is a helper.
    let by_default = survey
        .has_default(&survey.generic(root))
        .then_some(survey[root].visibility.min(Visibility::Crate));
    let widest = found
        .iter()
        .filter_map(|function| reach(survey, function, root))
        .chain(by_default)
        .max();
    found
        .retain(|function| reach(survey, function, root).is_none_or(|level| Some(level) >= widest));
    found.sort_by_key(|function| {
        (
            function.is_unsafe,
            function.form != Form::Fn,
            survey.trait_of(function).is_some(),
            function.inputs.len(),
            function.name != "new",
        )
    });
    found
}

/// The API's functions that take a `ty`, behind a reference or a pointer or not.
pub(super) fn methods<'s>(
    survey: &'s Survey,
    ty: &Ty,
    selection: &Selection,
    attempt: Attempt,
) -> Vec<Call<'s>> {
    let Some(id) = ty.def() else {
        return Vec::new();
    };
    let call = |function: &'s Function| {
        let as_method = function
            .has_self()
            .then(|| Call::on(survey, function, ty, attempt))
            .flatten();
        let call = as_method.or_else(|| Call::with(survey, function, ty, attempt))?;
        is_callable(survey, function).then(|| (reach(survey, function, id), call))
    };
    let found: Vec<_> = survey.functions.iter().filter_map(call).collect();
    let widest = |test: &dyn Fn(&Call<'_>) -> bool| {
        found
            .iter()
            .filter(|(_, call)| test(call))
            .filter_map(|(level, _)| *level)
            .max()
    };
    // The API reaches as far as its method that adds, if nothing wider takes an argument.
    let is_declared = |function: &Function| {
        function.visibility > Visibility::Private || survey.trait_of(function).is_some()
    };
    let adding = widest(&|call| {
        call.is_method() && is_declared(call.function) && suggests(&call.function.name, &ADDING)
    });
    let level = adding
        .filter(|&adding| Some(adding) >= widest(&|call| call.is_method() && call.inputs.len() > 1))
        .or(widest(&|call| call.is_method()))
        .or(widest(&|_| true));
    let has_names = found
        .iter()
        .any(|(own, call)| *own >= level && is_one_of(call.function, &ADDING, selection));
    // Where nothing is public, only a name tells an operation from a helper.
    let has_role = |function: &Function| {
        suggests(&function.name, &CORE)
            || suggests(
                &function.name,
                &[Role::PopIf, Role::Peek, Role::Len, Role::IsEmpty],
            )
    };
    let is_api = |own: Option<Visibility>, function: &Function| {
        let mut given = selection
            .methods
            .iter()
            .map(|(name, _)| name)
            .chain(&selection.single);
        given.any(|name| name.rsplit("::").next() == Some(&function.name))
            || own.is_none()
            || own >= level
                && (is_declared(function)
                    || level == Some(Visibility::Private) && (!has_names || has_role(function)))
    };
    found
        .iter()
        .filter(|(own, call)| is_api(*own, call.function))
        .map(|(_, call)| call.clone())
        .collect()
}

/// Whether a caller would keep a value of this type to use the structure by. An entry or an
/// iterator is only read, a guard may keep others waiting, and what can be built from nothing is a
/// structure of its own.
pub(super) fn is_handle(survey: &Survey, ty: &Ty, root: DefId, attempt: Attempt) -> bool {
    let Some(id) = ty.def().filter(|&id| survey[id].kind == Kind::Struct) else {
        return false;
    };
    let (def, calls) = (
        &survey[id],
        methods(survey, ty, &Selection::default(), attempt),
    );
    let has = |test: &dyn Fn(&Call<'_>) -> bool| {
        calls.iter().any(|call| call.takes_it_first() && test(call))
    };
    let operates = |call: &Call<'_>| {
        // An entry has a `get` or a `remove` too, but these take no key.
        let (name, is_bare) = (&call.function.name, call.inputs.len() == 1);
        matches!(call.inputs[0], Ty::Ref { .. })
            && suggests(name, &CORE)
            && !(def.generics.lifetimes > 0
                && is_bare
                && suggests(name, &[Role::Remove, Role::Contains]))
    };
    let is_plain = def.generics.lifetimes == 0
        && survey
            .impls_of(ty, "Iterator")
            .chain(survey.impls_of(ty, "Deref"))
            .next()
            .is_none();
    let passes_elements = |call: &Call<'_>| {
        matches!(call.inputs[0], Ty::Ref { .. })
            && call.inputs[1..]
                .iter()
                .chain([&call.output])
                .any(Ty::is_tracked)
    };
    let is_lock = |part: &Ty| {
        ["MutexGuard", "ReadGuard", "WriteGuard"]
            .iter()
            .any(|name| survey.name(part).ends_with(name))
    };
    let stands_alone = |function: &&Function| {
        function.visibility == Visibility::Public
            && function.form == Form::Fn
            && function
                .inputs
                .iter()
                .all(|(_, input)| input.foreign().is_some_and(|(_, args)| args.is_empty()))
    };
    let refers_back = def.fields().any(|field| {
        field.ty.is("Arc")
            || field.ty.def() != Some(root) && field.ty.referent().pointee().def() == Some(root)
    }) && ["Iterator", "Deref", "Drop"]
        .iter()
        .all(|name| survey.impls_of(ty, name).next().is_none());
    (has(&operates) || is_plain && has(&passes_elements) || refers_back && !calls.is_empty())
        && !def.name.ends_with("Entry")
        && !def.fields().any(|field| field.ty.mentions(&is_lock))
        && !has(&|call| ["key", "value", "val"].contains(&call.function.name.as_str()))
        && !survey.has_default(ty)
        && !constructors(survey, id)
            .iter()
            .filter(|function| products(survey, &function.output).len() == 1)
            .any(stands_alone)
}
