//! A user's folder, and ways to ask what was compiled from it.

use miner_compiler::{Addition, Build, Error, Input, Options, Project};
use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;
use tempfile::TempDir;

pub(crate) struct Tree(TempDir);

impl Tree {
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        let tree = Tree(tempfile::Builder::new().prefix("a tree").tempdir().unwrap());
        files.iter().for_each(|(path, text)| tree.write(path, text));
        tree
    }

    pub(crate) fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path).components().collect()
    }

    pub(crate) fn shown(&self, path: &str) -> String {
        self.path(path).display().to_string()
    }

    pub(crate) fn write(&self, path: &str, text: &str) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), text).unwrap();
    }

    /// Opens `path`, and checks that doing so writes nothing here.
    pub(crate) fn open_with(&self, path: &str, options: &Options) -> Result<Vec<Project>, Error> {
        let before = self.times();
        let opened = Project::open(&Input::Path(self.path(path)), options);
        assert_eq!(self.times(), before);
        opened
    }

    pub(crate) fn open(&self, path: &str) -> Project {
        only(self.open_with(path, &Options::default()))
    }

    /// Why `path` does not compile.
    pub(crate) fn error(&self, path: &str, options: &Options) -> String {
        let opened = self.open_with(path, options);
        let checked = opened.and_then(|projects| projects.iter().try_for_each(Project::check));
        let error = checked.unwrap_err().to_string();
        assert!(!error.contains("miner-"), "the cache shows in: {error}");
        error
    }

    pub(crate) fn times(&self) -> BTreeMap<PathBuf, SystemTime> {
        let files = walkdir::WalkDir::new(&self.0).into_iter().flatten();
        files
            .map(|file| {
                (
                    file.path().to_owned(),
                    file.metadata().unwrap().modified().unwrap(),
                )
            })
            .collect()
    }
}

pub(crate) fn only(opened: Result<Vec<Project>, Error>) -> Project {
    let mut projects = opened.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(projects.len(), 1);
    projects.remove(0)
}

/// A Cargo.toml.
pub(crate) fn package(name: &str, rest: &str) -> String {
    format!("[package]\nname = '{name}'\nversion = '1.2.3'\nedition = '2021'\n{rest}")
}

/// `text`, at the end of the named file.
pub(crate) fn addition(project: &Project, text: &str) -> Addition {
    let file = project.named().unwrap_or(project.root()).to_owned();
    Addition {
        file,
        text: text.to_owned(),
        before: None,
    }
}

pub(crate) fn build(project: &Project, text: &str) -> Build {
    let built = project.build(&[addition(project, text)], None);
    built.unwrap_or_else(|failure| panic!("{}", Error::from(failure)))
}

/// Whether a constant condition holds in the named file.
pub(crate) fn holds(project: &Project, condition: &str) -> bool {
    let text = format!(
        "#[unsafe(no_mangle)] pub fn probe() {{ if const {{ {condition} }} {{ it_holds() }} }} #[inline(never)] fn it_holds() {{}}"
    );
    let program = build(project, &text).program;
    program
        .symbols()
        .any(|symbol| program.path(symbol).ends_with("::it_holds"))
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}
