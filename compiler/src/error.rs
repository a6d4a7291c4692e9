//! Why there is no IR. Each error names its cause, and what to do where the cause does not.

use std::fmt;
use std::io;
use std::path::Path;

/// Why an input gives no IR. It displays as rustc's errors do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The code does not compile: rustc's own messages, with the user's paths.
    Compile(String),
    /// The input or the options are wrong.
    Usage {
        /// What is wrong.
        cause: String,
        /// What to do.
        help: String,
    },
    /// The code has no structure that can be built.
    NoStructure {
        /// What is missing.
        cause: String,
        /// What to do.
        help: String,
    },
    /// Something that the build needs is missing or fails: a tool, a dependency, the disk.
    Environment {
        /// What is wrong.
        cause: String,
        /// What to do.
        help: String,
    },
}

impl Error {
    /// A fault of the input or the options.
    pub fn usage(cause: impl Into<String>, help: impl Into<String>) -> Self {
        let (cause, help) = (cause.into(), help.into());
        Error::Usage { cause, help }
    }

    pub(crate) fn no_structure(cause: impl Into<String>, help: impl Into<String>) -> Self {
        let (cause, help) = (cause.into(), help.into());
        Error::NoStructure { cause, help }
    }

    /// A fault of the tools or the machine.
    pub fn environment(cause: impl Into<String>, help: impl Into<String>) -> Self {
        let (cause, help) = (cause.into(), help.into());
        Error::Environment { cause, help }
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        match self {
            Error::Compile(cause)
            | Error::Usage { cause, .. }
            | Error::NoStructure { cause, .. }
            | Error::Environment { cause, .. } => cause,
        }
    }

    /// What to do, unless rustc's message says it.
    pub fn help(&self) -> Option<&str> {
        match self {
            Error::Compile(_) => None,
            Error::Usage { help, .. }
            | Error::NoStructure { help, .. }
            | Error::Environment { help, .. } => Some(help),
        }
    }

    pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Self {
        Error::usage(
            format!("cannot read {}: {error}", path.display()),
            "give a Rust file, a package's folder or a Cargo.toml",
        )
    }

    /// A failure to read or write `path`, which is in the cache.
    pub(crate) fn cache(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Error::full_disk(path),
            _ => Error::environment(
                format!("cannot use the cache at {}: {error}", path.display()),
                "set MINER_CACHE to a folder that you can write in",
            ),
        }
    }

    /// The error for a full disk, if that is why a tool that wrote in `folder` printed `output`.
    pub(crate) fn if_full_disk(output: &str, folder: &Path) -> Option<Self> {
        const SIGNS: [&str; 4] = [
            "No space left on device",
            "not enough space on the disk",
            "quota exceeded",
            "database or disk is full",
        ];
        let full = SIGNS.iter().any(|sign| output.contains(sign));
        full.then(|| Error::full_disk(folder))
    }

    fn full_disk(path: &Path) -> Self {
        Error::environment(
            format!("the disk is full: cannot write {}", path.display()),
            "free some space, or set MINER_CACHE to a folder on another disk",
        )
    }
}

impl From<ir::Error> for Error {
    fn from(error: ir::Error) -> Self {
        Error::environment(
            error.to_string(),
            "this Rust may be newer than miner: update miner, or choose an earlier Rust with RUSTUP_TOOLCHAIN",
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.help() {
            None => f.write_str(self.cause().trim_end()),
            Some(help) => write!(f, "error: {}\n  = help: {help}", self.cause()),
        }
    }
}

impl std::error::Error for Error {}
