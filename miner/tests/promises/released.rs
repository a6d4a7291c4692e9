//! The files in `tests/released/`, which the first release wrote, against the command of today.

use crate::{answer, copy_of, project};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;
use std::mem::{Discriminant, discriminant};
use std::process::Command;

const SAMPLES: &str = "tests/released";

fn sample(name: &str) -> String {
    fs::read_to_string(project(SAMPLES).join(name)).unwrap()
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// The path and type of each value but null. All the items of a list have one path.
fn fields(path: String, value: &Value, all: &mut Vec<(String, Discriminant<Value>)>) {
    match value {
        Value::Null => return,
        Value::Array(items) => {
            (items.iter()).for_each(|item| fields(format!("{path}/*"), item, all))
        }
        Value::Object(items) => {
            (items.iter()).for_each(|(name, item)| fields(format!("{path}/{name}"), item, all))
        }
        _ => {}
    }
    all.push((path, discriminant(value)));
}

/// The paths of the fields of `old` that `new` lacks, or has with another type.
fn lost_fields(old: &Value, new: &Value) -> BTreeSet<String> {
    let [old, new] = [old, new].map(|value| {
        let mut all = Vec::new();
        fields(String::new(), value, &mut all);
        all
    });
    let lost = old.into_iter().filter(|field| !new.contains(field));
    lost.map(|(path, _)| path).collect()
}

#[test]
fn a_field_that_is_missing_or_has_another_type_is_lost() {
    let old = json(r#"{"a": [{"b": 1, "c": 1}], "d": 1, "e": null}"#);
    let new = json(r#"{"a": [{}, {"b": 2}], "d": "1", "f": 1}"#);
    assert_eq!(Vec::from_iter(lost_fields(&old, &new)), ["/a/*/c", "/d"]);
}

#[test]
fn the_json_keeps_its_fields_and_its_results() {
    let folder = tempfile::tempdir().unwrap();
    let input = "queue_relaxed_unlock.rs";
    fs::copy(
        project("tests/inputs").join(input),
        folder.path().join(input),
    )
    .unwrap();
    for row in sample("answers.tsv").lines() {
        let row: Vec<&str> = row.split('\t').collect();
        let old = json(&sample(&format!("{}.json", row[0])));
        let new = answer(folder.path(), &row[1..]);
        // Which callers a search exhausts depends on its effort.
        let mut lost = lost_fields(&old, &new);
        lost.retain(|path| !path.starts_with("/search/exhausted/"));
        assert_eq!(lost, BTreeSet::new(), "{row:?}");
        for pointer in [
            "/version",
            "/verdict",
            "/structure",
            "/file",
            "/algorithm",
            "/counterexample/fault",
            "/invariants/0/holds",
            "/manual_lemmas/0/fate",
            "/progress/deadlock_free",
            "/progress/lock_free",
            "/progress/terminates",
            "/progress/last_lock",
        ] {
            assert_eq!(
                new.pointer(pointer),
                old.pointer(pointer),
                "{row:?} {pointer}"
            );
        }
    }
}

#[test]
fn each_lemma_that_was_printed_can_be_given_and_is_proved() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["lazy", "fine", "treiber", "queue"] {
        let mut args = vec![format!("--algo={name}")];
        for write in json(&sample(&format!("{name}.json")))["writes"]
            .as_array()
            .unwrap()
        {
            let lemmas = write["lemmas"].as_array().unwrap().iter();
            args.extend(
                lemmas.map(|it| format!("--lemma={}:{}", write["line"], it.as_str().unwrap())),
            );
        }
        let new = answer(
            folder.path(),
            &Vec::from_iter(args.iter().map(String::as_str)),
        );
        let lemmas = new["manual_lemmas"].as_array().unwrap();
        assert!(
            !lemmas.is_empty() && lemmas.len() == args.len() - 1,
            "{name}"
        );
        for lemma in lemmas {
            assert_eq!(lemma["fate"], "proved", "{name}: {lemma}");
        }
    }
}

#[test]
fn traces_are_mined() {
    let (folder, style) = (copy_of(SAMPLES), project("tests/styles/coupling_raw.rs"));
    for (input, file) in [
        ("--algo=ms-queue", "ms-queue.trace"),
        (
            "--algo=two-lock-queue-counter",
            "two-lock-queue-counter.trace",
        ),
        // Two of its unlocks are now on another line.
        (style.to_str().unwrap(), "coupling_raw.trace"),
    ] {
        let new = answer(folder.path(), &[input, "--traces", file]);
        assert_eq!(new["verdict"], "proved", "{file}");
        assert_eq!(
            [&new["traces"]["sequential"], &new["traces"]["interleaved"]],
            [1, 1]
        );
    }
}

#[test]
fn template_files_are_enough_for_a_proof() {
    let folder = copy_of(SAMPLES);
    fs::write(folder.path().join("none"), "version 1\nclear").unwrap();
    for input in ["--algo=lazy", "--algo=stack-counter"] {
        let files =
            ["equality.templates", "none", "builtin.templates"].map(|it| ["--templates", it]);
        let new = answer(folder.path(), &[&[input], files.as_flattened()].concat());
        assert_eq!(new["verdict"], "proved", "{input}");
    }
}

#[test]
fn a_report_is_replaced_by_one_with_the_same_columns() {
    let folder = copy_of("tests/released/report");
    answer(folder.path(), &["--algo=queue", "--report=."]);
    let new = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let table = json(&new("lemmas.json"));
    assert_eq!(table["structure"], "Queue");
    assert_eq!(
        lost_fields(&json(&sample("report/lemmas.json")), &table),
        BTreeSet::new()
    );
    let old = sample("report/lemmas.csv");
    assert!(new("lemmas.csv").starts_with(old.lines().next().unwrap()));
}

#[test]
fn a_murphi_export_is_replaced() {
    let folder = copy_of(SAMPLES);
    answer(
        folder.path(),
        &[
            "--algo=coarse",
            "--murphi=coarse.m",
            "--nodes=4",
            "--keys=2",
        ],
    );
    let new = fs::read_to_string(folder.path().join("coarse.m")).unwrap();
    assert!(new != sample("coarse.m") && miner::Murphi::is_export(&new));
}

#[test]
fn the_help_has_every_flag() {
    let help = Command::new(env!("CARGO_BIN_EXE_miner"))
        .arg("--help")
        .output();
    let help = String::from_utf8(help.unwrap().stdout).unwrap();
    for flag in sample("flags.txt").lines() {
        assert!(
            help.split([' ', '\n', '`']).any(|word| word == flag),
            "{flag}"
        );
    }
}
