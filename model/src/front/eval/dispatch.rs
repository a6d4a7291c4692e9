//! Which function a method call means.

use super::place::MAX_DEREFS;
use super::{Evaluator, Flow};
use crate::front::ast::{Lookup, View};
use crate::front::items::FnId;
use crate::front::ty::{Head, Ty};
use crate::front::value::{Place, Val};

impl Evaluator<'_, '_> {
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

    /// The methods of a type that the caller can see.
    fn candidates(&self, head: Head, lookup: &Lookup, of_trait: Option<&str>) -> Vec<FnId> {
        let items = self.items;
        let is_own = |id: FnId| !items.in_library(items.fns[id].context.module);
        let mut found = items.methods(head, &lookup.name).to_vec();
        found.retain(|&id| {
            let def = &items.fns[id];
            def.receiver().is_some()
                && match (def.of_trait.as_deref(), of_trait) {
                    _ if !is_own(id) => true,
                    (own, Some(_)) => own == of_trait,
                    (Some(_), None) => true,
                    (None, None) => {
                        !matches!(lookup.view, View::Generic | View::Library)
                            && items.is_visible(id, lookup.module)
                    }
                }
        });
        let wants_own = match lookup.view {
            _ if of_trait.is_some() => true,
            View::Generic => true,
            View::Library => false,
            _ => return found,
        };
        if found.iter().any(|&id| is_own(id) == wants_own) {
            found.retain(|&id| is_own(id) == wants_own);
        }
        found
    }

    /// Refuses a call where Rust may prefer another method to the first candidate. `references` is
    /// how many of them led straight to the receiver, and `is_wrapped` whether one of the file's
    /// `Deref`s did.
    fn check_rivals(
        &self,
        candidates: &[FnId],
        lookup: &Lookup,
        references: usize,
        is_wrapped: bool,
    ) -> Flow<()> {
        let items = self.items;
        let first = &items.fns[candidates[0]];
        let is_rival = |&id: &FnId| {
            let rival = &items.fns[id];
            let (Some(of_trait), None) = (&rival.of_trait, &first.of_trait) else {
                return false;
            };
            let may_be_generic = lookup.view == View::Unknown
                && (lookup.in_trait || items.bounds.contains(of_trait));
            // A receiver is tried as it is, then behind `&`, and then behind `&mut`.
            let comes_first = match (first.borrows_self(), rival.borrows_self()) {
                (own, other) if own == other => false,
                (Some(false), _) if lookup.view == View::Shared => false,
                (own, other) => references > 0 || other < own,
            };
            [first, rival]
                .iter()
                .any(|def| !items.in_library(def.context.module))
                && (may_be_generic || comes_first)
        };
        let is_for_reference = |&id: &FnId| {
            let target = items.fns[id].context.self_ty.as_ref().map(Ty::referent);
            target.is_some_and(|ty| ty.head() == Head::Any || Some(ty.head()) == first.owner())
                && references > usize::from(first.borrows_self().is_some())
        };
        // Bounds are not followed, so an `impl` for every type may apply to any on the way.
        let is_blanket = |&id: &FnId| {
            !items.in_library(items.fns[id].context.module)
                && items.fns[id].receiver().is_some()
                && (is_wrapped || first.owner() != Some(Head::Any))
        };
        if candidates[1..].iter().any(is_rival)
            || (items.methods(Head::Any, &lookup.name).iter()).any(is_blanket)
            || (items.methods(Head::Ref, &lookup.name).iter()).any(is_for_reference)
        {
            return Err(self
                .error(format!(
                    "it is not clear which of the methods named `{}` this calls",
                    lookup.name
                ))
                .help("give them different names, or write `Type::method(x)` or `<Type as Trait>::method(x)`")
                .into());
        }
        Ok(())
    }

    /// Calls a method, dereferencing the receiver until one is found. `args` gets the receiver and
    /// gives all arguments.
    pub(super) fn method(
        &mut self,
        receiver: Place,
        lookup: &Lookup,
        of_trait: Option<&str>,
        args: impl FnOnce(&mut Self, Val) -> Flow<Vec<Val>>,
    ) -> Flow {
        let (items, site, name) = (self.items, self.site, &lookup.name);
        let (mut place, mut pointer, mut candidates) = (receiver, None, Vec::new());
        let (mut references, mut is_wrapped, mut is_borrowed) = (0, false, false);
        for _ in 0..MAX_DEREFS {
            let head = self.head(&place)?;
            if head != Head::Ref {
                candidates = self.candidates(head, lookup, of_trait);
            }
            let is_own = &**name == "into"
                || &**name == "clone"
                    && matches!(head, Head::Adt(adt) if items.adts[adt].has("Clone"));
            if candidates.is_empty()
                && !is_own
                && let Some(inner) = self.auto_deref(&place)?
            {
                references = if head == Head::Ref { references + 1 } else { 0 };
                is_borrowed |= head == Head::Ref;
                is_wrapped |=
                    matches!(head, Head::Adt(adt) if !items.in_library(items.adts[adt].module));
                pointer = Some(std::mem::replace(&mut place, inner));
                continue;
            }
            if candidates.is_empty() {
                candidates = self.candidates(Head::Any, lookup, of_trait);
            }
            break;
        }
        let Some(receiver) = candidates.first().and_then(|&id| items.fns[id].receiver()) else {
            return self.refuse_method(&place, name);
        };
        self.check_rivals(&candidates, lookup, references, is_wrapped)?;
        let receiver = match &receiver.kind {
            syn::ReceiverKind::Reference(..) => Val::Ref(place),
            syn::ReceiverKind::Value if is_borrowed && self.is_iterator(&place)? => {
                self.borrowed_iterator(place, candidates[0])?
            }
            // A reference to a collection yields references.
            syn::ReceiverKind::Value if is_borrowed && &**name == "into_iter" => {
                if !items.in_library(items.fns[candidates[0]].context.module) {
                    return self.refuse("`into_iter` is not read on a reference to this type");
                }
                return self.method(place, &Lookup::new("iter", View::Library), None, args);
            }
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

    fn is_iterator(&mut self, place: &Place) -> Flow<bool> {
        let head = self.head(place)?;
        Ok(self.items.trait_method(head, "Iterator", "next").is_some())
    }

    /// The `self` of an adaptor. `&mut I` is an iterator too, and advances the one that it refers to.
    fn borrowed_iterator(&mut self, place: Place, adaptor: FnId) -> Flow {
        let (items, def) = (self.items, &self.items.fns[adaptor]);
        let is_copy = matches!(self.head(&place)?, Head::Adt(adt) if items.adts[adt].has("Copy"));
        if !def.is_provided || def.of_trait.as_deref() != Some("Iterator") || is_copy {
            return self.refuse(format!("`{}` is not read on a borrowed iterator", def.name));
        }
        Ok(Val::Ref(place))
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
            Head::Adt(adt) if adt == self.items.lang("StaticAtomic") => self.refuse_static(),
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
