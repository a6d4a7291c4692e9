//! Why there is no verdict.

use crate::diagnostic::{Diagnostic, Quoted};
use crate::text::visible;
use std::convert::Infallible;
use std::fmt;

/// Input that cannot be read, or a fault in `miner` itself. It prints as rustc's errors do.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", visible(.text))]
pub struct Error {
    text: String,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Error {
        let text = Diagnostic::new(message)
            .help(help)
            .render("error", &[] as &[Infallible]);
        Error { text }
    }

    pub(crate) fn in_source(diagnostic: &Diagnostic, source: &impl Quoted) -> Error {
        let text = diagnostic.render("error", std::slice::from_ref(source));
        Error { text }
    }

    /// The compiler's error, which is rendered already. `is_lossy` says that the file had bytes
    /// which are no character.
    pub(crate) fn of_compiler(error: &compiler::Error, is_lossy: bool) -> Error {
        let mut text = error.to_string();
        if is_lossy && matches!(error, compiler::Error::Compile(_)) {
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
