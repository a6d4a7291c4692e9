//! What a caller may do with small structures, as the real rustc decides it.
//!
//! A case has a `source` or the `files` of a package, the user's options, and either
//! the `api` that it gives or a part of its `error`. Entries that nearly every type has are left out
//! of `api`, unless `whole` is set.

mod elements;

use miner_compiler::api::{Action, Api, Role};
use miner_compiler::{Input, Options, Selection, compile};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    source: String,
    files: BTreeMap<String, String>,
    path: String,
    edition: Option<String>,
    r#type: Option<String>,
    methods: BTreeMap<String, Role>,
    ignore: Vec<String>,
    single: Vec<String>,
    new: Option<String>,
    whole: bool,
    builds: Option<usize>,
    api: String,
    error: Vec<String>,
}

fn summary(mut api: Api, whole: bool) -> String {
    api.entries
        .retain(|entry| whole || !matches!(entry.action, Action::Move | Action::Drop));
    api.to_string()
}

fn check(case: Case) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in &case.files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let input = if case.files.is_empty() {
        Input::Text {
            name: "input.rs".to_owned(),
            text: case.source,
        }
    } else {
        Input::Path(folder.path().join(case.path))
    };
    let options = Options {
        edition: case.edition,
        ..Options::default()
    };
    let selection = Selection {
        type_name: case.r#type,
        methods: case.methods.into_iter().collect(),
        ignored: case.ignore,
        single: case.single,
        new: case.new,
    };
    let (got, is_right) =
        match compile(&input, &options, &selection) {
            Ok(all) => {
                for compiled in &all {
                    assert_eq!(compiled.builds.len(), case.builds.unwrap_or(1));
                    for (build, entry) in compiled.builds.iter().flat_map(|build| {
                        compiled.api.entries.iter().map(move |entry| (build, entry))
                    }) {
                        assert!(
                            build.program.lookup(&entry.symbol).is_some(),
                            "{} is not in the IR",
                            entry.name
                        );
                    }
                }
                let got: Vec<_> = all
                    .into_iter()
                    .map(|compiled| summary(compiled.api, case.whole))
                    .collect();
                let got = got.join("\n");
                let is_right = got.split_whitespace().eq(case.api.split_whitespace());
                (got, is_right)
            }
            Err(error) => {
                let got = error.to_string();
                let is_right =
                    !case.error.is_empty() && case.error.iter().all(|part| got.contains(part));
                (got, is_right)
            }
        };
    if is_right { Ok(()) } else { Err(got) }
}

fn check_all(cases: &str) {
    let cases: BTreeMap<String, Case> = toml::from_str(cases).unwrap();
    let failed = |(name, case)| Some(format!("[{name}] gives\n{}\n", check(case).err()?));
    let failures: Vec<String> = cases.into_iter().filter_map(failed).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn structures_are_found() {
    check_all(include_str!("structures.toml"));
}

#[test]
fn arguments_are_built_and_answers_read() {
    check_all(include_str!("shapes.toml"));
}

#[test]
fn the_users_options_count() {
    check_all(include_str!("options.toml"));
}
