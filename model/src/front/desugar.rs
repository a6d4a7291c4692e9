//! From `syn`'s tree of one function to the core language of [`super::ast`].

mod control;
mod macros;
mod matcher;
mod operator;
mod path;
mod pattern;
mod rules;

use super::ast::{Arith, Capture, Expr, ExprKind, Function, Label, MAX_DEPTH, Pat, Var};
use super::error::{Error, Site};
use super::items::{Context, FnId, Items, Source, name};
use super::parse::is_enabled;
use super::ty::{IntTy, Name, Ty};
use super::value::{Ctor, Int, Val};

use syn::spanned::Spanned;

/// The longest array that `[x; n]` may make.
const MAX_REPEAT: usize = 16;

pub(super) fn function(items: &Items<'_>, id: FnId, edition_2021: bool) -> Function {
    let def = &items.fns[id];
    let mut desugar = Desugar {
        items,
        context: &def.context,
        in_library: items.in_library(def.context.module),
        edition_2021,
        visible: Vec::new(),
        labels: Vec::new(),
        used: Vec::new(),
        count: 0,
        expansions: 0,
        depth: 0,
    };
    let (params, output, body) = match def.source {
        Source::Const(ty, value) => (Vec::new(), desugar.ty(ty), desugar.expr(value)),
        Source::Fn(signature, block) => {
            let params = signature.inputs.iter().map(|input| match input {
                syn::FnArg::Receiver(_) => (
                    Pat::Bind(desugar.declare("self".into()), false, Pat::Wild.into()),
                    Ty::Unknown,
                ),
                syn::FnArg::Typed(typed) => (desugar.pattern(&typed.pat).0, desugar.ty(&typed.ty)),
            });
            let params = params.collect();
            let body = match signature.asyncness {
                Some(token) => desugar.refuse(token.span, "`async` functions are not read"),
                None => desugar.block(block),
            };
            (params, desugar.output(&signature.output), body)
        }
    };
    Function {
        params,
        output,
        captures: Vec::new(),
        end: body.site,
        body,
    }
}

struct Desugar<'i, 'a> {
    items: &'i Items<'a>,
    context: &'i Context,
    in_library: bool,
    edition_2021: bool,
    /// The variables in scope, innermost last.
    visible: Vec<(Name, Var)>,
    /// The loops and labelled blocks around, with whether each is a loop.
    labels: Vec<(Option<Name>, Label, bool)>,
    /// Each use of a variable so far, with whether it is by value.
    used: Vec<(Var, bool)>,
    /// How many variables and labels there are.
    count: u32,
    /// How many macros have been expanded.
    expansions: usize,
    depth: usize,
}

fn at(site: Site, kind: ExprKind) -> Expr {
    Expr { kind, site }
}

/// An expression that the user did not write.
fn made(kind: ExprKind) -> Expr {
    at(Site::default(), kind)
}

fn value(value: Val) -> Expr {
    made(ExprKind::Value(value))
}

fn method(site: Site, receiver: Expr, name: &str, args: Vec<Expr>) -> Expr {
    at(site, ExprKind::Method(receiver.into(), name.into(), args))
}

impl Desugar<'_, '_> {
    fn site(&self, span: proc_macro2::Span) -> Site {
        if self.in_library {
            Site::default()
        } else {
            span.into()
        }
    }

    fn error(&self, span: proc_macro2::Span, message: impl Into<String>) -> Error {
        Error::new(self.site(span), message)
    }

    fn refuse(&self, span: proc_macro2::Span, message: impl Into<String>) -> Expr {
        made(ExprKind::Refuse(self.error(span, message)))
    }

    fn ty(&self, ty: &syn::Type) -> Ty {
        self.items.ty(self.context, ty)
    }

    fn output(&self, output: &syn::ReturnType) -> Ty {
        if let syn::ReturnType::Type(_, ty) = output {
            self.ty(ty)
        } else {
            Ty::Unknown
        }
    }

    fn hidden(&mut self) -> Var {
        self.count += 1;
        Var {
            id: self.count,
            name: None,
        }
    }

    fn declare(&mut self, name: Name) -> Var {
        let shown = name
            .split(rules::HYGIENE)
            .next()
            .filter(|_| !self.in_library);
        let var = Var {
            name: shown.map(Name::from),
            ..self.hidden()
        };
        self.visible.push((name, var.clone()));
        var
    }

    /// Runs `inner`, and then forgets the variables that it declared.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.visible.len();
        let result = inner(self);
        self.visible.truncate(outer);
        result
    }

    fn boxed(&mut self, expr: &syn::Expr) -> Box<Expr> {
        self.expr(expr).into()
    }

    /// An operand that is looked at where it is, and not consumed.
    fn place(&mut self, expr: &syn::Expr) -> Box<Expr> {
        let place = self.boxed(expr);
        if let (ExprKind::Var(_), Some((_, by_value))) = (&place.kind, self.used.last_mut()) {
            *by_value = false;
        }
        place
    }

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e syn::Expr>) -> Vec<Expr> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    fn expr(&mut self, expr: &syn::Expr) -> Expr {
        if self.depth >= MAX_DEPTH {
            return self.refuse(
                expr.span(),
                format!("expressions nest more than {MAX_DEPTH} deep"),
            );
        }
        self.depth += 1;
        let converted = self.convert(expr);
        self.depth -= 1;
        converted
    }

    fn convert(&mut self, expr: &syn::Expr) -> Expr {
        use syn::Expr as E;
        let (span, kind) = match expr {
            E::Paren(syn::ExprParen { expr, .. }) | E::Group(syn::ExprGroup { expr, .. }) => {
                return self.expr(expr);
            }
            E::Lit(literal) => return self.literal(&literal.lit),
            E::Path(path) => return self.path(path.qself.as_ref(), &path.path),
            E::Macro(call) => return self.call_macro(&call.mac),
            E::Binary(binary) => return self.binary(binary),
            E::Struct(literal) => return self.struct_literal(literal),
            E::Closure(closure) => return self.closure(closure),
            E::Assign(assign) => return self.assign(assign),
            E::Range(range) => return self.range(range),
            E::Tuple(tuple) => return made(ExprKind::Build(Ctor::Tuple, self.exprs(&tuple.elems))),
            E::Array(array) => return made(ExprKind::Build(Ctor::Array, self.exprs(&array.elems))),
            E::Repeat(repeat) => match self.expr(&repeat.len).kind {
                ExprKind::Value(Val::Int(Int::Const(length), _))
                    if length <= MAX_REPEAT as i128 =>
                {
                    let item = self.expr(&repeat.expr);
                    return self.intrinsic("repeat", vec![item, value(Val::int(length))]);
                }
                _ => {
                    return self.refuse(
                        repeat.len.span(),
                        format!("an array's length must be a literal of at most {MAX_REPEAT}"),
                    );
                }
            },
            E::Field(field) => (
                field.member.span(),
                ExprKind::Field(self.place(&field.base), member(&field.member)),
            ),
            E::Index(index) => (
                index.bracket_token.span.join(),
                ExprKind::Index(self.place(&index.expr), self.boxed(&index.index)),
            ),
            E::Reference(borrow) if borrow.mutability.is_some() => {
                let mut operand = self.place(&borrow.expr);
                if operand.is_promotable() {
                    // It needs a temporary of its own, since it may be written.
                    operand = made(ExprKind::Scope(operand)).into();
                }
                (borrow.and_token.span, ExprKind::Borrow(operand))
            }
            E::Reference(borrow) => (
                borrow.and_token.span,
                ExprKind::Borrow(self.place(&borrow.expr)),
            ),
            E::RawAddr(borrow) => (borrow.and_token.span, self.raw_borrow(&borrow.expr)),
            E::Cast(cast) => (
                cast.as_token.span,
                ExprKind::Cast(self.boxed(&cast.expr), self.ty(&cast.ty)),
            ),
            E::Unary(unary) => match unary.op {
                syn::UnOp::Deref(star) => (star.span, ExprKind::Deref(self.place(&unary.expr))),
                syn::UnOp::Not(bang) => (bang.span, ExprKind::Not(self.boxed(&unary.expr))),
                _ => (
                    unary.op.span(),
                    ExprKind::Arith(
                        Arith::Sub,
                        value(Val::int(0)).into(),
                        self.boxed(&unary.expr),
                    ),
                ),
            },
            E::Call(call) => {
                let callee = self.place(&call.func);
                return at(callee.site, ExprKind::Call(callee, self.exprs(&call.args)));
            }
            E::MethodCall(call) => (
                call.method.span(),
                ExprKind::Method(
                    self.place(&call.receiver),
                    name(&call.method),
                    self.exprs(&call.args),
                ),
            ),
            _ => return self.control(expr),
        };
        at(self.site(span), kind)
    }

    fn raw_borrow(&mut self, place: &syn::Expr) -> ExprKind {
        ExprKind::Cast(
            made(ExprKind::Borrow(self.place(place))).into(),
            Ty::Ptr(Ty::Unknown.into()),
        )
    }

    fn literal(&self, literal: &syn::Lit) -> Expr {
        value(match literal {
            syn::Lit::Bool(flag) => Val::bool(flag.value),
            syn::Lit::Byte(byte) => Val::Int(Int::Const(byte.value().into()), IntTy::named("u8")),
            syn::Lit::Int(int) => match int.base10_parse() {
                Ok(number) => Val::Int(Int::Const(number), IntTy::named(int.suffix())),
                Err(_) => return self.refuse(int.span(), "this integer is too large"),
            },
            _ => Val::Opaque,
        })
    }

    fn struct_literal(&mut self, literal: &syn::ExprStruct) -> Expr {
        let (adt, variant) = match self.variant(&literal.path) {
            Ok(found) => found,
            Err(error) => return made(ExprKind::Refuse(error)),
        };
        let (mut positions, mut values) = (Vec::new(), Vec::new());
        for field in literal
            .fields
            .iter()
            .filter(|field| is_enabled(&field.attrs))
        {
            match self.field_position(adt, variant, &field.member) {
                Ok(position) => positions.push(position),
                Err(error) => return made(ExprKind::Refuse(error)),
            }
            values.push(self.expr(&field.expr));
        }
        let rest = literal.rest.as_ref().map(|rest| self.boxed(rest));
        at(
            self.path_site(&literal.path),
            ExprKind::Struct(adt, variant, positions, values, rest),
        )
    }

    fn closure(&mut self, closure: &syn::ExprClosure) -> Expr {
        if let Some(token) = closure.asyncness {
            return self.refuse(token.span, "`async` closures are not read");
        }
        let (outside, first_use) = (self.count, self.used.len());
        let labels = std::mem::take(&mut self.labels);
        let (params, body) = self.nested(|this| {
            let params = closure
                .inputs
                .iter()
                .map(|input| (this.pattern(input).0, this.pattern_ty(input)))
                .collect();
            (params, this.expr(&closure.body))
        });
        self.labels = labels;
        let mut captures: Vec<Capture> = Vec::new();
        for (var, by_value) in self.used[first_use..]
            .iter()
            .filter(|(var, _)| var.id <= outside)
        {
            match captures.iter_mut().find(|capture| capture.var == *var) {
                Some(capture) => capture.consumed |= by_value,
                None => captures.push(Capture {
                    var: var.clone(),
                    moved: closure.capture.is_some(),
                    consumed: *by_value,
                }),
            }
        }
        let site = self.site(closure.inputs_begin.span);
        let end = if body.site.is_known() {
            body.site
        } else {
            site
        };
        at(
            site,
            ExprKind::Closure(
                Function {
                    params,
                    output: self.output(&closure.output),
                    captures,
                    body,
                    end,
                }
                .into(),
            ),
        )
    }
}

fn member(member: &syn::Member) -> Name {
    match member {
        syn::Member::Named(ident) => name(ident),
        syn::Member::Unnamed(index) => index.index.to_string().into(),
    }
}
