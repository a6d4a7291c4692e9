//! A bug's saved schedule: what it says of the code to run it on, and running it again.
//!
//! `docs/schedules.md` has the format.

use crate::job::guarded;
use crate::report::Failure;
use crate::source::{Location, read_text};
use crate::{Error, Kind, Reader, Role, Settings, Source, compiling};
use search::saved::Saved;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::{Path, PathBuf};

/// The largest schedule file, in MiB.
const MAX_SCHEDULE: u64 = 256;

/// The names of the roles, as `--method` has them.
const ROLES: [(&str, Role); 6] = [
    ("insert", Role::Insert),
    ("remove", Role::Remove),
    ("contains", Role::Contains),
    ("push", Role::Push),
    ("pop", Role::Pop),
    ("pop-if", Role::PopIf),
];

/// The code and the settings that a schedule was found with.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    /// The file or the package, in full.
    path: Option<PathBuf>,
    /// The same from the schedule's folder, which still holds after both have moved.
    relative: Option<PathBuf>,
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
            Location::Text => None,
        };
        let is_text = path.is_none() && source.algorithm.is_none();
        let settings = settings.clone();
        let method = |(name, role): (String, Role)| {
            let (word, _) = ROLES.iter().find(|(_, known)| *known == role)?;
            Some((name, (*word).to_owned()))
        };
        Input {
            path,
            relative: None,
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
        input.relative = ends.and_then(|(path, folder)| pathdiff::diff_paths(path, folder));
        let mut saved = saved.clone();
        saved.input = serde_json::to_value(input).map_err(|error| {
            let message = format!("cannot save the schedule: {error}");
            Error::new(message, "give the code a path in Unicode")
        })?;
        Ok(saved.to_json())
    }

    fn source(&self, schedule: &Path) -> Result<Source, Error> {
        let folder = schedule.parent().unwrap_or(Path::new(""));
        let moved = self.relative.as_ref().map(|path| folder.join(path));
        let moved = moved.and_then(|path| path.canonicalize().ok());
        match (moved.or(self.path.clone()), &self.algorithm, &self.text) {
            (Some(path), ..) => {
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

    fn settings(self, structure: &str, schedule: &Path) -> Result<Settings, Error> {
        let method = |(name, word): (String, String)| {
            let role = ROLES.iter().find(|(known, _)| *known == word);
            let unknown = || unusable(schedule, format!("`{word}` is no role"));
            Ok((name, role.ok_or_else(unknown)?.1))
        };
        Ok(Settings {
            type_name: Some(structure.to_owned()),
            methods: (self.methods.into_iter().map(method)).collect::<Result<_, Error>>()?,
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
        })
    }
}

/// What became of a saved schedule. It prints as `miner replay` does.
pub struct Replay {
    structure: String,
    failure: Option<(Failure, Vec<Source>)>,
}

/// Runs the saved schedule at `path` on the code as it is now. That is `source`, or else the code that
/// the schedule was found in.
pub fn replay(path: impl AsRef<Path>, source: Option<&Source>) -> Result<Replay, Error> {
    let path = path.as_ref();
    guarded(|| {
        let file = read_text(path, "a schedule that `miner` saved", MAX_SCHEDULE)?;
        let saved = Saved::parse(&file.text).map_err(|error| unusable(path, error))?;
        let input = Input::deserialize(&saved.input).map_err(|error| unusable(path, error))?;
        let source = source.cloned().map_or_else(|| input.source(path), Ok)?;
        let settings = input.settings(&saved.structure, path)?;
        let compiled = compiling::compile_one(&source, &settings)?;
        let bug = search::replay(&compiled, &saved, settings.dictated_kind());
        let bug = bug.map_err(|error| unusable(path, error))?;
        let failure = bug.map(|bug| Failure::of(&compiled, &bug)).transpose()?;
        Ok(Replay {
            structure: format!("{} ({})", compiled.api.name, compiled.api.place.file),
            failure: failure.map(|failure| {
                let files = failure.files().map(|name| compiling::file(&compiled, name));
                let files = files.collect();
                (failure, files)
            }),
        })
    })
}

fn unusable(path: &Path, cause: impl fmt::Display) -> Error {
    Error::new(
        format!("cannot use the schedule in `{}`: {cause}", path.display()),
        "run `miner` on the code again; it saves a schedule for each bug",
    )
}

impl Replay {
    /// Whether the code still fails.
    pub fn fails(&self) -> bool {
        self.failure.is_some()
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.failure {
            Some((failure, files)) => {
                write!(f, "bug: {} still ", self.structure)?;
                failure.tale.write(f, files)
            }
            None => writeln!(f, "passed: {} does not fail on these calls", self.structure),
        }
    }
}

impl fmt::Debug for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
