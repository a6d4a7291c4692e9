//! The benchmark. It prints the table of `docs/performance.md`, which has the method.
//!
//! Each figure comes from a process of its own, and a run with the wrong verdict is an error.

mod builds;
mod peers;
mod probe;
mod process;
mod rows;
mod scenario;
mod table;

use builds::Builds;
use clap::Parser;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Times miner, in the profile of this program, and the tools that it is compared with
#[derive(Parser)]
struct Options {
    /// Keep only the rows whose names contain one of these
    #[arg(long, value_name = "WORDS", value_delimiter = ',')]
    only: Vec<String>,
    /// Leave out the rows whose names contain one of these
    #[arg(long, value_name = "WORDS", value_delimiter = ',')]
    skip: Vec<String>,
    /// How many runs a time is the median of. The longest rows run once
    #[arg(long, value_name = "N", default_value = "3")]
    runs: NonZeroUsize,
    /// The executable of commit 511bdac [default: built from the history]
    #[arg(long, value_name = "PATH")]
    released: Option<PathBuf>,
    #[command(subcommand)]
    probe: Option<probe::Probe>,
}

/// What every row needs.
struct Bench {
    runs: usize,
    builds: Builds,
    scratch: tempfile::TempDir,
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: Options) -> Result<()> {
    if let Some(probe) = &options.probe {
        println!("{}", serde_json::to_string(&probe.answer()?)?);
        return Ok(());
    }
    let mut rows = rows::all();
    let is_unknown = |word: &&String| !rows.iter().any(|row| row.name.contains(*word));
    if let Some(word) = options.only.iter().chain(&options.skip).find(is_unknown) {
        let names: Vec<_> = rows.iter().map(|row| row.name.as_str()).collect();
        return Err(format!("no row has `{word}`; they are:\n{}", names.join("\n")).into());
    }
    rows.retain(|row| {
        let has = |words: &[String]| words.iter().any(|word| row.name.contains(word));
        (options.only.is_empty() || has(&options.only)) && !has(&options.skip)
    });
    let bench = Bench {
        runs: options.runs.get(),
        builds: Builds::new(options.released)?,
        scratch: tempfile::tempdir()?,
    };
    table::heading();
    for row in rows {
        row.print(&(row.measure)(&bench)?);
    }
    Ok(())
}

/// A path in the checkout.
fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}
