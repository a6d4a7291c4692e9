//! One crate of the user's, ready to be compiled with items added to its files.
//!
//! A project holds the crate's files as they were when it was opened, and every build is of those.
//! Nothing is ever written in the user's tree.

mod diagnostic;
mod input;
mod lone;
mod modules;
mod open;
mod package;
mod recipe;
mod rustc;

pub use diagnostic::{AddedSpan, Diagnostic, Failure};
pub use input::{Input, Options};
pub use open::{Member, members};

use crate::cache::{self, Stamps};
use crate::cargo::{Dependencies, Profile};
use crate::error::Error;
use crate::sources::{Addition, MIRROR, Snapshot, Sources, paths};
use crate::toolchain::{self, DepInfo, IR_FLAGS};
use cargo_metadata::cargo_platform::Cfg;
use recipe::Recipe;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::ScopedJoinHandle;

const MODULE: &str = "crate.ll";

/// A lone file, or one target of a package, with its dependencies built.
#[derive(Clone, Debug)]
pub struct Project {
    subject: Subject,
    recipe: Recipe,
    snapshot: Arc<Snapshot>,
    cfgs: Vec<Cfg>,
    dependencies: Vec<String>,
}

/// What a project is made from.
#[derive(Clone, Debug)]
enum Subject {
    Lone(Arc<lone::Lone>),
    Target(Arc<package::Crate>),
}

impl Subject {
    fn explain(&self, error: Error) -> Error {
        match self {
            Subject::Lone(_) => lone::explain(error),
            Subject::Target(_) => error,
        }
    }
}

/// A compiled crate.
#[derive(Clone)]
pub struct Build {
    /// Its IR, linked with that of its dependencies and of the standard library.
    pub program: Arc<ir::Program>,
    /// Its files.
    pub sources: Arc<Sources>,
}

impl Project {
    /// The crates that `input` stands for: the one that holds a file, or the libraries and programs
    /// of the chosen packages.
    pub fn open(input: &Input, options: &Options) -> Result<Vec<Project>, Error> {
        open::open(input, options)
    }

    fn new(subject: Subject, tests: bool) -> Result<Self, Error> {
        let recipe = match &subject {
            Subject::Lone(file) => file.recipe(tests),
            Subject::Target(target) => target.recipe(tests),
        };
        let built = recipe.dependencies()?;
        let snapshot = Arc::new(
            recipe
                .snapshot(&built.value)
                .map_err(|error| subject.explain(error))?,
        );
        let cfgs = recipe.cfgs(&built.value).filter_map(|cfg| cfg.parse().ok());
        let cfgs = cfgs.chain(recipe.plan.toolchain.cfgs()).collect();
        let dependencies = built.value.externs.keys().cloned().collect();
        Ok(Project {
            subject,
            recipe,
            snapshot,
            cfgs,
            dependencies,
        })
    }

    /// The same crate under `cfg(test)`, with its dev-dependencies, unless it is that already.
    pub fn with_tests(&self) -> Result<Option<Project>, Error> {
        let other = !self.cfg("test", None);
        other
            .then(|| Project::new(self.subject.clone(), true))
            .transpose()
    }

    /// A lone file with the earlier releases of its crates, if it has fewer errors with those.
    pub fn with_earlier_crates(&self) -> Option<Project> {
        let Subject::Lone(file) = &self.subject else {
            return None;
        };
        let earlier = Subject::Lone(Arc::new(file.with_earlier_crates()?));
        let errors = Some(self.count_errors()).filter(|&errors| errors > 0)?;
        let earlier = Project::new(earlier, false).ok()?;
        (earlier.count_errors() < errors).then_some(earlier)
    }

    /// The crate's name.
    pub fn name(&self) -> &str {
        &self.recipe.name
    }

    /// The crate's root file.
    pub fn root(&self) -> &Path {
        &self.recipe.root
    }

    /// The file that the user named, unless that was a folder or a manifest.
    pub fn named(&self) -> Option<&Path> {
        let named = &self.recipe.naming.real;
        let is_source = self.snapshot.contains(named) && !named.ends_with(open::MANIFEST);
        is_source.then_some(named)
    }

    /// Whether the named file's items are compiled. rustc also reads a file that the crate only
    /// quotes, or that a `cfg` at its top empties.
    fn compiles_named(&self) -> Result<bool, Error> {
        const MARK: &str = "this file is compiled";
        let Some(file) = self.named() else {
            return Ok(false);
        };
        let quotes = |line: &str| line.contains("include_") && !line.contains(".md\"");
        let mut lines = self
            .files()
            .filter_map(|file| self.read(file))
            .flat_map(str::lines);
        let guarded = self.read(file).is_some_and(|text| text.contains("#![cfg("));
        if !guarded && (file == self.root() || !lines.any(quotes)) {
            return Ok(true);
        }
        let probe = Addition {
            file: file.to_owned(),
            text: format!("compile_error!({MARK:?});"),
            before: None,
        };
        let built = self.recipe.dependencies()?;
        match self.compile(&built.value, &[probe], self.recipe.profile) {
            Ok(_) => Ok(false),
            Err(Failure::Rejected(errors)) => Ok(errors.iter().any(|error| error.message == MARK)),
            Err(Failure::Error(error)) => Err(error),
        }
    }

    /// The crate's edition, as a year.
    pub fn edition(&self) -> &str {
        &self.recipe.edition
    }

    /// Whether `#[cfg(name)]` or `#[cfg(name = "value")]` holds in the user's profile.
    pub fn cfg(&self, name: &str, value: Option<&str>) -> bool {
        let set = self.cfgs.iter().any(|cfg| match cfg {
            Cfg::Name(known) => known.as_str() == name && value.is_none(),
            Cfg::KeyPair(known, known_value) => {
                known.as_str() == name && value == Some(known_value)
            }
        });
        set || (name, value) == ("debug_assertions", None) && self.debug_assertions()
    }

    /// Whether the user's profile has debug assertions.
    pub fn debug_assertions(&self) -> bool {
        self.recipe.profile.debug_assertions
    }

    /// The names by which the crate knows its dependencies.
    pub fn dependencies(&self) -> impl Iterator<Item = &str> {
        self.dependencies.iter().map(String::as_str)
    }

    /// The files that rustc reads for the crate, less those that a build script writes.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.snapshot.paths()
    }

    /// The text of one of those files.
    pub fn read(&self, path: &Path) -> Option<&str> {
        self.snapshot.text(path)
    }

    /// How reports show a file.
    pub fn shown(&self, path: &Path) -> String {
        self.recipe.naming.show(&paths::normal(path))
    }

    /// Whether the crate compiles as the user wrote it.
    pub fn check(&self) -> Result<(), Error> {
        let built = self.recipe.dependencies()?;
        let compiled = self.compile(&built.value, &[], self.recipe.profile);
        compiled
            .map(drop)
            .map_err(|failure| self.subject.explain(failure.into()))
    }

    /// How many errors the crate has as the user wrote it, and the most if it cannot be compiled.
    fn count_errors(&self) -> usize {
        let built = self.recipe.dependencies().map_err(Failure::from);
        match built.and_then(|built| self.compile(&built.value, &[], self.recipe.profile)) {
            Ok(_) => 0,
            Err(Failure::Rejected(errors)) => errors.len(),
            Err(Failure::Error(_)) => usize::MAX,
        }
    }

    /// Compiles the crate as a library, with the additions. `debug_assertions`
    /// overrides the profile for this crate, and not for its dependencies.
    pub fn build(
        &self,
        additions: &[Addition],
        debug_assertions: Option<bool>,
    ) -> Result<Build, Failure> {
        let Recipe {
            cache,
            plan,
            naming,
            profile,
            ..
        } = &self.recipe;
        let debug_assertions = debug_assertions.unwrap_or(profile.debug_assertions);
        let profile = Profile {
            debug_assertions,
            ..*profile
        };
        std::thread::scope(|scope| {
            let standard = scope.spawn(|| plan.toolchain.standard_library(cache));
            let held = self.recipe.dependencies()?;
            let built = &held.value;
            let modules = self.modules(built, additions, profile, || join(standard))?;
            let sources = Sources::new(
                Arc::clone(&self.snapshot),
                naming.clone(),
                built.sources.clone(),
            );
            drop(held);
            Ok(Build {
                program: Arc::new(ir::Program::link(modules)),
                sources: Arc::new(sources),
            })
        })
    }

    /// The IR of the crate, of its dependencies, and of the standard library.
    fn modules(
        &self,
        built: &Dependencies,
        additions: &[Addition],
        profile: Profile,
        standard: impl FnOnce() -> Result<Arc<ir::Module>, Error> + Send,
    ) -> Result<Vec<Arc<ir::Module>>, Failure> {
        let read = |path: &PathBuf| toolchain::shared_module(path, &built.version);
        let read_all = || {
            built
                .modules
                .iter()
                .map(read)
                .collect::<Result<Vec<_>, _>>()
        };
        std::thread::scope(|scope| {
            // A module is read once: there while rustc runs, or here if the crate is cached.
            let standard = scope.spawn(|| standard().inspect(|_| drop(read_all())));
            let text = self.compile(built, additions, profile)?;
            let own = ir::Module::parse(self.name(), text).map_err(Error::from)?;
            Ok([vec![Arc::new(own)], read_all()?, vec![join(standard)?]].concat())
        })
    }

    /// The text of the crate's IR.
    fn compile(
        &self,
        built: &Dependencies,
        additions: &[Addition],
        profile: Profile,
    ) -> Result<String, Failure> {
        let spelled = additions.iter().map(|addition| {
            let file = &addition.file;
            let spelling = self.snapshot.spelling(file).ok_or_else(|| {
                Error::usage(
                    format!(
                        "cannot reach {}, which the crate includes by an absolute path",
                        self.shown(file)
                    ),
                    "include it by a relative path",
                )
            })?;
            Ok(Addition {
                file: spelling.to_owned(),
                ..addition.clone()
            })
        });
        let additions = spelled.collect::<Result<Vec<_>, Error>>()?;
        let key = (self.recipe.key(built), &self.snapshot, &additions, profile);
        let held = self.recipe.cache.get("crate", key, |folder, stamps| {
            self.run_rustc(built, &additions, profile, folder, stamps)
        })?;
        if held.value.is_empty() {
            let module = held.folder.join(MODULE);
            return Ok(fs::read_to_string(&module).map_err(|error| Error::cache(&module, &error))?);
        }
        let mut errors = held.value;
        for error in &mut errors {
            error.rendered = self
                .recipe
                .naming
                .render(&error.rendered, &self.recipe.base);
        }
        Err(Failure::Rejected(errors))
    }

    /// Leaves the IR in `folder`, or gives rustc's errors.
    fn run_rustc(
        &self,
        built: &Dependencies,
        additions: &[Addition],
        profile: Profile,
        folder: &Path,
        stamps: &mut Stamps,
    ) -> Result<Vec<Diagnostic>, Error> {
        let work = cache::scratch(folder)?;
        let top = work.path().join("mirror");
        let mut rustc = self.recipe.rustc(built, profile);
        rustc
            .current_dir(self.snapshot.mirror(&top, additions)?)
            .args(IR_FLAGS)
            .arg("--emit=dep-info")
            .arg("--out-dir")
            .arg(work.path())
            .arg(format!("--remap-path-prefix={}={MIRROR}", top.display()))
            .arg(self.recipe.root_argument());
        let errors = rustc::run(&mut rustc, folder)?;
        let output = |extension| work.path().join(self.name()).with_extension(extension);
        match DepInfo::read(&output("d")) {
            Some(read) => {
                read.watch_variables(stamps);
                let outside = read.files.iter().filter(|file| file.is_absolute());
                outside.for_each(|file| stamps.contents(file));
            }
            None => stamps.unknown(),
        }
        if errors.is_empty() {
            fs::rename(output("ll"), folder.join(MODULE))
                .map_err(|error| Error::cache(folder, &error))?;
            stamps.output(folder.join(MODULE));
        }
        Ok(errors.iter().map(Diagnostic::new).collect())
    }
}

fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    (thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
