//! Elements that are structs with private fields, which only their own constructor may fill.

use super::super::call::Call;
use super::super::instance::Attempt;
use super::super::scope::Scope;
use super::super::surface::{constructors, methods};
use super::{Maker, fields};
use crate::Selection;
use crate::survey::{Field, Ty, Variant, Visibility};

/// Builds a `ty` by its constructor, unless its fields may as well be filled directly.
///
/// The number is read back only from a field or a getter that surely has the argument: one of the
/// parameter's name, or one that holds the token.
pub(super) fn maker(
    scope: &Scope<'_>,
    ty: &Ty,
    variant: &Variant,
    inner: &dyn Fn(&Ty) -> Option<Maker>,
) -> Option<Maker> {
    let (survey, id) = (scope.survey, ty.def()?);
    let is_open = match &variant.fields[..] {
        [only] => scope.sees(ty, only),
        all => all
            .iter()
            .all(|field| field.visibility > Visibility::Private && scope.sees(ty, field)),
    };
    if is_open {
        return None;
    }
    constructors(survey, id)
        .into_iter()
        .filter(|function| !function.is_unsafe)
        .find_map(|function| {
            let call = Call::new(
                survey,
                function,
                function.output.unify(ty)?,
                Attempt::Opaque,
            );
            let (values, index, carrier) = fields(call.inputs.iter().map(inner).collect())?;
            let (name, given) = (&function.inputs[index].0, &call.inputs[index]);
            let has_it = |own: &str, ty: &Ty| {
                ty == given && (own == name || given.is_tracked() || variant.fields.len() == 1)
            };
            let in_field = |field: &&Field| scope.sees(ty, field) && has_it(&field.name, &field.ty);
            let by_getter = || {
                methods(survey, ty, &Selection::default(), Attempt::Opaque)
                    .into_iter()
                    .find_map(|getter| {
                        let reads = matches!(getter.inputs[..], [Ty::Ref { mutable: false, .. }])
                            && !getter.function.is_unsafe;
                        let got = getter.write(scope, &["&@".to_owned()]).filter(|_| {
                            reads && has_it(&getter.function.name, getter.output.referent())
                        })?;
                        Some(if getter.output == *given {
                            got
                        } else {
                            format!("(*{got})")
                        })
                    })
            };
            let by_deref = || {
                survey
                    .associated(ty, "Deref", "Target")
                    .filter(|target| has_it("", target))
                    .map(|_| "(*@)".to_owned())
            };
            let place = variant
                .fields
                .iter()
                .find(in_field)
                .map(|field| format!("@.{}", field.name))
                .or_else(by_getter)
                .or_else(by_deref);
            let read = place
                .map(|place| carrier.read.replace('@', &place))
                .unwrap_or_default();
            Some(Maker {
                build: call.write(scope, &values)?,
                read,
                ..carrier
            })
        })
}
