//! A function with a type for each of its generic parameters.

use super::instance::{Attempt, bounds_on, implied, opaque_has};
use super::scope::Scope;
use crate::survey::{Bindings, Bound, Form, Function, Survey, Ty};

/// The traits by which a parameter's type may simply be the trait's argument.
const CONVERSIONS: [&str; 9] = [
    "Into",
    "TryInto",
    "From",
    "Borrow",
    "AsRef",
    "Equivalent",
    "Comparable",
    "PartialEq",
    "PartialOrd",
];

#[derive(Clone)]
pub(super) struct Call<'s> {
    pub(super) function: &'s Function,
    pub(super) bindings: Bindings,
    /// The position of the parameter that takes the structure or a handle.
    pub(super) position: usize,
    /// Whether every parameter of that type gets the same object.
    pub(super) is_reflexive: bool,
    /// That parameter comes first. A closure, an iterator, a range or a future is a [`Ty::Impl`].
    pub(super) inputs: Vec<Ty>,
    /// What a future gives, if it returns one.
    pub(super) output: Ty,
    /// Whether it returns a future, which the calling thread waits for.
    pub(super) awaits: bool,
}

impl<'s> Call<'s> {
    /// Chooses the parameters that `bindings` leaves open.
    pub(super) fn new(
        survey: &'s Survey,
        function: &'s Function,
        mut bindings: Bindings,
        attempt: Attempt,
    ) -> Self {
        let predicates = &function.generics.predicates;
        let outer = function
            .owner
            .iter()
            .flat_map(|&block| &survey[block].generics.params);
        for param in outer.chain(&function.generics.params) {
            if bindings.contains_key(&param.name) {
                continue;
            }
            let (own, bounds) = (
                Ty::Param(param.name.clone()),
                bounds_on(predicates, &param.name),
            );
            let converted = predicates.iter().find(|(subject, bound)| {
                *subject != own && bound.of.inside(&CONVERSIONS) == Some(&own)
            });
            let is_result = predicates.iter().any(|(_, bound)| bound.get("Output") == Some(&own))
                || function.inputs.iter().any(|(_, ty)| matches!(ty, Ty::Impl(bounds) if bounds.iter().any(|bound| bound.get("Output") == Some(&own))));
            let value = match (&param.constant, converted) {
                (Some(ty), _) => attempt.constant(ty),
                (_, Some((subject, _))) => subject.clone(),
                _ if is_result => Ty::UNIT,
                _ => by_bounds(survey, &bounds, attempt),
            };
            bindings.insert(param.name.clone(), value);
        }
        // One parameter's value may name another, as in `I: IntoIterator<Item = J>, J: Into<T>`.
        for _ in 0..2 {
            bindings = bindings
                .iter()
                .map(|(name, ty)| (name.clone(), survey.apply(ty, &bindings)))
                .collect();
        }
        let inputs = function
            .inputs
            .iter()
            .map(|(_, ty)| concrete(survey, &survey.apply(ty, &bindings), attempt))
            .collect();
        let output = survey.apply(&function.output, &bindings);
        let awaited = match output.pointee() {
            Ty::Impl(bounds) | Ty::Dyn(bounds) => bounds
                .iter()
                .find(|bound| bound.of.is("Future"))
                .and_then(|bound| bound.get("Output"))
                .cloned(),
            _ => survey.associated(&output, "Future", "Output"),
        };
        Call {
            function,
            position: 0,
            is_reflexive: false,
            inputs,
            awaits: function.is_async || awaited.is_some(),
            output: awaited.unwrap_or(output),
            bindings,
        }
    }

    /// The call of a method on `ty`, if its `impl` is for that type or a reference to it.
    pub(super) fn on(
        survey: &'s Survey,
        function: &'s Function,
        ty: &Ty,
        attempt: Attempt,
    ) -> Option<Self> {
        let block = &survey[function.owner?];
        let bindings = block.self_ty.referent().unify(ty)?;
        let is_blanket = matches!(block.self_ty.referent(), Ty::Param(_));
        let applies = !is_blanket || survey.blanket_covers(block, ty);
        applies.then(|| Call::new(survey, function, bindings, attempt))
    }

    /// The call of any other function that takes a `ty`: as its first parameter, or borrowed as a later one.
    pub(super) fn with(
        survey: &'s Survey,
        function: &'s Function,
        ty: &Ty,
        attempt: Attempt,
    ) -> Option<Self> {
        let is_foreign = survey
            .trait_of(function)
            .is_some_and(|of| of.def().is_none());
        let is_own = function.has_self()
            && function
                .owner
                .is_some_and(|block| survey[block].self_ty.referent().def() == ty.def());
        let takes = |(position, (_, input)): (usize, &(String, Ty))| {
            let is_lent = position == 0 || input.referent().pointee() != input;
            (is_lent && !is_foreign && !is_own)
                .then(|| Call::at(survey, function, position, ty, attempt))?
        };
        function.inputs.iter().enumerate().find_map(takes)
    }

    /// The call that passes a `ty`, behind a reference or a pointer or not, at this position.
    pub(super) fn at(
        survey: &'s Survey,
        function: &'s Function,
        position: usize,
        ty: &Ty,
        attempt: Attempt,
    ) -> Option<Self> {
        let taken = function.inputs[position].1.referent().pointee();
        let bindings = taken.unify(ty).filter(|_| taken.def() == ty.def())?;
        let mut call = Call {
            position,
            ..Call::new(survey, function, bindings, attempt)
        };
        call.inputs[..=position].rotate_right(1);
        Some(call)
    }

    /// Whether the structure or the handle is its `self`.
    pub(super) fn is_method(&self) -> bool {
        self.function.has_self() && self.position == 0
    }

    /// Whether the structure or the handle is its first parameter.
    pub(super) fn takes_it_first(&self) -> bool {
        self.position == 0
    }

    /// The names of its inputs.
    pub(super) fn names(&self) -> Vec<&'s str> {
        let mut names: Vec<_> = self
            .function
            .inputs
            .iter()
            .map(|(name, _)| name.as_str())
            .collect();
        if self.position > 0 {
            names[..=self.position].rotate_right(1);
        }
        names
    }

    /// What the function needs of the opaque element.
    pub(super) fn demands(&self, survey: &Survey) -> Vec<Bound> {
        let on_element = self
            .function
            .generics
            .predicates
            .iter()
            .filter(|(subject, _)| subject.substitute(&self.bindings) == Ty::Token);
        let bounds: Vec<Bound> = on_element
            .map(|(_, bound)| bound.map(&|ty| ty.substitute(&self.bindings)))
            .collect();
        implied(survey, &bounds)
    }

    /// A trait that the function needs of the opaque element, and that this lacks.
    pub(super) fn unmet(&self, survey: &Survey) -> Option<String> {
        let lacking = self
            .demands(survey)
            .into_iter()
            .find(|bound| !opaque_has(bound))?;
        Some(survey.name(&lacking.of).to_owned())
    }

    /// The expression that calls it, if the arguments are as many as its inputs.
    pub(super) fn write(&self, scope: &Scope<'_>, arguments: &[String]) -> Option<String> {
        let (survey, function) = (scope.survey, self.function);
        let ty = |ty: &Ty| scope.infer(&survey.apply(ty, &self.bindings));
        let mut path = match function.owner.map(|block| &survey[block]) {
            None => {
                survey
                    .modules
                    .path_to_function(function.module, &function.name, scope.module)?
            }
            Some(block) => match &block.of_trait {
                None => format!("<{}>::{}", ty(&block.self_ty), function.name),
                Some(of) => format!(
                    "<{} as {}>::{}",
                    ty(&block.self_ty),
                    scope.path(of).map(|_| ty(of))?,
                    function.name
                ),
            },
        };
        let explicit: Vec<_> = function
            .generics
            .params
            .iter()
            .map(|param| ty(&Ty::Param(param.name.clone())))
            .collect();
        if !explicit.is_empty() {
            path = format!("{path}::<{}>", explicit.join(", "));
        }
        let mut arguments = (arguments.len() == self.inputs.len()).then(|| arguments.to_vec())?;
        if self.position > 0 {
            arguments[..=self.position].rotate_left(1);
        }
        let mut call = match function.form {
            Form::Fn => format!("{path}({})", arguments.join(", ")),
            Form::Const | Form::Static => path,
        };
        if self.awaits {
            call = format!("block_on({call})");
        }
        Some(if function.is_unsafe {
            format!("unsafe {{ {call} }}")
        } else {
            call
        })
    }
}

/// Replaces each `impl Trait` that a plain type can stand for.
fn concrete(survey: &Survey, ty: &Ty, attempt: Attempt) -> Ty {
    match ty.map(&|part| concrete(survey, part, attempt)) {
        Ty::Impl(bounds) => by_bounds(survey, &bounds, attempt),
        other => other,
    }
}

fn by_bounds(survey: &Survey, bounds: &[Bound], attempt: Attempt) -> Ty {
    let is_structural = |bound: &Bound| {
        bound.closure().is_some()
            || bound.get("Item").is_some()
            || bound.of.is("RangeBounds")
            || bound.get("Output").is_some() && bound.of.is("Future")
            || survey.name(&bound.of).ends_with("Guard")
    };
    match bounds
        .iter()
        .find_map(|bound| bound.of.inside(&CONVERSIONS))
    {
        _ if bounds.iter().any(is_structural) => Ty::Impl(bounds.to_vec()),
        Some(to) if to.is("str") => Ty::named("String", Vec::new()),
        Some(Ty::Slice(item)) if item.len() == 1 => Ty::named("Vec", item.clone()),
        Some(to) => to.clone(),
        None => attempt.choose(survey, bounds),
    }
}
