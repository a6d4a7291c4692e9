//! Text that a build adds to a file. Every line of the user's keeps its number.

use std::path::{Path, PathBuf};

const PREFIX: &str = "miner-addition-";

/// Items to add to one file of a crate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Addition {
    /// The file.
    pub file: PathBuf,
    /// The items.
    pub text: String,
    /// The line, from 1, and the character in it, from 0, that they go before. Without one they go
    /// at the end.
    pub before: Option<(usize, usize)>,
}

impl Addition {
    /// The name of the file that holds the text of the addition with this index.
    pub(super) fn file_name(index: usize) -> String {
        format!("{PREFIX}{index}.rs")
    }

    /// The index of the addition whose text this file holds.
    pub(crate) fn index(file: &Path) -> Option<usize> {
        file.file_stem()?
            .to_str()?
            .strip_prefix(PREFIX)?
            .parse()
            .ok()
    }

    /// Makes `source` include the addition with this index.
    pub(super) fn include(&self, index: usize, source: &mut String) {
        let include = format!("include!({:?});", Addition::file_name(index));
        let Some((line, column)) = self.before else {
            return source.extend(["\n", &include]);
        };
        let mark = if source.starts_with('\u{feff}') { 3 } else { 0 };
        let lines = source[mark..]
            .split_inclusive('\n')
            .take(line.saturating_sub(1));
        let start = mark + lines.map(str::len).sum::<usize>();
        let within: usize = source[start..]
            .chars()
            .take(column)
            .map(char::len_utf8)
            .sum();
        source.insert_str(start + within, &include);
    }
}
