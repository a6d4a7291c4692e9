//! The cache's own rules, with entries that take no time to make.

use super::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use tempfile::TempDir;

fn cache(limit: u64) -> (TempDir, Cache) {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache {
        folder: folder.path().to_owned(),
        limit,
    };
    (folder, cache)
}

/// An entry with a file of 100 kB, and whether it had to be made.
fn entry(cache: &Cache, key: u32) -> (Held<u32>, bool) {
    let mut made = false;
    let held = cache.get("test", key, |folder, stamps| {
        made = true;
        write(&folder.join("data"), vec![0; 100_000])?;
        stamps.output(folder.join("data"));
        Ok(key)
    });
    (held.unwrap(), made)
}

#[test]
fn a_damaged_entry_is_made_again() {
    let (_folder, cache) = cache(u64::MAX);
    let folder = entry(&cache, 1).0.folder;
    assert!(!entry(&cache, 1).1);
    for file in ["data", RECORD] {
        fs::write(folder.join(file), "{").unwrap();
        assert!(entry(&cache, 1).1, "{file}");
        assert!(!entry(&cache, 1).1, "{file}");
    }
    fs::remove_dir_all(folder).unwrap();
    assert!(entry(&cache, 1).1);
}

#[test]
fn a_failure_is_not_kept() {
    let (_folder, cache) = cache(u64::MAX);
    let failed = cache.get::<u32>("test", 1_u32, |_, _| Err(Error::usage("no", "none")));
    assert!(failed.is_err());
    assert!(entry(&cache, 1).1);
}

#[test]
fn an_input_that_is_edited_during_the_build_is_not_trusted() {
    let (folder, cache) = cache(u64::MAX);
    let input = folder.path().join("input");
    let first = cache.get("test", (), |_, stamps| {
        File::create(&input)
            .unwrap()
            .set_modified(SystemTime::now())
            .unwrap();
        stamps.contents(&input);
        Ok(1)
    });
    drop(first);
    assert_eq!(cache.get("test", (), |_, _| Ok(2)).unwrap().value, 2);
}

#[test]
fn eviction_keeps_the_limit_and_spares_what_is_held_or_recent() {
    let (folder, cache) = cache(1_000_000);
    let held = entry(&cache, 0).0;
    drop(entry(&cache, 1));
    for key in 2..40 {
        drop(entry(&cache, key));
        assert!(!entry(&cache, 1).1);
    }
    let files = walkdir::WalkDir::new(&folder).into_iter().flatten();
    assert!(
        files
            .map(|file| file.metadata().unwrap().len())
            .sum::<u64>()
            <= 1_000_000
    );
    assert!(held.folder.join("data").exists());
    assert!(entry(&cache, 2).1);
}

#[test]
fn parallel_users_make_an_entry_once() {
    let (_folder, cache) = cache(u64::MAX);
    let made = AtomicU32::new(0);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| made.fetch_add(entry(&cache, 1).1.into(), Relaxed));
        }
    });
    assert_eq!(made.into_inner(), 1);
}

#[test]
fn eviction_never_takes_a_file_from_a_parallel_user() {
    let (_folder, cache) = cache(0);
    thread::scope(|scope| {
        for thread in 0..4 {
            let cache = &cache;
            scope.spawn(move || {
                for round in 0..100 {
                    let (held, _) = entry(cache, (thread + round) % 3);
                    thread::yield_now();
                    assert_eq!(fs::read(held.folder.join("data")).unwrap().len(), 100_000);
                }
            });
        }
    });
}

#[test]
fn a_full_disk_is_named() {
    let error = Error::cache(Path::new("entry"), &io::ErrorKind::StorageFull.into());
    assert_eq!(error.cause(), "the disk is full: cannot write entry");
}
