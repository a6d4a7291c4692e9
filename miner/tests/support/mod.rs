//! Runs the command with `--report`.

use std::path::Path;
use std::process::{Command, Output};

/// Runs `miner ARGS --report out` in `directory`, and checks its exit code.
#[track_caller]
pub(crate) fn report(directory: &Path, args: &[&str], exit: i32) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_miner"));
    command.args(args).args(["--report", "out"]);
    // The search has its own tests.
    command.args((exit != 1).then_some("--effort=0.05"));
    let output = command
        .current_dir(directory)
        .env("TMPDIR", directory)
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert_eq!(output.status.code(), Some(exit), "{stdout}\n{stderr}");
    output
}
