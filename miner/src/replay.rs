//! Runs a saved schedule on the code as it is now.

use crate::job::guarded;
use crate::report::Failure;
use crate::schedule::Kept;
use crate::text::visible;
use crate::{Error, Source, compiling};
use std::fmt;
use std::path::Path;

/// What became of a saved schedule. It prints as `miner replay` does.
pub struct Replay {
    structure: String,
    failure: Option<(Failure, Vec<Source>)>,
}

/// Runs the saved schedule at `path` on the code as it is now. That is `source`, or else the code that
/// the schedule was found in.
pub fn replay(path: impl AsRef<Path>, source: Option<&Source>) -> Result<Replay, Error> {
    let path = path.as_ref();
    guarded(|| {
        let kept = Kept::read(path)?;
        let source = source
            .cloned()
            .map_or_else(|| kept.input.source(path), Ok)?;
        let settings = kept.input.clone().settings(&kept.saved.structure, path)?;
        let compiled = compiling::compile_one(&source, &settings)?;
        let bug = kept.replay(&compiled, &settings)?.bug;
        let failure = bug.map(|bug| Failure::of(&compiled, &bug)).transpose()?;
        Ok(Replay {
            structure: format!("{} ({})", compiled.api.name, compiled.api.place.file),
            failure: failure.map(|failure| {
                let files = failure.files().map(|name| compiling::file(&compiled, name));
                let files = files.collect();
                (failure, files)
            }),
        })
    })
}

impl Replay {
    /// Whether the code still fails.
    pub fn fails(&self) -> bool {
        self.failure.is_some()
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match &self.failure {
            Some((failure, files)) => {
                let (message, tale) = (failure.tale.message(), failure.tale.display(files));
                format!("bug: {} still fails: {message}\n\n{tale}", self.structure)
            }
            None => format!("passed: {} does not fail on these calls\n", self.structure),
        };
        f.write_str(&visible(&text))
    }
}

impl fmt::Debug for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
