//! The version of the files of `--report`.

/// Fields and columns are only ever added.
pub(super) const VERSION: u32 = 1;
