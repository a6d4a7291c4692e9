//! One run of rustc on the user's crate. It always ends, and errors in the code are told from
//! failures of the machine, which must not be cached.

use crate::error::Error;
use crate::toolchain;
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use std::io::Read;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

/// With lints capped, nothing else stops a constant whose evaluation never ends.
const PATIENCE: Duration = Duration::from_secs(600);

/// An error, and the notes that follow it to say which instance of a generic function has it.
pub(super) struct Complaint {
    pub(super) error: Diagnostic,
    pub(super) notes: Vec<Diagnostic>,
}

impl Complaint {
    pub(super) fn rendered(&self) -> String {
        let parts = std::iter::once(&self.error).chain(&self.notes);
        parts.filter_map(|part| part.rendered.as_deref()).collect()
    }
}

/// The errors of a run that writes in `folder`.
pub(super) fn run(rustc: &mut Command, folder: &Path) -> Result<Vec<Complaint>, Error> {
    let (status, printed) = finish(rustc.arg("--error-format=json"))?;
    if status.success() {
        return Ok(Vec::new());
    }
    let (mut complaints, mut other) = (Vec::<Complaint>::new(), String::new());
    for line in printed.lines() {
        match serde_json::from_str::<Diagnostic>(line) {
            Ok(error) if error.level == DiagnosticLevel::Error => {
                if error.spans.is_empty() {
                    other += error.rendered.as_deref().unwrap_or_default();
                }
                if !error.message.starts_with("aborting due to") {
                    complaints.push(Complaint {
                        error,
                        notes: Vec::new(),
                    });
                }
            }
            Ok(note) if note.level == DiagnosticLevel::Note => {
                complaints
                    .last_mut()
                    .into_iter()
                    .for_each(|last| last.notes.push(note.clone()));
            }
            Ok(_) => {}
            Err(_) => other.extend([line, "\n"]),
        }
    }
    if let Some(error) = Error::if_full_disk(&other, folder) {
        Err(error)
    } else if status.code() == Some(1) && !complaints.is_empty() && !other.contains("(os error ") {
        Ok(complaints)
    } else {
        let opening: Vec<_> = other.lines().take(12).collect();
        Err(Error::environment(
            format!("rustc failed ({status})\n{}", opening.join("\n")).trim_end(),
            "check that `cargo check` works on the code, and that there is memory to spare",
        ))
    }
}

fn finish(rustc: &mut Command) -> Result<(ExitStatus, String), Error> {
    let started = rustc.stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
    let mut child = started.map_err(|error| toolchain::cannot_start(rustc, &error))?;
    let stderr = child.stderr.take();
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut printed = Vec::new();

        _ = stderr.map(|mut stderr| stderr.read_to_end(&mut printed));
        _ = sender.send(printed);
    });
    let printed = receiver.recv_timeout(PATIENCE);
    if printed.is_err() {
        _ = child.kill();
    }
    let status = child
        .wait()
        .map_err(|error| toolchain::cannot_start(rustc, &error))?;
    let printed = printed.map_err(|_| {
        Error::usage(
            format!(
                "rustc did not finish in {} minutes",
                PATIENCE.as_secs() / 60
            ),
            "look for a constant or a macro whose evaluation never ends",
        )
    })?;
    Ok((status, String::from_utf8_lossy(&printed).into_owned()))
}
