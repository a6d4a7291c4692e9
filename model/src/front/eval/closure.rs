//! Closures: which parts of which variables they own, and whether a call uses them up.

use super::{Evaluator, Flow, Scope};
use crate::front::ast::{Capture, Function, Step, Usage, Use};
use crate::front::error::Site;
use crate::front::ty::Head;
use crate::front::value::{Ctor, Place, Val};
use std::rc::Rc;

/// Whether a use moves a value. A closure with such a use can be called only once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Moves {
    No,
    /// It depends on whether a type is `Copy`.
    Perhaps,
    Yes,
}

/// What one use in a closure captures of a variable.
struct Captured {
    path: Vec<usize>,
    moves: Moves,
    /// Whether the use refers to the variable's own memory, rather than copying from it or going
    /// through a reference that it holds.
    borrows: bool,
}

impl Evaluator<'_, '_> {
    /// Whether using the value by value moves it.
    fn moves(&self, value: &Val) -> Moves {
        let parts = value.fields().iter().map(|field| self.moves(field)).max();
        match value {
            _ if self.needs_drop(value) => Moves::Yes,
            Val::Data(Ctor::Adt(id, _), _) => match &self.items.adts[*id] {
                adt if adt.has("smart") || *id == self.lang.inline => Moves::Yes,
                adt if adt.has("Copy") || adt.has("pointer") || adt.has("memory_order") => {
                    parts.unwrap_or(Moves::No)
                }
                _ if *id == self.lang.option => parts.unwrap_or(Moves::Perhaps),
                adt if self.items.in_library(adt.module) || self.items.has_other_copies => {
                    Moves::Perhaps
                }
                _ => Moves::Yes,
            },
            Val::Data(..) => parts.unwrap_or(Moves::No),
            _ if self.value_head(value) == Head::Any && !matches!(value, Val::Fn(_)) => {
                Moves::Perhaps
            }
            _ if matches!(self.value_head(value), Head::Adt(_)) => Moves::Perhaps,
            _ => Moves::No,
        }
    }

    fn is_box(&self, value: &Val) -> bool {
        matches!(self.value_head(value), Head::Adt(adt) if self.items.adts[adt].has("owning"))
    }

    /// The field that a step selects, unless it dereferences or the variant is another.
    fn position(&self, value: &Val, step: &Step) -> Option<usize> {
        let Val::Data(ctor, fields) = value else {
            return None;
        };
        let ctor = match *ctor {
            Ctor::Part(adt) => adt.map_or(Ctor::Tuple, |adt| Ctor::Adt(adt, 0)),
            whole => whole,
        };
        match (ctor, step) {
            (Ctor::Adt(adt, _), Step::Deref) if adt == self.lang.inline => Some(0),
            (Ctor::Adt(adt, _), Step::Field(name)) => {
                let adt = &self.items.adts[adt];
                let mut fields = adt.variants[0].fields.iter();
                (fields.position(|field| field.name == *name))
                    .filter(|_| !self.items.in_library(adt.module))
            }
            (Ctor::Adt(_, own), Step::Position(variant, _)) if own != *variant => None,
            (_, Step::Field(name)) => name.parse().ok(),
            (_, Step::Position(_, position)) => Some(*position),
            (_, Step::FromEnd(position)) => fields.len().checked_sub(position + 1),
            (_, Step::Deref) => None,
        }
        .filter(|&position| position < fields.len())
    }

    /// The part of a variable that a use captures, if any.
    fn captured_part(&self, mut value: &Val, used: &Use) -> Option<Captured> {
        let part = |path, moves, value: &Val, is_past: bool| Captured {
            path,
            moves,
            borrows: match used.usage {
                Usage::Value | Usage::Capture | Usage::Variant if !is_past => false,
                Usage::Borrow if !is_past => true,
                _ => !matches!(value, Val::Ref(_)) && moves != Moves::Yes,
            },
        };
        let (mut path, mut is_split) = (Vec::new(), true);
        for step in &used.path {
            if let Val::Nullable(full) = value {
                value = full;
            }
            let Some(position) = self.position(value, step) else {
                let may_move = matches!(used.usage, Usage::Value | Usage::Receiver(_))
                    && (self.is_box(value)
                        || matches!((value, step), (Val::Data(..), Step::Position(..))));
                let moves = match used.usage {
                    Usage::Capture => self.moves(value),
                    Usage::Value
                        if self.is_box(value) && used.path.last() == Some(&Step::Deref) =>
                    {
                        Moves::Yes
                    }
                    _ if may_move => Moves::Perhaps,
                    _ => Moves::No,
                };
                return Some(part(path, moves, value, true));
            };
            let field = &value.fields()[position];
            is_split &= match value {
                Val::Data(Ctor::Adt(adt, _), _) => {
                    !self.items.adts[*adt].is_enum
                        && *adt != self.lang.inline
                        && (self.destructors[*adt].is_none() || self.moves(field) == Moves::No)
                }
                _ => self.value_head(value) != Head::Array,
            };
            path.extend(is_split.then_some(position));
            value = field;
        }
        let head = self.value_head(value);
        let moves = match (&used.usage, value) {
            (Usage::Value | Usage::Capture, _) => self.moves(value),
            (Usage::Call, Val::Data(Ctor::Closure(index), _)) => self.closures[*index].1,
            (Usage::Variant, _) if matches!(head, Head::Adt(adt) if !self.items.adts[adt].is_enum) =>
            {
                return None;
            }
            (Usage::Receiver(name), _) if head != Head::Ref => {
                let content = match (head, value.fields()) {
                    (Head::Adt(adt), [content]) if adt == self.lang.inline => {
                        self.value_head(content)
                    }
                    _ => head,
                };
                // A method of what it dereferences to may come before one of every type.
                let derefs = |head| self.items.trait_method(head, "Deref", "deref").is_some();
                let any = (&**name == "into" || !derefs(content)).then_some(Head::Any);
                let mut methods = ([head, content].into_iter().chain(any))
                    .flat_map(|head| self.items.methods(head, name))
                    .map(|&id| &self.items.fns[id]);
                match methods.find(|def| def.receiver().is_some()) {
                    Some(def) if def.borrows_self().is_none() => self.moves(value),
                    None if self.is_box(value) => Moves::Perhaps,
                    _ => Moves::No,
                }
            }
            _ => Moves::No,
        };
        Some(part(path, moves, value, false))
    }

    /// A variable's value, with the fields that an outer closure only borrows filled in.
    fn filled(&self, value: &Val) -> Flow {
        match value {
            Val::Alias(Place::Local(scope, slot, path)) => {
                self.filled(self.local(*scope, *slot, path)?)
            }
            Val::Data(ctor @ Ctor::Part(_), fields) => {
                let fields = fields.iter().map(|field| self.filled(field));
                Ok(Val::data(*ctor, fields.collect::<Flow<Vec<_>>>()?))
            }
            _ => Ok(value.clone()),
        }
    }

    /// What a closure holds of one variable.
    fn capture(&mut self, capture: &Capture) -> Flow<(Val, Moves)> {
        let place = self.variable(&capture.var)?;
        let value = match &place {
            Place::Local(scope, slot, path) => self.filled(self.local(*scope, *slot, path)?)?,
            _ => Val::unit(),
        };
        let mut parts: Vec<_> = (capture.uses.iter())
            .filter_map(|used| self.captured_part(&value, used))
            .collect();
        // A part is captured as a whole, with all the uses within it.
        let paths: Vec<_> = parts.iter().map(|part| part.path.clone()).collect();
        for part in &mut parts {
            for outer in &paths {
                if part.path.starts_with(outer) {
                    part.path.truncate(outer.len());
                }
            }
        }
        let moves = parts.iter().map(|part| part.moves).max();
        let is_plain = |value: &Val| !self.needs_drop(value) && !self.holds_arc(value, None);
        // What the closure does not borrow may be assigned or go out of scope before a call.
        let is_owned = |part: &&Captured| {
            let mut uses = parts.iter().filter(|other| other.path == part.path);
            let is_copied = matches!(place, Place::Local(..))
                && is_plain((part.path.iter()).fold(&value, |value, &at| &value.fields()[at]))
                && !uses.clone().any(|used| used.borrows);
            capture.moved || is_copied || uses.any(|used| used.moves == Moves::Yes)
        };
        let owned: Vec<&[usize]> = (parts.iter().filter(is_owned))
            .map(|part| &part.path[..])
            .collect();
        let is_whole = !matches!(value, Val::Data(Ctor::Part(_), _));
        let held = if capture.moved && is_whole && is_plain(&value) {
            self.take(&place)?
        } else {
            self.split_off(&place, &value, &owned, capture.moved)?
        };
        Ok((held, moves.unwrap_or(Moves::No)))
    }

    /// Takes the `owned` parts of a place. The others are borrowed, or left out if `moved`.
    fn split_off(&mut self, place: &Place, value: &Val, owned: &[&[usize]], moved: bool) -> Flow {
        match value {
            _ if owned.is_empty() && moved => Ok(Val::Gone),
            _ if owned.is_empty() => Ok(Val::Alias(place.clone())),
            Val::Data(ctor, fields) if owned.iter().all(|path| !path.is_empty()) => {
                let adt = match *ctor {
                    Ctor::Adt(adt, _) | Ctor::Part(Some(adt)) => Some(adt),
                    _ => None,
                };
                let mut held = Vec::new();
                for (position, field) in fields.iter().enumerate() {
                    let within: Vec<_> = (owned.iter())
                        .filter_map(|path| path.strip_prefix(&[position]))
                        .collect();
                    let place = self.project(place, position)?;
                    held.push(self.split_off(&place, field, &within, moved)?);
                }
                Ok(Val::data(Ctor::Part(adt), held))
            }
            _ => self.take(place),
        }
    }

    pub(super) fn closure(&mut self, function: &Rc<Function>) -> Flow {
        let (mut captured, mut moves) = (Vec::new(), Moves::No);
        for capture in &function.captures {
            let (held, own) = self.capture(capture)?;
            captured.push(held);
            moves = moves.max(own);
        }
        if !captured.iter().any(|held| self.needs_drop(held)) && moves == Moves::Perhaps {
            // With nothing to drop, it does not matter.
            moves = Moves::No;
        }
        let is_same = |other: &(_, _)| Rc::ptr_eq(&other.0, function) && other.1 == moves;
        let index = self.closures.iter().position(is_same).unwrap_or_else(|| {
            self.closures.push((function.clone(), moves));
            self.closures.len() - 1
        });
        self.build(Ctor::Closure(index), captured)
    }

    /// Calls the closure that `place` holds, which is `value`.
    pub(super) fn call_closure(
        &mut self,
        place: &Place,
        value: &Val,
        index: usize,
        args: Vec<Val>,
    ) -> Flow {
        let (function, moves) = self.closures[index].clone();
        let is_guard = |part: &Val| {
            matches!(part, Val::Data(Ctor::Adt(adt, _), _) if self.destructors[*adt].is_some())
                && !self.is_box(part)
        };
        // Any closure is used up where it is known only as `FnOnce`.
        let is_unclear = moves == Moves::Perhaps || self.items.bounds.contains("FnOnce");
        match moves {
            Moves::Yes if self.needs_drop(value) => self.consuming(place, |this, own| {
                this.inline(None, &function, Some(own), args)
            }),
            _ if is_unclear && !self.in_library() && value.contains(&is_guard) => Err(self
                .error("it is not clear whether this call drops what the closure owns")
                .help("let the closure borrow its guard, or `drop` the guard inside it")
                .into()),
            _ => self.inline(None, &function, Some(place), args),
        }
    }

    /// Calls a parameter that is `FnOnce`.
    pub(super) fn call_once(&mut self, callee: Val, args: Vec<Val>) -> Flow {
        self.consuming(&Place::constant(callee.clone()), |this, own| match callee {
            Val::Data(Ctor::Closure(index), _) => {
                this.inline(None, &this.closures[index].0.clone(), Some(own), args)
            }
            _ => this.call(own.clone(), args),
        })
    }

    /// Moves a value out of its place for `run`, and then drops what is left of it.
    fn consuming(&mut self, place: &Place, run: impl FnOnce(&mut Self, &Place) -> Flow) -> Flow {
        let value = self.take(place)?;
        self.scoped(Scope::for_temporaries(), Site::default(), |this| {
            let own = this.temporary(value);
            run(this, &own)
        })
    }

    pub(super) fn open_captures(&mut self, function: &Function, closure: &Place) -> Flow<()> {
        for (position, capture) in function.captures.iter().enumerate() {
            let field = self.project(closure, position)?;
            self.declare(&capture.var, Val::Alias(field));
        }
        Ok(())
    }
}
