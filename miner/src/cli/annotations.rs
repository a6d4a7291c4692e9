//! Notes as lines that a tool reads: those of `cargo --message-format short`, and GitHub's workflow commands.
//!
//! Each note is exactly one line, whatever its text holds.

use crate::report::{Level, Note};
use compiler::api::Place;
use std::path::{Path, PathBuf};

/// `FILE:LINE:COLUMN: LEVEL[RULE]: TEXT`.
pub(super) fn short(notes: &[Note]) -> String {
    let line = |note: &Note| {
        let Place { file, line, column } = &note.place;
        let level = match note.level {
            Level::Pass | Level::Note => "note",
            Level::Warning => "warning",
            Level::Error => "error",
        };
        let line = format!(
            "{file}:{line}:{}: {level}[{}]: {}",
            column.max(&1),
            note.rule,
            note.text
        );
        line.replace('\n', " ") + "\n"
    };
    notes.iter().map(line).collect()
}

/// An annotation for each note but a proof.
pub(super) fn github(notes: &[Note]) -> String {
    let repository = Repository::here();
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let command = |note: &Note| {
        let level = match note.level {
            Level::Pass => return None,
            Level::Note => "notice",
            Level::Warning => "warning",
            Level::Error => "error",
        };
        let labels = note.labels.iter().map(|label| {
            format!(
                "{}:{}: {}",
                repository.path(&label.place.file),
                label.place.line,
                label.text
            )
        });
        let help = note.help.iter().map(|help| format!("help: {help}"));
        let lines: Vec<_> = [note.text.clone()]
            .into_iter()
            .chain(labels)
            .chain(help)
            .collect();
        let Place { file, line, column } = &note.place;
        Some(format!(
            "::{level} file={},line={line},col={},title={}::{}\n",
            property(&repository.path(file)),
            column.max(&1),
            property(&format!("miner: {}", note.rule)),
            data(&lines.join("\n")),
        ))
    };
    notes.iter().filter_map(command).collect()
}

/// An annotation on no line.
pub(super) fn github_warning(text: &str) -> String {
    format!("::warning title=miner::{}\n", data(text))
}

/// `text` as a workflow command takes it.
fn data(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
}

/// The root from which code review names files: that of the checkout, or else the current folder.
pub(super) struct Repository(PathBuf);

impl Repository {
    pub(super) fn here() -> Repository {
        let here = Path::new(".").canonicalize().unwrap_or_default();
        let root = here.ancestors().find(|folder| folder.join(".git").exists());
        Repository(root.unwrap_or(&here).to_owned())
    }

    /// A file's path from the root, with `/` between its parts. A built-in algorithm's name stays as it is.
    pub(super) fn path(&self, file: &str) -> String {
        let real = Path::new(file).canonicalize().ok();
        let Some(path) = real.and_then(|real| pathdiff::diff_paths(real, &self.0)) else {
            return file.into();
        };
        Vec::from_iter(path.iter().map(|part| part.to_string_lossy())).join("/")
    }
}
