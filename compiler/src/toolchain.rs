//! Which Rust compiles the user's code, and how its tools are run.
//!
//! The tools are run from the toolchain's own folder, so that no proxy chooses again, and without
//! what an enclosing `cargo run` or `cargo test` has put in the environment.

mod dep_info;
mod modules;

pub(crate) use dep_info::DepInfo;
pub(crate) use modules::shared_module;

use crate::cache::{self, Cache, Stamps};
use crate::error::Error;
use cargo_metadata::cargo_platform::Cfg;
use serde::{Deserialize, Serialize};
use std::env::{self, consts::EXE_SUFFIX};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

/// The oldest release whose IR we read.
const OLDEST: (u32, u32) = (1, 95);

/// These give IR that LLVM has not touched, in which every call is still a call. Lints are capped
/// because a crate may forbid the unsafe code of its driver.
pub const IR_FLAGS: [&str; 8] = [
    "--emit=llvm-ir",
    "-Copt-level=1",
    "-Cno-prepopulate-passes",
    "-Csymbol-mangling-version=v0",
    "-Ccodegen-units=1",
    "-Cpanic=abort",
    "-Cdebuginfo=2",
    "--cap-lints=allow",
];

/// An installed Rust, and the target that it compiles for.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Toolchain {
    rustc: PathBuf,
    cargo: Option<PathBuf>,
    /// All that `rustc -vV` prints.
    version: String,
    pub(crate) target: String,
    /// The target's cfgs, as `--cfg` takes them.
    cfgs: Vec<String>,
}

impl Toolchain {
    /// The Rust that `cargo` would use in `folder`, or the user's default if that one is too old or
    /// not installed.
    pub(crate) fn find(
        cache: &Cache,
        folder: Option<&Path>,
        target: Option<&str>,
    ) -> Result<Self, Error> {
        let choosers = ["PATH", "RUSTC", "RUSTUP_HOME", "RUSTUP_TOOLCHAIN"].map(env::var_os);
        let held = cache.get(
            "toolchain",
            (folder, target, choosers),
            |neutral, stamps| {
                let proxy = env::var_os("RUSTC").filter(|name| !name.is_empty());
                let proxy =
                    which::which(proxy.unwrap_or("rustc".into())).map_err(|_| missing("rustc"))?;
                watch_choice(&proxy, folder, stamps);
                let probe = |folder: &Path, choose: fn(&mut Command) -> &mut Command| {
                    let rustc = || {
                        let mut rustc = command(&proxy);
                        choose(rustc.current_dir(folder));
                        rustc
                    };
                    let version = print(rustc().arg("-vV"))?;
                    check_release(&version)?;
                    let sysroot = print(rustc().arg("--print=sysroot"))?;
                    Ok((version, Path::new(sysroot.trim()).join("bin")))
                };
                let (version, bin) =
                    probe(folder.unwrap_or(neutral), |rustc| rustc).or_else(|error: Error| {
                        probe(neutral, |rustc| rustc.env_remove("RUSTUP_TOOLCHAIN"))
                            .or_else(|_| {
                                probe(neutral, |rustc| rustc.env("RUSTUP_TOOLCHAIN", "stable"))
                            })
                            .map_err(|_| error)
                    })?;
                let own = |name| {
                    Some(bin.join(format!("{name}{EXE_SUFFIX}"))).filter(|tool| tool.is_file())
                };
                let host = version.lines().find_map(|line| line.strip_prefix("host: "));
                let mut toolchain = Toolchain {
                    rustc: own("rustc").unwrap_or(proxy),
                    cargo: own("cargo"),
                    target: target.or(host).unwrap_or_default().to_owned(),
                    version,
                    cfgs: Vec::new(),
                };
                stamps.program(&toolchain.rustc);
                stamps.names(bin);
                toolchain.read_target(stamps)?;
                Ok(toolchain)
            },
        )?;
        Ok(held.value)
    }

    /// rustc, for the target.
    pub(crate) fn rustc(&self) -> Command {
        let mut rustc = command(&self.rustc);
        rustc.arg(format!("--target={}", self.target));
        rustc
    }

    /// cargo, with this rustc and no wrapper around it.
    pub(crate) fn cargo(&self) -> Result<Command, Error> {
        let cargo = self.cargo.clone().or_else(|| which::which("cargo").ok());
        let mut cargo = command(&cargo.ok_or_else(|| missing("cargo"))?);
        cargo
            .env("RUSTC", &self.rustc)
            .env("CARGO_TERM_COLOR", "never");
        // An empty value also overrides the configuration's.
        cargo
            .env("RUSTC_WRAPPER", "")
            .env("RUSTC_WORKSPACE_WRAPPER", "");
        Ok(cargo)
    }

    pub(crate) fn cfgs(&self) -> impl Iterator<Item = Cfg> {
        self.cfgs.iter().filter_map(|cfg| cfg.parse().ok())
    }

    /// The bodies of the standard library's own functions.
    pub(crate) fn standard_library(&self, cache: &Cache) -> Result<Arc<ir::Module>, Error> {
        const FILE: &str = "std.ll";
        let key = (&self.version, &self.target, &self.rustc);
        let held = cache.get("std", key, |folder, stamps| {
            let work = cache::scratch(folder)?;
            cache::write(&work.path().join("empty.rs"), "")?;
            // Without `link`, rustc silently skips the LTO that brings the bodies in.
            let flags = [
                "--crate-type=staticlib",
                "-Cpanic=abort",
                "-Clto=fat",
                "--emit=llvm-ir,link",
            ];
            let made = print(self.rustc().current_dir(&work).args(flags).arg("empty.rs"));
            made.map_err(|error| Error::if_full_disk(error.cause(), folder).unwrap_or(error))?;
            std::fs::rename(work.path().join("empty.ll"), folder.join(FILE))
                .map_err(|error| Error::cache(folder, &error))?;
            stamps.output(folder.join(FILE));
            Ok(())
        })?;
        modules::mapped_module(&held.folder.join(FILE))
    }

    fn read_target(&mut self, stamps: &mut Stamps) -> Result<(), Error> {
        let target = &self.target;
        let flags = [
            "--print=target-libdir",
            "--print=cfg",
            "-Cpanic=abort",
            "-Cdebug-assertions=off",
        ];
        let printed = print(self.rustc().args(flags)).map_err(|_| {
            Error::usage(
                format!("rustc does not know the target `{target}`"),
                "`rustc --print target-list` lists the targets",
            )
        })?;
        let mut lines = printed.lines();
        let libraries = Path::new(lines.next().unwrap_or_default());
        self.cfgs = lines.map(str::to_owned).collect();
        let needed = ["target_pointer_width=\"64\"", "target_endian=\"little\""];
        if !needed
            .iter()
            .all(|needed| self.cfgs.iter().any(|cfg| cfg == needed))
        {
            return Err(Error::usage(
                format!("the target `{target}` is not little-endian with 64-bit pointers"),
                "give `--target` one that is, such as x86_64-unknown-linux-gnu",
            ));
        }
        stamps.names(libraries);
        let mut files = libraries.read_dir().into_iter().flatten().flatten();
        if !files.any(|file| file.file_name().to_string_lossy().starts_with("libstd-")) {
            return Err(Error::environment(
                format!("the standard library of the target `{target}` is not installed"),
                format!("run `rustup target add {target}`"),
            ));
        }
        Ok(())
    }
}

/// Whether a variable steers the build that started us, and must not steer ours.
fn is_inherited(name: &str) -> bool {
    const DOWNLOADS: [&str; 6] = ["HOME", "NET_", "HTTP_", "REGISTR", "SOURCE_", "CREDENTIAL"];
    match name.strip_prefix("CARGO_") {
        Some(rest) => !DOWNLOADS.iter().any(|kept| rest.starts_with(kept)),
        None => matches!(
            name,
            "CARGO" | "RUSTFLAGS" | "RUSTC_LOG" | "MAKEFLAGS" | "MFLAGS" | "OUT_DIR"
        ),
    }
}

fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(is_inherited) {
            command.env_remove(name);
        }
    }
    // Neither download a pinned toolchain nor leave a crash report in the user's folder.
    command
        .env("RUSTUP_AUTO_INSTALL", "0")
        .env("RUSTC_ICE", "0")
        .stdin(Stdio::null());
    command
}

/// Watches what rustup reads to choose a toolchain.
fn watch_choice(proxy: &Path, folder: Option<&Path>, stamps: &mut Stamps) {
    stamps.program(proxy);
    let home = env::var_os("RUSTUP_HOME").map(PathBuf::from);
    if let Some(home) = home.or_else(|| Some(dirs::home_dir()?.join(".rustup"))) {
        stamps.contents(home.join("settings.toml"));
        stamps.names(home.join("toolchains"));
    }
    for folder in folder.into_iter().flat_map(Path::ancestors) {
        stamps.contents(folder.join("rust-toolchain"));
        stamps.contents(folder.join("rust-toolchain.toml"));
    }
}

fn check_release(version: &str) -> Result<(), Error> {
    let release = version
        .lines()
        .find_map(|line| line.strip_prefix("release: "));
    let release = release.unwrap_or("of an unknown release");
    let mut numbers = release.split('.').map(|number| number.parse().unwrap_or(0));
    if (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0)) >= OLDEST {
        return Ok(());
    }
    Err(Error::environment(
        format!(
            "Rust {release} is too old: miner needs {}.{} or later",
            OLDEST.0, OLDEST.1
        ),
        "run `rustup update stable`",
    ))
}

/// What a run of rustc prints.
fn print(rustc: &mut Command) -> Result<String, Error> {
    let output = rustc
        .output()
        .map_err(|error| cannot_start(rustc, &error))?;
    if !output.status.success() {
        return Err(Error::environment(
            format!(
                "rustc failed ({}): {}",
                output.status,
                String::from_utf8_lossy(&output.stderr).trim()
            ),
            "check that `rustc` can compile a program",
        ));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

const INSTALL: &str =
    "miner compiles the code with your own Rust: install it with rustup, and put it on PATH";

fn missing(tool: &str) -> Error {
    let tools = if which::which("cargo").is_err() && tool != "cargo" {
        "`cargo` or "
    } else {
        ""
    };
    Error::environment(format!("cannot find {tools}`{tool}`"), INSTALL)
}

pub(crate) fn cannot_start(tool: &Command, error: &io::Error) -> Error {
    Error::environment(
        format!("cannot run {}: {error}", tool.get_program().display()),
        INSTALL,
    )
}
