//! Which variable or item a name means, where macros and blocks have a say.

use super::rules::HYGIENE;
use super::{Desugar, at};
use crate::front::ast::{Expr, ExprKind, Var};
use crate::front::items::{Source, name};
use crate::front::resolve::Namespace;
use proc_macro2::{LineColumn, Span};
use std::ops::Range;

fn extent(span: Span) -> Range<LineColumn> {
    span.start()..span.end()
}

impl Desugar<'_, '_> {
    /// The `macro_rules!` in which a token was written.
    fn definition_around(&self, token: Span) -> Option<Range<LineColumn>> {
        let definitions = self.items.macros.iter().filter(|_| !self.in_library);
        definitions
            .map(|(_, definition)| extent(definition.delimiter.span().join()))
            .find(|definition| definition.contains(&token.start()))
    }

    /// The variable that a name means. In a macro's body, that is one which the body declares, or
    /// which was visible where the macro was defined.
    pub(super) fn variable(&self, wanted: &str, token: Span) -> Option<Var> {
        let definition = self.definition_around(token);
        let is_seen = |var: &Var| match (&definition, &self.def.source) {
            (None, _) => true,
            _ if wanted.contains(HYGIENE) => true,
            (Some(definition), Source::Fn(_, body)) => {
                let declared = self.declared.get(&var.id);
                declared.is_some_and(|declared| definition.contains(declared))
                    || extent(body.brace_token.span.join()).contains(&definition.start)
                        && declared.is_none_or(|declared| *declared < definition.start)
            }
            (Some(_), Source::Const(..)) => false,
        };
        let mut visible = self.visible.iter();
        let found = visible.rfind(|(name, var)| &**name == wanted && is_seen(var));
        found.map(|(_, var)| var.clone())
    }

    /// What a format string means by `{wanted}`.
    pub(super) fn named_in_text(&mut self, wanted: &str, text: Span) -> Expr {
        let definition = self.definition_around(text);
        let own = self.visible.iter().rfind(|(_, var)| {
            var.name.as_deref() == Some(wanted)
                && (definition.as_ref().zip(self.declared.get(&var.id)))
                    .is_some_and(|(definition, declared)| definition.contains(declared))
        });
        match (own, syn::parse_str::<syn::Ident>(wanted)) {
            (Some((_, var)), _) => at(self.site(text), ExprKind::Var(var.clone())),
            (None, Ok(mut ident)) => {
                ident.set_span(text);
                self.path(None, &ident.into())
            }
            (None, Err(_)) if let Some(var) = self.variable(wanted, text) => {
                at(self.site(text), ExprKind::Var(var))
            }
            (None, Err(_)) => self.refuse(text, "this format string is not read"),
        }
    }

    /// A block's items are indexed with its function's, so they must not hide anything.
    pub(super) fn check_items(&mut self, block: &syn::Block) {
        let (items, module) = (self.items, self.context.module);
        let is_body = matches!(self.def.source, Source::Fn(_, body) if std::ptr::eq(body, block));
        for stmt in &block.stmts {
            let (ident, namespace) = match stmt {
                syn::Stmt::Item(syn::Item::Fn(item)) => (&item.sig.ident, Namespace::Value),
                syn::Stmt::Item(syn::Item::Const(item)) => (&item.ident, Namespace::Value),
                syn::Stmt::Item(syn::Item::Static(item)) => (&item.ident, Namespace::Value),
                syn::Stmt::Item(syn::Item::Struct(item)) => (&item.ident, Namespace::Type),
                syn::Stmt::Item(syn::Item::Enum(item)) => (&item.ident, Namespace::Type),
                syn::Stmt::Item(syn::Item::Type(item)) => (&item.ident, Namespace::Type),
                _ => continue,
            };
            let (own, scope) = ([name(ident)], &items.modules[module]);
            let hides_item = scope.defs.get(&own[0]).is_some_and(|defs| defs.len() > 1)
                || (scope.parent)
                    .is_some_and(|outer| items.resolve(outer, &own, namespace).is_some());
            if hides_item && !is_body || self.visible.iter().any(|(other, _)| *other == own[0]) {
                let message = format!("`{ident}` hides something else of that name in one block");
                self.clash = Some(self.error(ident.span(), message).help("rename it"));
            }
        }
    }
}
