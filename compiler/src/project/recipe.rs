//! How rustc is called for one crate: with the arguments and variables that cargo would give it.

use super::rustc;
use crate::cache::{self, Cache, Held};
use crate::cargo::{Dependencies, Plan, Profile};
use crate::error::Error;
use crate::sources::{Naming, Snapshot, paths};
use crate::toolchain::DepInfo;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A crate's settings.
#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub(super) cache: Cache,
    pub(super) plan: Plan,
    pub(super) naming: Naming,
    pub(super) name: String,
    pub(super) edition: String,
    /// The folder that rustc runs in, or in whose mirror.
    pub(super) base: PathBuf,
    pub(super) root: PathBuf,
    pub(super) files: Files,
    /// The features, and `test`.
    pub(super) cfgs: Vec<String>,
    pub(super) variables: BTreeMap<String, String>,
    pub(super) profile: Profile,
}

/// How a crate's files are found.
#[derive(Clone, Debug)]
pub(super) enum Files {
    /// rustc lists them.
    Listed,
    /// The root has this text, whatever the disk says, and these are the others.
    Given(String, Vec<PathBuf>),
}

impl Recipe {
    pub(super) fn dependencies(&self) -> Result<Held<Dependencies>, Error> {
        self.plan.build(&self.cache, &self.naming)
    }

    /// The cfgs that the target does not set, as `--cfg` takes them.
    pub(super) fn cfgs<'a>(&'a self, built: &'a Dependencies) -> impl Iterator<Item = &'a String> {
        self.cfgs
            .iter()
            .chain(&self.plan.config.cfgs)
            .chain(&built.cfgs)
    }

    /// All that [`Recipe::rustc`] depends on, but for the profile.
    pub(super) fn key(&self, built: &Dependencies) -> String {
        let cfgs: Vec<_> = self.cfgs(built).collect();
        let unstable = std::env::var_os("RUSTC_BOOTSTRAP");
        let call = (
            &self.name,
            &self.edition,
            self.root_argument(),
            cfgs,
            &self.variables,
        );
        cache::digest((&self.plan.toolchain, call, unstable, built))
    }

    /// rustc, still without its input and its outputs.
    pub(super) fn rustc(&self, built: &Dependencies, profile: Profile) -> Command {
        let mut rustc = self.plan.toolchain.rustc();
        rustc
            .args([
                "--crate-type=rlib",
                "--crate-name",
                &self.name,
                "--edition",
                &self.edition,
            ])
            // This keeps its symbols apart from those of a dependency with the same name.
            .arg("-Cmetadata=miner")
            .args(profile.flags())
            .args(self.cfgs(built).map(|cfg| format!("--cfg={cfg}")))
            .args(
                built
                    .folders
                    .iter()
                    .map(|folder| format!("-Ldependency={}", folder.display())),
            )
            .args(
                built
                    .externs
                    .iter()
                    .map(|(name, file)| format!("--extern={name}={}", file.display())),
            )
            .envs(&self.variables)
            .envs(built.variables.iter().cloned());
        rustc
    }

    /// The root file's path from the base, in a form that rustc cannot take for an option.
    pub(super) fn root_argument(&self) -> PathBuf {
        let way = paths::relative(&self.base, &self.root).unwrap_or_else(|| self.root.clone());
        if way.to_string_lossy().starts_with(['-', '@']) {
            Path::new(".").join(way)
        } else {
            way
        }
    }

    /// Reads the crate's files.
    pub(super) fn snapshot(&self, built: &Dependencies) -> Result<Snapshot, Error> {
        let (given, others) = match &self.files {
            Files::Listed => (None, self.list_files(built)?),
            Files::Given(text, others) => (Some(text), others.clone()),
        };
        let mut files = Vec::new();
        for spelling in others {
            let path = self.base.join(&spelling);
            files.push((
                spelling,
                fs::read(&path).map_err(|error| Error::unreadable(&path, &error))?,
            ));
        }
        files.extend(given.map(|text| (self.root_argument(), text.clone().into_bytes())));
        Ok(Snapshot::new(&self.base, files))
    }

    /// Asks rustc which files the crate has, since only it knows what the macros expand to.
    fn list_files(&self, built: &Dependencies) -> Result<Vec<PathBuf>, Error> {
        let key = (self.key(built), &self.base, self.profile);
        let held = self.cache.get("files", key, |folder, stamps| {
            let work = cache::scratch(folder)?;
            let (mut files, mut errors) = (Vec::new(), String::new());
            // A file may be there only with debug assertions, or only without.
            for debug_assertions in [
                self.profile.debug_assertions,
                !self.profile.debug_assertions,
            ] {
                let mut rustc = self.rustc(
                    built,
                    Profile {
                        debug_assertions,
                        ..self.profile
                    },
                );
                rustc.current_dir(&self.base).args([
                    "--emit=dep-info",
                    "--cap-lints=allow",
                    "-Cpanic=abort",
                ]);
                rustc.arg("--out-dir").arg(work.path());
                rustc.arg(self.root_argument());
                let complaints = rustc::run(&mut rustc, folder)?;
                if debug_assertions == self.profile.debug_assertions {
                    errors = complaints.iter().map(rustc::Complaint::rendered).collect();
                }
                let list = work.path().join(&self.name).with_extension("d");
                let Some(read) = DepInfo::read(&list).filter(|_| errors.is_empty()) else {
                    return Err(Error::Compile(self.naming.render(&errors, &self.base)));
                };
                read.watch_variables(stamps);
                files.extend(
                    read.files
                        .into_iter()
                        .filter(|file| !file.starts_with(self.cache.folder())),
                );
                let mut texts = files
                    .iter()
                    .filter_map(|file| fs::read_to_string(self.base.join(file)).ok());
                if !texts.any(|text| text.contains("debug_assertions")) {
                    break;
                }
            }
            files.sort();
            files.dedup();
            files
                .iter()
                .for_each(|file| stamps.contents(self.base.join(file)));
            Ok(files)
        })?;
        Ok(held.value)
    }
}
