//! Bytes to text, however an editor saved them.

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
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => {
            let is_utf8 = str::from_utf8(bytes).is_ok();
            (String::from_utf8_lossy(bytes).into_owned(), !is_utf8)
        }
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

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let (units, rest) = bytes.as_chunks();
    let chars = char::decode_utf16(units.iter().copied().map(unit));
    collect(chars.map(Result::ok), rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> (String, bool) {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn collect(chars: impl Iterator<Item = Option<char>>, rest: &[u8]) -> (String, bool) {
    let mut lossy = !rest.is_empty();
    let text = chars.map(|char| {
        lossy |= char.is_none();
        char.unwrap_or(char::REPLACEMENT_CHARACTER)
    });
    (text.collect(), lossy)
}
