//! Arithmetic on paths, which never asks the disk.

use std::path::{Component, Path, PathBuf};

/// `path` without `.`, and with `..` only at its start.
pub(crate) fn normal(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match (component, normal.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => _ = normal.pop(),
            _ => normal.push(component),
        }
    }
    normal
}

/// The way from `folder` to `path`, both absolute and normal. There is none to another drive.
pub(crate) fn relative(folder: &Path, path: &Path) -> Option<PathBuf> {
    folder.ancestors().enumerate().find_map(|(ups, ancestor)| {
        let down = path.strip_prefix(ancestor).ok()?;
        Some(
            std::iter::repeat_n(Component::ParentDir, ups)
                .chain(down.components())
                .collect(),
        )
    })
}

/// How many folders a relative path climbs above its start.
pub(crate) fn climb(path: &Path) -> usize {
    let path = normal(path);
    path.components()
        .take_while(|component| *component == Component::ParentDir)
        .count()
}

/// The folder that holds `path`.
pub(crate) fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}
