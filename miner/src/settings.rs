//! What a caller may choose.

pub use model::Kind;
use serde::{Deserialize, Serialize};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

/// Which executions the search explores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub enum Memory {
    /// Those of C++20, which Rust's atomics follow: a load may return a stale value.
    #[default]
    #[serde(rename = "c++20")]
    Cpp20,
    /// Only those in which every load returns the newest store.
    #[serde(rename = "sc")]
    Sequential,
}

/// What an operation means in the sequential type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// Adds its argument to a set.
    Insert,
    /// Removes its argument from a set.
    Remove,
    /// Looks its argument up in a set.
    Contains,
    /// Adds its argument to a stack or queue.
    Push,
    /// Takes the next value, or finds none.
    Pop,
    /// As `Pop`, but it may give nothing whatever the structure holds.
    PopIf,
}

/// What a method that changes nothing answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reader {
    /// The value that a pop would take.
    Peek,
    /// The number of members.
    Len,
    /// Whether there is no member.
    IsEmpty,
}

/// How to read and verify a [`Source`](crate::Source). The default suits most files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The structure to verify, where the file has several.
    pub type_name: Option<String>,
    /// What the methods with unusual names do.
    pub methods: Vec<(String, Role)>,
    /// The same for methods that only read.
    pub readers: Vec<(String, Reader)>,
    /// Methods that one thread at a time calls, by the structure's own rules.
    pub single: Vec<String>,
    /// An expression that builds the structure, where none can be derived.
    pub new: Option<String>,
    /// Public methods that are assumed never to be called.
    pub ignored: Vec<String>,
    /// The Rust edition of a file that is in no package; by default, 2024.
    pub edition: Option<u16>,
    /// As cargo's `--package`.
    pub package: Option<String>,
    /// As cargo's `--features`.
    pub features: Vec<String>,
    /// As cargo's `--all-features`.
    pub all_features: bool,
    /// As cargo's `--no-default-features`.
    pub no_default_features: bool,
    /// As cargo's `--release`.
    pub release: bool,
    /// As cargo's `--target`.
    pub target: Option<String>,
    /// As cargo's `--locked`.
    pub(crate) locked: bool,
    /// As cargo's `--offline`.
    pub(crate) offline: bool,
    /// The memory model of the search.
    pub memory: Memory,
    /// The search's budget, in multiples of the default one.
    pub effort: Option<f64>,
    /// The sequential type, where the names and a sequential run should not decide it.
    pub kind: Option<Kind>,
    /// Formulas over the structure's fields to prove as well, such as `len > 0 => head != null`.
    pub invariants: Vec<String>,
    /// A file written by [`trace`](crate::trace), to mine in place of new traces.
    pub traces: Option<PathBuf>,
    /// Whether to settle deadlock freedom, lock-freedom and each operation's termination too.
    pub progress: bool,
    /// Template files, each of which adds to or replaces the templates before it.
    pub templates: Vec<PathBuf>,
    /// Candidate lemmas as `LINE:EXPR`. They are checked, never assumed.
    pub lemmas: Vec<String>,
    /// The size of a model for [`Report::murphi`](crate::Report::murphi), if one is wanted.
    pub murphi: Option<crate::Bounds>,
    /// When to give up with the verdict [`Unknown`](crate::Verdict::Unknown). The time that
    /// compiling takes is added to it.
    pub deadline: Option<Instant>,
    /// How many threads to use; by default, one for each core. It does not change the report.
    pub jobs: Option<NonZeroUsize>,
}

impl Settings {
    /// The kind that the user dictates, as the search knows it.
    pub(crate) fn dictated_kind(&self) -> Option<search::outcome::Kind> {
        self.kind.map(searched_kind)
    }

    pub(crate) fn jobs(&self) -> usize {
        let jobs = self
            .jobs
            .or_else(|| std::thread::available_parallelism().ok());
        jobs.map_or(1, NonZeroUsize::get)
    }
}

pub(crate) fn searched_kind(kind: Kind) -> search::outcome::Kind {
    match kind {
        Kind::Set => search::outcome::Kind::Set,
        Kind::Stack => search::outcome::Kind::Stack,
        Kind::Queue => search::outcome::Kind::Queue,
    }
}
