//! Places: finding them, looking at them, and moving values in and out.

use super::{Evaluator, Flow};
use crate::front::ast::{Expr, ExprKind};
use crate::front::layout::{Part, PartId};
use crate::front::ty::{Head, Ty};
use crate::front::value::{Ctor, Int, Place, Val, untagged};
use crate::{Cmp, Instr, NodeId, Num, Ptr, Test};

/// How many dereferences may follow one another implicitly.
pub(super) const MAX_DEREFS: usize = 16;
/// How many parts one value may have.
const MAX_VALUE: usize = 512;

impl Evaluator<'_, '_> {
    /// The place that an expression denotes; a temporary, if it denotes a value.
    pub(super) fn place(&mut self, expr: &Expr) -> Flow<Place> {
        self.descend(|this| this.place_kind(expr))
    }

    fn place_kind(&mut self, expr: &Expr) -> Flow<Place> {
        self.locate(expr.site);
        match &expr.kind {
            ExprKind::Var(var) => self.variable(var),
            ExprKind::Extend(var, value) => {
                let (value, place) = (self.eval(value)?, self.variable(var)?);
                self.replace(&place, value)?;
                Ok(place)
            }
            ExprKind::Deref(pointer) => {
                let pointer = self.place(pointer)?;
                self.locate(expr.site);
                self.deref(&pointer)
            }
            ExprKind::Field(base, name) => {
                let base = self.place(base)?;
                self.locate(expr.site);
                self.field(base, name)
            }
            ExprKind::Index(base, index) => {
                let (base, index) = (self.place(base)?, self.eval(index)?);
                self.locate(expr.site);
                self.index(base, index)
            }
            _ => {
                let value = self.eval(expr)?;
                Ok(self.temporary(value))
            }
        }
    }

    fn field(&mut self, mut base: Place, name: &str) -> Flow<Place> {
        // The library's fields are private to it, unless they are `pub`.
        let in_library = self.in_library();
        for _ in 0..MAX_DEREFS {
            let position = match self.head(&base)? {
                Head::Tuple => name.parse().ok(),
                Head::Adt(adt)
                    if let adt = &self.items.adts[adt]
                        && !adt.is_enum =>
                {
                    adt.variants[0].fields.iter().position(|field| {
                        &*field.name == name
                            && (in_library
                                || !self.items.in_library(adt.module)
                                || matches!(field.syntax.vis, syn::Visibility::Public(_)))
                    })
                }
                _ => None,
            };
            if let Some(position) = position {
                return self.project(&base, position);
            }
            let Some(inner) = self.auto_deref(&base)? else {
                break;
            };
            base = inner;
        }
        self.mismatch(&format!("something with a field `{name}`"))
    }

    fn index(&mut self, base: Place, index: Val) -> Flow<Place> {
        let base = self.deref_to(base, Head::Array)?;
        let (Val::Data(Ctor::Array, items), Val::Int(index, _)) =
            (self.peek(&base)?, self.force(index)?)
        else {
            return self.mismatch("an index into an array");
        };
        for position in 0..items.len() {
            if self.test(Test::Signed(
                Cmp::Eq,
                index.num(),
                Num::Const(position as i64),
            ))? {
                return self.project(&base, position);
            }
        }
        self.panic("an index is out of bounds")
    }

    pub(super) fn value_head(&self, value: &Val) -> Head {
        match value {
            Val::Int(..) | Val::Address(_) => Head::Int,
            Val::Element(_) if !self.element_types.is_empty() => Head::Int,
            Val::Bool(_) => Head::Bool,
            Val::Ptr(_) | Val::Raw(_) => Head::Ptr,
            Val::Ref(_) => Head::Ref,
            Val::Data(Ctor::Tuple | Ctor::Part(None), _) => Head::Tuple,
            Val::Data(Ctor::Array, _) => Head::Array,
            Val::Data(Ctor::Adt(adt, _) | Ctor::Part(Some(adt)), _) => Head::Adt(*adt),
            Val::Nullable(full) => self.value_head(full),
            Val::Field(_, part) => self.layout.ty(*part).head(),
            _ => Head::Any,
        }
    }

    /// The type of what a place holds. It touches no memory.
    pub(super) fn head(&self, place: &Place) -> Flow<Head> {
        Ok(match place {
            Place::Local(scope, slot, path) => self.value_head(self.local(*scope, *slot, path)?),
            Place::Inside(_, value) => self.value_head(value),
            Place::Heap(_, part) => match self.layout.part(*part) {
                Part::Record(Some(adt), _) => Head::Adt(*adt),
                _ => self.layout.ty(*part).head(),
            },
        })
    }

    /// Decides what was put off about a value's outermost shape.
    pub(super) fn force(&mut self, value: Val) -> Flow {
        match value {
            Val::Field(node, part) => self.frozen(node, part),
            Val::Nullable(inner) => {
                let is_null = self.is_null(inner.pointer().map_or(Ptr::Null, |value| value.ptr))?;
                Ok(match *inner {
                    Val::Data(Ctor::Adt(adt, full), _) if is_null => {
                        Val::data(Ctor::Adt(adt, 1 - full), [])
                    }
                    _ => (*inner).clone(),
                })
            }
            Val::Default | Val::Into(_) => Err(self
                .error("the type of this `default()` or `into()` is not known here")
                .help("name the type, as in `T::default()` or `T::from(x)`")
                .into()),
            _ => Ok(value),
        }
    }

    /// The same place, with its outermost shape decided.
    pub(super) fn settle(&mut self, place: &Place) -> Flow<Place> {
        match place {
            Place::Local(scope, slot, path) => {
                if let value @ (Val::Field(..) | Val::Nullable(_) | Val::Default | Val::Into(_)) =
                    self.local(*scope, *slot, path)?
                {
                    let value = self.force(value.clone())?;
                    self.replace(place, value)?;
                }
                Ok(place.clone())
            }
            Place::Inside(node, value) => {
                Ok(Place::Inside(*node, self.force((**value).clone())?.into()))
            }
            Place::Heap(node, part) => match self.layout.part(*part) {
                Part::Frozen(_) => Ok(Place::Inside(*node, self.peek(place)?.into())),
                Part::Constant(_) => Ok(Place::constant(self.peek(place)?)),
                _ => Ok(place.clone()),
            },
        }
    }

    /// A field of the struct, tuple or variant that a place holds.
    pub(super) fn project(&mut self, place: &Place, field: usize) -> Flow<Place> {
        let projected = match self.settle(place)? {
            Place::Local(scope, slot, mut path) => {
                path.push(field);
                match self.local(scope, slot, &path) {
                    Ok(Val::Alias(place)) => Some(place.clone()),
                    Ok(_) => Some(Place::Local(scope, slot, path)),
                    Err(_) => None,
                }
            }
            Place::Inside(_, value) if *value == Val::Uninit => {
                return self.panic("uninitialised memory is read");
            }
            Place::Inside(node, value) => value.fields().get(field).map(|field| match field {
                Val::Alias(place) => place.clone(),
                _ => Place::Inside(node, field.clone().into()),
            }),
            Place::Heap(node, part) => match self.layout.part(part) {
                Part::Record(_, parts) => parts.get(field).map(|&part| self.enter(node, part)),
                Part::Nullable(_, inner) | Part::Present(_, inner) => {
                    Some(Place::Heap(node, *inner))
                }
                _ => None,
            },
        };
        projected.map_or_else(|| self.mismatch("something with this field"), Ok)
    }

    pub(super) fn enter(&self, node: Ptr, part: PartId) -> Place {
        if let &Part::At(fixed, inner) = self.layout.part(part) {
            Place::Heap(Ptr::Fixed(fixed), inner)
        } else {
            Place::Heap(node, part)
        }
    }

    /// Reads a place bit for bit.
    pub(super) fn copy(&mut self, place: &Place) -> Flow {
        match place {
            Place::Local(scope, slot, path) => match self.local(*scope, *slot, path)? {
                Val::Gone => self.mismatch("a variable that holds a value"),
                value => Ok(value.clone()),
            },
            Place::Heap(node, part) => self.load(*node, *part),
            Place::Inside(node, value) => {
                if *node != Ptr::Null {
                    self.emit(Instr::Read(*node))?;
                }
                Ok((**value).clone())
            }
        }
    }

    /// Reads a place to look at it.
    pub(super) fn peek(&mut self, place: &Place) -> Flow {
        let value = self.copy(place)?;
        self.force(value)
    }

    /// Uses a place by value.
    pub(super) fn take(&mut self, place: &Place) -> Flow {
        let value = self.copy(place)?;
        // Only a raw pointer can tell a moved `Arc` from a copied one.
        if self.items.has_unsafe
            && self.holds_arc(&value, None)
            && matches!(place, Place::Local(..))
            && !self.in_library()
        {
            self.replace(place, Val::Gone)?;
        } else if self.needs_drop(&value) {
            match place {
                Place::Local(..) => _ = self.replace(place, Val::Gone)?,
                Place::Heap(node, part) => self.vacate(*node, *part)?,
                Place::Inside(..) => {}
            }
        }
        Ok(value)
    }

    /// Overwrites a place without dropping what it held.
    pub(super) fn write(&mut self, place: &Place, value: Val) -> Flow<()> {
        match place {
            Place::Local(scope, slot, path) => {
                let value = match (self.local(*scope, *slot, path)?.clone(), value) {
                    (old, pending @ (Val::Default | Val::Into(_))) => {
                        self.coerce(pending, &self.type_of(&old))?
                    }
                    (Val::Int(_, Some(ty)), Val::Int(int, None)) => {
                        Val::Int(self.typed(int, ty)?, Some(ty))
                    }
                    (Val::Ptr(_) | Val::Raw(_), Val::Ref(target)) => self.address_of(target),
                    (Val::Ref(old), Val::Ref(new)) if let Ok(wanted) = self.head(&old) => {
                        Val::Ref(self.deref_to(new, wanted)?)
                    }
                    (_, value) => value,
                };
                self.replace(place, value).map(|_| ())
            }
            Place::Heap(node, part) => {
                let value = self.coerce(value, &self.layout.ty(*part).clone())?;
                self.store(*node, *part, value)
            }
            Place::Inside(..) => self.refuse_immutable(),
        }
    }

    pub(super) fn assign(&mut self, place: &Place, value: Val) -> Flow<()> {
        let old = match place {
            Place::Local(scope, slot, path) => self.local(*scope, *slot, path)?.clone(),
            Place::Heap(_, part) if self.owns_nodes(*part) => self.copy(place)?,
            _ => Val::Gone,
        };
        self.write(place, value)?;
        self.drop(old)
    }

    pub(super) fn build(&self, ctor: Ctor, fields: Vec<Val>) -> Flow {
        let value = Val::data(ctor, fields);
        if value.size(MAX_VALUE) >= MAX_VALUE {
            self.too_large(&format!("a value has more than {MAX_VALUE} parts"))
        } else {
            Ok(value)
        }
    }

    /// The node that a pointer leads to.
    pub(super) fn node(&mut self, node: Ptr) -> Flow<Place> {
        match node {
            Ptr::Fixed(id) if self.constructing => Ok(Place::Local(0, id.index(), Vec::new())),
            _ if self.constructing => self.refuse("the constructor follows a null pointer"),
            _ => Ok(Place::Heap(node, self.layout.node)),
        }
    }

    /// A raw pointer to a place.
    pub(super) fn address_of(&self, place: Place) -> Val {
        match place {
            Place::Heap(node, part) if part == self.layout.node => Val::Ptr(untagged(node)),
            Place::Local(0, slot, path) if self.constructing && path.is_empty() => {
                Val::Ptr(untagged(Ptr::Fixed(NodeId(slot as u32))))
            }
            _ => Val::Raw(place),
        }
    }

    /// What a reference or raw pointer points to.
    pub(super) fn target(&mut self, pointer: Val) -> Flow<Place> {
        match self.force(pointer)? {
            Val::Raw(place @ Place::Heap(node, part))
                if matches!(self.layout.part(part), Part::Frozen(_)) && !self.in_library() =>
            {
                self.check_raw(node).map(|()| place)
            }
            Val::Ref(place) | Val::Raw(place) => Ok(place),
            Val::Ptr(value) => {
                if !self.is_zero(value.num)? {
                    return self.panic("a pointer is followed with its tag still set");
                }
                self.check_raw(value.ptr)?;
                self.emit(Instr::Deref(value.ptr))?;
                self.node(value.ptr)
            }
            _ => self.mismatch("a pointer"),
        }
    }

    /// `*place`.
    pub(super) fn deref(&mut self, place: &Place) -> Flow<Place> {
        if let Some(target) = self.auto_deref(place)? {
            return Ok(target);
        }
        let pointer = self.copy(place)?;
        self.target(pointer)
    }

    /// The dereference that Rust would insert by itself, if there is one.
    pub(super) fn auto_deref(&mut self, place: &Place) -> Flow<Option<Place>> {
        let reference = match self.head(place)? {
            Head::Ref => self.copy(place)?,
            Head::Adt(adt) if adt == self.lang.inline => return self.project(place, 0).map(Some),
            Head::Adt(adt) if self.items.adts[adt].has("smart") => {
                let Some(pointer) = self.peek(place)?.pointer() else {
                    return self.mismatch("a pointer to a node");
                };
                return self.node(pointer.ptr).map(Some);
            }
            head @ Head::Adt(_)
                if let Some(deref) = self.items.trait_method(head, "Deref", "deref") =>
            {
                self.check_deref_mut(head, deref)?;
                self.call_fn(deref, vec![Val::Ref(place.clone())])?
            }
            _ => return Ok(None),
        };
        self.target(reference).map(Some)
    }

    /// The place behind any number of references.
    pub(super) fn peel(&mut self, mut place: Place) -> Flow<Place> {
        for _ in 0..MAX_DEREFS {
            if self.head(&place)? != Head::Ref {
                return Ok(place);
            }
            place = self.deref(&place)?;
        }
        self.mismatch("a reference that leads anywhere")
    }

    /// As much of a value's type as its outermost shape shows.
    pub(super) fn type_of(&self, value: &Val) -> Ty {
        match (value, self.value_head(value)) {
            (Val::Int(Int::Const(_) | Int::Reg(_), Some(int)), _) => Ty::Int(*int),
            (Val::Field(_, part), _) => self.layout.ty(*part).clone(),
            (_, Head::Bool) => Ty::Bool,
            (_, Head::Ptr) => Ty::Ptr(Ty::Unknown.into()),
            (_, Head::Adt(adt)) => Ty::Adt(
                adt,
                vec![Ty::Unknown; self.items.adts[adt].params.len()].into(),
            ),
            _ => Ty::Unknown,
        }
    }
}
