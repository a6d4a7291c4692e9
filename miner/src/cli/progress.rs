//! The progress bar. It shows only when standard error is a terminal, and leaves nothing behind.

use indicatif::{ProgressBar, ProgressStyle};
use miner::Phase;
use std::time::Duration;

const PHASES: [(Phase, &str); 7] = [
    (Phase::Compiling, "compiling"),
    (Phase::Reading, "reading the compiled code"),
    (Phase::Tracing, "recording traces"),
    (Phase::Proving, "mining lemmas and proving"),
    (Phase::Running, "searching the compiled code"),
    (Phase::Searching, "searching the step program"),
    (Phase::Progress, "checking progress"),
];

pub(super) struct Progress(ProgressBar);

impl Progress {
    pub(super) fn of_phases() -> Progress {
        Progress::of_steps(PHASES.len())
    }

    pub(super) fn of_steps(steps: usize) -> Progress {
        let bar = ProgressBar::new(steps as u64);
        if !bar.is_hidden() {
            let style = ProgressStyle::with_template("{spinner} [{bar:24}] {elapsed} {msg}");
            bar.set_style(style.expect("the template is valid").progress_chars("=> "));
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Progress(bar)
    }

    pub(super) fn enter(&self, phase: Phase) {
        if let Some(position) = PHASES.iter().position(|&(known, _)| known == phase) {
            self.0.set_position(position as u64);
            self.show(PHASES[position].1);
        }
    }

    pub(super) fn show(&self, message: &str) {
        self.0.set_message(message.to_owned());
    }

    /// Prints a line without the bar in its way.
    pub(super) fn warn(&self, message: &str) {
        self.aside(|| super::complain(&message));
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
