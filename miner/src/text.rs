//! Text for a terminal. Whatever a source file or a name holds, nothing that leaves here moves the
//! cursor, changes a colour or reverses the line.

use std::fmt::Write;
use textwrap::{Options, WordSplitter};

/// The width at which lists and long sentences wrap.
const WIDTH: usize = 100;

/// Holds the words of one item of a list together while it is wrapped.
const GLUE: &str = "\u{a0}";

fn is_hidden(char: char) -> bool {
    let is_directional = matches!(char, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    is_directional || char.is_control() && !matches!(char, '\n' | '\t')
}

/// `text` with a visible sign for each character that a terminal would obey, as rustc shows them.
pub(crate) fn visible(text: &str) -> String {
    let sign = |char: char| match char {
        _ if !is_hidden(char) => char,
        '\0'..' ' => char::from_u32(0x2400 + char as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(sign).collect()
}

/// The same JSON, with an escape for each such character. They can only be in its strings.
pub(crate) fn visible_json(json: &str) -> String {
    json.chars().fold(String::new(), |mut text, char| {
        match is_hidden(char) {
            true => _ = write!(text, "\\u{:04x}", char as u32),
            false => text.push(char),
        }
        text
    })
}

/// The lines of `text`, after `prefix` or as many spaces.
pub(crate) fn wrap(prefix: &str, text: &str) -> Vec<String> {
    let indent = " ".repeat(prefix.len());
    let options = Options::new(WIDTH)
        .initial_indent(prefix)
        .subsequent_indent(&indent)
        .word_splitter(WordSplitter::NoHyphenation)
        .break_words(false);
    let lines = textwrap::wrap(text, options).into_iter();
    lines.map(Into::into).collect()
}

/// The same for a list, which breaks only between its items.
pub(crate) fn wrap_list(prefix: &str, items: &[impl AsRef<str>], separator: &str) -> Vec<String> {
    let items = items.iter().map(|item| item.as_ref().replace(' ', GLUE));
    let lines = wrap(prefix, &Vec::from_iter(items).join(separator));
    lines.iter().map(|line| line.replace(GLUE, " ")).collect()
}

/// "1 thread", "2 threads".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_become_signs_or_escapes() {
        let text = "a\u{1b}[2J\u{9b}\u{202e}\r\té\n";
        assert_eq!(visible(text), "a␛[2J\u{fffd}\u{fffd}␍\té\n");
        let json = visible_json(&serde_json::to_string(text).unwrap());
        assert!(!json.contains(is_hidden));
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
    }

    #[test]
    fn a_list_breaks_between_its_items() {
        let item = "a == b ".repeat(8) + "c";
        let lines = wrap_list("- ", &[&item, &item], "; ");
        assert_eq!(lines, [format!("- {item};"), format!("  {item}")]);
    }
}
