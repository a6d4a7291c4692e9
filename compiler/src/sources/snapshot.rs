//! A crate's files as they were at one moment, and their mirror in the cache.
//!
//! The mirror keeps every relative path between the files, and nothing of where they lie, so that
//! equal crates in different folders share a build.

use super::{Addition, paths};
use crate::cache;
use crate::error::Error;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};

/// What the debug information calls the mirror's top folder.
pub(crate) const MIRROR: &str = "/miner-mirror";

/// The files of a crate.
#[derive(Debug)]
pub(crate) struct Snapshot {
    /// The folder that rustc's relative paths start from.
    base: PathBuf,
    /// The lowest folder that none of them leaves.
    top: PathBuf,
    /// Those paths. A file that the crate names by an absolute path is read where it lies.
    spellings: Vec<PathBuf>,
    files: BTreeMap<PathBuf, Vec<u8>>,
}

impl Snapshot {
    /// The files with these contents and these paths from `base`.
    pub(crate) fn new(base: &Path, contents: Vec<(PathBuf, Vec<u8>)>) -> Self {
        let (mut spellings, mut files) = (Vec::new(), BTreeMap::new());
        for (spelling, bytes) in contents {
            files.insert(paths::normal(&base.join(&spelling)), bytes);
            if spelling.is_relative() {
                spellings.push(spelling);
            }
        }
        let climb = spellings
            .iter()
            .map(|path| paths::climb(path))
            .max()
            .unwrap_or(0);
        let top = base
            .ancestors()
            .take(climb + 1)
            .last()
            .unwrap_or(base)
            .to_owned();
        Snapshot {
            base: base.to_owned(),
            top,
            spellings,
            files,
        }
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.keys().map(PathBuf::as_path)
    }

    pub(crate) fn text(&self, path: &Path) -> Option<&str> {
        str::from_utf8(self.files.get(&paths::normal(path))?).ok()
    }

    pub(crate) fn contains(&self, path: &Path) -> bool {
        self.files.contains_key(path)
    }

    /// The path from the base by which rustc finds this file in the mirror.
    pub(crate) fn spelling(&self, path: &Path) -> Option<&Path> {
        let path = paths::normal(path);
        let mut spellings = self.spellings.iter().map(PathBuf::as_path);
        spellings.find(|spelling| self.resolve(spelling) == path)
    }

    /// The file that rustc calls `spelling`.
    fn resolve(&self, spelling: &Path) -> PathBuf {
        paths::normal(&self.base.join(spelling))
    }

    /// The user's file for a path of the debug information.
    pub(crate) fn original(&self, path: &Path) -> PathBuf {
        match path.strip_prefix(MIRROR) {
            Ok(rest) => paths::normal(&self.top.join(rest)),
            Err(_) => paths::normal(path),
        }
    }

    /// Writes the files below `top`, with the additions, which name their files by spellings.
    /// Gives the folder that stands for the base.
    pub(crate) fn mirror(&self, top: &Path, additions: &[Addition]) -> Result<PathBuf, Error> {
        let base = top.join(self.way_down());
        for spelling in &self.spellings {
            let path = self.resolve(spelling);
            if paths::climb(spelling) > self.way_down().components().count() {
                return Err(Error::usage(
                    format!(
                        "the path {} climbs above the root folder",
                        spelling.display()
                    ),
                    "remove the `..` that it does not need",
                ));
            }
            cache::write(&base.join(spelling), &self.files[&path])?;
        }
        // From the end of each file, so that no addition moves the place of the next.
        let mut additions: Vec<_> = additions.iter().enumerate().collect();
        additions.sort_by_key(|(_, addition)| std::cmp::Reverse(addition.before));
        let mut sources = BTreeMap::new();
        for (index, addition) in additions {
            let text =
                || String::from_utf8_lossy(&self.files[&self.resolve(&addition.file)]).into_owned();
            addition.include(index, sources.entry(&addition.file).or_insert_with(text));
            cache::write(
                &base
                    .join(&addition.file)
                    .with_file_name(Addition::file_name(index)),
                &addition.text,
            )?;
        }
        for (spelling, source) in sources {
            cache::write(&base.join(spelling), source)?;
        }
        Ok(base)
    }

    fn way_down(&self) -> &Path {
        self.base.strip_prefix(&self.top).unwrap_or(Path::new(""))
    }
}

impl Hash for Snapshot {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.way_down(), &self.spellings).hash(state);
        for file in self.files.values() {
            file.hash(state);
        }
    }
}
