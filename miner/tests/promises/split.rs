//! A set over three files, with a node that a macro makes. The example crate proves it by the attribute.

use crate::{answer, copy_of};
use std::fs;

const FOLDER: &str = "tests/example/src/lazy";

#[test]
fn it_is_proved_with_the_macros_names() {
    let report = answer(copy_of(FOLDER).path(), &["mod.rs"]);
    assert_eq!(report["verdict"], "proved", "{report:#}");
    assert!(
        report["writes"].to_string().contains("holds(pred.lock)"),
        "{report:#}"
    );
}

#[test]
fn a_fault_in_another_file_is_shown_there() {
    let folder = copy_of(FOLDER);
    let walk = folder.path().join("walk.rs");
    let text = fs::read_to_string(&walk).unwrap();
    fs::write(walk, text.replace("!pred.marked.load(Acquire)", "true")).unwrap();
    let report = answer(folder.path(), &["mod.rs"]);
    assert_eq!(report["verdict"], "bug", "{report:#}");
    let steps = report["counterexample"]["steps"].as_array().unwrap();
    assert!(
        steps.iter().any(|step| step["file"] == "walk.rs"),
        "{report:#}"
    );
}
