//! The operating system that a program was compiled for.

use ir::Program;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Platform {
    Linux,
    Apple,
    Windows,
}

impl Platform {
    /// In the order of their discriminants.
    pub(super) const ALL: [Self; 3] = [Self::Linux, Self::Apple, Self::Windows];

    /// The BSDs count as Linux: their locks are the same, and their own system calls are unsupported.
    pub(super) fn of(program: &Program) -> Self {
        match program.triple() {
            triple if triple.contains("apple") => Self::Apple,
            triple if triple.contains("windows") => Self::Windows,
            _ => Self::Linux,
        }
    }
}
