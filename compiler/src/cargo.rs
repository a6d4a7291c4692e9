//! Has cargo build a crate's dependencies, for a made-up package in the cache that has the same.
//!
//! cargo writes its lock file and its output beside that package, and only reads the user's tree.
//! The crate itself is left to a run of rustc, which needs no lock that other crates wait for.

mod config;
mod features;
mod manifest;
mod outputs;
mod workspace;

pub(crate) use config::{Config, Profile};
pub(crate) use features::Features;
pub(crate) use manifest::Manifest;
pub(crate) use outputs::Dependencies;
pub(crate) use workspace::{Workspace, is_library};

use crate::cache::{self, Cache, Held, Stamps};
use crate::error::Error;
use crate::sources::{Naming, paths};
use crate::toolchain::{self, IR_FLAGS, Toolchain};
use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{Message, Metadata};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A cause, and what to do.
type Trouble = (&'static str, &'static str);
const CANNOT_GET: Trouble = (
    "cannot get the dependencies",
    "check their names and versions, and that cargo can reach their registry",
);
const CANNOT_BUILD: Trouble = (
    "cannot build the dependencies",
    "check that `cargo check` works, which needs a linker for build scripts and macros",
);

/// All that decides how a crate's dependencies are built. Crates with equal plans share them.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Plan {
    pub(crate) toolchain: Toolchain,
    /// The made-up package's Cargo.toml.
    pub(crate) manifest: String,
    /// The user's Cargo.lock.
    pub(crate) lock: Option<Vec<u8>>,
    /// Whether the network is forbidden.
    pub(crate) offline: bool,
    pub(crate) config: Config,
    pub(crate) profile: Profile,
    pub(crate) own: Option<Own>,
}

/// The crate's own package, where cargo has to run its build script or build its library.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Own {
    pub(crate) manifest: PathBuf,
    /// Its `name@version`, if it has no library: cargo then builds nothing of it unless asked.
    pub(crate) ask: Option<String>,
    /// Whether the crate links the library. Otherwise that need not even compile.
    pub(crate) linked: bool,
}

impl Plan {
    /// The dependencies, which cargo builds unless nothing has changed since it last did.
    pub(crate) fn build(
        &self,
        cache: &Cache,
        naming: &Naming,
    ) -> Result<Held<Dependencies>, Error> {
        cache.get("deps", self, |folder, stamps| {
            if Manifest::needs_nothing(&self.manifest) {
                return Ok(Dependencies::default());
            }
            self.run_cargo(folder, naming, stamps)
        })
    }

    fn run_cargo(
        &self,
        folder: &Path,
        naming: &Naming,
        stamps: &mut Stamps,
    ) -> Result<Dependencies, Error> {
        cache::write(&folder.join("Cargo.toml"), &self.manifest)?;
        cache::write(&folder.join(Manifest::ROOT), "#![no_std]\n")?;
        let lock = folder.join("Cargo.lock");
        match &self.lock {
            Some(users) => cache::write(&lock, users)?,
            // A killed run may have left half of one.
            None => _ = fs::remove_file(lock),
        }
        let target = &self.toolchain.target;

        let resolve = [
            "metadata",
            "--format-version=1",
            "--filter-platform",
            target,
        ];
        let resolved = self.cargo(folder, &resolve)?;
        if !resolved.status.success() {
            return Err(failure(&complaint(&resolved), folder, CANNOT_GET));
        }
        let metadata = parse_metadata(&resolved)?;

        // With `--emit=llvm-ir`, a check gives IR and needs neither object code nor a linker.
        let mut check = vec!["check", "--quiet", "--keep-going", "--message-format=json"];
        check.extend(["--target", target]);
        if let Some(package) = self.own.as_ref().and_then(|own| own.ask.as_ref()) {
            check.extend(["--package", Manifest::PACKAGE, "--package", package]);
        }
        let checked = self.cargo(folder, &check)?;
        let messages: Vec<_> = Message::parse_stream(&checked.stdout[..])
            .flatten()
            .collect();
        if !checked.status.success() {
            self.excuse(&checked, &messages, &metadata, folder, naming)?;
        }
        Dependencies::gather(&metadata, &messages, self.own.as_ref(), folder, stamps)
    }

    /// Accepts a failed build if all that failed is the crate's own code, which rustc gets next.
    fn excuse(
        &self,
        output: &Output,
        messages: &[Message],
        metadata: &Metadata,
        folder: &Path,
        naming: &Naming,
    ) -> Result<(), Error> {
        let (mut rendered, mut excused) = (String::new(), false);
        for message in messages {
            let Message::CompilerMessage(message) = message else {
                continue;
            };
            let error = &message.message;
            if error.level != DiagnosticLevel::Error {
                continue;
            }
            let text = error.rendered.as_deref().unwrap_or_default();
            if error.spans.is_empty() && !error.message.starts_with("aborting due to") {
                // No code is to blame, but a linker or the disk.
                return Err(failure(
                    text.trim_start_matches("error: ").trim_end(),
                    folder,
                    CANNOT_BUILD,
                ));
            }
            let manifest = &metadata
                .packages
                .iter()
                .find(|package| package.id == message.package_id);
            let own = |own: &Own| {
                !own.linked && manifest.is_none_or(|package| package.manifest_path == own.manifest)
            };
            if self.own.as_ref().is_some_and(own) && !message.target.is_custom_build() {
                excused = true;
            } else {
                rendered += &naming.render(text, folder);
            }
        }
        if !rendered.is_empty() {
            Err(Error::Compile(rendered))
        } else if excused {
            Ok(())
        } else {
            Err(failure(&complaint(output), folder, CANNOT_BUILD))
        }
    }

    /// Runs cargo on the made-up package.
    fn cargo(&self, folder: &Path, arguments: &[&str]) -> Result<Output, Error> {
        let cfgs = self.config.cfgs.iter().map(|cfg| format!("--cfg={cfg}"));
        let flags: Vec<_> = IR_FLAGS
            .map(str::to_owned)
            .into_iter()
            .chain(self.profile.flags())
            .chain(cfgs)
            .collect();
        let mut cargo = self.toolchain.cargo()?;
        cargo
            .current_dir(self.config.folder.as_deref().unwrap_or(folder))
            .args(arguments)
            .arg("--manifest-path")
            .arg(folder.join("Cargo.toml"))
            .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
            .env("CARGO_TARGET_DIR", folder.join("target"))
            .env("CARGO_BUILD_BUILD_DIR", folder.join("target"))
            .env("CARGO_INCREMENTAL", "0");
        offline_first(&mut cargo, self.offline)
    }
}

/// Fails if cargo would have to write the Cargo.lock of this manifest's workspace.
pub(crate) fn check_lock(
    toolchain: &Toolchain,
    manifest: &Path,
    offline: bool,
) -> Result<(), Error> {
    let mut cargo = toolchain.cargo()?;
    cargo
        .args(["update", "--workspace", "--locked", "--manifest-path"])
        .arg(manifest)
        .current_dir(paths::folder(manifest));
    let output = offline_first(&mut cargo, offline)?;
    if output.status.success() {
        return Ok(());
    }
    let complaint = complaint(&output);
    let cause = complaint.split("\nhelp:").next().unwrap_or_default();
    Err(Error::usage(
        format!("cargo does not accept the Cargo.lock: {cause}"),
        "run `cargo update --workspace`, or leave out `--locked` and `--frozen`",
    ))
}

/// Runs cargo without the network, and again with it if that is what it lacked and it need not `stay` offline.
fn offline_first(cargo: &mut Command, stay: bool) -> Result<Output, Error> {
    const OFFLINE: &str = "CARGO_NET_OFFLINE";
    let offline = run(cargo.env(OFFLINE, "true"))?;
    if stay
        || offline.status.success()
        || !String::from_utf8_lossy(&offline.stderr).contains("offline")
    {
        return Ok(offline);
    }
    match std::env::var_os(OFFLINE) {
        Some(users) => run(cargo.env(OFFLINE, users)),
        None => run(cargo.env_remove(OFFLINE)),
    }
}

fn run(cargo: &mut Command) -> Result<Output, Error> {
    cargo
        .output()
        .map_err(|error| toolchain::cannot_start(cargo, &error))
}

fn parse_metadata(output: &Output) -> Result<Metadata, Error> {
    serde_json::from_slice(&output.stdout).map_err(|error| {
        Error::environment(
            format!("cannot read what `cargo metadata` printed: {error}"),
            "this cargo may be newer than miner: update miner",
        )
    })
}

/// cargo's own words for a failure, without its progress and without the made-up package.
fn complaint(output: &Output) -> String {
    let text = String::from_utf8_lossy(&output.stderr);
    let lines = text.lines().skip_while(|line| !line.starts_with("error"));
    let lines: Vec<_> = lines
        .filter(|line| !line.contains("CARGO_PROFILE_"))
        .map(Manifest::disown)
        .collect();
    match lines.join("\n").trim().trim_start_matches("error: ") {
        "" => format!("cargo ended with {}", output.status),
        text => text.to_owned(),
    }
}

fn failure(complaint: &str, folder: &Path, (cause, help): Trouble) -> Error {
    // A linker that finds the disk full crashes without saying so.
    let full = Error::if_full_disk(complaint, folder).or_else(|| cache::check_room(folder).err());
    let complaint = complaint.replace(&folder.display().to_string(), "...");
    full.unwrap_or_else(|| Error::environment(format!("{cause}: {complaint}"), help))
}
