//! What only the source text shows, since the compiler folds it away or gives it no type.
//!
//! Each answer only ever refuses a proof, so a word that is taken for more than it is does no harm.

use super::Refusal;
use super::source::Source;
use crate::Span;
use compiler::api::Place;

/// Functions whose result depends on the type that they are given.
const MEASURES: [&str; 7] = [
    "zeroed",
    "size_of",
    "align_of",
    "needs_drop",
    "TypeId::of",
    "type_name",
    "min_align_of",
];
/// What reaches into a value by bytes, or makes or measures one without naming its type.
const BY_BYTES: [&str; 10] = [
    "mem::zeroed",
    "mem::uninitialized",
    "size_of_val",
    "align_of_val",
    "type_id",
    "transmute_copy",
    "byte_add",
    "byte_sub",
    "byte_offset",
    "cast::<u8>",
];
/// What turns a reference into an address that may outlive it.
const ADDRESSES: [&str; 7] = [
    "*const", "*mut", "as_ptr", "as_raw", "from_ref", "addr_of", "&raw",
];

fn is_of_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The lines that are no comments, with their numbers.
fn code(text: &str) -> impl Iterator<Item = (u32, &str)> {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim_start().starts_with("//"))
}

/// What follows each occurrence of a whole word.
fn after<'t>(line: &'t str, word: &'t str) -> impl Iterator<Item = &'t str> {
    line.match_indices(word).filter_map(move |(at, _)| {
        let (before, rest) = (&line[..at], &line[at + word.len()..]);
        let runs_on = before.ends_with(is_of_name) && word.starts_with(is_of_name)
            || rest.starts_with(is_of_name) && word.ends_with(is_of_name);
        (!runs_on).then_some(rest)
    })
}

fn mentions(text: &str, words: &[&str]) -> bool {
    code(text).any(|(_, line)| words.iter().any(|word| after(line, word).next().is_some()))
}

/// Whether any file of the code that was evaluated has one of these words, or cannot be read.
fn any_file_mentions(source: &Source, words: &[&str]) -> bool {
    let text = |file: &String| source.build.sources.text(file);
    (source.files_entered().iter()).any(|file| text(file).is_none_or(|it| mentions(&it, words)))
}

pub(super) fn has_unsafe(source: &Source) -> bool {
    any_file_mentions(source, &["unsafe"])
}

pub(super) fn has_addresses(source: &Source) -> bool {
    any_file_mentions(source, &ADDRESSES)
}

/// Whether a panic here is the author's own: a macro, an `unwrap` or an `expect`.
pub(super) fn asserts(source: &Source, at: Span) -> bool {
    let text = source
        .build
        .sources
        .text(&source.files.borrow()[at.file as usize]);
    let line = text
        .as_ref()
        .and_then(|it| it.lines().nth((at.line as usize).checked_sub(1)?));
    let rest: String = line
        .unwrap_or_default()
        .chars()
        .skip(at.column.max(1) as usize - 1)
        .collect();
    let end = rest.trim_start_matches(|c| is_of_name(c) || c == ':');
    end.starts_with('!') || rest.starts_with("unwrap(") || rest.starts_with("expect(")
}

/// Whether a type may have a parameter in it: a capitalised name without arguments, which the file
/// does not declare.
fn is_generic(ty: &str, text: &str) -> bool {
    let is_declared = |name: &str| {
        let declarations = ["struct", "enum", "union"].map(|it| format!("{it} {name}"));
        mentions(text, &declarations.each_ref().map(String::as_str))
    };
    let mut names = ty.split_inclusive(|c| !is_of_name(c));
    names.any(|name| {
        name.starts_with(char::is_uppercase)
            && !name.ends_with('<')
            && !is_declared(name.trim_end_matches(|c| !is_of_name(c)))
    })
}

/// The first word of a file by which the code can tell one type of element from another.
fn measure(text: &str) -> Option<(u32, &'static str)> {
    code(text).find_map(|(number, line)| {
        let depends = |word: &&str| {
            after(line, word).any(|rest| {
                let Some(rest) = rest.strip_prefix("::<") else {
                    return false;
                };
                let (ty, rest) = rest.split_once(">(").unwrap_or(("T", ""));
                // No element makes a node less aligned than its link, as the driver's element is.
                let is_lower_bound = *word == "align_of"
                    && ty.contains('<')
                    && line.contains("assert")
                    && rest.starts_with(") >");
                !is_lower_bound && is_generic(ty, text)
            })
        };
        let by_bytes = |word: &&str| after(line, word).next().is_some();
        let word = (MEASURES.into_iter().find(depends)).or(BY_BYTES.into_iter().find(by_bytes));
        Some((number, word?))
    })
}

/// A generic structure is compiled for one type of element, which must stand for all.
pub(super) fn check_parametric(source: &Source) -> Result<(), Refusal> {
    for file in source.files_entered() {
        if let Some((line, word)) = source.build.sources.text(&file).and_then(|it| measure(&it)) {
            let place = Place {
                file,
                line,
                column: 0,
            };
            let message = format!(
                "with `{word}`, the code may differ from one type of element to the next, and a proof would cover only one; check a wrapper whose elements have a concrete type"
            );
            return Err(Refusal::new(place, message));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::measure;

    #[test]
    fn only_a_measure_of_a_parameter_tells_elements_apart() {
        let word = |text| measure(text).map(|it| it.1);
        assert_eq!(word("if size_of::<T>() == 0 {"), Some("size_of"));
        assert_eq!(word("mem::needs_drop::<Node<Item>>()"), Some("needs_drop"));
        assert_eq!(word("assert!(align_of::<T>() >= 2);"), Some("align_of"));
        assert_eq!(word("unsafe { mem::zeroed() }"), Some("mem::zeroed"));
        assert_eq!(word("node.cast::<u8>().add(8)"), Some("cast::<u8>"));
        assert_eq!(word("assert!(align_of::<Node<T>>() >= 2);"), None);
        assert_eq!(word("size_of::<Stack<u8>>() + size_of::<usize>()"), None);
        assert_eq!(word("struct Header;\nsize_of::<Header>()"), None);
        assert_eq!(word("use std::mem::size_of;\n// size_of::<T>()"), None);
    }
}
