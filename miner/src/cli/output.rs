//! Standard output and standard error. No control character of the user's files or names gets through.

use crate::text::{visible, visible_json};
use serde::Serialize;
use std::io::{ErrorKind, Write};

/// Why the command ends without a verdict.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error(transparent)]
    Miner(#[from] crate::Error),
    #[error("error: {0}")]
    Command(String),
}

pub(super) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    let text = serde_json::to_string_pretty(value).map_err(crate::Error::internal)?;
    print(&(visible_json(&text) + "\n"))
}

/// Writes to standard output. A reader that has gone away is no failure.
pub(super) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = std::io::stdout().lock();
    match (stdout.write_all(visible(text).as_bytes())).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::Command(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

pub(super) fn complain(message: &dyn std::fmt::Display) {
    // If standard error is closed too, the exit code is all that is left.
    let _ = writeln!(std::io::stderr(), "{}", visible(&message.to_string()));
}
