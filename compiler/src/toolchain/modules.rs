//! The modules of the standard library and of dependencies, each read once in a process.

use crate::error::Error;
use memmap2::Mmap;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// The module in the file `path`, whose text is the same for as long as `version` is.
pub(crate) fn shared_module(path: &Path, version: &str) -> Result<Arc<ir::Module>, Error> {
    share(path, version, || fs::read(path))
}

/// The module in a file that is never written again. It is mapped, since a run reads little of it.
pub(super) fn mapped_module(path: &Path) -> Result<Arc<ir::Module>, Error> {
    // SAFETY: the cache renames the finished file into place, and after that only ever removes it.
    share(path, "", || unsafe { Mmap::map(&File::open(path)?) })
}

fn share<T: AsRef<[u8]> + Send + Sync + 'static>(
    path: &Path,
    version: &str,
    read: impl FnOnce() -> io::Result<T>,
) -> Result<Arc<ir::Module>, Error> {
    type Slot = Arc<Mutex<Option<(String, Arc<ir::Module>)>>>;
    static SLOTS: Mutex<BTreeMap<PathBuf, Slot>> = Mutex::new(BTreeMap::new());

    let mut slots = SLOTS.lock().unwrap_or_else(PoisonError::into_inner);
    let slot = Arc::clone(slots.entry(path.to_owned()).or_default());
    drop(slots);
    let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((known, module)) = &*slot
        && known == version
    {
        return Ok(Arc::clone(module));
    }
    let text = read().map_err(|error| Error::cache(path, &error))?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.split('-').next().unwrap_or_default();
    let module = Arc::new(ir::Module::of_bytes(name, text)?);
    *slot = Some((version.to_owned(), Arc::clone(&module)));
    Ok(module)
}
