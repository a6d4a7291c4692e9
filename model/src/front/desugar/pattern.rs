//! Patterns, and the left side of a destructuring assignment.

use super::control::{arm, bind, read};
use super::{Desugar, at, made};
use crate::Cmp;
use crate::front::ast::{Expr, ExprKind, Pat, Stmt, Var};
use crate::front::error::Error;
use crate::front::items::{Def, name};
use crate::front::resolve::Namespace;
use syn::spanned::Spanned;

/// Splits a list at its `..`, which converts to `None`.
fn split(parts: Vec<Option<Pat>>) -> (Vec<Pat>, Vec<Pat>) {
    let mut parts = parts.into_iter();
    (
        parts.by_ref().map_while(|part| part).collect(),
        parts.flatten().collect(),
    )
}

impl Desugar<'_, '_> {
    /// Converts a pattern and declares its variables, which it also returns.
    pub(super) fn pattern(&mut self, pat: &syn::Pat) -> (Pat, Vec<Var>) {
        let first = self.visible.len();
        let pat = self.pat(pat, first).unwrap_or_else(Pat::Refuse);
        (
            pat,
            self.visible[first..]
                .iter()
                .map(|(_, var)| var.clone())
                .collect(),
        )
    }

    /// The alternatives of an or-pattern share the variables declared from `first` on.
    fn pat(&mut self, pat: &syn::Pat, first: usize) -> Result<Pat, Error> {
        use syn::Pat as P;
        Ok(match pat {
            P::Wild(_) => Pat::Wild,
            P::Paren(syn::PatParen { pat, .. }) | P::Type(syn::PatType { pat, .. }) => {
                self.pat(pat, first)?
            }
            P::Reference(reference) => Pat::Deref(self.pat(&reference.pat, first)?.into()),
            P::Or(or) => Pat::Or(
                or.cases
                    .iter()
                    .map(|case| self.pat(case, first))
                    .collect::<Result<_, _>>()?,
            ),
            P::Lit(literal) => Pat::Compare(vec![(Cmp::Eq, self.literal(&literal.lit))]),
            P::Range(range) => {
                let below = if matches!(range.limits, syn::RangeLimits::Closed(_)) {
                    Cmp::Le
                } else {
                    Cmp::Lt
                };
                let bounds = [(Cmp::Ge, &range.start), (below, &range.end)].into_iter();
                Pat::Compare(
                    bounds
                        .filter_map(|(cmp, bound)| Some((cmp, self.expr(bound.as_ref()?))))
                        .collect(),
                )
            }
            P::Path(path) => self.constant(path.qself.as_ref(), &path.path),
            P::Ident(binding) => {
                let name = name(&binding.ident);
                let is_capital = name.starts_with(char::is_uppercase);
                let def = (is_capital || !self.in_library).then(|| {
                    self.items.resolve(
                        self.context.module,
                        std::slice::from_ref(&name),
                        Namespace::Value,
                    )
                });
                match def.flatten() {
                    Some(Def::Variant(..) | Def::Const(_) | Def::Adt(_)) => {
                        return Ok(self.constant(None, &binding.ident.clone().into()));
                    }
                    None if is_capital && self.imports_unknown(&name) => {
                        return Err(self.error(binding.ident.span(), format!("`{name}` may be a constant or variant from a module that is not read")));
                    }
                    _ => {}
                }
                let shared = self.visible[first..]
                    .iter()
                    .find(|(other, _)| *other == name)
                    .map(|(_, var)| var.clone());
                let var = shared.unwrap_or_else(|| self.declare(name));
                self.declared.insert(var.id, binding.ident.span().start());
                let inner = binding
                    .subpat
                    .as_ref()
                    .map_or(Ok(Pat::Wild), |(_, inner)| self.pat(inner, first))?;
                Pat::Bind(var, binding.by_ref.is_some(), inner.into())
            }
            P::Tuple(syn::PatTuple { elems, .. }) | P::Slice(syn::PatSlice { elems, .. }) => {
                let (before, after) = split(self.parts(elems, first)?);
                Pat::Sequence(before, after)
            }
            P::TupleStruct(tuple) => {
                let parts = self.parts(&tuple.elems, first)?;
                self.positional(&tuple.path, parts)?
            }
            P::Struct(record) => {
                let (adt, variant) = self.variant(&record.path)?;
                let fields = record.fields.iter().map(|field| {
                    Ok((
                        self.field_position(adt, variant, &field.member)?,
                        self.pat(&field.pat, first)?,
                    ))
                });
                Pat::Variant(adt, variant, fields.collect::<Result<_, Error>>()?)
            }
            _ => return Err(self.error(pat.span(), "this kind of pattern is not read")),
        })
    }

    /// Whether an import that cannot be followed may bring in `name`.
    fn imports_unknown(&self, name: &str) -> bool {
        std::iter::successors(Some(self.context.module), |&id| {
            self.items.modules[id].parent
        })
        .any(|id| {
            let module = &self.items.modules[id];
            module.imports.contains_key(name) || !module.globs.is_empty()
        })
    }

    fn parts<'p>(
        &mut self,
        parts: impl IntoIterator<Item = &'p syn::Pat>,
        first: usize,
    ) -> Result<Vec<Option<Pat>>, Error> {
        let convert = |part| {
            if matches!(part, &syn::Pat::Rest(_)) {
                Ok(None)
            } else {
                self.pat(part, first).map(Some)
            }
        };
        parts.into_iter().map(convert).collect()
    }

    fn positional(&self, path: &syn::Path, parts: Vec<Option<Pat>>) -> Result<Pat, Error> {
        let ((adt, variant), (before, after)) = (self.variant(path)?, split(parts));
        let resume = self.items.adts[adt].variants[variant]
            .fields
            .len()
            .saturating_sub(after.len());
        Ok(Pat::Variant(
            adt,
            variant,
            (0..).zip(before).chain((resume..).zip(after)).collect(),
        ))
    }

    fn constant(&mut self, qself: Option<&syn::QSelf>, path: &syn::Path) -> Pat {
        match self.variant(path) {
            Ok((adt, variant)) => Pat::Variant(adt, variant, Vec::new()),
            Err(_) => Pat::Compare(vec![(Cmp::Eq, self.path(qself, path))]),
        }
    }

    /// `(a, b) = e` is `match e { (x, y) => { a = x; b = y; } }`.
    pub(super) fn assign(&mut self, assign: &syn::ExprAssign) -> Expr {
        use syn::Expr as E;
        let site = self.site(assign.eq_token.span);
        let source = self.boxed(&assign.right);
        if !matches!(
            *assign.left,
            E::Tuple(_) | E::Array(_) | E::Struct(_) | E::Call(_) | E::Infer(_)
        ) {
            return at(site, ExprKind::Assign(self.boxed(&assign.left), source));
        }
        let mut targets = Vec::new();
        let pat = self
            .assignee(&assign.left, &mut targets)
            .unwrap_or_else(Pat::Refuse);
        let stmts = targets.into_iter().map(|(place, var)| {
            Stmt::Expr(super::control::scope(
                site,
                at(site, ExprKind::Assign(place, read(&var).into())),
            ))
        });
        let body = at(site, ExprKind::Block(stmts.collect(), None));
        super::control::scope(site, made(ExprKind::Match(source, vec![arm(pat, body)])))
    }

    fn assignee(
        &mut self,
        left: &syn::Expr,
        targets: &mut Vec<(Box<Expr>, Var)>,
    ) -> Result<Pat, Error> {
        use syn::Expr as E;
        let mut parts =
            |this: &mut Self, parts: &syn::punctuated::Punctuated<E, _>| -> Result<Vec<_>, Error> {
                parts
                    .iter()
                    .map(|part| {
                        if matches!(part, E::Range(_)) {
                            Ok(None)
                        } else {
                            this.assignee(part, targets).map(Some)
                        }
                    })
                    .collect()
            };
        Ok(match left {
            E::Infer(_) => Pat::Wild,
            E::Tuple(syn::ExprTuple { elems, .. }) | E::Array(syn::ExprArray { elems, .. }) => {
                let (before, after) = split(parts(self, elems)?);
                Pat::Sequence(before, after)
            }
            E::Call(call) if let E::Path(path) = &*call.func => {
                let parts = parts(self, &call.args)?;
                self.positional(&path.path, parts)?
            }
            E::Struct(record) => {
                let (adt, variant) = self.variant(&record.path)?;
                let fields = record.fields.iter().map(|field| {
                    Ok((
                        self.field_position(adt, variant, &field.member)?,
                        self.assignee(&field.expr, targets)?,
                    ))
                });
                Pat::Variant(adt, variant, fields.collect::<Result<_, Error>>()?)
            }
            place => {
                let var = self.hidden();
                targets.push((self.boxed(place), var.clone()));
                bind(&var)
            }
        })
    }
}
