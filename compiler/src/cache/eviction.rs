//! Keeps the cache near its limit, by removing the entries that were used longest ago.
//!
//! An entry goes only while its lock is ours alone. A failure here costs space and nothing else,
//! so none is reported.

use super::{Cache, RECORD};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use walkdir::WalkDir;

/// The least that a file takes on disk.
const BLOCK: u64 = 4096;

/// Notes that `entry` was just written, and sweeps once the cache may have grown by an eighth.
pub(super) fn account(cache: &Cache, entry: &Path) {
    _ = grow(cache, size(entry));
}

/// Whether this lock's entry was evicted while we waited for it, so that it guards nothing.
pub(super) fn is_retired(lock: &File) -> io::Result<bool> {
    Ok(lock.metadata()?.len() > 0)
}

fn grow(cache: &Cache, bytes: u64) -> io::Result<()> {
    // The file's length counts blocks, because parallel runs can append without a lock.
    let path = cache.folder.join("growth");
    let mut growth = File::options().create(true).append(true).open(&path)?;
    let blocks = usize::try_from(bytes.div_ceil(BLOCK)).map_err(io::Error::other)?;
    growth.write_all(&vec![b'.'; blocks])?;
    if growth.metadata()?.len() * BLOCK > cache.limit / 8 {
        File::create(path)?;
        sweep(cache)?;
    }
    Ok(())
}

fn sweep(cache: &Cache) -> io::Result<()> {
    let mut entries = Vec::new();
    for file in fs::read_dir(&cache.folder)?.flatten() {
        let lock = file.path();
        if lock
            .extension()
            .is_some_and(|extension| extension == "lock")
            && let Ok(used) = file.metadata().and_then(|file| file.modified())
        {
            entries.push((used, size(&lock.with_extension("")), lock));
        }
    }
    entries.sort();
    let mut total: u64 = entries.iter().map(|(_, size, _)| size).sum();
    for (_, size, lock) in entries {
        if total <= cache.limit - cache.limit / 8 {
            break;
        }
        if evict(&lock).is_ok() {
            total -= size;
        }
    }
    Ok(())
}

fn evict(path: &Path) -> io::Result<()> {
    let lock = File::options().read(true).write(true).open(path)?;
    lock.try_lock()?;
    if is_retired(&lock)? {
        return Ok(());
    }
    let folder = path.with_extension("");
    if folder.exists() {
        // An unreadable record makes the next user empty the folder, should we stop half way.
        File::create(folder.join(RECORD))?;
        for child in fs::read_dir(&folder)?.flatten() {
            if child.file_type()?.is_dir() {
                fs::remove_dir_all(child.path())?;
            }
        }
        fs::remove_dir_all(&folder)?;
    }
    fs::remove_file(path)?;
    lock.set_len(1)
}

fn size(folder: &Path) -> u64 {
    let files = WalkDir::new(folder).into_iter().flatten();
    let sizes = files.filter_map(|file| file.metadata().ok());
    sizes.map(|file| file.len().max(BLOCK)).sum::<u64>() + BLOCK
}
