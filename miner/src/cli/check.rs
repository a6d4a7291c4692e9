//! Checks what the arguments name, writes the files that they ask for, and prints the answers.

use super::answer::{Answer, Printer};
use super::arguments::Verify;
use super::directory::Directory;
use super::evidence::Evidence;
use super::output::Failure;
use super::progress::Progress;
use crate::suite::{Request, Suite};
use crate::{Source, Verdict};
use rayon::prelude::*;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// Gives the exit code.
pub(super) fn run(options: &Verify, default: Option<&Path>) -> Result<u8, Failure> {
    let (mut printer, request) = (Printer::new(options), options.request()?);
    let answers = match options.input.is_all() {
        true => algorithms(options, &request, &mut printer)?,
        false => structures(
            options,
            &options.input.source(default)?,
            &request,
            &mut printer,
        )?,
    };
    printer.finish(&answers)?;
    let failing = answers.iter().filter(|answer| answer.fails());
    Ok(match failing.map(|answer| answer.report.verdict()).max() {
        None | Some(Verdict::Proved) => 0,
        Some(Verdict::Bug) => 1,
        Some(Verdict::Unknown) => 3,
    })
}

fn structures(
    options: &Verify,
    source: &Source,
    request: &Request,
    printer: &mut Printer,
) -> Result<Vec<Answer>, Failure> {
    if let Some(path) = &options.report {
        Directory::claim(path)?;
    }
    let progress = Progress::new();
    progress.show(&format!("compiling {}", source.name));
    let suite = Suite::compile(source, request, options.workspace)?;
    let total = suite.structures.len();
    progress.aside(|| {
        (suite.warnings.iter()).try_for_each(|text| printer.warn(text))?;
        printer.start(total)
    })?;
    progress.count(total);
    let mut answers: Vec<Answer> = Vec::new();
    // Each structure's IR is freed as soon as it is done with.
    for structure in suite.structures {
        let name = &structure.compiled.api.name;
        let mut report = structure.check(source, &|phase| progress.enter(name, phase))?;
        let folder = options.report.as_ref().map(|path| match total {
            1 => path.clone(),
            _ => own_folder(path, name, &answers),
        });
        let page = folder.map(|path| Directory::claim(&path)?.write(&report, &progress));
        let page = page.transpose()?;
        answers.push(progress.aside(|| {
            options.export.write(&report)?;
            let answer = Answer {
                evidence: Evidence::write(
                    &mut report,
                    options.replay.as_deref(),
                    &structure.request,
                ),
                report,
                page,
                allow_unproved: structure.request.allow_unproved,
            };
            printer.next(&answer).map(|()| answer)
        })?);
        progress.advance();
    }
    Ok(answers)
}

/// The folder for the report of one of several structures.
fn own_folder(parent: &Path, name: &str, earlier: &[Answer]) -> PathBuf {
    let namesakes = earlier
        .iter()
        .filter(|answer| answer.report.structure() == name);
    let name = name.replace("::", "-");
    match namesakes.count() {
        0 => parent.join(name),
        count => parent.join(format!("{name}_{}", count + 1)),
    }
}

/// Verifies every correct built-in algorithm, several at a time.
fn algorithms(
    options: &Verify,
    request: &Request,
    printer: &mut Printer,
) -> Result<Vec<Answer>, Failure> {
    let settings = &request.settings;
    let for_one = [
        ("--traces", settings.traces.is_some()),
        ("--invariant", !settings.invariants.is_empty()),
        ("--lemma", !settings.lemmas.is_empty()),
        ("--murphi", settings.murphi.is_some()),
        ("--schedules", request.schedules.is_some()),
    ];
    if let Some((flag, _)) = for_one.iter().find(|(_, is_given)| *is_given) {
        return Err(Failure::Command(format!(
            "`{flag}` is for one algorithm, not for `all`"
        )));
    }
    let names: Vec<_> = Source::algorithms().collect();
    let claim = |name: &&str| {
        (options.report.as_ref())
            .map(|path| Directory::claim(&path.join(name)))
            .transpose()
    };
    let directories = names.iter().map(claim).collect::<Result<Vec<_>, _>>()?;
    let jobs = settings.jobs.map_or(0, |jobs| jobs.get().min(names.len()));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build();
    let pool = pool.map_err(|error| Failure::Command(format!("cannot start threads: {error}")))?;
    let mut alone = settings.clone();
    alone.jobs = Some(NonZeroUsize::MIN);
    let progress = Progress::new();
    progress.count(names.len());
    let verify = |name: &&str| {
        progress.show(name);
        let report = crate::verify(&Source::builtin(name)?, &alone);
        progress.advance();
        report
    };
    let reports: Result<Vec<_>, _> =
        pool.install(|| names.par_iter().with_max_len(1).map(verify).collect());
    let answer = |(report, directory): (_, Option<Directory>)| {
        Ok(Answer {
            page: directory
                .map(|it| it.write(&report, &progress))
                .transpose()?,
            report,
            evidence: Evidence::default(),
            allow_unproved: request.allow_unproved,
        })
    };
    let work = reports?.into_par_iter().zip(directories).with_max_len(1);
    let answers: Vec<Answer> = pool.install(|| work.map(answer).collect::<Result<_, Failure>>())?;
    drop(progress);
    printer.table(&names, &answers)?;
    Ok(answers)
}
