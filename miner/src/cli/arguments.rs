//! The command line.

use clap::{Args, Parser, Subcommand};
use miner::{Kind, Role, Settings, Source};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const EXIT_CODES: &str =
    "Exit codes: 0 proved, 1 bug, 2 wrong usage or unreadable input, 3 unknown";

const ROLES: [(&str, Role); 6] = [
    ("insert", Role::Insert),
    ("remove", Role::Remove),
    ("contains", Role::Contains),
    ("push", Role::Push),
    ("pop", Role::Pop),
    ("pop-if", Role::PopIf),
];

const KINDS: [(&str, Kind); 2] = [("stack", Kind::Stack), ("queue", Kind::Queue)];

/// Proves a concurrent set, stack or queue in Rust linearizable, or shows a schedule that breaks it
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
    /// Measure what the templates and the traces do for the four sets of the SPIN 2012 paper
    Experiment,
}

#[derive(Args)]
pub(super) struct Verify {
    #[command(flatten)]
    pub(super) input: Input,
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
    /// Give up with `unknown` after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// How many threads to use [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    jobs: Option<NonZeroUsize>,
    /// Also prove a formula over the structure's fields, such as 'head == null <=> len == 0'
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    invariant: Vec<String>,
    /// Mine the traces that `miner trace` saved here
    #[arg(long, value_name = "PATH")]
    pub(super) traces: Option<PathBuf>,
    /// The file or directory for a bug's replay test [default: the temporary directory]
    #[arg(long, value_name = "PATH")]
    pub(super) replay: Option<PathBuf>,
    #[command(flatten)]
    pub(super) export: super::murphi::Export,
}

#[derive(Args)]
pub(super) struct Trace {
    #[command(flatten)]
    pub(super) input: Input,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "PATH")]
    pub(super) output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "output")]
    pub(super) force: bool,
    /// Keep only this many sequential runs, and as many interleaved ones
    #[arg(long, value_name = "N", value_parser = positive)]
    pub(super) runs: Option<NonZeroUsize>,
}

/// Which structure to read.
#[derive(Args)]
pub(super) struct Input {
    /// A Rust file that defines a set, a stack or a queue
    #[arg(value_name = "FILE.rs", required_unless_present = "algo")]
    file: Option<PathBuf>,
    #[arg(long, value_name = "NAME", conflicts_with = "file", help = algo_help())]
    algo: Option<String>,
    /// The structure, where the file has several
    #[arg(long = "type", value_name = "NAME", conflicts_with = "algo")]
    type_name: Option<String>,
    /// What a method with an unusual name does: insert, remove, contains, push, pop or pop-if
    #[arg(long, value_name = "ROLE=NAME", value_parser = method, conflicts_with = "algo")]
    method: Vec<(String, Role)>,
    /// Assume that this public method is never called
    #[arg(long, value_name = "METHOD", conflicts_with = "algo")]
    ignore: Vec<String>,
    /// The file's Rust edition, which decides where some guards are dropped [default: 2024]
    #[arg(long, value_name = "YEAR", value_parser = edition, conflicts_with = "algo")]
    edition: Option<u16>,
    /// Whether push and pop must behave as a stack or as a queue [default: as they do alone]
    #[arg(long, value_name = "stack|queue", value_parser = kind, conflicts_with = "algo")]
    kind: Option<Kind>,
}

impl Verify {
    /// The settings, with the time limit counted from now.
    pub(super) fn settings(&self) -> Settings {
        let mut settings = self.input.settings();
        settings.deadline = self
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        settings.jobs = self.jobs;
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
        settings.methods.clone_from(&self.method);
        settings.ignored.clone_from(&self.ignore);
        settings.edition = self.edition;
        settings.kind = self.kind;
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

fn method(text: &str) -> Result<(String, Role), String> {
    match text.split_once('=') {
        Some((role, name)) if !name.is_empty() => Ok((name.into(), one_of(&ROLES, role)?)),
        _ => Err("expected ROLE=NAME, such as insert=put".into()),
    }
}

fn kind(text: &str) -> Result<Kind, String> {
    one_of(&KINDS, text)
}

fn edition(text: &str) -> Result<u16, String> {
    one_of(&[("2018", 2018), ("2021", 2021), ("2024", 2024)], text)
}

fn one_of<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, String> {
    let choice = choices.iter().find(|(name, _)| *name == text);
    choice.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("`{text}` is not one of {}", names.join(", "))
    })
}
