//! The command line.

use super::output::Failure;
use crate::suite::Request;
use crate::words::{self, Meaning, Word};
use crate::{Kind, Memory, Settings, Source};
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const AFTER_HELP: &str = "\
`cargo miner` checks the package of the current folder. Checking a package runs its build scripts.
Settings can be kept in its Cargo.toml, under [package.metadata.miner].

Exit codes: 0 proved, 1 bug, 2 wrong usage or code that does not compile, 3 unknown";

const STRUCTURE: &str = "The structure";
const SEARCH: &str = "The search";
const PROOF: &str = "The proof";
const OUTPUT: &str = "Output";

/// Shows a schedule that breaks a concurrent data structure in Rust, or proves it linearizable
#[derive(Parser)]
#[command(name = "miner", version, after_help = AFTER_HELP)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    #[command(flatten)]
    pub(super) verify: Verify,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run a bug's saved schedule on the code as it is now; exit 1 if it still fails
    Replay(Replay),
    /// Record traces and save them for `--traces`
    #[command(mut_arg("algo", |arg| arg.help(algo_help(""))))]
    Trace(Box<Trace>),
    /// Measure what the templates and the traces do for the four sets of the SPIN 2012 paper
    Experiment,
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Human,
    Short,
    Github,
    Sarif,
    Json,
}

#[derive(Args)]
pub(super) struct Verify {
    #[command(flatten)]
    pub(super) input: Input,
    /// Check every package of the workspace
    #[arg(long, conflicts_with_all = ["algo", "package"], help_heading = "As in cargo")]
    pub(super) workspace: bool,

    /// Say all: the lemmas, every assumption, the witnesses of `--progress`
    #[arg(long, short, help_heading = OUTPUT)]
    pub(super) verbose: bool,
    /// Print one line for each structure
    #[arg(long, short, conflicts_with = "verbose", help_heading = OUTPUT)]
    pub(super) quiet: bool,
    /// How to print the answers
    #[arg(long, value_name = "FORMAT", default_value = "human", help_heading = OUTPUT)]
    pub(super) message_format: Format,
    /// The same as `--message-format json`
    #[arg(long, conflicts_with = "message_format", help_heading = OUTPUT)]
    pub(super) json: bool,
    /// Exit with 0 when the verdict is `unknown`
    #[arg(long, help_heading = OUTPUT)]
    allow_unproved: bool,
    /// Write report.html, lemmas.csv and lemmas.json to this directory
    #[arg(long, value_name = "DIR", help_heading = OUTPUT)]
    pub(super) report: Option<PathBuf>,
    /// The file or directory for a bug's replay test and schedule [default: the temporary directory]
    #[arg(long, value_name = "PATH", help_heading = OUTPUT)]
    pub(super) replay: Option<PathBuf>,

    /// Multiply the search's budget by N
    #[arg(long, value_name = "N", value_parser = effort, allow_negative_numbers = true, help_heading = SEARCH)]
    effort: Option<f64>,
    /// What the search explores [default: c++20]
    #[arg(long, value_name = "c++20|sc", value_parser = Memory::parse, help_heading = SEARCH)]
    memory: Option<Memory>,
    /// Replay the schedules in this directory first, and save a new bug's there
    #[arg(long, value_name = "DIR", help_heading = SEARCH)]
    schedules: Option<PathBuf>,
    /// Give up with `unknown` after this long, compiling aside
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true, help_heading = SEARCH)]
    time_limit: Option<Duration>,
    /// How many threads to use [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = positive, allow_negative_numbers = true, help_heading = SEARCH)]
    jobs: Option<NonZeroUsize>,

    /// Also prove or refute deadlock freedom, lock-freedom, and termination of each operation
    #[arg(long, help_heading = PROOF)]
    progress: bool,
    /// Also prove a formula over the structure's fields, such as 'head == null <=> len == 0'
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = PROOF)]
    invariant: Vec<String>,
    /// Add or replace lemma templates
    #[arg(long, value_name = "FILE", help_heading = PROOF)]
    templates: Vec<PathBuf>,
    /// Add a candidate lemma at a line; it is checked, never assumed
    #[arg(long, value_name = "LINE:EXPR", help_heading = PROOF)]
    lemma: Vec<String>,
    /// Mine the traces that `miner trace` saved here
    #[arg(long, value_name = "PATH", help_heading = PROOF)]
    traces: Option<PathBuf>,
    #[command(flatten)]
    pub(super) export: super::murphi::Export,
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
    /// The file that was saved for the bug, or a folder of such files
    #[arg(value_name = "SCHEDULE.json")]
    pub(super) schedule: PathBuf,
    /// The code to run it on [default: the code that it was found in]
    #[arg(value_name = "PATH")]
    pub(super) path: Option<PathBuf>,
}

/// Which structure to read.
#[derive(Args)]
#[command(next_help_heading = STRUCTURE)]
pub(super) struct Input {
    /// A Rust file, a package's folder, or its Cargo.toml
    #[arg(value_name = "PATH", help_heading = "Arguments")]
    file: Option<PathBuf>,
    #[arg(hide = true)]
    others: Vec<PathBuf>,
    #[arg(long, value_name = "NAME", conflicts_with = "file", help = algo_help("`all` of those; "))]
    algo: Option<String>,
    /// The structure, where there are several
    #[arg(long = "type", value_name = "NAME", conflicts_with = "algo")]
    type_name: Option<String>,
    #[arg(long, value_name = "ROLE=NAME", value_parser = words::method, conflicts_with = "algo")]
    #[arg(help = format!("What a method with an unusual name does: {}", Meaning::list()))]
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
    #[arg(long, value_name = "stack|queue", value_parser = Kind::parse, conflicts_with = "algo")]
    kind: Option<Kind>,
    #[command(flatten)]
    cargo: Cargo,
}

#[derive(Args)]
#[command(next_help_heading = "As in cargo")]
struct Cargo {
    /// The same as PATH
    #[arg(long, value_name = "PATH", conflicts_with_all = ["algo", "file"])]
    manifest_path: Option<PathBuf>,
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
    /// Fail if the package's Cargo.lock is missing or out of date
    #[arg(long)]
    locked: bool,
    /// Never use the network
    #[arg(long)]
    offline: bool,
    /// Both `--locked` and `--offline`
    #[arg(long)]
    frozen: bool,
}

impl Verify {
    /// What the flags ask, with the time limit counted from now.
    pub(super) fn request(&self) -> Result<Request, Failure> {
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
        settings.murphi = self.export.bounds()?;
        Ok(Request {
            settings,
            memory: self.memory,
            allow_unproved: self.allow_unproved,
            schedules: self.schedules.clone(),
        })
    }
}

impl Input {
    pub(super) fn is_all(&self) -> bool {
        self.algo.as_deref() == Some("all")
    }

    /// `default` is the path to read if none is given.
    pub(super) fn source(&self, default: Option<&Path>) -> Result<Source, crate::Error> {
        let given = self.file.as_deref().or(self.cargo.manifest_path.as_deref());
        if let (Some(first), Some(second)) = (given, self.others.first()) {
            return Err(crate::Error::new(
                format!(
                    "miner takes one path, and `{}` follows `{}`",
                    second.display(),
                    first.display()
                ),
                "run it once for each; a package's folder stands for all of its files",
            ));
        }
        match (&self.algo, given.or(default)) {
            (Some(name), _) => Source::builtin(name),
            (_, Some(path)) => Source::read(path),
            (None, None) => Err(crate::Error::new(
                "nothing to check: no PATH and no `--algo`",
                "give a Rust file or a package's folder, or run `cargo miner` in a package",
            )),
        }
    }

    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.type_name.clone_from(&self.type_name);
        for (name, meaning) in self.method.iter().cloned() {
            meaning.give(name, &mut settings);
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
        settings.locked = cargo.locked || cargo.frozen;
        settings.offline = cargo.offline || cargo.frozen;
        settings.target.clone_from(&cargo.target);
        settings
    }
}

fn algo_help(all: &str) -> String {
    let names: Vec<_> = Source::algorithms().collect();
    format!(
        "A built-in algorithm: {}; {all}or lockfree-buggy",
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

fn effort(text: &str) -> Result<f64, String> {
    words::effort(text.parse().unwrap_or(f64::NAN))
}

fn edition(text: &str) -> Result<u16, String> {
    let year = text
        .parse()
        .ok()
        .filter(|year| [2015, 2018, 2021, 2024].contains(year));
    year.ok_or(format!("`{text}` is not one of 2015, 2018, 2021, 2024"))
}
