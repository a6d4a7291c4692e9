//! Why there is no verdict.

use crate::Source;
use crate::diagnostic::Diagnostic;
use crate::text::visible;
use std::fmt;

/// Input that cannot be read, or a fault in `miner` itself. It prints as rustc's errors do.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", visible(.text))]
pub struct Error {
    text: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Error {
        let text = Diagnostic::new(message).help(help).render("error", &[]);
        Error { text }
    }

    pub(crate) fn in_source(diagnostic: &Diagnostic, source: &Source) -> Error {
        let text = diagnostic.render("error", std::slice::from_ref(source));
        Error { text }
    }

    /// The compiler's error, which is rendered already.
    pub(crate) fn of_compiler(error: &compiler::Error, source: &Source) -> Error {
        let mut text = error.to_string();
        if source.lossy && matches!(error, compiler::Error::Compile(_)) {
            text += "\nhelp: some bytes of the file are not text; save it as UTF-8";
        }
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
