//! Tells the functions that have chosen x86's rules, where a locked instruction is a fence, from their source.
//!
//! Such a function has other code for other processors, so holding it to C++20 would show a bug that no build has.

use compiler::{Build, Origin};
use std::path::Path;

/// Whether a place is in a function that is compiled for x86 and has asked so.
pub(super) fn relies_on_x86(build: &Build, frame: &ir::Frame) -> bool {
    if !build.program.triple().starts_with("x86") {
        return false;
    }
    let text = match build.sources.origin(&frame.file) {
        Origin::User(path) => build.sources.text(&path),
        Origin::Library => {
            std::fs::read_to_string(Path::new(&frame.file.directory).join(&frame.file.name)).ok()
        }
        Origin::Driver => None,
    };
    text.is_some_and(|text| tests_for_x86(&text, frame.line as usize))
}

/// Whether a `cfg` names x86 between the attributes of the function that has a line and that line.
fn tests_for_x86(text: &str, line: usize) -> bool {
    let lines: Vec<&str> = text
        .lines()
        .take(line)
        .map(str::trim)
        .filter(|line| !line.starts_with("//"))
        .collect();
    let head = lines
        .iter()
        .rposition(|line| line.split_whitespace().any(|word| word == "fn"));
    let ends_item = |line: &&str| line.ends_with(['{', '}', ';']);
    let start = head.and_then(|head| lines[..head].iter().rposition(ends_item));
    lines[start.unwrap_or(0)..]
        .iter()
        .any(|line| line.replace(' ', "").contains("target_arch=\"x86"))
}

#[test]
fn only_the_function_s_own_cfg_counts() {
    let text = "#[cfg_attr(target_arch = \"x86_64\", repr(align(128)))]
        struct Padded(u8);
        fn portable() {
            swap();
        }
        #[cfg(target_arch = \"x86_64\")]
        fn special() {
            swap();
        }
        fn either() {
            if cfg!(target_arch = \"x86\") {
                swap();
            }
        }";
    assert_eq!(
        [4, 8, 12].map(|line| tests_for_x86(text, line)),
        [false, true, true]
    );
}
