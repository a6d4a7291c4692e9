//! What cargo built, and everything of the user's that it was built from.

use super::Own;
use crate::cache::{self, Stamps};
use crate::error::Error;
use crate::sources::paths;
use crate::toolchain::DepInfo;
use cargo_metadata::{Artifact, BuildScript, Message, Metadata, PackageId};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The built dependencies of a crate.
#[derive(Clone, Debug, Default, Hash, Serialize, Deserialize)]
pub(crate) struct Dependencies {
    /// The file behind each name that the crate may use.
    pub(crate) externs: BTreeMap<String, PathBuf>,
    /// Where rustc finds the dependencies of those.
    pub(crate) folders: BTreeSet<PathBuf>,
    /// The IR of each, direct or not.
    pub(crate) modules: Vec<PathBuf>,
    /// The cfgs that the crate's build script sets.
    pub(crate) cfgs: Vec<String>,
    /// The variables that it sets, and `OUT_DIR`.
    pub(crate) variables: Vec<(String, String)>,
    /// The files of path dependencies.
    pub(crate) sources: BTreeSet<PathBuf>,
    /// Changes when any output does.
    pub(crate) version: String,
}

impl Dependencies {
    /// Reads what cargo said while it built in `folder`.
    pub(super) fn gather(
        metadata: &Metadata,
        messages: &[Message],
        own: Option<&Own>,
        folder: &Path,
        stamps: &mut Stamps,
    ) -> Result<Self, Error> {
        let mut artifacts: Vec<&Artifact> = messages
            .iter()
            .filter_map(|message| match message {
                Message::CompilerArtifact(artifact) => Some(artifact),
                _ => None,
            })
            .filter(|artifact| !artifact.manifest_path.starts_with(folder))
            .collect();
        // cargo reports them as they finish.
        artifacts.sort_by_key(|artifact| &artifact.filenames);
        let is_own =
            |artifact: &Artifact| own.is_some_and(|own| artifact.manifest_path == own.manifest);
        let direct = direct_dependencies(metadata);
        let needed_by_others = |id: &PackageId| {
            let nodes = metadata.resolve.iter().flat_map(|resolve| &resolve.nodes);
            nodes.filter(|node| node.dependencies.contains(id)).count() > 1
        };

        let mut built = Dependencies::default();
        let mut versions = Vec::new();
        for artifact in &artifacts {
            let script = artifact.target.is_custom_build();
            let unlinked = is_own(artifact) && own.is_some_and(|own| !own.linked);
            let Some(file) = linked_file(artifact) else {
                continue;
            };
            if unlinked && !script && !needed_by_others(&artifact.package_id) {
                continue;
            }
            if is_local(&artifact.package_id) {
                built.watch_sources(artifact, file, folder, stamps);
            }
            let module = sibling(file, "ll");
            // What has no IR was built for the host, to be run by a build script or a macro.
            if script || !(module.exists() || artifact.target.is_proc_macro()) {
                continue;
            }
            for output in [file, &module].into_iter().filter(|output| output.exists()) {
                stamps.output(output);
                versions.push(cache::digest(
                    fs::read(output).map_err(|error| Error::cache(output, &error))?,
                ));
            }
            built.folders.insert(paths::folder(file).to_owned());
            built.modules.extend(module.exists().then_some(module));
            if !unlinked && let Some(name) = direct.get(&artifact.package_id) {
                built.externs.insert((*name).to_owned(), file.to_owned());
            }
        }
        for message in messages {
            let Message::BuildScriptExecuted(script) = message else {
                continue;
            };
            let artifact = artifacts
                .iter()
                .find(|artifact| artifact.package_id == script.package_id);
            let Some(artifact) = artifact.filter(|_| is_local(&script.package_id)) else {
                continue;
            };
            watch_script(
                script,
                paths::folder(artifact.manifest_path.as_std_path()),
                stamps,
            );
            if is_own(artifact) {
                built.cfgs.clone_from(&script.cfgs);
                built.variables.clone_from(&script.env);
                built
                    .variables
                    .push(("OUT_DIR".into(), script.out_dir.to_string()));
            }
        }
        built.version = cache::digest(versions);
        Ok(built)
    }

    fn watch_sources(
        &mut self,
        artifact: &Artifact,
        file: &Path,
        cache: &Path,
        stamps: &mut Stamps,
    ) {
        let package = paths::folder(artifact.manifest_path.as_std_path());
        stamps.presence(package.join("build.rs"));
        // A manifest may inherit from one above it.
        for folder in package.ancestors() {
            stamps.contents(folder.join("Cargo.toml"));
        }
        let list = if artifact.target.is_custom_build() {
            let files = paths::folder(file)
                .read_dir()
                .into_iter()
                .flatten()
                .flatten();
            files
                .map(|file| file.path())
                .find(|file| file.extension().is_some_and(|end| end == "d"))
        } else {
            Some(sibling(file, "d"))
        };
        let Some(read) = list.and_then(|list| DepInfo::read(&list)) else {
            return stamps.unknown();
        };
        read.watch_variables(stamps);
        for source in read.files.iter().map(|source| package.join(source)) {
            if !source.starts_with(cache) {
                self.sources.insert(paths::normal(&source));
                stamps.contents(source);
            }
        }
    }
}

fn is_local(package: &PackageId) -> bool {
    package.repr.starts_with("path+")
}

/// The name by which the made-up package knows each of its dependencies.
fn direct_dependencies(metadata: &Metadata) -> BTreeMap<&PackageId, &str> {
    let root = metadata.resolve.as_ref().and_then(|resolve| {
        resolve
            .nodes
            .iter()
            .find(|node| Some(&node.id) == resolve.root.as_ref())
    });
    let dependencies = root.into_iter().flat_map(|node| &node.deps);
    dependencies
        .map(|dependency| (&dependency.pkg, dependency.name.as_str()))
        .collect()
}

/// The file that `--extern` names.
fn linked_file(artifact: &Artifact) -> Option<&Path> {
    Some(artifact.filenames.first()?.as_std_path())
}

/// Another output of the run of rustc that wrote the library `file`.
fn sibling(file: &Path, extension: &str) -> PathBuf {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let windows = file.extension().is_some_and(|end| end == "dll");
    let name = stem
        .strip_prefix("lib")
        .filter(|_| !windows)
        .unwrap_or(&stem);
    file.with_file_name(format!("{name}.{extension}"))
}

/// Watches what makes cargo run a build script again: what it asks for, or else its whole package.
fn watch_script(script: &BuildScript, package: &Path, stamps: &mut Stamps) {
    let Ok(printed) = fs::read(script.out_dir.with_file_name("output")) else {
        return stamps.unknown();
    };
    let mut asked = false;
    for line in String::from_utf8_lossy(&printed).lines() {
        let order = line
            .trim()
            .strip_prefix("cargo:")
            .map(|order| order.trim_start_matches(':'));
        match order.and_then(|order| order.split_once('=')) {
            Some(("rerun-if-changed", path)) if package.join(path).is_dir() => {
                stamps.tree(package.join(path))
            }
            Some(("rerun-if-changed", path)) => stamps.contents(package.join(path)),
            Some(("rerun-if-env-changed", name)) => stamps.variable(name),
            _ => continue,
        }
        asked = true;
    }
    if !asked {
        stamps.tree(package);
    }
}
