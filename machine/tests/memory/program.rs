//! Straight-line programs on a few locations, and the outcomes that the machine shows for them.

use std::collections::BTreeSet;
use std::fmt::Write;

use ir::Ordering;
use miner_machine::{Config, FaultKind, Stop};

use crate::harness::{explore, image, start};

/// The names of the locations, which all start at 0.
pub(crate) const LOCATIONS: [&str; 3] = ["x", "y", "z"];

/// An action on the location with an index. One without an ordering is plain.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Load(usize, Option<Ordering>),
    Store(usize, u64, Option<Ordering>),
    Add(usize, u64, Ordering),
    /// The value expected, the new one, and the orderings for success and failure.
    Exchange(usize, u64, u64, Ordering, Ordering),
    Fence(Ordering),
}

/// How an execution ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    /// What each read found, thread by thread, and then the last value of each location.
    Values {
        reads: Vec<u64>,
        last: [u64; 3],
    },
    Race,
}

/// The actions of each thread.
#[derive(Clone, Debug)]
pub(crate) struct Program(pub(crate) Vec<Vec<Action>>);

fn keyword(ordering: Ordering) -> &'static str {
    match ordering {
        Ordering::Relaxed => "monotonic",
        Ordering::Acquire => "acquire",
        Ordering::Release => "release",
        Ordering::AcqRel => "acq_rel",
        Ordering::SeqCst => "seq_cst",
    }
}

impl Action {
    pub(crate) fn reads(self) -> bool {
        matches!(self, Self::Load(..) | Self::Add(..) | Self::Exchange(..))
    }

    /// Its IR, which leaves what it reads in `%r{n}`.
    fn text(self, n: usize) -> String {
        let place = |location: usize| format!("ptr @{}", LOCATIONS[location]);
        match self {
            Self::Load(at, None) => format!("%r{n} = load i64, {}, align 8", place(at)),
            Self::Load(at, Some(ordering)) => format!(
                "%r{n} = load atomic i64, {} {}, align 8",
                place(at),
                keyword(ordering)
            ),
            Self::Store(at, value, None) => format!("store i64 {value}, {}, align 8", place(at)),
            Self::Store(at, value, Some(ordering)) => format!(
                "store atomic i64 {value}, {} {}, align 8",
                place(at),
                keyword(ordering)
            ),
            Self::Add(at, value, ordering) => format!(
                "%r{n} = atomicrmw add {}, i64 {value} {}, align 8",
                place(at),
                keyword(ordering)
            ),
            Self::Exchange(at, expected, new, success, failure) => format!(
                "%p{n} = cmpxchg {}, i64 {expected}, i64 {new} {} {}, align 8\n  %r{n} = extractvalue {{ i64, i1 }} %p{n}, 0",
                place(at),
                keyword(success),
                keyword(failure)
            ),
            Self::Fence(ordering) => format!("fence {}", keyword(ordering)),
        }
    }
}

impl Program {
    fn text(&self) -> String {
        let mut text = LOCATIONS
            .map(|name| format!("@{name} = global i64 0, align 8\n"))
            .concat();
        let mut n = 0;
        for (thread, actions) in self.0.iter().enumerate() {
            writeln!(text, "define void @t{thread}() {{\nstart:").unwrap();
            for action in actions {
                n += 1;
                writeln!(text, "  {}", action.text(n)).unwrap();
                if action.reads() {
                    writeln!(text, "  call void @note(i64 {n}, i64 %r{n})").unwrap();
                }
            }
            text += "  ret void\n}\n";
        }
        text
    }

    /// Every outcome that the machine shows.
    pub(crate) fn outcomes(&self, config: Config) -> BTreeSet<Outcome> {
        let image = image(&self.text());
        let addresses = LOCATIONS.map(|name| image.address(image.program().lookup(name).unwrap()));
        let mut outcomes = BTreeSet::new();
        explore(&start(&image, config), &mut |machine, ending| {
            outcomes.insert(match ending {
                Ok(notes) => Outcome::Values {
                    reads: notes.iter().map(|note| note.1).collect(),
                    last: addresses.map(|address| machine.peek(address, 8).unwrap().bits),
                },
                Err(Stop::Fault(fault)) if fault.kind == FaultKind::DataRace => Outcome::Race,
                Err(stop) => panic!("{stop}"),
            });
        });
        outcomes
    }
}
