//! The Cargo.toml of the made-up package. Every path in it is absolute.

use super::features::{self, Features};
use super::workspace::Workspace;
use crate::sources::paths;
use cargo_metadata::{Dependency, DependencyKind, Package};
use toml::{Table, Value};

/// A manifest that is being put together.
pub(crate) struct Manifest(Table);

impl Manifest {
    pub(super) const PACKAGE: &str = "miner-input";
    pub(super) const ROOT: &str = "empty.rs";

    /// A package with no dependency, which is its own workspace wherever the cache lies.
    pub(crate) fn new() -> Self {
        let (package, root) = (Manifest::PACKAGE, Manifest::ROOT);
        Manifest(toml::toml! {
            [package]
            name = package
            edition = "2024"
            [lib]
            path = root
            [workspace]
            resolver = "3"
            [profile.dev]
            debug = false
        })
    }

    /// A package with the dependencies that `package` has with these features, and with its
    /// dev-dependencies for `tests`.
    pub(crate) fn like(
        workspace: &Workspace,
        package: &Package,
        features: &Features,
        tests: bool,
    ) -> Self {
        let mut manifest = Manifest::new();
        manifest.inherit(workspace);
        for dependency in &package.dependencies {
            let wanted = match dependency.kind {
                DependencyKind::Normal => true,
                DependencyKind::Development => tests,
                _ => false,
            };
            if wanted && let Some(features) = features.of(dependency) {
                let platform = dependency.target.as_ref().map(ToString::to_string);
                let (name, defaults) =
                    (features::key(dependency), dependency.uses_default_features);
                manifest.add(
                    platform.as_deref(),
                    name,
                    source(dependency),
                    defaults,
                    features,
                );
            }
        }
        manifest
    }

    /// Adds a crate of the default registry.
    pub(crate) fn add_published(&mut self, name: &str, version: &str) {
        self.add(
            None,
            name,
            toml::toml! { version = version },
            true,
            Vec::new(),
        );
    }

    /// Adds a package of the user's.
    pub(crate) fn add_local(&mut self, package: &Package, features: &Features) {
        let folder = paths::folder(package.manifest_path.as_std_path())
            .display()
            .to_string();
        let features = features.enabled.iter().cloned().collect();
        let mut source = toml::toml! { path = folder };
        let mut name = package.name.as_str();
        // A package may depend on another release of itself.
        let namesake = self.0.get("dependencies").and_then(|known| known.get(name));
        if namesake.is_some_and(|namesake| namesake.get("path") != source.get("path")) {
            source.insert("package".into(), name.into());
            name = "miner-own";
        }
        self.add(None, name, source, false, features);
    }

    pub(crate) fn text(&self) -> String {
        self.0.to_string()
    }

    /// Whether the manifest with this text has no dependency.
    pub(super) fn needs_nothing(text: &str) -> bool {
        !text.contains("dependencies.")
    }

    /// A line of cargo's, with the made-up package called what it stands for.
    pub(super) fn disown(line: &str) -> String {
        let named = line.split_once(&format!("package `{} ", Manifest::PACKAGE));
        match named.and_then(|(before, rest)| Some((before, rest.split_once('`')?.1))) {
            Some((before, after)) => format!("{before}the crate to check{after}"),
            None => line.to_owned(),
        }
    }

    /// Takes over what a workspace's root says about resolving.
    fn inherit(&mut self, workspace: &Workspace) {
        let root = &workspace.manifest;
        if workspace.unifies_features() {
            table(&mut self.0, "workspace").insert("resolver".into(), "1".into());
        }
        let anchor = |entries: &mut Value| {
            for (_, entry) in entries.as_table_mut().into_iter().flatten() {
                if let Some(Value::String(path)) = entry.get_mut("path") {
                    *path = workspace.root().join(&path).display().to_string();
                }
            }
        };
        if let Some(mut patches) = root.get("patch").and_then(Value::as_table).cloned() {
            patches.iter_mut().for_each(|(_, entries)| anchor(entries));
            self.0.insert("patch".into(), patches.into());
        }
        if let Some(mut entries) = root.get("replace").cloned() {
            anchor(&mut entries);
            self.0.insert("replace".into(), entries);
        }
    }

    /// A dependency that is there already, as one of the tests too, gains the features.
    fn add(
        &mut self,
        platform: Option<&str>,
        name: &str,
        source: Table,
        defaults: bool,
        features: Vec<String>,
    ) {
        let mut section = &mut self.0;
        if let Some(platform) = platform {
            section = table(table(section, "target"), platform);
        }
        let entry = table(table(section, "dependencies"), name);
        if entry.is_empty() {
            *entry = source;
        }
        let defaults = defaults || entry.get("default-features") == Some(&Value::Boolean(true));
        entry.insert("default-features".into(), defaults.into());
        if let Value::Array(known) = entry.entry("features").or_insert(Value::Array(Vec::new())) {
            known.extend(features.into_iter().map(Value::from));
        }
    }
}

fn table<'a>(parent: &'a mut Table, key: &str) -> &'a mut Table {
    let value = parent.entry(key).or_insert(Table::new().into());
    value
        .as_table_mut()
        .expect("only this function makes the tables that it is asked for")
}

/// Where a dependency comes from, as a manifest says it.
fn source(dependency: &Dependency) -> Table {
    let mut source = Table::new();
    let mut set = |key: &str, value: &str| _ = source.insert(key.into(), value.into());
    if dependency.rename.is_some() {
        set("package", &dependency.name);
    }
    let version = dependency.req.to_string();
    let git = dependency
        .source
        .as_ref()
        .and_then(|source| source.repr.strip_prefix("git+"));
    if let Some(path) = &dependency.path {
        set("path", path.as_str());
    } else if let Some(git) = git {
        let (address, reference) = git.split_once('?').unwrap_or((git, ""));
        set("git", address);
        if let Some((kind, name)) = reference.split_once('=') {
            set(kind, name);
        }
    } else {
        set("version", &version);
        if let Some(index) = &dependency.registry {
            set("registry-index", index);
        }
    }
    source
}
