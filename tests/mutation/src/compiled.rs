//! Compiles a mutant with `rustc`, and runs the oracle or a replay test on it.

use crate::Result;
use adapter::{Interface, Kind, Placement, Role};
use miner_mutation::{BLOCKS, COUNTED_POP, FAULT};
use std::path::{Path, PathBuf};
use std::process::Command;
use tracer::{Algorithm, rt};

/// What the oracle saw.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Seen {
    Fault(String),
    /// No fault, but a suspended thread kept another from returning.
    Blocking,
    Nothing,
}

pub(crate) struct Compiler {
    /// The oracle's library, in a folder with all that it depends on.
    oracle: PathBuf,
}

impl Compiler {
    /// Asks cargo where the oracle is. It was built with this program, so nothing is compiled.
    pub(crate) fn new() -> Result<Compiler> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
        cargo.args(["build", "--lib", "--quiet", "--message-format=json"]);
        cargo.args((!cfg!(debug_assertions)).then_some("--release"));
        let output = String::from_utf8(cargo.output()?.stdout)?;
        let library = output.lines().find_map(|line| {
            let message: serde_json::Value = serde_json::from_str(line).ok()?;
            let file = message["filenames"][0].as_str()?;
            (message["target"]["name"] == "miner_mutation").then(|| PathBuf::from(file))
        });
        let oracle = library.ok_or("cargo did not build the oracle")?;
        Ok(Compiler { oracle })
    }

    /// Builds `text` as the program `name`, or gives the compiler's errors.
    fn build(
        &self,
        folder: &Path,
        name: &str,
        text: &str,
        flags: &[&str],
    ) -> Result<std::result::Result<Command, String>> {
        let (source, program) = (folder.join(format!("{name}.rs")), folder.join(name));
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

    /// The oracle's program for a variant of `algorithm`, or the compiler's errors.
    pub(crate) fn oracle(
        &self,
        folder: &Path,
        algorithm: &Algorithm,
        source: &str,
    ) -> Result<std::result::Result<Command, String>> {
        let (source, interface) = interface(algorithm, source)?;
        let placement = Placement {
            runtime: "::oracle::rt",
            home: Some("crate::code"),
            probes: true,
        };
        let code = match adapter::adapt(&source, &interface, &placement) {
            Ok(code) => code,
            Err(error) => return Ok(Err(error.to_string())),
        };
        let text = format!(
            "#![allow(warnings)] mod code {{ {code} }}
            #[global_allocator]
            static ALLOCATOR: oracle::Allocator = oracle::Allocator;
            fn main() {{ oracle::judge(<code::{} as oracle::rt::Traced>::subject()) }}",
            adapter::ENTRY
        );
        let library = format!("--extern=oracle={}", self.oracle.display());
        let dependencies = format!("-L{}", self.oracle.with_file_name("deps").display());
        self.build(folder, "oracle", &text, &[&library, &dependencies])
    }

    /// Whether a replay test, built as its user would build it, fails with this fault.
    pub(crate) fn replays(&self, folder: &Path, test: &str, fault: &str) -> Result<bool> {
        let Ok(mut program) = self.build(folder, "replay", test, &["--test"])? else {
            return Ok(false);
        };
        let output = String::from_utf8(program.output()?.stdout)?;
        Ok(output.contains(&format!("\nfault: {fault}: ")))
    }
}

/// Runs an oracle's program. A crash counts as a fault of the mutant.
pub(crate) fn observe(mut program: Command) -> Result<Seen> {
    let output = program.output()?;
    let text = String::from_utf8(output.stdout)?;
    Ok(match text.trim() {
        _ if !output.status.success() => Seen::Fault("crash".to_owned()),
        line if let Some(fault) = line.strip_prefix(FAULT) => Seen::Fault(fault.to_owned()),
        BLOCKS => Seen::Blocking,
        _ => Seen::Nothing,
    })
}

/// The operations, from the compiled original and not from the front end. A structure that has a
/// `len` gets a pop that checks it.
fn interface(algorithm: &Algorithm, source: &str) -> Result<(String, Interface)> {
    const LEN: &str = "pub fn len(";
    let subject = tracer::builtin(algorithm.name).ok_or("no such algorithm")?;
    let (kind, roles, element): (_, &[Role], _) = match subject.kind {
        rt::Kind::Set => (
            Kind::Set,
            &[Role::Insert, Role::Remove, Role::Contains],
            "key",
        ),
        rt::Kind::Stack => (Kind::Stack, &[Role::Push, Role::Pop], "value"),
        rt::Kind::Queue => (Kind::Queue, &[Role::Push, Role::Pop], "value"),
    };
    let names = subject.methods.iter().map(|method| method.0.to_owned());
    let mut methods: Vec<_> = names.zip(roles.iter().copied()).collect();
    methods.extend(
        source
            .contains(LEN)
            .then(|| (COUNTED_POP.to_owned(), Role::Pop)),
    );
    let counted = format!(
        "pub fn {COUNTED_POP}(&self) -> Option<T> {{ let len = self.len(); let value = self.pop(); \
        assert_eq!(len == 0, value.is_none()); value }} {LEN}"
    );
    let interface = Interface {
        name: algorithm.type_name.to_owned(),
        kind,
        methods,
        element: element.to_owned(),
        look: None,
    };
    Ok((source.replacen(LEN, &counted, 1), interface))
}
