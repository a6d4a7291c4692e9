//! Small changes to a source file. They know no types, so many of them do not compile.

mod life;

use std::collections::BTreeSet;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Stmt};

/// A kind of change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(crate) enum Operator {
    DropStatement,
    SwapStatements,
    NegateCondition,
    DropCondition,
    ChangeComparison,
    WrongVariable,
    ExchangeToStore,
    UnlockEarly,
    FlipResult,
    ChangeNumber,
    WeakenOrdering,
    RepeatStatement,
    /// Copies what should move, or drops an element or a node early
    Ownership,
    /// Any change in a function that builds something
    Constructor,
    /// Any change in a `Drop`
    Destructor,
}

/// One change.
#[derive(Clone, Debug)]
pub(crate) struct Mutation {
    pub(crate) operator: Operator,
    range: Range<usize>,
    text: String,
}

impl Mutation {
    pub(crate) fn apply(&self, source: &str) -> String {
        let mut source = source.to_owned();
        source.replace_range(self.range.clone(), &self.text);
        source
    }

    /// The line, and the old and new text in short.
    pub(crate) fn describe(&self, source: &str) -> String {
        let short = |text: &str| {
            let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
            words.chars().take(70).collect::<String>()
        };
        let line = source[..self.range.start].matches('\n').count() + 1;
        let (old, new) = (short(&source[self.range.clone()]), short(&self.text));
        format!("line {line}, {:?}: `{old}` to `{new}`", self.operator)
    }
}

const SEQ_CST: &str = "std::sync::atomic::Ordering::SeqCst";
/// Names that can stand for each other.
const OPPOSITES: [([&str; 2], Operator); 4] = [
    (["is_ok", "is_err"], Operator::FlipResult),
    (["is_some", "is_none"], Operator::FlipResult),
    (["fetch_add", "fetch_sub"], Operator::ChangeNumber),
    (["head", "tail"], Operator::WrongVariable),
];

/// Every change that gives a different text.
pub(crate) fn mutations(source: &str) -> syn::Result<Vec<Mutation>> {
    let mut finder = Finder {
        source,
        variables: BTreeSet::new(),
        found: Vec::new(),
    };
    finder.visit_file(&syn::parse_file(source)?);
    let mut texts = BTreeSet::from([source.to_owned()]);
    finder
        .found
        .retain(|found| texts.insert(found.apply(source)));
    Ok(finder.found)
}

struct Finder<'a> {
    source: &'a str,
    /// The variables that the function has bound so far.
    variables: BTreeSet<String>,
    found: Vec<Mutation>,
}

fn range(node: &impl Spanned) -> Range<usize> {
    node.span().byte_range()
}

impl<'a> Finder<'a> {
    fn text(&self, node: &impl Spanned) -> &'a str {
        &self.source[range(node)]
    }

    fn add(&mut self, operator: Operator, range: Range<usize>, text: impl Into<String>) {
        self.found.push(Mutation {
            operator,
            range,
            text: text.into(),
        });
    }

    fn condition(&mut self, condition: &Expr) {
        if matches!(condition, Expr::Let(_)) {
            return;
        }
        let negated = format!("!({})", self.text(condition));
        self.add(Operator::NegateCondition, range(condition), negated);
        for constant in ["true", "false"] {
            self.add(Operator::DropCondition, range(condition), constant);
        }
    }

    fn binary(&mut self, binary: &syn::ExprBinary) {
        let (operator, others): (_, &[&str]) = match binary.op {
            BinOp::Lt(_) => (Operator::ChangeComparison, &["<=", ">", "!="]),
            BinOp::Le(_) => (Operator::ChangeComparison, &["<", ">=", "=="]),
            BinOp::Gt(_) => (Operator::ChangeComparison, &[">=", "<", "!="]),
            BinOp::Ge(_) => (Operator::ChangeComparison, &[">", "<=", "=="]),
            BinOp::Eq(_) => (Operator::ChangeComparison, &["!=", "<=", ">="]),
            BinOp::Ne(_) => (Operator::ChangeComparison, &["==", "<", ">"]),
            BinOp::AddAssign(_) => (Operator::ChangeNumber, &["-="]),
            BinOp::SubAssign(_) => (Operator::ChangeNumber, &["+="]),
            BinOp::And(_) | BinOp::Or(_) => {
                for side in [&binary.left, &binary.right] {
                    let text = self.text(side);
                    self.add(Operator::DropCondition, range(binary), text);
                    self.add(Operator::NegateCondition, range(side), format!("!({text})"));
                }
                return;
            }
            _ => return,
        };
        for &other in others {
            self.add(operator, range(&binary.op), other);
        }
    }

    fn name(&mut self, name: &syn::Ident) {
        for (names, operator) in OPPOSITES {
            if let Some(index) = names.iter().position(|known| name == known) {
                self.add(operator, range(name), names[1 - index]);
            }
        }
    }

    /// The exchange stays, in a branch that is never taken, to give the result its type.
    fn exchange(&mut self, call: &syn::ExprMethodCall) {
        let arguments: Vec<&str> = call.args.iter().map(|arg| self.text(arg)).collect();
        if let [expected, new, ..] = arguments[..] {
            let (cell, whole) = (self.text(&call.receiver), self.text(call));
            let store = format!("{cell}.store({new}, {SEQ_CST}); Ok({expected})");
            let text = format!("(if true {{ {store} }} else {{ {whole} }})");
            self.add(Operator::ExchangeToStore, range(call), text);
        }
    }

    fn path(&mut self, name: &syn::Ident) {
        if self.variables.contains(&name.to_string()) {
            for other in self.variables.clone() {
                self.add(Operator::WrongVariable, range(name), other);
            }
        } else if ["Acquire", "Release", "AcqRel"]
            .iter()
            .any(|order| name == order)
        {
            let relaxed = "std::sync::atomic::Ordering::Relaxed";
            self.add(Operator::WeakenOrdering, range(name), relaxed);
        }
    }
}

/// The variable that a statement binds to a lock's guard.
fn guard(statement: &Stmt) -> Option<&syn::Ident> {
    let Stmt::Local(local) = statement else {
        return None;
    };
    match (&local.pat, &*local.init.as_ref()?.expr) {
        (syn::Pat::Ident(name), Expr::MethodCall(call)) if call.method == "lock" => {
            Some(&name.ident)
        }
        _ => None,
    }
}

impl<'ast> Visit<'ast> for Finder<'_> {
    fn visit_impl_item_fn(&mut self, function: &'ast syn::ImplItemFn) {
        let first = self.found.len();
        if let syn::ReturnType::Type(_, ty) = &function.sig.output
            && self.text(ty) == "bool"
            && let Some(Stmt::Expr(result, None)) = function.block.stmts.last()
            && !matches!(result, Expr::Loop(_) | Expr::Lit(_))
        {
            let negated = format!("!({})", self.text(result));
            self.add(Operator::FlipResult, range(result), negated);
        }
        self.variables.clear();
        visit::visit_impl_item_fn(self, function);
        let operator = match self.text(&function.sig.ident) {
            "drop" => Operator::Destructor,
            "new" | "default" => Operator::Constructor,
            _ => return,
        };
        for found in &mut self.found[first..] {
            found.operator = operator;
        }
    }

    fn visit_pat_ident(&mut self, pattern: &'ast syn::PatIdent) {
        let name = pattern.ident.to_string();
        if name.starts_with(char::is_lowercase) {
            self.variables.insert(name);
        }
    }

    fn visit_block(&mut self, block: &'ast syn::Block) {
        for (index, statement) in block.stmts.iter().enumerate() {
            self.add(Operator::DropStatement, range(statement), "");
            self.early_drops(statement);
            if let Stmt::Expr(..) = statement {
                let twice = format!("{0}; {0}", self.text(statement));
                self.add(Operator::RepeatStatement, range(statement), twice);
            }
            if let Some(next) = block.stmts.get(index + 1) {
                let swapped = format!("{}\n{}", self.text(next), self.text(statement));
                let both = range(statement).start..range(next).end;
                self.add(Operator::SwapStatements, both, swapped);
            }
            for name in block.stmts[..index].iter().filter_map(guard) {
                let start = range(statement).start;
                self.add(
                    Operator::UnlockEarly,
                    start..start,
                    format!("drop({name}); "),
                );
            }
            // The statements after it must know the variables that it binds.
            self.visit_stmt(statement);
        }
    }

    fn visit_expr(&mut self, expr: &'ast Expr) {
        self.moves(expr);
        match expr {
            Expr::Call(call) => self.first_value(call),
            Expr::If(branch) => self.condition(&branch.cond),
            Expr::While(repeat) => self.condition(&repeat.cond),
            Expr::Binary(binary) => self.binary(binary),
            Expr::MethodCall(call) if call.method.to_string().starts_with("compare_exchange") => {
                self.exchange(call)
            }
            Expr::MethodCall(call) => self.name(&call.method),
            Expr::Field(field) if let syn::Member::Named(name) = &field.member => self.name(name),
            Expr::Path(path) if let Some(name) = path.path.get_ident() => self.path(name),
            Expr::Lit(_) => match self.text(expr) {
                "true" => self.add(Operator::FlipResult, range(expr), "false"),
                "false" => self.add(Operator::FlipResult, range(expr), "true"),
                "0" => self.add(Operator::ChangeNumber, range(expr), "1"),
                "1" => self.add(Operator::ChangeNumber, range(expr), "0"),
                _ => {}
            },
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_operator_changes_what_it_names() {
        let source = "impl S { fn f(&self, a: u8, b: u8) -> bool {
            let g = self.m.lock(); self.c.compare_exchange(a, 0, Release, Relaxed);
            if a < b && p() { return true; } false }
            fn new() -> S { S(Atomic::null(), 0) }
            fn drop(&mut self) { self.top.take(); }
            fn g(&self, value: T) { let node = n(value); node.value.assume_init_read() } }";
        let found = mutations(source).unwrap();
        for (operator, text) in [
            (Operator::DropStatement, "lock(); \n"),
            (Operator::SwapStatements, "Relaxed);\nlet g"),
            (Operator::NegateCondition, "if !(a < b) && p()"),
            (Operator::DropCondition, "if p() {"),
            (Operator::ChangeComparison, "a <= b"),
            (Operator::WrongVariable, "exchange(b, 0"),
            (Operator::ExchangeToStore, "self.c.store(0, "),
            (Operator::UnlockEarly, "drop(g); if"),
            (Operator::FlipResult, "return false"),
            (Operator::ChangeNumber, "(a, 1,"),
            (Operator::WeakenOrdering, "::Relaxed, Relaxed"),
            (Operator::RepeatStatement, "Relaxed);; self.c."),
            (Operator::Ownership, "n(unsafe { std::ptr::read(&value) })"),
            (Operator::Ownership, "read(&(*node).value) }); node"),
            (Operator::Ownership, "drop(node.value.assume_init_read());"),
            (Operator::Constructor, "with_tag(1)), 0)"),
            (Operator::Constructor, "null(), 1)"),
            (Operator::Destructor, "read(&self.top) };"),
        ] {
            let mut own = found.iter().filter(|found| found.operator == operator);
            assert!(
                own.any(|found| found.apply(source).contains(text)),
                "{operator:?}"
            );
        }
    }
}
