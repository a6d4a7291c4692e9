//! Compiles a mutant with `rustc`, and runs the oracles or a replay test on it.

use crate::{Result, harness};
use cargo_metadata::Message;
use miner_mutation::{FAULT, native, stand_in};
use std::path::Path;
use std::process::Command;
use tracer::Algorithm;

/// The libraries that a mutant's program can name, with their names there.
const LIBRARIES: [(&str, &str); 5] = [
    ("miner_mutation", "oracle"),
    ("crossbeam_epoch", "crossbeam_epoch"),
    ("haphazard", "haphazard"),
    ("loom", "loom"),
    ("parking_lot", "parking_lot"),
];

/// What the oracles saw.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Seen {
    Fault(String),
    /// No fault, but a suspended thread kept another from returning.
    Blocking,
    Nothing,
}

/// A value, or else the compiler's errors.
pub(crate) type Compiles<T> = std::result::Result<T, String>;

pub(crate) struct Compiler {
    /// The flags that link [`LIBRARIES`].
    links: Vec<String>,
}

impl Compiler {
    /// Asks cargo where the libraries are. They were built with this program, so nothing is compiled.
    pub(crate) fn new() -> Result<Compiler> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
        cargo.args(["build", "--workspace", "--bin", env!("CARGO_BIN_NAME")]);
        cargo.args(["--quiet", "--message-format=json"]);
        cargo.args((!cfg!(debug_assertions)).then_some("--release"));
        let mut artifacts = Vec::new();
        for message in Message::parse_stream(&cargo.output()?.stdout[..]) {
            if let Message::CompilerArtifact(artifact) = message? {
                artifacts.push(artifact);
            }
        }
        let mut links = Vec::new();
        for (target, name) in LIBRARIES {
            let artifact = artifacts.iter().find(|it| it.target.name == target);
            let file = &artifact
                .ok_or(format!("cargo did not build {target}"))?
                .filenames[0];
            links.push(format!("--extern={name}={file}"));
            links.extend(file.parent().map(|folder| format!("-Ldependency={folder}")));
        }
        Ok(Compiler { links })
    }

    /// Builds `text` as a program that can name [`LIBRARIES`].
    pub(crate) fn program(&self, folder: &Path, text: &str) -> Result<Compiles<Command>> {
        build(folder, text, &self.links)
    }

    /// What the oracles see of a variant of `algorithm`.
    pub(crate) fn observe(
        &self,
        folder: &Path,
        algorithm: &Algorithm,
        source: &str,
    ) -> Result<Compiles<Seen>> {
        let run = |text: Result<String>| match text {
            Ok(text) => self
                .program(folder, &text)?
                .map_or_else(|it| Ok(Err(it)), |it| observe(it).map(Ok)),
            Err(error) => Ok(Err(error.to_string())),
        };
        let seen = match run(harness::native(algorithm, source))? {
            Ok(Seen::Fault(fault)) if fault != native::HANG => return Ok(Ok(Seen::Fault(fault))),
            Ok(seen) => seen,
            errors => return Ok(errors),
        };
        // The stand-ins can tell whether it is an operation that hangs.
        let Some(original) = tracer::builtin(algorithm.name) else {
            return Ok(Ok(seen));
        };
        let second = run(harness::stand_in(algorithm, &original, source))?;
        Ok(second.map(|second| match (seen, second) {
            (Seen::Nothing, second) | (_, second @ Seen::Fault(_)) => second,
            (seen, _) => seen,
        }))
    }
}

/// Builds `text` as a program.
fn build(folder: &Path, text: &str, flags: &[String]) -> Result<Compiles<Command>> {
    let (source, program) = (folder.join("program.rs"), folder.join("program"));
    std::fs::write(&source, text)?;
    let output = Command::new("rustc")
        .args(["--edition", "2024", "-C", "codegen-units=1"])
        .args(flags)
        .args([&source, Path::new("-o"), &program])
        .output()?;
    Ok(match output.status.success() {
        true => Ok(Command::new(program)),
        false => Err(String::from_utf8_lossy(&output.stderr).into_owned()),
    })
}

/// Whether a replay test, built as its user would build it, fails with a fault.
pub(crate) fn replays(folder: &Path, test: &str) -> Result<bool> {
    let Ok(mut program) = build(folder, test, &["--test".into()])? else {
        return Ok(false);
    };
    let output = String::from_utf8(program.output()?.stdout)?;
    Ok(output.contains("\nfault: "))
}

/// Runs an oracle's program. A crash counts as a fault of the mutant.
fn observe(mut program: Command) -> Result<Seen> {
    let output = program.output()?;
    let text = String::from_utf8(output.stdout)?;
    Ok(match text.lines().next().unwrap_or_default() {
        line if let Some(fault) = line.strip_prefix(FAULT) => Seen::Fault(fault.to_owned()),
        _ if !output.status.success() => Seen::Fault("crash".to_owned()),
        stand_in::BLOCKS => Seen::Blocking,
        _ => Seen::Nothing,
    })
}
