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

/// The crates that a lone file may use, and their versions. `docs/packages.md` has the same list.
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

/// Not the file's name, which could pass for that of a library with a contract.
const CRATE_NAME: &str = "input";
const EDITIONS: [&str; 4] = ["2015", "2018", "2021", "2024"];

/// A lone file.
#[derive(Debug)]
pub(super) struct Lone(Recipe);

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
        let mut manifest = Manifest::new();
        for (name, version) in CRATES {
            if outline.crates.contains(&name.replace('-', "_")) {
                manifest.add_published(name, version);
            }
        }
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
        Ok(Lone(Recipe {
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
                manifest: manifest.text(),
                lock: None,
                config,
                profile,
                own: None,
            },
            profile,
            cache,
            naming,
        }))
    }

    pub(super) fn recipe(&self, tests: bool) -> Recipe {
        let mut recipe = self.0.clone();
        recipe.cfgs.extend(tests.then(|| "test".to_owned()));
        recipe
    }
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
