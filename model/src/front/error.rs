//! Why a file cannot be lowered, and where.

use crate::Span;

/// Input that the front end refuses.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// Where the cause begins, unless it is the file as a whole.
    pub span: Option<Span>,
    /// How many characters to underline.
    pub length: u32,
    /// The cause.
    pub message: String,
    /// What to do about it.
    pub help: String,
}

impl Error {
    pub(super) fn new(site: Site, message: impl Into<String>) -> Error {
        Error {
            span: site.is_known().then_some(site.span),
            length: site.length,
            message: message.into(),
            help: "docs/input.md lists what is read".into(),
        }
    }

    pub(super) fn help(self, help: impl Into<String>) -> Error {
        Error {
            help: help.into(),
            ..self
        }
    }
}

impl From<syn::Error> for Error {
    fn from(error: syn::Error) -> Error {
        Error::new(error.span().into(), format!("syntax error: {error}"))
            .help("the file must compile with rustc")
    }
}

/// A stretch of one line of the user's file. Library code has the default, which is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Site {
    pub span: Span,
    pub length: u32,
}

impl Site {
    pub(super) fn is_known(self) -> bool {
        self.span.line > 0
    }
}

impl From<proc_macro2::Span> for Site {
    fn from(span: proc_macro2::Span) -> Site {
        let (start, end) = (span.start(), span.end());
        let length = if start.line == end.line {
            end.column.saturating_sub(start.column)
        } else {
            1
        };
        Site {
            span: Span {
                file: 0,
                line: start.line as u32,
                column: start.column as u32 + 1,
            },
            length: length.max(1) as u32,
        }
    }
}
