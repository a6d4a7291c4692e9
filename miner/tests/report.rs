//! The files of `--report`, and the directory that they go to.

mod support;

use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use support::report;

const STACK: [&str; 2] = ["--algo", "treiber"];

fn lemmas(directory: &Path) -> Value {
    serde_json::from_slice(&fs::read(directory.join("out/lemmas.json")).unwrap()).unwrap()
}

fn rows(lemmas: &Value) -> impl Iterator<Item = &Value> {
    lemmas["lemmas"].as_array().unwrap().iter()
}

fn contents(directory: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(directory.join("out"))
        .unwrap()
        .map(Result::unwrap);
    let read = |entry: fs::DirEntry| {
        (
            entry.file_name().into_string().unwrap(),
            fs::read(entry.path()).unwrap_or_default(),
        )
    };
    entries.map(read).collect()
}

/// Checks that the summary, the JSON, the CSV and the page agree, and that `needed` are needed.
fn check(algorithm: &str, needed: &[&str]) {
    let scratch = tempfile::tempdir().unwrap();
    let output = report(scratch.path(), &["--algo", algorithm, "--json"], 0);
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    let lemmas = lemmas(scratch.path());
    assert_eq!(
        (&lemmas["version"], &lemmas["needed"]),
        (&1.into(), &"minimal".into())
    );
    for fate in ["proved", "pruned"] {
        assert_eq!(
            summary["lemmas"][fate],
            rows(&lemmas).filter(|row| row["fate"] == fate).count()
        );
    }
    let stages = [
        "instances",
        "sequential",
        "interleaved",
        "mined",
        "proved",
        "needed",
    ];
    let funnel = stages.map(|stage| lemmas["funnel"][stage].as_u64().unwrap());
    assert!(
        funnel.is_sorted_by(|a, b| a >= b) && funnel[4] > funnel[5],
        "{funnel:?}"
    );
    assert!(
        rows(&lemmas)
            .filter(|row| row["fate"] == "falsified")
            .all(|row| row["dropped_at_line"].is_u64())
    );

    let page = fs::read_to_string(scratch.path().join("out/report.html")).unwrap();
    let found: Vec<&Value> = rows(&lemmas).filter(|row| row["needed"] == true).collect();
    assert!(found.iter().all(|row| row["fate"] == "proved"));
    for text in needed {
        assert!(
            found.iter().any(|row| row["text"] == *text),
            "no {text} in {found:#?}"
        );
        assert!(
            page.contains(&text.replace('>', "&gt;")),
            "no {text} on the page"
        );
    }

    let mut sheet = csv::Reader::from_path(scratch.path().join("out/lemmas.csv")).unwrap();
    let records: Vec<BTreeMap<String, String>> = sheet.deserialize().map(Result::unwrap).collect();
    assert_eq!(records.len(), rows(&lemmas).count());
    for (record, row) in records.iter().zip(rows(&lemmas)) {
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        let fields = row
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, value)| (name.clone(), cell(value)));
        assert_eq!(
            *record,
            fields.chain([("version".into(), "1".into())]).collect()
        );
    }
}

#[test]
fn a_set() {
    check("fine", &["always: ascending"]);
}

#[test]
fn a_stack() {
    check("stack-counter", &["at rest: len == members"]);
}

#[test]
fn a_queue() {
    check("ms-queue", &[]);
}

/// The needed lemmas, given by hand with no template, are a proof; without any one they are not.
#[test]
fn the_needed_lemmas_are_minimal() {
    let scratch = tempfile::tempdir().unwrap();
    let stack = ["--algo", "stack-counter"];
    report(scratch.path(), &stack, 0);
    let lemmas = lemmas(scratch.path());
    let needed = rows(&lemmas).filter(|row| row["needed"] == true && row["line"].is_u64());
    let needed: BTreeSet<String> = needed
        .map(|row| format!("{}:{}", row["line"], row["text"].as_str().unwrap()))
        .collect();
    assert!(!needed.is_empty());
    fs::write(scratch.path().join("none"), "version 1\nclear").unwrap();
    for left_out in 0..=needed.len() {
        let kept = needed
            .iter()
            .enumerate()
            .filter(|(index, _)| *index != left_out);
        let args = kept
            .flat_map(|(_, lemma)| ["--lemma", lemma])
            .chain(stack)
            .chain(["--templates", "none"]);
        report(
            scratch.path(),
            &args.collect::<Vec<_>>(),
            if left_out == needed.len() { 0 } else { 3 },
        );
    }
}

#[test]
fn a_report_replaces_an_earlier_one_with_the_same_bytes() {
    let scratch = tempfile::tempdir().unwrap();
    report(scratch.path(), &[&STACK[..], &["--jobs=1"]].concat(), 0);
    fs::write(scratch.path().join("out/notes.txt"), "mine").unwrap();
    let first = contents(scratch.path());
    report(scratch.path(), &["--algo", "lockfree-buggy"], 1);
    assert_eq!(lemmas(scratch.path())["needed"], "no-proof");
    report(scratch.path(), &[&STACK[..], &["--jobs=3"]].concat(), 0);
    assert!(first == contents(scratch.path()));
}

#[test]
fn a_file_that_was_changed_is_not_replaced() {
    for name in ["lemmas.csv", "lemmas.json", "report.html", ".miner-report"] {
        let scratch = tempfile::tempdir().unwrap();
        report(scratch.path(), &STACK, 0);
        let path = scratch.path().join("out").join(name);
        fs::write(
            &path,
            [&b"my note\n"[..], &fs::read(&path).unwrap()].concat(),
        )
        .unwrap();
        let before = contents(scratch.path());
        let output = report(scratch.path(), &["--algo", "stack"], 2);
        assert!(String::from_utf8_lossy(&output.stderr).contains(name));
        assert!(before == contents(scratch.path()));
    }
}

#[test]
fn only_an_earlier_reports_own_files_are_removed() {
    let scratch = tempfile::tempdir().unwrap();
    report(scratch.path(), &STACK, 0);
    let (out, sum) = (scratch.path().join("out"), crc32fast::hash(b"old"));
    let mut list = fs::read_to_string(out.join(".miner-report")).unwrap();
    let cases = [
        ("table", "old", false),
        ("edited", "new", true),
        ("../outside", "old", true),
    ];
    for (name, text, _) in cases {
        fs::write(out.join(name), text).unwrap();
        list += &format!("{sum:08x} {name}\n");
    }
    fs::write(out.join(".miner-report"), list).unwrap();
    report(scratch.path(), &STACK, 0);
    for (name, _, stays) in cases {
        assert_eq!(out.join(name).exists(), stays, "{name}");
    }
}

#[test]
fn the_page_has_the_results_of_progress() {
    let scratch = tempfile::tempdir().unwrap();
    report(scratch.path(), &["--algo", "treiber", "--progress"], 0);
    let page = fs::read_to_string(scratch.path().join("out/report.html")).unwrap();
    for text in [
        r#"lock-freedom: <b class="proved">"#,
        r#"id="witness-1""#,
        "the rest repeats for ever",
    ] {
        assert!(page.contains(text), "no {text}");
    }
}

#[test]
fn text_stays_text() {
    let scratch = tempfile::tempdir().unwrap();
    let source = tracer::ALGORITHMS
        .iter()
        .find(|known| known.name == "treiber")
        .unwrap()
        .source;
    fs::write(
        scratch.path().join("a&b.rs"),
        format!("{source}// </td><script>alert(1)</script>"),
    )
    .unwrap();
    fs::write(
        scratch.path().join("more"),
        "version 1\nclear\nwrite =1+é: !unpublished(p)\nwrite <i>: p.next == q",
    )
    .unwrap();
    report(scratch.path(), &["a&b.rs", "--templates", "more"], 0);
    let files = contents(scratch.path());
    let [page, sheet] =
        ["report.html", "lemmas.csv"].map(|name| String::from_utf8_lossy(&files[name]));
    assert!(
        page.contains("&lt;/td&gt;&lt;script&gt;")
            && page.contains("a&amp;b.rs")
            && page.contains("&lt;i&gt;")
    );
    assert!(!page.contains("<script"));
    assert!(
        sheet.starts_with('\u{feff}') && sheet.contains(",'=1+é,"),
        "{sheet}"
    );
}

#[test]
fn the_search_for_needed_lemmas_says_when_it_was_cut_short() {
    let source = miner::Source::builtin("treiber").unwrap();
    let mut settings = miner::Settings::default();
    settings.effort = Some(0.05);
    let mut patience = std::time::Duration::from_millis(200);
    // A busy machine needs a later deadline for the proof itself.
    let report = loop {
        settings.deadline = Some(std::time::Instant::now() + patience);
        match miner::verify(&source, &settings).unwrap() {
            report if report.verdict() == miner::Verdict::Proved => break report,
            _ => patience *= 2,
        }
        assert!(patience.as_secs() < 200, "the proof fails");
    };
    std::thread::sleep(
        settings
            .deadline
            .unwrap()
            .saturating_duration_since(std::time::Instant::now()),
    );
    let documents = report.documents().unwrap();
    assert!(documents.cut_short);
    let says = |name: &str, text: &str| {
        let (_, bytes) = documents.files.iter().find(|file| file.0 == name).unwrap();
        String::from_utf8_lossy(bytes).contains(text)
    };
    assert!(
        says("lemmas.json", r#""needed": "cut-short""#) && says("report.html", "was cut short")
    );
}

#[test]
fn the_page_draws_each_edge_of_the_verification_diagram() {
    let scratch = tempfile::tempdir().unwrap();
    let args = ["--algo", "fine", "--progress", "--json"];
    let summary: Value = serde_json::from_slice(&report(scratch.path(), &args, 0).stdout).unwrap();
    let diagram = &summary["progress"]["diagram"];
    let edges = diagram["edges"].as_array().unwrap();
    let decreasing = edges.iter().filter(|edge| edge["decreases"] == true);
    let page = fs::read_to_string(scratch.path().join("out/report.html")).unwrap();
    assert!(page.contains(diagram["ranking_function"].as_str().unwrap()));
    assert_eq!(page.matches("class=\"link ").count(), edges.len());
    assert_eq!(page.matches(" decreases\"").count(), decreasing.count());
    assert!(page.contains(" decreases\""));
}
