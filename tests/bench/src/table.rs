//! The Markdown table, printed a row at a time.

use crate::probe::Answer;
use crate::process::Run;
use crate::{Bench, Result};

/// One ratio to measure.
pub(crate) struct Row {
    pub(crate) name: String,
    /// The most that the ratio should be.
    pub(crate) target: f64,
    pub(crate) measure: Box<Measure>,
}

pub(crate) type Measure = dyn Fn(&Bench) -> Result<Comparison>;

/// The two times of a ratio.
pub(crate) struct Comparison {
    pub(crate) ours: Time,
    pub(crate) other: Time,
    pub(crate) note: String,
}

/// Seconds by the clock on the wall, and of the processors.
#[derive(Clone, Copy, Default)]
pub(crate) struct Time {
    pub(crate) wall: f64,
    pub(crate) cpu: Option<f64>,
}

impl Time {
    pub(crate) fn of(run: &Run) -> Time {
        Time {
            wall: run.seconds,
            cpu: Some(run.cpu),
        }
    }

    /// The part of a process that it has timed itself.
    pub(crate) fn within(answer: &Answer) -> Time {
        Time {
            wall: answer.seconds,
            cpu: None,
        }
    }

    pub(crate) fn add(&mut self, run: &Run) {
        self.wall += run.seconds;
        *self.cpu.get_or_insert(0.0) += run.cpu;
    }

    fn cell(self) -> String {
        let cpu = self.cpu.map(|cpu| format!(" ({})", number(cpu)));
        number(self.wall) + &cpu.unwrap_or_default()
    }
}

pub(crate) fn heading() {
    println!("| Comparison | Seconds (CPU) | Against | Ratio | Target | Note |");
    println!("|---|--:|--:|--:|--:|---|");
}

impl Row {
    pub(crate) fn print(&self, Comparison { ours, other, note }: &Comparison) {
        let ratio = ours.wall / other.wall;
        let mark = if ratio > self.target { "**" } else { "" };
        let (name, target, ratio) = (&self.name, self.target, number(ratio));
        let (ours, other) = (ours.cell(), other.cell());
        println!("| {name} | {ours} | {other} | {mark}{ratio}{mark} | {target} | {note} |");
    }
}

/// With two significant digits, or three from 1 on.
fn number(value: f64) -> String {
    let decimals = match value {
        ..0.01 => 4,
        ..0.1 => 3,
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{value:.decimals$}")
}
