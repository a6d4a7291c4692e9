//! The standard macros that are read.

use super::control::{arm, bind, read, scope};
use super::{Desugar, at, made, method, value};
use crate::Cmp;
use crate::front::ast::{Expr, ExprKind, Pat, Stmt};
use crate::front::error::{Error, Site};
use crate::front::items::name;
use crate::front::parse::holds;
use crate::front::value::{Ctor, Val};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;

fn arguments(call: &syn::Macro) -> syn::Result<Vec<syn::Expr>> {
    Ok(call
        .parse_body_with(Punctuated::<_, syn::Token![,]>::parse_terminated)?
        .into_iter()
        .collect())
}

/// The text of a format string, or else `fallback`.
fn message(format: Option<&syn::Expr>, fallback: impl FnOnce() -> String) -> String {
    match format {
        Some(syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Str(text),
            ..
        })) => text.value(),
        _ => fallback(),
    }
}

fn matches_input(input: ParseStream<'_>) -> syn::Result<(syn::Expr, syn::Pat)> {
    let scrutinee = input.parse()?;
    input.parse::<syn::Token![,]>()?;
    let mut pat = syn::Pat::parse_multi_with_leading_vert(input)?;
    if let Some(if_token) = input.parse()? {
        pat = syn::Pat::Guard(syn::PatGuard {
            attrs: Vec::new(),
            pat: pat.into(),
            if_token,
            guard: input.parse()?,
        });
    }
    input.parse::<Option<syn::Token![,]>>()?;
    Ok((scrutinee, pat))
}

impl Desugar<'_, '_> {
    pub(super) fn call_macro(&mut self, call: &syn::Macro) -> Expr {
        self.expand(call)
            .unwrap_or_else(|error| made(ExprKind::Refuse(error)))
    }

    fn expand(&mut self, call: &syn::Macro) -> Result<Expr, Error> {
        let site = self.path_site(&call.path);
        let called = call
            .path
            .segments
            .last()
            .map(|last| name(&last.ident))
            .unwrap_or_default();
        if let Some(expansion) = self.expand_rules(call)? {
            return Ok(expansion);
        }
        let kind = match called.strip_prefix("debug_").unwrap_or(&called) {
            "panic" | "unreachable" | "todo" | "unimplemented" => {
                ExprKind::Panic(message(arguments(call)?.first(), || {
                    format!("`{called}!` is reached")
                }))
            }
            "assert" => return self.assertion(call, site, None),
            "assert_eq" => return self.assertion(call, site, Some(Cmp::Eq)),
            "assert_ne" => return self.assertion(call, site, Some(Cmp::Ne)),
            "matches" => {
                let (scrutinee, pat) = call.parse_body_with(matches_input)?;
                let scrutinee = self.boxed(&scrutinee);
                let mut arms =
                    self.arms(&pat, call.bang_token.span, &mut |_| value(Val::bool(true)));
                arms.push(arm(Pat::Wild, value(Val::bool(false))));
                ExprKind::Match(scrutinee, arms)
            }
            "addr_of" | "addr_of_mut" => self.raw_borrow(&call.parse_body()?),
            "cfg" => ExprKind::Value(Val::bool(holds(&call.parse_body()?))),
            "vec" => {
                ExprKind::Struct(
                    self.items.lang("Vec"),
                    0,
                    vec![0],
                    vec![made(ExprKind::Build(
                        Ctor::Array,
                        self.exprs(&arguments(call).map_err(|_| {
                            self.error(call.path.span(), "`vec![x; n]` is not read")
                        })?),
                    ))],
                    None,
                )
            }
            "dbg" => {
                let (source, var) = (self.expr(&call.parse_body()?), self.hidden());
                let shown = made(ExprKind::Borrow(read(&var).into()));
                let show = Stmt::Expr(at(site, self.intrinsic("debug", vec![shown]).kind));
                let body = at(site, ExprKind::Block(vec![show], Some(read(&var).into())));
                ExprKind::Match(source.into(), vec![arm(bind(&var), body)])
            }
            "print" | "println" | "eprint" | "eprintln" | "format" => ExprKind::Block(
                vec![self.formatting(&arguments(call)?, site)?],
                (&*called == "format").then(|| value(Val::Opaque).into()),
            ),
            "write" | "writeln" if let [sink, rest @ ..] = &arguments(call)?[..] => {
                let written = method(site, self.expr(sink), "write_str", vec![value(Val::Opaque)]);
                ExprKind::Block(vec![self.formatting(rest, site)?], Some(written.into()))
            }
            _ => {
                return Err(self.error(
                    call.path.span(),
                    format!("the macro `{called}!` is not read"),
                ));
            }
        };
        Ok(at(site, kind))
    }

    fn assertion(
        &mut self,
        call: &syn::Macro,
        site: Site,
        cmp: Option<Cmp>,
    ) -> Result<Expr, Error> {
        let args = arguments(call)?;
        let (condition, rest) = match (cmp, &args[..]) {
            (None, [condition, rest @ ..]) => (self.expr(condition), rest),
            (Some(cmp), [left, right, rest @ ..]) => (
                at(
                    site,
                    ExprKind::Compare(cmp, self.boxed(left), self.boxed(right)),
                ),
                rest,
            ),
            _ => return Err(self.error(call.path.span(), "this assertion lacks an argument")),
        };
        let failure = at(
            site,
            ExprKind::Panic(message(rest.first(), || "an assertion fails".into())),
        );
        let is_debug = call
            .path
            .segments
            .last()
            .is_some_and(|last| name(&last.ident).starts_with("debug_"));
        if cmp.is_some() && !is_debug {
            // These expand to a `match`, whose operands' temporaries outlive it.
            let holds = Pat::Compare(vec![(Cmp::Eq, value(Val::bool(true)))]);
            let arms = vec![arm(holds, value(Val::unit())), arm(Pat::Wild, failure)];
            return Ok(at(site, ExprKind::Match(condition.into(), arms)));
        }
        Ok(at(
            site,
            ExprKind::If(
                scope(site, condition).into(),
                value(Val::unit()).into(),
                failure.into(),
            ),
        ))
    }
}
