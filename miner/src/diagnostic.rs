//! Messages that look like rustc's.

use crate::Source;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use model::Span;
use std::ops::Range;

/// A message, the places that it is about, and what to do.
#[derive(Clone, Debug, Default)]
pub(crate) struct Diagnostic {
    pub(crate) message: String,
    /// Each with a label, which may be empty. The first is the main one.
    pub(crate) places: Vec<(Span, String)>,
    /// How many characters of each place to underline; 0 for its first word.
    pub(crate) length: usize,
    pub(crate) help: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            message: message.into(),
            ..Diagnostic::default()
        }
    }

    pub(crate) fn at(mut self, span: Span, label: impl Into<String>) -> Diagnostic {
        self.places.push((span, label.into()));
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help.push(help.into());
        self
    }

    /// The text, beginning with `heading` (such as `error`) and with no final newline.
    pub(crate) fn render(&self, heading: &str, source: Option<&Source>) -> String {
        let level = Level::ERROR.with_name(heading);
        let mut group = Group::with_title(level.primary_title(&self.message));
        match source {
            Some(source) if self.places.is_empty() => {
                group = group.element(Origin::path(&source.name));
            }
            Some(source) => {
                let marks = self
                    .places
                    .iter()
                    .enumerate()
                    .map(|(index, (span, label))| {
                        let kind = match index {
                            0 => AnnotationKind::Primary,
                            _ => AnnotationKind::Context,
                        };
                        let label = Some(label).filter(|label| !label.is_empty());
                        kind.span(bytes_at(&source.text, *span, self.length))
                            .label(label)
                    });
                let snippet = Snippet::source(&source.text).path(&source.name);
                group = group.element(snippet.annotations(marks));
            }
            None => {}
        }
        let help = self.help.iter().map(|help| Level::HELP.message(help));
        Renderer::plain().render(&[group.elements(help)])
    }
}

/// The bytes of `length` characters from `span` on, or else of the word or character there.
fn bytes_at(text: &str, span: Span, length: usize) -> Range<usize> {
    let before = (span.line as usize).saturating_sub(1);
    let line_start: usize = text.split_inclusive('\n').take(before).map(str::len).sum();
    let line = text[line_start..].lines().next().unwrap_or("");
    let column = (span.column as usize).saturating_sub(1);
    let offset = line
        .char_indices()
        .nth(column)
        .map_or(line.len(), |(at, _)| at);
    let rest = &line[offset..];
    let end = match length {
        0 => rest.find(|char: char| !char.is_alphanumeric() && char != '_'),
        _ => rest.char_indices().nth(length).map(|(at, _)| at),
    };
    let first = rest.chars().next().map_or(0, char::len_utf8);
    line_start + offset..line_start + offset + end.unwrap_or(rest.len()).max(first)
}
