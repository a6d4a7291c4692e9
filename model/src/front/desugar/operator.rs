//! Binary operators and ranges.

use super::{Desugar, at, made};
use crate::Cmp;
use crate::front::ast::{Arith, Expr, ExprKind};
use crate::front::error::Site;
use syn::spanned::Spanned;

impl Desugar<'_, '_> {
    pub(super) fn binary(&mut self, binary: &syn::ExprBinary) -> Expr {
        use syn::BinOp as B;
        let (left, right) = (&*binary.left, &*binary.right);
        let site = if self.in_library {
            Site::default()
        } else {
            binary.op.span().into()
        };
        let mut compare = |cmp| {
            at(
                site,
                ExprKind::Compare(cmp, self.boxed(left), self.boxed(right)),
            )
        };
        let (op, assigns) = match binary.op {
            B::Eq(_) => return compare(Cmp::Eq),
            B::Ne(_) => return compare(Cmp::Ne),
            B::Lt(_) => return compare(Cmp::Lt),
            B::Le(_) => return compare(Cmp::Le),
            B::Gt(_) => return compare(Cmp::Gt),
            B::Ge(_) => return compare(Cmp::Ge),
            B::And(_) | B::Or(_) => {
                let is_or = matches!(binary.op, B::Or(_));
                return at(
                    site,
                    ExprKind::Logic(
                        is_or,
                        self.condition(left, site).into(),
                        self.condition(right, site).into(),
                    ),
                );
            }
            B::Add(_) => (Arith::Add, false),
            B::Sub(_) => (Arith::Sub, false),
            B::Mul(_) => (Arith::Mul, false),
            B::Div(_) => (Arith::Div, false),
            B::Rem(_) => (Arith::Rem, false),
            B::BitAnd(_) => (Arith::And, false),
            B::BitOr(_) => (Arith::Or, false),
            B::BitXor(_) => (Arith::Xor, false),
            B::Shl(_) => (Arith::Shl, false),
            B::Shr(_) => (Arith::Shr, false),
            B::AddAssign(_) => (Arith::Add, true),
            B::SubAssign(_) => (Arith::Sub, true),
            B::MulAssign(_) => (Arith::Mul, true),
            B::DivAssign(_) => (Arith::Div, true),
            B::RemAssign(_) => (Arith::Rem, true),
            B::BitAndAssign(_) => (Arith::And, true),
            B::BitOrAssign(_) => (Arith::Or, true),
            B::BitXorAssign(_) => (Arith::Xor, true),
            B::ShlAssign(_) => (Arith::Shl, true),
            B::ShrAssign(_) => (Arith::Shr, true),
            _ => return self.refuse(binary.op.span(), "this operator is not read"),
        };
        let build = if assigns {
            ExprKind::Update
        } else {
            ExprKind::Arith
        };
        at(site, build(op, self.boxed(left), self.boxed(right)))
    }

    /// `a.checked_add(b).unwrap()` is `a + b`: both panic on overflow.
    pub(super) fn unwrapped_sum(&mut self, call: &syn::ExprMethodCall) -> Option<Expr> {
        let syn::Expr::MethodCall(sum) = &*call.receiver else {
            return None;
        };
        let items = self.items;
        let is_sum = sum.method == "checked_add"
            && (call.method == "unwrap" || call.method == "expect")
            && call.args.iter().all(|arg| matches!(arg, syn::Expr::Lit(_)))
            && items
                .fns
                .iter()
                .all(|def| &*def.name != "checked_add" || items.in_library(def.context.module));
        let operand = sum.args.first().filter(|_| is_sum)?;
        let kind = ExprKind::Arith(Arith::Add, self.boxed(&sum.receiver), self.boxed(operand));
        Some(at(self.site(sum.method.span()), kind))
    }

    pub(super) fn range(&mut self, range: &syn::ExprRange) -> Expr {
        let mut bound =
            |bound: &Option<Box<syn::Expr>>| bound.as_ref().map(|bound| self.expr(bound));
        let (ty, bounds) = match (bound(&range.start), bound(&range.end), range.limits) {
            (Some(start), Some(end), syn::RangeLimits::HalfOpen(_)) => ("Range", vec![start, end]),
            (Some(start), Some(end), _) => ("RangeInclusive", vec![start, end]),
            (Some(start), None, _) => ("RangeFrom", vec![start]),
            (None, ..) => return self.refuse(range.span(), "a range needs a start"),
        };
        made(ExprKind::Struct(
            self.items.lang(ty),
            0,
            (0..bounds.len()).collect(),
            bounds,
            None,
        ))
    }
}
