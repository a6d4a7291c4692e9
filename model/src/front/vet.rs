//! What is checked on the text alone: `Send` and `Sync`, destructors, and methods that cannot be
//! evaluated.

use super::error::{Error, Site};
use super::items::{AdtId, FnDef, FnId, Items, Source, name};
use super::layout::Layout;
use super::resolve::bounds;
use super::structure::is_standard_trait;
use super::ty::{Head, Name, Ty};
use crate::{Kind, Remark};
use rustc_hash::FxHashSet;
use syn::visit::{self, Visit};

/// Functions and methods that write through a shared reference or a pointer.
const WRITERS: [&str; 22] = [
    "store",
    "swap",
    "compare_exchange",
    "compare_exchange_weak",
    "compare_and_set",
    "compare_and_set_weak",
    "compare_and_swap",
    "try_update",
    "defer",
    "defer_unchecked",
    "defer_destroy",
    "into_owned",
    "from_raw",
    "take",
    "take_if",
    "replace",
    "set",
    "write",
    "get_or_insert",
    "get_or_insert_with",
    "drop_in_place",
    "force_unlock",
];

/// The names that a function mentions, and whether it assigns to anything but a variable.
#[derive(Default)]
struct Mentions {
    names: FxHashSet<Name>,
    assigns: bool,
}

impl Mentions {
    fn of(items: &Items<'_>, id: FnId) -> Mentions {
        let mut mentions = Mentions::default();
        if let Source::Fn(signature, block) = items.fns[id].source {
            mentions.visit_return_type(&signature.output);
            mentions.visit_block(block);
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

    /// A variable, or a field of `self`, which only a cursor's own methods can assign to.
    fn assigned(&mut self, target: &syn::Expr) {
        self.assigns |= match target {
            syn::Expr::Field(field) => {
                !matches!(&*field.base, syn::Expr::Path(base) if base.path.is_ident("self"))
            }
            syn::Expr::Tuple(tuple) => {
                return tuple.elems.iter().for_each(|part| self.assigned(part));
            }
            _ => !matches!(target, syn::Expr::Path(_) | syn::Expr::Infer(_)),
        };
    }
}

impl Visit<'_> for Mentions {
    fn visit_ident(&mut self, ident: &syn::Ident) {
        self.names.insert(name(ident));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.tokens(call.tokens.clone());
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

/// Whether a method may write, going by the text of everything that it names: functions, and the
/// methods of any helper type, since the caller may be handed one. A client may call the
/// structure's public methods, which are checked by themselves.
pub(super) fn may_write(
    items: &Items<'_>,
    method: FnId,
    structure: AdtId,
    layout: &Layout,
    is_client: bool,
) -> bool {
    let is_helper = |adt: AdtId| {
        adt != structure && !layout.node_ty.mentions(&|ty| ty.head() == Head::Adt(adt))
    };
    let (mut open, mut seen) = (vec![method], FxHashSet::default());
    while let Some(id) = open.pop() {
        let Mentions { names, assigns } = Mentions::of(items, id);
        if assigns
            || names
                .iter()
                .any(|name| WRITERS.contains(&&**name) || name.starts_with("fetch_"))
        {
            return true;
        }
        for (other, def) in items
            .fns
            .iter()
            .enumerate()
            .filter(|(_, def)| !items.in_library(def.context.module))
        {
            // `values.push(..)` on a vector is not a call of the structure's `push`; evaluation
            // has looked at the real calls as far as it got.
            let is_named = names.contains(&def.name)
                && def.of_trait.as_deref() != Some("Drop")
                && !(def.owner() == Some(Head::Adt(structure))
                    && ["new", "default"].contains(&&*def.name));
            let is_handed_out = matches!(def.owner(), Some(Head::Adt(adt)) if is_helper(adt) && names.contains(&items.adts[adt].name));
            let is_on_self = def.owner() != Some(Head::Adt(structure))
                || def.receiver().is_none()
                || !["push", "insert"].contains(&&*def.name)
                || calls_on_self(items, id, &def.name);
            let is_checked = is_client
                && def.is_public
                && def.owner() == Some(Head::Adt(structure))
                && def.receiver().is_some();
            if (is_named && is_on_self && !is_checked || is_handed_out) && seen.insert(other) {
                open.push(other);
            }
        }
    }
    false
}

/// Whether the function calls `method` on anything but a variable other than `self`.
fn calls_on_self(items: &Items<'_>, id: FnId, method: &str) -> bool {
    struct Calls<'m>(&'m str, bool);
    impl Visit<'_> for Calls<'_> {
        fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
            self.1 |= call.method == self.0
                && !matches!(&*call.receiver, syn::Expr::Path(path) if !path.path.is_ident("self"));
            visit::visit_expr_method_call(self, call);
        }

        fn visit_path(&mut self, path: &syn::Path) {
            self.1 |= path
                .segments
                .last()
                .is_some_and(|last| last.ident == self.0);
        }
    }
    let mut calls = Calls(method, false);
    if let Source::Fn(_, block) = items.fns[id].source {
        calls.visit_block(block);
    }
    calls.1
}

/// Whether the method's result gives its caller a way to write: a guard, a cell or a node.
pub(super) fn hands_out_access(items: &Items<'_>, method: FnId) -> bool {
    let def = &items.fns[method];
    let Some(syn::ReturnType::Type(_, output)) = def.signature().map(|signature| &signature.output)
    else {
        return false;
    };
    let is_access = |ty: &Ty| matches!(ty, Ty::Adt(adt, _) if items.adts[*adt].has("shared") || *adt == items.lang("MutexGuard"));
    items.ty(&def.context, output).mentions(&is_access)
}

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

/// Whether the method's result may be an iterator or handle with methods of its own.
pub(super) fn returns_helper(items: &Items<'_>, method: FnId) -> bool {
    let def = &items.fns[method];
    let Some(syn::ReturnType::Type(_, output)) = def.signature().map(|signature| &signature.output)
    else {
        return false;
    };
    let is_helper = |ty: &Ty| {
        matches!(ty, Ty::Unknown | Ty::Callable)
            || matches!(ty, Ty::Adt(adt, _) if !items.in_library(items.adts[*adt].module))
    };
    items.ty(&def.context, output).mentions(&is_helper)
}

/// A public function that is handed the structure, and is no method, must not write to it either.
pub(super) fn check_functions(
    items: &Items<'_>,
    structure: AdtId,
    layout: &Layout,
    options: &super::Options,
) -> Result<(), Error> {
    for (id, def) in items.fns.iter().enumerate().filter(|(_, def)| {
        def.is_public
            && !def.of_trait.as_deref().is_some_and(is_standard_trait)
            && !items.in_library(def.context.module)
    }) {
        let is_shared = |input: &syn::FnArg| match input {
            syn::FnArg::Typed(typed) => {
                !matches!(&*typed.ty, syn::Type::Reference(reference) if reference.mutability.is_some())
                    && matches!(items.ty(&def.context, &typed.ty), Ty::Ref(inner) if inner.head() == Head::Adt(structure))
            }
            // As in `impl Extend for &Set`.
            syn::FnArg::Receiver(_) => {
                def.owner() != Some(Head::Adt(structure))
                    && def
                        .context
                        .self_ty
                        .as_ref()
                        .is_some_and(|ty| ty.mentions(&|part| part.head() == Head::Adt(structure)))
            }
        };
        let is_ignored = options.ignored.iter().any(|name| **name == *def.name);
        if !is_ignored
            && def
                .signature()
                .is_some_and(|signature| signature.inputs.iter().any(is_shared))
            && may_write(items, id, structure, layout, true)
        {
            return Err(unmodelled_writer(def));
        }
    }
    Ok(())
}

pub(super) fn unmodelled_writer(def: &FnDef<'_>) -> Error {
    let help = format!(
        "make it a method with a role (`--method ROLE={0}`), make it private, or assume that it is never called with `--ignore {0}`",
        def.name
    );
    Error::new(
        def.site,
        format!(
            "`{}` can write shared memory, and is not an operation",
            def.name
        ),
    )
    .help(help)
}
