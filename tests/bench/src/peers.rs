//! Tests of a scenario under loom and shuttle, in a copy of the package `peers/`.

use crate::builds::{artifacts, cargo, executable, kept};
use crate::process::{Run, run};
use crate::scenario::{Planted, RANDOM, Scenario};
use crate::{Result, checkout};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const FILES: [&str; 4] = ["Cargo.toml", "Cargo.lock", "src/lib.rs", "src/epoch.rs"];

/// The exit code of `cargo test` when a test fails.
const FAILED: i32 = 101;

/// Runs `cargo test` on loom's test of a planted bug, whose file now has this text.
pub(crate) fn find(planted: &Planted, text: &str) -> Result<Run> {
    let folder = install(&planted.scenario, text, planted.claim)?;
    let mut cargo = cargo(&folder);
    cargo.args(["test", "--locked", "--features=loom", "--test"]);
    cargo.args([planted.scenario.name, "--", "--nocapture"]);
    let failed = run(cargo.env("RUST_BACKTRACE", "0"), FAILED)?;
    if !failed.errors.contains(planted.symptom) {
        return Err(format!("loom's test fails otherwise:\n{}", failed.errors).into());
    }
    Ok(failed)
}

/// Builds an optimised test of a scenario for `peer`, and gives a way to run it.
pub(crate) fn optimised(scenario: &Scenario, peer: &str) -> Result<impl Fn() -> Result<Run>> {
    let mut cargo = cargo(&install(scenario, &scenario.text()?, "true")?);
    cargo.args(["rustc", "--locked", "--features", peer]);
    cargo.args(["--test", scenario.name]);
    cargo.args(["--message-format=json-render-diagnostics", "--"]);
    cargo.args([
        "-Copt-level=3",
        "-Ccodegen-units=1",
        "-Cdebug-assertions=no",
    ]);
    let test = executable(&artifacts(&mut cargo)?, scenario.name)?;
    Ok(move || run(Command::new(&test).arg("--nocapture"), 0))
}

/// Writes the package with the scenario's test, and gives its folder.
fn install(scenario: &Scenario, text: &str, claim: &str) -> Result<PathBuf> {
    let folder = kept("peers");
    for file in FILES {
        let text = fs::read_to_string(checkout("tests/bench/peers").join(file))?;
        update(&folder.join(file), &text)?;
    }
    let own = folder.join("tests").join(scenario.name);
    let text = text.replace("std::sync::atomic", "peers::atomic");
    update(&own.join("structure.rs"), &text)?;
    update(&own.join("main.rs"), &test(scenario, claim)?)?;
    Ok(folder)
}

/// Leaves a file alone if it has this text, so that cargo does not build it again.
fn update(path: &Path, text: &str) -> Result<()> {
    if fs::read_to_string(path).is_ok_and(|old| old == text) {
        return Ok(());
    }
    fs::create_dir_all(path.parent().ok_or("a file is in a folder")?)?;
    Ok(fs::write(path, text)?)
}

fn test(scenario: &Scenario, claim: &str) -> Result<String> {
    let structure = scenario.structure;
    let mut body = format!("let it = std::sync::Arc::new(structure::{structure}::new());\n");
    for call in scenario.before {
        writeln!(body, "it.{call};")?;
    }
    for (index, calls) in scenario.threads.iter().enumerate() {
        let calls = calls.join("; it.");
        let spawn = format!("let it = it.clone(); peers::spawn(move || {{ it.{calls} }})");
        writeln!(body, "let t{index} = {{ {spawn} }};")?;
    }
    for index in 0..scenario.threads.len() {
        writeln!(body, "let t{index} = t{index}.join().unwrap();")?;
    }
    Ok(format!(
        "#![allow(unused)]
        extern crate peers as crossbeam_epoch;
        extern crate peers as parking_lot;
        mod structure;
        #[test]
        fn scenario() {{
            peers::explore({RANDOM}, || {{ {body} assert!({claim}); }});
        }}"
    ))
}
