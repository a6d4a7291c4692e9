//! Seeded calls of each input's driver, on one thread: the machine goes first, and a native build repeats its calls.

mod native;
mod sequence;

use std::path::{Path, PathBuf};

use compiler::{Input, Options, Selection};

use native::Package;
use sequence::Sequence;

const SEEDS: u64 = 5;

fn inputs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/inputs")
}

/// Says how many calls were compared. An input that has no driver has none.
fn compare(package: &Package, path: &Path) -> Result<usize, String> {
    let compiled = compiler::compile(
        &Input::Path(path.into()),
        &Options::default(),
        &Selection::default(),
    );
    let mut calls = 0;
    for compiled in compiled.unwrap_or_default() {
        let executable = package.build(path, &compiled)?;
        let image = sequence::image(&compiled);
        for seed in 0..SEEDS {
            let sequence = Sequence::run(&compiled.api, &image, seed)?;
            let answers = executable.run(&sequence.calls)?;
            if answers != sequence.answers {
                return Err(format!(
                    "seed {seed}: {:?}\nnative  {answers:?}\nmachine {:?}",
                    sequence.calls, sequence.answers
                ));
            }
            calls += answers.len();
        }
    }
    Ok(calls)
}

#[test]
fn a_few_inputs_answer_as_they_do_natively() {
    let package = Package::new("few");
    for name in [
        "michael_cursor.rs",
        "wider/locked_map_ok.rs",
        "wider/ring_ok.rs",
        "wider/hazard_stack_ok.rs",
    ] {
        let calls = compare(&package, &inputs().join(name))
            .unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(calls >= 50, "{name}: only {calls} calls");
    }
}

#[test]
#[ignore = "builds every input twice"]
fn every_input_answers_as_it_does_natively() {
    let package = Package::new("every");
    let (mut failures, mut compared) = (Vec::new(), 0);
    let mut folders = vec![inputs()];
    while let Some(folder) = folders.pop() {
        for path in folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                match compare(&package, &path) {
                    Ok(0) => println!("{}: no calls", path.display()),
                    Ok(_) => compared += 1,
                    Err(error) => failures.push(format!("{}: {error}", path.display())),
                }
            }
        }
    }
    println!("{compared} inputs agree");
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert!(compared >= 130);
}
