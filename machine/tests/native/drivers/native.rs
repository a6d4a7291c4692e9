//! An input with its driver and native hooks, as an executable.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use compiler::Compiled;

use super::sequence::Call;

const MANIFEST: &str = r#"
[package]
name = "native"
edition = "2024"

[lib]
name = "input"

[workspace]

[dependencies]
arc-swap = "1"
crossbeam-epoch = "0.9"
crossbeam-utils = "0.8"
haphazard = "0.1"
parking_lot = "PARKING_LOT"

[profile.dev]
debug = false
incremental = false
"#;

/// A package that builds one input after another.
pub(super) struct Package(PathBuf);

pub(super) struct Executable(PathBuf);

impl Package {
    pub(super) fn new(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join("native")
            .join(name);
        fs::create_dir_all(folder.join("src")).unwrap();
        Self(folder)
    }

    pub(super) fn build(&self, input: &Path, compiled: &Compiled) -> Result<Executable, String> {
        let symbols: Vec<_> = compiled
            .api
            .entries
            .iter()
            .map(|entry| entry.symbol.as_str())
            .collect();
        let declarations: String = symbols
            .iter()
            .map(|symbol| format!("fn {symbol}(this: *mut u8, a: i64, b: i64);"))
            .collect();
        let host = include_str!("host.rs.in");
        let main = format!(
            "#![allow(warnings)]\nextern crate input;\n{host}unsafe extern \"C\" {{ {declarations} }}\nfn main() {{ native_host::run(&[{}]) }}",
            symbols.join(",")
        );
        fs::write(self.0.join("src/main.rs"), main).unwrap();
        fs::write(
            self.0.join("src/lib.rs"),
            fs::read_to_string(input).unwrap() + "\n" + &compiled.driver,
        )
        .unwrap();
        // As `miner` does for a lone file.
        self.cargo("0.13")
            .or_else(|error| self.cargo("0.12").map_err(|_| error))
    }

    fn cargo(&self, parking_lot: &str) -> Result<Executable, String> {
        fs::write(
            self.0.join("Cargo.toml"),
            MANIFEST.replace("PARKING_LOT", parking_lot),
        )
        .unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        let output = cargo
            .args(["build", "--quiet", "--target-dir", "target"])
            .current_dir(&self.0)
            .output()
            .unwrap();
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into_owned());
        }
        Ok(Executable(self.0.join("target/debug/native")))
    }
}

impl Executable {
    /// What the driver says during each call.
    pub(super) fn run(&self, calls: &[Call]) -> Result<Vec<String>, String> {
        let mut child = Command::new(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines: String = calls
            .iter()
            .map(|[entry, receiver, a, b]| format!("{entry} {receiver} {a} {b}\n"))
            .collect();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(lines.as_bytes())
            .unwrap();
        let output = child.wait_with_output().unwrap();
        if !output.status.success() {
            return Err(format!(
                "the native run of {calls:?} ended with {}",
                output.status
            ));
        }
        Ok(String::from_utf8_lossy(&output.stdout)
            .split("\ncall:")
            .skip(1)
            .map(String::from)
            .collect())
    }
}
