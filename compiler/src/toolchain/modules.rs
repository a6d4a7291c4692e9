//! The modules of the standard library and of dependencies, each read once in a process.

use crate::error::Error;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// The module in the file `path`, whose text is the same for as long as `version` is.
pub(crate) fn shared_module(path: &Path, version: &str) -> Result<Arc<ir::Module>, Error> {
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
    let text = fs::read_to_string(path).map_err(|error| Error::cache(path, &error))?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.split('-').next().unwrap_or_default();
    let module = Arc::new(ir::Module::parse(name, text)?);
    *slot = Some((version.to_owned(), Arc::clone(&module)));
    Ok(module)
}
