//! Runs the command on the cases in `tests/cases/`, on each row of `tests/inputs/expected.tsv`, and
//! on each built-in algorithm. [`Case`] describes the format.

use libtest_mimic::{Arguments, Trial};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};

/// One run of the command in an empty directory.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    /// A file of the project, copied to `input.rs`.
    input: Option<PathBuf>,
    /// Changes to the copy. Each replaces the first occurrence of a text, which must be there.
    edits: Vec<(String, String)>,
    /// How the copy is saved.
    encoding: Encoding,
    /// Another name for the copy.
    save_as: Option<String>,
    /// More files, by name. The command must leave all of them as they are.
    files: BTreeMap<String, String>,
    /// The arguments of a command that runs first and must succeed.
    setup: Vec<String>,
    /// By default, the copy's name and `--json`.
    args: Option<Vec<String>>,
    /// Whether standard output is a pipe that nobody reads.
    closed_stdout: bool,
    /// The exit code.
    exit: i32,
    /// The faults that are a right answer.
    faults: Vec<String>,
    /// Values in the JSON output, by JSON pointer.
    json: BTreeMap<String, Value>,
    /// Texts that standard output, standard error, and neither of them must contain.
    stdout: Vec<String>,
    stderr: Vec<String>,
    never: Vec<String>,
    /// Files that must exist afterwards.
    creates: Vec<String>,
    /// Whether to check that one job and three jobs give the same JSON.
    any_jobs: bool,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Encoding {
    #[default]
    Utf8,
    BomAndCrlf,
    Utf16Le,
    Utf16BeWithoutBom,
    Latin1,
    Tabs,
}

fn main() -> ExitCode {
    let cases = written_cases()
        .into_iter()
        .chain(expected_rows())
        .chain(algorithms())
        .chain([crossbeam_queue()]);
    let trials = cases.map(|(name, case)| {
        Trial::test(name, move || {
            check(&case);
            Ok(())
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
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

fn expected_rows() -> Vec<(String, Case)> {
    let table = fs::read_to_string(project("tests/inputs/expected.tsv")).unwrap();
    let case = |row: &str| {
        let [file, kind, truth, fault, .., evidence] = row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("a row has too few columns: {row}");
        };
        let others = evidence
            .split_once("other executions: ")
            .map_or("", |(_, list)| list);
        let faults = others.trim_end_matches(')').split(", ").chain([fault]);
        let case = Case {
            input: Some(Path::new("tests/inputs").join(file)),
            exit: i32::from(truth == "bug"),
            faults: faults.filter(|_| truth == "bug").map(Into::into).collect(),
            json: [
                ("/kind".into(), json!(kind)),
                ("/traces/source".into(), json!("interpreted")),
            ]
            .into(),
            ..Case::default()
        };
        (format!("inputs::{file}"), case)
    };
    table.lines().skip(1).map(case).collect()
}

fn algorithms() -> impl Iterator<Item = (String, Case)> {
    tracer::ALGORITHMS.iter().map(|algorithm| {
        let case = Case {
            args: Some(["--algo", algorithm.name, "--json"].map(Into::into).into()),
            exit: algorithm.faulty.into(),
            json: [
                ("/traces/source".into(), json!("native")),
                ("/lemmas/manual".into(), json!(0)),
                ("/warnings".into(), json!([])),
            ]
            .into(),
            ..Case::default()
        };
        (format!("algorithms::{}", algorithm.name), case)
    })
}

/// crossbeam-epoch's own queue, from where cargo keeps the sources of our dependencies.
fn crossbeam_queue() -> (String, Case) {
    let home = std::env::var_os("CARGO_HOME")
        .map_or_else(|| std::env::home_dir().unwrap().join(".cargo"), Into::into);
    let entries = |folder| fs::read_dir(folder).into_iter().flatten().flatten();
    let registries = entries(home.join("registry/src"));
    let epoch = (registries.flat_map(|registry| entries(registry.path())))
        .map(|entry| entry.path())
        .filter(|path| path.to_string_lossy().contains("crossbeam-epoch-0.9"))
        .max();
    let case = Case {
        input: Some(epoch.unwrap_or_default().join("src/sync/queue.rs")),
        json: [("/kind".into(), json!("queue"))].into(),
        ..Case::default()
    };
    ("inputs::crossbeam-queue".into(), case)
}

fn check(case: &Case) {
    let scratch = tempfile::tempdir().unwrap();
    let (directory, name) = (
        scratch.path(),
        case.save_as.as_deref().unwrap_or("input.rs"),
    );
    let texts = case
        .files
        .iter()
        .map(|(name, text)| (name.as_str(), text.clone().into_bytes()));
    let files: Vec<_> = texts
        .chain(input(case).map(|bytes| (name, bytes)))
        .collect();
    for (name, bytes) in &files {
        fs::write(directory.join(name), bytes).unwrap();
    }
    if !case.setup.is_empty() {
        let output = miner(directory, &case.setup, false);
        assert!(output.status.success(), "the setup failed: {output:?}");
    }

    let args = case
        .args
        .clone()
        .unwrap_or(vec![name.into(), "--json".into()]);
    let output = miner(directory, &args, case.closed_stdout);
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let both = format!("{stdout}\n{stderr}");
    assert_eq!(output.status.code(), Some(case.exit), "{both}");
    for (texts, stream) in [(&case.stdout, &stdout), (&case.stderr, &stderr)] {
        texts
            .iter()
            .for_each(|text| assert!(stream.contains(text), "no {text:?} in\n{both}"));
    }
    for text in case
        .never
        .iter()
        .map(String::as_str)
        .chain(["panicked", "internal error"])
    {
        assert!(!both.contains(text), "{text:?} in\n{both}");
    }
    for (name, bytes) in &files {
        assert_eq!(
            &fs::read(directory.join(name)).unwrap(),
            bytes,
            "{name} was changed"
        );
    }
    for name in &case.creates {
        assert!(directory.join(name).is_file(), "no file {name}\n{both}");
    }
    if case.exit == 2 {
        assert_eq!(stdout, "", "there is no verdict to print");
    } else if args.iter().any(|arg| arg == "--json") && !case.closed_stdout {
        check_json(case, &serde_json::from_str(&stdout).unwrap());
    } else {
        assert!(
            case.json.is_empty() && case.faults.is_empty(),
            "these need `--json`"
        );
    }
    if case.any_jobs {
        let [one, three] = ["--jobs=1", "--jobs=3"].map(|jobs| {
            let output = miner(directory, &[&args[..], &[jobs.into()]].concat(), false);
            let mut report: Value = serde_json::from_slice(&output.stdout).unwrap();
            report["seconds"].take();
            report
        });
        assert_eq!(one, three);
    }
}

fn check_json(case: &Case, report: &Value) {
    let verdict = ["proved", "bug", "", "unknown"][case.exit as usize];
    assert_eq!(report["verdict"], verdict);
    assert_eq!(report["counterexample"].is_object(), verdict == "bug");
    assert_eq!(report["scope"]["threads"] == "any", verdict == "proved");
    assert!(
        report["assumes"][0]
            .as_str()
            .unwrap()
            .starts_with("sequential consistency")
    );
    if verdict == "bug" {
        let steps = report["counterexample"]["steps"].as_array().unwrap();
        let is_step = |step: &Value| step["thread"].is_u64() && step["line"].as_u64() > Some(0);
        assert!(!steps.is_empty() && steps.iter().all(is_step), "{report:#}");
    }
    let fault = &report["counterexample"]["fault"];
    let is_right = case.faults.is_empty() || case.faults.iter().any(|right| fault == right);
    assert!(is_right, "{fault} is none of {:?}", case.faults);
    for (pointer, value) in &case.json {
        assert_eq!(
            report.pointer(pointer),
            Some(value),
            "{pointer} in {report:#}"
        );
    }
}

fn input(case: &Case) -> Option<Vec<u8>> {
    let mut text = fs::read_to_string(project(case.input.as_ref()?)).unwrap();
    for (old, new) in &case.edits {
        assert!(text.contains(old), "the input has no {old:?}");
        text = text.replacen(old, new, 1);
    }
    let marked = format!("\u{feff}{text}");
    Some(match case.encoding {
        Encoding::Utf8 => text.into_bytes(),
        Encoding::BomAndCrlf => marked.replace('\n', "\r\n").into_bytes(),
        Encoding::Utf16Le => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Encoding::Utf16BeWithoutBom => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Encoding::Latin1 => text
            .chars()
            .map(|char| u8::try_from(char).unwrap())
            .collect(),
        Encoding::Tabs => text.replace("    ", "\t").into_bytes(),
    })
}

fn miner(directory: &Path, args: &[String], closed_stdout: bool) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_miner"));
    command
        .args(args)
        .current_dir(directory)
        .env("TMPDIR", directory);
    if closed_stdout {
        let (_, writer) = std::io::pipe().unwrap();
        command.stdout(writer);
    }
    command.output().unwrap()
}
