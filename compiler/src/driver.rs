//! Writes a driver for each structure, and has rustc compile it.
//!
//! The survey proposes and rustc decides: a call that it refuses is taken out and listed, and the
//! rest is compiled again. Every round takes something out or moves to the next choice of types, so
//! the rounds end.

mod answer;
mod argument;
mod call;
mod draft;
mod element;
mod family;
mod find;
mod instance;
mod listing;
mod plan;
mod role;
mod scope;
mod surface;
mod template;
mod warning;

use crate::api::{Action, Api};
use crate::survey::Survey;
use crate::{Compiled, Diagnostic, Error, Failure, Input, Options, Project, Selection};
use find::{Found, find};
use instance::Attempt;
use listing::is_named;
use plan::Plan;

/// Finds the structures of `input`, and compiles a driver for each.
///
/// # Errors
///
/// If the code does not compile, has no structure, or lacks something that `selection` names.
pub fn compile(
    input: &Input,
    options: &Options,
    selection: &Selection,
) -> Result<Vec<Compiled>, Error> {
    let projects = Project::open(input, options)?;
    let mut all = Vec::new();
    for project in &projects {
        all.extend(compile_crate(project, selection)?);
    }
    if all.is_empty() {
        for project in &projects {
            project.check()?;
            if let Ok(Some(tests)) = project.with_tests() {
                all.extend(compile_crate(&tests, selection)?);
            }
        }
    }
    if all.is_empty() {
        return Err(no_structure(&projects, selection));
    }
    let apis: Vec<&Api> = all.iter().map(|compiled| &compiled.api).collect();
    check_names(&apis, selection)?;
    Ok(all)
}

fn compile_crate(project: &Project, selection: &Selection) -> Result<Vec<Compiled>, Error> {
    let survey = Survey::of(project);
    let found = find(&survey, project, selection);
    if found.is_empty() {
        return Ok(Vec::new());
    }
    if selection.new.is_some() && found.len() > 1 {
        let names = list(found.iter().map(|found| found.name.as_str()));
        return Err(Error::usage(
            format!("`--new` builds one structure, and there are several: {names}"),
            "choose one with `--type NAME`",
        ));
    }
    let plan = |number: usize, attempt| found[number].plan(&survey, selection, attempt, number);
    let mut plans: Vec<Plan<'_>> = (0..found.len())
        .map(|number| plan(number, Attempt::Opaque))
        .collect();
    let mut first_failures = vec![None; found.len()];
    let (additions, build) = loop {
        let additions: Vec<_> = plans.iter().map(Plan::addition).collect();
        let errors = match project.build(&additions, None) {
            Ok(build) => break (additions, build),
            Err(Failure::Error(error)) => return Err(error),
            Err(Failure::Rejected(errors)) => errors,
        };
        if errors
            .iter()
            .any(|error| !error.spans.iter().any(|span| span.primary))
        {
            project.check()?;
        }
        let mut has_changed = false;
        for (number, own) in plans.iter_mut().enumerate() {
            has_changed |= own.reject(
                &errors
                    .iter()
                    .filter_map(|error| Some((line_in(error, number)?, error)))
                    .collect::<Vec<_>>(),
            );
            first_failures[number] = first_failures[number].take().or(own.failure.clone());
            if let Some(attempt) = own.next_attempt() {
                *own = plan(number, attempt);
            }
        }
        if !has_changed {
            // The error is in the crate's generic code, and only the driver's types bring it out.
            let Some(attempt) = plans.iter().find_map(|own| own.family.attempt.next()) else {
                return Err(Error::Compile(
                    errors.iter().map(|error| error.rendered.as_str()).collect(),
                ));
            };
            plans = (0..found.len())
                .map(|number| plan(number, attempt))
                .collect();
        }
    };
    let mut builds = vec![build];
    if survey.mentions_debug_assertions && project.debug_assertions() {
        match project.build(&additions, Some(false)) {
            Ok(build) => builds.push(build),
            Err(Failure::Error(error)) => return Err(error),
            // The API differs between the profiles, so only the user's is searched.
            Err(Failure::Rejected(_)) => {}
        }
    }
    let compiled = |number: usize| Compiled {
        api: plans[number].api(found[number].name.clone(), &builds[0].program),
        builds: builds.clone(),
        driver: additions[number].text.clone(),
    };
    let can_be_built = |compiled: &Compiled| {
        compiled
            .api
            .entries
            .iter()
            .any(|entry| entry.action == Action::Construct)
    };
    let (built, unbuilt): (Vec<_>, Vec<_>) = (0..found.len()).map(compiled).partition(can_be_built);
    match unbuilt.first() {
        Some(first) if built.is_empty() => Err(no_constructor(
            &found[0],
            &first.api,
            selection,
            first_failures[0].take(),
        )),
        _ => Ok(built),
    }
}

/// The line of one driver that an error is about.
fn line_in(error: &Diagnostic, addition: usize) -> Option<u32> {
    let span = error.spans.iter().min_by_key(|span| !span.primary)?;
    (span.addition == addition).then_some(span.line)
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names
        .map(|name| format!("`{name}`"))
        .collect::<Vec<_>>()
        .join(", ")
}

fn no_constructor(
    found: &Found,
    api: &Api,
    selection: &Selection,
    failure: Option<String>,
) -> Error {
    let (name, place) = (
        &found.name,
        format!("{}:{}", api.place.file, api.place.line),
    );
    let tried: String = api
        .not_run
        .iter()
        .filter(|call| call.receiver.is_none())
        .map(|call| format!("; `{}`: {}", call.name, call.reason))
        .collect();
    match (&selection.new, failure) {
        (Some(expression), Some(failure)) => Error::usage(
            format!(
                "`--new {expression}` does not build a `{name}`: {}",
                failure.lines().next().unwrap_or_default()
            ),
            format!(
                "write an expression that compiles at {place}, and leave the element's type to be inferred"
            ),
        ),
        _ => Error::usage(
            format!("`{name}` ({place}) has no constructor that can be called{tried}"),
            "add `fn new() -> Self`, or give an expression with `--new EXPR`",
        ),
    }
}

fn no_structure(projects: &[Project], selection: &Selection) -> Error {
    let Some(wanted) = &selection.type_name else {
        let named = projects
            .iter()
            .find_map(|project| Some(project.shown(project.named()?)));
        return Error::usage(
            format!(
                "{} defines no structure to check",
                named.unwrap_or_else(|| "the package".to_owned())
            ),
            "it needs a type with methods that add and take elements, such as `insert` and `remove`, or `push` and `pop`; name another with `--type NAME`",
        );
    };
    let others: Vec<Found> = projects
        .iter()
        .flat_map(|project| find(&Survey::of(project), project, &Selection::default()))
        .collect();
    let help = if others.is_empty() {
        "there is no other structure either".to_owned()
    } else {
        format!(
            "the structures are: {}",
            list(others.iter().map(|found| found.name.as_str()))
        )
    };
    Error::usage(format!("there is no type `{wanted}` with methods"), help)
}

/// Checks that each function that the selection names exists, and can have the role that it is given.
fn check_names(apis: &[&Api], selection: &Selection) -> Result<(), Error> {
    let is_same = |given: &str, api: &Api, name: &str| {
        let (owner, function) = name
            .rsplit_once("::")
            .unwrap_or((&api.objects[0].name, name));
        is_named(given, owner, function)
    };
    let functions = || {
        apis.iter().flat_map(|&api| {
            api.entries
                .iter()
                .map(|entry| &entry.name)
                .chain(api.not_run.iter().map(|call| &call.name))
                .map(move |name| (api, name))
        })
    };
    let is_implicit = |given: &&String| {
        ["clone", "debug", "default", "drop", "move"].contains(
            &given
                .rsplit("::")
                .next()
                .unwrap_or_default()
                .to_lowercase()
                .as_str(),
        )
    };
    let mut given = selection
        .methods
        .iter()
        .map(|(name, _)| name)
        .chain(&selection.single)
        .chain(selection.ignored.iter().filter(|given| !is_implicit(given)));
    if let Some(missing) =
        given.find(|given| !functions().any(|(api, name)| is_same(given, api, name)))
    {
        let structures = list(apis.iter().map(|api| api.name.as_str()));
        let declared = functions().map(|(_, name)| name.as_str()).filter(|name| {
            name.rsplit("::")
                .next()
                .is_some_and(|last| last.starts_with(char::is_lowercase))
        });
        return Err(Error::usage(
            format!("{structures} has no method `{missing}`"),
            format!("its functions are: {}", list(declared)),
        ));
    }
    for (api, entry) in apis
        .iter()
        .flat_map(|&api| api.entries.iter().map(move |entry| (api, entry)))
    {
        if let Some((_, role)) = selection
            .methods
            .iter()
            .find(|(given, _)| is_same(given, api, &entry.name))
            && !matches!(entry.action, Action::Method(Some(claim)) if claim.role == *role)
        {
            return Err(Error::usage(
                format!(
                    "the signature of `{}` ({}:{}) does not fit its role",
                    entry.name, entry.place.file, entry.place.line
                ),
                "an operation takes `&self` or `&mut self`, its key or value unless it is a pop, and optionally a guard",
            ));
        }
    }
    Ok(())
}
