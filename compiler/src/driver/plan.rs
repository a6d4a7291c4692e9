//! The driver of one structure: its functions, the facts that rustc is asked, and its text.
//!
//! Each line of the text belongs to at most one function or fact, so an error costs only that.

use super::call::Call;
use super::draft::{self, Draft, REPORT_LINE};
use super::family::{Family, results};
use super::instance::Attempt;
use super::role::claims;
use super::scope::Scope;
use crate::api::{Action, Api, NotRun, Object, Param, Receiver, Role, Warning};
use crate::survey::{Survey, Ty};
use crate::{Addition, Diagnostic, Selection};
use std::collections::{BTreeMap, BTreeSet};

const PRELUDE: &str = include_str!("prelude.rs.in");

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
    /// The expression that says whether threads can pass elements that are not `Send`.
    unsound: Option<String>,
    crates: BTreeSet<String>,
    variants: Vec<String>,
    /// rustc's last word on a constructor or a method that adds.
    pub(super) failure: Option<String>,
}

/// What a line of the driver belongs to.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Call(usize),
    Report(usize),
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
        let (mut drafts, not_run) = drafts(&scope, &family, selection);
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
        let unsendable = |member: &super::family::Member<'_>| {
            probe(&with_element(
                &member.ty,
                &Ty::named("std::rc::Rc", vec![Ty::named("u8", Vec::new())]),
            ))
            .join(" || ")
        };
        let carries =
            |member: &&super::family::Member<'_>| member.ty.mentions(&|part| *part == Ty::Token);
        let unsound = family
            .members
            .iter()
            .take(1)
            .filter(carries)
            .map(unsendable)
            .next()
            .filter(|_| family.takes_unsendable);
        let asked = sharing
            .iter()
            .flatten()
            .chain(&unsound)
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
            unsound,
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
            draft.entry.action == Action::Construct && (draft.needs.is_none() || self.has_default())
        };
        self.drafts.iter().any(builds) && self.drafts.iter().any(adds)
    }

    pub(super) fn has_default(&self) -> bool {
        self.survey[self.family.root].derives_default
            || self
                .survey
                .impls_of(&self.family.members[0].ty, "Default")
                .next()
                .is_some()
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
        for (symbol, fact) in &self.facts {
            lines.push((
                format!("#[unsafe(no_mangle)] pub static {symbol}: bool = {fact};"),
                Some(Part::Fact(symbol.clone())),
            ));
        }
        for (index, draft) in self.drafts.iter().enumerate() {
            let part = |line| {
                if line == REPORT_LINE {
                    Part::Report(index)
                } else {
                    Part::Call(index)
                }
            };
            lines.extend(
                draft
                    .lines()
                    .into_iter()
                    .enumerate()
                    .map(|(line, text)| (text, Some(part(line)))),
            );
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
        let part = |&(line, error): &(u32, &'_ Diagnostic)| {
            Some((
                lines
                    .get(usize::try_from(line).ok()?.checked_sub(1)?)?
                    .1
                    .clone()?,
                (error.message.clone(), error.rendered.clone()),
            ))
        };
        let refused: BTreeMap<Part, (String, String)> =
            errors.iter().rev().filter_map(part).collect();
        self.facts
            .retain(|symbol, _| !refused.contains_key(&Part::Fact(symbol.clone())));
        for (index, mut draft) in std::mem::take(&mut self.drafts).into_iter().enumerate() {
            let is_vital = draft.entry.action == Action::Construct || adds(&draft);
            let error = refused.get(&Part::Call(index)).or_else(|| {
                refused
                    .get(&Part::Report(index))
                    .filter(|_| !draft.give_up_answer())
            });
            let Some((message, rendered)) = error else {
                self.drafts.push(draft);
                continue;
            };
            self.failure = self
                .failure
                .take()
                .or_else(|| is_vital.then(|| rendered.clone()));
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
                name: self.survey.name(&member.ty).to_owned(),
                send: holds(send),
                sync: holds(sync),
                borrows: member.borrows,
            })
            .collect();
        let exists = |draft: &&Draft| draft.needs.as_ref().is_none_or(holds);
        let place = self.survey[self.family.root].place.clone();
        let warning = Warning {
            place: self
                .survey
                .impls_of(&self.family.members[0].ty, "Sync")
                .chain(self.survey.impls_of(&self.family.members[0].ty, "Send"))
                .next()
                .map_or(place.clone(), |(block, _)| block.place.clone()),
            text: format!(
                "`{name}` is `Send` or `Sync` without a `Send` bound on its element, so safe code can pass an `Rc` between threads through it"
            ),
        };
        Api {
            name,
            place,
            objects,
            entries: self
                .drafts
                .iter()
                .filter(exists)
                .map(|draft| draft.entry.clone())
                .collect(),
            variants: self.variants.clone(),
            not_run: self.not_run.clone(),
            warnings: self
                .unsound
                .iter()
                .filter(|fact| holds(fact))
                .map(|_| warning.clone())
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

fn with_element(ty: &Ty, element: &Ty) -> Ty {
    if *ty == Ty::Token {
        element.clone()
    } else {
        ty.map(&|part| with_element(part, element))
    }
}

/// Whether an option's name, `pop` or `Stealer::steal`, is that of this function of `owner`.
pub(super) fn is_named(given: &str, owner: &str, function: &str) -> bool {
    given
        .rsplit_once("::")
        .map_or(given == function, |given| given == (owner, function))
}

/// Every function that the structure's API allows, under its name and with its role, and the rest.
fn drafts(
    scope: &Scope<'_>,
    family: &Family<'_>,
    selection: &Selection,
) -> (Vec<Draft>, Vec<NotRun>) {
    let survey = scope.survey;
    let (mut drafts, mut not_run, mut roles) =
        (Vec::<Draft>::new(), Vec::<NotRun>::new(), Vec::new());
    let mut names = BTreeSet::new();
    let mut unique = |index: usize, name: &str| {
        let name = if index == 0 {
            name.to_owned()
        } else {
            format!("{}::{name}", survey.name(&family.members[index].ty))
        };
        let numbered = (1..).map(|count| {
            if count == 1 {
                name.clone()
            } else {
                format!("{name} ({count})")
            }
        });
        numbered
            .into_iter()
            .find(|name| names.insert(name.clone()))
            .unwrap_or_default()
    };
    let constructors = family
        .constructors
        .iter()
        .filter(|_| selection.new.is_none())
        .map(|call| (call, None));
    let methods = family
        .members
        .iter()
        .enumerate()
        .flat_map(|(index, member)| member.methods.iter().map(move |call| (call, Some(index))));
    drafts.extend(other_constructors(scope, family, selection));
    for (call, index) in constructors.chain(methods) {
        let (function, member): (_, &super::family::Member<'_>) =
            (call.function, &family.members[index.unwrap_or(0)]);
        let is_given = |given: &String| is_named(given, survey.name(&member.ty), &function.name);
        let role = selection
            .methods
            .iter()
            .find(|(given, _)| is_given(given))
            .map(|&(_, role)| role);
        let single = selection.single.iter().any(is_given);
        let made = results(&call.output)
            .into_iter()
            .find_map(|ty| family.member(ty))
            .filter(|_| !function.has_self() && function.owner.is_some());
        let name = unique(made.or(index).unwrap_or(0), &function.name);
        let drafted = match Draft::calling(scope, family, call, index) {
            _ if selection.ignored.iter().any(is_given) => {
                Err(("`--ignore` names it".to_owned(), true))
            }
            _ if function.is_unsafe && role.is_none() && !single => {
                Err(("it is unsafe".to_owned(), true))
            }
            drafted => drafted.map_err(|reason| (reason, false)),
        };
        match drafted {
            Ok(mut draft) => {
                (draft.entry.name, draft.entry.single) = (name, single);
                let may_have_role = draft.entry.makes.is_empty()
                    && draft
                        .entry
                        .receiver
                        .is_some_and(|(_, how)| how != Receiver::Owned);
                roles.extend(
                    may_have_role
                        .then_some((drafts.len(), (function.name.as_str(), draft.shape, role))),
                );
                drafts.push(draft);
            }
            Err((reason, excused)) => not_run.push(NotRun {
                name,
                place: function.place.clone(),
                receiver: taken(family, call, index),
                reason,
                excused,
            }),
        }
    }
    let (indices, shapes): (Vec<_>, Vec<_>) = roles.into_iter().unzip();
    for (index, claim) in indices.into_iter().zip(claims(&shapes)) {
        drafts[index].entry.action = Action::Method(claim);
    }
    for (index, member) in family.members.iter().enumerate() {
        for function in &member.other_instances {
            let (name, receiver) = (
                unique(index, &function.name),
                Some(draft::receiver(member, &function.inputs[0].1).0),
            );
            let excused = function.is_unsafe
                || selection
                    .ignored
                    .iter()
                    .any(|given| is_named(given, survey.name(&member.ty), &function.name));
            not_run.push(NotRun {
                name,
                place: function.place.clone(),
                receiver,
                reason: "it is for other generic arguments".to_owned(),
                excused,
            });
        }
        for mut draft in Draft::implicit(scope, family, index).unwrap_or_default() {
            let is_ignored = selection.ignored.iter().any(|given| {
                is_named(
                    &given.to_lowercase(),
                    &survey.name(&member.ty).to_lowercase(),
                    &draft.entry.name.to_lowercase(),
                )
            });
            let is_replaced = selection.new.is_some() && draft.entry.action == Action::Construct;
            draft.entry.name = unique(index, &draft.entry.name);
            drafts.extend((!is_ignored && !is_replaced).then_some(draft));
        }
    }
    drafts.extend(
        scope
            .epoch("pin")
            .filter(|_| uses_epochs(survey, family))
            .map(|pin| Draft::pin(&pin, &survey[family.root].place)),
    );
    (drafts, not_run)
}

fn taken(family: &Family<'_>, call: &Call<'_>, index: Option<usize>) -> Option<Receiver> {
    Some(draft::receiver(&family.members[index?], &call.inputs[0]).0)
}

/// Whether a field, or a type that the survey cannot see, may be crossbeam-epoch's. A structure on raw pointers
/// may pin too, so one with an atomic pointer counts.
fn uses_epochs(survey: &Survey, family: &Family<'_>) -> bool {
    let is_pointer = |ty: &Ty| survey.name(ty).starts_with("Atomic") || ty.is("NonNull");
    family
        .members
        .iter()
        .any(|member| survey.leads_to(&member.ty, &is_pointer))
}

/// The user's expression, or guesses at a `new` that a macro hides.
fn other_constructors(scope: &Scope<'_>, family: &Family<'_>, selection: &Selection) -> Vec<Draft> {
    let root = &family.members[0];
    if let Some(expression) = &selection.new {
        let handles = family
            .constructors
            .first()
            .map(|call| results(&call.output))
            .filter(|parts| parts.len() > 1);
        let ty = handles.map_or(root.stored.referent().clone(), |parts| {
            Ty::Tuple(parts.into_iter().cloned().collect())
        });
        let name = scope.survey.name(&root.ty);
        let block = format!(
            "{{ use super::*; use super::{name}; {} }}",
            expression.replace(['\n', '\r'], " ")
        );
        let value = if ty.foreign().is_some() {
            format!("From::from({block})")
        } else {
            block
        };
        return Draft::building(scope, family, "--new", &value, &ty)
            .into_iter()
            .collect();
    }
    if !family.constructors.is_empty()
        || scope.survey[family.root].derives_default
        || scope.survey.impls_of(&root.ty, "Default").next().is_some()
    {
        return Vec::new();
    }
    let guess = |arguments: &str| {
        let mut draft = Draft::building(
            scope,
            family,
            "new",
            &format!("<{}>::new({arguments})", scope.infer(&root.ty)),
            &root.ty,
        )?;
        draft
            .entry
            .params
            .extend((!arguments.is_empty()).then_some(Param::Number(0..=u64::MAX.into())));
        draft.is_guess = true;
        Some(draft)
    };
    ["", "a as usize"].into_iter().filter_map(guess).collect()
}
