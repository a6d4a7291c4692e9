//! Puts calls of the runtime's probes around the accesses that no stand-in sees.
//!
//! Without types, only some forms are safe to probe: `(*pointer).field`,
//! `Box::from_raw(pointer).field` and `*cell.get()` in unsafe code, a key that is borrowed, and a
//! place made of variables, fields and `*` that is assigned to, compared, matched, taken by value or
//! given a method.

use crate::{Edits, Interface};
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, ExprField, Member, UnOp};

/// Methods of `Option` and `Cell` that write their receiver.
const WRITERS: &[&str] = &["replace", "set", "take"];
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
/// Methods that give a raw pointer to a cell's content.
const EXPOSERS: &[&str] = &["as_ptr", "data_ptr", "get"];

struct Prober<'a> {
    element: &'a str,
    /// The path of the runtime's probes.
    probe: String,
    edits: &'a mut Edits,
    is_unsafe: bool,
    /// The variables so far that seem to hold a box or a guard.
    owners: Vec<syn::Ident>,
}

pub(crate) fn insert(file: &syn::File, interface: &Interface, runtime: &str, edits: &mut Edits) {
    Prober {
        element: &interface.element,
        probe: format!("{runtime}::probe"),
        edits,
        is_unsafe: false,
        owners: Vec::new(),
    }
    .visit_file(file);
}

fn name(field: &ExprField) -> String {
    match &field.member {
        Member::Named(name) => name.to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

fn bare(expr: &Expr) -> &Expr {
    if let Expr::Paren(inner) = expr {
        bare(&inner.expr)
    } else {
        expr
    }
}

/// The operand, if the expression is a `*`.
fn followed(expr: &Expr) -> Option<&Expr> {
    match bare(expr) {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&unary.expr),
        _ => None,
    }
}

/// What a field or a `*` is applied to.
fn base(expr: &Expr) -> Option<&Expr> {
    match bare(expr) {
        Expr::Field(field) => Some(&field.base),
        other => followed(other),
    }
}

/// Whether it is a place that is reached from a variable, so that naming it twice changes nothing.
fn is_place(expr: &Expr) -> bool {
    let is_variable = |expr: &Expr| matches!(bare(expr), Expr::Path(path) if path.path.get_ident().is_some_and(|name| !name.to_string().starts_with(char::is_uppercase)));
    base(expr).is_some_and(|base| is_variable(base) || is_place(base))
}

/// What an expression gives, without parentheses or an `unsafe` block around it.
fn result(expr: &Expr) -> &Expr {
    match bare(expr) {
        Expr::Unsafe(block) if let [syn::Stmt::Expr(only, None)] = &block.block.stmts[..] => {
            result(only)
        }
        other => other,
    }
}

/// Whether it calls one of these functions of one of these types.
fn calls(call: &syn::ExprCall, types: &[&str], functions: &[&str]) -> bool {
    let Expr::Path(function) = &*call.func else {
        return false;
    };
    let mut segments = function.path.segments.iter().rev();
    [functions, types].iter().all(|names| {
        (segments.next()).is_some_and(|segment| names.iter().any(|name| segment.ident == name))
    })
}

fn gives_owner(expr: &Expr) -> bool {
    match result(expr) {
        Expr::MethodCall(call) if call.method == "unwrap" || call.method == "expect" => {
            gives_owner(&call.receiver)
        }
        Expr::MethodCall(call) => ["lock", "read", "write"]
            .iter()
            .any(|name| call.method == name),
        Expr::Call(call) => calls(call, &["Arc", "Box", "Owned"], &["new", "from_raw"]),
        _ => false,
    }
}

/// The pointer, if the expression is `Box::from_raw(pointer)`.
fn reboxed(expr: &Expr) -> Option<&Expr> {
    match result(expr) {
        Expr::Call(call) if calls(call, &["Box"], &["from_raw"]) => call.args.first(),
        _ => None,
    }
}

impl Prober<'_> {
    /// A block that checks an access to a place, after the raw pointers that lead to it.
    fn check(&self, place: &Expr, write: bool) -> String {
        let one = |place: &Expr, write| {
            format!(
                "{}::access(&raw const {}, {write});",
                self.probe,
                place.to_token_stream()
            )
        };
        let path = std::iter::successors(Some(place), |&expr| base(expr));
        let pointers = path
            .filter_map(followed)
            .filter(|&pointer| self.is_unsafe && is_place(pointer));
        let mut checks: Vec<_> = pointers.map(|pointer| one(pointer, false)).collect();
        checks.reverse();
        format!("{{ {} {} }}", checks.concat(), one(place, write))
    }

    fn wrap(&mut self, expr: &Expr, before: String, after: String, visit: impl FnOnce(&mut Self)) {
        self.edits.before(expr.span(), before);
        visit(self);
        self.edits.after(expr.span(), after);
    }

    /// Visits an expression that is only read through a reference.
    fn borrowed(&mut self, expr: &Expr) {
        if is_place(expr) || matches!(expr, Expr::Field(field) if name(field) == self.element) {
            let before = format!("(*{}::read(&", self.probe);
            self.wrap(expr, before, "))".into(), |this| this.visit_expr(expr));
        } else {
            self.visit_expr(expr);
        }
    }

    /// Visits an expression whose value is taken.
    fn taken(&mut self, expr: &Expr) {
        if is_place(expr) {
            let before = format!("({{ {}; ", self.check(expr, false));
            self.wrap(expr, before, " })".into(), |_| ());
        } else {
            self.visit_expr(expr);
        }
    }

    /// Visits an `if let` or a `match` that looks at a place.
    fn matched(&mut self, whole: &Expr, place: &Expr) {
        let before = format!("{{ {}; ", self.check(place, false));
        self.wrap(whole, before, " }".into(), |this| {
            visit::visit_expr(this, whole)
        });
    }

    /// Visits a field or a `*`.
    fn place(&mut self, place: &Expr, write: bool) {
        let (pointer, field) = match bare(place) {
            Expr::Field(field) => (followed(&field.base), format!(".{}", name(field))),
            other => {
                let is_content = |pointer: &&Expr| matches!(pointer, Expr::MethodCall(call) if call.args.is_empty() && EXPOSERS.iter().any(|name| call.method == name));
                (followed(other).filter(is_content), String::new())
            }
        };
        // The probe takes the pointer by value, which would move a box or a guard.
        let is_owner = |pointer: &Expr| matches!(pointer, Expr::Path(path) if self.owners.iter().any(|name| path.path.is_ident(name)));
        let reboxed = base(place).and_then(reboxed);
        match reboxed.or(pointer.filter(|pointer| self.is_unsafe && !is_owner(pointer))) {
            Some(pointer) => {
                let before = format!("{}::through(", self.probe);
                let after = format!(", |pointer| &raw const (**pointer){field}, {write})");
                self.wrap(pointer, before, after, |this| {
                    this.within(true, |this| this.visit_expr(pointer))
                });
            }
            None => visit::visit_expr(self, bare(place)),
        }
    }

    fn assignment(&mut self, whole: &Expr, place: &Expr, value: &Expr) {
        let visit = |this: &mut Self| {
            this.place(place, true);
            this.taken(value);
        };
        if is_place(place) {
            // The value may take steps, and the place may hold none before.
            let (before, after) = (
                format!("{}::after(", self.probe),
                format!(", {})", self.check(place, true)),
            );
            self.wrap(whole, before, after, visit);
        } else {
            visit(self);
        }
    }

    fn method_call(&mut self, whole: &Expr, call: &syn::ExprMethodCall) {
        let write = WRITERS.iter().any(|name| call.method == name);
        let visit = |this: &mut Self| {
            match &*call.receiver {
                receiver if is_place(receiver) => {}
                key @ Expr::Field(field)
                    if name(field) == this.element
                        && READERS.iter().any(|name| call.method == name) =>
                {
                    this.borrowed(key)
                }
                receiver @ (Expr::Field(_) | Expr::Paren(_)) if base(receiver).is_some() => {
                    this.place(receiver, write)
                }
                receiver => this.visit_expr(receiver),
            }
            call.args.iter().for_each(|arg| this.taken(arg));
        };
        if is_place(&call.receiver) {
            let before = format!(
                "{}::after({}, ",
                self.probe,
                self.check(&call.receiver, write)
            );
            self.wrap(whole, before, ")".into(), visit);
        } else {
            visit(self);
        }
    }

    fn within(&mut self, is_unsafe: bool, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.is_unsafe, is_unsafe);
        visit(self);
        self.is_unsafe = outer;
    }

    fn function(&mut self, signature: &syn::Signature, body: &syn::Block) {
        // A probe cannot be called at compile time.
        if signature.constness.is_none() {
            let is_unsafe = matches!(signature.safety, syn::Safety::Unsafe(_));
            self.within(is_unsafe, |this| this.visit_block(body));
            self.owners.clear();
        }
    }
}

impl Visit<'_> for Prober<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        use BinOp::{AddAssign, Eq, Ge, Gt, Le, Lt, Ne, SubAssign};
        match expr {
            Expr::Unsafe(block) => self.within(true, |this| this.visit_block(&block.block)),
            Expr::Const(_) | Expr::RawAddr(_) => {}
            Expr::Field(_) | Expr::Unary(_) => self.place(expr, false),
            Expr::Assign(assign) if base(&assign.left).is_some() => {
                self.assignment(expr, &assign.left, &assign.right)
            }
            Expr::Assign(assign) => self.taken(&assign.right),
            Expr::Binary(binary)
                if matches!(binary.op, AddAssign(_) | SubAssign(_))
                    && base(&binary.left).is_some() =>
            {
                self.assignment(expr, &binary.left, &binary.right)
            }
            Expr::Binary(binary)
                if matches!(binary.op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_)) =>
            {
                self.borrowed(&binary.left);
                self.borrowed(&binary.right);
            }
            Expr::Reference(reference)
                if reference.mutability.is_none()
                    && matches!(&*reference.expr, Expr::Field(field) if name(field) == self.element) =>
            {
                self.borrowed(&reference.expr)
            }
            Expr::MethodCall(call) => self.method_call(expr, call),
            Expr::Call(call) => {
                self.visit_expr(&call.func);
                call.args.iter().for_each(|arg| self.taken(arg));
            }
            Expr::Match(choice) if is_place(&choice.expr) => self.matched(expr, &choice.expr),
            Expr::If(branch)
                if let Expr::Let(test) = &*branch.cond
                    && is_place(&test.expr) =>
            {
                self.matched(expr, &test.expr)
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let Some(called) = call.path.segments.last().map(|last| last.ident.to_string()) else {
            return;
        };
        let (conditions, operands) = match called.strip_prefix("debug_").unwrap_or(&called) {
            "assert" => (1, 0),
            "assert_eq" | "assert_ne" => (0, 2),
            "print" | "println" | "eprint" | "eprintln" | "format" => (0, usize::MAX),
            _ => return,
        };
        let Ok(args) = call.parse_body_with(Punctuated::<Expr, syn::Token![,]>::parse_terminated)
        else {
            return;
        };
        args.iter()
            .take(conditions)
            .for_each(|arg| self.visit_expr(arg));
        for arg in args.iter().take(operands) {
            match arg {
                Expr::Assign(named) => self.borrowed(&named.right),
                _ => self.borrowed(arg),
            }
        }
    }

    fn visit_item_static(&mut self, item: &syn::ItemStatic) {
        let syn::Type::Path(ty) = &*item.ty else {
            return;
        };
        let name = ty.path.segments.last().map(|last| last.ident.to_string());
        if name.is_some_and(|name| name.starts_with("AtomicU") || name.starts_with("AtomicI")) {
            for (span, open, close) in [(item.ty.span(), '<', ">"), (item.expr.span(), '(', ")")] {
                self.edits
                    .before(span, format!("{}::Statistic{open}", self.probe));
                self.edits.after(span, close.to_owned());
            }
        }
    }

    fn visit_stmt(&mut self, stmt: &syn::Stmt) {
        // An attribute such as `cfg` has to stay in front of its statement.
        let has_attribute = matches!(stmt, syn::Stmt::Expr(expr, _) if expr.to_token_stream().to_string().starts_with('#'));
        if !has_attribute {
            visit::visit_stmt(self, stmt);
        }
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        self.taken(&field.expr);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        match (&local.pat, &local.init) {
            (syn::Pat::Ident(name), Some(init))
                if name.by_ref.is_none() && init.diverge.is_none() =>
            {
                self.taken(&init.expr)
            }
            _ => visit::visit_local(self, local),
        }
        if let (syn::Pat::Ident(name), Some(init)) = (&local.pat, &local.init) {
            self.owners.retain(|owner| *owner != name.ident);
            self.owners
                .extend(gives_owner(&init.expr).then(|| name.ident.clone()));
        }
    }

    fn visit_item_const(&mut self, _: &syn::ItemConst) {}

    fn visit_impl_item_const(&mut self, _: &syn::ImplItemConst) {}

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.function(&function.sig, &function.block);
    }

    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.function(&function.sig, &function.block);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn probed(source: &str) -> String {
        let mut edits = Edits::default();
        let mut prober = Prober {
            element: "key",
            probe: "p".into(),
            edits: &mut edits,
            is_unsafe: false,
            owners: Vec::new(),
        };
        prober.visit_file(&syn::parse_file(source).unwrap());
        edits.apply(source)
    }

    #[test]
    fn the_arguments_of_standard_macros_are_watched() {
        for call in [
            "assert!(n.key == 1)",
            "debug_assert_ne!(1, n.key)",
            "println!(\"{k}\", k = n.key)",
        ] {
            assert!(
                probed(&format!("fn f() {{ {call}; }}")).contains("(*p::read(&n.key))"),
                "{call}"
            );
        }
    }

    #[test]
    fn a_static_counter_takes_no_steps() {
        assert_eq!(
            probed("static N: AtomicU8 = AtomicU8::new(0);"),
            "static N: p::Statistic<AtomicU8> = p::Statistic(AtomicU8::new(0));"
        );
    }
}
