//! The manual against the product. `.ci/docs` runs the ignored tests, which need the registry.
//!
//! Each page has a scratch folder, in which its blocks run in order:
//!
//! | Block | What happens |
//! |---|---|
//! | `console` | Each `$ ` line runs. The lines below it must begin lines of its output, in order; `...` is skipped |
//! | `sh` | Each line that calls `miner` runs, and must give a verdict |
//! | `LANGUAGE append=FILE`, `LANGUAGE write=FILE` | The text goes into the file |
//! | `diff edit=FILE` | The `+` lines replace the `-` lines |

#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const MAX_WORDS: usize = 12_000;

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Each page's path and text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(project().join("docs")).unwrap();
    let mut paths: Vec<_> = docs.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|end| end == "md"));
    paths.push(project().join("README.md"));
    paths.sort();
    let read = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    paths.into_iter().map(read).collect()
}

#[test]
#[ignore = "part of .ci/docs"]
fn the_manual_is_short() {
    let words = pages()
        .into_iter()
        .map(|(_, text)| text.split_whitespace().count());
    let words: usize = words.sum();
    assert!(words < MAX_WORDS, "{words} words");
}

#[test]
#[ignore = "part of .ci/docs"]
fn every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let kept = words.replace(
            |char: char| !char.is_alphanumeric() && !" -_".contains(char),
            "",
        );
        kept.replace(' ', "-")
    };
    let mut broken = Vec::new();
    for (page, text) in pages() {
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let text = fs::read_to_string(&target).unwrap_or_default();
            let mut headings = text.lines().filter(|line| line.starts_with('#'));
            if !target.exists()
                || !section.is_empty() && !headings.any(|line| anchor(line) == section)
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
#[ignore = "part of .ci/docs"]
fn the_commands_do_what_the_pages_show() {
    for (page, text) in pages() {
        println!("== {}", page.display());
        let scratch = tempfile::tempdir().unwrap();
        for folder in ["tests", "templates"] {
            std::os::unix::fs::symlink(project().join(folder), scratch.path().join(folder))
                .unwrap();
        }
        let mut shell = Shell {
            scratch: scratch.path(),
            folder: scratch.path().to_owned(),
        };
        for block in text.split("\n```").skip(1).step_by(2) {
            let (kind, body) = block.split_once('\n').unwrap();
            shell.follow(kind, body);
        }
    }
}

struct Shell<'a> {
    scratch: &'a Path,
    folder: PathBuf,
}

impl Shell<'_> {
    fn follow(&mut self, kind: &str, body: &str) {
        let (language, action) = kind.split_once(' ').unwrap_or((kind, ""));
        let (verb, file) = action.split_once('=').unwrap_or_default();
        let file = self.folder.join(file);
        match (language, verb) {
            (_, "write") => fs::write(file, format!("{body}\n")).unwrap(),
            (_, "append") => {
                let text = fs::read_to_string(&file).unwrap();
                fs::write(file, format!("{text}\n{body}\n")).unwrap();
            }
            (_, "edit") => {
                let side = |sign| {
                    Vec::from_iter(body.lines().filter_map(|line| line.strip_prefix(sign)))
                        .join("\n")
                };
                let text = fs::read_to_string(&file).unwrap();
                assert_eq!(text.matches(&side('-')).count(), 1, "{body}");
                fs::write(file, text.replace(&side('-'), &side('+'))).unwrap();
            }
            ("console", _) => {
                for session in format!("\n{body}").split("\n$ ").skip(1) {
                    let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
                    let output = self.run(command);
                    let mut printed = output.lines();
                    for line in shown.lines().filter(|line| *line != "...") {
                        assert!(
                            printed.any(|it| it.starts_with(line)),
                            "no {line:?} in\n{output}"
                        );
                    }
                }
            }
            ("sh", _) => {
                let lines = body
                    .lines()
                    .map(|line| line.replace("cargo run -p miner --", "miner"));
                for line in lines
                    .filter(|line| line.starts_with("miner ") || line.starts_with("cargo miner"))
                {
                    self.run(&line);
                }
            }
            _ => {}
        }
    }

    /// Runs a line with the binaries under test, and keeps the folder that it ends in.
    fn run(&mut self, line: &str) -> String {
        println!("$ {line}");
        let binaries = Path::new(env!("CARGO_BIN_EXE_miner")).parent().unwrap();
        let script =
            format!("PATH=$1:$PATH\n{line}\nstatus=$?; pwd >\"$TMPDIR/folder\"; exit $status");
        let mut bash = Command::new("bash");
        bash.args(["-c", &script, "bash"]).arg(binaries);
        let output = bash
            .current_dir(&self.folder)
            .env("TMPDIR", self.scratch)
            .output()
            .unwrap();
        let text =
            String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        let is_verdict = line.contains("miner") && matches!(output.status.code(), Some(1 | 3));
        assert!(output.status.success() || is_verdict, "{line}\n{text}");
        let folder = fs::read_to_string(self.scratch.join("folder")).unwrap();
        self.folder = folder.trim_end().into();
        text.into_owned()
    }
}
