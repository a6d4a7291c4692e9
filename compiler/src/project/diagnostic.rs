//! rustc's errors, and which lines of the additions they blame.

use super::rustc::Complaint;
use crate::error::Error;
use crate::sources::Addition;
use cargo_metadata::diagnostic::DiagnosticSpan;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Why a build gives no IR.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// rustc rejects the crate with its additions. There is at least one error.
    Rejected(Vec<Diagnostic>),
    /// The additions are not to blame.
    Error(Error),
}

/// One error of rustc's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    /// Its code, such as `E0277`.
    pub code: Option<String>,
    /// Its first line.
    pub message: String,
    /// All of it as rustc prints it, with the user's paths.
    pub rendered: String,
    /// The places in additions that it, its notes or the macro calls behind them point at.
    pub spans: Vec<AddedSpan>,
}

/// A line of an addition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AddedSpan {
    /// The addition's index.
    pub addition: usize,
    /// From 1, within the addition.
    pub line: u32,
    /// Whether the error itself is there.
    pub primary: bool,
}

impl Diagnostic {
    pub(super) fn new(complaint: &Complaint) -> Self {
        let error = &complaint.error;
        let notes = error
            .children
            .iter()
            .chain(&complaint.notes)
            .flat_map(|note| &note.spans);
        let own = error.spans.iter().map(|span| (span, span.is_primary));
        let mut spans = Vec::new();
        for (span, primary) in own.chain(notes.map(|span| (span, false))) {
            let calls =
                std::iter::successors(Some(span), |span| Some(&span.expansion.as_ref()?.span));
            let lines = calls.filter_map(locate);
            spans.extend(lines.map(|(addition, line)| AddedSpan {
                addition,
                line,
                primary,
            }));
        }
        Diagnostic {
            code: error.code.as_ref().map(|code| code.code.clone()),
            message: error.message.clone(),
            rendered: complaint.rendered(),
            spans,
        }
    }
}

/// The addition in which a span starts, and its line there.
fn locate(span: &DiagnosticSpan) -> Option<(usize, u32)> {
    Some((
        Addition::index(Path::new(&span.file_name))?,
        u32::try_from(span.line_start).ok()?,
    ))
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Error(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Rejected(errors) => {
                Error::Compile(errors.into_iter().map(|error| error.rendered).collect())
            }
            Failure::Error(error) => error,
        }
    }
}
