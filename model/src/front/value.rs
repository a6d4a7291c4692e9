//! The values of the partial evaluator: a static shape, with constants or registers as leaves.

use super::items::{AdtId, FnId};
use super::layout::PartId;
use super::ty::{Head, IntTy, Name, Ty};
use crate::{Element, Key, Num, Ptr, Reg, Value};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Val {
    /// Moved away, or not yet initialised.
    Gone,
    /// The content of `MaybeUninit::uninit()`.
    Uninit,
    /// Something that may be passed around and not looked at, such as a string.
    Opaque,
    Bool(Num),
    /// An integer, with its type if that is known.
    Int(Int, Option<IntTy>),
    Element(Element),
    /// A raw pointer to a node, with its tag.
    Ptr(Value),
    /// The same, cast to an integer.
    Address(Value),
    Ref(Place),
    /// A raw pointer to anything but a node.
    Raw(Place),
    /// In a variable or a closure: it stands for this place.
    Alias(Place),
    Data(Ctor, Rc<[Val]>),
    /// A copy of a node's immutable field. Whether the node is fixed is asked when it matters.
    Field(Ptr, PartId),
    /// This variant, such as `Some(pointer)`, or the enum's other one if the pointer is null.
    Nullable(Rc<Val>),
    Fn(Callee),
    /// `Default::default()`, until a declaration says of which type.
    Default,
    /// `value.into()`, likewise.
    Into(Rc<Val>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Int {
    Const(Key),
    Reg(Reg),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ctor {
    Tuple,
    Array,
    /// A struct or enum, and the variant.
    Adt(AdtId, usize),
    /// An index into the evaluator's closures. The fields are what it captured.
    Closure(usize),
    /// Some fields of a struct, or of a tuple if there is no type, as a closure holds them.
    Part(Option<AdtId>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Callee {
    Fn(FnId),
    Variant(AdtId, usize),
    Intrinsic(Name),
    /// One of a type's functions of this name, chosen by the arguments.
    Overloaded(Head, Name),
    /// A method, perhaps of a named trait, chosen by the first argument.
    Trait(Name, Option<Name>),
    Default(Ty),
    From(Ty),
    /// `Layout::new` for this type.
    Layout(Ty),
    Constant(Rc<Val>),
    /// A predicate that the operation's caller passed in.
    Predicate,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// A slot of a scope, and a path of fields within it.
    Local(usize, usize, Vec<usize>),
    /// A part of a node or of the structure.
    Heap(Ptr, PartId),
    /// A known, immutable value inside this node; or a constant, if that is null.
    Inside(Ptr, Rc<Val>),
}

/// A part of a value that can differ between two paths of the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Leaf {
    Ptr(Ptr),
    /// A tag, or a `bool` that is not a constant.
    Bit(Num),
    Int(Int),
}

impl Int {
    pub(super) fn num(self) -> Num {
        match self {
            Int::Const(value) => Num::Const(value as i64),
            Int::Reg(reg) => Num::Reg(reg),
        }
    }
}

impl From<Num> for Int {
    fn from(num: Num) -> Int {
        match num {
            Num::Const(value) => Int::Const(value.into()),
            Num::Reg(reg) => Int::Reg(reg),
        }
    }
}

impl Leaf {
    /// A leaf of the same kind that is a register.
    pub(super) fn in_register(self, reg: Reg) -> Leaf {
        match self {
            Leaf::Ptr(_) => Leaf::Ptr(Ptr::Reg(reg)),
            Leaf::Bit(_) => Leaf::Bit(Num::Reg(reg)),
            Leaf::Int(_) => Leaf::Int(Int::Reg(reg)),
        }
    }
}

/// A pointer without a tag.
pub(super) fn untagged(ptr: Ptr) -> Value {
    Value {
        ptr,
        num: Num::Const(0),
    }
}

/// Rewrites leaves. It must keep each leaf's kind, and turn a register only into a register.
pub(super) type LeafMap<'m> = &'m mut dyn FnMut(Leaf) -> Leaf;

fn map_ptr(ptr: Ptr, map: LeafMap<'_>) -> Ptr {
    if let Leaf::Ptr(ptr) = map(Leaf::Ptr(ptr)) {
        ptr
    } else {
        ptr
    }
}

fn map_bit(num: Num, map: LeafMap<'_>) -> Num {
    if let Leaf::Bit(num) = map(Leaf::Bit(num)) {
        num
    } else {
        num
    }
}

impl Val {
    pub(super) fn unit() -> Val {
        Val::data(Ctor::Tuple, [])
    }

    pub(super) fn bool(value: bool) -> Val {
        Val::Bool(Num::Const(value.into()))
    }

    pub(super) fn int(value: Key) -> Val {
        Val::Int(Int::Const(value), None)
    }

    pub(super) fn data(ctor: Ctor, fields: impl Into<Rc<[Val]>>) -> Val {
        Val::Data(ctor, fields.into())
    }

    /// The fields of a struct, variant, tuple, array or closure.
    pub(super) fn fields(&self) -> &[Val] {
        if let Val::Data(_, fields) = self {
            fields
        } else {
            &[]
        }
    }

    /// The raw pointer that it is or wraps.
    pub(super) fn pointer(&self) -> Option<Value> {
        match self {
            Val::Ptr(value) | Val::Address(value) => Some(*value),
            Val::Nullable(inner) => inner.pointer(),
            _ => self.fields().first()?.pointer(),
        }
    }

    /// Whether it or a field within it passes `test`. References are not followed.
    pub(super) fn contains(&self, test: &impl Fn(&Val) -> bool) -> bool {
        test(self) || self.fields().iter().any(|field| field.contains(test))
    }

    /// How many values it is made of, counting no further than `limit`.
    pub(super) fn size(&self, limit: usize) -> usize {
        let parts = match self {
            Val::Into(inner) | Val::Ref(Place::Inside(_, inner)) => std::slice::from_ref(&**inner),
            _ => self.fields(),
        };
        parts.iter().fold(1, |size, part| {
            if size < limit {
                size + part.size(limit - size)
            } else {
                size
            }
        })
    }

    pub(super) fn map_leaves(&self, map: LeafMap<'_>) -> Val {
        let mut map_value = |value: &Value| Value {
            ptr: map_ptr(value.ptr, map),
            num: map_bit(value.num, map),
        };
        match self {
            Val::Ptr(value) => Val::Ptr(map_value(value)),
            Val::Address(value) => Val::Address(map_value(value)),
            Val::Bool(num @ Num::Reg(_)) => Val::Bool(map_bit(*num, map)),
            &Val::Int(int, ty) => Val::Int(
                if let Leaf::Int(int) = map(Leaf::Int(int)) {
                    int
                } else {
                    int
                },
                ty,
            ),
            &Val::Element(Element::Of(reg)) => Val::Element(Element::Of(
                map_ptr(Ptr::Reg(reg), map).reg().unwrap_or(reg),
            )),
            Val::Ref(place) => Val::Ref(place.map_leaves(map)),
            Val::Raw(place) => Val::Raw(place.map_leaves(map)),
            Val::Alias(place) => Val::Alias(place.map_leaves(map)),
            Val::Data(ctor, fields) if !fields.is_empty() => Val::Data(
                *ctor,
                fields.iter().map(|field| field.map_leaves(map)).collect(),
            ),
            &Val::Field(node, part) => Val::Field(map_ptr(node, map), part),
            Val::Nullable(inner) => Val::Nullable(inner.map_leaves(map).into()),
            Val::Into(inner) => Val::Into(inner.map_leaves(map).into()),
            _ => self.clone(),
        }
    }
}

impl Place {
    fn map_leaves(&self, map: LeafMap<'_>) -> Place {
        match self {
            Place::Local(..) => self.clone(),
            &Place::Heap(node, part) => Place::Heap(map_ptr(node, map), part),
            Place::Inside(node, value) => {
                Place::Inside(map_ptr(*node, map), value.map_leaves(map).into())
            }
        }
    }

    /// A read-only place that holds `value`.
    pub(super) fn constant(value: Val) -> Place {
        Place::Inside(Ptr::Null, value.into())
    }
}
