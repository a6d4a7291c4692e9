//! Why there is no verdict.

use crate::Source;
use crate::diagnostic::Diagnostic;
use std::fmt;

/// Input that cannot be read, or a fault in `miner` itself. It prints as rustc's errors do.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    text: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Error {
        let text = Diagnostic::new(message).help(help).render("error", None);
        Error { text }
    }

    pub(crate) fn in_source(diagnostic: &Diagnostic, source: &Source) -> Error {
        let text = diagnostic.render("error", Some(source));
        Error { text }
    }

    pub(crate) fn internal(cause: impl fmt::Display) -> Error {
        Error::new(
            format!("internal error: {cause}"),
            "this is a fault in miner, and says nothing about the code being verified",
        )
    }
}

/// The message itself, so that `unwrap` and `?` in a test show it readably.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
