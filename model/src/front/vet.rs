//! What is checked on the text alone: `Send` and `Sync`, destructors, and methods that cannot be
//! evaluated.

mod mentions;
mod writers;

pub(super) use writers::{
    check_functions, hands_out_access, may_write, returns_helper, unmodelled_writer,
};

use super::error::{Error, Site};
use super::items::{AdtId, Items};
use super::layout::Layout;
use super::resolve::bounds;
use super::ty::{Head, Ty};
use crate::{Kind, Remark};
use mentions::Mentions;
use syn::visit::Visit;

/// A node's destructor is not evaluated, so it must not free further nodes unnoticed.
pub(super) fn check_destructor(items: &Items<'_>, layout: &Layout) -> Result<(), Error> {
    match items.trait_method(layout.node_ty.head(), "Drop", "drop") {
        Some(id)
            if !layout.owning
                && !layout.reference_counted
                && Mentions::of(items, id).names.contains(&*layout.link_name) =>
        {
            Err(Error::new(
                items.fns[id].site,
                "the node's destructor follows its link, and an operation frees nodes",
            )
            .help("free the remaining nodes in the structure's destructor"))
        }
        _ => Ok(()),
    }
}

/// A macro that writes items could hide methods of the structure.
pub(super) fn check_item_macros(items: &Items<'_>, structure: AdtId) -> Result<(), Error> {
    for call in &items.item_macros {
        let Some(called) = call.path.segments.last().map(|last| &last.ident) else {
            continue;
        };
        let mut mentions = Mentions::default();
        mentions.visit_macro(call);
        let definitions = items.macros.iter().filter(|(name, _)| called == &**name);
        definitions.for_each(|(_, definition)| mentions.visit_macro(definition));
        let has = |word: &str| mentions.names.contains(word);
        if called == "include"
            || has("self") && has("fn") && (has(&items.adts[structure].name) || !has("impl"))
        {
            return Err(Error::new(
                called.span().into(),
                format!("`{called}!` may define methods, and macros are not expanded into items"),
            )
            .help("write the items out"));
        }
    }
    Ok(())
}

/// Each `unsafe impl Send` or `Sync` for the structure that asks too little of the element type.
///
/// Elements move between threads, so both need `Send`. A set that threads share also compares its
/// keys from several of them, so `Sync` needs `Sync`, unless a mutex is around them all.
pub(super) fn thread_safety(
    items: &Items<'_>,
    structure: AdtId,
    layout: &Layout,
    kind: Kind,
    is_exclusive: bool,
) -> Vec<Remark> {
    let mut warnings = Vec::new();
    for &(module, block) in &items.impls {
        let (Some(token), Some(marker)) = (
            block.unsafety,
            block
                .trait_
                .as_ref()
                .and_then(|(path, _)| path.segments.last()),
        ) else {
            continue;
        };
        let context = super::items::Context {
            module,
            self_ty: None,
            params: super::items::type_params(&block.generics),
        };
        let Ty::Adt(adt, args) = items.ty(&context, &block.self_ty) else {
            continue;
        };
        let is_marker = marker.ident == "Send" || marker.ident == "Sync";
        if !is_marker
            || adt != structure
                && !layout
                    .parts
                    .iter()
                    .any(|(_, ty)| ty.head() == Head::Adt(adt))
        {
            continue;
        }
        let shares_keys = marker.ident == "Sync" && kind == Kind::Set && !is_exclusive;
        for arg in args.iter() {
            let Ty::Param(param) = arg else { continue };
            let has = |wanted: &&str| {
                bounds(&block.generics, param)
                    .iter()
                    .any(|bound| match bound {
                        syn::TypeParamBound::Trait(bound) => implies(items, &bound.path, wanted, 0),
                        _ => false,
                    })
            };
            let needed: &[&str] = if shares_keys {
                &["Send", "Sync"]
            } else {
                &["Send"]
            };
            let missing: Vec<&str> = needed
                .iter()
                .copied()
                .filter(|wanted| !has(wanted))
                .collect();
            if !missing.is_empty() {
                let text = format!(
                    "`unsafe impl {} for {}` lacks the bound `{param}: {}`",
                    marker.ident,
                    items.adts[adt].name,
                    missing.join(" + ")
                );
                warnings.push(Remark {
                    span: Site::from(token.span).span,
                    text,
                });
            }
        }
    }
    warnings
}

/// Whether a bound is the wanted trait, or one of the file's traits that requires it.
fn implies(items: &Items<'_>, bound: &syn::Path, wanted: &str, depth: usize) -> bool {
    let Some(last) = bound.segments.last() else {
        return false;
    };
    let declared = items
        .traits
        .iter()
        .find(|(_, item)| item.ident == last.ident && depth < 3);
    let mut supertraits = declared.into_iter().flat_map(|(_, item)| &item.supertraits);
    last.ident == wanted || supertraits.any(|bound| matches!(bound, syn::TypeParamBound::Trait(bound) if implies(items, &bound.path, wanted, depth + 1)))
}
