//! Calls: finding the function, and inlining it.

use super::place::MAX_DEREFS;
use super::{Evaluator, Exit, Flow, Scope, Stop};
use crate::Test;
use crate::front::ast::{Function, Label, Pat};
use crate::front::desugar;
use crate::front::items::FnId;
use crate::front::ty::{Head, Name, Ty};
use crate::front::value::{Callee, Ctor, Place, Val};
use std::rc::Rc;

/// How deep calls may nest, the library's included.
const MAX_CALL_DEPTH: usize = 64;

impl Evaluator<'_, '_> {
    pub(super) fn function(&mut self, id: FnId) -> Rc<Function> {
        self.functions
            .entry(id)
            .or_insert_with(|| desugar::function(self.items, id, self.edition_2021).into())
            .clone()
    }

    /// Calls whatever a place holds.
    pub(super) fn call(&mut self, mut callee: Place, args: Vec<Val>) -> Flow {
        while let Head::Ref | Head::Adt(_) = self.head(&callee)? {
            self.spend(100)?;
            callee = self.deref(&callee)?;
        }
        match self.peek(&callee)? {
            Val::Fn(callee) => self.call_item(callee, args),
            Val::Data(Ctor::Closure(index), _) => {
                self.inline(None, &self.closures[index].clone(), Some(&callee), args)
            }
            _ => self.mismatch("a function"),
        }
    }

    fn call_item(&mut self, callee: Callee, mut args: Vec<Val>) -> Flow {
        match callee {
            Callee::Fn(id) => self.call_fn(id, args),
            Callee::Variant(adt, variant) => {
                self.record(adt, variant, args.into_iter().enumerate().collect(), None)
            }
            Callee::Intrinsic(name) => self.intrinsic(&name, args),
            Callee::Overloaded(head, name) => {
                let id = self.select(self.items.methods(head, &name), &args)?;
                self.call_fn(id, args)
            }
            Callee::Trait(name, of_trait) if !args.is_empty() => {
                let receiver = args.remove(0);
                let receiver = self.temporary(receiver);
                self.method(receiver, &name, of_trait.as_deref(), |_, receiver| {
                    Ok([vec![receiver], args].concat())
                })
            }
            Callee::Trait(name, _) => {
                self.refuse(format!("the function `{name}` is not read for this type"))
            }
            Callee::Default(ty) => self.coerce(Val::Default, &ty),
            Callee::From(Ty::Param(name)) if &*name == "String" && args.len() == 1 => {
                self.same_element(args.remove(0))
            }
            Callee::From(ty) if args.len() == 1 => {
                self.coerce(Val::Into(args.remove(0).into()), &ty)
            }
            Callee::From(_) => self.mismatch("a call with one argument"),
            Callee::Constant(value) => Ok((*value).clone()),
            Callee::Predicate => {
                for arg in args {
                    let seen = self.peel(Place::constant(arg))?;
                    self.copy(&seen)?;
                }
                self.test(Test::Choice).map(Val::bool)
            }
        }
    }

    pub(super) fn call_fn(&mut self, id: FnId, args: Vec<Val>) -> Flow {
        let def = &self.items.fns[id];
        if !self.items.in_library(def.context.module) && self.calls.contains(&Some(id)) {
            return Err(self
                .error(format!("`{}` is recursive", def.name))
                .help("calls are inlined, so write the recursion as a loop")
                .into());
        }
        let function = self.function(id);
        self.inline(Some(id), &function, None, args)
    }

    fn inline(
        &mut self,
        id: Option<FnId>,
        function: &Function,
        closure: Option<&Place>,
        args: Vec<Val>,
    ) -> Flow {
        if args.len() != function.params.len() {
            return self.mismatch(&format!("a call with {} arguments", function.params.len()));
        }
        if self.calls.len() >= MAX_CALL_DEPTH {
            return self.too_large(&format!("calls nest more than {MAX_CALL_DEPTH} deep"));
        }
        let site = self.site;
        self.calls.push(id);
        let result = self.join(|this| {
            this.scoped(Scope::for_parameters(id.is_some()), function.end, |this| {
                if let Some(closure) = closure {
                    this.open_captures(function, closure)?;
                }
                for ((pat, ty), arg) in function.params.iter().zip(&args) {
                    let arg = this.coerce(arg.clone(), ty)?;
                    if let Pat::Bind(var, false, inner) = pat
                        && matches!(**inner, Pat::Wild)
                    {
                        this.declare(var, arg);
                    } else {
                        let place = this.temporary(arg);
                        this.bind_if_matches(pat, &place, None)?;
                    }
                }
                match this.eval(&function.body) {
                    Ok(value) | Err(Stop::Exit(Exit::Break(Label::RETURN), value)) => {
                        this.coerce(value, &function.output)
                    }
                    other => other,
                }
            })
        });
        self.calls.pop();
        self.site = site;
        let depth = self.state.scopes.len();
        match result {
  Ok(value) if value.contains(&|part| matches!(part, Val::Ref(Place::Local(scope, ..)) | Val::Raw(Place::Local(scope, ..)) if *scope >= depth)) => self.refuse("this call returns a pointer to one of its own temporaries"),
  other => other,
}
    }

    pub(super) fn closure(&mut self, function: &Rc<Function>) -> Flow {
        let index = self
            .closures
            .iter()
            .position(|other| Rc::ptr_eq(other, function))
            .unwrap_or_else(|| {
                self.closures.push(function.clone());
                self.closures.len() - 1
            });
        let mut captured = Vec::new();
        for capture in &function.captures {
            let place = self.variable(&capture.var)?;
            let is_consumed = capture.consumed
                && matches!(&place, Place::Local(scope, slot, path) if self.needs_drop(self.local(*scope, *slot, path)?));
            captured.push(if capture.moved || is_consumed {
                self.take(&place)?
            } else {
                Val::Alias(place)
            });
        }
        self.build(Ctor::Closure(index), captured)
    }

    fn open_captures(&mut self, function: &Function, closure: &Place) -> Flow<()> {
        for (position, capture) in function.captures.iter().enumerate() {
            let field = self.project(closure, position)?;
            let alias = match &field {
                Place::Local(scope, slot, path)
                    if let alias @ Val::Alias(_) = self.local(*scope, *slot, path)? =>
                {
                    alias.clone()
                }
                Place::Inside(_, alias) if let Val::Alias(_) = **alias => (**alias).clone(),
                _ => Val::Alias(field),
            };
            self.declare(&capture.var, alias);
        }
        Ok(())
    }

    /// The one of several functions of the same name whose parameters the arguments fit.
    pub(super) fn select(&mut self, candidates: &[FnId], args: &[Val]) -> Flow<FnId> {
        let items = self.items;
        let mut fitting = candidates.to_vec();
        if let [_, _, ..] = candidates {
            fitting.retain(|&id| {
                let (function, def) = (self.function(id), &items.fns[id]);
                let receiver = def
                    .receiver()
                    .and(def.context.self_ty.as_ref())
                    .zip(args.first());
                let receiver_fits = receiver.is_none_or(|(ty, arg)| {
                    self.fits(arg, ty) || self.fits(arg, &Ty::Ref(ty.clone().into()))
                });
                receiver_fits
                    && function.params.len() == args.len()
                    && function
                        .params
                        .iter()
                        .zip(args)
                        .all(|((_, ty), arg)| self.fits(arg, ty))
            });
        }
        match fitting[..] {
            [only] => Ok(only),
            // The library lists the most specific first, and an inherent function hides a trait's.
            [first, second, ..]
                if items.in_library(items.fns[first].context.module)
                    || items.fns[first].of_trait.is_none()
                        && items.fns[second].of_trait.is_some() =>
            {
                Ok(first)
            }
            _ => Err(self
                .error("it is not clear which implementation this calls")
                .help("give the functions different names")
                .into()),
        }
    }

    /// Calls a method, dereferencing the receiver until one is found. `args` gets the receiver and
    /// gives all arguments.
    pub(super) fn method(
        &mut self,
        receiver: Place,
        name: &Name,
        of_trait: Option<&str>,
        args: impl FnOnce(&mut Self, Val) -> Flow<Vec<Val>>,
    ) -> Flow {
        let (items, site) = (self.items, self.site);
        let named = |head| -> Vec<FnId> {
            let is_method = |&id: &FnId| {
                items.fns[id].receiver().is_some()
                    && (of_trait.is_none()
                        || items.fns[id].of_trait.as_deref() == of_trait
                        || items.in_library(items.fns[id].context.module))
            };
            items
                .methods(head, name)
                .iter()
                .copied()
                .filter(is_method)
                .collect()
        };
        let (mut place, mut pointer, mut candidates) = (receiver, None, Vec::new());
        for _ in 0..MAX_DEREFS {
            let head = self.head(&place)?;
            candidates = if head == Head::Ref {
                Vec::new()
            } else {
                named(head)
            };
            let is_own = &**name == "into"
                || &**name == "clone"
                    && matches!(head, Head::Adt(adt) if items.adts[adt].has("Clone"));
            if candidates.is_empty()
                && !is_own
                && let Some(inner) = self.auto_deref(&place)?
            {
                pointer = Some(std::mem::replace(&mut place, inner));
                continue;
            }
            if candidates.is_empty() {
                candidates = named(Head::Any);
            }
            break;
        }
        let Some(receiver) = candidates.first().and_then(|&id| items.fns[id].receiver()) else {
            return self.refuse_method(&place, name);
        };
        let receiver = match &receiver.kind {
            syn::ReceiverKind::Reference(..) => Val::Ref(place),
            syn::ReceiverKind::Value => self.take(&place)?,
            syn::ReceiverKind::Typed(_, ty) => {
                let ty = items.ty(&items.fns[candidates[0]].context, ty);
                self.typed_receiver(&ty, place, pointer)?
            }
            _ => return self.mismatch("a receiver"),
        };
        let args = args(self, receiver)?;
        self.site = site;
        let id = self.select(&candidates, &args)?;
        self.call_fn(id, args)
    }

    /// The argument for `self: &Self`, `self: Box<Self>` and the like. `pointer` is what led to `place`.
    fn typed_receiver(&mut self, ty: &Ty, place: Place, pointer: Option<Place>) -> Flow {
        let is_smart = |head| matches!(head, Head::Adt(adt) if self.items.adts[adt].has("smart") || adt == self.lang.inline);
        let by_reference = matches!(ty, Ty::Ref(_));
        let source = match pointer {
            _ if ty.referent().head() == self.head(&place)? => place,
            Some(pointer) if is_smart(ty.referent().head()) && is_smart(self.head(&pointer)?) => {
                pointer
            }
            // The `Arc` around the whole structure is not kept apart from it.
            _ if by_reference
                && is_smart(ty.referent().head())
                && matches!(place, Place::Heap(_, part) if part == self.layout.root) =>
            {
                place
            }
            _ => return self.refuse("the type of this method's `self` is not read"),
        };
        if by_reference {
            Ok(Val::Ref(source))
        } else {
            self.take(&source)
        }
    }

    fn refuse_method(&mut self, receiver: &Place, name: &str) -> Flow {
        match self.head(receiver)? {
            Head::Adt(adt) => self.refuse(format!(
                "the method `{name}` of `{}` is not read",
                self.items.adts[adt].name
            )),
            Head::Int | Head::Any if let Val::Element(_) = self.peek(receiver)? => {
                self.refuse_element(&format!("`{name}`"))
            }
            _ => self.refuse(format!("the method `{name}` is not read for this type")),
        }
    }
}
