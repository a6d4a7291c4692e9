//! Reads attributes, with `cfg` and `cfg_attr` evaluated as the build does.

use super::Visibility;
use crate::Project;
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Lit, Meta, MetaList, Token};

/// Whether an item with these attributes is compiled.
pub(super) fn is_active(project: &Project, attributes: &[Attribute]) -> bool {
    expand(project, attributes).iter().all(|meta| match meta {
        Meta::List(list) if list.path.is_ident("cfg") => {
            arguments(list)
                .first()
                .is_some_and(|condition| holds(project, condition))
                || list.tokens.to_string() == "true"
        }
        _ => !meta.path().is_ident("test"),
    })
}

/// The value of a module's `path` attribute.
pub(super) fn path(project: &Project, attributes: &[Attribute]) -> Option<String> {
    expand(project, attributes)
        .iter()
        .filter(|meta| meta.path().is_ident("path"))
        .find_map(value)
}

/// An item's visibility. `#[doc(hidden)]` says that it is public only for the crate's own use.
pub(super) fn visibility(
    project: &Project,
    attributes: &[Attribute],
    written: &syn::Visibility,
) -> Visibility {
    let widest = if lists(project, attributes, "doc", "hidden") {
        Visibility::Hidden
    } else {
        Visibility::Public
    };
    widest.min(written.into())
}

/// Whether there is an attribute such as `#[doc(.., hidden)]`.
fn lists(project: &Project, attributes: &[Attribute], name: &str, word: &str) -> bool {
    let has_word = |list: &MetaList| arguments(list).iter().any(|own| own.path().is_ident(word));
    let expanded = expand(project, attributes);
    expanded
        .iter()
        .any(|meta| matches!(meta, Meta::List(list) if list.path.is_ident(name) && has_word(list)))
}

/// The traits that an item derives.
pub(super) fn derives(project: &Project, attributes: &[Attribute]) -> Vec<String> {
    let lists = expand(project, attributes).into_iter();
    let traits = lists.flat_map(|meta| match meta {
        Meta::List(list) if list.path.is_ident("derive") => arguments(&list),
        _ => Vec::new(),
    });
    let name = |meta: Meta| Some(meta.path().segments.last()?.ident.to_string());
    traits.filter_map(name).collect()
}

/// Whether other crates may use a macro with these attributes.
pub(super) fn is_exported(project: &Project, attributes: &[Attribute]) -> bool {
    let expanded = expand(project, attributes);
    expanded
        .iter()
        .any(|meta| meta.path().is_ident("macro_export"))
}

/// Whether the documentation has a section on panics, or a sentence that starts like one.
pub(super) fn documents_panic(attributes: &[Attribute]) -> bool {
    let docs = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("doc"))
        .filter_map(|doc| value(&doc.meta));
    docs.map(|line| line.to_lowercase()).any(|line| {
        ["# panic", "panics if", "panics when", "will panic if"]
            .iter()
            .any(|sign| line.contains(sign))
    })
}

pub(super) fn holds(project: &Project, condition: &Meta) -> bool {
    let name = condition
        .path()
        .get_ident()
        .map(ToString::to_string)
        .unwrap_or_default();
    let Meta::List(list) = condition else {
        return project.cfg(&name, value(condition).as_deref());
    };
    let mut parts = arguments(list)
        .into_iter()
        .map(|part| holds(project, &part));
    match name.as_str() {
        "all" => parts.all(|part| part),
        "not" => !parts.any(|part| part),
        _ => parts.any(|part| part),
    }
}

fn expand(project: &Project, attributes: &[Attribute]) -> Vec<Meta> {
    let expand = |attribute: &Attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg_attr") => match arguments(list).split_first() {
            Some((condition, rest)) if holds(project, condition) => rest.to_vec(),
            _ => Vec::new(),
        },
        meta => vec![meta.clone()],
    };
    attributes.iter().flat_map(expand).collect()
}

fn arguments(list: &MetaList) -> Vec<Meta> {
    let parsed = list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated);
    parsed.into_iter().flatten().collect()
}

fn value(meta: &Meta) -> Option<String> {
    match &meta.require_name_value().ok()?.value {
        Expr::Lit(literal) if let Lit::Str(text) = &literal.lit => Some(text.value()),
        _ => None,
    }
}
