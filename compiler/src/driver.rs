//! Writes a driver for each structure, and has rustc compile it.
//!
//! The survey proposes and rustc decides: a call that it refuses is taken out and listed, and the
//! rest is compiled again. Every round takes something out or moves to the next choice of types, so
//! the rounds end.

mod access;
mod answer;
mod argument;
mod call;
mod complaint;
mod draft;
mod element;
mod family;
mod find;
mod instance;
mod listing;
mod parameter;
mod plan;
mod role;
mod scope;
mod surface;
mod template;
mod warning;

use crate::api::Action;
use crate::survey::Survey;
use crate::{Compiled, Diagnostic, Error, Failure, Input, Options, Project, Selection};
use find::find;
use instance::Attempt;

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
    compile_crates(&projects, selection).or_else(|error| {
        let earlier = projects.first().and_then(Project::with_earlier_crates);
        compile_crates(&[earlier.ok_or(error)?], selection)
    })
}

fn compile_crates(projects: &[Project], selection: &Selection) -> Result<Vec<Compiled>, Error> {
    let surveyed = |project: Project| (Survey::of(&project), project);
    let mut crates: Vec<_> = projects.iter().cloned().map(surveyed).collect();
    let mut all = Vec::new();
    for (survey, project) in &crates {
        all.extend(compile_crate(survey, project, selection)?);
    }
    if all.is_empty() {
        crates.iter().try_for_each(|(_, project)| project.check())?;
        // Tests that cannot be built are no reason to hide that there is no structure.
        let tests: Vec<_> = crates
            .iter()
            .filter_map(|(_, project)| project.with_tests().ok()?)
            .map(surveyed)
            .collect();
        for (survey, project) in &tests {
            all.extend(compile_crate(survey, project, selection)?);
        }
        crates.extend(tests);
    }
    if all.is_empty() {
        return Err(complaint::no_structure(&crates, selection));
    }
    complaint::check_names(&all, &crates, selection)?;
    Ok(all)
}

fn compile_crate(
    survey: &Survey,
    project: &Project,
    selection: &Selection,
) -> Result<Vec<Compiled>, Error> {
    let found = find(survey, project, selection);
    if found.is_empty() {
        return Ok(Vec::new());
    }
    if selection.new.is_some() && found.len() > 1 {
        return Err(complaint::several(&found));
    }
    let plan = |number: usize, attempt| found[number].plan(survey, selection, attempt, number);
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
        Some(first) if built.is_empty() => Err(complaint::no_constructor(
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
