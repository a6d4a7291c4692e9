//! Wraps the accesses that no stand-in sees in calls of the runtime's probes.
//!
//! Without types, only some forms are safe to wrap: `(*pointer).field` in unsafe code, and a key
//! that is compared, borrowed, passed or bound.

use crate::{Edits, Interface};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, ExprField, Member, UnOp};

/// Methods that read a key, and take it by reference.
const READERS: &[&str] = &[
    "as_ptr",
    "as_ref",
    "assume_init_read",
    "assume_init_ref",
    "borrow",
    "clone",
    "cmp",
    "eq",
    "ge",
    "gt",
    "le",
    "lt",
    "ne",
    "partial_cmp",
];

struct Prober<'a> {
    element: &'a str,
    runtime: &'a str,
    edits: &'a mut Edits,
    is_unsafe: bool,
}

pub(crate) fn insert(file: &syn::File, interface: &Interface, runtime: &str, edits: &mut Edits) {
    Prober {
        element: &interface.element,
        runtime,
        edits,
        is_unsafe: false,
    }
    .visit_file(file);
}

fn name(field: &ExprField) -> String {
    match &field.member {
        Member::Named(name) => name.to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

impl Prober<'_> {
    /// Visits an expression that is only read through a reference.
    fn borrowed(&mut self, expr: &Expr) {
        let is_key = matches!(expr, Expr::Field(field) if name(field) == self.element);
        if is_key {
            self.edits
                .before(expr.span(), format!("(*{}::probe::read(&", self.runtime));
        }
        self.visit_expr(expr);
        if is_key {
            self.edits.after(expr.span(), "))");
        }
    }

    /// Visits an expression whose value is taken.
    fn taken(&mut self, expr: &Expr) {
        let is_key = matches!(expr, Expr::Field(field) if name(field) == self.element && matches!(*field.base, Expr::Path(_)));
        if is_key {
            let place = expr.to_token_stream();
            self.edits.before(
                expr.span(),
                format!("({{ {}::probe::read(&{place}); ", self.runtime),
            );
        }
        self.visit_expr(expr);
        if is_key {
            self.edits.after(expr.span(), " })");
        }
    }

    fn field(&mut self, field: &ExprField, write: bool) {
        if self.is_unsafe
            && let Expr::Paren(base) = &*field.base
            && let Expr::Unary(unary) = &*base.expr
            && let UnOp::Deref(_) = unary.op
        {
            let pointer = &unary.expr;
            self.edits
                .before(pointer.span(), format!("{}::probe::through(", self.runtime));
            self.visit_expr(pointer);
            self.edits
                .after(pointer.span(), format!(", {:?}, {write})", name(field)));
        } else {
            self.visit_expr(&field.base);
        }
    }

    fn within(&mut self, is_unsafe: bool, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.is_unsafe, is_unsafe);
        visit(self);
        self.is_unsafe = outer;
    }
}

impl<'ast> Visit<'ast> for Prober<'_> {
    fn visit_expr(&mut self, expr: &'ast Expr) {
        use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
        match expr {
            Expr::Unsafe(block) => self.within(true, |this| this.visit_block(&block.block)),
            Expr::Field(field) => self.field(field, false),
            Expr::Assign(assign) if let Expr::Field(field) = &*assign.left => {
                self.field(field, true);
                self.visit_expr(&assign.right);
            }
            Expr::Binary(binary)
                if matches!(binary.op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_)) =>
            {
                self.borrowed(&binary.left);
                self.borrowed(&binary.right);
            }
            Expr::Reference(reference) if reference.mutability.is_none() => {
                self.borrowed(&reference.expr)
            }
            Expr::MethodCall(call) if READERS.iter().any(|name| call.method == name) => {
                self.borrowed(&call.receiver);
                call.args.iter().for_each(|arg| self.visit_expr(arg));
            }
            Expr::Call(call) => {
                self.visit_expr(&call.func);
                call.args.iter().for_each(|arg| self.taken(arg));
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_local(&mut self, local: &'ast syn::Local) {
        match (&local.pat, &local.init) {
            (syn::Pat::Ident(name), Some(init)) if name.by_ref.is_none() => self.taken(&init.expr),
            _ => visit::visit_local(self, local),
        }
    }

    fn visit_impl_item_fn(&mut self, function: &'ast syn::ImplItemFn) {
        self.function(&function.sig, &function.block);
    }

    fn visit_item_fn(&mut self, function: &'ast syn::ItemFn) {
        self.function(&function.sig, &function.block);
    }
}

impl Prober<'_> {
    fn function(&mut self, signature: &syn::Signature, body: &syn::Block) {
        // A probe cannot be called at compile time.
        if signature.constness.is_none() {
            let is_unsafe = matches!(signature.safety, syn::Safety::Unsafe(_));
            self.within(is_unsafe, |this| this.visit_block(body));
        }
    }
}
