//! The cases that the rows of `expected.tsv` and `crates.tsv` stand for.

use crate::case::Case;
use crate::project;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The folders under `tests/inputs/`, and whether every `correct` file there that is within a proof's
/// reach must be proved.
const FOLDERS: [(&str, bool); 4] = [("", true), ("rust", true), ("weak", false), ("wider", true)];

#[derive(Deserialize)]
struct Input {
    file: String,
    kind: String,
    truth: String,
    fault: String,
    reach: String,
    what: String,
    evidence: String,
}

#[derive(Deserialize)]
pub(crate) struct Crate {
    #[serde(rename = "crate")]
    package: String,
    version: String,
    path: String,
    args: String,
    expect: String,
}

fn rows<T: DeserializeOwned>(path: &Path) -> Vec<T> {
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader
        .delimiter(b'\t')
        .quoting(false)
        .from_path(project(path));
    reader.unwrap().deserialize().map(Result::unwrap).collect()
}

pub(crate) fn inputs() -> Vec<(String, Case)> {
    let mut cases = Vec::new();
    for (folder, must_prove) in FOLDERS {
        let path = Path::new("tests/inputs").join(folder);
        for row in rows::<Input>(&path.join("expected.tsv")) {
            let name = format!("inputs::{}", Path::new(folder).join(&row.file).display());
            if row.what.contains("weak memory only") {
                let case = Case {
                    input: Some(path.join(&row.file)),
                    args: Some(["input.rs", "--json", "--memory=sc"].map(Into::into).into()),
                    or_unknown: true,
                    ..Case::default()
                };
                cases.push((format!("{name}::sc"), case));
            }
            let mut case = row.case(&path, must_prove);
            // The first release gave each of these bugs a replay test.
            if folder.is_empty() && row.truth == "bug" {
                case.stdout.push("\"replay\": \"".into());
            }
            cases.push((name, case));
        }
    }
    cases
}

impl Input {
    fn case(&self, folder: &Path, must_prove: bool) -> Case {
        let mut case = Case {
            input: Some(folder.join(&self.file)),
            ..Case::default()
        };
        match self.truth.as_str() {
            "correct" => {
                case.or_unknown = !must_prove || self.reach == "search";
                case.json.insert("/kind".into(), json!(self.kind));
            }
            "warning" => {
                case.or_unknown = true;
                let word = if self.fault == "leak" { "leak" } else { "Send" };
                case.warning = Some(word.into());
            }
            "invalid" => {
                (case.exit, case.stderr) = (2, vec!["error[E".into(), "--> input.rs:".into()])
            }
            "bug" => (case.exit, case.faults) = (1, self.faults()),
            truth => panic!("{}: `{truth}` is no truth", self.file),
        }
        if self.what.contains("weak memory only") {
            case.json
                .insert("/counterexample/memory".into(), json!("c++20"));
        }
        case
    }

    /// The labelled fault and those that the evidence lists, by their names in a report.
    fn faults(&self) -> Vec<String> {
        let others = self.evidence.split_once("other executions: ");
        let others = others.map_or("", |(_, list)| list).trim_end_matches(')');
        let name = |label| match label {
            "use-after-free" => "use-after-retire",
            "uninit-drop" => "uninitialised",
            "wrong-len" | "wrong-value" => "wrong-answer",
            name => name,
        };
        let labels = others.split(", ").chain([self.fault.as_str()]);
        labels.map(|label| name(label).into()).collect()
    }
}

pub(crate) fn crates() -> Vec<Crate> {
    rows(Path::new("tests/crates.tsv"))
}

impl Crate {
    pub(crate) fn name(&self) -> String {
        format!("crates::{} {}", self.package, self.args)
    }

    pub(crate) fn case(&self) -> Case {
        let path = self.fetch().join(&self.path).display().to_string();
        let flags = self.args.split(' ').chain(["--json"]).map(Into::into);
        let is_bug = self.expect == "bug";
        Case {
            args: Some([path].into_iter().chain(flags).collect()),
            exit: is_bug.into(),
            or_unknown: !is_bug,
            ..Case::default()
        }
    }

    /// Has cargo unpack the crate, and gives its folder.
    fn fetch(&self) -> PathBuf {
        let Crate {
            package, version, ..
        } = self;
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["info", &format!("{package}@{version}")]);
        let output = cargo.current_dir(std::env::temp_dir()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let home = std::env::var_os("CARGO_HOME")
            .map_or_else(|| std::env::home_dir().unwrap().join(".cargo"), Into::into);
        let registries = fs::read_dir(home.join("registry/src")).unwrap();
        let mut folders = registries.map(|registry| {
            registry
                .unwrap()
                .path()
                .join(format!("{package}-{version}"))
        });
        folders.find(|folder| folder.is_dir()).unwrap()
    }
}
