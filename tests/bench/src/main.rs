//! The benchmark. It builds `miner` in release mode, and prints Markdown tables.
//!
//! Each figure comes from a process of its own, and a run with the wrong verdict is an error.
//! `docs/performance.md` has the method.

mod bugs;
mod command;
mod peers;
mod process;
mod table;

use clap::{Parser, Subcommand, ValueEnum};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Times miner, and the tools that it is compared with
#[derive(Parser)]
struct Options {
    /// The tables to print [default: every one; `prototype` only with --prototype]
    #[arg(long, value_delimiter = ',')]
    parts: Vec<Part>,
    /// Keep only the rows of these algorithms or files
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// How many runs each time is the median of. Rumur runs once
    #[arg(long, value_name = "N", default_value = "5")]
    runs: NonZeroUsize,
    /// How long one run of Rumur may take
    #[arg(long, value_name = "SECONDS", default_value = "300")]
    rumur_limit: NonZeroUsize,
    /// How many threads Rumur uses [default: one for each core]
    #[arg(long, value_name = "N")]
    rumur_threads: Option<NonZeroUsize>,
    /// The source of a prototype to compare with: one Rust file
    #[arg(long, value_name = "FILE.rs", required_if_eq("parts", "prototype"))]
    prototype: Option<PathBuf>,
    /// Time this executable instead of building one
    #[arg(long, value_name = "PATH")]
    miner: Option<PathBuf>,
    #[command(subcommand)]
    probe: Option<Probe>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// Each built-in algorithm: time by phase, states and memory
    Algorithms,
    /// `--algo all`
    All,
    /// One job against two
    Jobs,
    /// Mining, on the traces once and ten times
    Mining,
    /// Finding each bug, against loom
    Bugs,
    /// Rumur on the Murphi export
    Rumur,
    /// The prototype
    Prototype,
}

/// What the benchmark runs in a process of its own. Each prints JSON.
#[derive(Subcommand)]
enum Probe {
    #[command(hide = true)]
    Phases { algorithm: String },
    #[command(hide = true)]
    Mining { algorithm: String, times: usize },
    #[command(hide = true)]
    Loom { case: String, executions: usize },
}

/// What every part needs.
struct Bench {
    options: Options,
    miner: PathBuf,
    scratch: tempfile::TempDir,
}

impl Bench {
    fn wants(&self, name: &str) -> bool {
        self.options.only.is_empty() || self.options.only.iter().any(|only| only == name)
    }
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
        println!("{}", answer(probe)?);
        return Ok(());
    }
    let is_known = |name: &&String| {
        miner::Source::builtin(name).is_ok() || bugs::names().any(|bug| bug == *name)
    };
    if let Some(name) = options.only.iter().find(|name| !is_known(name)) {
        return Err(format!(
            "`--only {name}` names no built-in algorithm and no faulty sample file"
        )
        .into());
    }
    if let Some(path) = options.prototype.as_ref().filter(|path| !path.is_file()) {
        return Err(format!("`--prototype {}` is not a file", path.display()).into());
    }
    let cores = std::thread::available_parallelism()?;
    let build = if cfg!(debug_assertions) {
        "; NOT A RELEASE BUILD, so pass --release to cargo"
    } else {
        ""
    };
    println!("{cores} cores, median of {} runs{build}.", options.runs);
    let miner = options.miner.clone().map_or_else(build_miner, Ok)?;
    let bench = Bench {
        options,
        miner,
        scratch: tempfile::tempdir()?,
    };
    let chosen = &bench.options.parts;
    for part in Part::value_variants()
        .iter()
        .filter(|part| chosen.is_empty() || chosen.contains(part))
    {
        match part {
            Part::Algorithms => bench.algorithms()?,
            Part::All => bench.all()?,
            Part::Jobs => bench.jobs()?,
            Part::Mining => bench.mining()?,
            Part::Bugs => bench.bugs()?,
            Part::Rumur => bench.rumur()?,
            Part::Prototype => bench.prototype()?,
        }
    }
    Ok(())
}

fn answer(probe: &Probe) -> Result<String> {
    let source = miner::Source::builtin;
    Ok(match probe {
        Probe::Phases { algorithm } => {
            serde_json::to_string(&miner::timing::phases(&source(algorithm)?)?)?
        }
        Probe::Mining { algorithm, times } => {
            serde_json::to_string(&miner::timing::mining(&source(algorithm)?, *times)?)?
        }
        Probe::Loom { case, executions } => bugs::loom(case, *executions)?.to_string(),
    })
}

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Builds the command, and gives its path.
fn build_miner() -> Result<PathBuf> {
    eprintln!("building miner");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "build",
        "--release",
        "-p",
        "miner",
        "--message-format=json-render-diagnostics",
    ]);
    let output = process::run(cargo.current_dir(workspace()))?
        .expecting(0)?
        .output;
    let messages = output
        .lines()
        .filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let mut paths =
        messages.filter_map(|message| Some(PathBuf::from(message["executable"].as_str()?)));
    Ok(paths.next_back().ok_or("cargo built no executable")?)
}
