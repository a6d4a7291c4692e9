//! The progress line. It shows only when standard error is a terminal, and leaves nothing behind.

use crate::Phase;
use crate::text::visible;
use indicatif::{ProgressBar, ProgressStyle};
use std::time::Duration;

pub(super) struct Progress(ProgressBar);

impl Progress {
    pub(super) fn new() -> Progress {
        let progress = Progress(ProgressBar::no_length());
        if !progress.0.is_hidden() {
            progress.style("{spinner} {elapsed} {wide_msg}");
            progress.0.enable_steady_tick(Duration::from_millis(100));
        }
        progress
    }

    fn style(&self, template: &str) {
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        self.0.set_style(style.progress_chars("=> "));
    }

    /// Adds a bar, if there are several structures.
    pub(super) fn count(&self, structures: usize) {
        if structures > 1 {
            self.0.set_length(structures as u64);
            self.style("{spinner} {elapsed} [{bar:24}] {pos}/{len} {wide_msg}");
        }
    }

    pub(super) fn enter(&self, structure: &str, phase: Phase) {
        let work = match phase {
            Phase::Compiling => "compiling",
            Phase::Reading => "reading the compiled code",
            Phase::Tracing => "recording traces",
            Phase::Proving => "mining lemmas and proving",
            Phase::Running => "searching the compiled code",
            Phase::Searching => "searching the step program",
            Phase::Progress => "checking progress",
        };
        self.show(&format!("{structure}: {work}"));
    }

    pub(super) fn show(&self, message: &str) {
        self.0.set_message(visible(message));
    }

    /// Prints a line without the bar in its way.
    pub(super) fn warn(&self, message: &str) {
        self.aside(|| super::output::complain(&message));
    }

    /// Does something that may print, without the bar in its way.
    pub(super) fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.suspend(work)
    }

    pub(super) fn advance(&self) {
        self.0.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
