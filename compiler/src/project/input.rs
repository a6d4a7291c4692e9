//! What the user asks to have compiled.

use std::path::PathBuf;

/// Where the code is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    /// A Rust file, a folder or a Cargo.toml.
    Path(PathBuf),
    /// A Rust file whose text is known. It is compiled inside its package only if the disk has the
    /// same bytes; otherwise it stands alone, and need not exist.
    File {
        /// Where it is, and where its modules are looked for.
        path: PathBuf,
        /// Its text, decoded.
        text: String,
    },
    /// A lone file that is on no disk.
    Text {
        /// What reports call it.
        name: String,
        /// Its text.
        text: String,
    },
}

/// cargo's flags.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// The member of the workspace to compile.
    pub package: Option<String>,
    /// The features to enable. Each may be a list, with commas or spaces.
    pub features: Vec<String>,
    /// Whether to enable every feature.
    pub all_features: bool,
    /// Whether to leave `default` off.
    pub no_default_features: bool,
    /// Whether to use the checks of the `release` profile, and not those of `dev`.
    pub release: bool,
    /// The target's triple, unless it is the host.
    pub target: Option<String>,
    /// Whether a package's Cargo.lock must be there and up to date.
    pub locked: bool,
    /// Whether cargo must do without the network.
    pub offline: bool,
    /// A lone file's edition, unless it is 2024.
    pub edition: Option<String>,
}

impl Options {
    pub(super) fn named_features(&self) -> impl Iterator<Item = &str> {
        let names = self.features.iter().flat_map(|list| list.split([',', ' ']));
        names.filter(|name| !name.is_empty())
    }
}
