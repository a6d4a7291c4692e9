//! The primitives that the library is written on.

use super::atomic::Request;
use super::compare::Through;
use super::{Evaluator, Flow};
use crate::front::ast::{Arith, Lookup, View};
use crate::front::ty::{Head, IntTy};
use crate::front::value::{Ctor, Int, Place, Val, untagged};
use crate::{BinOp, Cmp, Instr, Key, Mode, Order, Value};

/// How many items a `Vec` may hold. Each length is a shape of its own.
const MAX_VEC: usize = 4;

impl Evaluator<'_, '_> {
    pub(super) fn intrinsic(&mut self, name: &str, args: Vec<Val>) -> Flow {
        let mut args = args.into_iter();
        if name == "call_once" {
            return self.call_once(args.next().unwrap_or(Val::Gone), args.collect());
        }
        let mut arg = || args.next().unwrap_or(Val::Gone);
        match name {
            "load" | "store" | "swap" | "add" | "sub" | "and" | "or" | "xor" | "exchange"
            | "exchange_weak" => {
                let (cell, order) = (arg(), self.order(arg())?);
                let request = match name {
                    "load" => Request::Load,
                    "store" => Request::Store(arg()),
                    "swap" => Request::Swap(arg()),
                    "add" => Request::Update(BinOp::Add, arg()),
                    "sub" => Request::Update(BinOp::Sub, arg()),
                    "and" => Request::Update(BinOp::And, arg()),
                    "or" => Request::Update(BinOp::Or, arg()),
                    "xor" => Request::Update(BinOp::Xor, arg()),
                    _ => Request::Exchange {
                        failure_order: self.order(arg())?,
                        expected: arg(),
                        new: arg(),
                        weak: name == "exchange_weak",
                    },
                };
                return self.atomic(cell, request, order);
            }
            "lock" => return self.lock(arg(), Mode::Exclusive, true),
            "try_lock" => return self.lock(arg(), Mode::Exclusive, false),
            "lock_shared" => return self.lock(arg(), Mode::Shared, true),
            "try_lock_shared" => return self.lock(arg(), Mode::Shared, false),
            "unlock" => self.unlock(arg())?,
            "pin" => self.emit(Instr::Pin)?,
            "unpin" => self.emit(Instr::Unpin)?,
            "fence" => match self.order(arg())? {
                Order::Relaxed => return self.panic("a fence cannot be relaxed"),
                order => self.emit(Instr::Fence(order))?,
            },
            "free" | "deallocate" => {
                let node = self.word(arg())?.ptr;
                self.hazards.drops_nodes |= name == "free";
                self.state
                    .draft
                    .take_if(|draft| node.reg() == Some(draft.0));
                self.emit(if self.deferring {
                    Instr::Retire(node)
                } else {
                    Instr::Free(node)
                })?;
            }
            "defer" => {
                let (closure, outer) = (
                    self.temporary(arg()),
                    std::mem::replace(&mut self.deferring, true),
                );
                let result = self
                    .call(closure.clone(), Vec::new())
                    .and_then(|result| self.drop(result));
                let result = result
                    .and_then(|()| self.replace(&closure, Val::Gone))
                    .and_then(|rest| self.drop(rest));
                self.deferring = outer;
                result?;
            }
            "write" => {
                let place = self.target(arg())?;
                self.write(&place, arg())?;
            }
            "display" => self.format(Place::constant(arg()), "Display", 0)?,
            "debug" => self.format(Place::constant(arg()), "Debug", 0)?,
            "discard" => {
                let place = self.target(arg())?;
                let value = self.copy(&place)?;
                self.discard(&value)?;
            }
            "forget" => {}
            _ => return self.pure_intrinsic(name, arg(), arg()),
        }
        Ok(Val::unit())
    }

    fn pure_intrinsic(&mut self, name: &str, first: Val, second: Val) -> Flow {
        Ok(match name {
            "allocate" => self.allocate(first)?,
            "allocate_blank" => self.allocate_blank()?,
            "statistic" if self.order(first.clone())? == Order::Relaxed => {
                Val::Int(self.unknown("a static"), Some(IntTy::USIZE))
            }
            "statistic" => self.refuse_static()?,
            "is_node" => Val::bool(self.is_node(&first)),
            "is_opaque" => {
                let place = self.target(first)?;
                Val::bool(self.copy(&place)? == Val::Opaque)
            }
            "read" => {
                let place = self.target(first)?;
                self.copy(&place)?
            }
            "duplicate" => {
                let place = self.target(first)?;
                self.duplicate(&place)?
            }
            "clone" => {
                let place = self.target(first.clone())?;
                match self.head(&place)? {
                    // What is cloned is the reference.
                    head @ Head::Adt(adt)
                        if !self.items.adts[adt].has("Clone")
                            && self.items.trait_method(head, "Clone", "clone").is_none() =>
                    {
                        first
                    }
                    _ => self.clone_place(&place)?,
                }
            }
            "same_error" if self.is_converted(&first) => {
                return Err(self
                    .error("it is not clear to which type this `?` converts its error")
                    .help("write out the result type of the function or closure")
                    .into());
            }
            "same_error" => first,
            "default_like" => {
                let ty = match self.target(first)? {
                    Place::Heap(_, part) => self.layout.ty(part).clone(),
                    place => match self.copy(&place)? {
                        Val::Int(_, None) => return Ok(Val::int(0)),
                        value => self.type_of(&value),
                    },
                };
                self.coerce(Val::Default, &ty)?
            }
            "coerce_like" => {
                let (place, model) = (self.target(first)?, self.target(second)?);
                let wanted = self.head(&model)?;
                Val::Ref(if let Head::Adt(_) | Head::Ptr = wanted {
                    self.deref_to(place, wanted)?
                } else {
                    place
                })
            }
            "into" => self.put_off(first)?,
            "promote" => Val::Ref(Place::constant(first)),
            "same_element" => self.same_element(first)?,
            "same_guard" if self.value_head(&first) == Head::Adt(self.items.lang("MutexGuard")) => {
                first
            }
            "same_guard" => {
                self.refuse("`transmute` is read only on a lock's guard, to extend its lifetime")?
            }
            "increment" => self.advance(first, 1)?,
            "decrement" => self.advance(first, -1)?,
            "uninit" => Val::Uninit,
            "count_owners" => {
                return Err(self
                    .error("this depends on how many `Arc`s share the node, which is not tracked")
                    .help("clone the value, or keep it in an `Option` and `take` it")
                    .into());
            }
            "opaque" => Val::Int(
                self.unknown("a value from outside the program"),
                Some(IntTy::USIZE),
            ),
            "less" | "same" | "level" => {
                let cmp = if name == "less" { Cmp::Lt } else { Cmp::Eq };
                let through = if name == "level" {
                    Through::PartialCmp
                } else {
                    Through::Cmp
                };
                Val::bool(self.compare(
                    cmp,
                    Place::constant(first),
                    Place::constant(second),
                    through,
                )?)
            }
            "wrapping_add" => self.wrapping(BinOp::Add, first, second)?,
            "wrapping_sub" => self.wrapping(BinOp::Sub, first, second)?,
            "limit" => match (self.force(first)?, self.truth(second)?) {
                (Val::Int(_, None), _) => self.refuse_untyped()?,
                (Val::Int(_, Some(ty)), is_max) => {
                    let range = ty.range();
                    Val::Int(
                        Int::Const(if is_max { *range.end() } else { *range.start() }),
                        Some(ty),
                    )
                }
                _ => self.refuse_element("arithmetic")?,
            },
            "pointer" => Val::Ptr(self.word(first)?),
            "untagged" if matches!(first, Val::Raw(_)) => first,
            "untagged" => Val::Ptr(untagged(self.word(first)?.ptr)),
            "tag" => Val::Int(self.word(first)?.num.into(), Some(IntTy::USIZE)),
            "with_tag" => match self.force(second)? {
                Val::Int(tag, _) => Val::Ptr(Value {
                    num: self.bit(tag, "a tag")?,
                    ..self.word(first)?
                }),
                _ => self.mismatch("a tag")?,
            },
            "is_null" if matches!(first, Val::Raw(_)) => Val::bool(false),
            "is_null" => {
                let word = self.word(first)?;
                Val::bool(self.is_null(word.ptr)? && self.is_zero(word.num)?)
            }
            "successor" => {
                let node = self.word(first)?.ptr;
                Val::Ptr(untagged(self.successor(node)?))
            }
            _ => self.array_intrinsic(name, first, second)?,
        })
    }

    /// A step within a range, which cannot overflow.
    fn advance(&mut self, item: Val, by: Key) -> Flow {
        match self.force(item)? {
            Val::Int(Int::Const(item), ty) => Ok(Val::Int(Int::Const(item.saturating_add(by)), ty)),
            Val::Int(item, ty) => {
                let next = self.compute(BinOp::Add, item.num(), Int::Const(by).num())?;
                Ok(Val::Int(next.into(), ty))
            }
            other => self.arith(Arith::Add, other, Val::int(by)),
        }
    }

    fn array_intrinsic(&mut self, name: &str, first: Val, second: Val) -> Flow {
        match (name, second) {
            ("repeat", Val::Int(Int::Const(length), _)) => {
                self.build(Ctor::Array, vec![first; length as usize])
            }
            ("into_iter", _) => {
                let source = self.temporary(first);
                self.method(
                    source,
                    &Lookup::new("into_iter", View::Library),
                    None,
                    |_, source| Ok(vec![source]),
                )
            }
            ("each_ref", _) => {
                let array = self.target(first)?;
                let items = (0..self.peek(&array)?.fields().len())
                    .map(|index| self.project(&array, index).map(Val::Ref));
                Ok(Val::Data(Ctor::Array, items.collect::<Flow<_>>()?))
            }
            ("length", _) => Ok(Val::Int(
                Int::Const(first.fields().len() as i128),
                Some(IntTy::USIZE),
            )),
            ("append", item) => {
                let array = self.target(first)?;
                let items = [self.peek(&array)?.fields(), &[item]].concat();
                if items.len() > MAX_VEC {
                    return self.refuse(format!(
                        "a `Vec` is read only while it holds at most {MAX_VEC} items"
                    ));
                }
                let longer = self.build(Ctor::Array, items)?;
                self.write(&array, longer).map(|()| Val::unit())
            }
            ("pop_front" | "pop_back", _) => {
                let array = self.target(first)?;
                let items = self.peek(&array)?;
                let split = if name == "pop_front" {
                    items.fields().split_first()
                } else {
                    items.fields().split_last()
                };
                let Some((item, rest)) = split else {
                    return Ok(self.option(None));
                };
                self.replace(&array, Val::data(Ctor::Array, rest))?;
                Ok(self.option(Some(item.clone())))
            }
            _ => self.mismatch("a primitive of the library"),
        }
    }

    /// The pointer to a node that a value is or wraps.
    fn word(&mut self, value: Val) -> Flow<Value> {
        match self.force(value)? {
            Val::Data(Ctor::Adt(adt, _), _) if adt == self.lang.inline => {
                self.refuse("a `Box` or `Arc` of anything but a node may only be dereferenced")
            }
            value => value
                .pointer()
                .map_or_else(|| self.mismatch("a pointer to a node"), Ok),
        }
    }
}
