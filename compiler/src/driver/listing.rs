//! Lists every function of a structure's API: as a draft with its role, or as not run.
//!
//! No two of them have the same name, and no way that [`Access`] knows is left out.

use super::access::Access;
use super::call::Call;
use super::draft::{self, Draft};
use super::family::Family;
use super::role::claims;
use super::scope::Scope;
use super::surface::is_callable;
use crate::Selection;
use crate::api::{Action, Element, NotRun, Param, Place, Receiver, Role};
use crate::survey::{Function, Ty};
use std::collections::BTreeSet;

const IGNORED: &str = "`--ignore` names it";

/// The traits that compare or hash, whose methods are called though they are no operations.
const COMPARING: [&str; 4] = ["PartialEq", "PartialOrd", "Ord", "Hash"];

pub(super) struct Listing<'a, 's> {
    scope: &'a Scope<'s>,
    family: &'a Family<'s>,
    selection: &'a Selection,
    access: Access<'s>,
    names: BTreeSet<String>,
    /// The functions so far, each with the position at which it takes a member, if it does.
    listed: Vec<(&'s Function, Option<usize>)>,
    /// The drafts that may have a role: an index, the function's name, and the role that the user gives it.
    operations: Vec<(usize, &'s str, Option<Role>)>,
    pub(super) drafts: Vec<Draft>,
    pub(super) not_run: Vec<NotRun>,
}

/// Whether an option's name, `pop` or `Stealer::steal`, is that of this function of `owner`.
pub(super) fn is_named(given: &str, owner: &str, function: &str) -> bool {
    given
        .rsplit_once("::")
        .map_or(given == function, |given| given == (owner, function))
}

impl<'a, 's> Listing<'a, 's> {
    pub(super) fn of(
        scope: &'a Scope<'s>,
        family: &'a Family<'s>,
        selection: &'a Selection,
    ) -> Self {
        let mut listing = Listing {
            scope,
            family,
            selection,
            access: Access::of(scope.survey, family),
            names: BTreeSet::new(),
            listed: Vec::new(),
            operations: Vec::new(),
            drafts: Vec::new(),
            not_run: Vec::new(),
        };
        match &selection.new {
            Some(expression) => listing.given_constructor(expression),
            None if family.constructors.is_empty() && !family.has_default(scope.survey) => {
                listing.guessed_constructors()
            }
            None => family
                .constructors
                .iter()
                .for_each(|call| listing.call(call, None)),
        }
        for (index, member) in family.members.iter().enumerate() {
            let has = |function: &Function, test: fn(&Call<'_>) -> bool| {
                let mut calls = family.members.iter().flat_map(|other| &other.methods);
                calls.any(|call| std::ptr::eq(call.function, function) && test(call))
            };
            for call in member.methods.iter().filter(|call| {
                call.takes_it_first() || !has(call.function, |call| call.takes_it_first())
            }) {
                listing.call(call, Some(index));
            }
        }
        listing.assign_roles();
        scope
            .survey
            .functions
            .iter()
            .for_each(|function| listing.remainder(function));
        listing.declarations();
        listing.reserve_sentinels();
        (0..family.members.len()).for_each(|index| listing.implicit(index));
        listing.pin();
        listing.drafts.extend(Draft::equate(scope, family));
        listing
    }

    /// A name that is not taken yet. A handle's functions go by its type.
    fn name(&mut self, member: usize, function: &str) -> String {
        let name = if member == 0 {
            function.to_owned()
        } else {
            format!("{}::{function}", self.owner(member))
        };
        let mut numbered = (1..).map(|count| {
            if count == 1 {
                name.clone()
            } else {
                format!("{name} ({count})")
            }
        });
        numbered
            .find(|name| self.names.insert(name.clone()))
            .unwrap_or_default()
    }

    fn owner(&self, member: usize) -> &'a str {
        &self.family.members[member].name
    }

    fn is_among(&self, names: &[String], member: usize, function: &str) -> bool {
        names
            .iter()
            .any(|given| is_named(given, self.owner(member), function))
    }

    fn given_role(&self, member: usize, function: &str) -> Option<Role> {
        self.selection
            .methods
            .iter()
            .find(|(given, _)| is_named(given, self.owner(member), function))
            .map(|&(_, role)| role)
    }

    /// Why a verdict may assume that nobody calls it, if it may.
    fn excuse(&self, function: &Function, member: usize) -> Option<&'static str> {
        let is_asked_for = self.given_role(member, &function.name).is_some()
            || self.is_among(&self.selection.single, member, &function.name);
        if self.is_among(&self.selection.ignored, member, &function.name) {
            Some(IGNORED)
        } else {
            (function.is_unsafe && !is_asked_for).then_some("it is unsafe")
        }
    }

    fn skip(
        &mut self,
        name: String,
        function: &Function,
        member: usize,
        receiver: Option<Receiver>,
        reason: String,
    ) {
        let excuse = self.excuse(function, member);
        let reason = excuse.map_or(reason, str::to_owned);
        let gives = self.access.gives(function);
        self.not_run.push(NotRun {
            name,
            place: function.place.clone(),
            receiver: receiver.map(|how| if gives { Receiver::Shared } else { how }),
            reason,
            excused: excuse.is_some(),
        });
    }

    /// Lists what a function can do with a member, or give of one, that is not listed yet.
    fn remainder(&mut self, function: &'s Function) {
        let (survey, family) = (self.scope.survey, self.family);
        let taken = |(position, (_, ty)): (usize, &(String, Ty))| {
            Some((position, self.access.taken(function, ty)?))
        };
        let taken: Vec<_> = function
            .inputs
            .iter()
            .enumerate()
            .filter_map(taken)
            .collect();
        let is_api = self
            .listed
            .iter()
            .any(|(own, _)| std::ptr::eq(*own, function));
        if taken.is_empty() && !self.access.gives(function)
            || self.access.is_implicit(function)
            || !is_api && !self.access.may_call(function)
        {
            return;
        }
        if taken.is_empty() && !is_api && self.selection.new.is_none() {
            let name = self.name(0, &function.name);
            let reason =
                "it gives a structure or a handle, and is no constructor that the driver can call";
            self.skip(name, function, 0, None, reason.to_owned());
        }
        let refusal = refusal(self.scope, function).filter(|_| !is_api);
        for &(position, member) in &taken {
            let mut own = self
                .listed
                .iter()
                .filter(|(own, _)| std::ptr::eq(*own, function));
            let is_excused = self.excuse(function, member).is_some();
            if own.any(|&(_, at)| at == Some(position) || is_excused) {
                continue;
            }
            let input = &function.inputs[position].1;
            let call = family.members.iter().enumerate().find_map(|(index, own)| {
                Some((
                    index,
                    Call::at(survey, function, position, &own.ty, family.attempt)?,
                ))
            });
            let is_direct = input.referent().pointee().def() == family.members[member].ty.def();
            let reason = match (call, refusal) {
                (Some((index, call)), None) => {
                    self.call(&call, Some(index));
                    continue;
                }
                (None, _) if !is_direct => "it takes the structure through a bound or another type",
                (Some(_), Some(reason)) => reason,
                (None, _) => "it is for other generic arguments",
            };
            let how = if is_direct {
                draft::receiver(&family.members[member], input).0
            } else {
                Receiver::Shared
            };
            let name = self.name(member, &function.name);
            self.listed.push((function, Some(position)));
            self.skip(name, function, member, Some(how), reason.to_owned());
        }
        if let [(position, member), _, ..] = taken[..]
            && refusal.is_none()
            && self.excuse(function, member).is_none()
            && let ty = &family.members[member].ty
            && let Some(mut call) = Call::at(survey, function, position, ty, family.attempt)
            && matches!(call.inputs[0], Ty::Ref { mutable: false, .. })
            && call.inputs[1..].contains(&call.inputs[0])
        {
            call.is_reflexive = true;
            self.call(&call, Some(member));
        }
    }

    /// Lists the ways to a member that are no functions.
    fn declarations(&mut self) {
        let survey = self.scope.survey;
        for (id, member) in self.access.reached.clone() {
            for field in Vec::from_iter(self.access.open_fields(id)) {
                // `--ignore` has to tell it from a method.
                let is_taken = survey.functions.iter().any(|own| own.name == field.name);
                let name = format!("{}{}", if is_taken { "self." } else { "" }, field.name);
                self.omit(member, &name, &field.place, "it is a public field");
            }
            for name in Vec::from_iter(self.access.derived(id)) {
                self.omit(
                    member,
                    name,
                    &survey[id].place,
                    "it is derived, and calls a field's own implementation",
                );
            }
        }
        if self.listed.iter().any(|(function, _)| function.is_unsafe) {
            for (name, place) in &survey.unsafe_macros {
                self.omit(
                    0,
                    name,
                    place,
                    "it is an exported macro that may call an unsafe function",
                );
            }
        }
    }

    fn omit(&mut self, member: usize, name: &str, place: &Place, reason: &str) {
        let excused = self.is_among(&self.selection.ignored, member, name);
        let name = self.name(member, name);
        self.not_run.push(NotRun {
            name,
            place: place.clone(),
            receiver: Some(Receiver::Shared),
            reason: if excused { IGNORED } else { reason }.to_owned(),
            excused,
        });
    }

    /// Lists a constructor, or a method of the member at `index`.
    fn call(&mut self, call: &Call<'s>, index: Option<usize>) {
        let (family, function, member) = (self.family, call.function, index.unwrap_or(0));
        // A handle's own constructor, which takes the structure, goes by the handle.
        let made = call
            .output
            .results()
            .into_iter()
            .find_map(|ty| family.member(ty))
            .filter(|_| !function.has_self() && function.owner.is_some());
        let name = self.name(made.unwrap_or(member), &function.name);
        self.listed.push((function, index.map(|_| call.position)));
        let member = made
            .filter(|&made| self.excuse(function, made).is_some())
            .unwrap_or(member);
        match Draft::calling(self.scope, family, call, index) {
            Ok(mut draft) if self.excuse(function, member).is_none() => {
                (draft.entry.name, draft.entry.single) = (
                    name,
                    self.is_among(&self.selection.single, member, &function.name),
                );
                draft.entry.exposes |= self.access.is_cursor(&call.output);
                if call.takes_it_first()
                    && draft.entry.makes.is_empty()
                    && draft
                        .entry
                        .receiver
                        .is_some_and(|(_, how)| how != Receiver::Owned)
                {
                    self.operations.push((
                        self.drafts.len(),
                        &function.name,
                        self.given_role(member, &function.name),
                    ));
                }
                self.drafts.push(draft);
            }
            other => {
                let receiver =
                    index.map(|index| draft::receiver(&family.members[index], &call.inputs[0]).0);
                self.skip(
                    name,
                    function,
                    member,
                    receiver,
                    other.err().unwrap_or_default(),
                );
            }
        }
    }

    fn assign_roles(&mut self) {
        let shapes: Vec<_> = self
            .operations
            .iter()
            .map(|&(index, name, role)| (name, self.drafts[index].shape, role))
            .collect();
        for (&(index, ..), claim) in self.operations.iter().zip(claims(&shapes)) {
            self.drafts[index].entry.action = Action::Method(claim);
        }
    }

    /// Keeps callers away from the sentinels' keys.
    fn reserve_sentinels(&mut self) {
        if self.drafts.iter().any(|draft| draft.has_sentinels) {
            for param in self
                .drafts
                .iter_mut()
                .flat_map(|draft| &mut draft.entry.params)
            {
                if let Param::Element(Element { range, .. }) = param {
                    *range = range.start() + 1..=range.end() - 1;
                }
            }
        }
    }

    fn implicit(&mut self, member: usize) {
        for mut draft in Draft::implicit(self.scope, self.family, member).unwrap_or_default() {
            let names = [draft.entry.name.clone(), draft.entry.name.to_lowercase()];
            let is_ignored = names
                .iter()
                .any(|name| self.is_among(&self.selection.ignored, member, name));
            let is_replaced =
                self.selection.new.is_some() && draft.entry.action == Action::Construct;
            draft.entry.name = self.name(member, &names[0]);
            // One that is declared is missed, if its bounds do not hold.
            let survey = self.scope.survey;
            let declared = if draft.entry.action == Action::Construct {
                "Default"
            } else {
                &names[0]
            };
            draft.is_guess = draft.needs.is_none()
                || self.family.members[member].ty.def().is_none_or(|id| {
                    survey.written(id, declared).next().is_none()
                        && survey[id].derives.iter().all(|name| name != declared)
                });
            if is_ignored && !is_replaced && !draft.is_guess {
                self.not_run.push(NotRun {
                    excused: true,
                    ..draft.not_run(IGNORED.to_owned())
                });
            }
            self.drafts
                .extend((!is_ignored && !is_replaced).then_some(draft));
        }
    }

    /// Any structure on atomics or raw pointers may pin, if the crate has crossbeam-epoch.
    fn pin(&mut self) {
        let survey = self.scope.survey;
        let is_pointer = |ty: &Ty| survey.name(ty).starts_with("Atomic") || ty.is("NonNull");
        if self
            .family
            .members
            .iter()
            .any(|member| survey.leads_to(&member.ty, &is_pointer))
        {
            self.drafts.extend(
                self.scope
                    .epoch("pin")
                    .map(|pin| Draft::pin(&pin, &survey[self.family.root].place)),
            );
        }
    }

    fn given_constructor(&mut self, expression: &str) {
        let handles = self
            .family
            .constructors
            .first()
            .map(|call| call.output.results())
            .filter(|parts| parts.len() > 1);
        let ty = handles.map_or(self.family.members[0].stored.referent().clone(), |parts| {
            Ty::Tuple(parts.into_iter().cloned().collect())
        });
        let block = format!(
            "{{ use super::*; use super::{}; {} }}",
            self.owner(0),
            expression.replace(['\n', '\r'], " ")
        );
        let value = if ty.foreign().is_some() {
            format!("From::from({block})")
        } else {
            block
        };
        self.drafts.extend(Draft::building(
            self.scope,
            self.family,
            "--new",
            &value,
            &ty,
        ));
    }

    /// Another crate's macro may declare a `new`, with a capacity or without.
    fn guessed_constructors(&mut self) {
        let ty = &self.family.members[0].ty;
        for (arguments, params) in [
            ("", vec![]),
            ("a as usize", vec![Param::Number(0..=u64::MAX.into())]),
        ] {
            let expression = format!("<{}>::new({arguments})", self.scope.infer(ty));
            if let Some(mut draft) =
                Draft::building(self.scope, self.family, "new", &expression, ty)
            {
                (draft.entry.params, draft.is_guess) = (params, true);
                self.drafts.push(draft);
            }
        }
    }
}

/// Why a function that is not of the API proper is not called, unless it is.
fn refusal(scope: &Scope<'_>, function: &Function) -> Option<&'static str> {
    match scope.survey.trait_of(function).and_then(Ty::foreign) {
        None => Some("the documentation does not show it"),
        Some(("Deref", _)) => Some("it leads to another crate's methods"),
        Some(("DerefMut", _)) => Some("it lends the inside of the structure"),
        Some((name, _)) if COMPARING.contains(&name) || name == "Clone" => None,
        Some(_) if is_callable(scope.survey, function) => None,
        Some(_) => Some("the driver does not call the methods of its trait"),
    }
}
