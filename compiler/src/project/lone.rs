//! A file that is in no package. It may use the crates of one list, and gets those that it names.

use super::input::Options;
use super::modules::Outline;
use super::recipe::{Files, Recipe};
use crate::cache::Cache;
use crate::cargo::{Config, Manifest, Plan};
use crate::error::Error;
use crate::sources::{Naming, paths};
use crate::toolchain::Toolchain;
use std::fs;
use std::path::Path;

/// The crates that a lone file may use, and their versions. `docs/input.md` has the same list.
const CRATES: [(&str, &str); 11] = [
    ("arc-swap", "1"),
    ("crossbeam", "0.8"),
    ("crossbeam-channel", "0.5"),
    ("crossbeam-deque", "0.8"),
    ("crossbeam-epoch", "0.9.21"),
    ("crossbeam-queue", "0.3"),
    ("crossbeam-skiplist", "0.1"),
    ("crossbeam-utils", "0.8"),
    ("haphazard", "0.1.8"),
    ("parking_lot", "0.13"),
    ("seize", "0.5"),
];

/// Releases that much code is still written for, and that the later ones do not compile.
const EARLIER: [(&str, &str); 1] = [("parking_lot", "0.12")];

/// Not the file's name, which could pass for that of a library with a contract.
const CRATE_NAME: &str = "input";
const EDITIONS: [&str; 4] = ["2015", "2018", "2021", "2024"];

/// A lone file.
#[derive(Debug)]
pub(super) struct Lone {
    recipe: Recipe,
    /// The manifest with the earlier releases, if the file names a crate that has one.
    earlier: Option<String>,
}

impl Lone {
    /// The file with this text.
    pub(super) fn new(
        cache: Cache,
        naming: Naming,
        text: String,

        options: &Options,
    ) -> Result<Self, Error> {
        if let Some(package) = &options.package {
            return Err(Error::usage(
                format!(
                    "{} is in no package, so it is not in `{package}`",
                    naming.typed.display()
                ),
                "leave `--package` out",
            ));
        }
        let edition = options.edition.as_deref().unwrap_or("2024");
        if !EDITIONS.contains(&edition) {
            let help = format!("the editions are {}", EDITIONS.join(", "));
            return Err(Error::usage(
                format!("there is no edition `{edition}`"),
                help,
            ));
        }
        let outline = Outline::new(&naming.real, &text);
        let (manifest, earlier) = (manifest(&outline, &[]), manifest(&outline, &EARLIER));
        let earlier = (earlier != manifest).then_some(earlier);
        let toolchain = Toolchain::find(&cache, None, options.target.as_deref())?;
        let config = Config::read(None, &toolchain);
        let profile = config.profile(&toml::Table::new(), options.release, Some(CRATE_NAME));
        let base = paths::folder(&naming.real).to_owned();
        let neighbours = outline.files.iter().chain(&outline.quoted);
        let neighbours = neighbours.filter(|file| file.is_file() && **file != naming.real);
        // Asking rustc takes a run of its own, and works only on what the disk has.
        let files = if outline.reads_files && is_on_disk(&naming.real, &text) {
            Files::Listed
        } else {
            Files::Given(
                text,
                neighbours
                    .filter_map(|file| paths::relative(&base, file))
                    .collect(),
            )
        };
        let recipe = Recipe {
            name: CRATE_NAME.to_owned(),
            edition: edition.to_owned(),
            base,
            root: naming.real.clone(),
            files,
            cfgs: options
                .named_features()
                .map(|name| format!("feature={name:?}"))
                .collect(),
            variables: config.variables(),
            plan: Plan {
                toolchain,
                manifest,
                lock: None,
                offline: options.offline,
                config,
                profile,
                own: None,
            },
            profile,
            cache,
            naming,
        };
        Ok(Lone { recipe, earlier })
    }

    /// The same file with the earlier releases of its crates, if there are any.
    pub(super) fn with_earlier_crates(&self) -> Option<Self> {
        let manifest = self.earlier.clone()?;
        let mut recipe = self.recipe.clone();
        recipe.plan.manifest = manifest;
        Some(Lone {
            recipe,
            earlier: None,
        })
    }

    pub(super) fn recipe(&self, tests: bool) -> Recipe {
        let mut recipe = self.recipe.clone();
        recipe.cfgs.extend(tests.then(|| "test".to_owned()));
        recipe
    }
}

/// A manifest with the crates that a file names, and these versions before the usual ones.
fn manifest(outline: &Outline, preferred: &[(&str, &str)]) -> String {
    let mut manifest = Manifest::new();
    for (name, usual) in CRATES {
        if outline.crates.contains(&name.replace('-', "_")) {
            let version = preferred.iter().find(|(known, _)| *known == name);
            manifest.add_published(name, version.map_or(usual, |(_, version)| version));
        }
    }
    manifest.text()
}

/// Whether `path` is a file with just this text.
pub(super) fn is_on_disk(path: &Path, text: &str) -> bool {
    path.is_file() && fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
}

/// Says which crates there are, where rustc misses one and advises `cargo add`.
pub(super) fn explain(error: Error) -> Error {
    match error {
        Error::Compile(message)
            if message.contains("unlinked crate") || message.contains("E0463") =>
        {
            let names = CRATES.map(|(name, _)| name).join(", ");
            Error::Compile(format!(
                "{message}help: a file that is in no package can use only these crates: {names}\n"
            ))
        }
        error => error,
    }
}
