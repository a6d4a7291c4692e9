//! Runs the command on the cases in `tests/cases/`, on each row of the tables under `tests/inputs/`, and
//! on each built-in algorithm. `.ci/slow` runs the ignored ones: each correct input again with the
//! default effort, and the rows of `tests/crates.tsv`.

mod case;
mod tables;

use case::{Case, check};
use libtest_mimic::{Arguments, Trial};
use serde_json::json;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

fn main() -> ExitCode {
    let trial = |(name, case): (String, Case)| {
        Trial::test(name, move || {
            check(&case);
            Ok(())
        })
    };
    let inputs: Vec<_> = tables::inputs().into_iter().chain(algorithms()).collect();
    let correct = inputs.iter().filter(|(_, case)| case.exit == 0);
    let thorough = correct.map(|(name, case)| {
        let case = Case {
            full_effort: true,
            ..case.clone()
        };
        trial((format!("thorough::{name}"), case)).with_ignored_flag(true)
    });
    let quick = written_cases().into_iter().chain(inputs.clone());
    let trials = quick.map(trial).chain(thorough);
    let published = tables::crates().into_iter().map(|row| {
        let trial = Trial::test(row.name(), move || {
            check(&row.case());
            Ok(())
        });
        trial.with_ignored_flag(true)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.chain(published).collect()).exit_code()
}

fn project(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn written_cases() -> BTreeMap<String, Case> {
    let mut all = BTreeMap::new();
    for entry in fs::read_dir(project("tests/cases")).unwrap() {
        let path = entry.unwrap().path();
        let cases: BTreeMap<String, Case> = toml::from_str(&fs::read_to_string(&path).unwrap())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let group = path.file_stem().unwrap().display();
        all.extend(
            cases
                .into_iter()
                .map(|(name, case)| (format!("{group}::{name}"), case)),
        );
    }
    all
}

fn algorithms() -> impl Iterator<Item = (String, Case)> {
    tracer::ALGORITHMS.iter().map(|algorithm| {
        let case = Case {
            args: Some(["--algo", algorithm.name, "--json"].map(Into::into).into()),
            exit: algorithm.faulty.into(),
            json: [
                (
                    "/traces/source".into(),
                    json!(if algorithm.is_traceable() {
                        "native"
                    } else {
                        "interpreted"
                    }),
                ),
                ("/lemmas/manual".into(), json!(0)),
                ("/warnings".into(), json!([])),
            ]
            .into(),
            ..Case::default()
        };
        (format!("algorithms::{}", algorithm.name), case)
    })
}
