//! The calls that miner and a peer both make.

use crate::{Result, checkout};
use std::fs;

/// A structure, and calls on it. A call is written as in Rust, with at most one number.
pub(crate) struct Scenario {
    pub(crate) name: &'static str,
    folder: &'static str,
    pub(crate) structure: &'static str,
    pub(crate) before: &'static [&'static str],
    pub(crate) threads: &'static [&'static [&'static str]],
}

/// A scenario that exposes a planted bug.
pub(crate) struct Planted {
    pub(crate) scenario: Scenario,
    /// What a test asserts of the structure `it`, and of the threads' last answers `t0` and `t1`.
    pub(crate) claim: &'static str,
    /// What loom's failure says.
    pub(crate) symptom: &'static str,
}

const BUILT_IN: &str = "lists-impl/src";
const INPUTS: &str = "tests/inputs";

pub(crate) const PLANTED: [Planted; 4] = [
    Planted {
        scenario: Scenario {
            name: "lockfree_buggy",
            folder: BUILT_IN,
            structure: "BuggySet",
            before: &["add(1)"],
            threads: &[&["remove(&1)"], &["remove(&1)"]],
        },
        claim: "t0 != t1",
        symptom: "assertion failed: t0",
    },
    Planted {
        scenario: Scenario {
            name: "lockfree_double_mark",
            folder: INPUTS,
            structure: "LockFreeSet",
            before: &["add(1)"],
            threads: &[&["remove(1)"], &["remove(1)"]],
        },
        claim: "t0 != t1",
        symptom: "assertion failed: t0",
    },
    Planted {
        scenario: Scenario {
            name: "lazy_no_pred_mark",
            folder: INPUTS,
            structure: "LazyList",
            before: &["add(1)"],
            threads: &[&["remove(1)"], &["add(2)"]],
        },
        claim: "it.contains(2)",
        symptom: "assertion failed: it",
    },
    Planted {
        scenario: Scenario {
            name: "lazy_lock_order",
            folder: INPUTS,
            structure: "LazyList",
            before: &["add(3)"],
            threads: &[&["remove(2)"], &["add(2)"]],
        },
        claim: "t1",
        symptom: "deadlock",
    },
];

/// Those of which every schedule is run.
pub(crate) const SMALL: [Scenario; 3] = [
    Scenario {
        name: "lazy",
        folder: BUILT_IN,
        structure: "LazySet",
        before: &["add(1)"],
        threads: &[&["add(2)", "remove(&1)"], &["remove(&2)", "add(1)"]],
    },
    Scenario {
        name: "treiber",
        folder: BUILT_IN,
        structure: "TreiberStack",
        before: &["push(1)"],
        threads: &[&["push(2)", "pop()"], &["push(3)", "pop()"]],
    },
    Scenario {
        name: "ms_queue",
        folder: BUILT_IN,
        structure: "MsQueue",
        before: &["push(1)"],
        threads: &[&["push(2)", "pop()"], &["push(3)", "pop()"]],
    },
];

/// The one that is run under random schedules.
pub(crate) const LARGE: Scenario = Scenario {
    name: "michael",
    folder: BUILT_IN,
    structure: "MichaelSet",
    before: &[],
    threads: &[
        &["add(1)", "remove(&2)", "contains(&3)"],
        &["add(2)", "remove(&3)", "contains(&1)"],
        &["add(3)", "remove(&1)", "contains(&2)"],
    ],
};

/// How many random schedules that is.
pub(crate) const RANDOM: u64 = 50_000;

impl Scenario {
    /// The structure's file. Its exchanges are strong, since neither peer lets a weak one fail.
    pub(crate) fn text(&self) -> Result<String> {
        let path = checkout(self.folder).join(self.name).with_extension("rs");
        Ok(fs::read_to_string(path)?.replace("compare_exchange_weak", "compare_exchange"))
    }
}
