//! Tests of running, exploring, shortening and saving, on one small structure that can misbehave in
//! every way.

mod endings;
mod reduction;
mod reports;
mod strategies;

use super::*;
use crate::bug::{Fault, Violation};
use crate::caller::{Accepts, Call, Lane, Phase, Slot};
use crate::execution::Ending;
use crate::history::{History, Part};
use compiler::{Input, Options, Selection};
use std::sync::LazyLock;

const SOURCE: &str = include_str!("tests/bench.rs.txt");

const BUDGET: Budget = Budget {
    work: 20_000_000,
    executions: u64::MAX,
    deadline: None,
};

const SC: Setting = Setting {
    build: 0,
    weak_memory: false,
    reuse_addresses: false,
};

const WEAK: Setting = Setting {
    weak_memory: true,
    ..SC
};

const ALL: Strategy = Strategy::All { surprises: 0 };

static BENCH: LazyLock<Subject> = LazyLock::new(|| compile(SOURCE));

fn compile(text: &str) -> Subject {
    let input = Input::Text {
        name: "bench.rs".into(),
        text: text.into(),
    };
    let selection = Selection {
        type_name: Some("Bench".into()),
        ..Selection::default()
    };
    let compiled = compiler::compile(&input, &Options::default(), &selection);
    Subject::new(&compiled.unwrap_or_else(|error| panic!("{error}"))[0]).unwrap()
}

/// `name`, `name 3` or `name 3 [held; held]`.
fn call(text: &str) -> Call {
    let (head, held) = text.split_once('[').unwrap_or((text, ""));
    let mut words = head.split_whitespace();
    let name = words.next().unwrap();
    let mut entries = BENCH.api().iter();
    let (entry, _) = entries.find(|(_, entry)| entry.name == name).expect(name);
    let held = held.trim_end_matches([']', ' ']).split_terminator(';');
    Call {
        entry,
        on: (name != "new").then_some(Slot(0)),
        numbers: [words.next().map_or(0, |it| it.parse().unwrap()), 0],
        into: (name == "new").then_some(Slot(0)).into_iter().collect(),
        accepts: Accepts::All,
        holding: held.map(call).collect(),
    }
}

/// Phases are separated by `/`, lanes by `|` and calls by `,`. The structure is built before them, and
/// dropped after them.
fn caller(text: &str) -> Caller {
    let phase = |text: &str| {
        let lanes = (u8::from(text.contains('|'))..).zip(text.split('|'));
        let lane = |(thread, text): (u8, &str)| Lane {
            thread,
            calls: text.split(',').map(call).collect(),
        };
        Phase {
            lanes: lanes.map(lane).collect(),
        }
    };
    Caller {
        phases: format!("new / {text} / Drop")
            .split('/')
            .map(phase)
            .collect(),
    }
}

/// A caller as [`caller`] reads it, with nothing implied.
fn show(caller: &Caller) -> String {
    let call = |call: &Call| match (&BENCH.api()[call.entry].name, call.numbers[0]) {
        (name, 0) => name.clone(),
        (name, number) => format!("{name} {number}"),
    };
    let lane = |lane: &Lane| lane.calls.iter().map(call).collect::<Vec<_>>().join(", ");
    let phase = |phase: &Phase| phase.lanes.iter().map(lane).collect::<Vec<_>>().join(" | ");
    caller
        .phases
        .iter()
        .map(phase)
        .collect::<Vec<_>>()
        .join(" / ")
}

/// Finds every panic and every wait wrong, and nothing else.
struct Strict;

impl Judge for Strict {
    fn judge(&self, _: &Caller, _: &History, ending: &Ending, _: bool) -> Result<(), Violation> {
        let fault = match ending {
            Ending::Stuck(_) => Fault::Deadlock,
            Ending::Panicked(_) => Fault::Panic,
            _ => return Ok(()),
        };
        Err(Violation {
            fault,
            message: String::new(),
            calls: Vec::new(),
            excuse: None,
        })
    }

    fn allows(&self, _: &Caller) -> bool {
        true
    }
}

fn search(text: &str, setting: Setting, strategy: Strategy) -> Explored {
    explore(&BENCH, &caller(text), &Strict, setting, strategy, BUDGET)
}

fn fault(explored: &Explored) -> Option<Fault> {
    explored.bug.as_ref().map(|bug| bug.violation().fault)
}
