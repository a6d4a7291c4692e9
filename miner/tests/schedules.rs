//! Saved schedules are committed, so they have to work in another checkout.

use std::fs;
use std::path::Path;
use std::process::Command;

const KEYS: &str = "#[derive(Default)]
pub struct Keys(std::sync::Mutex<Vec<u64>>);
impl Keys {
    pub fn contains(&self, key: u64) -> bool { self.0.lock().unwrap().contains(&key) }
    pub fn insert(&self, key: u64) -> bool { !self.contains(key) && { self.0.lock().unwrap().push(key); true } }
}";

/// Runs the command in `folder`, and checks its exit code and a part of what it prints.
fn check(folder: &Path, arguments: &[&str], exit: i32, part: &str) {
    let mut miner = Command::new(env!("CARGO_BIN_EXE_miner"));
    miner
        .args(arguments)
        .current_dir(folder)
        .env("TMPDIR", folder);
    let output = miner.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(exit), "{text}");
    assert!(text.contains(part), "{text}");
}

#[test]
fn a_folder_of_schedules_moves_with_its_code() {
    let scratch = tempfile::tempdir().unwrap();
    let [here, there] = ["first-checkout", "second"].map(|name| scratch.path().join(name));
    fs::create_dir(&here).unwrap();
    fs::write(here.join("keys.rs"), KEYS).unwrap();
    check(
        &here,
        &["keys.rs", "--schedules", "kept"],
        1,
        "saved   this bug's schedule",
    );
    let saved = fs::read_to_string(here.join("kept/Keys-not-linearizable.json")).unwrap();
    assert!(!saved.contains("first-checkout"), "{saved}");

    fs::rename(&here, &there).unwrap();
    check(&there, &["replay", "kept"], 1, "still fails");
    fs::rename(there.join("keys.rs"), there.join("set.rs")).unwrap();
    check(&there, &["replay", "kept"], 2, "cannot find the code of");
    check(&there, &["replay", "kept", "set.rs"], 1, "still fails");
}
