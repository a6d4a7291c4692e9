//! A target of a package, with the settings that cargo would give it.

use super::input::Options;
use super::recipe::{Files, Recipe};
use crate::cache::Cache;
use crate::cargo::{Config, Features, Manifest, Own, Plan, Workspace, check_lock, is_library};
use crate::error::Error;
use crate::sources::{Naming, paths};
use crate::toolchain::Toolchain;
use cargo_metadata::{Package, Target};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// What all the crates of one input share.
#[derive(Debug)]
pub(super) struct Setting {
    pub(super) cache: Cache,
    pub(super) naming: Naming,
    pub(super) workspace: Workspace,
    pub(super) options: Options,
    toolchain: Toolchain,
    config: Config,
}

/// One target of one package.
#[derive(Debug)]
pub(super) struct Crate {
    pub(super) setting: Arc<Setting>,
    pub(super) package: Package,
    pub(super) target: Target,
    pub(super) features: Features,
}

impl Setting {
    /// The setting of the package or workspace with this Cargo.toml.
    pub(super) fn new(
        cache: Cache,
        naming: Naming,
        manifest: &Path,
        options: &Options,
    ) -> Result<Arc<Self>, Error> {
        let folder = Some(paths::folder(manifest));
        let toolchain = Toolchain::find(&cache, folder, options.target.as_deref())?;
        let workspace = Workspace::read(&cache, &toolchain, manifest)?;
        if options.locked {
            check_lock(&toolchain, manifest, options.offline)?;
        }
        let config = Config::read(folder, &toolchain);
        Ok(Arc::new(Setting {
            cache,
            naming,
            workspace,
            options: options.clone(),
            toolchain,
            config,
        }))
    }

    /// The features that the options ask of `package`, which is one of the `chosen`.
    pub(super) fn requested(&self, package: &Package, chosen: &[&Package]) -> Vec<String> {
        let Options {
            all_features,
            no_default_features,
            ..
        } = self.options;
        let implied = package
            .features
            .keys()
            .filter(|name| all_features || *name == "default" && !no_default_features);
        implied
            .cloned()
            .chain(self.named(package, chosen))
            .collect()
    }

    /// Those of them that `--features` names.
    pub(super) fn named(&self, package: &Package, chosen: &[&Package]) -> Vec<String> {
        let local = |package: &Package, name: &str| {
            name.strip_prefix(&format!("{}/", package.name))
                .unwrap_or(name)
                .to_owned()
        };
        let has = |package: &Package, name: &str| Features::exists(package, &local(package, name));
        // A feature that no package has is kept, to be reported.
        let named = self.options.named_features();
        let named =
            named.filter(|name| has(package, name) || !chosen.iter().any(|other| has(other, name)));
        named.map(|name| local(package, name)).collect()
    }
}

impl Crate {
    pub(super) fn recipe(&self, tests: bool) -> Recipe {
        let Crate {
            setting,
            package,
            target,
            features,
        } = self;
        let Setting {
            workspace,
            config,
            options,
            ..
        } = &**setting;
        let has_library = package
            .targets
            .iter()
            .any(|target| is_library(target) || target.is_proc_macro());
        let linked = has_library && !is_library(target);
        let is_test = target.is_test() || target.is_bench();
        let mut manifest = Manifest::like(
            workspace,
            package,
            features,
            tests || is_test || target.is_example(),
        );
        let own = (linked || package.targets.iter().any(Target::is_custom_build)).then(|| {
            manifest.add_local(package, features);
            Own {
                manifest: package.manifest_path.clone().into(),
                ask: (!has_library).then(|| format!("{}@{}", package.name, package.version)),
                linked,
            }
        });
        let cfgs = features
            .enabled
            .iter()
            .map(|name| format!("feature={name:?}"));
        let profile = |package| config.profile(&workspace.manifest, options.release, package);
        Recipe {
            cache: setting.cache.clone(),
            plan: Plan {
                toolchain: setting.toolchain.clone(),
                manifest: manifest.text(),
                lock: workspace.lock(),
                offline: options.offline,
                config: config.clone(),
                profile: profile(None),
                own,
            },
            naming: setting.naming.clone(),
            name: self.name(),
            edition: target.edition.as_str().to_owned(),
            base: self.folder().to_owned(),
            root: paths::normal(target.src_path.as_std_path()),
            files: Files::Listed,
            cfgs: cfgs
                .chain((tests || is_test).then(|| "test".to_owned()))
                .collect(),
            variables: self.variables(),
            profile: profile(Some(&package.name)),
        }
    }

    fn name(&self) -> String {
        self.target.name.replace('-', "_")
    }

    fn folder(&self) -> &Path {
        paths::folder(self.package.manifest_path.as_std_path())
    }

    /// What `env!` finds under cargo.
    fn variables(&self) -> BTreeMap<String, String> {
        let Crate {
            package, target, ..
        } = self;
        let version = &package.version;
        let text = |text: Option<&dyn ToString>| text.map(ToString::to_string).unwrap_or_default();
        let mut variables = self.setting.config.variables();
        let mut set = |name: &str, value| _ = variables.insert(format!("CARGO_{name}"), value);
        set("CRATE_NAME", self.name());
        set("MANIFEST_DIR", self.folder().display().to_string());
        set("MANIFEST_PATH", package.manifest_path.to_string());
        set("PKG_NAME", package.name.to_string());
        set("PKG_VERSION", version.to_string());
        set("PKG_VERSION_MAJOR", version.major.to_string());
        set("PKG_VERSION_MINOR", version.minor.to_string());
        set("PKG_VERSION_PATCH", version.patch.to_string());
        set("PKG_VERSION_PRE", version.pre.to_string());
        set("PKG_AUTHORS", package.authors.join(":"));
        set(
            "PKG_DESCRIPTION",
            package.description.clone().unwrap_or_default(),
        );
        set("PKG_HOMEPAGE", package.homepage.clone().unwrap_or_default());
        set(
            "PKG_REPOSITORY",
            package.repository.clone().unwrap_or_default(),
        );
        set("PKG_LICENSE", package.license.clone().unwrap_or_default());
        set(
            "PKG_LICENSE_FILE",
            text(package.license_file.as_ref().map(|path| path as _)),
        );
        set(
            "PKG_README",
            text(package.readme.as_ref().map(|path| path as _)),
        );
        set(
            "PKG_RUST_VERSION",
            text(package.rust_version.as_ref().map(|version| version as _)),
        );
        if target.is_bin() || target.is_example() {
            set("BIN_NAME", target.name.clone());
        } else if !is_library(target) {
            // The machine can reach no file, so these need only exist.
            set("TARGET_TMPDIR", "tmp".to_owned());
            for program in package.targets.iter().filter(|target| target.is_bin()) {
                set(&format!("BIN_EXE_{}", program.name), program.name.clone());
            }
        }
        variables
    }
}
