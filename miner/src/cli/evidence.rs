//! The files that show a bug again: its saved schedule, and its replay test if it has one.
//!
//! The verdict stands whether or not they can be written.

use super::files;
use super::output::complain;
use crate::Report;
use crate::suite::Request;
use serde::{Serialize, Serializer};
use std::path::{Path, PathBuf};

#[derive(Default, Serialize)]
pub(super) struct Evidence {
    #[serde(rename = "replay", serialize_with = "lossy")]
    test: Option<PathBuf>,
    #[serde(skip)]
    schedule: Option<PathBuf>,
    /// Whether this run wrote the schedule, rather than replayed it.
    #[serde(skip)]
    is_new: bool,
    #[serde(skip)]
    edition: Option<u16>,
}

impl Evidence {
    /// `wanted` is a folder, or the test's file, beside which the schedule then goes unless the
    /// request has a folder of schedules.
    pub(super) fn write(report: &mut Report, wanted: Option<&Path>, request: &Request) -> Evidence {
        let Some(fault) = report.fault() else {
            return Evidence::default();
        };
        if let Some(kept) = &report.schedule {
            let schedule = Some(kept.into());
            return Evidence {
                schedule,
                ..Evidence::default()
            };
        }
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
        let kept = request.schedules.as_deref();
        let schedule = write(
            report.schedule(kept.unwrap_or(folder)),
            "schedule",
            |text| match (kept, file) {
                (Some(kept), _) => kept.join(format!(
                    "{}-{fault}.json",
                    report.structure().replace("::", "-")
                )),
                (_, Some(file)) => file.with_extension("json"),
                _ => folder.join(files::name_for(text, "schedule", "json")),
            },
        );
        if let Some(path) = &schedule {
            report.saved_schedule(path);
        }
        let edition = request.settings.edition;
        Evidence {
            test,
            schedule,
            is_new: true,
            edition,
        }
    }

    /// Where a new schedule is, and the commands that run the files, a line each. The test's is last.
    pub(super) fn hints(&self) -> String {
        let quote =
            |path: &Path| format!("'{}'", path.display().to_string().replace('\'', r"'\''"));
        let new = self.schedule.iter().filter(|_| self.is_new);
        let saved = new.map(|path| format!("saved   this bug's schedule in {}\n", path.display()));
        let schedule =
            (self.schedule.iter()).map(|path| format!("again   miner replay {}\n", quote(path)));
        let test = self.test.iter().map(|path| {
            let edition = self.edition.map_or(2024, |year| year.max(2021));
            let mut binary = Path::new(".").join(path);
            binary.add_extension("bin");
            let (test, binary) = (quote(path), quote(&binary));
            format!(
                "replay  rustc --edition {edition} --test --crate-name replay {test} -o {binary} && {binary}\n"
            )
        });
        saved.chain(schedule).chain(test).collect()
    }
}

fn write(
    text: Option<Result<String, crate::Error>>,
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
