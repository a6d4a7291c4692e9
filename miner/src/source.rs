//! The Rust code to verify.

use crate::Error;
use crate::decode::{Decoded, decode};
use crate::diagnostic::Quoted;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The largest source file, in MiB.
const MAX_SOURCE: u64 = 4;

/// A Rust file or package that defines concurrent data structures.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) name: String,
    /// Empty for a package.
    pub(crate) text: String,
    pub(crate) location: Location,
    /// Whether the file had bytes that are no character.
    pub(crate) lossy: bool,
    /// The built-in algorithm that it is.
    pub(crate) algorithm: Option<&'static str>,
}

/// Where a [`Source`] comes from.
#[derive(Clone, Debug)]
pub(crate) enum Location {
    /// The caller's text, whose name may or may not be a file's.
    Text,
    /// Text that is compiled in no package, whatever its name.
    Alone,
    File(PathBuf),
    /// A folder or a manifest.
    Package(PathBuf),
}

impl Source {
    /// Source text, and the file name to show in messages.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source {
            name: name.into(),
            text: text.into(),
            location: Location::Text,
            lossy: false,
            algorithm: None,
        }
    }

    /// Reads a file in UTF-8, UTF-16 or UTF-32, with any line ends. The path may also be a package's
    /// folder or its `Cargo.toml`.
    pub fn read(path: impl AsRef<Path>) -> Result<Source, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if path.is_dir() || path.is_file() && path.file_name() == Some("Cargo.toml".as_ref()) {
            return Ok(Source {
                location: Location::Package(path.to_owned()),
                ..Source::new(name, "")
            });
        }
        let expected = "a Rust file, a package's folder or a Cargo.toml";
        let Decoded { text, lossy } = read_text(path, expected, MAX_SOURCE)?;
        Ok(Source {
            lossy,
            location: Location::File(path.to_owned()),
            ..Source::new(name, text)
        })
    }

    /// One of the algorithms that are compiled into `miner`.
    pub fn builtin(name: &str) -> Result<Source, Error> {
        let algorithms = tracer::ALGORITHMS.iter();
        let Some(algorithm) = algorithms.clone().find(|known| known.name == name) else {
            let names: Vec<_> = algorithms.map(|known| known.name).collect();
            let mut help = format!("the algorithms are {}", names.join(", "));
            if name.ends_with(".rs") {
                help += "; to verify a file, give its path without `--algo`";
            }
            return Err(Error::new(format!("unknown algorithm `{name}`"), help));
        };
        Ok(Source {
            algorithm: Some(algorithm.name),
            location: Location::Alone,
            ..Source::new(algorithm.file, algorithm.source)
        })
    }

    /// The names of the built-in algorithms, without those that are faulty on purpose.
    pub fn algorithms() -> impl Iterator<Item = &'static str> {
        let correct = tracer::ALGORITHMS.iter().filter(|known| !known.faulty);
        correct.map(|known| known.name)
    }

    /// A line, counted from 1, without its indentation.
    pub(crate) fn line(&self, line: u32) -> &str {
        let mut lines = self.text.lines();
        lines
            .nth((line as usize).saturating_sub(1))
            .map_or("", str::trim)
    }
}

impl Quoted for Source {
    fn name(&self) -> &str {
        &self.name
    }

    fn text(&self) -> &str {
        &self.text
    }
}

/// Reads a text file of at most `limit` MiB. `expected` says what it should be.
pub(crate) fn read_text(path: &Path, expected: &str, limit: u64) -> Result<Decoded, Error> {
    let refuse = |cause: &str| {
        let message = format!("cannot read `{}`: {cause}", path.display());
        Error::new(message, format!("give the path of {expected}"))
    };
    if path.is_dir() {
        return Err(refuse("it is a directory"));
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take((limit << 20) + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(&error.to_string()))?;
    if bytes.len() as u64 > limit << 20 {
        return Err(refuse(&format!(
            "it is larger than the limit of {limit} MiB"
        )));
    }
    let decoded = decode(&bytes).ok_or_else(|| refuse("it is not a text file"))?;
    if decoded.text.trim().is_empty() {
        return Err(refuse("the file is empty"));
    }
    Ok(decoded)
}
