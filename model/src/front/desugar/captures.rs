//! Finds how a closure's body uses the variables around it.

use crate::front::ast::{Capture, Expr, ExprKind, Pat, Step, Stmt, Usage, Use, Var};
use crate::front::items::Items;

/// The variables with numbers up to `outside` that `body` mentions, in the order of first mention.
pub(super) fn captures(items: &Items<'_>, body: &Expr, outside: u32, moved: bool) -> Vec<Capture> {
    let mut finder = Finder {
        items,
        found: Vec::new(),
        outside,
        moved,
    };
    finder.value(body);
    finder.found
}

struct Finder<'i, 'a> {
    items: &'i Items<'a>,
    found: Vec<Capture>,
    outside: u32,
    moved: bool,
}

impl Finder<'_, '_> {
    fn note(&mut self, var: &Var, uses: impl IntoIterator<Item = Use>) {
        if var.id > self.outside {
            return;
        }
        match self.found.iter_mut().find(|capture| capture.var == *var) {
            Some(capture) => capture.uses.extend(uses),
            None => self.found.push(Capture {
                var: var.clone(),
                moved: self.moved,
                uses: uses.into_iter().collect(),
            }),
        }
    }

    /// Notes uses of parts of whatever `expr` denotes.
    fn place(&mut self, expr: &Expr, mut uses: Vec<Use>) {
        let (base, step) = match &expr.kind {
            ExprKind::Var(var) => return self.note(var, uses),
            ExprKind::Field(base, name) => (base, Step::Field(name.clone())),
            ExprKind::Deref(base) => (base, Step::Deref),
            ExprKind::Index(base, index) => {
                let (path, usage) = (vec![Step::Deref], Usage::Borrow);
                self.place(base, vec![Use { path, usage }]);
                return self.value(index);
            }
            _ => return self.operands(expr),
        };
        (uses.iter_mut()).for_each(|used| used.path.insert(0, step.clone()));
        self.place(base, uses);
    }

    fn whole(&mut self, expr: &Expr, usage: Usage) {
        let path = Vec::new();
        self.place(expr, vec![Use { path, usage }]);
    }

    fn value(&mut self, expr: &Expr) {
        self.whole(expr, Usage::Value);
    }

    fn matched<'p>(&mut self, scrutinee: &Expr, pats: impl IntoIterator<Item = &'p Pat>) {
        let mut uses = Vec::new();
        (pats.into_iter()).for_each(|pat| pattern_uses(pat, &[], &mut uses));
        self.place(scrutinee, uses);
    }

    fn operands(&mut self, expr: &Expr) {
        use ExprKind as E;
        match &expr.kind {
            E::Var(_) | E::Field(..) | E::Deref(_) | E::Index(..) => self.value(expr),
            E::Value(_) | E::Const(_) | E::Continue(_) | E::Panic(_) | E::Refuse(_) => {}
            E::Build(_, parts) => parts.iter().for_each(|part| self.value(part)),
            E::Struct(adt, variant, given, parts, rest) => {
                parts.iter().for_each(|part| self.value(part));
                if let Some(rest) = rest {
                    let count = self.items.adts[*adt].variants[*variant].fields.len();
                    let others = (0..count).filter(|position| !given.contains(position));
                    let uses = others.map(|position| Use {
                        path: vec![Step::Position(*variant, position)],
                        usage: Usage::Value,
                    });
                    self.place(rest, uses.collect());
                }
            }
            E::Borrow(inner) => self.whole(inner, Usage::Borrow),
            E::Extend(_, inner)
            | E::Not(inner)
            | E::Cast(inner, _)
            | E::Scope(inner)
            | E::Labelled(_, inner)
            | E::Loop(_, inner, _)
            | E::Break(_, inner) => self.value(inner),
            E::Arith(_, left, right) | E::Logic(_, left, right) => {
                [left, right].into_iter().for_each(|side| self.value(side))
            }
            E::Compare(_, left, right) => {
                ([left, right].into_iter()).for_each(|side| self.whole(side, Usage::Borrow))
            }
            E::Assign(place, value) | E::Update(_, place, value) => {
                self.whole(place, Usage::Borrow);
                self.value(value);
            }
            E::Call(callee, args) => {
                self.whole(callee, Usage::Call);
                args.iter().for_each(|arg| self.value(arg));
            }
            E::Method(receiver, lookup, args) => {
                self.whole(receiver, Usage::Receiver(lookup.name.clone()));
                args.iter().for_each(|arg| self.value(arg));
            }
            E::Closure(inner) => {
                for capture in &inner.captures {
                    let uses = capture.uses.iter().cloned().map(|mut used| {
                        if capture.moved {
                            used.usage = Usage::Capture;
                        }
                        used
                    });
                    self.note(&capture.var, uses);
                }
            }
            E::Block(stmts, tail) => {
                for stmt in stmts {
                    match stmt {
                        Stmt::Expr(expr) => self.value(expr),
                        Stmt::Let(local) => {
                            (local.init.iter()).for_each(|init| self.matched(init, [&local.pat]));
                            local.otherwise.iter().for_each(|expr| self.value(expr));
                        }
                    }
                }
                tail.iter().for_each(|tail| self.value(tail));
            }
            E::If(condition, then, otherwise) => {
                ([condition, then, otherwise].into_iter()).for_each(|part| self.value(part))
            }
            E::Let(pat, scrutinee) => self.matched(scrutinee, [pat]),
            E::Match(scrutinee, arms) => {
                self.matched(scrutinee, arms.iter().map(|arm| &arm.pat));
                for arm in arms {
                    (arm.guard.iter().chain([&arm.body])).for_each(|part| self.value(part));
                }
            }
        }
    }
}

fn pattern_uses(pat: &Pat, path: &[Step], uses: &mut Vec<Use>) {
    let within = |step| [path, &[step]].concat();
    let mut note = |usage| {
        let path = path.to_vec();
        uses.push(Use { path, usage })
    };
    match pat {
        Pat::Wild | Pat::Refuse(_) => {}
        Pat::Bind(_, false, _) => note(Usage::Value),
        Pat::Bind(..) | Pat::Compare(_) => note(Usage::Borrow),
        Pat::Deref(inner) => pattern_uses(inner, &within(Step::Deref), uses),
        Pat::Or(cases) => (cases.iter()).for_each(|case| pattern_uses(case, path, uses)),
        Pat::Variant(_, variant, fields) => {
            note(Usage::Variant);
            for (position, pat) in fields {
                pattern_uses(pat, &within(Step::Position(*variant, *position)), uses);
            }
        }
        Pat::Sequence(before, after) => {
            for (position, pat) in before.iter().enumerate() {
                pattern_uses(pat, &within(Step::Position(0, position)), uses);
            }
            for (position, pat) in after.iter().rev().enumerate() {
                pattern_uses(pat, &within(Step::FromEnd(position)), uses);
            }
        }
    }
}
