//! The three answers.

use serde::Serialize;
use std::fmt;

/// The answer. A later one is worse news.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Linearizable and free of the faults checked, for any number of threads and any length.
    Proved,
    /// The search found no bug, and there is no proof.
    Unknown,
    /// An execution of the compiled code shows a fault.
    Bug,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Proved => "proved",
            Verdict::Unknown => "unknown",
            Verdict::Bug => "bug",
        })
    }
}
