//! Changes to a text that keep its line numbers.

use proc_macro2::Span;
use std::ops::Range;

#[derive(Default)]
pub(crate) struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    /// Replaces everything from the start of `first` to the end of `last`.
    pub(crate) fn replace(&mut self, first: Span, last: Span, text: impl Into<String>) {
        self.0
            .push((first.byte_range().start..last.byte_range().end, text.into()));
    }

    pub(crate) fn before(&mut self, span: Span, text: impl Into<String>) {
        let at = span.byte_range().start;
        self.0.push((at..at, text.into()));
    }

    pub(crate) fn after(&mut self, span: Span, text: impl Into<String>) {
        let at = span.byte_range().end;
        self.0.push((at..at, text.into()));
    }

    /// Insertions at one place come out in the order in which they were made.
    pub(crate) fn apply(mut self, source: &str) -> String {
        self.0.sort_by_key(|(range, _)| (range.start, range.end));
        let (mut text, mut done) = (String::new(), 0);
        for (range, replacement) in self.0 {
            if range.start >= done {
                text += &source[done..range.start];
                text += &replacement.replace('\n', " ");
                text.extend(source[range.clone()].matches('\n'));
                done = range.end;
            }
        }
        text + &source[done..]
    }
}
