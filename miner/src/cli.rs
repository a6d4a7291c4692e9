//! What the command does with its arguments.

mod arguments;
mod directory;
mod files;
mod murphi;
mod progress;

pub(crate) use arguments::Arguments;

use arguments::{Command, Input, Trace, Verify};
use directory::Directory;
use miner::{Report, Settings, Source, Verdict};
use progress::Progress;
use rayon::prelude::*;
use serde::Serialize;
use std::io::{ErrorKind, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

/// Why the command ends without a verdict.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Miner(#[from] miner::Error),
    #[error("error: {0}")]
    Command(String),
}

pub(crate) fn run(arguments: Arguments) -> ExitCode {
    let result = match &arguments.command {
        Some(Command::Trace(options)) => trace(options).map(|()| 0),
        Some(Command::Experiment) => experiment().map(|()| 0),
        None => verify(&arguments.verify).map(|verdict| match verdict {
            Verdict::Proved => 0,
            Verdict::Bug => 1,
            Verdict::Unknown => 3,
        }),
    };
    ExitCode::from(result.unwrap_or_else(|failure| {
        complain(&failure);
        2
    }))
}

fn verify(options: &Verify) -> Result<Verdict, Failure> {
    /// A report, and the replay test and the page that were written for it.
    #[derive(Serialize)]
    struct Json<'a> {
        #[serde(flatten)]
        report: &'a Report,
        replay: Option<String>,
        page: Option<String>,
    }

    let mut settings = options.settings();
    settings.murphi = options.export.bounds()?;
    if options.input.is_all() {
        return verify_all(options, &settings);
    }
    let source = options.input.source()?;
    let directory = options
        .report
        .as_deref()
        .map(Directory::claim)
        .transpose()?;
    let progress = Progress::of_phases();
    let report = miner::verify_with_progress(&source, &settings, |phase| progress.enter(phase))?;
    let page = directory
        .map(|directory| directory.write(&report, &progress))
        .transpose()?;
    drop(progress);
    options.export.write(&report)?;
    let replay = write_replay(&report, options);
    if options.json {
        let replay = replay.map(|path| path.display().to_string());
        let report = &report;
        print_json(&Json {
            report,
            replay,
            page,
        })?;
    } else {
        print(&format!(
            "{report}{}{}",
            page.map_or(String::new(), |page| format!("report  {page}\n")),
            replay
                .as_deref()
                .map_or(String::new(), |path| replay_hint(path, &settings))
        ))?;
    }
    Ok(report.verdict())
}

/// Verifies every correct built-in algorithm, and gives the worst verdict.
fn verify_all(options: &Verify, settings: &Settings) -> Result<Verdict, Failure> {
    #[derive(Serialize)]
    struct Json<'a> {
        version: u32,
        verdict: Verdict,
        seconds: f64,
        results: &'a [Report],
    }

    if options.traces.is_some() || !settings.invariants.is_empty() {
        return Err(Failure::Command(
            "`--traces` and `--invariant` are for one algorithm, not for `all`".into(),
        ));
    }
    if !settings.lemmas.is_empty() {
        return Err(Failure::Command(
            "`--lemma` is for one algorithm, not for `all`".into(),
        ));
    }
    if settings.murphi.is_some() {
        return Err(Failure::Command(
            "`--murphi` is for one algorithm, not for `all`".into(),
        ));
    }
    let start = Instant::now();
    let names: Vec<_> = Source::algorithms().collect();
    let directories = options
        .report
        .iter()
        .flat_map(|path| names.iter().map(|name| Directory::claim(&path.join(name))));
    let directories = directories.collect::<Result<Vec<_>, _>>()?;
    let jobs = settings.jobs.map_or(0, |jobs| jobs.get().min(names.len()));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build();
    let pool = pool.map_err(|error| Failure::Command(format!("cannot start threads: {error}")))?;
    let mut alone = settings.clone();
    alone.jobs = Some(NonZeroUsize::MIN);
    let progress = Progress::of_steps(names.len());
    let verify_one = |name: &&str| {
        progress.show(name);
        let report = miner::verify(&Source::builtin(name)?, &alone);
        progress.advance();
        report
    };
    let reports: Result<Vec<_>, _> =
        pool.install(|| names.par_iter().with_max_len(1).map(verify_one).collect());
    let results = &reports?;
    let write = |(directory, report): (&Directory, _)| directory.write(report, &progress).map(drop);
    pool.install(|| {
        directories
            .par_iter()
            .zip(results)
            .with_max_len(1)
            .try_for_each(write)
    })?;
    drop(progress);
    let verdict = results
        .iter()
        .map(Report::verdict)
        .max()
        .unwrap_or(Verdict::Unknown);
    if options.json {
        print_json(&Json {
            version: 1,
            verdict,
            seconds: start.elapsed().as_secs_f64(),
            results,
        })?;
    } else {
        let rows = names.iter().zip(results);
        let rows = rows.map(|(name, report)| format!("{name:<24}{}\n", report.headline()));
        print(&rows.collect::<String>())?;
    }
    Ok(verdict)
}

fn experiment() -> Result<(), Failure> {
    print(&miner::experiment()?)
}

fn trace(options: &Trace) -> Result<(), Failure> {
    let input: &Input = &options.input;
    if input.is_all() {
        return Err(Failure::Command(
            "`miner trace` records one algorithm at a time".into(),
        ));
    }
    let runs = options.runs.map(NonZeroUsize::get);
    let text = miner::trace(&input.source()?, &input.settings(), runs)?;
    let Some(path) = &options.output else {
        return print(&text);
    };
    files::write(path, &text, options.force).map_err(|error| {
        let cause = match error.kind() {
            ErrorKind::AlreadyExists => "it exists, and only `--force` replaces it".into(),
            _ => error.to_string(),
        };
        Failure::Command(format!("cannot write `{}`: {cause}", path.display()))
    })
}

/// Writes a bug's replay test. The verdict stands whether or not that works.
fn write_replay(report: &Report, options: &Verify) -> Option<PathBuf> {
    let text = report
        .replay_test()?
        .inspect_err(|error| complain(error))
        .ok()?;
    let path = match &options.replay {
        Some(path) if path.is_dir() => path.join(files::replay_name(&text)),
        Some(path) => path.clone(),
        None => std::env::temp_dir().join(files::replay_name(&text)),
    };
    let written = files::write_beside(&path, &text).inspect_err(|error| {
        let path = path.display();
        complain(&format!(
            "warning: cannot write the replay test `{path}`: {error}"
        ))
    });
    written.ok()
}

fn replay_hint(path: &Path, settings: &Settings) -> String {
    let edition = settings.edition.map_or(2024, |year| year.max(2021));
    let quote = |path: &Path| format!("'{}'", path.display().to_string().replace('\'', r"'\''"));
    let mut binary = Path::new(".").join(path);
    binary.add_extension("bin");
    let (test, binary) = (quote(path), quote(&binary));
    format!(
        "replay  rustc --edition {edition} --test --crate-name replay {test} -o {binary} && {binary}\n"
    )
}

fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    let text = serde_json::to_string_pretty(value);
    print(&(text.map_err(|error| Failure::Command(format!("internal error: {error}")))? + "\n"))
}

/// Writes to standard output. A reader that has gone away is no failure.
fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = std::io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::Command(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

fn complain(message: &dyn std::fmt::Display) {
    // If standard error is closed too, the exit code is all that is left.
    let _ = writeln!(std::io::stderr(), "{message}");
}
