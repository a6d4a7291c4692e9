//! Writes files whole or not at all, and never over a file of the user's unless told to.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Writes `text` to `path`. Without `replace`, an existing file is [`ErrorKind::AlreadyExists`].
pub(super) fn write(path: &Path, text: &str, replace: bool) -> io::Result<()> {
    // Renaming over a device or a pipe would destroy it.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let directory = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    let file = stage(directory.unwrap_or(Path::new(".")), text.as_bytes())?;
    let result = if replace {
        file.persist(path)
    } else {
        file.persist_noclobber(path)
    };
    result.map(drop).map_err(|error| error.error)
}

/// A temporary file with these bytes, ready to be renamed within `directory`.
pub(super) fn stage(directory: &Path, bytes: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    std::fs::create_dir_all(directory)?;
    // Unlike the default for a temporary file, `create_new` gives the usual permissions.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(directory, create)?;
    file.write_all(bytes)?;
    Ok(file)
}

/// Writes `text` to `path` or, if another file is there, to the first free one of `NAME_2.EXT`,
/// `NAME_3.EXT` and so on. A file that has this very text will do.
pub(super) fn write_beside(path: &Path, text: &str) -> io::Result<PathBuf> {
    let has_text = |path: &Path| {
        path.metadata()
            .is_ok_and(|found| found.len() == text.len() as u64)
            && std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
    };
    let mut candidate = path.to_owned();
    for number in 2..1000 {
        match write(&candidate, text, false) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            Err(_) if !has_text(&candidate) => {}
            _ => return Ok(candidate),
        }
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{number}"));
        candidate = path.with_file_name(name);
        candidate.add_extension(path.extension().unwrap_or_default());
    }
    Err(ErrorKind::AlreadyExists.into())
}

/// A file name that is the same for the same text, so that runs do not pile up copies.
pub(super) fn name_for(text: &str, stem: &str, extension: &str) -> String {
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    format!("miner_{stem}_{:08x}.{extension}", hasher.finish() as u32)
}
