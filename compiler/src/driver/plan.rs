//! The driver of one structure: its functions, the facts that rustc is asked, and its text.
//!
//! Each line of the text belongs to at most one function or fact, so an error costs only that.

use super::draft::{Draft, Line};
use super::family::Family;
use super::instance::Attempt;
use super::listing::Listing;
use super::parameter;
use super::scope::Scope;
use super::warning::{Doubt, Due, doubts, unchecked_guards};
use crate::api::{Action, Api, Entry, NotRun, Object, Param, Receiver, Role, Warning};
use crate::survey::{Survey, Ty};
use crate::{Addition, Diagnostic, Selection};
use std::collections::{BTreeMap, BTreeSet};

const PRELUDE: &str = include_str!("prelude.rs.in");

/// Items that take rustc long, each with the calls that need it.
const EXTRAS: [(&[&str], &str); 2] = [
    (&["text(", "text_number("], include_str!("texts.rs.in")),
    (&["block_on("], include_str!("futures.rs.in")),
];

pub(super) struct Plan<'s> {
    survey: &'s Survey,
    pub(super) family: Family<'s>,
    /// The start of its symbols.
    prefix: String,
    pub(super) drafts: Vec<Draft>,
    pub(super) not_run: Vec<NotRun>,
    /// Constant expressions, by the symbol of the `static` that has their value.
    facts: BTreeMap<String, String>,
    /// For each member, the expressions that say whether it is `Send` and `Sync`.
    sharing: Vec<[String; 2]>,
    doubts: Vec<Doubt>,
    /// Warnings that are due in any case.
    pub(super) notes: Vec<Warning>,
    crates: BTreeSet<String>,
    variants: Vec<String>,
    /// rustc's first complaint about a constructor or a method that adds.
    pub(super) failure: Option<String>,
}

/// What a line of the driver belongs to.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Draft(usize, Line),
    Fact(String),
}

impl<'s> Plan<'s> {
    pub(super) fn new(
        survey: &'s Survey,
        family: Family<'s>,
        selection: &Selection,
        number: usize,
    ) -> Self {
        let scope = Scope::new(survey, survey[family.root].module);
        let Listing {
            mut drafts,
            not_run,
            ..
        } = Listing::of(&scope, &family, selection);
        let prefix = format!("miner_{number}");
        for (index, draft) in drafts.iter_mut().enumerate() {
            draft.entry.symbol = format!("{prefix}_{index}");
        }
        let probe = |ty: &Ty| {
            ["SEND", "SYNC"].map(|fact| {
                format!(
                    "<Probe<{}>>::{fact}",
                    scope.write(ty, "'static").unwrap_or("*mut u8".to_owned())
                )
            })
        };
        let sharing: Vec<_> = family
            .members
            .iter()
            .map(|member| probe(&member.stored))
            .collect();
        let doubts = doubts(&scope, &family, &drafts);
        let asked = sharing
            .iter()
            .flatten()
            .chain(doubts.iter().filter_map(|doubt| doubt.fact.as_ref()))
            .chain(drafts.iter().filter_map(|draft| draft.outlives.as_ref()))
            .chain(drafts.iter().filter_map(|draft| draft.needs.as_ref()));
        let facts = asked
            .enumerate()
            .map(|(index, fact)| (format!("{prefix}_fact_{index}"), fact.clone()))
            .collect();
        let (crates, variants) = scope.finish();
        Plan {
            survey,
            family,
            prefix,
            drafts,
            not_run,
            facts,
            sharing,
            doubts,
            notes: Vec::new(),
            crates,
            variants,
            failure: None,
        }
    }

    pub(super) fn has_role(&self, roles: &[Role]) -> bool {
        self.drafts.iter().any(|draft| matches!(draft.entry.action, Action::Method(Some(claim)) if roles.contains(&claim.role)))
    }

    /// Whether some function still builds the structure, and another puts an element in.
    pub(super) fn is_usable(&self) -> bool {
        let builds = |draft: &Draft| {
            draft.entry.action == Action::Construct
                && (draft.needs.is_none() || self.family.has_default(self.survey))
        };
        self.drafts.iter().any(builds) && self.drafts.iter().any(adds)
    }

    /// The next choice of types, if rustc has refused too much of this one.
    pub(super) fn next_attempt(&self) -> Option<Attempt> {
        self.family
            .attempt
            .next()
            .filter(|_| self.failure.is_some() && !self.is_usable())
    }

    fn lines(&self) -> Vec<(String, Option<Part>)> {
        let mut lines = vec![(
            format!("#[allow(warnings, unsafe_code)] mod __{} {{", self.prefix),
            None,
        )];
        lines.extend(
            self.crates
                .iter()
                .map(|name| (format!("extern crate {name};"), None)),
        );
        lines.extend(PRELUDE.lines().map(|line| (line.to_owned(), None)));
        let own = lines.len();
        for (symbol, fact) in &self.facts {
            lines.push((
                format!("#[unsafe(no_mangle)] pub static {symbol}: bool = {fact};"),
                Some(Part::Fact(symbol.clone())),
            ));
        }
        for (index, draft) in self.drafts.iter().enumerate() {
            let own = draft.lines().into_iter();
            lines.extend(own.map(|(text, line)| (text, Some(Part::Draft(index, line)))));
        }
        for (calls, items) in EXTRAS {
            let is_called = |call: &&str| lines[own..].iter().any(|line| line.0.contains(call));
            if calls.iter().any(is_called) {
                lines.extend(items.lines().map(|line| (line.to_owned(), None)));
            }
        }
        lines.push(("}".to_owned(), None));
        lines
    }

    pub(super) fn addition(&self) -> Addition {
        let module = &self.survey.modules[self.survey[self.family.root].module];
        Addition {
            file: module.file.clone(),
            text: self
                .lines()
                .into_iter()
                .map(|(line, _)| line + "\n")
                .collect(),
            before: module.end,
        }
    }

    /// Takes out what rustc refuses, given its errors with their lines. It says whether anything has changed.
    pub(super) fn reject(&mut self, errors: &[(u32, &Diagnostic)]) -> bool {
        let lines = self.lines();
        let part = |line: u32| {
            lines
                .get(usize::try_from(line).ok()?.checked_sub(1)?)?
                .1
                .clone()
        };
        let refused: BTreeMap<Part, &String> = errors
            .iter()
            .rev()
            .filter_map(|&(line, error)| Some((part(line)?, &error.message)))
            .collect();
        self.facts
            .retain(|symbol, _| !refused.contains_key(&Part::Fact(symbol.clone())));
        for (index, mut draft) in std::mem::take(&mut self.drafts).into_iter().enumerate() {
            let is_vital = draft.entry.action == Action::Construct || adds(&draft);
            draft.released.retain(|name| {
                !refused.contains_key(&Part::Draft(index, Line::Release(name.clone())))
            });
            let error = refused.get(&Part::Draft(index, Line::Call)).or_else(|| {
                refused
                    .get(&Part::Draft(index, Line::Report))
                    .filter(|_| !draft.give_up_answer())
            });
            let Some(&message) = error else {
                self.drafts.push(draft);
                continue;
            };
            self.failure = self
                .failure
                .take()
                .or_else(|| is_vital.then(|| message.clone()));
            self.not_run.extend(
                (!draft.is_guess)
                    .then(|| draft.not_run(format!("the call does not compile: {message}"))),
            );
        }
        !refused.is_empty()
    }

    /// The API, given the compiled driver.
    pub(super) fn api(&self, name: String, program: &ir::Program) -> Api {
        let value = |symbol: &str| Some(program.global(program.lookup(symbol)?).ok()?.bytes == [1]);
        let holds = |fact: &String| {
            self.facts
                .iter()
                .any(|(symbol, own)| own == fact && value(symbol) == Some(true))
        };
        let objects: Vec<_> = (self.family.members.iter().zip(&self.sharing))
            .map(|(member, [send, sync])| Object {
                name: member.name.clone(),
                send: holds(send),
                sync: holds(sync),
                borrows: member.borrows,
            })
            .collect();
        let exists = |draft: &&Draft| draft.needs.as_ref().is_none_or(holds);
        let unmet = (self.drafts.iter())
            .filter(|draft| !draft.is_guess && !exists(draft))
            .map(|draft| draft.not_run("its bounds do not hold for the driver's types".to_owned()));
        let place = self.survey[self.family.root].place.clone();
        let drafts: Vec<&Draft> = self.drafts.iter().filter(exists).collect();
        let entry = |draft: &&Draft| Entry {
            outlives: draft.outlives.as_ref().is_some_and(holds),
            ..draft.entry.clone()
        };
        let due = |when: Due| {
            let mut doubts = self.doubts.iter().filter(|doubt| doubt.due == when);
            let found = doubts.find(|doubt| doubt.fact.as_ref().is_none_or(holds));
            found.map(|doubt| doubt.warning.clone())
        };
        let declared = due(Due::Always);
        Api {
            name,
            place,
            objects,
            entries: drafts.iter().map(entry).collect(),
            variants: self.variants.clone(),
            not_run: self.not_run.iter().cloned().chain(unmet).collect(),
            warnings: (declared.iter().cloned())
                .chain(unchecked_guards(&drafts, program))
                .chain(self.notes.iter().cloned())
                .collect(),
            if_shared: due(Due::IfShared).filter(|_| declared.is_none()),
            if_dropped_late: due(Due::IfDroppedLate),
            instance: parameter::instance(self.survey, &self.family),
            parameters: (parameter::of_structure(self.survey, &self.family).into_iter())
                .chain(drafts.iter().flat_map(|draft| draft.parameters.clone()))
                .collect(),
        }
    }
}

fn adds(draft: &Draft) -> bool {
    let takes = draft
        .entry
        .params
        .iter()
        .any(|param| matches!(param, Param::Element(_)));
    match draft.entry.action {
        Action::Method(Some(claim)) => matches!(claim.role, Role::Insert | Role::Push),
        Action::Method(None) => {
            takes
                && draft
                    .entry
                    .receiver
                    .is_some_and(|(_, how)| how != Receiver::Owned)
        }
        _ => false,
    }
}
