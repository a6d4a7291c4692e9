//! Paths in expressions: variables, functions, constants, variants and associated items.

use super::{Desugar, at, made, member, value};
use crate::front::ast::{Expr, ExprKind};
use crate::front::error::{Error, Site};
use crate::front::items::{AdtId, Def, Source};
use crate::front::resolve::{Namespace, segments};
use crate::front::ty::{Head, IntTy, Name, Ty};
use crate::front::value::{Callee, Ctor, Int, Val};
use syn::spanned::Spanned;

impl Desugar<'_, '_> {
    pub(super) fn intrinsic(&self, name: &str, args: Vec<Expr>) -> Expr {
        made(ExprKind::Call(
            value(Val::Fn(Callee::Intrinsic(name.into()))).into(),
            args,
        ))
    }

    pub(super) fn path_site(&self, path: &syn::Path) -> Site {
        path.segments
            .last()
            .map_or_else(Site::default, |last| self.site(last.ident.span()))
    }

    fn unknown(&self, path: &syn::Path) -> Error {
        self.error(
            path.span(),
            format!(
                "`{}` is neither defined in this file nor a library item that is read",
                segments(path).join("::")
            ),
        )
    }

    pub(super) fn path(&mut self, qself: Option<&syn::QSelf>, path: &syn::Path) -> Expr {
        let kind = self
            .path_kind(qself, path)
            .unwrap_or_else(|| ExprKind::Refuse(self.unknown(path)));
        at(self.path_site(path), kind)
    }

    fn path_kind(&mut self, qself: Option<&syn::QSelf>, path: &syn::Path) -> Option<ExprKind> {
        let names = segments(path);
        let (last, prefix) = names.split_last()?;
        if let Some(qself) = qself {
            let of_trait = prefix.last().map(|written| {
                match self
                    .items
                    .resolve(self.context.module, prefix, Namespace::Type)
                {
                    Some(Def::Trait(index)) => {
                        crate::front::items::name(&self.items.traits[index].1.ident)
                    }
                    _ => written.clone(),
                }
            });
            let is_self = matches!(&*qself.ty, syn::Type::Path(ty) if ty.path.is_ident("Self"));
            return self.associated(self.ty(&qself.ty), last, of_trait, is_self);
        }
        if prefix.is_empty()
            && let Some(var) = self.variable(last, path.segments[0].ident.span())
        {
            return Some(ExprKind::Var(var));
        }
        let function = |callee| Some(ExprKind::Value(Val::Fn(callee)));
        if self.in_library && prefix.first().is_some_and(|first| &**first == "intrinsic") {
            return function(Callee::Intrinsic(last.clone()));
        }
        if let ("size_of" | "align_of", syn::PathArguments::AngleBracketed(_)) =
            (&**last, &path.segments.last()?.arguments)
        {
            return function(Callee::Intrinsic("opaque".into()));
        }
        if &**last == "new"
            && self
                .items
                .resolve(self.context.module, prefix, Namespace::Type)
                == Some(Def::Adt(self.items.lang("Layout")))
            && let syn::PathArguments::AngleBracketed(given) = &path.segments.last()?.arguments
            && let syn::GenericArgument::Type(ty) = given.args.first()?
        {
            return function(Callee::Layout(self.ty(ty)));
        }
        match self
            .items
            .resolve(self.context.module, &names, Namespace::Value)
        {
            Some(Def::Fn(id)) => return function(Callee::Fn(id)),
            Some(Def::Const(id)) => return Some(ExprKind::Const(id)),
            Some(Def::Static(true)) => {
                let counter = Ctor::Adt(self.items.lang("StaticAtomic"), 0);
                return Some(ExprKind::Value(Val::data(counter, [])));
            }
            Some(Def::Static(false)) => {
                let error = self.error(
                    path.span(),
                    format!("the static `{last}` is shared memory outside the structure"),
                );
                return Some(ExprKind::Refuse(
                    error.help("make it a field of the structure, or a `const`"),
                ));
            }
            _ => {}
        }
        if let Ok((adt, variant)) = self.variant(path) {
            let is_unit = self.items.adts[adt].variants[variant].fields.is_empty();
            return Some(ExprKind::Value(if is_unit {
                Val::data(Ctor::Adt(adt, variant), [])
            } else {
                Val::Fn(Callee::Variant(adt, variant))
            }));
        }
        match self
            .items
            .resolve(self.context.module, prefix, Namespace::Type)
        {
            Some(Def::Trait(_)) if &**last == "default" => function(Callee::Default(Ty::Unknown)),
            Some(Def::Trait(_)) if &**last == "from" => function(Callee::From(Ty::Unknown)),
            Some(Def::Trait(index)) => function(Callee::Trait(
                last.clone(),
                Some(crate::front::items::name(&self.items.traits[index].1.ident)),
            )),
            _ => self.associated(
                self.items.path_ty(self.context, path, prefix.len()),
                last,
                None,
                matches!(prefix, [only] if &**only == "Self"),
            ),
        }
    }

    /// `ty::name`, or `<ty as of_trait>::name`. `is_self` says that the type is written `Self`.
    fn associated(
        &self,
        mut ty: Ty,
        name: &Name,
        of_trait: Option<Name>,
        is_self: bool,
    ) -> Option<ExprKind> {
        if let (Ty::Param(_), Some(int)) = (&ty, self.items.instance())
            && self
                .items
                .methods(Head::Int, name)
                .iter()
                .any(|&id| self.items.fns[id].receiver().is_none())
        {
            // The trait's item is meant, even where the integer has its own of that name.
            let own = self
                .items
                .methods(Head::Int, name)
                .iter()
                .find(|&&id| self.items.fns[id].context.self_ty == Some(Ty::Int(int)));
            match own.map(|&id| (id, &self.items.fns[id].source)) {
                Some((id, Source::Const(..))) => return Some(ExprKind::Const(id)),
                Some((id, Source::Fn(..))) => {
                    return Some(ExprKind::Value(Val::Fn(Callee::Fn(id))));
                }
                None => ty = Ty::Unknown,
            }
        }
        let limit = |int: IntTy, is_max| {
            Val::Int(
                Int::Const(if is_max {
                    *int.range().end()
                } else {
                    *int.range().start()
                }),
                Some(int),
            )
        };
        let is_own = |&id: &usize| {
            !matches!(ty, Ty::Int(_))
                || self.items.in_library(self.items.fns[id].context.module)
                || self.items.fns[id].context.self_ty.as_ref() == Some(&ty)
        };
        let mut found: Vec<_> = self
            .items
            .methods(ty.head(), name)
            .iter()
            .copied()
            .filter(is_own)
            .collect();
        let (items, is_generic) = (self.items, is_self && self.def.is_provided);
        found.retain(|&id| match (&items.fns[id].of_trait, &of_trait) {
            _ if items.in_library(items.fns[id].context.module) => true,
            (own, Some(_)) => *own == of_trait,
            (own, None) => {
                own.is_some() || !is_generic && items.is_visible(id, self.context.module)
            }
        });
        let is_written = |&id: &usize| !items.in_library(items.fns[id].context.module);
        let is_narrowed = (of_trait.is_some() || is_generic) && found.iter().any(is_written);
        if is_narrowed {
            found.retain(is_written);
        }
        let callee = match (&ty, &**name, &found[..]) {
            (Ty::Unknown, ..) => return None,
            (_, _, &[id]) if is_narrowed => match items.fns[id].source {
                Source::Const(..) => return Some(ExprKind::Const(id)),
                Source::Fn(..) => Callee::Fn(id),
            },
            (_, _, [_, _, ..])
                if found.len() < items.methods(ty.head(), name).len()
                    && matches!(ty, Ty::Adt(..)) =>
            {
                return None;
            }
            // The alias, such as `AtomicU8`, gives the argument its type.
            (Ty::Adt(adt, args), "new", _)
                if items.adts[*adt].has("atomic") && matches!(args[..], [Ty::Int(_)]) =>
            {
                Callee::From(ty)
            }
            (&Ty::Int(int), "MIN" | "MAX", _) => {
                return Some(ExprKind::Value(limit(int, &**name == "MAX")));
            }
            (&Ty::Int(int), "min_value" | "max_value", _) => {
                Callee::Constant(limit(int, &**name == "max_value").into())
            }
            (_, "default", _) => Callee::Default(ty),
            (_, "from", _) => Callee::From(ty),
            (Ty::Param(text), "new", _) if &**text == "String" => {
                Callee::Constant(Val::Opaque.into())
            }
            (_, _, &[id, ..]) if matches!(self.items.fns[id].source, Source::Const(..)) => {
                return Some(ExprKind::Const(id));
            }
            (_, _, &[id]) => Callee::Fn(id),
            (_, _, []) if name.starts_with(char::is_uppercase) => return None,
            // `Arc::get_mut(a)` is no call of a method of what `a` leads to.
            (Ty::Adt(..), _, []) if self.items.methods(Head::Any, name).is_empty() => return None,
            (_, _, []) => Callee::Trait(name.clone(), of_trait),
            _ => Callee::Overloaded(ty.head(), name.clone()),
        };
        Some(ExprKind::Value(Val::Fn(callee)))
    }

    /// The struct or enum variant that a path names.
    pub(super) fn variant(&self, path: &syn::Path) -> Result<(AdtId, usize), Error> {
        let (names, adts) = (segments(path), &self.items.adts);
        if let Some(Def::Variant(adt, variant)) =
            self.items
                .resolve(self.context.module, &names, Namespace::Type)
        {
            return Ok((adt, variant));
        }
        if let Ty::Adt(adt, _) = self.items.path_ty(self.context, path, names.len())
            && !adts[adt].is_enum
        {
            return Ok((adt, 0));
        }
        if let Some((last, prefix)) = names.split_last()
            && let Ty::Adt(adt, _) = self.items.path_ty(self.context, path, prefix.len())
            && let Some(variant) = adts[adt]
                .variants
                .iter()
                .position(|variant| adts[adt].is_enum && variant.name == *last)
        {
            return Ok((adt, variant));
        }
        Err(self.unknown(path))
    }

    pub(super) fn field_position(
        &self,
        adt: AdtId,
        variant: usize,
        field: &syn::Member,
    ) -> Result<usize, Error> {
        let (name, variant) = (member(field), &self.items.adts[adt].variants[variant]);
        let position = variant.fields.iter().position(|field| field.name == name);
        position.ok_or_else(|| {
            self.error(
                field.span(),
                format!("`{}` has no field `{name}`", variant.name),
            )
        })
    }
}
