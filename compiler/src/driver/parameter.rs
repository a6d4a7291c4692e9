//! The generic parameters to which the driver gives one value, other than the elements' types.
//!
//! A verdict says nothing about their other values, so each is listed. One is open if another value
//! may run other code of the crate's: it is a constant, or the crate has several types for it.

use super::call::Call;
use super::family::Family;
use super::instance::{bounds_on, implied};
use crate::api::Parameter;
use crate::survey::{Bound, Generic, Survey, Ty};

/// The parameters of the structure's type.
pub(super) fn of_structure(survey: &Survey, family: &Family<'_>) -> Vec<Parameter> {
    let def = &survey[family.root];
    let arguments = def.generics.params.iter().zip(family.members[0].ty.parts());
    let parameter = |(index, (param, value)): (usize, (&Generic, &Ty))| {
        let mut bounds = bounds_on(&def.generics.predicates, &param.name);
        for call in family.calls() {
            let on_value = (call.function.generics.predicates.iter())
                .filter(|(subject, _)| subject.substitute(&call.bindings) == *value);
            bounds.extend(on_value.map(|(_, bound)| bound.clone()));
        }
        let has_rival = (survey.functions.iter())
            .filter_map(|function| Some(&survey[function.owner?].self_ty))
            .filter(|ty| ty.def() == Some(family.root))
            .filter_map(|ty| ty.parts().get(index).copied())
            .any(|other| other.def().is_some() && other.unify(value).is_none());
        let is_given = family.given.get(index) == Some(value);
        Parameter {
            name: param.name.clone(),
            value: text(survey, value),
            function: None,
            place: def.place.clone(),
            is_open: !is_given && (has_rival || selects_code(survey, param, &bounds)),
        }
    };
    (arguments.enumerate())
        .filter(|(_, (param, value))| !is_element(family, param, value))
        .map(parameter)
        .collect()
}

/// The open parameters of one function that the structure's type does not settle.
pub(super) fn of_function(survey: &Survey, family: &Family<'_>, call: &Call<'_>) -> Vec<Parameter> {
    let function = call.function;
    let parameter = |param: &Generic| {
        let (own, value) = (
            Ty::Param(param.name.clone()),
            call.bindings.get(&param.name)?,
        );
        let settles = |ty: &Ty| {
            family.member(&ty.substitute(&call.bindings)).is_some()
                && family.members[0].ty.parts().contains(&value)
                && ty.mentions(&|part| *part == own)
        };
        let is_settled = (function.inputs.iter().map(|(_, ty)| ty))
            .chain([&function.output])
            .any(|ty| ty.mentions(&settles));
        let bounds = bounds_on(&function.generics.predicates, &param.name);
        let is_open = !is_settled
            && !is_element(family, param, value)
            && selects_code(survey, param, &bounds);
        is_open.then(|| Parameter {
            name: param.name.clone(),
            value: text(survey, value),
            function: Some(function.name.clone()),
            place: function.place.clone(),
            is_open,
        })
    };
    function
        .generics
        .params
        .iter()
        .filter_map(parameter)
        .collect()
}

/// The structure's type, as `--new` would write it.
pub(super) fn instance(survey: &Survey, family: &Family<'_>) -> String {
    text(survey, &family.members[0].ty).replacen('<', "::<", 1)
}

fn is_element(family: &Family<'_>, param: &Generic, value: &Ty) -> bool {
    let has_it = |element: &Ty| element.mentions(&|part| part == value);
    param.constant.is_none() && (*value == Ty::Token || family.elements.iter().any(has_it))
}

fn selects_code(survey: &Survey, param: &Generic, bounds: &[Bound]) -> bool {
    let has_several = |bound: &Bound| {
        (bound.of.def()).is_some_and(|id| {
            let is_family = |params: &[Generic]| params.iter().any(|it| it.constant.is_some());
            survey.implementors(id).count() > 1
                || (survey.implementors(id)).any(|block| is_family(&block.generics.params))
        })
    };
    param.constant.is_some() || implied(survey, bounds).iter().any(has_several)
}

/// A type without its paths, and with `_` for what has no name.
fn text(survey: &Survey, ty: &Ty) -> String {
    let parts = Vec::from_iter(ty.parts().into_iter().map(|part| text(survey, part))).join(", ");
    match (ty, survey.name(ty)) {
        (Ty::Const(value), _) => value.clone(),
        (Ty::Tuple(_), _) => format!("({parts})"),
        (_, "") => "_".to_owned(),
        (_, name) if parts.is_empty() => name.to_owned(),
        (_, name) => format!("{name}<{parts}>"),
    }
}
