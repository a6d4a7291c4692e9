//! Warnings about `Send` and `Sync`, which rustc decides with an element that lacks the trait.

use super::draft::Draft;
use super::family::Family;
use super::scope::Scope;
use crate::api::{Action, Role, Warning};
use crate::survey::{Bound, Ty};

/// Each warning that may be due, after the constant expression that says whether it is.
pub(super) fn doubts(
    scope: &Scope<'_>,
    family: &Family<'_>,
    drafts: &[Draft],
) -> Vec<(String, Warning)> {
    let (survey, root) = (scope.survey, &family.members[0].ty);
    let byte = || vec![Ty::named("u8", Vec::new())];
    let unsendable = Ty::named("std::rc::Rc", byte());
    let unshareable = Ty::named(
        "std::marker::PhantomData",
        vec![Ty::named("std::cell::Cell", byte())],
    );
    // With no lock and no cell in it, nothing keeps two threads from comparing one key at once.
    let looks_up = |draft: &Draft| matches!(draft.entry.action, Action::Method(Some(claim)) if claim.role == Role::Contains);
    let excludes = |ty: &Ty| {
        ["Mutex", "Lock", "Cell"]
            .iter()
            .any(|name| survey.name(ty).contains(name))
    };
    let shares_keys = drafts.iter().any(looks_up) && !survey.leads_to(root, &excludes);

    let doubt = |(has, lacked, element): (&str, &str, &Ty)| {
        let is_free = |bounds: &Vec<Bound>| {
            !bounds
                .iter()
                .any(|bound| bound.of.is(lacked) || bound.of.is("Sync"))
        };
        family.element_bounds.iter().all(is_free).then_some(())?;
        let fact = format!(
            "<Probe<{}>>::{}",
            scope.write(&replace(root, element), "'static")?,
            has.to_uppercase()
        );
        let (name, declared) = (survey.name(root), survey.impls_of(root, has).next());
        let parameter = declared
            .as_ref()
            .and_then(|(_, bindings)| bindings.iter().find(|(_, ty)| **ty == Ty::Token));
        let text = match parameter {
            Some((parameter, _)) => {
                format!("`unsafe impl {has} for {name}` lacks the bound `{parameter}: {lacked}`")
            }
            None => format!(
                "`{name}` is `{has}` even if its element is not `{lacked}`: it lacks a `{lacked}` bound"
            ),
        };
        let place = declared
            .map_or(&survey[family.root].place, |(block, _)| &block.place)
            .clone();
        Some((fact, Warning { place, text }))
    };
    let questions = [("Sync", "Send", &unsendable), ("Send", "Send", &unsendable)].into_iter();
    questions
        .chain(shares_keys.then_some(("Sync", "Sync", &unshareable)))
        .filter(|_| root.is_tracked())
        .filter_map(doubt)
        .collect()
}

fn replace(ty: &Ty, element: &Ty) -> Ty {
    if *ty == Ty::Token {
        element.clone()
    } else {
        ty.map(&|part| replace(part, element))
    }
}
