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
        let is_untyped_mask = |operand: &&syn::Expr| matches!(operand, syn::Expr::Unary(syn::ExprUnary { op: syn::UnOp::Not(_), expr, .. }) if matches!(&**expr, syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }) if int.suffix().is_empty()));
        if let B::Eq(_) | B::Ne(_) | B::Lt(_) | B::Le(_) | B::Gt(_) | B::Ge(_) = binary.op
            && let Some(mask) = [left, right].into_iter().find(is_untyped_mask)
        {
            return self.refuse(
                mask.span(),
                "this literal's value depends on its type, so it needs a suffix such as `u64`",
            );
        }
        let mut compare = |cmp| {
            at(
                site,
                ExprKind::Compare(cmp, self.place(left), self.place(right)),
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
        at(site, build(op, self.place(left), self.boxed(right)))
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
