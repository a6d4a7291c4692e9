//! The directory of `--report`. It replaces only files that an earlier report wrote there, and that
//! nobody has changed since: a list of their checksums tells them from the user's own.

use super::files;
use super::output::Failure;
use super::progress::Progress;
use crate::{Documents, Report};
use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const LIST: &str = ".miner-report";
/// The list's first line. Each further one is a checksum and a file name.
const HEADER: &str = "miner report, version 1\n";

pub(super) struct Directory(PathBuf);

impl Directory {
    /// Checks that a report can go here, so that a refusal comes before the work.
    pub(super) fn claim(path: &Path) -> Result<Directory, Failure> {
        let directory = Directory(path.to_owned());
        let check = || {
            if path.as_os_str().is_empty() || path.exists() && !path.is_dir() {
                return Err(io::Error::other("it is not a directory"));
            }
            directory.earlier().map(drop)
        };
        check().map_err(|error| directory.refusal(error))?;
        Ok(directory)
    }

    /// Writes all the files, or none. Gives the page's path.
    pub(super) fn write(&self, report: &Report, progress: &Progress) -> Result<String, Failure> {
        progress.show("finding the needed lemmas");
        let documents = report.documents()?;
        self.replace(&documents)
            .map_err(|error| self.refusal(error))?;
        let page = self.0.join("report.html").display().to_string();
        if documents.cut_short {
            progress.warn(&format!(
                "warning: time ran out, so `{page}` may mark more lemmas as needed than are; raise `--time-limit`"
            ));
        }
        Ok(page)
    }

    fn refusal(&self, error: io::Error) -> Failure {
        Failure::Command(format!(
            "cannot write the report to `{}`: {error}",
            self.0.display()
        ))
    }

    fn replace(&self, documents: &Documents) -> io::Result<()> {
        let earlier = self.earlier()?;
        let staged = documents
            .files
            .iter()
            .map(|(name, bytes)| Ok((files::stage(&self.0, bytes)?, name)));
        let staged: Vec<_> = staged.collect::<io::Result<_>>()?;
        let entries = documents
            .files
            .iter()
            .map(|(name, bytes)| entry(name, bytes));
        let entries: BTreeSet<String> = entries.collect();
        // Until the last file is in place, the old and the new are both ours.
        self.list(entries.iter().chain(earlier.iter().map(|(_, entry)| entry)))?;
        for (file, name) in staged {
            file.persist(self.0.join(name))?;
        }
        // Another build's tables would be taken for this report's.
        for (name, _) in earlier
            .iter()
            .filter(|(name, _)| !Documents::NAMES.contains(&name.as_str()))
        {
            std::fs::remove_file(self.0.join(name))?;
        }
        self.list(entries.iter())
    }

    fn list<'a>(&self, entries: impl Iterator<Item = &'a String>) -> io::Result<()> {
        let text = entries.fold(HEADER.to_owned(), |text, entry| text + entry + "\n");
        files::write(&self.0.join(LIST), &text, true)
    }

    /// The name and entry of each file that is as an earlier report left it. It fails if anything
    /// else is in the way.
    fn earlier(&self) -> io::Result<Vec<(String, String)>> {
        let in_the_way = |name: &str| {
            io::Error::other(format!(
                "`{name}` is there, and is not as a report left it; move it, or choose another directory"
            ))
        };
        let list = match self.read(LIST)? {
            Found::Nothing => Vec::new(),
            Found::File(bytes) if bytes.starts_with(HEADER.as_bytes()) => bytes,
            _ => return Err(in_the_way(LIST)),
        };
        let list = String::from_utf8_lossy(&list);
        let listed = list
            .lines()
            .skip(1)
            .filter_map(|line| Some(line.split_once(' ')?.1));
        let listed = listed.filter(|name| {
            Path::new(name)
                .file_name()
                .is_some_and(|last| last == *name)
        });
        let mut earlier = Vec::new();
        for name in listed
            .chain(Documents::NAMES.iter().copied())
            .collect::<BTreeSet<_>>()
        {
            match self.read(name)? {
                Found::Nothing => {}
                Found::File(bytes) if list.lines().any(|line| line == entry(name, &bytes)) => {
                    earlier.push((name.to_owned(), entry(name, &bytes)));
                }
                _ if Documents::NAMES.contains(&name) => return Err(in_the_way(name)),
                _ => {}
            }
        }
        Ok(earlier)
    }

    fn read(&self, name: &str) -> io::Result<Found> {
        let path = self.0.join(name);
        match path.symlink_metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Found::Nothing),
            Ok(found) if !found.is_file() => Ok(Found::Other),
            _ => std::fs::read(path).map(Found::File),
        }
    }
}

enum Found {
    Nothing,
    File(Vec<u8>),
    /// A directory, a link or a device.
    Other,
}

fn entry(name: &str, bytes: &[u8]) -> String {
    format!("{:08x} {name}", crc32fast::hash(bytes))
}
