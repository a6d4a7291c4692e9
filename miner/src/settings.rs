//! What a caller may choose.

pub use model::{Kind, Role};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

/// How to read and verify a [`Source`](crate::Source). The default suits most files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The structure to verify, where the file has several.
    pub type_name: Option<String>,
    /// What the methods with unusual names do.
    pub methods: Vec<(String, Role)>,
    /// Public methods that are assumed never to be called.
    pub ignored: Vec<String>,
    /// The source's Rust edition, which decides where some guards are dropped; by default, 2024.
    pub edition: Option<u16>,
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
    /// When to give up with the verdict [`Unknown`](crate::Verdict::Unknown).
    pub deadline: Option<Instant>,
    /// How many threads to use; by default, one for each core. It does not change the report.
    pub jobs: Option<NonZeroUsize>,
}

impl Settings {
    pub(crate) fn jobs(&self) -> usize {
        let jobs = self
            .jobs
            .or_else(|| std::thread::available_parallelism().ok());
        jobs.map_or(1, NonZeroUsize::get)
    }
}
