//! What the compiler is asked, for a source and its settings.

use crate::source::Location;
use crate::{Error, Reader, Role, Settings, Source};
use compiler::{Compiled, Input, Options, Selection, api};

/// Every structure of `source` that the settings select. There is at least one.
pub(crate) fn compile(source: &Source, settings: &Settings) -> Result<Vec<Compiled>, Error> {
    attempt(source, settings).map_err(|error| Error::of_compiler(&error, source.lossy))
}

/// The same, with the compiler's own error.
pub(crate) fn attempt(
    source: &Source,
    settings: &Settings,
) -> Result<Vec<Compiled>, compiler::Error> {
    let (name, text) = (source.name.clone(), source.text.clone());
    let input = match &source.location {
        Location::Alone => Input::Text { name, text },
        Location::Text => {
            let path = name.into();
            Input::File { path, text }
        }
        Location::File(path) => {
            let path = path.clone();
            Input::File { path, text }
        }
        Location::Package(path) => Input::Path(path.clone()),
    };
    let updates = (settings.methods.iter()).map(|(name, role)| (name.clone(), role_of(*role)));
    let readers = (settings.readers.iter()).map(|(name, role)| (name.clone(), reader(*role)));
    let builtin = tracer::ALGORITHMS
        .iter()
        .filter(|it| source.algorithm == Some(it.name));
    let own_rules = builtin
        .flat_map(|it| it.single)
        .map(|&name| name.to_owned());
    let selection = Selection {
        type_name: settings.type_name.clone(),
        methods: updates.chain(readers).collect(),
        ignored: settings.ignored.clone(),
        single: settings.single.iter().cloned().chain(own_rules).collect(),
        new: settings.new.clone(),
    };
    compiler::compile(&input, &options(settings), &selection)
}

pub(crate) fn options(settings: &Settings) -> Options {
    Options {
        package: settings.package.clone(),
        features: settings.features.clone(),
        all_features: settings.all_features,
        no_default_features: settings.no_default_features,
        release: settings.release,
        locked: settings.locked,
        offline: settings.offline,
        target: settings.target.clone(),
        edition: settings.edition.map(|year| year.to_string()),
    }
}

/// The structure of a source that has only one.
pub(crate) fn compile_one(source: &Source, settings: &Settings) -> Result<Compiled, Error> {
    let all = compile(source, settings)?;
    let one = <[Compiled; 1]>::try_from(all);
    one.map(|[one]| one).map_err(|all| several(source, &all))
}

/// Whether the settings make sense for one structure only.
pub(crate) fn are_for_one(settings: &Settings) -> bool {
    let formulas = [&settings.invariants, &settings.lemmas];
    settings.traces.is_some()
        || settings.murphi.is_some()
        || formulas.iter().any(|texts| !texts.is_empty())
}

pub(crate) fn several<'a>(source: &Source, all: impl IntoIterator<Item = &'a Compiled>) -> Error {
    let names: Vec<_> = all.into_iter().map(|one| one.api.name.as_str()).collect();
    Error::new(
        format!(
            "`{}` has several structures: {}",
            source.name,
            names.join(", ")
        ),
        "pick one with `--type`",
    )
}

/// One of the user's files as it was compiled, by the name that is shown for it.
pub(crate) fn file(compiled: &Compiled, name: &str) -> Source {
    let text = compiled.builds[0].sources.text(name);
    Source::new(name, text.unwrap_or_default())
}

fn role_of(role: Role) -> api::Role {
    match role {
        Role::Insert => api::Role::Insert,
        Role::Remove => api::Role::Remove,
        Role::Contains => api::Role::Contains,
        Role::Push => api::Role::Push,
        Role::Pop => api::Role::Pop,
        Role::PopIf => api::Role::PopIf,
    }
}

fn reader(reader: Reader) -> api::Role {
    match reader {
        Reader::Peek => api::Role::Peek,
        Reader::Len => api::Role::Len,
        Reader::IsEmpty => api::Role::IsEmpty,
    }
}
