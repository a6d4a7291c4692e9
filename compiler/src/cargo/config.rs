//! What cargo's configuration and profiles say about the meaning of the code.
//!
//! Of the user's flags only the cfgs are kept: the others tune code generation, which is ours.

use crate::toolchain::Toolchain;
use cargo_metadata::cargo_platform::Platform;
use std::collections::BTreeMap;
use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

/// The configuration that cargo finds from one folder.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Config {
    /// Where cargo must run to find the same, if that matters.
    pub(super) folder: Option<PathBuf>,
    /// Each file's folder and text, the nearest first.
    files: Vec<(PathBuf, String)>,
    /// As `--cfg` takes them.
    pub(crate) cfgs: Vec<String>,
}

/// The checks that a profile compiles in.
#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct Profile {
    pub(crate) debug_assertions: bool,
    pub(crate) overflow_checks: bool,
}

impl Config {
    /// The configuration of a package in `folder`, or of a lone file.
    pub(crate) fn read(folder: Option<&Path>, toolchain: &Toolchain) -> Self {
        let home = env::var_os("CARGO_HOME").map(PathBuf::from);
        let home = home.or_else(|| Some(dirs::home_dir()?.join(".cargo")));
        let local = folder
            .into_iter()
            .flat_map(Path::ancestors)
            .map(|folder| folder.join(".cargo"));
        let local = local.filter(|folder| Some(folder) != home.as_ref());
        let read = |folder: PathBuf| {
            let text = |name| fs::read_to_string(folder.join(name)).ok();
            let text = text("config").or_else(|| text("config.toml"))?;
            Some((folder.parent()?.to_owned(), text))
        };
        let mut files: Vec<_> = local.filter_map(read).collect();
        let folder = files.first().map(|(folder, _)| folder.clone());
        files.extend(home.and_then(read));
        let mut config = Config {
            folder,
            files,
            cfgs: Vec::new(),
        };
        let mut flags = config.rustflags(toolchain).into_iter();
        while let Some(flag) = flags.next() {
            match flag.strip_prefix("--cfg=") {
                Some(cfg) => config.cfgs.push(cfg.to_owned()),
                None if flag == "--cfg" => config.cfgs.extend(flags.next()),
                None => {}
            }
        }
        config
    }

    /// The variables of the `[env]` tables.
    pub(crate) fn variables(&self) -> BTreeMap<String, String> {
        let mut variables = BTreeMap::new();
        for (folder, table) in self.tables().rev() {
            for (name, setting) in table
                .get("env")
                .and_then(Value::as_table)
                .into_iter()
                .flatten()
            {
                let on = |key| setting.get(key).and_then(Value::as_bool) == Some(true);
                if let Some(value) = setting.get("value").unwrap_or(setting).as_str()
                    && (on("force") || env::var_os(name).is_none())
                {
                    let path = folder.join(value).display().to_string();
                    variables.insert(
                        name.clone(),
                        if on("relative") {
                            path
                        } else {
                            value.to_owned()
                        },
                    );
                }
            }
        }
        variables
    }

    /// The profile of `package`, or that of the dependencies, under a workspace's root manifest.
    pub(crate) fn profile(
        &self,
        manifest: &Table,
        release: bool,
        package: Option<&str>,
    ) -> Profile {
        let name = if release { "release" } else { "dev" };
        let tables: Vec<_> = self
            .tables()
            .map(|(_, table)| table)
            .chain([manifest.clone()])
            .collect();
        let profiles = || {
            tables
                .iter()
                .filter_map(|table| table.get("profile")?.get(name))
        };
        let setting = |key| {
            let own = profiles()
                .filter_map(|profile| profile.get("package")?.get(package.unwrap_or("*")));
            own.chain(profiles())
                .find_map(|table| table.get(key)?.as_bool())
                .unwrap_or(!release)
        };
        Profile {
            debug_assertions: setting("debug-assertions"),
            overflow_checks: setting("overflow-checks"),
        }
    }

    /// A file that is no TOML is left for cargo to report.
    fn tables(&self) -> impl DoubleEndedIterator<Item = (&Path, Table)> {
        self.files
            .iter()
            .filter_map(|(folder, text)| Some((folder.as_path(), text.parse().ok()?)))
    }

    /// The flags of the first source that has any, in cargo's order.
    fn rustflags(&self, toolchain: &Toolchain) -> Vec<String> {
        let words = |text: &str| {
            text.split_whitespace()
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        if let Ok(flags) = env::var("CARGO_ENCODED_RUSTFLAGS") {
            return flags.split('\x1f').map(str::to_owned).collect();
        } else if let Ok(flags) = env::var("RUSTFLAGS") {
            return words(&flags);
        }
        let flags = |table: &Value| match table.get("rustflags") {
            Some(Value::Array(flags)) => flags
                .iter()
                .filter_map(Value::as_str)
                .map(str::to_owned)
                .collect(),
            flags => words(flags.and_then(Value::as_str).unwrap_or_default()),
        };
        let cfgs: Vec<_> = toolchain.cfgs().collect();
        let (mut of_target, mut of_build) = (Vec::new(), Vec::new());
        for (_, table) in self.tables() {
            for (platform, table) in table
                .get("target")
                .and_then(Value::as_table)
                .into_iter()
                .flatten()
            {
                if platform
                    .parse::<Platform>()
                    .is_ok_and(|platform| platform.matches(&toolchain.target, &cfgs))
                {
                    of_target.extend(flags(table));
                }
            }
            of_build.extend(table.get("build").into_iter().flat_map(flags));
        }
        if of_target.is_empty() {
            of_build
        } else {
            of_target
        }
    }
}

impl Profile {
    pub(crate) fn flags(self) -> [String; 2] {
        [
            format!("-Cdebug-assertions={}", self.debug_assertions),
            format!("-Coverflow-checks={}", self.overflow_checks),
        ]
    }
}
