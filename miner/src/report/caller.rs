//! Where the driver is one caller among several that the signatures allow.

use compiler::api::{Action, Api, Parameter};
use indexmap::IndexMap;

/// What the driver's guards and generic arguments are.
pub(super) fn assumptions(api: &Api) -> Vec<String> {
    let mut guarded: IndexMap<&str, Vec<String>> = IndexMap::new();
    for entry in &api.entries {
        if let Some(guard) = &entry.guard {
            guarded
                .entry(guard)
                .or_default()
                .push(format!("`{}`", entry.name));
        }
    }
    let guards = (guarded.into_iter())
        .map(|(guard, names)| format!("every guard passed to {} {guard}", names.join(" or ")));
    let own = api.parameters.iter().filter(|it| it.function.is_none());
    let own = Vec::from_iter(own.map(choice)).join(" and ");
    let own = (!own.is_empty()).then(|| format!("{own}; `--new` chooses others"));
    let others = api.parameters.iter().filter(|it| it.function.is_some());
    guards.chain(own).chain(others.map(choice)).collect()
}

/// Why a proof does not count while `parameter` is open, and what to do.
pub(super) fn objection(api: &Api, parameter: &Parameter) -> (String, String) {
    let text = format!(
        "the proof holds only where {}, and another choice may run other code",
        choice(parameter)
    );
    let constructor = (api.entries.iter())
        .find(|entry| entry.action == Action::Construct && entry.name != "--new");
    let call = constructor.map_or("new()".to_owned(), |entry| {
        let arguments = if entry.params.is_empty() { "" } else { ".." };
        format!("{}({arguments})", entry.name)
    });
    let advice = match &parameter.function {
        Some(name) => format!(
            "Check a wrapper that fixes it, or leave the function out with `--ignore {name}`."
        ),
        None => format!(
            "Say which you use, as in `--new '{}::{call}'`, or name an alias with `--type`.",
            api.instance
        ),
    };
    (text, advice)
}

fn choice(parameter: &Parameter) -> String {
    let Parameter { name, value, .. } = parameter;
    match &parameter.function {
        Some(function) => format!("`{name}` of `{function}` is `{value}`"),
        None => format!("`{name}` is `{value}`"),
    }
}
