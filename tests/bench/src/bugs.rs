//! The time to find each bug: `miner` from the source alone, and loom from a scenario that shows it.

use crate::process::{self, probe};
use crate::table::{heading, ratio, row, time};
use crate::{Bench, Result, workspace};
use serde_json::Value;
use tracer::rt::Role::{Contains, Insert, Remove};
use tracer::rt::{Role, Rules, Scenario};
use tracer::{Limits, Subject};

type NewSubject = fn() -> Subject;

include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// How many executions loom gets to show a bug.
const MAX_EXECUTIONS: usize = 20_000;

/// A faulty set, and two calls that show its fault on a set with one key.
struct Case {
    /// A built-in algorithm, or a file of `tests/inputs`.
    name: &'static str,
    holds: i128,
    calls: [(Role, i128); 2],
}

const CASES: [Case; 4] = [
    Case {
        name: "lockfree-buggy",
        holds: 1,
        calls: [(Remove, 1), (Remove, 1)],
    },
    Case {
        name: "lockfree_double_mark.rs",
        holds: 1,
        calls: [(Remove, 1), (Remove, 1)],
    },
    Case {
        name: "lazy_no_pred_mark.rs",
        holds: 1,
        calls: [(Remove, 1), (Insert, 2)],
    },
    Case {
        name: "lazy_lock_order.rs",
        holds: 3,
        calls: [(Remove, 2), (Insert, 2)],
    },
];

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    CASES.iter().map(|case| case.name)
}

impl Bench {
    pub(crate) fn bugs(&self) -> Result<()> {
        heading(
            "Bugs",
            &[
                "Structure",
                "Fault",
                "miner",
                "loom",
                "loom's executions",
                "loom / miner",
            ],
        );
        for name in names().filter(|name| self.wants(name)) {
            let file = workspace().join("tests/inputs").join(name);
            let miner = match name.ends_with(".rs") {
                true => self.miner(&[&file.to_string_lossy()]),
                false => self.miner(&["--algo", name]),
            };
            // An exploration does not stop at a fault, so an untimed one finds where to stop.
            let explore = |executions: usize| probe(&["loom", name, &executions.to_string()]);
            let needed: usize = process::run(&mut explore(MAX_EXECUTIONS)?.0)?
                .expecting(0)?
                .json()?;
            let [miner, loom] = self.time([(miner, 1), explore(needed)?])?;
            let report: Value = miner.json()?;
            let fault = report["counterexample"]["fault"]
                .as_str()
                .unwrap_or_default();
            row(&[
                name,
                fault,
                &time(miner.seconds),
                &time(loom.seconds),
                &needed.to_string(),
                &ratio(loom.seconds, miner.seconds),
            ]);
        }
        Ok(())
    }
}

/// Runs a case under loom, and says how many executions it takes to show a fault.
pub(crate) fn loom(name: &str, executions: usize) -> Result<usize> {
    let case = CASES
        .iter()
        .find(|case| case.name == name)
        .ok_or("no such case")?;
    let file = FILES
        .iter()
        .find(|(file, _)| *file == name)
        .map(|(_, subject)| subject());
    let subject = file
        .or_else(|| tracer::builtin(name))
        .ok_or("the case is not compiled in")?;
    let call = |(role, key)| Vec::from_iter(subject.call(role, key));
    let scenario = Scenario {
        before: call((Insert, case.holds)),
        threads: case.calls.map(call).into(),
        after: case
            .calls
            .iter()
            .flat_map(|&(_, key)| call((Contains, key)))
            .collect(),
    };
    let limits = Limits {
        preemptions: 2,
        anywhere: true,
        executions,
    };
    let found = tracer::explore(&subject, &scenario, limits, Rules::default).executions;
    let first = found
        .iter()
        .position(|execution| execution.fault(&subject).is_some());
    Ok(first.ok_or_else(|| {
        format!(
            "loom shows no fault of {name} in {} executions",
            found.len()
        )
    })? + 1)
}
