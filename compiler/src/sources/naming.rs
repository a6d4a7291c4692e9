//! How a file is shown: starting as the path that the user typed does, so that it opens from there.

use super::paths;
use std::path::{Path, PathBuf};

/// A path that the user typed, and where it leads.
#[derive(Clone, Debug)]
pub(crate) struct Naming {
    pub(crate) typed: PathBuf,
    /// Absolute and normal.
    pub(crate) real: PathBuf,
}

impl Naming {
    /// How to show `path`, which is absolute and normal.
    pub(crate) fn show(&self, path: &Path) -> String {
        let shown = match paths::relative(&self.real, path) {
            _ if path == self.real => self.typed.clone(),
            // A way through the root is longer than the absolute path.
            Some(way) if self.real.ancestors().nth(paths::climb(&way) + 1).is_some() => {
                paths::normal(&self.typed.join(way))
            }
            _ => path.to_owned(),
        };
        shown.display().to_string()
    }

    /// rustc's message with each place shown so. rustc ran in `folder`, or a mirror of it.
    pub(crate) fn render(&self, message: &str, folder: &Path) -> String {
        let place = |line: &str| {
            let arrow = line.trim_start();
            let place = arrow
                .strip_prefix("--> ")
                .or_else(|| arrow.strip_prefix("::: "))?;
            let file = place.rsplitn(3, ':').nth(2)?;
            let shown = self.show(&paths::normal(&folder.join(file)));
            Some(format!(
                "{}{shown}{}",
                &line[..line.len() - place.len()],
                &place[file.len()..]
            ))
        };
        let lines = message.split_inclusive('\n');
        lines
            .map(|line| place(line).unwrap_or_else(|| line.to_owned()))
            .collect()
    }
}
