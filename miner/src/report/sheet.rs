//! CSV that a spreadsheet reads as it was meant.

use super::documents::VERSION;
use crate::Error;
use serde::Serialize;
use serde_json::Value;

/// The fields of a [`Row`](super::candidates::Row), in order.
pub(super) const LEMMA_COLUMNS: &[&str] = &[
    "operation",
    "line",
    "location",
    "text",
    "template",
    "sequential_samples",
    "interleaved_samples",
    "confidence",
    "fate",
    "dropped_in",
    "dropped_at_line",
    "needed",
    "code",
];

/// These fields of each row, and then the format's version.
pub(super) fn csv(columns: &[&str], rows: &[impl Serialize]) -> Result<Vec<u8>, Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer
        .write_record(columns.iter().chain(&["version"]))
        .map_err(Error::internal)?;
    for row in rows {
        let row = serde_json::to_value(row).map_err(Error::internal)?;
        let cells = columns.iter().map(|column| cell(&row[column]));
        writer
            .write_record(cells.chain([VERSION.to_string()]))
            .map_err(Error::internal)?;
    }
    let bytes = writer.into_inner().map_err(Error::internal)?;
    // Without the mark, Excel reads the file in a legacy code page.
    let mark = if bytes.is_ascii() { "" } else { "\u{feff}" };
    Ok([mark.as_bytes(), &bytes].concat())
}

/// An apostrophe keeps a spreadsheet from running text as a formula.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
