//! The format of a case, and what is checked of it.

use crate::project;
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// One run of the command in an empty directory.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Case {
    /// A file of the project, copied to `input.rs`.
    pub(crate) input: Option<PathBuf>,
    /// Changes to the copy. Each replaces the first occurrence of a text, which must be there.
    pub(crate) edits: Vec<(String, String)>,
    /// How the copy is saved.
    pub(crate) encoding: Encoding,
    /// Another name for the copy.
    pub(crate) save_as: Option<String>,
    /// More files, by name. The command must leave all of them as they are.
    pub(crate) files: BTreeMap<String, String>,
    /// The arguments of a command that runs first and must succeed.
    pub(crate) setup: Vec<String>,
    /// By default, the copy's name and `--json`.
    pub(crate) args: Option<Vec<String>>,
    /// Whether the command is `cargo miner`.
    pub(crate) cargo: bool,
    /// The most lines that standard output may have.
    pub(crate) max_lines: Option<usize>,
    /// Whether standard output is a pipe that nobody reads.
    pub(crate) closed_stdout: bool,
    /// The exit code.
    pub(crate) exit: i32,
    /// Whether `unknown` is a right answer too.
    pub(crate) or_unknown: bool,
    /// Whether a case that expects no bug has the default effort. The others have far less, to be quick.
    pub(crate) full_effort: bool,
    /// The faults that are a right answer.
    pub(crate) faults: Vec<String>,
    /// Values in the JSON output, by JSON pointer.
    pub(crate) json: BTreeMap<String, Value>,
    /// Texts that standard output, standard error, and neither of them must contain.
    pub(crate) stdout: Vec<String>,
    pub(crate) stderr: Vec<String>,
    pub(crate) never: Vec<String>,
    /// A text that one of the JSON's warnings must contain.
    pub(crate) warning: Option<String>,
    /// Files that must exist afterwards.
    pub(crate) creates: Vec<String>,
    /// Whether to check that one job and three jobs give the same JSON.
    pub(crate) any_jobs: bool,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Encoding {
    #[default]
    Utf8,
    BomAndCrlf,
    Utf16Le,
    Utf16BeWithoutBom,
    Latin1,
    Tabs,
}

pub(crate) fn check(case: &Case) {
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
        let path = directory.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    if !case.setup.is_empty() {
        let output = miner(directory, case, &case.setup, false);
        assert!(output.status.success(), "the setup failed: {output:?}");
    }

    let mut args = case
        .args
        .clone()
        .unwrap_or(vec![name.into(), "--json".into()]);
    if matches!(case.exit, 0 | 3) && !case.full_effort {
        args.push("--effort=0.05".into());
    }
    let output = miner(directory, case, &args, case.closed_stdout);
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let both = format!("{stdout}\n{stderr}");
    let is_unknown = case.or_unknown && output.status.code() == Some(3);
    let exit = if is_unknown { 3 } else { case.exit };
    assert_eq!(output.status.code(), Some(exit), "{both}");
    for (texts, stream) in [(&case.stdout, &stdout), (&case.stderr, &stderr)] {
        texts
            .iter()
            .for_each(|text| assert!(stream.contains(text), "no {text:?} in\n{both}"));
    }
    for text in case
        .never
        .iter()
        .map(String::as_str)
        .chain(["panicked at", "internal error"])
    {
        assert!(!both.contains(text), "{text:?} in\n{both}");
    }
    let lines = stdout.lines().count();
    assert!(case.max_lines.is_none_or(|most| lines <= most), "{both}");
    for (name, bytes) in &files {
        assert_eq!(
            &fs::read(directory.join(name)).unwrap(),
            bytes,
            "{name} was changed"
        );
    }
    for name in ["target", "Cargo.lock"] {
        assert!(!directory.join(name).exists(), "{name} was written");
    }
    for name in &case.creates {
        assert!(directory.join(name).is_file(), "no file {name}\n{both}");
    }
    if case.exit == 2 {
        assert_eq!(stdout, "", "there is no verdict to print");
    } else if args.iter().any(|arg| arg == "--json") && !case.closed_stdout {
        check_json(case, exit, &serde_json::from_str(&stdout).unwrap());
    } else {
        assert!(
            case.json.is_empty() && case.faults.is_empty(),
            "these need `--json`"
        );
    }
    if case.any_jobs {
        let [one, three] = ["--jobs=1", "--jobs=3"].map(|jobs| {
            let output = miner(
                directory,
                case,
                &[&args[..], &[jobs.into()]].concat(),
                false,
            );
            let mut report: Value = serde_json::from_slice(&output.stdout).unwrap();
            report["seconds"].take();
            report
        });
        assert_eq!(one, three);
    }
}

fn check_json(case: &Case, exit: i32, report: &Value) {
    let verdict = ["proved", "bug", "", "unknown"][exit as usize];
    assert_eq!(report["verdict"], verdict);
    for (pointer, value) in &case.json {
        assert_eq!(
            report.pointer(pointer),
            Some(value),
            "{pointer} in {report:#}"
        );
    }
    if report["results"].is_array() {
        return;
    }
    assert_eq!(report["counterexample"].is_object(), verdict == "bug");
    assert_eq!(report["scope"]["threads"] == "any", verdict == "proved");
    let mut covers = report["covers"].as_object().unwrap().values();
    assert_eq!(covers.any(|fate| fate == "proved"), verdict == "proved");
    if verdict == "proved" {
        let first = report["assumes"][0].as_str().unwrap();
        assert!(first.starts_with("sequential consistency"));
    }
    if verdict == "proved" || case.or_unknown {
        assert!(
            report["search"]["executions"].as_u64() > Some(0),
            "{report:#}"
        );
    }
    if let Some(text) = &case.warning {
        let mut warnings = report["warnings"].as_array().unwrap().iter();
        let has_text = |warning: &Value| warning["text"].as_str().unwrap().contains(text);
        assert!(
            warnings.any(has_text),
            "no warning with {text:?} in {report:#}"
        );
    }
    if verdict == "bug" {
        let steps = report["counterexample"]["steps"].as_array().unwrap();
        let is_step = |step: &Value| {
            step["thread"].is_u64() && step["file"].is_string() && step["line"].as_u64() > Some(0)
        };
        assert!(!steps.is_empty() && steps.iter().all(is_step), "{report:#}");
    }
    let fault = &report["counterexample"]["fault"];
    let is_right = case.faults.is_empty() || case.faults.iter().any(|right| fault == right);
    assert!(is_right, "{fault} is none of {:?}", case.faults);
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

fn miner(directory: &Path, case: &Case, args: &[String], closed_stdout: bool) -> Output {
    let mut command = Command::new(match case.cargo {
        true => env!("CARGO_BIN_EXE_cargo-miner"),
        false => env!("CARGO_BIN_EXE_miner"),
    });
    command
        .args(case.cargo.then_some("miner"))
        .args(args)
        .current_dir(directory)
        .env("TMPDIR", directory);
    if closed_stdout {
        let (_, writer) = std::io::pipe().unwrap();
        command.stdout(writer);
    }
    command.output().unwrap()
}
