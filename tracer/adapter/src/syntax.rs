//! Questions about a parsed file, answered from its spelling alone.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{ImplItem, Item, ItemImpl, Type};

/// An `impl` of the structure, and how many inline modules are around it.
pub(crate) type Block<'a> = (&'a ItemImpl, usize);

pub(crate) fn is_test(attrs: &[syn::Attribute]) -> bool {
    (attrs.iter()).any(|attr| text(&attr.meta).replace(' ', "") == "cfg(test)")
}

/// The names of a structure's methods that take `&self`, and whether a caller is meant to use each.
pub(crate) fn methods(file: &syn::File, name: &str) -> Vec<(String, bool)> {
    let (mut found, mut methods) = (Vec::new(), Vec::new());
    blocks(&file.items, name, 0, &mut found);
    for (block, _) in found {
        for item in &block.items {
            if let ImplItem::Fn(function) = item
                && function
                    .sig
                    .receiver()
                    .is_some_and(|it| text(it).contains('&') && !text(it).contains("mut"))
            {
                let is_public =
                    block.trait_.is_some() || !matches!(function.vis, syn::Visibility::Inherited);
                methods.push((function.sig.ident.to_string(), is_public));
            }
        }
    }
    if methods.iter().all(|method| !method.1) {
        methods.iter_mut().for_each(|method| method.1 = true);
    }
    methods
}

pub(crate) fn blocks<'a>(items: &'a [Item], name: &str, depth: usize, found: &mut Vec<Block<'a>>) {
    for item in items {
        match item {
            Item::Impl(block) if !is_test(&block.attrs) && names(&block.self_ty, items, name) => {
                found.push((block, depth))
            }
            Item::Mod(module) if !is_test(&module.attrs) => {
                module
                    .content
                    .iter()
                    .for_each(|(_, items)| blocks(items, name, depth + 1, found));
            }
            _ => {}
        }
    }
}

pub(crate) fn last_segment(ty: &Type) -> Option<&syn::Ident> {
    let Type::Path(path) = ty else { return None };
    Some(&path.path.segments.last()?.ident)
}

/// Whether `ty` is the type `name`, or an alias of it among `items`.
fn names(ty: &Type, items: &[Item], name: &str) -> bool {
    let is_named = |ty: &Type| last_segment(ty).is_some_and(|ident| ident == name);
    let is_alias = |item: &Item| matches!(item, Item::Type(alias) if Some(&alias.ident) == last_segment(ty) && is_named(&alias.ty));
    is_named(ty) || items.iter().any(is_alias)
}

pub(crate) fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string()
}

pub(crate) fn mentions(tokens: TokenStream, test: &impl Fn(&str) -> bool) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => test(&ident.to_string()),
        TokenTree::Group(group) => mentions(group.stream(), test),
        _ => false,
    })
}
