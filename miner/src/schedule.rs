//! A bug's saved schedule: what it says of the code to run it on, and running it again.
//!
//! `search::saved` has the rest of the format.

use crate::source::{Location, read_text};
use crate::words::{Meaning, Word};
use crate::{Error, Kind, Reader, Settings, Source};
use compiler::Compiled;
use search::outcome::Outcome;
use search::saved::Saved;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::{Path, PathBuf};

/// The largest schedule file, in MiB.
const MAX_SCHEDULE: u64 = 256;

/// The code and the settings that a schedule was found with.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    /// The file or the package. A saved schedule names it from its own folder, so that it holds in every checkout.
    path: Option<PathBuf>,
    algorithm: Option<String>,
    /// The name and the text of a source that is no file.
    text: Option<(String, String)>,
    methods: Vec<(String, String)>,
    readers: Vec<(String, Reader)>,
    ignored: Vec<String>,
    single: Vec<String>,
    new: Option<String>,
    kind: Option<Kind>,
    edition: Option<u16>,
    package: Option<String>,
    features: Vec<String>,
    all_features: bool,
    no_default_features: bool,
    release: bool,
    target: Option<String>,
}

impl Input {
    pub(crate) fn of(source: &Source, settings: &Settings) -> Input {
        let path = match &source.location {
            Location::File(path) | Location::Package(path) => path.canonicalize().ok(),
            Location::Text | Location::Alone => None,
        };
        let is_text = path.is_none() && source.algorithm.is_none();
        let settings = settings.clone();
        let method = |(name, role)| Some((name, Meaning::Operation(role).word()?.to_owned()));
        Input {
            path,
            algorithm: source.algorithm.map(Into::into),
            text: is_text.then(|| (source.name.clone(), source.text.clone())),
            methods: settings.methods.into_iter().filter_map(method).collect(),
            readers: settings.readers,
            ignored: settings.ignored,
            single: settings.single,
            new: settings.new,
            kind: settings.kind,
            edition: settings.edition,
            package: settings.package,
            features: settings.features,
            all_features: settings.all_features,
            no_default_features: settings.no_default_features,
            release: settings.release,
            target: settings.target,
        }
    }

    /// The text of a file in `folder` that holds `saved`.
    pub(crate) fn save(&self, saved: &Saved, folder: &Path) -> Result<String, Error> {
        let mut input = self.clone();
        let folder = folder
            .canonicalize()
            .or_else(|_| std::path::absolute(folder));
        let ends = self.path.as_ref().zip(folder.ok());
        if let Some(way) = ends.and_then(|(path, folder)| pathdiff::diff_paths(path, folder)) {
            let is_here = way.as_os_str().is_empty();
            input.path = Some(if is_here { ".".into() } else { way });
        }
        let mut saved = saved.clone();
        saved.input = serde_json::to_value(input).map_err(|error| {
            let message = format!("cannot save the schedule: {error}");
            Error::new(message, "give the code a path in Unicode")
        })?;
        Ok(saved.to_json())
    }

    pub(crate) fn source(&self, schedule: &Path) -> Result<Source, Error> {
        let folder = schedule.parent().unwrap_or(Path::new(""));
        match (&self.path, &self.algorithm, &self.text) {
            (Some(path), ..) => {
                let path = folder.join(path);
                let path = path.canonicalize().map_err(|error| {
                    let (schedule, path) = (schedule.display(), path.display());
                    Error::new(
                        format!("cannot find the code of `{schedule}` at `{path}`: {error}"),
                        "if either has moved, name the code: `miner replay SCHEDULE.json PATH`",
                    )
                })?;
                let here = std::env::current_dir().unwrap_or_default();
                let short = path.strip_prefix(here).ok();
                Source::read(
                    short
                        .filter(|short| *short != Path::new(""))
                        .unwrap_or(&path),
                )
            }
            (_, Some(name), _) => Source::builtin(name),
            (.., Some((name, text))) => Ok(Source::new(name, text)),
            _ => Err(unusable(schedule, "it names no code")),
        }
    }

    pub(crate) fn settings(self, structure: &str, schedule: &Path) -> Result<Settings, Error> {
        let mut settings = Settings {
            type_name: Some(structure.to_owned()),
            readers: self.readers,
            ignored: self.ignored,
            single: self.single,
            new: self.new,
            kind: self.kind,
            edition: self.edition,
            package: self.package,
            features: self.features,
            all_features: self.all_features,
            no_default_features: self.no_default_features,
            release: self.release,
            target: self.target,
            ..Settings::default()
        };
        for (name, word) in self.methods {
            let meaning = Meaning::parse(&word).map_err(|error| unusable(schedule, error))?;
            meaning.give(name, &mut settings);
        }
        Ok(settings)
    }
}

/// A schedule's file.
pub(crate) struct Kept {
    pub(crate) path: PathBuf,
    pub(crate) saved: Saved,
    pub(crate) input: Input,
}

impl Kept {
    pub(crate) fn read(path: &Path) -> Result<Kept, Error> {
        let file = read_text(path, "a schedule that `miner` saved", MAX_SCHEDULE)?;
        let saved = Saved::parse(&file.text).map_err(|error| unusable(path, error))?;
        let input = Input::deserialize(&saved.input).map_err(|error| unusable(path, error))?;
        let path = path.to_owned();
        Ok(Kept { path, saved, input })
    }

    /// The `.json` files of a folder, by name. git keeps no empty folder, so a missing one has none.
    pub(crate) fn in_folder(folder: &Path) -> Result<Vec<Kept>, Error> {
        let paths = std::fs::read_dir(folder).and_then(|entries| {
            let paths = entries.map(|entry| Ok(entry?.path()));
            paths.collect::<std::io::Result<Vec<_>>>()
        });
        let mut paths = match paths {
            Ok(paths) => paths,
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            Err(error) => {
                let message = format!(
                    "cannot read the schedules in `{}`: {error}",
                    folder.display()
                );
                return Err(Error::new(
                    message,
                    "name a folder; `miner replay FILE` runs one schedule",
                ));
            }
        };
        // Editors and archivers leave hidden files beside the real ones.
        let is_hidden = |path: &Path| {
            path.file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        };
        paths.retain(|path| {
            !is_hidden(path)
                && path
                    .extension()
                    .is_some_and(|end| end.eq_ignore_ascii_case("json"))
        });
        paths.sort();
        paths.iter().map(|path| Kept::read(path)).collect()
    }

    pub(crate) fn is_for(&self, compiled: &Compiled, settings: &Settings) -> bool {
        let packages = self.input.package.as_ref().zip(settings.package.as_ref());
        self.saved.structure == compiled.api.name && packages.is_none_or(|(then, now)| then == now)
    }

    /// Why it is not replayed.
    pub(crate) fn orphaned(&self) -> String {
        let (path, structure) = (self.path.display(), &self.saved.structure);
        let package = self.input.package.iter();
        let package: String = package
            .map(|name| format!(" of the package `{name}`"))
            .collect();
        format!(
            "`{path}` is not replayed, since `{structure}`{package} is not among the structures that are checked"
        )
    }

    pub(crate) fn replay(
        &self,
        compiled: &Compiled,
        settings: &Settings,
    ) -> Result<Outcome, Error> {
        let outcome = search::replay(compiled, &self.saved, settings.dictated_kind());
        outcome.map_err(|error| unusable(&self.path, error))
    }
}

fn unusable(path: &Path, cause: impl fmt::Display) -> Error {
    Error::new(
        format!("cannot use the schedule in `{}`: {cause}", path.display()),
        "remove it and run `miner` on the code again, which saves a schedule for each bug",
    )
}
