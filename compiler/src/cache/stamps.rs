//! What a cached result was made from. It stays true for as long as each of these looks the same.

use super::digest;
use serde::{Deserialize, Serialize};
use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use walkdir::{DirEntry, WalkDir};

/// The inputs of one result, each with how it looked.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Stamps {
    /// `None` is a look that nothing has.
    looks: Vec<(Watched, Option<String>)>,
    #[serde(skip, default = "SystemTime::now")]
    started: SystemTime,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Watched {
    Contents(PathBuf),
    Presence(PathBuf),
    Program(PathBuf),
    Output(PathBuf),
    Names(PathBuf),
    Tree(PathBuf),
    Variable(String),
    Nothing,
}

impl Stamps {
    pub(super) fn new() -> Self {
        Stamps {
            looks: Vec::new(),
            started: SystemTime::now(),
        }
    }

    /// Watches a file's bytes, or that it is missing.
    pub(crate) fn contents(&mut self, path: impl Into<PathBuf>) {
        self.add(Watched::Contents(path.into()));
    }

    /// Watches whether a file exists.
    pub(crate) fn presence(&mut self, path: impl Into<PathBuf>) {
        self.add(Watched::Presence(path.into()));
    }

    /// Watches the length and time of a file that is too large to read.
    pub(crate) fn program(&mut self, path: impl Into<PathBuf>) {
        self.add(Watched::Program(path.into()));
    }

    /// Watches that a file of the result is still whole.
    pub(crate) fn output(&mut self, path: impl Into<PathBuf>) {
        self.add(Watched::Output(path.into()));
    }

    /// Watches the names in a folder.
    pub(crate) fn names(&mut self, folder: impl Into<PathBuf>) {
        self.add(Watched::Names(folder.into()));
    }

    /// Watches the name, length and time of each file below a folder.
    pub(crate) fn tree(&mut self, folder: impl Into<PathBuf>) {
        self.add(Watched::Tree(folder.into()));
    }

    /// Watches an environment variable.
    pub(crate) fn variable(&mut self, name: &str) {
        self.add(Watched::Variable(name.to_owned()));
    }

    /// Says that the result's inputs are not known, so that it is never used again.
    pub(crate) fn unknown(&mut self) {
        self.looks.push((Watched::Nothing, None));
    }

    pub(super) fn hold(&self) -> bool {
        self.changed().next().is_none()
    }

    /// Whether a file has changed without becoming newer than `time`, or an output is damaged.
    pub(super) fn changed_unseen(&self, time: SystemTime) -> bool {
        self.changed().any(|watched| match watched {
            Watched::Contents(path) => modified(path).is_some_and(|modified| modified <= time),
            Watched::Output(_) => true,
            _ => false,
        })
    }

    fn changed(&self) -> impl Iterator<Item = &Watched> {
        let looks = self.looks.iter();
        looks.filter_map(|(watched, look)| (*look != Some(watched.look())).then_some(watched))
    }

    fn add(&mut self, watched: Watched) {
        if self.looks.iter().any(|(known, _)| *known == watched) {
            return;
        }
        let look = watched.look();
        // The tool may have read a file before an edit that we see.
        let during = self.started..=SystemTime::now();
        let edited = |path: &Path| modified(path).is_some_and(|time| during.contains(&time));
        let raced = match &watched {
            Watched::Contents(path) => edited(path),
            Watched::Tree(folder) => files(folder).any(|file| edited(file.path())),
            _ => false,
        };
        self.looks.push((watched, (!raced).then_some(look)));
    }
}

impl Watched {
    fn look(&self) -> String {
        let length = |path: &Path| fs::metadata(path).ok().map(|file| file.len());
        match self {
            Watched::Contents(path) => digest(fs::read(path).ok()),
            Watched::Presence(path) => digest(path.exists()),
            Watched::Program(path) => digest((length(path), modified(path))),
            Watched::Output(path) => digest(length(path)),
            Watched::Names(folder) => {
                let children = fs::read_dir(folder).into_iter().flatten().flatten();
                let mut names: Vec<_> = children.map(|child| child.file_name()).collect();
                names.sort();
                digest(names)
            }
            Watched::Tree(folder) => {
                let paths = files(folder).map(DirEntry::into_path);
                let files = paths.map(|path| (length(&path), modified(&path), path));
                digest(files.collect::<Vec<_>>())
            }
            Watched::Variable(name) => digest(env::var_os(name)),
            Watched::Nothing => String::new(),
        }
    }
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).and_then(|file| file.modified()).ok()
}

/// The files below `folder`, less version control and the output of cargo and of ours.
fn files(folder: &Path) -> impl Iterator<Item = DirEntry> {
    let wanted = |entry: &DirEntry| {
        let skipped = || {
            let name = entry.file_name();
            name == ".git" || name == super::FOLDER || entry.path().join("CACHEDIR.TAG").exists()
        };
        entry.depth() == 0 || !entry.file_type().is_dir() || !skipped()
    };
    let walk = WalkDir::new(folder).sort_by_file_name().into_iter();
    walk.filter_entry(wanted)
        .flatten()
        .filter(|entry| !entry.file_type().is_dir())
}
