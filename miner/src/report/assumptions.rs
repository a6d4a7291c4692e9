//! What a verdict rests on.

use super::Report;
use crate::Memory;
use model::{Action, Instr, Kind, Order, Program};
use std::collections::BTreeSet;

impl Report {
    /// What the proof, if one was attempted, and the search take for granted.
    pub(super) fn assumptions(&self) -> Vec<String> {
        let memory = self.searched.memory;
        let mut assumes = match self.findings() {
            Some(findings) => of_proof(&findings.program, memory),
            None => vec![
                "locks and the reclamation libraries that have a contract work as documented"
                    .into(),
            ],
        };
        if self.findings().is_none() && memory == Memory::Sequential {
            assumes.insert(0, "sequential consistency".into());
        }
        assumes.extend_from_slice(&self.searched.coverage.notes);
        let left_out = self.searched.api.not_run.iter();
        assumes.extend(
            left_out.map(|function| format!("`{}` is not run: {}", function.name, function.reason)),
        );
        assumes
    }
}

fn of_proof(program: &Program, memory: Memory) -> Vec<String> {
    let mut assumes = vec![
        consistency(program, memory),
        "epoch reclamation (crossbeam-epoch) and the locks work as documented".into(),
        match program.kind {
            Kind::Set => "the key type's Ord is a lawful total order that agrees with its Eq",
            _ => "the element type's Ord and Eq are lawful, where the code uses them",
        }
        .into(),
        "constructors and destructors, those of elements and nodes too, are only searched".into(),
        "deadlocks and data races, such as those through weak orderings, are only searched for, \
         on a few threads"
            .into(),
    ];
    if program.kind != Kind::Set && program.counters.len() > 1 {
        assumes.push(
            "at most one counter is proved to keep to the number of members: drift in another is \
             only searched for"
                .into(),
        );
    }
    let remarks = program.assumptions.iter();
    assumes.extend(remarks.map(|remark| format!("{} (line {})", remark.text, remark.span.line)));
    assumes
}

fn consistency(program: &Program, memory: Memory) -> String {
    let mut weak = BTreeSet::new();
    for at in &program.locations {
        let Instr::Access(access) = at.instr else {
            continue;
        };
        let on_failure = match access.action {
            Action::Exchange { failure_order, .. } => Some(failure_order),
            _ => None,
        };
        let orders = [access.order].into_iter().chain(on_failure);
        let weaker = orders.filter(|order| !matches!(order, Order::SeqCst | Order::Plain));
        weak.extend(weaker.map(|order| format!("{order:?}")));
    }
    if weak.is_empty() {
        return "sequential consistency".into();
    }
    format!(
        "sequential consistency, although this code uses WEAKER orderings ({}): executions that \
         only they allow are {}",
        Vec::from_iter(weak).join(", "),
        match memory {
            Memory::Cpp20 => "searched, and not proved",
            Memory::Sequential => "not covered",
        }
    )
}
