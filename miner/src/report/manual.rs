//! What became of the lemmas that were written by hand.

use crate::modelling::Findings;
use crate::proving::MANUAL;
use crate::supplied::ManualLemma;
use checker::proof::Fate;
use model::Loc;
use serde::Serialize;
use std::collections::BTreeSet;
use templates::{Lemma, Scope};

/// One `--lemma`, over all the locations of its line.
#[derive(Serialize)]
pub(super) struct Outcome<'a> {
    pub(super) line: u32,
    pub(super) text: &'a str,
    pub(super) fate: &'static str,
    pub(super) detail: String,
}

impl Findings {
    pub(super) fn manual_lemmas(&self) -> Vec<Outcome<'_>> {
        self.manual
            .iter()
            .map(|manual| self.outcome(manual))
            .collect()
    }

    /// A line for each lemma.
    pub(super) fn manual_lines(&self) -> Vec<String> {
        let line = |Outcome {
                        line,
                        text,
                        fate,
                        detail,
                    }| format!("lemma at line {line}: {text}: {fate}, {detail}");
        self.manual_lemmas().into_iter().map(line).collect()
    }

    /// The worst fate at any location decides.
    fn outcome<'a>(&self, manual: &'a ManualLemma) -> Outcome<'a> {
        let candidates = self.proof.iter().flat_map(|proof| &proof.candidates);
        let own = candidates.filter(|(candidate, _)| {
            candidate.template == MANUAL && manual.lemmas.contains(&candidate.lemma)
        });
        let with = |wanted: fn(Fate) -> bool| {
            let found = own.clone().filter(|(_, fate)| fate.is_some_and(wanted));
            self.operations(found.filter_map(|(candidate, _)| location(&candidate.lemma)))
        };
        let (fate, mut detail) = if let Some(at) = with(|fate| matches!(fate, Fate::Pruned(_))) {
            (
                "pruned",
                format!("as the checker could not show it in {at}"),
            )
        } else if let Some(at) = with(|fate| fate == Fate::Proved) {
            ("proved", format!("in {at}"))
        } else if with(|fate| fate == Fate::Unreached).is_some() {
            (
                "unreached",
                "as no thread does this to a shared node".to_owned(),
            )
        } else if manual.lemmas.is_empty() {
            (
                "open",
                "as the compiled code has no such step there".to_owned(),
            )
        } else {
            ("open", "as there is no proof".to_owned())
        };
        if let Some(at) = self.operations(manual.skipped.iter().copied()) {
            detail += &format!("; not checked where one of its names is out of use, in {at}");
        }
        Outcome {
            line: manual.line,
            text: &manual.text,
            fate,
            detail,
        }
    }

    /// The operations that have these locations, if there are any.
    fn operations(&self, locations: impl Iterator<Item = Loc>) -> Option<String> {
        let program = &self.program;
        let operations: BTreeSet<_> = locations.map(|loc| program[loc].op).collect();
        let names = operations
            .into_iter()
            .map(|op| format!("`{}`", program[op].name));
        names.reduce(|a, b| format!("{a}, {b}"))
    }
}

fn location(lemma: &Lemma) -> Option<Loc> {
    match lemma.scope {
        Scope::At(loc) => Some(loc),
        _ => None,
    }
}
