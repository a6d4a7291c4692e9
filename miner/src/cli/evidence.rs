//! The files that show a bug again: its saved schedule, and its replay test if it has one.
//!
//! The verdict stands whether or not they can be written.

use super::{complain, files};
use miner::{Report, Settings};
use serde::{Serialize, Serializer};
use std::path::{Path, PathBuf};

#[derive(Serialize)]
pub(super) struct Evidence {
    #[serde(rename = "replay", serialize_with = "lossy")]
    test: Option<PathBuf>,
    #[serde(skip)]
    schedule: Option<PathBuf>,
}

impl Evidence {
    /// `wanted` is a folder, or the test's file, beside which the schedule then goes.
    pub(super) fn write(report: &mut Report, wanted: Option<&Path>) -> Evidence {
        let temporary = std::env::temp_dir();
        let is_folder = |path: &Path| {
            path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
        };
        let (folder, file) = match wanted {
            None => (temporary.as_path(), None),
            Some(path) if is_folder(path) => (path, None),
            Some(path) => {
                let parent = path.parent().filter(|parent| *parent != Path::new(""));
                (parent.unwrap_or(Path::new(".")), Some(path))
            }
        };
        let test = write(report.replay_test(), "replay test", |text| {
            file.map_or_else(
                || folder.join(files::name_for(text, "replay", "rs")),
                Into::into,
            )
        });
        let schedule = write(report.schedule(folder), "schedule", |text| match file {
            Some(file) => file.with_extension("json"),
            None => folder.join(files::name_for(text, "schedule", "json")),
        });
        if let Some(path) = &schedule {
            report.saved_schedule(path);
        }
        Evidence { test, schedule }
    }

    /// The commands that run them, a line each. The test's is last.
    pub(super) fn hints(&self, settings: &Settings) -> String {
        let quote =
            |path: &Path| format!("'{}'", path.display().to_string().replace('\'', r"'\''"));
        let schedule =
            (self.schedule.iter()).map(|path| format!("again   miner replay {}\n", quote(path)));
        let test = self.test.iter().map(|path| {
            let edition = settings.edition.map_or(2024, |year| year.max(2021));
            let mut binary = Path::new(".").join(path);
            binary.add_extension("bin");
            let (test, binary) = (quote(path), quote(&binary));
            format!(
                "replay  rustc --edition {edition} --test --crate-name replay {test} -o {binary} && {binary}\n"
            )
        });
        schedule.chain(test).collect()
    }
}

fn write(
    text: Option<Result<String, miner::Error>>,
    what: &str,
    path: impl FnOnce(&str) -> PathBuf,
) -> Option<PathBuf> {
    let text = text?.inspect_err(|error| complain(error)).ok()?;
    let path = path(&text);
    let written = files::write_beside(&path, &text).inspect_err(|error| {
        let path = path.display();
        complain(&format!(
            "warning: cannot write the {what} `{path}`: {error}"
        ))
    });
    written.ok()
}

fn lossy<S: Serializer>(path: &Option<PathBuf>, serializer: S) -> Result<S::Ok, S::Error> {
    (path.as_ref().map(|path| path.to_string_lossy())).serialize(serializer)
}
