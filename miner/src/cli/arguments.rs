//! The command line.

use clap::{Args, Parser, Subcommand};
use miner::{Kind, Memory, Reader, Role, Settings, Source};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const EXIT_CODES: &str =
    "Exit codes: 0 proved, 1 bug, 2 wrong usage or code that does not compile, 3 unknown";

/// What `--method` can say of a method.
#[derive(Clone, Copy)]
enum Meaning {
    Operation(Role),
    Reader(Reader),
}

const ROLES: [(&str, Meaning); 9] = [
    ("insert", Meaning::Operation(Role::Insert)),
    ("remove", Meaning::Operation(Role::Remove)),
    ("contains", Meaning::Operation(Role::Contains)),
    ("push", Meaning::Operation(Role::Push)),
    ("pop", Meaning::Operation(Role::Pop)),
    ("pop-if", Meaning::Operation(Role::PopIf)),
    ("peek", Meaning::Reader(Reader::Peek)),
    ("len", Meaning::Reader(Reader::Len)),
    ("is-empty", Meaning::Reader(Reader::IsEmpty)),
];

const MEMORIES: [(&str, Memory); 2] = [("c++20", Memory::Cpp20), ("sc", Memory::Sequential)];

const KINDS: [(&str, Kind); 2] = [("stack", Kind::Stack), ("queue", Kind::Queue)];

/// Shows a schedule that breaks a concurrent data structure in Rust, or proves it linearizable
#[derive(Parser)]
#[command(name = "miner", version, after_help = EXIT_CODES)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(arg_required_else_help = true, disable_help_subcommand = true)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) verify: Verify,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Record traces and save them for `--traces`
    Trace(Trace),
    /// Run a bug's saved schedule on the code as it is now; exit 1 if it still fails
    Replay(Replay),
    /// Measure what the templates and the traces do for the four sets of the SPIN 2012 paper
    Experiment,
}

#[derive(Args)]
pub(super) struct Verify {
    /// Print one JSON object instead of the summary
    #[arg(long)]
    pub(super) json: bool,
    /// Also prove or refute deadlock freedom, lock-freedom, and termination of each operation
    #[arg(long)]
    progress: bool,
    /// Write report.html, lemmas.csv and lemmas.json to this directory
    #[arg(long, value_name = "DIR")]
    pub(super) report: Option<PathBuf>,
    /// Add or replace lemma templates
    #[arg(long, value_name = "FILE")]
    templates: Vec<PathBuf>,
    /// Add a candidate lemma at a line; it is checked, never assumed
    #[arg(long, value_name = "LINE:EXPR")]
    lemma: Vec<String>,
    /// Give up with `unknown` after this long, compiling aside
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// What the search explores [default: c++20]
    #[arg(long, value_name = "c++20|sc", value_parser = memory)]
    memory: Option<Memory>,
    /// Multiply the search's budget by N
    #[arg(long, value_name = "N", value_parser = effort, allow_negative_numbers = true)]
    effort: Option<f64>,
    /// Exit with 0 when the verdict is `unknown`
    #[arg(long)]
    pub(super) allow_unproved: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    jobs: Option<NonZeroUsize>,
    /// Also prove a formula over the structure's fields, such as 'head == null <=> len == 0'
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    invariant: Vec<String>,
    /// Mine the traces that `miner trace` saved here
    #[arg(long, value_name = "PATH")]
    pub(super) traces: Option<PathBuf>,
    /// The file or directory for a bug's replay test and schedule [default: the temporary directory]
    #[arg(long, value_name = "PATH")]
    pub(super) replay: Option<PathBuf>,
    #[command(flatten)]
    pub(super) export: super::murphi::Export,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Args)]
pub(super) struct Trace {
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "PATH")]
    pub(super) output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "output")]
    pub(super) force: bool,
    /// Keep only this many sequential runs, and as many interleaved ones
    #[arg(long, value_name = "N", value_parser = positive)]
    pub(super) runs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub(super) input: Input,
}

#[derive(Args)]
pub(super) struct Replay {
    /// The file that was saved for the bug
    #[arg(value_name = "SCHEDULE.json")]
    pub(super) schedule: PathBuf,
    /// The code to run it on [default: the code that it was found in]
    #[arg(value_name = "PATH")]
    pub(super) path: Option<PathBuf>,
}

/// Which structure to read.
#[derive(Args)]
pub(super) struct Input {
    /// A Rust file, a package's folder, or its Cargo.toml
    #[arg(value_name = "PATH", required_unless_present = "algo")]
    file: Option<PathBuf>,
    #[arg(long, value_name = "NAME", conflicts_with = "file", help = algo_help())]
    algo: Option<String>,
    /// The structure, where there are several
    #[arg(long = "type", value_name = "NAME", conflicts_with = "algo")]
    type_name: Option<String>,
    /// What a method with an unusual name does: insert, remove, contains, push, pop, pop-if, peek, len or is-empty
    #[arg(long, value_name = "ROLE=NAME", value_parser = method, conflicts_with = "algo")]
    method: Vec<(String, Meaning)>,
    /// Assume that this public method is never called
    #[arg(long, value_name = "METHOD", conflicts_with = "algo")]
    ignore: Vec<String>,
    /// One thread at a time calls this method, by the structure's own rules
    #[arg(long, value_name = "METHOD", conflicts_with = "algo")]
    single: Vec<String>,
    /// How to build the structure, where that cannot be derived
    #[arg(long, value_name = "EXPR", conflicts_with = "algo")]
    new: Option<String>,
    /// The Rust edition of a file that is in no package [default: 2024]
    #[arg(long, value_name = "YEAR", value_parser = edition, conflicts_with = "algo")]
    edition: Option<u16>,
    /// Whether push and pop must behave as a stack or as a queue [default: as they do alone]
    #[arg(long, value_name = "stack|queue", value_parser = kind, conflicts_with = "algo")]
    kind: Option<Kind>,
    #[command(flatten)]
    cargo: Cargo,
}

#[derive(Args)]
#[command(next_help_heading = "As in cargo")]
struct Cargo {
    /// The package of a workspace
    #[arg(long, short, value_name = "NAME", conflicts_with = "algo")]
    package: Option<String>,
    /// Features to turn on, separated by commas or spaces
    #[arg(long, short = 'F', value_name = "LIST", conflicts_with = "algo")]
    features: Vec<String>,
    /// Turn on every feature
    #[arg(long, conflicts_with = "algo")]
    all_features: bool,
    /// Leave the default features off
    #[arg(long, conflicts_with = "algo")]
    no_default_features: bool,
    /// Check the code of the release profile
    #[arg(long)]
    release: bool,
    /// Check the code for another target
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
}

impl Verify {
    /// The settings, with the time limit counted from now.
    pub(super) fn settings(&self) -> Settings {
        let mut settings = self.input.settings();
        settings.deadline = self
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        settings.jobs = self.jobs;
        settings.memory = self.memory.unwrap_or_default();
        settings.effort = self.effort;
        settings.invariants.clone_from(&self.invariant);
        settings.progress = self.progress;
        settings.traces.clone_from(&self.traces);
        settings.templates.clone_from(&self.templates);
        settings.lemmas.clone_from(&self.lemma);
        settings
    }
}

impl Input {
    pub(super) fn is_all(&self) -> bool {
        self.algo.as_deref() == Some("all")
    }

    pub(super) fn source(&self) -> Result<Source, miner::Error> {
        match &self.file {
            Some(path) => Source::read(path),
            None => Source::builtin(self.algo.as_deref().unwrap_or_default()),
        }
    }

    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.type_name.clone_from(&self.type_name);
        for (name, meaning) in self.method.iter().cloned() {
            match meaning {
                Meaning::Operation(role) => settings.methods.push((name, role)),
                Meaning::Reader(reader) => settings.readers.push((name, reader)),
            }
        }
        settings.single.clone_from(&self.single);
        settings.new.clone_from(&self.new);
        settings.ignored.clone_from(&self.ignore);
        settings.edition = self.edition;
        settings.kind = self.kind;
        let cargo = &self.cargo;
        let features = cargo
            .features
            .iter()
            .flat_map(|list| list.split([',', ' ']));
        let features = features.filter(|feature| !feature.is_empty());
        settings.features = features.map(Into::into).collect();
        settings.package.clone_from(&cargo.package);
        settings.all_features = cargo.all_features;
        settings.no_default_features = cargo.no_default_features;
        settings.release = cargo.release;
        settings.target.clone_from(&cargo.target);
        settings
    }
}

fn algo_help() -> String {
    let names: Vec<_> = Source::algorithms().collect();
    format!(
        "A built-in algorithm: {}; `all` of those; or lockfree-buggy",
        names.join(", ")
    )
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected a number of seconds, such as 10 or 0.5"),
    }
}

fn positive(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse()
        .map_err(|_| "expected a whole number, 1 or more")
}

fn effort(text: &str) -> Result<f64, &'static str> {
    let effort = text.parse().ok();
    let effort = effort.filter(|effort: &f64| *effort > 0.0 && effort.is_finite());
    effort.ok_or("expected a positive number, such as 10 or 0.5")
}

fn memory(text: &str) -> Result<Memory, String> {
    one_of(&MEMORIES, text)
}

fn method(text: &str) -> Result<(String, Meaning), String> {
    match text.split_once('=') {
        Some((role, name)) if !name.is_empty() => Ok((name.into(), one_of(&ROLES, role)?)),
        _ => Err("expected ROLE=NAME, such as insert=put".into()),
    }
}

fn kind(text: &str) -> Result<Kind, String> {
    one_of(&KINDS, text)
}

fn edition(text: &str) -> Result<u16, String> {
    one_of(
        &[
            ("2015", 2015),
            ("2018", 2018),
            ("2021", 2021),
            ("2024", 2024),
        ],
        text,
    )
}

fn one_of<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, String> {
    let choice = choices.iter().find(|(name, _)| *name == text);
    choice.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("`{text}` is not one of {}", names.join(", "))
    })
}
