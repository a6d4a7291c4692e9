//! Hand-written implementations of standard traits, where the library would otherwise pass them by.

use super::{Evaluator, Flow};
use crate::front::items::{FnId, Source};
use crate::front::ty::Head;
use crate::front::value::{Place, Val};
use syn::visit::Visit;

/// The names and literals of a function's body, without what tells `&mut` from `&`.
#[derive(Default, PartialEq)]
struct Words(Vec<String>);

impl Visit<'_> for Words {
    fn visit_ident(&mut self, ident: &syn::Ident) {
        let word = ident.to_string();
        self.0.push(word.replace("_mut", "").replace("_ref", ""));
    }

    fn visit_index(&mut self, index: &syn::Index) {
        self.0.push(index.index.to_string());
    }

    fn visit_lit_int(&mut self, literal: &syn::LitInt) {
        self.0.push(literal.to_string());
    }
}

impl Evaluator<'_, '_> {
    fn own_method(&self, head: Head, of_trait: &str, name: &str) -> Option<FnId> {
        let items = self.items;
        (items.trait_method(head, of_trait, name))
            .filter(|&id| !items.in_library(items.fns[id].context.module))
    }

    /// `Clone::clone`. A derived one clones each field.
    pub(super) fn clone_place(&mut self, place: &Place) -> Flow {
        let head = self.head(place)?;
        if let Some(id) = self.own_method(head, "Clone", "clone") {
            return self.call_fn(id, vec![Val::Ref(place.clone())]);
        }
        let value = self.copy(place)?;
        let is_bitwise = matches!(head, Head::Adt(adt) if self.items.adts[adt].has("Copy") && self.items.adts[adt].params.is_empty());
        let is_written = |head| self.own_method(head, "Clone", "clone").is_some();
        let is_special = |part: &Val| match part {
            Val::Field(_, part) => self.layout.ty(*part).mentions(&|ty| is_written(ty.head())),
            _ => is_written(self.value_head(part)),
        };
        if !is_bitwise
            && value.contains(&is_special)
            && let Val::Data(ctor, fields) = self.force(value.clone())?
        {
            let mut clones = Vec::new();
            for position in 0..fields.len() {
                let field = self.project(place, position)?;
                clones.push(self.clone_place(&field)?);
            }
            return self.build(ctor, clones);
        }
        if self.needs_drop(&value) {
            return self.refuse("cloning something that owns a node or a guard is not read");
        }
        Ok(value)
    }

    /// Whether one of the file's `From` implementations takes this struct or enum.
    pub(super) fn is_converted(&mut self, value: &Val) -> bool {
        let (items, head) = (self.items, self.value_head(value));
        matches!(head, Head::Adt(_))
            && (0..items.fns.len()).any(|id| {
                items.fns[id].of_trait.as_deref() == Some("From")
                    && !items.in_library(items.fns[id].context.module)
                    && matches!(&self.function(id).params[..], [(_, ty)] if ty.head() == head)
            })
    }

    /// `value.into()`. It runs once its type is known, so it must not be able to have an effect.
    pub(super) fn put_off(&mut self, value: Val) -> Flow {
        let is_access = |part: &Val| matches!(part, Val::Ref(_) | Val::Raw(_) | Val::Ptr(_));
        if value.contains(&is_access) && self.is_converted(&value) {
            return Err(self
                .error("the type of this `into()` is not known here, and it may have an effect")
                .help("name the type, as in `T::from(x)`")
                .into());
        }
        Ok(Val::Into(value.into()))
    }

    /// `deref` stands for `deref_mut` too, so the two have to agree.
    pub(super) fn check_deref_mut(&self, head: Head, deref: FnId) -> Flow<()> {
        let words = |id: FnId| {
            let mut words = Words::default();
            if let Source::Fn(_, body) = self.items.fns[id].source {
                words.visit_block(body);
            }
            words
        };
        match self.own_method(head, "DerefMut", "deref_mut") {
            Some(id) if words(id) != words(deref) => Err(self
                .error("this type's `deref_mut` differs from its `deref` by more than `mut`")
                .help("write the two alike, or use methods with names of their own")
                .into()),
            _ => Ok(()),
        }
    }

    /// The library's adaptors call only `next`, where those of `std` may call other methods.
    pub(super) fn check_adaptor(&self, id: FnId) -> Flow<()> {
        let (items, def) = (self.items, &self.items.fns[id]);
        if !def.is_provided
            || def.of_trait.as_deref() != Some("Iterator")
            || matches!(&*def.name, "into_iter" | "by_ref")
        {
            return Ok(());
        }
        let overridden = items.fns.iter().find(|other| {
            (other.owner(), &other.of_trait) == (def.owner(), &def.of_trait)
                && !items.in_library(other.context.module)
                && !matches!(&*other.name, "next" | "size_hint")
        });
        overridden.map_or(Ok(()), |other| {
            let message = format!(
                "`{}` is not read on an iterator that has its own `{}`",
                def.name, other.name
            );
            Err(self
                .error(message)
                .help("write a loop that calls `next`")
                .into())
        })
    }
}
