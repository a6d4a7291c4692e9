//! `--murphi`: its options, and writing the model.

use super::files;
use super::output::{Failure, complain};
use crate::{Bounds, Murphi, Report};
use clap::Args;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// No export is larger, in bytes.
const MAX_EXPORT: u64 = 256 << 20;

#[derive(Args)]
#[command(next_help_heading = "The proof")]
pub(super) struct Export {
    /// Write a bounded model of a set with its lemmas, for the Rumur model checker
    #[arg(long, value_name = "FILE")]
    murphi: Option<PathBuf>,
    /// How many nodes that model has, the sentinels included
    #[arg(
        long,
        value_name = "N",
        requires = "murphi",
        default_value_t = 5,
        allow_negative_numbers = true
    )]
    nodes: usize,
    /// How many different keys it has
    #[arg(
        long,
        value_name = "N",
        requires = "murphi",
        default_value_t = 2,
        allow_negative_numbers = true
    )]
    keys: usize,
}

impl Export {
    /// The size of the model, if one is wanted.
    pub(super) fn bounds(&self) -> Result<Option<Bounds>, crate::Error> {
        self.murphi
            .as_ref()
            .map(|_| Bounds::new(self.nodes, self.keys))
            .transpose()
    }

    pub(super) fn write(&self, report: &Report) -> Result<(), Failure> {
        let (Some(path), Some(model)) = (&self.murphi, report.murphi()) else {
            return Ok(());
        };
        files::write(path, &model.to_string(), is_export(path)).map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::AlreadyExists => {
                    "it exists, and is not an unedited export; remove it or give another name"
                        .into()
                }
                _ => error.to_string(),
            };
            Failure::Command(format!("cannot write `{}`: {cause}", path.display()))
        })?;
        if !model.is_proved() {
            complain(&format!(
                "warning: there is no proof, so `{}` has the candidate lemmas that were left standing",
                path.display()
            ));
        }
        Ok(())
    }
}

fn is_export(path: &Path) -> bool {
    path.symlink_metadata()
        .is_ok_and(|found| found.is_file() && found.len() <= MAX_EXPORT)
        && std::fs::read_to_string(path).is_ok_and(|text| Murphi::is_export(&text))
}
