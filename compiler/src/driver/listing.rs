//! Lists every function of a structure's API: as a draft with its role, or as not run.
//!
//! No two of them have the same name.

use super::call::Call;
use super::draft::{self, Draft};
use super::family::Family;
use super::role::claims;
use super::scope::Scope;
use crate::Selection;
use crate::api::{Action, Element, NotRun, Param, Receiver, Role};
use crate::survey::{Function, Ty};
use std::collections::BTreeSet;

pub(super) struct Listing<'a, 's> {
    scope: &'a Scope<'s>,
    family: &'a Family<'s>,
    selection: &'a Selection,
    names: BTreeSet<String>,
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
            names: BTreeSet::new(),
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
            for &(function, reason) in member
                .unreached
                .iter()
                .filter(|(function, _)| !has(function, |_| true))
            {
                let (name, receiver) = (
                    listing.name(index, &function.name),
                    draft::receiver(member, &function.inputs[0].1).0,
                );
                listing.skip(name, function, index, Some(receiver), reason.to_owned());
            }
        }
        listing.assign_roles();
        listing.reserve_sentinels();
        (0..family.members.len()).for_each(|index| listing.implicit(index));
        listing.pin();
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
            Some("`--ignore` names it")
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
        self.not_run.push(NotRun {
            name,
            place: function.place.clone(),
            receiver,
            reason,
            excused: excuse.is_some(),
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
        match Draft::calling(self.scope, family, call, index) {
            Ok(mut draft) if self.excuse(function, member).is_none() => {
                (draft.entry.name, draft.entry.single) = (
                    name,
                    self.is_among(&self.selection.single, member, &function.name),
                );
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
