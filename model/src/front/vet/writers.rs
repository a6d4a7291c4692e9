//! Whether code that is no operation may write to the structure.

use super::mentions::Mentions;
use crate::front::error::Error;
use crate::front::items::{AdtId, FnDef, FnId, Items, Source};
use crate::front::layout::Layout;
use crate::front::structure::is_standard_trait;
use crate::front::ty::{Head, Ty};
use rustc_hash::FxHashSet;
use syn::visit::{self, Visit};

/// Functions and methods that write through a shared reference or a pointer.
const WRITERS: &[&str] = &[
    "clone_from",
    "copy",
    "copy_from",
    "copy_nonoverlapping",
    "copy_to",
    "dealloc",
    "get_or_insert_default",
    "unlock",
    "write_bytes",
    "write_unaligned",
    "write_volatile",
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

/// Whether a method may write, going by the text of everything that it names: functions, and the
/// methods of any helper type, since the caller may be handed one. A client may call the
/// structure's public methods, which are checked by themselves.
pub(in crate::front) fn may_write(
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
        let Mentions {
            names,
            assigns,
            assigns_own,
        } = Mentions::of(items, id);
        // A cursor may move, but a part of the structure may not change.
        let is_shared = |head| layout.parts.iter().any(|(_, ty)| ty.head() == head);
        if assigns
            || assigns_own && items.fns[id].owner().is_some_and(is_shared)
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
pub(in crate::front) fn hands_out_access(items: &Items<'_>, method: FnId) -> bool {
    let def = &items.fns[method];
    let Some(syn::ReturnType::Type(_, output)) = def.signature().map(|signature| &signature.output)
    else {
        return false;
    };
    let is_access = |ty: &Ty| matches!(ty, Ty::Adt(adt, _) if items.adts[*adt].has("shared") || *adt == items.lang("MutexGuard"));
    items.ty(&def.context, output).mentions(&is_access)
}

/// Whether the method's result may be an iterator or handle with methods of its own.
pub(in crate::front) fn returns_helper(items: &Items<'_>, method: FnId) -> bool {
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
pub(in crate::front) fn check_functions(
    items: &Items<'_>,
    structure: AdtId,
    layout: &Layout,
    options: &crate::front::Options,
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

pub(in crate::front) fn unmodelled_writer(def: &FnDef<'_>) -> Error {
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
