//! Results that outlive a run, each in a folder of its own with a lock beside it.
//!
//! An entry counts only once its record has been renamed into place, so a run that is killed or
//! finds the disk full leaves nothing that a later one trusts. Whoever reads an entry's files holds
//! its lock shared, and whoever writes or evicts them holds it alone.

mod eviction;
mod stamps;

pub(crate) use stamps::Stamps;

use crate::error::Error;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::env;
use std::fs::{self, File};
use std::hash::{Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Part of every key. Raise it when the same key would give another result.
const FORMAT: u32 = 1;
const FOLDER: &str = "miner-builds";
const RECORD: &str = "record.json";
const STALE_RECORD: &str = "stale.json";
const DEFAULT_LIMIT_MB: u64 = 2048;

/// The cache's folder.
#[derive(Clone, Debug)]
pub(crate) struct Cache {
    folder: PathBuf,
    /// In bytes.
    limit: u64,
}

/// An entry's value. Its files stay as they are for as long as this lives.
pub(crate) struct Held<T> {
    pub(crate) value: T,
    pub(crate) folder: PathBuf,
    _lock: File,
}

#[derive(Serialize, Deserialize)]
struct Record<T> {
    stamps: Stamps,
    value: T,
}

impl Cache {
    /// The cache that `MINER_CACHE` and `MINER_CACHE_MB` describe, or else the user's.
    pub(crate) fn open() -> Result<Self, Error> {
        let set = |name| env::var_os(name).filter(|value| !value.is_empty());
        let root = match set("MINER_CACHE") {
            Some(root) => PathBuf::from(root),
            None => dirs::cache_dir()
                .unwrap_or_else(env::temp_dir)
                .join("miner"),
        };
        let megabytes = match set("MINER_CACHE_MB") {
            None => DEFAULT_LIMIT_MB,
            Some(text) => text.to_string_lossy().parse().map_err(|_| {
                Error::usage(
                    format!("MINER_CACHE_MB is `{}`, which is no number", text.display()),
                    "give the cache's size in megabytes",
                )
            })?,
        };
        // A folder of our own, since eviction must never meet a file of the user's.
        let folder = root.join(FOLDER);
        let folder = fs::create_dir_all(&folder)
            .and_then(|()| dunce::canonicalize(&folder))
            .map_err(|error| Error::cache(&root, &error))?;
        let limit = megabytes.saturating_mul(1 << 20);
        Ok(Cache { folder, limit })
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// The value for `key`, which `make` computes unless a recorded one is still true.
    ///
    /// `make` gets the entry's folder, which may hold what an earlier attempt left, and stamps
    /// whatever it reads that `key` does not cover.
    pub(crate) fn get<T: Serialize + DeserializeOwned>(
        &self,
        kind: &str,
        key: impl Hash,
        make: impl FnOnce(&Path, &mut Stamps) -> Result<T, Error>,
    ) -> Result<Held<T>, Error> {
        let folder = self
            .folder
            .join(format!("{kind}-{}", digest((FORMAT, key))));
        let failed = |error| Error::cache(&folder, &error);
        let held = |value, lock| Held {
            value,
            folder: folder.clone(),
            _lock: lock,
        };
        let current = || {
            let record = read_record::<T>(&folder.join(RECORD))?;
            record.stamps.hold().then_some(record.value)
        };

        let shared = lock(&folder, File::lock_shared).map_err(failed)?;
        if let Some(value) = current() {
            return Ok(held(value, shared));
        }
        drop(shared);
        let exclusive = lock(&folder, File::lock).map_err(failed)?;
        if let Some(value) = current() {
            return Ok(held(value, exclusive));
        }

        reopen::<T>(&folder).map_err(failed)?;
        let mut stamps = Stamps::new();
        let made = make(&folder, &mut stamps);
        eviction::account(self, &folder);
        let record = Record {
            stamps,
            value: made?,
        };
        // A path that is not Unicode has no JSON, and such a result is made anew each time.
        if let Ok(json) = serde_json::to_vec(&record) {
            let draft = folder.join("draft.json");
            write(&draft, json)?;
            fs::rename(draft, folder.join(RECORD)).map_err(failed)?;
        }
        Ok(held(record.value, exclusive))
    }
}

/// Writes a file of the cache, and the folders above it.
pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, contents))
        .map_err(|error| Error::cache(path, &error))
}

/// A new folder in an entry. A tool that outlived a killed run may still write in the last one.
pub(crate) fn scratch(entry: &Path) -> Result<tempfile::TempDir, Error> {
    let made = tempfile::Builder::new().prefix("work").tempdir_in(entry);
    made.map_err(|error| Error::cache(entry, &error))
}

/// Whether an entry has room for a small program.
pub(crate) fn check_room(entry: &Path) -> Result<(), Error> {
    write(&scratch(entry)?.path().join("room"), vec![0; 16 << 20])
}

/// A name for `value` that no other value has.
pub(crate) fn digest(value: impl Hash) -> String {
    struct Wide(blake3::Hasher);
    impl Hasher for Wide {
        fn write(&mut self, bytes: &[u8]) {
            self.0.update(bytes);
        }
        fn finish(&self) -> u64 {
            let hash = self.0.finalize();
            u64::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]))
        }
    }
    let mut hasher = Wide(blake3::Hasher::new());
    value.hash(&mut hasher);
    hasher.0.finalize().to_hex()[..24].to_owned()
}

fn read_record<T: DeserializeOwned>(path: &Path) -> Option<Record<T>> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

/// Withdraws an entry's record. Its files are kept for cargo to build on, unless an input has
/// changed in a way that cargo, which goes by modification times, would miss.
fn reopen<T: DeserializeOwned>(folder: &Path) -> io::Result<()> {
    let stale = folder.join(STALE_RECORD);
    match fs::rename(folder.join(RECORD), &stale) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    if let Ok(written) = fs::metadata(&stale).and_then(|file| file.modified())
        && read_record::<T>(&stale).is_none_or(|record| record.stamps.changed_unseen(written))
    {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)
}

/// Takes an entry's lock, whose modification time says when the entry was last used.
fn lock(folder: &Path, take: fn(&File) -> io::Result<()>) -> io::Result<File> {
    loop {
        let mut options = File::options();
        let options = options.read(true).write(true).create(true).truncate(false);
        let file = options.open(folder.with_extension("lock"))?;
        take(&file)?;
        if !eviction::is_retired(&file)? {
            // Only the order of eviction depends on this.
            _ = file.set_modified(SystemTime::now());
            return Ok(file);
        }
    }
}

#[cfg(test)]
mod tests;
