//! Expressions and statements.

use super::compare::Through;
use super::{Evaluator, Exit, Flow, Scope, Stop};
use crate::front::ast::{Expr, ExprKind, Stmt};
use crate::front::items::AdtId;
use crate::front::ty::Head;
use crate::front::value::{Ctor, Place, Val};

impl Evaluator<'_, '_> {
    pub(super) fn eval(&mut self, expr: &Expr) -> Flow {
        self.descend(|this| this.eval_kind(expr))
    }

    fn eval_kind(&mut self, expr: &Expr) -> Flow {
        let site = expr.site;
        match &expr.kind {
            ExprKind::Value(value) => Ok(value.clone()),
            ExprKind::Var(_)
            | ExprKind::Field(..)
            | ExprKind::Index(..)
            | ExprKind::Deref(_)
            | ExprKind::Extend(..) => {
                let place = self.place(expr)?;
                self.take(&place)
            }
            ExprKind::Const(id) => {
                self.locate(site);
                self.call_fn(*id, Vec::new())
            }
            ExprKind::Build(ctor, parts) => {
                let parts = self.operands(Vec::new(), parts)?;
                self.build(*ctor, parts)
            }
            ExprKind::Struct(adt, variant, positions, values, rest) => {
                let given = self.operands(Vec::new(), values)?;
                self.locate(site);
                self.record(
                    *adt,
                    *variant,
                    positions.iter().copied().zip(given).collect(),
                    rest.as_deref(),
                )
            }
            ExprKind::Borrow(operand) if operand.is_promotable() => {
                Ok(Val::Ref(Place::constant(self.eval(operand)?)))
            }
            ExprKind::Borrow(operand) => self.place(operand).map(Val::Ref),
            ExprKind::Not(operand) => {
                let operand = self.eval(operand)?;
                self.locate(site);
                self.not(operand)
            }
            ExprKind::Arith(op, left, right) => {
                let (left, right) = (self.eval(left)?, self.eval(right)?);
                self.locate(site);
                self.join(|this| this.arith(*op, left.clone(), right.clone()))
            }
            ExprKind::Compare(cmp, left, right) => {
                let mut left = self.place(left)?;
                if let Head::Int | Head::Bool | Head::Ptr = self.head(&left)? {
                    left = Place::constant(self.copy(&left)?);
                }
                let right = self.place(right)?;
                self.locate(site);
                self.join(|this| {
                    this.compare(*cmp, left.clone(), right.clone(), Through::Operator)
                        .map(Val::bool)
                })
            }
            ExprKind::Logic(is_or, left, right) => self.join(|this| {
                if this.holds(left)? == *is_or {
                    Ok(Val::bool(*is_or))
                } else {
                    this.eval(right)
                }
            }),
            ExprKind::Assign(place, value) => {
                let (value, place) = (self.eval(value)?, self.place(place)?);
                self.locate(site);
                self.assign(&place, value).map(|()| Val::unit())
            }
            ExprKind::Update(op, place, operand) => {
                let (operand, place) = (self.eval(operand)?, self.place(place)?);
                self.locate(site);
                self.join(|this| {
                    this.update(*op, &place, operand.clone())
                        .map(|()| Val::unit())
                })
            }
            ExprKind::Cast(operand, ty) => {
                let operand = self.eval(operand)?;
                self.locate(site);
                self.cast(operand, ty)
            }
            ExprKind::Call(callee, args) => {
                let callee = if let ExprKind::Value(function) = &callee.kind {
                    Place::constant(function.clone())
                } else {
                    self.place(callee)?
                };
                let args = self.operands(Vec::new(), args)?;
                self.locate(site);
                self.call(callee, args)
            }
            ExprKind::Method(receiver, lookup, args) => {
                let receiver = self.place(receiver)?;
                self.locate(site);
                self.method(receiver, lookup, None, |this, receiver| {
                    this.operands(vec![receiver], args)
                })
            }
            ExprKind::Closure(function) => self.closure(function),
            ExprKind::Scope(inner) => {
                self.scoped(Scope::for_temporaries(), site, |this| this.eval(inner))
            }
            ExprKind::Block(stmts, tail) => self.scoped(Scope::default(), site, |this| {
                this.block(stmts, tail.as_deref())
            }),
            ExprKind::Labelled(label, body) => self.join(|this| match this.eval(body) {
                Err(Stop::Exit(Exit::Break(target), value)) if target == *label => Ok(value),
                other => other,
            }),
            ExprKind::Loop(label, body, is_finite) => {
                self.locate(site);
                self.repeat(*label, body, *is_finite)
            }
            ExprKind::If(condition, then, otherwise) => self.join(|this| {
                let taken = |this: &mut Self| {
                    if this.holds(condition)? {
                        this.eval(then)
                    } else {
                        Err(Stop::Exit(Exit::Else, Val::unit()))
                    }
                };
                match this.join(|this| this.scoped(Scope::for_temporaries(), site, taken)) {
                    Err(Stop::Exit(Exit::Else, _)) => this.eval(otherwise),
                    other => other,
                }
            }),
            ExprKind::Let(pat, scrutinee) => {
                let place = self.place(scrutinee)?;
                self.locate(site);
                self.bind_if_matches(pat, &place, None).map(Val::bool)
            }
            ExprKind::Match(scrutinee, arms) => {
                let place = self.place(scrutinee)?;
                self.locate(site);
                self.join(|this| this.choose_arm(&place, arms))
            }
            ExprKind::Break(label, value) => {
                Err(Stop::Exit(Exit::Break(*label), self.eval(value)?))
            }
            ExprKind::Continue(label) => Err(Stop::Exit(Exit::Continue(*label), Val::unit())),
            ExprKind::Panic(message) => {
                self.locate(site);
                self.panic(message)
            }
            ExprKind::Refuse(error) if error.span.is_none() => self.refuse(&error.message),
            ExprKind::Refuse(error) => Err(error.clone().into()),
        }
    }

    /// Whether a condition is true on this path.
    pub(super) fn holds(&mut self, condition: &Expr) -> Flow<bool> {
        let decided = self.join(|this| {
            let value = this.eval(condition)?;
            this.truth(value).map(Val::bool)
        })?;
        Ok(decided == Val::bool(true))
    }

    pub(super) fn truth(&mut self, value: Val) -> Flow<bool> {
        match self.force(value)? {
            Val::Bool(num) => self.is_zero(num).map(|is_zero| !is_zero),
            _ => self.mismatch("a `bool`"),
        }
    }

    /// Evaluates operands in order, after `values`. If one leaves early, those before it are dropped.
    fn operands(&mut self, mut values: Vec<Val>, exprs: &[Expr]) -> Flow<Vec<Val>> {
        for expr in exprs {
            match self.eval(expr) {
                Ok(value) => values.push(value),
                Err(exit @ Stop::Exit(..)) => {
                    return values
                        .into_iter()
                        .rev()
                        .try_for_each(|value| self.drop(value))
                        .and(Err(exit));
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(values)
    }

    /// Builds a struct or variant from some of its fields, and a base for the others.
    pub(super) fn record(
        &mut self,
        adt: AdtId,
        variant: usize,
        given: Vec<(usize, Val)>,
        rest: Option<&Expr>,
    ) -> Flow {
        let (items, mut base) = (self.items, None);
        if let Some(rest) = rest {
            let place = self.place(rest)?;
            if self.head(&place)? == Head::Any {
                let pending = self.copy(&place)?;
                let value = self.coerce(pending, &items.adts[adt].generic(adt))?;
                self.replace(&place, value)?;
            }
            base = Some(place);
        }
        let mut fields = Vec::new();
        for (position, field) in items.adts[adt].variants[variant].fields.iter().enumerate() {
            let value = match (given.iter().find(|(other, _)| *other == position), &base) {
                (Some((_, value)), _) => value.clone(),
                (None, Some(base)) => {
                    let place = self.project(base, position)?;
                    self.take(&place)?
                }
                (None, None) => {
                    return self.mismatch(&format!("a value with the field `{}`", field.name));
                }
            };
            fields.push(self.coerce(value, &field.ty)?);
        }
        self.build(Ctor::Adt(adt, variant), fields)
    }

    /// Paths are merged after each statement, whichever way they came.
    fn block(&mut self, stmts: &[Stmt], tail: Option<&Expr>) -> Flow {
        if !stmts.is_empty() {
            self.fork(|this| {
                let (mut running, mut left) =
                    (vec![this.outcome(Exit::Normal, Val::unit())], Vec::new());
                for stmt in stmts {
                    let mut next = Vec::new();
                    for path in running {
                        for outcome in this
                            .resume(path, &mut |this| this.statement(stmt).map(|()| Val::unit()))?
                        {
                            if outcome.exit == Exit::Normal {
                                &mut next
                            } else {
                                &mut left
                            }
                            .push(outcome);
                        }
                    }
                    running = this.merge(next)?;
                }
                running.extend(this.merge(left)?);
                Ok(running)
            })?;
        }
        tail.map_or_else(|| Ok(Val::unit()), |tail| self.eval(tail))
    }

    fn statement(&mut self, stmt: &Stmt) -> Flow<()> {
        match stmt {
            Stmt::Let(local) => self.let_statement(local),
            // The statement's value is dropped before its temporaries are.
            Stmt::Expr(Expr {
                kind: ExprKind::Scope(expr),
                site,
            }) => self
                .scoped(Scope::for_temporaries(), *site, |this| {
                    let value = this.eval(expr)?;
                    this.temporary(value);
                    Ok(Val::unit())
                })
                .map(|_| ()),
            Stmt::Expr(expr) => self.eval(expr).and_then(|value| self.drop(value)),
        }
    }
}
