//! The types that a structure's simplest constructor gives, while their parameters are still open.
//!
//! A parameter is chosen to suit that constructor and the methods that add, take and look up. Any
//! other method with a narrower bound is not run, so that it cannot cost the opaque element.

use super::instance::{Attempt, bounds_on, implied};
use super::role::{ADDING, CORE};
use super::surface::{is_callable, is_one_of, products};
use crate::Selection;
use crate::survey::{Bindings, Bound, DefId, Function, Generic, Survey, Ty};

pub(super) struct Template<'s> {
    survey: &'s Survey,
    root: DefId,
    params: Vec<&'s Generic>,
    /// The structure, and the handles that come with it.
    types: Vec<Ty>,
    predicates: Vec<(Ty, Bound)>,
    /// The parameters that the user or the API has settled.
    settled: Bindings,
}

impl<'s> Template<'s> {
    /// `seed` is the type as `--type` or `--new` writes it.
    pub(super) fn new(
        survey: &'s Survey,
        root: DefId,
        constructor: Option<&'s Function>,
        seed: Option<&Ty>,
        selection: &Selection,
    ) -> Self {
        let generics = constructor.map_or(&survey[root].generics, |function| &function.generics);
        let outer = constructor
            .and_then(|function| function.owner)
            .into_iter()
            .flat_map(|block| &survey[block].generics.params);
        let types = match constructor {
            Some(function) => products(survey, &function.output)
                .into_iter()
                .cloned()
                .collect(),
            None => vec![survey.generic(root)],
        };
        let (params, predicates) = (
            outer.chain(&generics.params).collect(),
            generics.predicates.clone(),
        );
        let mut template = Template {
            survey,
            root,
            params,
            types,
            predicates,
            settled: Bindings::new(),
        };
        template.settle(seed.and_then(|seed| template.types[0].unify(seed)));
        let (mut adds, mut narrower) = (false, None);
        let is_operation = |function: &&Function| {
            function.has_self()
                && is_one_of(function, &CORE, selection)
                && is_callable(survey, function)
        };
        for function in survey.functions.iter().filter(is_operation) {
            let Some(self_ty) = function.owner.map(|block| &survey[block].self_ty) else {
                continue;
            };
            let Some(own) = template.types.iter().find(|own| own.def() == self_ty.def()) else {
                continue;
            };
            let is_adding = is_one_of(function, &ADDING, selection);
            let Some(bindings) = self_ty.unify(own) else {
                narrower = narrower.or_else(|| own.unify(self_ty).filter(|_| is_adding));
                continue;
            };
            adds |= is_adding;
            let is_outer = |(subject, _): &&(Ty, Bound)| matches!(subject, Ty::Param(name) if bindings.contains_key(name));
            let required = function.generics.predicates.iter().filter(is_outer);
            template.predicates.extend(
                required.map(|(subject, bound)| (subject.substitute(&bindings), bound.clone())),
            );
        }
        template.settle(narrower.filter(|_| !adds));
        template
    }

    fn settle(&mut self, bindings: Option<Bindings>) {
        for (name, ty) in bindings
            .into_iter()
            .flatten()
            .filter(|(_, ty)| !ty.is_open())
        {
            self.settled.entry(name).or_insert(ty);
        }
    }

    /// The types with every parameter chosen, and the bounds on each one that is the opaque element.
    pub(super) fn instantiate(mut self, attempt: Attempt) -> (Vec<Ty>, Vec<Vec<Bound>>) {
        let (survey, mut opaque) = (self.survey, Vec::new());
        for param in &self.params {
            let (own, bounds) = (
                Ty::Param(param.name.clone()),
                bounds_on(&self.predicates, &param.name),
            );
            // The first parameter is the element, whatever its default.
            let position = self.types[0]
                .parts()
                .iter()
                .position(|&arg| *arg == own)
                .filter(|&index| index > 0);
            let default = position.and_then(|index| {
                survey[self.root]
                    .generics
                    .params
                    .get(index)?
                    .default
                    .clone()
            });
            let value = match (
                default.filter(|ty| !ty.is_open() && *ty != Ty::UNIT),
                &param.constant,
            ) {
                (Some(default), _) => default,
                (None, Some(ty)) => attempt.constant(ty),
                (None, None) => attempt.choose(survey, &bounds),
            };
            if *self.settled.entry(param.name.clone()).or_insert(value) == Ty::Token {
                opaque.push(implied(survey, &bounds));
            }
        }
        (
            self.types
                .iter()
                .map(|ty| survey.apply(ty, &self.settled))
                .collect(),
            opaque,
        )
    }
}
