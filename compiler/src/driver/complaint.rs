//! The errors for a crate or a selection that gives nothing to check. Each lists what there is.

use super::find::{Found, find, without_elements};
use super::listing::is_named;
use crate::api::{Action, Api};
use crate::survey::Survey;
use crate::{Compiled, Error, Project, Selection};
use std::collections::BTreeSet;

/// The entries that a type may lack, and that `--ignore` may name all the same.
const IMPLICIT: [&str; 6] = ["clone", "debug", "default", "display", "drop", "move"];

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let quoted: BTreeSet<_> = names.map(|name| format!("`{name}`")).collect();
    Vec::from_iter(quoted).join(", ")
}

pub(super) fn several(found: &[Found]) -> Error {
    let names = list(found.iter().map(|found| &found.name));
    Error::usage(
        format!("`--new` builds one structure, and there are several: {names}"),
        "choose one with `--type NAME`",
    )
}

/// `failure` is rustc's message about the first constructor that it refused.
pub(super) fn no_constructor(api: &Api, selection: &Selection, failure: Option<String>) -> Error {
    let (name, place) = (&api.name, format!("{}:{}", api.place.file, api.place.line));
    if let (Some(expression), Some(failure)) = (&selection.new, failure) {
        return Error::usage(
            format!("`--new {expression}` does not build a `{name}`: {failure}"),
            format!(
                "write an expression that compiles at {place}, and leave the element's type to be inferred"
            ),
        );
    }
    let refused = api.not_run.iter().filter(|call| call.receiver.is_none());
    let tried: String = refused
        .map(|call| format!("; `{}`: {}", call.name, call.reason))
        .collect();
    Error::no_structure(
        format!("`{name}` ({place}) has no constructor that can be called{tried}"),
        "give an expression with `--new EXPR`, or check a small wrapper struct that has `fn new() -> Self`",
    )
}

pub(super) fn no_structure(crates: &[(Survey, Project)], selection: &Selection) -> Error {
    let Some(wanted) = &selection.type_name else {
        let mut surveys = crates.iter();
        if let Some(adding) =
            surveys.find_map(|(survey, project)| without_elements(survey, project))
        {
            return Error::no_structure(
                format!(
                    "there is no structure to check: `{}` ({}:{}) takes a type of which no two different values can be built",
                    adding.name, adding.place.file, adding.place.line
                ),
                "elements have to be told apart, which zero-sized and opaque ones cannot be; make the structure generic in its element",
            );
        }
        let named = crates
            .iter()
            .find_map(|(_, project)| Some(format!("`{}`", project.shown(project.named()?))));
        return Error::no_structure(
            format!(
                "{} defines no structure to check",
                named.as_deref().unwrap_or("the package")
            ),
            "it needs a type with methods that add and take elements, such as `insert` and `remove`, or `push` and `pop`; \
             `--type NAME` checks any type with methods",
        );
    };
    let others: Vec<Found> = crates
        .iter()
        .flat_map(|(survey, project)| find(survey, project, &Selection::default()))
        .collect();
    let help = match list(others.iter().map(|found| &found.name)) {
        names if names.is_empty() => "there is no other structure either".to_owned(),
        names => format!("the structures are: {names}"),
    };
    Error::no_structure(format!("there is no type `{wanted}` with methods"), help)
}

/// Checks that each function that the selection names exists, and can have the role that it is given.
pub(super) fn check_names(
    all: &[Compiled],
    crates: &[(Survey, Project)],
    selection: &Selection,
) -> Result<(), Error> {
    let apis = || all.iter().map(|compiled| &compiled.api);
    let is_same = |given: &str, api: &Api, name: &str| {
        let (owner, function) = name
            .rsplit_once("::")
            .unwrap_or((&api.objects[0].name, name));
        is_named(given, owner, function)
    };
    let functions: Vec<(&Api, &String)> = apis()
        .flat_map(|api| {
            api.entries
                .iter()
                .map(|entry| &entry.name)
                .chain(api.not_run.iter().map(|call| &call.name))
                .map(move |name| (api, name))
        })
        .collect();
    // Ignoring a function that is not called anyway is no mistake.
    let is_unknown = |given: &&String| {
        let name = given.rsplit("::").next().unwrap_or_default();
        !IMPLICIT.contains(&name.to_lowercase().as_str())
            && !crates
                .iter()
                .flat_map(|(survey, _)| &survey.functions)
                .any(|function| function.name == name)
    };
    let mut given = selection
        .methods
        .iter()
        .map(|(name, _)| name)
        .chain(&selection.single)
        .chain(selection.ignored.iter().filter(is_unknown));
    if let Some(missing) = given.find(|given| {
        !functions
            .iter()
            .any(|(api, name)| is_same(given, api, name))
    }) {
        let is_declared = |name: &&String| {
            name.rsplit("::")
                .next()
                .is_some_and(|last| last.starts_with(char::is_lowercase))
        };
        return Err(Error::usage(
            format!(
                "{} has no method `{missing}`",
                list(apis().map(|api| &api.name))
            ),
            format!(
                "its functions are: {}",
                list(functions.iter().map(|&(_, name)| name).filter(is_declared))
            ),
        ));
    }
    for (api, entry) in apis().flat_map(|api| api.entries.iter().map(move |entry| (api, entry))) {
        if let Some((_, role)) = selection
            .methods
            .iter()
            .find(|(given, _)| is_same(given, api, &entry.name))
            && !matches!(entry.action, Action::Method(Some(claim)) if claim.role == *role)
        {
            return Err(Error::usage(
                format!(
                    "the parameters of `{}` ({}:{}) do not fit its role",
                    entry.name, entry.place.file, entry.place.line
                ),
                "an operation takes `&self` or `&mut self`, its key or value unless it is a pop, and optionally a guard",
            ));
        }
    }
    Ok(())
}
