//! A small core of Rust, with names resolved and temporary scopes made explicit.

use super::error::{Error, Site};
use super::items::{AdtId, FnId, LIBRARY, ModuleId};
use super::ty::{Name, Ty};
use super::value::{Ctor, Val};
use crate::Cmp;
use std::rc::Rc;

/// How deep expressions may nest, once macros are expanded and calls are inlined.
pub(super) const MAX_DEPTH: usize = 4096;

/// A local variable. Its number is unique within a function and the closures in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Var {
    pub id: u32,
    /// Its name, if the user wrote it.
    pub name: Option<Name>,
}

/// What a `break` or `continue` aims at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Label(pub u32);

impl Label {
    /// The function's body: to break out of it is to return.
    pub(super) const RETURN: Label = Label(0);
}

/// A function, closure or constant.
#[derive(Debug)]
pub(super) struct Function {
    pub params: Vec<(Pat, Ty)>,
    pub output: Ty,
    /// A closure's variables from outside.
    pub captures: Vec<Capture>,
    pub body: Expr,
    /// Where its parameters are dropped.
    pub end: Site,
}

#[derive(Debug)]
pub(super) struct Capture {
    pub var: Var,
    /// Whether the closure is `move`.
    pub moved: bool,
    pub uses: Vec<Use>,
}

/// A closure's use of a part of a variable.
#[derive(Clone, Debug)]
pub(super) struct Use {
    pub path: Vec<Step>,
    pub usage: Usage,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Field(Name),
    /// A variant, and a field of it.
    Position(usize, usize),
    FromEnd(usize),
    Deref,
}

#[derive(Clone, Debug)]
pub(super) enum Usage {
    Borrow,
    Value,
    Call,
    /// A `move` closure within takes it.
    Capture,
    /// A pattern tests its variant.
    Variant,
    /// It is the receiver of this method.
    Receiver(Name),
}

/// A method's name, and what decides between methods of that name.
#[derive(Clone, Debug)]
pub(super) struct Lookup {
    pub name: Name,
    pub view: View,
    /// The caller's module.
    pub module: ModuleId,
    /// Whether the caller is a trait's default method.
    pub in_trait: bool,
}

/// What a caller knows of a receiver's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    Concrete,
    /// The same, and the receiver is a shared reference.
    Shared,
    /// Only its traits.
    Generic,
    /// Only the library's traits and methods.
    Library,
    Unknown,
}

impl Lookup {
    /// A look-up that sees no inherent method of the file.
    pub(super) fn new(name: &str, view: View) -> Lookup {
        Lookup {
            name: name.into(),
            view,
            module: LIBRARY,
            in_trait: false,
        }
    }
}

#[derive(Debug)]
pub(super) struct Expr {
    pub kind: ExprKind,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arith {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

#[derive(Debug)]
pub(super) enum ExprKind {
    Value(Val),
    Var(Var),
    Const(FnId),
    /// A tuple or array.
    Build(Ctor, Vec<Expr>),
    /// A variant, the positions of the given fields, their values, and the base for the rest.
    Struct(AdtId, usize, Vec<usize>, Vec<Expr>, Option<Box<Expr>>),
    Field(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
    Deref(Box<Expr>),
    Borrow(Box<Expr>),
    /// A temporary that a `let` keeps alive in this hidden variable.
    Extend(Var, Box<Expr>),
    Not(Box<Expr>),
    Arith(Arith, Box<Expr>, Box<Expr>),
    Compare(Cmp, Box<Expr>, Box<Expr>),
    /// `||` if the flag is set, and otherwise `&&`.
    Logic(bool, Box<Expr>, Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    Update(Arith, Box<Expr>, Box<Expr>),
    Cast(Box<Expr>, Ty),
    Call(Box<Expr>, Vec<Expr>),
    Method(Box<Expr>, Lookup, Vec<Expr>),
    Closure(Rc<Function>),
    /// Drops the temporaries of its operand. The site is where.
    Scope(Box<Expr>),
    /// The site is the closing brace.
    Block(Vec<Stmt>, Option<Box<Expr>>),
    Labelled(Label, Box<Expr>),
    /// The flag says that it runs over a finite range.
    Loop(Label, Box<Expr>, bool),
    /// The site is where the condition's variables are dropped.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Let(Pat, Box<Expr>),
    Match(Box<Expr>, Vec<Arm>),
    Break(Label, Box<Expr>),
    Continue(Label),
    Panic(String),
    /// Not understood. It is an error only if an operation can get here.
    Refuse(Error),
}

#[derive(Debug)]
pub(super) enum Stmt {
    Let(Box<Local>),
    Expr(Expr),
}

#[derive(Debug)]
pub(super) struct Local {
    /// The extended temporaries and the pattern's variables, in the order of their declaration.
    pub vars: Vec<Var>,
    pub pat: Pat,
    pub ty: Ty,
    pub init: Option<Expr>,
    pub otherwise: Option<Expr>,
    pub end: Site,
}

#[derive(Debug)]
pub(super) struct Arm {
    pub pat: Pat,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug)]
pub(super) enum Pat {
    Wild,
    /// A variable, whether it says `ref`, and the pattern after `@`.
    Bind(Var, bool, Box<Pat>),
    Deref(Box<Pat>),
    /// A variant, and patterns for some of its fields.
    Variant(AdtId, usize, Vec<(usize, Pat)>),
    /// A tuple or array: the patterns before `..`, and those after it.
    Sequence(Vec<Pat>, Vec<Pat>),
    /// A literal, constant or range: the value must pass each comparison.
    Compare(Vec<(Cmp, Expr)>),
    Or(Vec<Pat>),
    Refuse(Error),
}

impl Expr {
    pub(super) fn is_place(&self) -> bool {
        use ExprKind::*;
        matches!(
            self.kind,
            Var(_) | Field(..) | Index(..) | Deref(_) | Extend(..)
        )
    }

    /// Whether a reference to it lives for ever.
    pub(super) fn is_promotable(&self) -> bool {
        matches!(self.kind, ExprKind::Value(_) | ExprKind::Const(_))
    }
}
