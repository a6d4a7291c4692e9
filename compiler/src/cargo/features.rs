//! Which of a package's features are on, and what they ask of its dependencies, by cargo's rules.

use crate::error::Error;
use cargo_metadata::{Dependency, Package};
use std::collections::{BTreeMap, BTreeSet};

/// A set of features that holds all that its members enable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Features {
    pub(crate) enabled: BTreeSet<String>,
    /// The optional dependencies that are on.
    optional: BTreeSet<String>,
    /// The features asked of each dependency, should it be on.
    forwarded: BTreeMap<String, BTreeSet<String>>,
}

impl Features {
    /// What `requested` enables, each as `--features` takes it.
    pub(crate) fn resolve(package: &Package, requested: &[String]) -> Result<Self, Error> {
        if let Some(unknown) = requested
            .iter()
            .find(|feature| !Features::exists(package, feature))
        {
            let known: Vec<_> = package.features.keys().map(String::as_str).collect();
            return Err(Error::usage(
                format!("the package `{}` has no feature `{unknown}`", package.name),
                match &known[..] {
                    [] => "it has no features at all".to_owned(),
                    known => format!("its features are: {}", known.join(", ")),
                },
            ));
        }
        let mut features = Features::default();
        let mut pending: Vec<&str> = requested.iter().map(String::as_str).collect();
        while let Some(item) = pending.pop() {
            if let Some(name) = item.strip_prefix("dep:") {
                features.optional.insert(name.to_owned());
            } else if let Some((name, feature)) = item.split_once('/') {
                let forwarded = features
                    .forwarded
                    .entry(name.trim_end_matches('?').to_owned());
                forwarded.or_default().insert(feature.to_owned());
                // With a `?`, no dependency has this name.
                if package
                    .dependencies
                    .iter()
                    .any(|known| known.optional && key(known) == name)
                {
                    features.optional.insert(name.to_owned());
                    pending.push(name);
                }
            } else if let Some(items) = package.features.get(item)
                && features.enabled.insert(item.to_owned())
            {
                pending.extend(items.iter().map(String::as_str));
            }
        }
        Ok(features)
    }

    /// Whether `--features` may name this for `package`.
    pub(crate) fn exists(package: &Package, feature: &str) -> bool {
        match feature.split_once('/') {
            Some((name, _)) => package
                .dependencies
                .iter()
                .any(|known| key(known) == name.trim_end_matches('?')),
            None => package.features.contains_key(feature),
        }
    }

    /// The features of `dependency`, or `None` if it is off.
    pub(super) fn of(&self, dependency: &Dependency) -> Option<Vec<String>> {
        let forwarded = self.forwarded.get(key(dependency)).into_iter().flatten();
        (!dependency.optional || self.optional.contains(key(dependency))).then(|| {
            dependency
                .features
                .iter()
                .chain(forwarded)
                .cloned()
                .collect()
        })
    }
}

/// A dependency's name in the manifest.
pub(super) fn key(dependency: &Dependency) -> &str {
    dependency.rename.as_ref().unwrap_or(&dependency.name)
}
