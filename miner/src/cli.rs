//! What the command does with its arguments. This is for the two binaries, and no part of the library.
//!
//! All that it prints goes through `output`, and exit code 2 never comes with a verdict for every structure.

mod annotations;
mod answer;
mod arguments;
mod check;
mod directory;
mod evidence;
mod files;
mod murphi;
mod output;
mod progress;
mod sarif;

use crate::Source;
use crate::schedule::Kept;
use arguments::{Arguments, Command, Replay, Trace};
use clap::{CommandFactory, FromArgMatches};
use output::{Failure, complain, print};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::ExitCode;

/// Runs `miner`.
pub fn miner() -> ExitCode {
    let command = Arguments::command().arg_required_else_help(true);
    run(command, std::env::args_os().collect(), None)
}

/// Runs `cargo miner`.
pub fn cargo_miner() -> ExitCode {
    let mut words: Vec<_> = std::env::args_os().collect();
    // cargo passes its subcommand on.
    if words.get(1).is_some_and(|word| word == "miner") {
        words.remove(1);
    }
    run(
        Arguments::command().bin_name("cargo miner"),
        words,
        Some(Path::new(".")),
    )
}

/// `default` is the path to check if none is given.
fn run(command: clap::Command, words: Vec<OsString>, default: Option<&Path>) -> ExitCode {
    let arguments = Arguments::from_arg_matches(&command.get_matches_from(words));
    let arguments = arguments.unwrap_or_else(|error| error.exit());
    let result = match &arguments.command {
        Some(Command::Trace(options)) => trace(options, default).map(|()| 0),
        Some(Command::Experiment) => experiment().map(|()| 0),
        Some(Command::Replay(options)) => replay(options).map(u8::from),
        &Some(Command::Completions { shell }) => completions(shell).map(|()| 0),
        None => check::run(&arguments.verify, default),
    };
    ExitCode::from(result.unwrap_or_else(|failure| {
        complain(&failure);
        2
    }))
}

/// Whether the schedule, or any of a folder's, still fails.
fn replay(options: &Replay) -> Result<bool, Failure> {
    let source = options.path.as_ref().map(Source::read).transpose()?;
    let path = &options.schedule;
    if !path.is_dir() {
        let replay = crate::replay(path, source.as_ref())?;
        print(&replay.to_string())?;
        return Ok(replay.fails());
    }
    let all = Kept::in_folder(path)?;
    if all.is_empty() {
        return Err(Failure::Miner(crate::Error::new(
            format!("`{}` has no saved schedule", path.display()),
            "`--schedules DIR` saves each bug's as a `.json` file",
        )));
    }
    let mut fails = false;
    for Kept { path, .. } in all {
        let replay = crate::replay(&path, source.as_ref())?;
        print(&format!("---- {} ----\n{replay}", path.display()))?;
        fails |= replay.fails();
    }
    Ok(fails)
}

fn experiment() -> Result<(), Failure> {
    print(&crate::experiment()?)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "miner", &mut script);
    print(&String::from_utf8_lossy(&script))
}

fn trace(options: &Trace, default: Option<&Path>) -> Result<(), Failure> {
    let input = &options.input;
    if input.is_all() {
        return Err(Failure::Command(
            "`miner trace` records one algorithm at a time".into(),
        ));
    }
    let runs = options.runs.map(NonZeroUsize::get);
    let text = crate::trace(&input.source(default)?, &input.settings(), runs)?;
    let Some(path) = &options.output else {
        return print(&crate::text::visible_json(&text));
    };
    files::write(path, &text, options.force).map_err(|error| {
        let cause = match error.kind() {
            ErrorKind::AlreadyExists => "it exists, and only `--force` replaces it".into(),
            _ => error.to_string(),
        };
        Failure::Command(format!("cannot write `{}`: {cause}", path.display()))
    })
}
