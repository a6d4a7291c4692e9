//! Blocks, statements and control flow, with Rust's rules for where temporaries die.

use super::{Desugar, at, made, method, value};
use crate::front::ast::{Arm, Expr, ExprKind, Label, Local, Pat, Stmt, Var};
use crate::front::error::Site;
use crate::front::items::name;
use crate::front::parse::is_enabled;
use crate::front::ty::Ty;
use crate::front::value::{Callee, Val};
use syn::spanned::Spanned;

pub(super) fn scope(site: Site, expr: Expr) -> Expr {
    at(site, ExprKind::Scope(expr.into()))
}

pub(super) fn arm(pat: Pat, body: Expr) -> Arm {
    Arm {
        pat,
        guard: None,
        body,
    }
}

pub(super) fn bind(var: &Var) -> Pat {
    Pat::Bind(var.clone(), false, Pat::Wild.into())
}

pub(super) fn read(var: &Var) -> Expr {
    made(ExprKind::Var(var.clone()))
}

fn leave(label: Label) -> Expr {
    made(ExprKind::Break(label, value(Val::unit()).into()))
}

impl Desugar<'_, '_> {
    pub(super) fn control(&mut self, expr: &syn::Expr) -> Expr {
        use syn::Expr as E;
        match expr {
            E::Unsafe(syn::ExprUnsafe { block, .. })
            | E::Const(syn::ExprConst { block, .. })
            | E::Block(syn::ExprBlock {
                block, label: None, ..
            }) => self.block(block),
            E::Block(block) => {
                let (label, body) =
                    self.labelled(&block.label, false, |this, _| this.block(&block.block));
                made(ExprKind::Labelled(label, body.into()))
            }
            E::If(branch) => {
                let otherwise = match &branch.else_branch {
                    Some((token, otherwise)) => scope(self.site(token.span), self.expr(otherwise)),
                    None => value(Val::unit()),
                };
                self.branch(
                    &branch.cond,
                    self.site(branch.if_token.span),
                    &branch.then_branch,
                    otherwise,
                    self.edition_2021,
                )
            }
            E::Let(test) => {
                let scrutinee = self.boxed(&test.expr);
                at(
                    self.site(test.let_token.span),
                    ExprKind::Let(self.pattern(&test.pat).0, scrutinee),
                )
            }
            E::Match(choice) => {
                let scrutinee = self.boxed(&choice.expr);
                let arms = choice.arms.iter().filter(|arm| is_enabled(&arm.attrs));
                let arms = arms
                    .flat_map(|arm| {
                        self.arms(&arm.pat, arm.fat_arrow_token.spans[0], &mut |this| {
                            this.expr(&arm.body)
                        })
                    })
                    .collect();
                at(
                    self.site(choice.match_token.span),
                    ExprKind::Match(scrutinee, arms),
                )
            }
            E::Loop(repeat) => {
                let (label, body) =
                    self.labelled(&repeat.label, true, |this, _| this.block(&repeat.body));
                at(
                    self.site(repeat.loop_token.span),
                    ExprKind::Loop(label, scope(body.site, body).into(), false),
                )
            }
            E::While(repeat) => {
                let site = self.site(repeat.while_token.span);
                let (label, body) = self.labelled(&repeat.label, true, |this, label| {
                    this.branch(&repeat.cond, site, &repeat.body, leave(label), false)
                });
                at(site, ExprKind::Loop(label, body.into(), false))
            }
            E::ForLoop(repeat) => self.for_loop(repeat),
            E::Break(exit) => match self.target(&exit.label) {
                Some(label) => made(ExprKind::Break(label, self.operand(&exit.expr))),
                None => self.refuse(exit.break_token.span, "this `break` has no loop to leave"),
            },
            E::Continue(again) => match self.target(&again.label) {
                Some(label) => made(ExprKind::Continue(label)),
                None => self.refuse(
                    again.continue_token.span,
                    "this `continue` has no loop to continue",
                ),
            },
            E::Return(exit) => made(ExprKind::Break(Label::RETURN, self.operand(&exit.expr))),
            E::Try(attempt) => self.attempt(attempt),
            _ => self.refuse(expr.span(), "this kind of expression is not read"),
        }
    }

    /// `operand?`.
    fn attempt(&mut self, attempt: &syn::ExprTry) -> Expr {
        let site = self.site(attempt.question_token.span);
        let [content, whole, var] = [(); 3].map(|()| self.hidden());
        let result = self.items.lang("Result");
        let case = |variant, inner| Pat::Variant(result, variant, vec![(0, inner)]);
        let give = |value: Expr| made(ExprKind::Break(Label::RETURN, value.into()));
        let call = |callee, arg| {
            at(
                site,
                ExprKind::Call(value(Val::Fn(callee)).into(), vec![arg]),
            )
        };
        let is_own = |adt: usize| !self.items.in_library(self.items.adts[adt].module);
        let error = match self.returns.arguments() {
            [_, ty @ Ty::Int(_)] => call(Callee::From(ty.clone()), read(&var)),
            [_, ty @ Ty::Adt(adt, _)] if is_own(*adt) => call(Callee::From(ty.clone()), read(&var)),
            _ => call(Callee::Intrinsic("same_error".into()), read(&var)),
        };
        // `__branch` gives `Ok(value)`, `Err(Ok(result))` or `Err(Err(error))`.
        let arms = vec![
            arm(case(0, bind(&content)), read(&content)),
            arm(case(1, case(0, bind(&whole))), give(read(&whole))),
            arm(
                case(1, case(1, bind(&var))),
                give(call(Callee::Variant(result, 1), error)),
            ),
        ];
        let branch = method(site, self.expr(&attempt.expr), "__branch", Vec::new());
        at(site, ExprKind::Match(branch.into(), arms))
    }

    fn operand(&mut self, operand: &Option<Box<syn::Expr>>) -> Box<Expr> {
        operand
            .as_ref()
            .map_or_else(|| value(Val::unit()).into(), |operand| self.boxed(operand))
    }

    fn labelled(
        &mut self,
        written: &Option<syn::Label>,
        is_loop: bool,
        body: impl FnOnce(&mut Self, Label) -> Expr,
    ) -> (Label, Expr) {
        let label = Label(self.hidden().id);
        self.labels.push((
            written.as_ref().map(|written| name(&written.name.ident)),
            label,
            is_loop,
        ));
        let body = body(self, label);
        self.labels.pop();
        (label, body)
    }

    fn target(&self, written: &Option<syn::Lifetime>) -> Option<Label> {
        let wanted = written.as_ref().map(|written| name(&written.ident));
        let mut around = self.labels.iter().rev();
        around
            .find(|(name, _, is_loop)| {
                if wanted.is_some() {
                    *name == wanted
                } else {
                    *is_loop
                }
            })
            .map(|found| found.1)
    }

    /// A condition's temporaries die as soon as it is known, unless it is a `let`.
    pub(super) fn condition(&mut self, condition: &syn::Expr, site: Site) -> Expr {
        let condition = self.expr(condition);
        if matches!(condition.kind, ExprKind::Let(..) | ExprKind::Logic(..)) {
            condition
        } else {
            scope(site, condition)
        }
    }

    /// `as_match` keeps the temporaries of an `if let` through the `else`, as edition 2021 does.
    fn branch(
        &mut self,
        condition: &syn::Expr,
        site: Site,
        then: &syn::Block,
        otherwise: Expr,
        as_match: bool,
    ) -> Expr {
        let (condition, then) =
            self.nested(|this| (this.condition(condition, site), this.block(then)));
        let (end, then) = (then.site, scope(then.site, then));
        match condition.kind {
            ExprKind::Let(pat, scrutinee) if as_match => at(
                site,
                ExprKind::Match(scrutinee, vec![arm(pat, then), arm(Pat::Wild, otherwise)]),
            ),
            _ => at(
                end,
                ExprKind::If(condition.into(), then.into(), otherwise.into()),
            ),
        }
    }

    /// One arm; or one for each alternative under a guard, which is tried for each that matches.
    pub(super) fn arms(
        &mut self,
        pat: &syn::Pat,
        arrow: proc_macro2::Span,
        body: &mut dyn FnMut(&mut Self) -> Expr,
    ) -> Vec<Arm> {
        let (cases, guard) = match pat {
            syn::Pat::Guard(guarded) => match &*guarded.pat {
                syn::Pat::Or(or) => (or.cases.iter().collect(), Some(&guarded.guard)),
                only => (vec![only], Some(&guarded.guard)),
            },
            _ => (vec![pat], None),
        };
        let site = self.site(arrow);
        self.expansions += cases.len() - 1;
        if self.expansions > super::rules::MAX_EXPANSIONS {
            return vec![arm(
                Pat::Wild,
                self.refuse(arrow, "too many guarded alternatives"),
            )];
        }
        let arms = cases.into_iter().map(|case| {
            self.nested(|this| {
                let pat = this.pattern(case).0;
                let guard = guard.map(|guard| this.condition(guard, site));
                let body = body(this);
                Arm {
                    pat,
                    guard,
                    body: scope(
                        if matches!(body.kind, ExprKind::Block(..)) {
                            body.site
                        } else {
                            site
                        },
                        body,
                    ),
                }
            })
        });
        arms.collect()
    }

    fn for_loop(&mut self, repeat: &syn::ExprForLoop) -> Expr {
        let site = self.site(repeat.for_token.span);
        let source = self.expr(&repeat.expr);
        let is_finite = is_bounded(&repeat.expr);
        let (iterator, option) = (self.hidden(), self.items.lang("Option"));
        let (label, body) = self.labelled(&repeat.label, true, |this, label| {
            let (item, body) =
                this.nested(|this| (this.pattern(&repeat.pat).0, this.block(&repeat.body)));
            let (end, next) = (body.site, method(site, read(&iterator), "next", Vec::new()));
            let arms = vec![
                arm(Pat::Variant(option, 1, vec![(0, item)]), scope(end, body)),
                arm(Pat::Wild, leave(label)),
            ];
            scope(end, at(site, ExprKind::Match(next.into(), arms)))
        });
        let run = at(site, ExprKind::Loop(label, body.into(), is_finite));
        let start = self.intrinsic("into_iter", vec![source]);
        scope(
            site,
            at(
                site,
                ExprKind::Match(at(site, start.kind).into(), vec![arm(bind(&iterator), run)]),
            ),
        )
    }

    pub(super) fn block(&mut self, block: &syn::Block) -> Expr {
        self.check_items(block);
        self.statements(&block.stmts, self.site(block.brace_token.span.close()))
    }

    pub(super) fn statements(&mut self, written: &[syn::Stmt], end: Site) -> Expr {
        let written = self.splice(written);
        self.nested(|this| {
            let (mut stmts, mut tail) = (Vec::new(), None);
            for (index, stmt) in written.iter().enumerate() {
                let (expr, semicolon) = match &**stmt {
                    syn::Stmt::Item(_) => continue,
                    syn::Stmt::Local(local) => {
                        stmts.push(Stmt::Let(this.local(local).into()));
                        continue;
                    }
                    syn::Stmt::Expr(expr, semicolon) => (this.expr(expr), semicolon),
                    syn::Stmt::Macro(call) => (this.call_macro(&call.mac), &call.semi_token),
                };
                match semicolon {
                    Some(token) => stmts.push(Stmt::Expr(at(
                        this.site(token.span),
                        ExprKind::Scope(expr.into()),
                    ))),
                    None if index + 1 < written.len() => {
                        stmts.push(Stmt::Expr(scope(expr.site, expr)))
                    }
                    None => {
                        tail = Some(
                            if this.edition_2021 {
                                expr
                            } else {
                                scope(end, expr)
                            }
                            .into(),
                        )
                    }
                }
            }
            at(end, ExprKind::Block(stmts, tail))
        })
    }

    fn local(&mut self, local: &syn::Local) -> Local {
        let mut vars = Vec::new();
        let mut init = local.init.as_ref().map(|init| self.expr(&init.expr));
        let diverge = local.init.as_ref().and_then(|init| init.diverge.as_ref());
        let otherwise =
            diverge.map(|(token, otherwise)| scope(self.site(token.span), self.expr(otherwise)));
        let (pat, bound) = self.pattern(&local.pat);
        if let Some(init) = &mut init {
            self.extend(init, borrows(&pat), &mut vars);
        }
        vars.extend(bound);
        Local {
            vars,
            pat,
            ty: self.pattern_ty(&local.pat),
            init,
            otherwise,
            end: self.site(local.semi_token.span),
        }
    }

    pub(super) fn pattern_ty(&self, pat: &syn::Pat) -> Ty {
        if let syn::Pat::Type(typed) = pat {
            self.ty(&typed.ty)
        } else {
            Ty::Unknown
        }
    }

    /// Temporary lifetime extension: what an initialiser borrows lives as long as the variable.
    fn extend(&mut self, expr: &mut Expr, borrowed: bool, vars: &mut Vec<Var>) {
        let is_temporary = borrowed && !expr.is_place() && !expr.is_promotable();
        match &mut expr.kind {
            ExprKind::Borrow(operand) => self.extend(operand, true, vars),
            ExprKind::Field(base, _) | ExprKind::Index(base, _) | ExprKind::Deref(base)
                if borrowed =>
            {
                self.extend(base, true, vars)
            }
            ExprKind::Cast(inner, _) | ExprKind::Scope(inner) | ExprKind::Block(_, Some(inner)) => {
                self.extend(inner, false, vars)
            }
            ExprKind::Build(_, parts) | ExprKind::Struct(_, _, _, parts, _) => parts
                .iter_mut()
                .for_each(|part| self.extend(part, false, vars)),
            ExprKind::Call(callee, parts)
                if matches!(callee.kind, ExprKind::Value(Val::Fn(Callee::Variant(..)))) =>
            {
                parts
                    .iter_mut()
                    .for_each(|part| self.extend(part, false, vars));
            }
            ExprKind::If(_, then, otherwise) => [then, otherwise]
                .into_iter()
                .for_each(|side| self.extend(side, false, vars)),
            ExprKind::Match(_, arms) => arms
                .iter_mut()
                .for_each(|arm| self.extend(&mut arm.body, false, vars)),
            _ => {}
        }
        if is_temporary {
            let (var, temporary) = (self.hidden(), std::mem::replace(expr, value(Val::Gone)));
            vars.push(var.clone());
            *expr = made(ExprKind::Extend(var, temporary.into()));
        }
    }
}

/// Whether it is a range with an end, in either direction.
fn is_bounded(source: &syn::Expr) -> bool {
    match source {
        syn::Expr::Range(range) => range.end.is_some(),
        syn::Expr::Paren(inner) => is_bounded(&inner.expr),
        syn::Expr::MethodCall(call) => call.method == "rev" && is_bounded(&call.receiver),
        _ => false,
    }
}

/// Whether a pattern has a `ref` binding.
fn borrows(pat: &Pat) -> bool {
    match pat {
        Pat::Bind(_, by_ref, _) => *by_ref,
        Pat::Variant(_, _, fields) => fields.iter().any(|(_, pat)| borrows(pat)),
        Pat::Sequence(before, after) => before.iter().chain(after).any(borrows),
        Pat::Or(cases) => cases.iter().any(borrows),
        _ => false,
    }
}

/// Whether `#[cfg]` keeps a statement.
pub(super) fn is_present(stmt: &syn::Stmt) -> bool {
    match stmt {
        syn::Stmt::Item(_) => false,
        syn::Stmt::Local(local) => is_enabled(&local.attrs),
        syn::Stmt::Macro(call) => is_enabled(&call.attrs),
        syn::Stmt::Expr(expr, _) => is_enabled(attributes(expr)),
    }
}

pub(super) fn attributes(expr: &syn::Expr) -> &[syn::Attribute] {
    macro_rules! of {
        ($($kind:ident)*) => {
            match expr {
                // The parser hangs a statement's attributes on its leftmost operand.
                syn::Expr::Assign(syn::ExprAssign { attrs, left, .. })
                | syn::Expr::Binary(syn::ExprBinary { attrs, left, .. })
                | syn::Expr::Cast(syn::ExprCast { attrs, expr: left, .. }) => if attrs.is_empty() { attributes(left) } else { attrs },
                $(syn::Expr::$kind(expr) => &expr.attrs,)*
                _ => &[],
            }
        };
    }
    of!(Array Block Break Call Closure Continue Field ForLoop If Index Lit Loop Macro Match MethodCall Paren Path Reference Return Struct Try Tuple Unary Unsafe While)
}
