//! The executables and libraries that are timed. Building them is not.

use crate::process::run;
use crate::{Result, checkout};
use cargo_metadata::{Artifact, Message};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The last commit that read Rust by hand, and compiled nothing.
const RELEASED: &str = "511bdac";

pub(crate) struct Builds {
    pub(crate) miner: PathBuf,
    released: Option<PathBuf>,
    artifacts: Vec<Artifact>,
}

impl Builds {
    pub(crate) fn new(released: Option<PathBuf>) -> Result<Builds> {
        let artifacts = build_miner(&checkout(""), &["--workspace", "--bins"])?;
        Ok(Builds {
            miner: executable(&artifacts, "miner")?,
            released,
            artifacts,
        })
    }

    pub(crate) fn released(&self) -> Result<PathBuf> {
        if let Some(path) = &self.released {
            return Ok(path.clone());
        }
        let folder = kept("released");
        export(RELEASED, &folder)?;
        executable(&build_miner(&folder, &["-p", "miner"])?, "miner")
    }

    /// One of the workspace's dependencies.
    pub(crate) fn library(&self, name: &str) -> Result<&Path> {
        let artifact = self.artifacts.iter().find(|it| it.target.name == name);
        let file = artifact.and_then(|artifact| artifact.filenames.first());
        Ok(file.ok_or(format!("cargo built no `{name}`"))?.as_ref())
    }
}

/// A folder whose builds outlive the run.
pub(crate) fn kept(name: &str) -> PathBuf {
    checkout("target/bench").join(name)
}

/// Writes the files of a commit to `folder`.
pub(crate) fn export(commit: &str, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let archive = tempfile::NamedTempFile::new()?;
    let mut git = Command::new("git");
    git.current_dir(checkout(""))
        .args(["archive", commit, "-o"]);
    run(git.arg(archive.path()), 0)?;
    let mut tar = Command::new("tar");
    run(tar.current_dir(folder).arg("-xf").arg(archive.path()), 0).map(drop)
}

/// cargo, for the package in `folder` and with its own `target`.
pub(crate) fn cargo(folder: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(folder).env_remove("CARGO_TARGET_DIR");
    cargo
}

/// What a run of cargo with `--message-format=json` has built.
pub(crate) fn artifacts(cargo: &mut Command) -> Result<Vec<Artifact>> {
    let output = run(cargo, 0)?.output;
    let messages = Message::parse_stream(output.as_bytes());
    let artifacts = messages.filter_map(|message| match message {
        Ok(Message::CompilerArtifact(artifact)) => Some(artifact),
        _ => None,
    });
    Ok(artifacts.collect())
}

pub(crate) fn executable(artifacts: &[Artifact], name: &str) -> Result<PathBuf> {
    let mut named = artifacts.iter().filter(|it| it.target.name == name);
    let path = named.find_map(|artifact| artifact.executable.clone());
    Ok(path.ok_or(format!("cargo built no `{name}`"))?.into())
}

fn build_miner(folder: &Path, selection: &[&str]) -> Result<Vec<Artifact>> {
    let mut cargo = cargo(folder);
    cargo.args(["build", "--message-format=json-render-diagnostics"]);
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));
    artifacts(cargo.args(selection))
}
