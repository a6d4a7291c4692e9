//! What users rely on from one release to the next, and what a proof of compiled code rests on.

mod library;
mod lowering;
mod released;
mod split;

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A new folder with a copy of each file in this folder of the project.
fn copy_of(folder: &str) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in std::fs::read_dir(project(folder)).unwrap() {
        let entry = entry.unwrap();
        if entry.path().is_file() {
            std::fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
        }
    }
    copy
}

/// The JSON of a short run in `folder`, which must give a verdict.
#[track_caller]
fn answer(folder: &Path, args: &[&str]) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_miner"));
    command.args(args).args(["--json", "--effort=0.1"]);
    let output = command
        .current_dir(folder)
        .env("TMPDIR", folder)
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{args:?}\n{errors}"))
}
