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
            return self.associated(self.ty(&qself.ty), last);
        }
        if prefix.is_empty()
            && let Some((_, var)) = self.visible.iter().rfind(|(name, _)| name == last)
        {
            self.used.push((var.clone(), true));
            return Some(ExprKind::Var(var.clone()));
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
        match self
            .items
            .resolve(self.context.module, &names, Namespace::Value)
        {
            Some(Def::Fn(id)) => return function(Callee::Fn(id)),
            Some(Def::Const(id)) => return Some(ExprKind::Const(id)),
            Some(Def::Static) => {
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
            _ => self.associated(self.items.path_ty(self.context, path, prefix.len()), last),
        }
    }

    fn associated(&self, mut ty: Ty, name: &Name) -> Option<ExprKind> {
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
        let found: Vec<_> = self
            .items
            .methods(ty.head(), name)
            .iter()
            .copied()
            .filter(is_own)
            .collect();
        let callee = match (&ty, &**name, &found[..]) {
            (Ty::Unknown, ..) => return None,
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
            (_, _, []) => Callee::Trait(name.clone(), None),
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
