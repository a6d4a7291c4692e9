//! What a verdict rests on.

use super::Report;
use crate::Memory;
use crate::modelling::{Findings, Waiting};
use indexmap::IndexMap;
use model::{Action, Instr, Kind, Nature, Order, Program, Role, Test};
use std::collections::BTreeSet;

impl Report {
    /// What the proof, if one was attempted, and the search take for granted.
    pub(super) fn assumptions(&self) -> Vec<String> {
        let memory = self.searched.memory;
        let mut assumes = match self.findings() {
            Some(findings) => of_proof(findings, memory),
            None => vec![
                "locks and the reclamation libraries that have a contract work as documented"
                    .into(),
            ],
        };
        if self.findings().is_none() && memory == Memory::Sequential {
            assumes.insert(0, "sequential consistency".into());
        }
        assumes.extend(super::caller::assumptions(&self.searched.api));
        assumes.extend_from_slice(&self.searched.coverage.notes);
        let left_out = self.searched.api.not_run.iter();
        // A proof has said already that it takes these never to be called.
        let left_out = left_out.filter(|it| {
            !it.excused
                || !assumes
                    .iter()
                    .any(|text| text.starts_with(&format!("`{}` is never", it.name)))
        });
        let left_out = Vec::from_iter(left_out).into_iter();
        assumes.extend(
            left_out.map(|function| format!("`{}` is not run: {}", function.name, function.reason)),
        );
        if self.bug.is_none() {
            let entries = &self.searched.api.entries;
            let unreached = self.covers().into_iter().filter(|&(name, how)| {
                how == "not-run" && entries.iter().any(|entry| entry.name == name)
            });
            assumes.extend(unreached.map(|(name, _)| {
                format!("`{name}` is not run: no call of it returned within the search's bounds")
            }));
        }
        assumes
    }
}

fn of_proof(findings: &Findings, memory: Memory) -> Vec<String> {
    let program = &*findings.program;
    let has = |is_wanted: fn(&Instr) -> bool| program.iter().any(|(_, at)| is_wanted(&at.instr));
    let libraries = [
        (
            has(|instr| matches!(instr, Instr::Unlock(..)))
                && program.lock_of(Nature::Declared).is_some(),
            "its locks",
        ),
        (
            has(|instr| matches!(instr, Instr::Retire(_) | Instr::Pin | Instr::Protect(..))),
            "its reclamation library",
        ),
        (program.reference_counted, "its counted references"),
    ];
    let libraries = Vec::from_iter(libraries.iter().filter(|it| it.0).map(|it| it.1));
    let at_rest = program
        .readers
        .iter()
        .filter(|it| it.role != Role::Peek && findings.readers.contains(&it.name));
    let at_rest = Vec::from_iter(at_rest.map(|reader| format!("`{}`", reader.name)));
    let counted = program.counters.len()
        - program
            .locks
            .iter()
            .filter(|it| it.on_root && it.nature == Nature::HomeMade)
            .count()
            .min(program.counters.len());
    let mut assumes = vec![consistency(program, memory)];
    let mut add = |applies: bool, text: &str| assumes.extend(applies.then(|| text.to_owned()));
    add(
        !libraries.is_empty(),
        &format!("the documented contracts of {}", libraries.join(" and ")),
    );
    add(
        has(|instr| matches!(instr, Instr::Branch(Test::Key(..), _))),
        "the elements' Ord is a lawful total order that agrees with their Eq",
    );
    add(
        true,
        "destructors, endless loops and data races through weak orderings are only searched",
    );
    if let Waiting::Unknown(Some(why)) = &findings.waiting {
        add(true, &format!("deadlock is only searched for: {why}"));
    }
    add(
        !at_rest.is_empty(),
        &format!(
            "the answer of {} counts only while nothing else runs",
            at_rest.join(" or ")
        ),
    );
    add(
        program.kind != Kind::Set && counted > 1,
        "only one counter is proved to keep to the number of members",
    );
    let mut lines: IndexMap<&str, Vec<String>> = IndexMap::new();
    for remark in &program.assumptions {
        lines
            .entry(&remark.text)
            .or_default()
            .push(remark.span.line.to_string());
    }
    assumes.extend(lines.into_iter().map(|(text, lines)| {
        let noun = if lines.len() == 1 { "line" } else { "lines" };
        format!("{text} ({noun} {})", lines.join(", "))
    }));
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
        "sequential consistency: what weaker orderings ({}) add is {}",
        Vec::from_iter(weak).join(", "),
        match memory {
            Memory::Cpp20 => "searched",
            Memory::Sequential => "not covered",
        }
    )
}
