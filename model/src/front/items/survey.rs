//! What the file mentions in any module that is compiled, macros included.

use super::{Items, name};
use crate::front::parse::is_enabled;
use crate::front::ty::IntTy;
use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};

pub(super) fn survey(items: &mut Items<'_>, file: &syn::File) {
    Survey(items).visit_file(file);
}

struct Survey<'i, 'a>(&'i mut Items<'a>);

impl Survey<'_, '_> {
    /// A word that may name an integer type, as `u8` and `AtomicU8` do.
    fn word(&mut self, word: &str) {
        let plain = word.strip_prefix("Atomic").map(str::to_lowercase);
        if let Some(int) = IntTy::named(plain.as_deref().unwrap_or(word))
            && int.bits < 32
            && (self.0.narrowest).is_none_or(|least| int.range().end() < least.range().end())
        {
            self.0.narrowest = Some(int);
        }
    }

    fn tokens(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Ident(ident) => {
                    self.0.has_unsafe |= ident == "unsafe";
                    self.0.has_other_copies |= ident == "Copy";
                    self.visit_ident(&ident);
                }
                TokenTree::Literal(literal) => self.visit_lit(&syn::Lit::new(literal)),
                TokenTree::Group(group) => self.tokens(group.stream()),
                TokenTree::Punct(_) => {}
            }
        }
    }
}

impl Visit<'_> for Survey<'_, '_> {
    fn visit_ident(&mut self, ident: &syn::Ident) {
        self.word(&name(ident));
    }

    fn visit_lit(&mut self, literal: &syn::Lit) {
        match literal {
            syn::Lit::Int(int) => self.word(int.suffix()),
            syn::Lit::Byte(_) | syn::Lit::ByteStr(_) => self.word("u8"),
            _ => {}
        }
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if is_enabled(&module.attrs) {
            visit::visit_item_mod(self, module);
        }
    }

    fn visit_trait_bound(&mut self, bound: &syn::TraitBound) {
        let last = bound.path.segments.last();
        self.0.bounds.extend(last.map(|last| name(&last.ident)));
        visit::visit_trait_bound(self, bound);
    }

    fn visit_item_impl(&mut self, block: &syn::ItemImpl) {
        let last = (block.trait_.as_ref()).and_then(|(path, _)| path.segments.last());
        self.0.has_other_copies |= last.is_some_and(|last| last.ident == "Copy");
        visit::visit_item_impl(self, block);
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        if list.path.is_ident("cfg_attr") {
            self.tokens(list.tokens.clone());
        }
    }

    fn visit_expr_unsafe(&mut self, block: &syn::ExprUnsafe) {
        self.0.has_unsafe = true;
        visit::visit_expr_unsafe(self, block);
    }

    fn visit_signature(&mut self, signature: &syn::Signature) {
        self.0.has_unsafe |= matches!(signature.safety, syn::Safety::Unsafe(_));
        visit::visit_signature(self, signature);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.tokens(call.tokens.clone());
    }
}
