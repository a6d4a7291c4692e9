//! Rumur checks the Murphi exports. These tests need `rumur` and `cc`, so only `.ci/murphi` runs them.

use miner::{Bounds, Settings, Source};
use std::fs;
use std::process::Command;

/// Two sentinels and two keys are enough for every write of these sets.
const NODES: usize = 4;
const KEYS: usize = 2;

struct Case {
    algorithm: &'static str,
    /// Takes each lemma that begins like this out of the guards.
    without: Option<&'static str>,
    /// Changes the first occurrence of a text in the model.
    edit: Option<(&'static str, &'static str)>,
    /// What Rumur must find.
    error: Option<&'static str>,
}

const PASSES: Case = Case {
    algorithm: "",
    without: None,
    edit: None,
    error: None,
};

macro_rules! cases {
    ($($name:ident: $case:expr;)*) => {$(
        #[test]
        #[ignore = "needs rumur"]
        fn $name() {
            check(&$case);
        }
    )*};
}

cases! {
    coarse: Case { algorithm: "coarse", ..PASSES };
    fine: Case { algorithm: "fine", ..PASSES };
    optimistic: Case { algorithm: "optimistic", ..PASSES };
    lazy: Case { algorithm: "lazy", ..PASSES };
    lockfree: Case { algorithm: "lockfree", ..PASSES };
    michael: Case { algorithm: "michael", ..PASSES };
    harris: Case { algorithm: "harris", ..PASSES };
    lockfree_buggy: Case { algorithm: "lockfree-buggy", error: Some("linearizability: the answer"), ..PASSES };
    fine_without_locks: Case { algorithm: "fine", without: Some("holds("), error: Some("failed"), ..PASSES };
    a_false_lemma: Case { algorithm: "fine", edit: Some(("applies -> Reachable(", "applies -> !Reachable(")), error: Some("lemma reachable("), ..PASSES };
    a_write_that_never_fires: Case { algorithm: "fine", edit: Some(("Fired(Other,", "Fired(Nobody,")), error: Some("not hit"), ..PASSES };
}

fn check(case: &Case) {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("model.m"), model(case)).unwrap();
    let run = |line: &str| {
        let mut words = line.split_whitespace();
        let program = words.next().unwrap();
        let output = Command::new(program)
            .args(words)
            .current_dir(&directory)
            .output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
        (
            output.status.success(),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
        )
    };
    for line in [
        "rumur --deadlock-detection off --threads 1 --counterexample-trace off -o model.c model.m",
        // At this size, optimising takes longer than it saves.
        "cc -std=c11 -w -march=native -o model model.c -lpthread -latomic",
    ] {
        let (succeeds, output) = run(line);
        assert!(succeeds, "{line}\n{output}");
    }
    let (passes, output) = run("timeout 120 ./model");
    assert_eq!(passes, case.error.is_none(), "{output}");
    let expected = case.error.map_or(
        vec![
            "No error found",
            "cover \"Exact writes",
            "cover \"Other writes",
        ],
        |error| vec![error],
    );
    assert!(
        expected.iter().all(|text| output.contains(text)),
        "{output}"
    );
}

fn model(case: &Case) -> String {
    let mut settings = Settings::default();
    settings.murphi = Some(Bounds::new(NODES, KEYS).unwrap());
    let report = miner::verify(&Source::builtin(case.algorithm).unwrap(), &settings).unwrap();
    let original = report.murphi().unwrap().to_string();
    let is_dropped = |line: &str| {
        case.without.is_some_and(|lemma| {
            line.trim_start().starts_with('&') && line.contains(&format!("-- lemma {lemma}"))
        })
    };
    let mut text: String = original
        .split_inclusive('\n')
        .filter(|line| !is_dropped(line))
        .collect();
    if let Some((old, new)) = case.edit {
        text = text.replacen(old, new, 1);
    }
    assert_eq!(
        text != original,
        case.without.is_some() || case.edit.is_some()
    );
    text
}
