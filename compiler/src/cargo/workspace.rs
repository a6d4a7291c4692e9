//! The user's packages and their targets, as cargo reads the manifests without resolving anything.

use crate::cache::{Cache, Stamps};
use crate::error::Error;
use crate::sources::paths;
use crate::toolchain::Toolchain;
use cargo_metadata::{Metadata, Package, Target, TargetKind};
use std::fs;
use std::path::Path;
use toml::{Table, Value};

/// A workspace, or a package that is in none.
#[derive(Debug)]
pub(crate) struct Workspace {
    metadata: Metadata,
    /// The root's Cargo.toml.
    pub(crate) manifest: Table,
}

impl Workspace {
    /// The workspace of this Cargo.toml.
    pub(crate) fn read(
        cache: &Cache,
        toolchain: &Toolchain,
        manifest: &Path,
    ) -> Result<Self, Error> {
        let held = cache.get("workspace", (toolchain, manifest), |_, stamps| {
            let mut cargo = toolchain.cargo()?;
            cargo.args([
                "metadata",
                "--format-version=1",
                "--no-deps",
                "--offline",
                "--manifest-path",
            ]);
            let output = super::run(cargo.arg(manifest).current_dir(paths::folder(manifest)))?;
            if !output.status.success() {
                return Err(Error::usage(
                    format!(
                        "cargo cannot read the package: {}",
                        super::complaint(&output)
                    ),
                    "mend the manifest, so that `cargo check` works",
                ));
            }
            let metadata = super::parse_metadata(&output)?;
            watch(&metadata, manifest, stamps);
            Ok(metadata)
        })?;
        let metadata: Metadata = held.value;
        let text = fs::read_to_string(metadata.workspace_root.join("Cargo.toml"));
        let manifest = text
            .ok()
            .and_then(|text| text.parse().ok())
            .unwrap_or_default();
        Ok(Workspace { metadata, manifest })
    }

    pub(crate) fn root(&self) -> &Path {
        self.metadata.workspace_root.as_std_path()
    }

    pub(crate) fn members(&self) -> &[Package] {
        &self.metadata.packages
    }

    /// The members that cargo builds when it is given this manifest and no `--package`.
    pub(crate) fn default_members(&self) -> Vec<&Package> {
        self.metadata.workspace_default_packages()
    }

    pub(crate) fn lock(&self) -> Option<Vec<u8>> {
        fs::read(self.root().join("Cargo.lock")).ok()
    }

    /// Whether it has the first resolver, which gives a package the same features in every use.
    pub(super) fn unifies_features(&self) -> bool {
        let said = |section| self.manifest.get(section)?.get("resolver")?.as_str();
        match said("workspace").or_else(|| said("package")) {
            Some(resolver) => resolver == "1",
            None => self
                .metadata
                .root_package()
                .is_none_or(|package| package.edition.as_str() < "2021"),
        }
    }
}

/// Whether other crates can link this target.
pub(crate) fn is_library(target: &Target) -> bool {
    use TargetKind::{CDyLib, DyLib, Lib, RLib, StaticLib};
    target
        .kind
        .iter()
        .any(|kind| matches!(kind, Lib | RLib | DyLib | CDyLib | StaticLib))
}

/// Watches the manifests, and the places where cargo looks for members and targets.
fn watch(metadata: &Metadata, manifest: &Path, stamps: &mut Stamps) {
    for folder in paths::folder(manifest).ancestors() {
        stamps.contents(folder.join("Cargo.toml"));
    }
    let root = metadata.workspace_root.as_std_path();
    stamps.contents(root.join("Cargo.toml"));
    let mut watch_children = |folder: &Path, file: &str| {
        stamps.names(folder);
        for child in folder.read_dir().into_iter().flatten().flatten() {
            if child.path().is_dir() {
                stamps.presence(child.path().join(file));
            }
        }
    };
    let text = fs::read_to_string(root.join("Cargo.toml")).unwrap_or_default();
    let table: Table = text.parse().unwrap_or_default();
    let members = table
        .get("workspace")
        .and_then(|workspace| workspace.get("members")?.as_array());
    for pattern in members.into_iter().flatten().filter_map(Value::as_str) {
        if let Some((fixed, _)) = pattern.split_once(['*', '?', '[']) {
            watch_children(
                &root.join(fixed.rsplit_once('/').unwrap_or_default().0),
                "Cargo.toml",
            );
        }
    }
    let folders = || {
        metadata
            .packages
            .iter()
            .map(|package| paths::folder(package.manifest_path.as_std_path()))
    };
    for folder in folders() {
        for targets in ["src/bin", "tests", "examples", "benches"] {
            watch_children(&folder.join(targets), "main.rs");
        }
    }
    for folder in folders() {
        stamps.contents(folder.join("Cargo.toml"));
        for target in ["build.rs", "src/lib.rs", "src/main.rs"] {
            stamps.presence(folder.join(target));
        }
    }
}
