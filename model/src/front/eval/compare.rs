//! Comparisons: derived and hand-written ones unfold until only leaves are compared.

use super::place::MAX_DEREFS;
use super::{Evaluator, Flow};
use crate::front::items::FnId;
use crate::front::ty::Head;
use crate::front::value::{Ctor, Int, Place, Val};
use crate::{Cmp, Element, Ptr, Test, Value};
use std::cmp::Ordering;

/// Which hand-written methods a comparison asks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Through {
    Operator,
    PartialCmp,
    Cmp,
}

impl Evaluator<'_, '_> {
    /// Whether `a cmp b` on this path.
    pub(super) fn compare(&mut self, cmp: Cmp, a: Place, b: Place, through: Through) -> Flow<bool> {
        self.spend(1)?;
        let (a, b) = (self.comparable(a)?, self.comparable(b)?);
        let (a, b) = (self.typed_like(a.clone(), &b)?, self.typed_like(b, &a)?);
        if let Some(answer) = self.ask_implementation(cmp, &a, &b, through)? {
            return Ok(answer);
        }
        let (a, b) = (self.peek(&a)?, self.peek(&b)?);
        let (Val::Data(first, left), Val::Data(second, right)) = (&a, &b) else {
            return self.compare_leaves(cmp, a, b);
        };
        match (*first, *second) {
            (Ctor::Adt(adt, first), Ctor::Adt(other, second))
                if adt == other && first != second =>
            {
                let variants = &self.items.adts[adt].variants;
                return match (
                    variants[first].discriminant,
                    variants[second].discriminant,
                    cmp,
                ) {
                    (Some(first), Some(second), _) => Ok(cmp.accepts(first.cmp(&second))),
                    (_, _, Cmp::Eq | Cmp::Ne) => Ok(cmp == Cmp::Ne),
                    _ => self.refuse("an enum that is ordered needs literals as its discriminants"),
                };
            }
            _ if first != second || left.len() != right.len() => {
                return self.mismatch("a comparison within one type");
            }
            _ => {}
        }
        // An order on fields asks `partial_cmp`, even to learn that two are equal.
        let through = match (through, cmp) {
            (Through::Operator, Cmp::Lt | Cmp::Le | Cmp::Gt | Cmp::Ge) => Through::PartialCmp,
            _ => through,
        };
        for (index, (a, b)) in left.iter().zip(right.iter()).enumerate() {
            let mut fields = |cmp| {
                self.compare(
                    cmp,
                    Place::constant(a.clone()),
                    Place::constant(b.clone()),
                    through,
                )
            };
            if index + 1 == left.len() {
                return fields(cmp);
            }
            if !fields(Cmp::Eq)? {
                return if let Cmp::Eq | Cmp::Ne = cmp {
                    Ok(cmp == Cmp::Ne)
                } else {
                    fields(cmp)
                };
            }
        }
        Ok(cmp.accepts(Ordering::Equal))
    }

    /// An `into()` or `default()` takes the other operand's type, if that derives its comparison.
    fn typed_like(&mut self, place: Place, other: &Place) -> Flow<Place> {
        if let Head::Adt(adt) = self.head(other)?
            && self.items.adts[adt].has("PartialEq")
            && let Place::Local(scope, slot, path) = &place
            && let pending @ (Val::Into(_) | Val::Default) =
                self.local(*scope, *slot, path)?.clone()
        {
            let value = self.coerce(pending, &self.items.adts[adt].generic(adt))?;
            self.replace(&place, value)?;
        }
        Ok(place)
    }

    /// References and smart pointers compare as what they point to.
    fn comparable(&mut self, mut place: Place) -> Flow<Place> {
        for _ in 0..MAX_DEREFS {
            match self.head(&place)? {
                head @ Head::Adt(adt)
                    if self.items.adts[adt].has("PartialEq")
                        || self.items.trait_method(head, "PartialEq", "eq").is_some() =>
                {
                    return Ok(place);
                }
                Head::Ref | Head::Adt(_) => {
                    place = if let Some(inner) = self.auto_deref(&place)? {
                        inner
                    } else {
                        break;
                    }
                }
                _ => return Ok(place),
            }
        }
        self.mismatch("something that can be compared")
    }

    /// The answer of a hand-written implementation, if the type has one.
    fn ask_implementation(
        &mut self,
        cmp: Cmp,
        a: &Place,
        b: &Place,
        through: Through,
    ) -> Flow<Option<bool>> {
        let (items, head) = (self.items, self.head(a)?);
        let names: &[(&str, &str)] = match cmp {
            _ if through == Through::Cmp => &[("Ord", "cmp")],
            _ if through == Through::PartialCmp => &[("PartialOrd", "partial_cmp")],
            Cmp::Eq => &[("PartialEq", "eq")],
            Cmp::Ne => &[("PartialEq", "ne"), ("PartialEq", "eq")],
            Cmp::Lt => &[("PartialOrd", "lt"), ("PartialOrd", "partial_cmp")],
            Cmp::Le => &[("PartialOrd", "le"), ("PartialOrd", "partial_cmp")],
            Cmp::Gt => &[("PartialOrd", "gt"), ("PartialOrd", "partial_cmp")],
            Cmp::Ge => &[("PartialOrd", "ge"), ("PartialOrd", "partial_cmp")],
        };
        let (args, other) = (
            vec![Val::Ref(a.clone()), Val::Ref(b.clone())],
            self.head(b)?,
        );
        for &(of_trait, name) in names {
            let is_derived =
                head == other && matches!(head, Head::Adt(adt) if items.adts[adt].has(of_trait));
            if is_derived || !matches!((head, other), (Head::Adt(_), _) | (_, Head::Adt(_))) {
                break;
            }
            let candidates: Vec<FnId> = items
                .methods(head, &name.into())
                .iter()
                .copied()
                .filter(|&id| {
                    items.fns[id].of_trait.as_deref() == Some(of_trait)
                        && !items.in_library(items.fns[id].context.module)
                })
                .collect();
            if candidates.is_empty() {
                continue;
            }
            let id = self.select(&candidates, &args)?;
            let answer = self.call_fn(id, args)?;
            let ordering = match name {
                "cmp" => answer,
                "partial_cmp" if let [ordering] = answer.fields() => ordering.clone(),
                "partial_cmp" => return Ok(Some(false)),
                _ => {
                    return Ok(Some(
                        self.truth(answer)? != (name == "eq" && cmp == Cmp::Ne),
                    ));
                }
            };
            let Val::Data(Ctor::Adt(_, variant), _) = ordering else {
                return self.mismatch("an `Ordering`");
            };
            return Ok(Some(cmp.accepts(variant.cmp(&1))));
        }
        Ok(None)
    }

    fn compare_leaves(&mut self, cmp: Cmp, a: Val, b: Val) -> Flow<bool> {
        let (a, b) = self.comparands(a, b)?;
        let element = |value: &Val| match *value {
            Val::Element(element) => Some(element),
            Val::Int(Int::Const(key), _) => Some(Element::Const(key)),
            _ => None,
        };
        let address = |value: &Val| match *value {
            Val::Ptr(word) | Val::Address(word) => Some(word),
            Val::Int(Int::Const(tag @ (0 | 1)), _) => Some(Value {
                ptr: Ptr::Null,
                num: Int::Const(tag).num(),
            }),
            _ => None,
        };
        let is_equal = match (&a, &b) {
            _ if let (Some(Element::Const(a)), Some(Element::Const(b))) =
                (element(&a), element(&b)) =>
            {
                return Ok(cmp.accepts(a.cmp(&b)));
            }
            _ if let (Some(a), Some(b)) = (element(&a), element(&b)) => {
                return self.test(Test::Key(cmp, a, b));
            }
            (Val::Bool(a), Val::Bool(b)) => return self.test(Test::Signed(cmp, *a, *b)),
            (Val::Int(a, first), Val::Int(b, second)) => {
                let is_unsigned = first.or(*second).is_some_and(|ty| !ty.signed)
                    && !matches!(cmp, Cmp::Eq | Cmp::Ne);
                return self.test(if is_unsigned {
                    Test::Unsigned
                } else {
                    Test::Signed
                }(cmp, a.num(), b.num()));
            }
            (Val::Opaque, _) | (_, Val::Opaque) => {
                let error = self.error("this compares a value that is not known, such as an argument of the constructor").help("add a constructor without arguments that passes constants");
                if self.constructing {
                    return Err(error.into());
                }
                let outcome = self.unread(error);
                return self.is_zero(outcome.num());
            }
            (Val::Uninit, _) | (_, Val::Uninit) => {
                return self.panic("uninitialised memory is read");
            }
            (Val::Element(_), _) | (_, Val::Element(_)) => {
                return self
                    .refuse_element("a comparison with anything but another one or a constant");
            }
            _ if !matches!(cmp, Cmp::Eq | Cmp::Ne) => {
                return self.refuse("only keys and integers may be ordered, and not addresses");
            }
            _ if let (Some(a), Some(b)) = (address(&a), address(&b)) => {
                self.test(Test::Same(a.ptr, b.ptr))?
                    && self.test(Test::Signed(Cmp::Eq, a.num, b.num))?
            }
            (Val::Raw(Place::Heap(a, first)), Val::Raw(Place::Heap(b, second)))
                if first == second =>
            {
                self.test(Test::Same(*a, *b))?
            }
            _ => return self.refuse("this comparison is not read"),
        };
        Ok(is_equal == (cmp == Cmp::Eq))
    }
}
