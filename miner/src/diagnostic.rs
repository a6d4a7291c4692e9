//! Messages that look like rustc's.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use compiler::api::Place;
use model::Span;
use std::ops::Range;

/// A file that a message can quote.
pub(crate) trait Quoted {
    fn name(&self) -> &str;
    fn text(&self) -> &str;
}

/// A message, the places that it is about, and what to do.
#[derive(Clone, Debug, Default)]
pub(crate) struct Diagnostic {
    pub(crate) message: String,
    /// Each with a label, which may be empty. The first is the main one.
    pub(crate) places: Vec<(Place, String)>,
    /// How many characters of each place to underline; 0 for its first word.
    pub(crate) length: usize,
    pub(crate) help: Vec<String>,
}

/// For a message that quotes nothing.
impl Quoted for std::convert::Infallible {
    fn name(&self) -> &str {
        match *self {}
    }
    fn text(&self) -> &str {
        match *self {}
    }
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            message: message.into(),
            ..Diagnostic::default()
        }
    }

    /// Adds a place in the first of the files that it is rendered with.
    pub(crate) fn at(self, span: Span, label: impl Into<String>) -> Diagnostic {
        let place = Place {
            file: String::new(),
            line: span.line,
            column: span.column,
        };
        self.at_place(place, label)
    }

    pub(crate) fn at_place(mut self, place: Place, label: impl Into<String>) -> Diagnostic {
        self.places.push((place, label.into()));
        self
    }

    /// Adds the place of these bytes of `source`, as far as they are on one line.
    pub(crate) fn at_bytes(mut self, source: &impl Quoted, bytes: Range<usize>) -> Diagnostic {
        let before = source.text().get(..bytes.start).unwrap_or_default();
        let start_of_line = before.rsplit('\n').next().unwrap_or_default();
        self.length = source
            .text()
            .get(bytes)
            .map_or(0, |text| text.chars().count());
        let place = Place {
            file: source.name().to_owned(),
            line: before.matches('\n').count() as u32 + 1,
            column: start_of_line.chars().count() as u32 + 1,
        };
        self.at_place(place, "")
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help.push(help.into());
        self
    }

    /// The text, beginning with `heading` (such as `error`) and with no final newline.
    pub(crate) fn render(&self, heading: &str, files: &[impl Quoted]) -> String {
        let level = Level::ERROR.with_name(heading);
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let ([], Some(source)) = (&self.places[..], files.first()) {
            group = group.element(Origin::path(source.name()));
        }
        let mut names: Vec<&str> = Vec::new();
        for (place, _) in &self.places {
            if !names.contains(&place.file.as_str()) {
                names.push(&place.file);
            }
        }
        for name in names {
            let places = self.places.iter().enumerate();
            let places = places.filter(|(_, (place, _))| place.file == name);
            let Some(source) = (files.iter()).find(|file| name.is_empty() || file.name() == name)
            else {
                let origin = |place: &Place| Origin::path(name).line(place.line as usize);
                group = group.elements(places.map(|(_, (place, _))| origin(place)));
                continue;
            };
            // Labels of one place are listed in this order, and those of a race are numbered.
            let mut places: Vec<_> = places.collect();
            places.sort_by_key(|(_, (_, label))| label);
            let marks = places.into_iter().map(|(index, (place, label))| {
                let kind = match index {
                    0 => AnnotationKind::Primary,
                    _ => AnnotationKind::Context,
                };
                let label = Some(label).filter(|label| !label.is_empty());
                kind.span(bytes_at(source.text(), place, self.length))
                    .label(label)
            });
            let snippet = Snippet::source(source.text()).path(source.name());
            group = group.element(snippet.annotations(marks));
        }
        let help = self.help.iter().map(|help| Level::HELP.message(help));
        Renderer::plain().render(&[group.elements(help)])
    }
}

/// The bytes of `length` characters from `place` on, or else of the word or character there.
fn bytes_at(text: &str, place: &Place, length: usize) -> Range<usize> {
    let before = (place.line as usize).saturating_sub(1);
    let line_start: usize = text.split_inclusive('\n').take(before).map(str::len).sum();
    let line = text[line_start..].lines().next().unwrap_or("");
    let column = match place.column {
        0 => line.chars().take_while(|char| char.is_whitespace()).count(),
        column => column as usize - 1,
    };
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
