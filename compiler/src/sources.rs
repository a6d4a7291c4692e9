//! Whose code a file of the debug information is, and the text of the user's files.
//!
//! No path that leaves this module points into the cache.

mod addition;
mod naming;
pub(crate) mod paths;
mod snapshot;

pub use addition::Addition;
pub(crate) use naming::Naming;
pub(crate) use snapshot::{MIRROR, Snapshot};

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Whose code a file is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The user's, in the file that is shown so. Path dependencies are the user's too.
    User(String),
    /// An addition's.
    Driver,
    /// The standard library's, a published dependency's, or a build script's output.
    Library,
}

/// The files behind a build.
#[derive(Debug)]
pub struct Sources {
    snapshot: Arc<Snapshot>,
    naming: Naming,
    /// The files of path dependencies.
    neighbours: BTreeSet<PathBuf>,
}

impl Sources {
    pub(crate) fn new(
        snapshot: Arc<Snapshot>,
        naming: Naming,
        neighbours: BTreeSet<PathBuf>,
    ) -> Self {
        Sources {
            snapshot,
            naming,
            neighbours,
        }
    }

    /// Whose code this file is.
    pub fn origin(&self, file: &ir::File) -> Origin {
        let path = self
            .snapshot
            .original(&Path::new(&file.directory).join(&file.name));
        if Addition::index(&path).is_some() {
            Origin::Driver
        } else if self.snapshot.contains(&path) || self.neighbours.contains(&path) {
            Origin::User(self.naming.show(&path))
        } else {
            Origin::Library
        }
    }

    /// The text of the file that [`Origin::User`] names, without additions.
    pub fn text(&self, shown: &str) -> Option<String> {
        let mut paths = self
            .snapshot
            .paths()
            .chain(self.neighbours.iter().map(PathBuf::as_path));
        let path = paths.find(|path| self.naming.show(path) == shown)?;
        let text = self.snapshot.text(path).map(str::to_owned);
        text.or_else(|| fs::read_to_string(path).ok())
    }
}
