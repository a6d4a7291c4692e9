//! Where a declaration gives a type: coercions, `default()`, `into()` and casts.

use super::place::MAX_DEREFS;
use super::{Evaluator, Flow};
use crate::front::items::AdtId;
use crate::front::ty::{Head, IntTy, Ty};
use crate::front::value::{Ctor, Int, Place, Val};
use crate::{Element, Ptr, Value};

impl Evaluator<'_, '_> {
    /// The types of a value's fields, if it is of type `ty`.
    fn field_types(&self, ctor: Ctor, count: usize, ty: &Ty) -> Option<Vec<Ty>> {
        let types = match (ctor, ty) {
            (Ctor::Adt(adt, variant), Ty::Adt(wanted, args))
                if adt == *wanted
                    || adt == self.lang.inline && self.items.adts[*wanted].has("smart") =>
            {
                self.items.adts[adt].field_types(variant, args)
            }
            (Ctor::Tuple, Ty::Tuple(types)) => types.to_vec(),
            (Ctor::Array, Ty::Array(item)) => vec![(**item).clone(); count],
            _ => return None,
        };
        (types.len() == count).then_some(types)
    }

    /// Whether the value may be of that type.
    pub(super) fn fits(&self, value: &Val, ty: &Ty) -> bool {
        match (value, ty) {
            (Val::Default | Val::Into(_) | Val::Uninit | Val::Gone, _)
            | (Val::Ref(_), Ty::Ptr(_)) => true,
            _ if ty.head() == Head::Any => true,
            (Val::Int(_, Some(own)), Ty::Int(wanted)) => own == wanted,
            (Val::Element(_), Ty::Int(wanted)) => {
                self.element_types.iter().any(|own| wanted.includes(*own))
            }
            (Val::Ref(place), Ty::Ref(inner)) => {
                inner.head() == Head::Any || self.head(place).is_ok_and(|head| head == inner.head())
            }
            (Val::Data(ctor, fields), _) => {
                self.field_types(*ctor, fields.len(), ty)
                    .is_some_and(|types| {
                        fields
                            .iter()
                            .zip(&types)
                            .all(|(field, ty)| self.fits(field, ty))
                    })
            }
            _ => self.value_head(value) == ty.head(),
        }
    }

    pub(super) fn coerce(&mut self, value: Val, ty: &Ty) -> Flow {
        if ty.head() == Head::Any {
            return Ok(value);
        }
        self.spend(1)?;
        let is_open = |value: &Val| {
            matches!(
                value,
                Val::Default | Val::Into(_) | Val::Int(_, None) | Val::Ref(_)
            )
        };
        match (value, ty) {
            (Val::Default, _) => self.default(ty, 0),
            (Val::Into(source), _) => self.convert((*source).clone(), ty),
            (value @ Val::Int(_, None), Ty::Address(_)) => {
                self.coerce(value, &Ty::Int(IntTy::USIZE))
            }
            (Val::Int(value, None), Ty::Int(int)) => {
                Ok(Val::Int(self.typed(value, *int)?, Some(*int)))
            }
            (Val::Ref(place), Ty::Ptr(_)) => Ok(self.address_of(place)),
            (Val::Ref(place), Ty::Ref(inner)) => self.deref_to(place, inner.head()).map(Val::Ref),
            (Val::Data(ctor, fields), _)
                if fields.iter().any(|field| field.contains(&is_open))
                    && let Some(types) = self.field_types(ctor, fields.len(), ty) =>
            {
                let fields = fields
                    .iter()
                    .zip(&types)
                    .map(|(field, ty)| self.coerce(field.clone(), ty));
                Ok(Val::Data(ctor, fields.collect::<Flow<_>>()?))
            }
            (value, _) => Ok(value),
        }
    }

    /// Deref coercion: the place behind `place` that has the wanted type, or else `place`.
    pub(super) fn deref_to(&mut self, place: Place, wanted: Head) -> Flow<Place> {
        let mut current = place.clone();
        for _ in 0..MAX_DEREFS {
            if wanted == Head::Any || self.head(&current)? == wanted {
                return Ok(current);
            }
            let Some(inner) = self.auto_deref(&current)? else {
                break;
            };
            current = inner;
        }
        Ok(place)
    }

    fn default(&mut self, ty: &Ty, depth: usize) -> Flow {
        self.spend(1)?;
        let items = self.items;
        let each = |this: &mut Self, types: &[Ty]| {
            types
                .iter()
                .map(|ty| this.default(ty, depth + 1))
                .collect::<Flow<Vec<_>>>()
        };
        match ty {
            _ if depth > MAX_DEREFS => self.mismatch("a type of finite size"),
            Ty::Int(int) => Ok(Val::Int(Int::Const(0), Some(*int))),
            Ty::Address(_) => Ok(Val::Int(Int::Const(0), Some(IntTy::USIZE))),
            Ty::Bool => Ok(Val::bool(false)),
            Ty::Ptr(_) => Ok(Val::Ptr(crate::front::value::untagged(Ptr::Null))),
            Ty::Tuple(types) => Ok(Val::data(Ctor::Tuple, each(self, types)?)),
            Ty::Adt(adt, args) if items.adts[*adt].has("smart") => {
                let content = each(self, args)?;
                self.call_associated(*adt, "new", content)
            }
            Ty::Adt(adt, _) if !items.methods(ty.head(), &"default".into()).is_empty() => {
                let value = self.call_associated(*adt, "default", Vec::new())?;
                if value == Val::Default {
                    self.mismatch("a default that is defined")
                } else {
                    self.coerce(value, ty)
                }
            }
            Ty::Adt(id, args) if items.adts[*id].has("Default") => {
                let adt = &items.adts[*id];
                let Some(variant) = adt
                    .variants
                    .iter()
                    .position(|variant| variant.is_default || !adt.is_enum)
                else {
                    return self.mismatch("a type with a default");
                };
                let fields = each(self, &adt.field_types(variant, args))?;
                self.build(Ctor::Adt(*id, variant), fields)
            }
            Ty::Param(_) | Ty::Unknown => Ok(Val::Default),
            _ => self.mismatch("a type with a default"),
        }
    }

    fn call_associated(&mut self, adt: AdtId, name: &str, args: Vec<Val>) -> Flow {
        let id = self.select(self.items.methods(Head::Adt(adt), &name.into()), &args)?;
        self.call_fn(id, args)
    }

    /// An element that is not an integer, in another form: `&str` as `String`, say.
    pub(super) fn same_element(&mut self, source: Val) -> Flow {
        let place = self.peel(Place::constant(source))?;
        match self.peek(&place)? {
            element @ Val::Element(_) if self.element_types.is_empty() => Ok(element),
            Val::Opaque => Ok(Val::Opaque),
            _ => self.refuse_element("a conversion to another type"),
        }
    }

    /// `From::from`.
    fn convert(&mut self, source: Val, ty: &Ty) -> Flow {
        match ty {
            Ty::Int(_) if matches!(self.value_head(&source), Head::Int | Head::Bool) => {
                self.cast(source, ty)
            }
            _ if self.value_head(&source) == ty.head() => Ok(source),
            Ty::Adt(adt, _) if !self.items.methods(ty.head(), &"from".into()).is_empty() => {
                let converted = self.call_associated(*adt, "from", vec![source])?;
                if matches!(converted, Val::Into(_)) {
                    self.mismatch("a conversion that is defined")
                } else {
                    self.coerce(converted, ty)
                }
            }
            _ => self.refuse("this conversion is not read"),
        }
    }

    pub(super) fn cast(&mut self, value: Val, ty: &Ty) -> Flow {
        match (self.force(value)?, ty) {
            (Val::Ref(place), Ty::Ptr(_) | Ty::Unknown) => Ok(self.address_of(place)),
            (Val::Ptr(word) | Val::Address(word), Ty::Ptr(target)) if self.is_pointee(target) => {
                Ok(Val::Ptr(word))
            }
            (Val::Raw(place), Ty::Ptr(target)) => self.retype(place, target).map(Val::Raw),
            (Val::Ptr(word) | Val::Address(word), Ty::Int(int)) if int.bits >= 64 => {
                Ok(Val::Address(word))
            }
            (Val::Ptr(word), Ty::Unknown) => Ok(Val::Ptr(word)),
            (raw @ Val::Raw(_), Ty::Unknown) => Ok(raw),
            (Val::Address(word), Ty::Unknown) => Ok(Val::Ptr(word)),
            (Val::Int(int, _), Ty::Ptr(_)) => Ok(Val::Ptr(Value {
                ptr: Ptr::Null,
                num: self.bit(int, "an integer that is cast to a pointer")?,
            })),
            (Val::Bool(num), Ty::Int(to)) => Ok(Val::Int(num.into(), Some(*to))),
            (Val::Int(Int::Const(constant), _), Ty::Int(to)) => {
                Ok(Val::Int(Int::Const(to.wrap(constant)), Some(*to)))
            }
            (Val::Int(int, from), Ty::Int(to)) => {
                // A register holds 64 bits, so the top half of a `u64` looks negative.
                let fits_register = from != Some(IntTy::USIZE) || !to.signed;
                let is_exact = to.bits == 64
                    || fits_register && to.includes(from.unwrap_or(IntTy::I64))
                    || self.test(crate::Test::Unsigned(
                        crate::Cmp::Le,
                        int.num(),
                        crate::Num::Const(1),
                    ))?;
                Ok(Val::Int(
                    if is_exact {
                        int
                    } else {
                        self.unknown("a narrowing cast")
                    },
                    Some(*to),
                ))
            }
            (Val::Element(Element::Const(key)), Ty::Int(to)) => {
                Ok(Val::Int(Int::Const(to.wrap(key)), Some(*to)))
            }
            (element @ Val::Element(_), Ty::Int(to))
                if !self.element_types.is_empty()
                    && self.element_types.iter().all(|from| to.includes(*from)) =>
            {
                Ok(element)
            }
            (Val::Element(_), _) => self.refuse_element("a cast that may change it"),
            (Val::Data(Ctor::Adt(adt, variant), fields), Ty::Int(to))
                if fields.is_empty()
                    && let Some(value) = self.items.adts[adt].variants[variant].discriminant =>
            {
                Ok(Val::Int(Int::Const(to.wrap(value)), Some(*to)))
            }
            (function @ (Val::Fn(_) | Val::Data(Ctor::Closure(_), _)), Ty::Callable) => {
                Ok(function)
            }
            (reference @ Val::Ref(_), Ty::Ref(_)) => self.coerce(reference, ty),
            _ => self.refuse("this cast is not read"),
        }
    }

    /// Whether a pointer to a node may be cast to a pointer to this: the node, its bytes, or nothing in particular.
    fn is_pointee(&self, target: &Ty) -> bool {
        [Head::Any, Head::Tuple, self.layout.node_ty.head()].contains(&target.head())
            || matches!(target, Ty::Int(int) if int.bits == 8)
    }

    /// A pointer cast may look through wrappers that have the layout of their content.
    fn retype(&mut self, mut place: Place, target: &Ty) -> Flow<Place> {
        loop {
            match self.head(&place)? {
                head if head == target.head() || *target == Ty::Unknown => return Ok(place),
                Head::Adt(adt) if self.items.adts[adt].has("transparent") => {
                    place = self.project(&place, 0)?
                }
                _ if target.head() == Head::Any => return Ok(place),
                _ => return self.refuse("this pointer cast is not read"),
            }
        }
    }
}
