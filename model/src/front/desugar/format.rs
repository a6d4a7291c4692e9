//! The arguments of the formatting macros.

use super::control::{arm, bind, read, scope};
use super::{Desugar, at, made};
use crate::front::ast::{ExprKind, Pat, Stmt};
use crate::front::error::{Error, Site};
use crate::front::items::name;
use crate::front::value::Ctor;
use syn::spanned::Spanned;

/// The argument and the specification of each `{argument:specification}` in a format string.
fn placeholders(mut text: &str) -> Vec<(&str, &str)> {
    let mut found = Vec::new();
    while let Some((_, rest)) = text.split_once('{') {
        if let Some(rest) = rest.strip_prefix('{') {
            text = rest;
            continue;
        }
        let (inside, rest) = rest.split_once('}').unwrap_or((rest, ""));
        let (argument, specification) = inside.split_once(':').unwrap_or((inside, ""));
        found.push((argument.trim(), specification.trim()));
        text = rest;
    }
    found
}

impl Desugar<'_, '_> {
    /// Borrows the arguments that follow a format string, and then formats those that it names.
    pub(super) fn formatting(&mut self, args: &[syn::Expr], site: Site) -> Result<Stmt, Error> {
        let (text, span) = match args.first() {
            None => (String::new(), proc_macro2::Span::call_site()),
            Some(syn::Expr::Lit(syn::ExprLit {
                lit: syn::Lit::Str(text),
                ..
            })) => (text.value(), text.span()),
            Some(other) => {
                return Err(self.error(other.span(), "a format string has to be a literal"));
            }
        };
        let (mut names, mut borrowed) = (Vec::new(), Vec::new());
        for arg in args.iter().skip(1) {
            let (named, value) = match arg {
                syn::Expr::Assign(named) if let syn::Expr::Path(left) = &*named.left => {
                    (left.path.get_ident().map(name), &*named.right)
                }
                _ => (None, arg),
            };
            names.push(named);
            borrowed.push(made(ExprKind::Borrow(self.boxed(value))));
        }
        let vars: Vec<_> = borrowed.iter().map(|_| self.hidden()).collect();
        let (mut next, mut stmts) = (0, Vec::new());
        for (argument, specification) in placeholders(&text) {
            next += usize::from(specification.contains(".*"));
            let position = if argument.is_empty() {
                next += 1;
                Some(next - 1)
            } else {
                let mut names = names.iter().map(Option::as_deref);
                (argument.parse().ok()).or_else(|| names.position(|own| own == Some(argument)))
            };
            let shown = match position.and_then(|position| vars.get(position)) {
                _ if specification.ends_with('p') => continue,
                Some(var) => read(var),
                None => made(ExprKind::Borrow(self.named_in_text(argument, span).into())),
            };
            let how = if specification.ends_with('?') {
                "debug"
            } else {
                "display"
            };
            stmts.push(Stmt::Expr(at(site, self.intrinsic(how, vec![shown]).kind)));
        }
        let pat = Pat::Sequence(vars.iter().map(bind).collect(), Vec::new());
        let run = ExprKind::Match(
            made(ExprKind::Build(Ctor::Tuple, borrowed)).into(),
            vec![arm(pat, at(site, ExprKind::Block(stmts, None)))],
        );
        Ok(Stmt::Expr(scope(site, at(site, run))))
    }
}
