//! Which crates an input stands for.
//!
//! A file is compiled inside a package exactly if rustc reads it for one of that package's targets.

use super::input::{Input, Options};
use super::lone::{Lone, is_on_disk};
use super::modules::Outline;
use super::package::{Crate, Setting};
use super::{Project, Subject};
use crate::cache::Cache;
use crate::cargo::{Features, is_library};
use crate::error::Error;
use crate::sources::{Naming, paths};
use cargo_metadata::{Package, Target};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) const MANIFEST: &str = "Cargo.toml";

pub(super) fn open(input: &Input, options: &Options) -> Result<Vec<Project>, Error> {
    let (typed, given) = match input {
        Input::Path(path) => (path, None),
        Input::File { path, text } => (path, Some(text)),
        Input::Text { name, text } => {
            return lone(nowhere(Path::new(name)), text.clone(), options);
        }
    };
    let unreadable = |error| Error::unreadable(typed, &error);
    if given.is_none() && typed.is_dir() {
        let real = dunce::canonicalize(typed).map_err(unreadable)?;
        return packages(
            Naming {
                typed: typed.clone(),
                real,
            },
            options,
        );
    }
    // The file itself may be a link, and its modules are then beside the link.
    let folder = dunce::canonicalize(Path::new(".").join(paths::folder(typed)));
    let real = folder.map(|folder| folder.join(typed.file_name().unwrap_or_default()));
    let (naming, text) = match (real, given) {
        (Err(_), Some(text)) => return lone(nowhere(typed), text.clone(), options),
        (Err(error), None) => return Err(unreadable(error)),
        (Ok(real), given) => {
            let text = given.cloned().map_or_else(|| fs::read_to_string(typed), Ok);
            (
                Naming {
                    typed: typed.clone(),
                    real,
                },
                text.map_err(unreadable)?,
            )
        }
    };
    if naming.real.ends_with(MANIFEST) {
        return packages(naming, options);
    }
    if is_on_disk(&naming.real, &text)
        && let Some(project) = inside_package(&naming, options)?
    {
        return Ok(vec![project]);
    }
    lone(naming, text, options)
}

/// The naming of a file that is in no folder.
fn nowhere(typed: &Path) -> Naming {
    let name = typed.file_name().unwrap_or("input.rs".as_ref());
    Naming {
        typed: typed.to_owned(),
        real: Path::new("/miner-text").join(name),
    }
}

fn lone(mut naming: Naming, text: String, options: &Options) -> Result<Vec<Project>, Error> {
    // rustc takes only Unicode arguments.
    let name = naming
        .real
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    naming.real.set_file_name(name);
    let file = Lone::new(Cache::open()?, naming, text, options)?;
    let open = |file| Project::new(Subject::Lone(Arc::new(file)), false);
    let earlier = file.with_earlier_crates();
    let project = open(file).or_else(|error| earlier.and_then(|it| open(it).ok()).ok_or(error))?;
    Ok(vec![project])
}

fn nearest_manifest(path: &Path) -> Option<PathBuf> {
    path.ancestors()
        .map(|folder| folder.join(MANIFEST))
        .find(|manifest| manifest.is_file())
}

/// A package of a workspace.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its name.
    pub name: String,
    /// Its Cargo.toml, as it is shown.
    pub manifest: PathBuf,
    /// Those of the named features that are meant for it.
    pub features: Vec<String>,
}

/// The packages that a folder or a manifest stands for, or with `all` those of its whole workspace.
pub fn members(path: &Path, options: &Options, all: bool) -> Result<Vec<Member>, Error> {
    let real = dunce::canonicalize(path).map_err(|error| Error::unreadable(path, &error))?;
    let typed = path.to_owned();
    let (setting, chosen) = choose(Naming { typed, real }, options)?;
    let chosen = if all {
        setting.workspace.members()
    } else {
        &chosen
    };
    let chosen: Vec<_> = chosen.iter().collect();
    let member = |package: &&Package| Member {
        name: package.name.to_string(),
        manifest: setting
            .naming
            .show(package.manifest_path.as_std_path())
            .into(),
        features: setting.named(package, &chosen),
    };
    Ok(chosen.iter().map(member).collect())
}

fn choose(naming: Naming, options: &Options) -> Result<(Arc<Setting>, Vec<Package>), Error> {
    let typed = naming.typed.display().to_string();
    let no_package = || {
        Error::usage(
            format!("there is no package in the folder `{typed}`"),
            "give a Rust file, or a folder that has a Cargo.toml",
        )
    };
    let manifest = nearest_manifest(&naming.real).ok_or_else(no_package)?;
    let setting = Setting::new(Cache::open()?, naming, &manifest, options)?;
    let (members, named) = (setting.workspace.members(), &setting.naming.real);
    let below_root = *named != manifest && named != paths::folder(&manifest);
    let below = members
        .iter()
        .filter(|member| member.manifest_path.starts_with(named));
    let below: Vec<_> = below.filter(|_| below_root).collect();
    let chosen = match &options.package {
        Some(name) => vec![member(members, name)?],
        None if !below.is_empty() => below,
        None if below_root => members
            .iter()
            .filter(|member| member.manifest_path == manifest)
            .collect(),
        None => setting.workspace.default_members(),
    };
    if chosen.is_empty() {
        return Err(no_package());
    }
    let chosen = chosen.into_iter().cloned().collect();
    Ok((setting, chosen))
}

/// The libraries and programs of the packages that a folder or a manifest stands for.
fn packages(naming: Naming, options: &Options) -> Result<Vec<Project>, Error> {
    let typed = naming.typed.display().to_string();
    let (setting, chosen) = choose(naming, options)?;
    let chosen: Vec<_> = chosen.iter().collect();
    let mut projects = Vec::new();
    for package in &chosen {
        let features = Features::resolve(package, &setting.requested(package, &chosen))?;
        let enabled = |target: &&Target| {
            let mut required = target.required_features.iter();
            required.all(|feature| feature.contains('/') || features.enabled.contains(feature))
        };
        for target in package.targets.iter().filter(enabled) {
            if is_library(target) || target.is_bin() {
                projects.push(project(&setting, package, target, features.clone())?);
            }
        }
    }
    if projects.is_empty() {
        return Err(Error::no_structure(
            format!("`{typed}` has no library or program with these features"),
            "name the file that holds the structure",
        ));
    }
    Ok(projects)
}

fn member<'a>(members: &'a [Package], name: &str) -> Result<&'a Package, Error> {
    let is_named = |member: &&Package| {
        *member.name == name || format!("{}@{}", member.name, member.version) == name
    };
    members.iter().find(is_named).ok_or_else(|| {
        let names: Vec<_> = members.iter().map(|member| member.name.as_str()).collect();
        Error::usage(
            format!("the workspace has no package `{name}`"),
            format!("its packages are: {}", names.join(", ")),
        )
    })
}

fn project(
    setting: &Arc<Setting>,
    package: &Package,
    target: &Target,
    features: Features,
) -> Result<Project, Error> {
    let target = Crate {
        setting: Arc::clone(setting),
        package: package.clone(),
        target: target.clone(),
        features,
    };
    Project::new(Subject::Target(Arc::new(target)), false)
}

/// The crate that the named file is part of, if it is part of any.
fn inside_package(naming: &Naming, options: &Options) -> Result<Option<Project>, Error> {
    let file = &naming.real;
    let Some(manifest) = nearest_manifest(file) else {
        return Ok(None);
    };
    let table = fs::read_to_string(&manifest)
        .ok()
        .and_then(|text| text.parse::<toml::Table>().ok());
    if options.package.is_none() && table.is_some_and(|table| !table.contains_key("package")) {
        return Ok(None);
    }
    let in_sources = file.starts_with(paths::folder(&manifest).join("src"));
    let setting = match Setting::new(Cache::open()?, naming.clone(), &manifest, options) {
        // A broken manifest is no concern of a stray file below it.
        Err(Error::Usage { .. }) if !in_sources && options.package.is_none() => return Ok(None),
        setting => setting?,
    };
    let members = setting.workspace.members();
    let package = match &options.package {
        Some(name) => Some(member(members, name)?),
        None => members
            .iter()
            .find(|member| member.manifest_path == manifest),
    };
    let Some(package) = package else {
        return Ok(None);
    };

    let mut declared = false;
    for (index, certain) in candidates(&setting, package, in_sources)? {
        let target = &package.targets[index];
        let mut requested = setting.requested(package, &[package]);
        requested.extend(target.required_features.iter().cloned());
        let found = project(
            &setting,
            package,
            target,
            Features::resolve(package, &requested)?,
        )?;
        if found.compiles_named()? {
            return Ok(Some(found));
        } else if certain
            && let Some(found) = found.with_tests()?
            && found.compiles_named()?
        {
            return Ok(Some(found));
        }
        declared |= certain;
    }
    if declared {
        return Err(Error::usage(
            format!(
                "{} is part of `{}`, but a `cfg` leaves it out",
                naming.typed.display(),
                package.name
            ),
            "enable it with `--features`, `--target` or a `--cfg` in RUSTFLAGS",
        ));
    }
    Ok(None)
}

/// The indices of the targets that may hold the named file, the likeliest first, each with whether
/// its tokens declare the file. Other targets' dependencies are then never built.
fn candidates(
    setting: &Setting,
    package: &Package,
    in_sources: bool,
) -> Result<Vec<(usize, bool)>, Error> {
    let file = &setting.naming.real;
    let targets = package.targets.iter().enumerate();
    let targets =
        targets.filter(|(_, target)| !target.is_custom_build() && !target.is_proc_macro());
    let roots: Vec<_> = targets
        .map(|(index, target)| (index, paths::normal(target.src_path.as_std_path())))
        .collect();
    if let Some((index, _)) = roots.iter().find(|(_, root)| root == file) {
        return Ok(vec![(*index, true)]);
    }
    let held = setting.cache.get("owners", (&roots, file), |_, stamps| {
        let mut found = Vec::new();
        for (index, root) in &roots {
            let outline = Outline::new(root, &fs::read_to_string(root).unwrap_or_default());
            outline
                .files
                .iter()
                .chain([root])
                .for_each(|file| stamps.contents(file));
            if outline.files.contains(file) {
                found.push((*index, true));
            } else if (in_sources || outline.hides_modules) && file.starts_with(paths::folder(root))
            {
                found.push((*index, false));
            }
        }
        found.sort_by_key(|(_, certain)| !certain);
        Ok(found)
    })?;
    Ok(held.value)
}
