//! What can go wrong with a trace.

/// Why traces or a replay test could not be had.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The compiled code and the step program behave differently: a fault in the front end.
    #[error(
        "the step program does not match the compiled code at step {step} of a run, in {call}\n  \
         compiled code: {native}\n  step program:  {model}"
    )]
    Mismatch {
        /// The step, from 1.
        step: usize,
        /// The thread and its call.
        call: String,
        /// What the compiled code did.
        native: String,
        /// What the step program did.
        model: String,
    },
    /// The compiled code lacks an operation of the step program.
    #[error("the compiled code has no operation `{0}`")]
    MissingOperation(String),
    /// A trace file cannot be read.
    #[error("the trace is damaged: {0}")]
    Damaged(String),
    /// A trace file is in another version of the format.
    #[error(
        "the trace has format version {found}, and this miner reads version {expected}; record it again with `miner trace`"
    )]
    Version {
        /// The file's version.
        found: u64,
        /// The supported one.
        expected: u64,
    },
    /// A trace file comes from other code, or was edited.
    #[error("the trace does not match this source: {0}; record it again with `miner trace`")]
    Stale(String),
    /// The source cannot be compiled against the stand-ins.
    #[error(transparent)]
    Adapter(#[from] adapter::Error),
    /// No replay test can show this fault.
    #[error("no replay test can be written: {0}")]
    Unobservable(String),
}
