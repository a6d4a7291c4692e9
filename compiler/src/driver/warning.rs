//! Warnings about signatures that admit a caller whom the driver does not play.
//!
//! rustc decides those about `Send` and `Sync`, with an element that lacks the trait.

use super::draft::Draft;
use super::family::Family;
use super::instance::implied;
use super::scope::Scope;
use crate::api::{Action, Role, Warning};
use crate::survey::{Bound, Ty};
use ir::{Callee, Op, Program};
use std::collections::HashSet;

/// The crates whose guards tell their collector.
const COLLECTORS: [&str; 2] = ["crossbeam_epoch::", "seize::"];

/// What the search has to see before a warning is given.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Due {
    Always,
    IfShared,
    IfDroppedLate,
}

/// A warning that may be due.
pub(super) struct Doubt {
    /// A constant expression that has to be true.
    pub(super) fact: Option<String>,
    pub(super) due: Due,
    pub(super) warning: Warning,
}

/// The bounds that the elements may lack.
pub(super) fn doubts(scope: &Scope<'_>, family: &Family<'_>, drafts: &[Draft]) -> Vec<Doubt> {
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

    // A method with a narrower bound may be the one that the search sees.
    let is_demanded = |names: &[&str]| {
        let declared = &survey[family.root].generics;
        let bindings = declared.bind(&Vec::from_iter(root.parts().into_iter().cloned()));
        let on_element = (declared.predicates.iter())
            .filter(|(subject, _)| subject.substitute(&bindings) == Ty::Token)
            .map(|(_, bound)| bound.clone());
        (family.calls().flat_map(|call| call.demands(survey)))
            .chain(implied(survey, &Vec::from_iter(on_element)))
            .any(|bound| names.iter().any(|name| bound.of.is(name)))
    };

    let doubt = |(has, lacked, element, due): (&str, &str, &Ty, Due)| {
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
        let mut text = match parameter {
            Some((parameter, _)) => {
                format!("`unsafe impl {has} for {name}` lacks the bound `{parameter}: {lacked}`")
            }
            None => format!(
                "`{name}` is `{has}` even if its element is not `{lacked}`: it lacks a `{lacked}` bound"
            ),
        };
        if due == Due::IfShared {
            text += ", although two threads may use one element at once";
        }
        let place = declared
            .map_or(&survey[family.root].place, |(block, _)| &block.place)
            .clone();
        Some(Doubt {
            fact: Some(fact),
            due,
            warning: Warning { place, text },
        })
    };
    let sharing = match shares_keys {
        true => Some(Due::Always),
        false => (!is_demanded(&["Sync"])).then_some(Due::IfShared),
    };
    let borrowing = (!is_demanded(&["'static", "Any"])).then(|| Doubt {
        fact: None,
        due: Due::IfDroppedLate,
        warning: Warning {
            place: survey[family.root].place.clone(),
            text: format!(
                "`{}` lacks a `'static` bound: a deferred function may drop an element after the structure is gone, and so after what the element borrows",
                survey.name(root)
            ),
        },
    });
    (["Sync", "Send"].into_iter())
        .map(|has| (has, "Send", &unsendable, Due::Always))
        .chain(sharing.map(|due| ("Sync", "Sync", &unshareable, due)))
        .filter_map(doubt)
        .chain(borrowing)
        .filter(|_| root.is_tracked())
        .collect()
}

/// The warning for the functions that take a guard of any collector, and never ask which it is.
pub(super) fn unchecked_guards(drafts: &[&Draft], program: &Program) -> Option<Warning> {
    let unchecked: Vec<_> = (drafts.iter())
        .filter(|draft| draft.takes_any_guard && !asks_for_collector(program, &draft.entry.symbol))
        .map(|draft| &draft.entry)
        .collect();
    let names = Vec::from_iter(unchecked.iter().map(|entry| format!("`{}`", entry.name)));
    Some(Warning {
        place: unchecked.first()?.place.clone(),
        text: format!(
            "safe code may pass {} a guard of another collector, which protects nothing here: check `guard.collector()`",
            names.join(" or ")
        ),
    })
}

/// Whether the function at `symbol` leads to a call of a guard's `collector` from outside its library.
fn asks_for_collector(program: &Program, symbol: &str) -> bool {
    let (mut pending, mut seen) = (Vec::from_iter(program.lookup(symbol)), HashSet::new());
    while let Some(symbol) = pending.pop() {
        let path = program.path(symbol).trim_start_matches('<');
        if COLLECTORS.iter().any(|name| path.starts_with(name)) {
            if path.contains("Guard") && path.ends_with("::collector") {
                return true;
            }
        } else if seen.insert(symbol)
            && let Ok(function) = program.function(symbol)
        {
            for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
                if let Op::Call(call) = &instruction.op
                    && let Callee::Symbol(callee) = call.callee
                {
                    pending.push(callee);
                }
            }
        }
    }
    false
}

fn replace(ty: &Ty, element: &Ty) -> Ty {
    if *ty == Ty::Token {
        element.clone()
    } else {
        ty.map(&|part| replace(part, element))
    }
}
