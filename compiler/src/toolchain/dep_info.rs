//! rustc's own list of what a crate is made from, as `--emit=dep-info` writes it.

use crate::cache::Stamps;
use std::fs;
use std::path::{Path, PathBuf};

/// What one run of rustc read.
pub(crate) struct DepInfo {
    /// As rustc spells them: absolute, or from the folder that it ran in.
    pub(crate) files: Vec<PathBuf>,
    variables: Vec<String>,
}

impl DepInfo {
    pub(crate) fn read(path: &Path) -> Option<Self> {
        let text = fs::read_to_string(path).ok()?;
        let (mut files, mut variables) = (Vec::new(), Vec::new());
        for line in text.lines() {
            if let Some(setting) = line.strip_prefix("# env-dep:") {
                variables.extend(setting.split('=').next().map(str::to_owned));
            } else if let Some(file) = line.strip_suffix(':') {
                // Each input has a rule of its own, with nothing after the colon.
                files.push(file.replace("\\ ", " ").into());
            }
        }
        Some(DepInfo { files, variables })
    }

    /// Watches the variables of `env!` that come from the user's environment.
    pub(crate) fn watch_variables(&self, stamps: &mut Stamps) {
        for name in self
            .variables
            .iter()
            .filter(|name| !super::is_inherited(name))
        {
            stamps.variable(name);
        }
    }
}
