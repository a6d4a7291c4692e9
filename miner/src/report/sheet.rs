//! CSV that a spreadsheet reads as it was meant.

use super::version::VERSION;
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
    "file",
];

/// These fields of each row, and the format's version. That comes before `file`, which is newer, so that
/// every older column has kept its position.
pub(super) fn csv(columns: &[&str], rows: &[impl Serialize]) -> Result<Vec<u8>, Error> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut columns = columns.to_vec();
    let position = columns.iter().position(|&column| column == "file");
    columns.insert(position.unwrap_or(columns.len()), "version");
    writer.write_record(&columns).map_err(Error::internal)?;
    for row in rows {
        let mut row = serde_json::to_value(row).map_err(Error::internal)?;
        row["version"] = VERSION.into();
        let cells = columns.iter().map(|column| cell(&row[column]));
        writer.write_record(cells).map_err(Error::internal)?;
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
