//! What a function's text mentions, the macros that it calls included.

use crate::front::items::{FnId, Items, Source, name};
use crate::front::ty::Name;
use rustc_hash::FxHashSet;
use syn::visit::{self, Visit};

/// The names that a function mentions, and whether it assigns to anything but a variable.
#[derive(Default)]
pub(super) struct Mentions {
    pub names: FxHashSet<Name>,
    pub assigns: bool,
    /// Whether it assigns to a field of `self`.
    pub assigns_own: bool,
}

impl Mentions {
    pub(super) fn of(items: &Items<'_>, id: FnId) -> Mentions {
        let mut mentions = Mentions::default();
        if let Source::Fn(signature, block) = items.fns[id].source {
            mentions.visit_return_type(&signature.output);
            mentions.visit_block(block);
        }
        let mut unseen: Vec<_> = items.macros.iter().collect();
        while let Some(next) = unseen
            .iter()
            .position(|(name, _)| mentions.names.contains(name))
        {
            let (_, definition) = unseen.swap_remove(next);
            mentions.tokens(definition.tokens.clone());
            mentions.assigns |= has_assignment(definition.tokens.clone());
        }
        mentions
    }

    fn tokens(&mut self, tokens: proc_macro2::TokenStream) {
        for token in tokens {
            match token {
                proc_macro2::TokenTree::Ident(ident) => self.visit_ident(&ident),
                proc_macro2::TokenTree::Group(group) => self.tokens(group.stream()),
                _ => {}
            }
        }
    }

    fn assigned(&mut self, target: &syn::Expr) {
        self.assigns |= match target {
            syn::Expr::Field(field) if matches!(&*field.base, syn::Expr::Path(base) if base.path.is_ident("self")) =>
            {
                self.assigns_own = true;
                false
            }
            syn::Expr::Tuple(tuple) => {
                return tuple.elems.iter().for_each(|part| self.assigned(part));
            }
            _ => !matches!(target, syn::Expr::Path(_) | syn::Expr::Infer(_)),
        };
    }
}

/// Whether tokens that may not parse have an assignment outside a `let`.
fn has_assignment(tokens: proc_macro2::TokenStream) -> bool {
    use proc_macro2::{Spacing, TokenTree};
    let (mut operator, mut in_let) = (String::new(), false);
    tokens.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_assignment(group.stream()),
        TokenTree::Ident(word) => {
            in_let |= word == "let";
            false
        }
        TokenTree::Punct(punct) => {
            operator.push(punct.as_char());
            let ends = punct.spacing() == Spacing::Alone;
            let whole = if ends {
                std::mem::take(&mut operator)
            } else {
                String::new()
            };
            whole.contains('=')
                && !["==", "!=", "<=", ">=", "=>", "..="]
                    .iter()
                    .any(|other| whole.starts_with(other))
                && !std::mem::take(&mut in_let)
        }
        TokenTree::Literal(_) => false,
    })
}

impl Visit<'_> for Mentions {
    fn visit_ident(&mut self, ident: &syn::Ident) {
        self.names.insert(name(ident));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.names
            .extend(call.path.segments.last().map(|last| name(&last.ident)));
        self.tokens(call.tokens.clone());
        match call.parse_body_with(
            syn::punctuated::Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated,
        ) {
            Ok(args) => args.iter().for_each(|arg| self.visit_expr(arg)),
            Err(_) => self.assigns |= has_assignment(call.tokens.clone()),
        }
    }

    fn visit_expr_assign(&mut self, assign: &syn::ExprAssign) {
        self.assigned(&assign.left);
        visit::visit_expr_assign(self, assign);
    }

    fn visit_expr_binary(&mut self, binary: &syn::ExprBinary) {
        use syn::BinOp::*;
        if matches!(
            binary.op,
            AddAssign(_)
                | SubAssign(_)
                | MulAssign(_)
                | DivAssign(_)
                | RemAssign(_)
                | BitXorAssign(_)
                | BitAndAssign(_)
                | BitOrAssign(_)
                | ShlAssign(_)
                | ShrAssign(_)
        ) {
            self.assigned(&binary.left);
        }
        visit::visit_expr_binary(self, binary);
    }
}
