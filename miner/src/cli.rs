//! What the command does with its arguments.

mod arguments;
mod directory;
mod evidence;
mod files;
mod murphi;
mod progress;

pub(crate) use arguments::Arguments;

use arguments::{Command, Input, Replay, Trace, Verify};
use directory::Directory;
use evidence::Evidence;
use miner::{Report, Settings, Source, Verdict};
use progress::Progress;
use rayon::prelude::*;
use serde::Serialize;
use std::io::{ErrorKind, Write};
use std::num::NonZeroUsize;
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
        Some(Command::Replay(options)) => replay(options).map(u8::from),
        None => verify(&arguments.verify).map(|verdict| match verdict {
            Verdict::Proved => 0,
            Verdict::Bug => 1,
            Verdict::Unknown if arguments.verify.allow_unproved => 0,
            Verdict::Unknown => 3,
        }),
    };
    ExitCode::from(result.unwrap_or_else(|failure| {
        complain(&failure);
        2
    }))
}

/// A report, and the files that were written for it.
#[derive(Serialize)]
struct Answer {
    #[serde(flatten)]
    report: Report,
    #[serde(flatten)]
    evidence: Evidence,
    page: Option<String>,
}

/// The JSON of several structures.
#[derive(Serialize)]
struct Several<'a, T> {
    version: u32,
    verdict: Verdict,
    seconds: f64,
    results: &'a [T],
}

impl<'a, T> Several<'a, T> {
    fn new(results: &'a [T], verdict: Verdict, start: Instant) -> Self {
        Several {
            version: 1,
            verdict,
            seconds: start.elapsed().as_secs_f64(),
            results,
        }
    }
}

fn worst<'a>(reports: impl Iterator<Item = &'a Report>) -> Verdict {
    (reports.map(Report::verdict).max()).unwrap_or(Verdict::Unknown)
}

fn verify(options: &Verify) -> Result<Verdict, Failure> {
    let mut settings = options.settings();
    settings.murphi = options.export.bounds()?;
    if options.input.is_all() {
        return verify_all(options, &settings);
    }
    let (start, source) = (Instant::now(), options.input.source()?);
    if let Some(path) = &options.report {
        Directory::claim(path)?;
    }
    let progress = Progress::of_phases();
    let reports = miner::verify_each(&source, &settings, |phase| progress.enter(phase))?;
    let (verdict, is_alone) = (worst(reports.iter()), reports.len() == 1);
    let mut answers: Vec<Answer> = Vec::new();
    for mut report in reports {
        let name = report.structure();
        let namesakes = answers
            .iter()
            .filter(|earlier| earlier.report.structure() == name);
        let folder = options.report.as_ref().map(|path| match namesakes.count() {
            0 if is_alone => path.clone(),
            0 => path.join(name),
            count => path.join(format!("{name}_{}", count + 1)),
        });
        let page = folder.map(|path| Directory::claim(&path)?.write(&report, &progress));
        let page = page.transpose()?;
        let evidence = progress.aside(|| {
            options.export.write(&report)?;
            Ok::<_, Failure>(Evidence::write(&mut report, options.replay.as_deref()))
        })?;
        answers.push(Answer {
            report,
            evidence,
            page,
        });
    }
    drop(progress);
    match (options.json, &answers[..]) {
        (true, [answer]) => print_json(answer)?,
        (true, _) => print_json(&Several::new(&answers, verdict, start))?,
        (false, _) => print(&summary(&answers, &settings))?,
    }
    Ok(verdict)
}

/// Each answer in full and then, if there are several, a line for each.
fn summary(answers: &[Answer], settings: &Settings) -> String {
    let whole = answers.iter().map(|answer| {
        let page = answer.page.as_ref().map(|page| format!("report  {page}\n"));
        let hints = answer.evidence.hints(settings);
        format!("{}{}{hints}", answer.report, page.unwrap_or_default())
    });
    let mut parts: Vec<String> = whole.collect();
    if answers.len() > 1 {
        let reports = answers.iter().map(|answer| &answer.report);
        parts.push(
            reports
                .map(|report| row(report.structure(), report))
                .collect(),
        );
    }
    parts.join("\n")
}

fn row(name: &str, report: &Report) -> String {
    format!("{name:<23} {}\n", report.headline())
}

/// Whether the schedule still fails.
fn replay(options: &Replay) -> Result<bool, Failure> {
    let source = options.path.as_ref().map(Source::read).transpose()?;
    let replay = miner::replay(&options.schedule, source.as_ref())?;
    print(&replay.to_string())?;
    Ok(replay.fails())
}

/// Verifies every correct built-in algorithm, and gives the worst verdict.
fn verify_all(options: &Verify, settings: &Settings) -> Result<Verdict, Failure> {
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
    let verdict = worst(results.iter());
    if options.json {
        print_json(&Several::new(results, verdict, start))?;
    } else {
        let rows = names.iter().zip(results);
        let rows = rows.map(|(name, report)| row(name, report));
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
