//! The files of `--report`.

use super::candidates::{Candidates, Minimality};
use super::version::VERSION;
use super::{Report, page, sheet};
use crate::job::guarded;
use crate::{Error, Verdict};
use serde::Serialize;

/// Files that explain a verdict: each candidate lemma with its fate, and a page to read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Documents {
    /// Each file's name and content.
    pub files: Vec<(&'static str, Vec<u8>)>,
    /// Whether time ran out while the lemmas marked as needed could still have become fewer.
    pub cut_short: bool,
}

impl Documents {
    /// The names of the files that [`Report::documents`] gives in this build.
    pub const NAMES: &[&str] = &[
        "lemmas.csv",
        "lemmas.json",
        "report.html",
        #[cfg(feature = "parquet")]
        "lemmas.parquet",
        #[cfg(feature = "parquet")]
        "traces.parquet",
        #[cfg(feature = "parquet")]
        "locations.parquet",
        #[cfg(feature = "parquet")]
        "locations.csv",
    ];
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    structure: &'a str,
    file: &'a str,
    verdict: Verdict,
    #[serde(flatten)]
    candidates: &'a Candidates<'a>,
}

impl Report {
    /// The files that `--report` writes. It proves the structure many times over to find the lemmas
    /// that are needed, until the [deadline](crate::Settings::deadline) or else for up to a minute.
    pub fn documents(&self) -> Result<Documents, Error> {
        guarded(|| {
            let candidates = Candidates::of(self);
            let json = serde_json::to_string_pretty(&Json {
                version: VERSION,
                structure: self.structure(),
                file: &self.source().name,
                verdict: self.verdict(),
                candidates: &candidates,
            });
            let contents = [
                sheet::csv(sheet::LEMMA_COLUMNS, &candidates.rows)?,
                (json.map_err(Error::internal)? + "\n").into_bytes(),
                page::render(self, &candidates).into_bytes(),
            ];
            #[cfg(feature = "parquet")]
            let contents = contents
                .into_iter()
                .chain(super::tables::files(self, &candidates.rows)?);
            Ok(Documents {
                files: Documents::NAMES.iter().copied().zip(contents).collect(),
                cut_short: candidates.needed == Minimality::CutShort,
            })
        })
    }
}
