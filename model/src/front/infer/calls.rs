//! What calls say about types.

use super::Inference;
use super::terms::{Id, MAX_DEPTH, Term, Terms};
use crate::front::ast::{Expr, ExprKind, Lookup, View};
use crate::front::items::{AdtId, FnId, Source};
use crate::front::ty::{Head, IntTy, Ty};
use crate::front::value::{Callee, Val};
use rustc_hash::FxHashMap;

impl<'e> Inference<'_, '_, 'e> {
    fn arguments(&mut self, args: &'e mut [Expr]) -> Vec<Id> {
        args.iter_mut().map(|arg| self.expr(arg)).collect()
    }

    fn unknown_call(&mut self, args: &[Id]) -> Id {
        args.iter().for_each(|&arg| _ = self.terms.hide(arg));
        self.terms.hidden()
    }

    fn unify_each(&mut self, args: &[Id], params: &[Id]) {
        (args.iter().zip(params)).for_each(|(&arg, &param)| self.terms.unify(arg, param));
    }

    fn option(&mut self, content: Id) -> Id {
        let head = Head::Adt(self.items.lang("Option"));
        self.terms.add(Term::Of(head, vec![content]))
    }

    /// The result of a function or constant. Its type parameters are hidden, as they have bounds.
    pub(super) fn apply(&mut self, id: FnId, receiver: Option<Id>, args: &[Id]) -> Id {
        let (items, def) = (self.items, &self.items.fns[id]);
        let written = |ty| items.ty(&def.context, ty);
        let (params, output): (Vec<Ty>, Ty) = match def.source {
            Source::Const(ty, _) => (Vec::new(), written(ty)),
            Source::Fn(signature, _) => {
                let params = signature.inputs.iter().map(|input| match input {
                    syn::FnArg::Receiver(_) => def.context.self_ty.clone().unwrap_or(Ty::Unknown),
                    // An `impl Into<u64>` is read as `u64`, which its argument need not be.
                    syn::FnArg::Typed(typed) if matches!(*typed.ty, syn::Type::ImplTrait(_)) => {
                        Ty::Unknown
                    }
                    syn::FnArg::Typed(typed) => written(&typed.ty),
                });
                let output = match &signature.output {
                    syn::ReturnType::Type(_, ty) => written(ty),
                    syn::ReturnType::Default => Ty::Unknown,
                };
                (params.collect(), output)
            }
        };
        let args: Vec<Id> = receiver.iter().chain(args).copied().collect();
        // The library's methods of one integer type serve them all.
        if args.len() != params.len()
            || def.owner() == Some(Head::Int) && items.in_library(def.context.module)
        {
            return self.unknown_call(&args);
        }
        let mut known = FxHashMap::default();
        let mut param = |terms: &mut Terms, name: &str| {
            *known
                .entry(name.to_owned())
                .or_insert_with(|| terms.hidden())
        };
        let params: Vec<Id> = (params.iter())
            .map(|ty| self.terms.of(ty, &mut param))
            .collect();
        self.unify_each(&args, &params);
        self.terms.of(&output, &mut param)
    }

    pub(super) fn call(&mut self, callee: &'e mut Expr, args: &'e mut [Expr]) -> Id {
        let args = self.arguments(args);
        let ExprKind::Value(Val::Fn(item)) = &callee.kind else {
            let callee = self.expr(callee);
            return match self.terms.get(callee).clone() {
                Term::Of(Head::Any, parts) if parts.len() == args.len() + 1 => {
                    self.unify_each(&args, &parts);
                    parts[args.len()]
                }
                _ => self.unknown_call(&[&args[..], &[callee]].concat()),
            };
        };
        match item {
            Callee::Fn(id) => self.apply(*id, None, &args),
            Callee::Variant(adt, variant) => {
                let (whole, fields) = self.built(*adt, *variant);
                self.unify_each(&args, &fields);
                whole
            }
            Callee::Intrinsic(name) if &**name == "into_iter" => match self.item(args[0]) {
                Some(_) => args[0],
                None => self.terms.hide(args[0]),
            },
            Callee::Intrinsic(name) if matches!(&**name, "display" | "debug") => {
                self.terms.hidden()
            }
            Callee::Default(ty) | Callee::From(ty) => {
                self.unknown_call(&args);
                self.declared(ty)
            }
            _ => self.unknown_call(&args),
        }
    }

    pub(super) fn is_range(&self, adt: AdtId) -> bool {
        let ranges = ["Range", "RangeInclusive", "RangeFrom"];
        ranges.iter().any(|name| self.items.lang(name) == adt)
    }

    /// The type of the items of a range or an array.
    fn item(&self, id: Id) -> Option<Id> {
        match self.terms.get(id) {
            Term::Of(Head::Array, args) => Some(args[0]),
            Term::Of(Head::Adt(adt), args) if self.is_range(*adt) => Some(args[0]),
            _ => None,
        }
    }

    pub(super) fn method(
        &mut self,
        receiver: &'e mut Expr,
        lookup: &mut Lookup,
        args: &'e mut [Expr],
    ) -> Id {
        let (items, name) = (self.items, lookup.name.clone());
        let is_shared = matches!(&receiver.kind, ExprKind::Var(var) if var.name.as_deref() == Some("self"))
            && self.def.borrows_self() == Some(false);
        let (whole, args) = (self.expr(receiver), self.arguments(args));
        let methods = |this: &Self, id| match this.terms.get(id) {
            Term::Of(head @ (Head::Adt(_) | Head::Ptr), _) => items.methods(*head, &name),
            _ => &[],
        };
        let mut owner = whole;
        for _ in 0..MAX_DEPTH {
            if methods(self, owner).is_empty() && items.methods(Head::Any, &name).is_empty() {
                owner = self.pointee(owner).unwrap_or(owner);
            }
        }
        let found = methods(self, owner);
        if lookup.view != View::Library {
            lookup.view = match self.terms.get(owner) {
                Term::Generic => View::Generic,
                _ if found.is_empty() => View::Unknown,
                _ if is_shared => View::Shared,
                _ => View::Concrete,
            };
        }
        let mut own = (0..items.fns.len()).filter(|&id| items.fns[id].name == name);
        let only = match (found, own.next(), own.next()) {
            (&[only], ..) | ([], Some(only), None) => Some(only),
            _ => None,
        };
        let is_integer = matches!(self.terms.get(whole), Term::Int(_) | Term::Integer);
        match (&*name, self.item(whole), only) {
            (_, _, Some(id)) if !items.in_library(items.fns[id].context.module) => {
                // A receiver whose type is not known may only dereference to the method's.
                let receiver = if found.is_empty() {
                    self.terms.hide(whole)
                } else {
                    owner
                };
                self.apply(id, Some(receiver), &args)
            }
            ("next", Some(item), _) => self.option(item),
            ("rev" | "iter" | "into_iter", Some(_), _) => whole,
            ("len", Some(_), _) => self.terms.int(IntTy::USIZE),
            (
                "min" | "max" | "clone" | "wrapping_add" | "wrapping_sub" | "saturating_add"
                | "saturating_sub" | "saturating_mul",
                ..,
            ) if is_integer => {
                self.unify_each(&args, &[whole]);
                whole
            }
            ("checked_add" | "checked_sub", ..) if is_integer => {
                self.unify_each(&args, &[whole]);
                self.option(whole)
            }
            _ => self.unknown_call(&[&args[..], &[whole]].concat()),
        }
    }
}
