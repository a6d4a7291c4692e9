//! An abstract state in words, for a proof that fails.

use crate::proof::exact::Local;
use crate::proof::heap::{Ix, NodeSet, Rank, Setting, Status, Traits, Val, View};
use templates::{Mark, Truth};

/// A line for each chain of nodes, such as `head -> ... -> pred [< key, locked] -> null`.
pub(crate) fn describe(setting: &Setting, view: &View, local: Option<&Local>) -> Vec<String> {
    let program = setting.program;
    let name = |node: Ix| {
        let variables = local.into_iter().flat_map(|local| {
            program[local.loc]
                .variables
                .iter()
                .filter(move |variable| local.registers[variable.reg] == Val::Node(node))
        });
        let fixed = program
            .fixed
            .get(usize::from(node.0))
            .map(|fixed| fixed.name.as_str());
        let mut names: Vec<&str> = fixed
            .into_iter()
            .chain(variables.map(|variable| variable.name.as_str()))
            .collect();
        names.dedup();
        if names.is_empty() {
            format!("#{}", node.0)
        } else {
            names.join("=")
        }
    };
    let mut seen = NodeSet::EMPTY;
    let is_first = |node: &Ix| {
        view[*node].status != Status::Gone && view.nodes().iter().all(|other| other.next != *node)
    };
    let starts = [setting.anchor].into_iter().chain(
        view.indices()
            .filter(|node| *node != setting.anchor)
            .filter(is_first),
    );
    let chain = |start: Ix| {
        let mut parts = Vec::new();
        for node in view.walk(start) {
            if !seen.insert(node) {
                parts.push(name(node));
                return parts.join(" -> ");
            }
            parts.push(name(node) + &bracketed(facts(setting, view, node)));
            if !view[node].is_direct() {
                parts.push("...".to_owned() + &bracketed(marks(setting, view[node].gap, false)));
            }
        }
        parts.join(" -> ") + " -> null"
    };
    starts.map(chain).collect()
}

fn bracketed(facts: Vec<String>) -> String {
    if facts.is_empty() {
        String::new()
    } else {
        format!(" [{}]", facts.join(", "))
    }
}

fn facts(setting: &Setting, view: &View, node: Ix) -> Vec<String> {
    let node = &view[node];
    let words = [
        (node.rank == Rank::Less, "< key"),
        (node.rank == Rank::Equal, "== key"),
        (node.rank == Rank::Greater, "> key"),
        (!node.is_shared(), "unpublished"),
        (node.is_locked(), "locked"),
        (node.traits.has(Traits::DEAD), "maybe freed"),
    ];
    words
        .into_iter()
        .filter(|(holds, _)| *holds)
        .map(|(_, word)| word.to_owned())
        .chain(marks(setting, node.traits, true))
        .collect()
}

fn marks(setting: &Setting, traits: Traits, with_unknown: bool) -> Vec<String> {
    let word = |&mark: &Mark| {
        let name = if let Mark::Flag(flag) = mark {
            &setting.program.flags[flag.index()].name
        } else {
            "marked"
        };
        match traits.get(mark) {
            Truth::True => Some(name.to_owned()),
            Truth::Unknown if with_unknown => Some(format!("maybe {name}")),
            _ => None,
        }
    };
    setting.marks.iter().filter_map(word).collect()
}
