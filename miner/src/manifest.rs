//! The settings in a package's `[package.metadata.miner]`.
//!
//! Nothing there is passed over in silence: an unknown key or a wrong value is an error at its line.

use crate::diagnostic::Diagnostic;
use crate::source::read_text;
use crate::words::{self, Meaning, Word};
use crate::{Error, Kind, Memory, Source};
use serde::de::{self, Deserialize, Deserializer};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

/// The version of the format.
const VERSION: u32 = 1;

/// The largest manifest, in MiB.
const MAX_MANIFEST: u64 = 16;

const HELP: &str = "docs/command.md lists the settings";

/// The settings of a package, or of one of its types. Each but `types` and `skip` is named as its flag.
#[derive(Clone, Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Table {
    version: Option<Spanned<u32>>,
    #[serde(deserialize_with = "methods")]
    pub(crate) method: Vec<(String, Meaning)>,
    pub(crate) single: Vec<String>,
    pub(crate) ignore: Vec<String>,
    pub(crate) new: Option<String>,
    #[serde(deserialize_with = "word")]
    pub(crate) kind: Option<Kind>,
    #[serde(deserialize_with = "word")]
    pub(crate) memory: Option<Memory>,
    #[serde(deserialize_with = "effort")]
    pub(crate) effort: Option<f64>,
    pub(crate) features: Vec<String>,
    pub(crate) allow_unproved: Option<bool>,
    /// From the current folder.
    pub(crate) schedules: Option<PathBuf>,
    /// Whether it is left out, unless `--type` names it.
    pub(crate) skip: bool,
    pub(crate) types: BTreeMap<String, Spanned<Table>>,
}

impl Table {
    /// The table of this Cargo.toml, if it has one. What is wrong with the rest of the file is left to cargo.
    pub(crate) fn read(path: &Path) -> Result<Option<Table>, Error> {
        let Ok(file) = read_text(path, "a Cargo.toml", MAX_MANIFEST) else {
            return Ok(None);
        };
        let source = Source::new(path.display().to_string(), file.text);
        let mut table = Table::parse(&source)?;
        if let Some(table) = &mut table {
            table.resolve(path.parent().unwrap_or(Path::new("")));
        }
        Ok(table)
    }

    fn parse(source: &Source) -> Result<Option<Table>, Error> {
        let wrong = |message: &str, bytes| {
            let diagnostic = Diagnostic::new(message).at_bytes(source, bytes);
            Error::in_source(&diagnostic.help(HELP), source)
        };
        let Ok(document) = DeTable::parse(&source.text) else {
            return Ok(None);
        };
        let find = |section: &str| -> Option<&Spanned<DeValue<'_>>> {
            let section = document.get_ref().get(section)?.get_ref();
            section.get("metadata")?.get_ref().get("miner")
        };
        if let Some(value) = find("workspace") {
            let message = "miner reads `[package.metadata.miner]`, and no table of the workspace";
            return Err(wrong(message, value.span()));
        }
        let Some(value) = find("package") else {
            return Ok(None);
        };
        let table = Table::deserialize(ValueDeserializer::from(value.clone()));
        let table =
            table.map_err(|error| wrong(error.message(), error.span().unwrap_or(value.span())))?;
        let types = table.types.values();
        let versions = types.clone().map(Spanned::get_ref).chain([&table]);
        let unknown = (versions.filter_map(|table| table.version.clone()))
            .find(|it| *it.get_ref() != VERSION);
        if let Some(version) = unknown {
            let message =
                format!("this release of miner reads version {VERSION} of these settings");
            return Err(wrong(&message, version.span()));
        }
        if let Some(nested) = types.clone().find(|own| !own.get_ref().types.is_empty()) {
            return Err(wrong("a type's table cannot have `types`", nested.span()));
        }
        Ok(Some(table))
    }

    fn resolve(&mut self, folder: &Path) {
        self.schedules = self.schedules.take().map(|path| folder.join(path));
        (self.types.values_mut()).for_each(|own| own.get_mut().resolve(folder));
    }

    /// The settings of a type that has a table of its own. It does not inherit those that describe one structure.
    pub(crate) fn of_type(&self, name: &str) -> Option<Table> {
        let own = self.types.get(name)?.get_ref().clone();
        Some(Table {
            ignore: [&self.ignore[..], &own.ignore].concat(),
            features: [&self.features[..], &own.features].concat(),
            memory: own.memory.or(self.memory),
            effort: own.effort.or(self.effort),
            allow_unproved: own.allow_unproved.or(self.allow_unproved),
            schedules: own.schedules.or(self.schedules.clone()),
            ..own
        })
    }
}

fn word<'de, D: Deserializer<'de>, T: Word>(input: D) -> Result<Option<T>, D::Error> {
    let word = T::parse(&String::deserialize(input)?);
    word.map(Some).map_err(de::Error::custom)
}

fn effort<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    let effort = words::effort(f64::deserialize(input)?);
    effort.map(Some).map_err(de::Error::custom)
}

fn methods<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(String, Meaning)>, D::Error> {
    let texts = Vec::<String>::deserialize(input);
    let texts =
        texts.map_err(|_| de::Error::custom(r#"expected a list such as ["pop=take_one"]"#))?;
    let methods = texts.iter().map(|text| words::method(text));
    methods.collect::<Result<_, _>>().map_err(de::Error::custom)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(settings: &str) -> Result<Option<Table>, Error> {
        let text = format!("[package.metadata.miner]\n{settings}");
        Table::parse(&Source::new("Cargo.toml", text))
    }

    #[test]
    fn a_type_inherits_all_but_what_describes_one_structure() {
        let text = "effort = 2\nsingle = ['pop']\nignore = ['a']\ntypes.Ring = { ignore = ['b'], kind = 'queue' }";
        let ring = parse(text).unwrap().unwrap().of_type("Ring").unwrap();
        assert_eq!((ring.effort, ring.kind), (Some(2.0), Some(Kind::Queue)));
        assert_eq!(
            (ring.ignore.join(" "), ring.single.len()),
            ("a b".into(), 0)
        );
    }

    #[test]
    fn each_mistake_is_an_error_at_its_line() {
        for (line, cause) in [
            ("efort = 2", "unknown field `efort`"),
            ("types.Ring.singel = []", "unknown field `singel`"),
            ("effort = 0", "a positive number"),
            ("effort = '2'", "invalid type"),
            ("single = 'pop'", "expected a sequence"),
            ("memory = 'tso'", "not one of c++20, sc"),
            ("method = ['take=pop']", "`take` is not one of insert"),
            ("method.pop = 'take'", "pop=take_one"),
            ("version = 2", "version 1"),
            ("types.A.types.B = {}", "cannot have `types`"),
            ("[workspace.metadata.miner]", "no table of the workspace"),
        ] {
            let error = parse(line).err().expect(line).to_string();
            assert!(
                error.contains(cause) && error.contains("Cargo.toml:2:"),
                "{error}"
            );
        }
    }
}
