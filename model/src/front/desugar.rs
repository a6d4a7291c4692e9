//! From `syn`'s tree of one function to the core language of [`super::ast`].

mod captures;
mod control;
mod format;
mod macros;
mod matcher;
mod operator;
mod path;
mod pattern;
mod rules;
mod scopes;

use super::ast::{Arith, Expr, ExprKind, Function, Label, Lookup, MAX_DEPTH, Pat, Var, View};
use super::error::{Error, Site};
use super::items::{Context, FnDef, FnId, Items, Source, name};
use super::parse::is_enabled;
use super::ty::{IntTy, Name, Ty};
use super::value::{Ctor, Int, Val};
use rustc_hash::FxHashMap;
use syn::spanned::Spanned;

/// The longest array that `[x; n]` may make.
const MAX_REPEAT: usize = 16;

pub(super) fn function(items: &Items<'_>, id: FnId, edition_2021: bool) -> Function {
    let def = &items.fns[id];
    let mut desugar = Desugar {
        items,
        def,
        context: &def.context,
        in_library: items.in_library(def.context.module),
        edition_2021,
        visible: Vec::new(),
        labels: Vec::new(),
        declared: FxHashMap::default(),
        once: Vec::new(),
        returns: Ty::Unknown,
        clash: None,
        count: 0,
        expansions: 0,
        depth: 0,
    };
    let (params, output, mut body) = match def.source {
        Source::Const(ty, value) => (Vec::new(), desugar.ty(ty), desugar.expr(value)),
        Source::Fn(signature, block) => {
            let params = signature.inputs.iter().map(|input| match input {
                syn::FnArg::Receiver(_) => (
                    Pat::Bind(desugar.declare("self".into()), false, Pat::Wild.into()),
                    Ty::Unknown,
                ),
                syn::FnArg::Typed(typed) => {
                    let (pat, vars) = desugar.pattern(&typed.pat);
                    if is_once(&typed.ty, &signature.generics) {
                        desugar.once.extend(vars);
                    }
                    (pat, desugar.ty(&typed.ty))
                }
            });
            let params = params.collect();
            desugar.returns = desugar.output(&signature.output);
            let body = match signature.asyncness {
                Some(token) => desugar.refuse(token.span, "`async` functions are not read"),
                None => desugar.block(block),
            };
            (params, desugar.output(&signature.output), body)
        }
    };
    if let Some(error) = desugar.clash {
        body.kind = ExprKind::Refuse(error);
    }
    let mut function = Function {
        params,
        output,
        captures: Vec::new(),
        end: body.site,
        body,
    };
    if !desugar.in_library {
        super::infer::infer(items, def, &mut function);
    }
    function
}

/// Whether a value of this type is known only to be `FnOnce`, so that a call uses it up.
fn is_once(ty: &syn::Type, generics: &syn::Generics) -> bool {
    let bounds = match ty {
        syn::Type::ImplTrait(ty) => ty.bounds.iter().collect(),
        syn::Type::TraitObject(ty) => ty.bounds.iter().collect(),
        syn::Type::Path(ty) if let Some(last) = ty.path.segments.last() => match &last.arguments {
            syn::PathArguments::AngleBracketed(given) => {
                return matches!(given.args.first(), Some(syn::GenericArgument::Type(inner)) if last.ident == "Box" && is_once(inner, generics));
            }
            _ => super::resolve::bounds(generics, &name(&last.ident)),
        },
        _ => Vec::new(),
    };
    bounds.iter().any(|bound| matches!(bound, syn::TypeParamBound::Trait(bound) if bound.path.segments.last().is_some_and(|last| last.ident == "FnOnce")))
}

struct Desugar<'i, 'a> {
    items: &'i Items<'a>,
    def: &'i FnDef<'a>,
    context: &'i Context,
    in_library: bool,
    edition_2021: bool,
    /// The variables in scope, innermost last.
    visible: Vec<(Name, Var)>,
    /// The loops and labelled blocks around, with whether each is a loop.
    labels: Vec<(Option<Name>, Label, bool)>,
    /// Where each variable of a pattern was written.
    declared: FxHashMap<u32, proc_macro2::LineColumn>,
    /// The parameters that are `FnOnce`.
    once: Vec<Var>,
    /// The result type of the innermost function or closure.
    returns: Ty,
    /// Why no name in the function can be trusted.
    clash: Option<Error>,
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
    at(
        site,
        ExprKind::Method(receiver.into(), Lookup::new(name, View::Library), args),
    )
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

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e syn::Expr>) -> Vec<Expr> {
        exprs
            .into_iter()
            .filter(|expr| is_enabled(control::attributes(expr)))
            .map(|expr| self.expr(expr))
            .collect()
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
                ExprKind::Field(self.boxed(&field.base), member(&field.member)),
            ),
            E::Index(index) => (
                index.bracket_token.span.join(),
                ExprKind::Index(self.boxed(&index.expr), self.boxed(&index.index)),
            ),
            E::Reference(borrow) if borrow.mutability.is_some() => {
                let mut operand = self.boxed(&borrow.expr);
                if operand.is_promotable() {
                    // It needs a temporary of its own, since it may be written.
                    operand = made(ExprKind::Scope(operand)).into();
                }
                (borrow.and_token.span, ExprKind::Borrow(operand))
            }
            E::Reference(borrow) => (
                borrow.and_token.span,
                ExprKind::Borrow(self.boxed(&borrow.expr)),
            ),
            E::RawAddr(borrow) => (borrow.and_token.span, self.raw_borrow(&borrow.expr)),
            E::Cast(cast) => (
                cast.as_token.span,
                ExprKind::Cast(self.boxed(&cast.expr), self.ty(&cast.ty)),
            ),
            E::Unary(unary) => match unary.op {
                syn::UnOp::Deref(star) => (star.span, ExprKind::Deref(self.boxed(&unary.expr))),
                syn::UnOp::Not(bang) => (bang.span, ExprKind::Not(self.boxed(&unary.expr))),
                _ if let E::Lit(literal) = &*unary.expr
                    && let ExprKind::Value(Val::Int(Int::Const(number), ty)) =
                        self.literal(&literal.lit).kind =>
                {
                    return value(Val::Int(Int::Const(-number), ty));
                }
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
                let callee = self.boxed(&call.func);
                let (site, mut args) = (callee.site, self.exprs(&call.args));
                if matches!(&callee.kind, ExprKind::Var(var) if self.once.contains(var)) {
                    args.insert(0, *callee);
                    return at(site, self.intrinsic("call_once", args).kind);
                }
                return at(site, ExprKind::Call(callee, args));
            }
            E::MethodCall(call) if let Some(sum) = self.unwrapped_sum(call) => return sum,
            E::MethodCall(call) => {
                let lookup = Lookup {
                    name: name(&call.method),
                    view: if self.in_library {
                        View::Library
                    } else {
                        View::Unknown
                    },
                    module: self.context.module,
                    in_trait: self.def.is_provided,
                };
                (
                    call.method.span(),
                    ExprKind::Method(self.boxed(&call.receiver), lookup, self.exprs(&call.args)),
                )
            }
            _ => return self.control(expr),
        };
        at(self.site(span), kind)
    }

    fn raw_borrow(&mut self, place: &syn::Expr) -> ExprKind {
        ExprKind::Cast(
            made(ExprKind::Borrow(self.boxed(place))).into(),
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
        let (outside, output) = (self.count, self.output(&closure.output));
        let returns = std::mem::replace(&mut self.returns, output.clone());
        let labels = std::mem::take(&mut self.labels);
        let (params, body) = self.nested(|this| {
            let params = closure
                .inputs
                .iter()
                .map(|input| (this.pattern(input).0, this.pattern_ty(input)))
                .collect();
            (params, this.expr(&closure.body))
        });
        (self.labels, self.returns) = (labels, returns);
        let captures = captures::captures(self.items, &body, outside, closure.capture.is_some());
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
                    output,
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
