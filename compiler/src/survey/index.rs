//! The indices by which declarations refer to each other.

/// A type, alias or trait of the crate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DefId(pub(super) usize);

/// An `impl` block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ImplId(pub(super) usize);

/// A module of the crate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ModuleId(pub(super) usize);
