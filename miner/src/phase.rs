//! The stages of a run, for a progress bar.

/// What the pipeline is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Turning the source into a step program.
    Reading,
    /// Recording or loading traces.
    Tracing,
    /// A short search for bugs, then mining lemmas and proving with them.
    Proving,
    /// The proof has failed: searching for a bug at length.
    Searching,
    /// Proving or refuting the progress guarantees.
    Progress,
    /// Running cargo.
    Compiling,
    /// Searching the executions of the compiled code.
    Running,
}
