//! Bytes to text, however an editor saved them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A file's text, with `\n` between its lines.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Decoded {
    pub(crate) text: String,
    /// Whether some bytes were no character, and became U+FFFD.
    pub(crate) lossy: bool,
}

/// Decodes UTF-8, UTF-16 or UTF-32. Returns `None` for a file that is not text.
///
/// A legacy code page is not guessed. Its bytes mean nothing in a comment or a message, and in a
/// name their replacement is a syntax error.
pub(crate) fn decode(bytes: &[u8]) -> Option<Decoded> {
    // Source code and JSON begin with ASCII, so without a mark the zeros show the encoding.
    let (mut text, lossy) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, _, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => in_encoding(bytes, UTF_16LE),
        [0xfe, 0xff, ..] | [0, _, ..] => in_encoding(bytes, UTF_16BE),
        _ => in_encoding(bytes, UTF_8),
    };
    if text.contains('\r') {
        let only_returns = !text.trim_end().contains('\n');
        text = if only_returns {
            text.replace('\r', "\n")
        } else {
            let lines = text.split('\n').map(|line| line.trim_end_matches('\r'));
            lines.collect::<Vec<_>>().join("\n")
        };
    }
    // Old Windows tools end a file with Ctrl-Z.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0']);
    (!text.contains('\0')).then(|| Decoded {
        text: text.to_owned(),
        lossy,
    })
}

fn in_encoding(bytes: &[u8], encoding: &'static Encoding) -> (String, bool) {
    let (text, lossy) = encoding.decode_without_bom_handling(bytes);
    (text.into_owned(), lossy)
}

/// encoding_rs has only the encodings of the web, which UTF-32 is not.
fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> (String, bool) {
    let (units, rest) = bytes.as_chunks();
    let chars = units.iter().copied().map(unit).map(char::from_u32);
    let lossy = !rest.is_empty() || chars.clone().any(|char| char.is_none());
    let text = chars.map(|char| char.unwrap_or(char::REPLACEMENT_CHARACTER));
    (text.collect(), lossy)
}
