//! Type inference within one function, for the two things that a value does not show: the type of
//! an integer literal, and whether a method's receiver is generic.
//!
//! It is partial. Whatever meets a type that it cannot follow is left to the evaluator.

mod calls;
mod terms;

use super::ast::{Arith, Expr, ExprKind, Function, Label, Pat, Stmt, Var};
use super::items::{AdtId, FnDef, Items};
use super::ty::{Head, IntTy, Ty};
use super::value::{Ctor, Int, Val};
use crate::Key;
use rustc_hash::FxHashMap;
use terms::{Id, Term, Terms};

pub(super) fn infer(items: &Items<'_>, def: &FnDef<'_>, function: &mut Function) {
    let mut inference = Inference {
        items,
        def,
        terms: Terms::default(),
        variables: FxHashMap::default(),
        labels: FxHashMap::default(),
        literals: Vec::new(),
        is_whole: true,
    };
    let mut params: Vec<Id> = (function.params.iter())
        .map(|(_, ty)| inference.declared(ty))
        .collect();
    let inputs = def
        .signature()
        .into_iter()
        .flat_map(|signature| &signature.inputs);
    for (position, input) in inputs.enumerate() {
        if matches!(input, syn::FnArg::Typed(typed) if is_opaque(&typed.ty))
            && *function.params[position].1.referent() == Ty::Unknown
        {
            params[position] = inference.terms.add(Term::Generic);
        }
    }
    if let (Some(_), Some(ty)) = (def.receiver(), &def.context.self_ty) {
        params[0] = if def.is_provided {
            inference.terms.add(Term::Generic)
        } else {
            inference.declared(ty)
        };
    }
    let output = inference.declared(&function.output);
    inference.function(function, &params, output);
    for (value, ty, id) in inference.literals {
        *ty = match inference.terms.get(id) {
            Term::Int(int) => Some(*int),
            Term::Integer if inference.is_whole => Some(IntTy::I32),
            _ => None,
        }
        .filter(|int| int.range().contains(&value));
    }
}

struct Inference<'i, 'a, 'e> {
    items: &'i Items<'a>,
    def: &'i FnDef<'a>,
    terms: Terms,
    variables: FxHashMap<u32, Id>,
    labels: FxHashMap<Label, Id>,
    /// Each literal without a suffix, and where its type goes.
    literals: Vec<(Key, &'e mut Option<IntTy>, Id)>,
    /// Whether every expression was understood, so that no use of a variable is missing.
    is_whole: bool,
}

/// Whether a parameter is an `impl Trait`, perhaps behind references.
fn is_opaque(ty: &syn::Type) -> bool {
    match ty {
        syn::Type::Reference(reference) => is_opaque(&reference.elem),
        _ => matches!(ty, syn::Type::ImplTrait(_)),
    }
}

/// Whether a cast's operand is a literal, which then has the cast's type.
fn is_literal(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Not(inner) => is_literal(inner),
        kind => matches!(kind, ExprKind::Value(Val::Int(..))),
    }
}

impl<'e> Inference<'_, '_, 'e> {
    /// A type that is written in this function.
    fn declared(&mut self, ty: &Ty) -> Id {
        let own = self.def.context.self_ty.as_ref();
        if self.def.is_provided && ty.mentions(&|part| Some(part) == own) {
            return self.terms.hidden();
        }
        self.terms.of(ty, &mut |terms, _| terms.add(Term::Generic))
    }

    /// The same, where the type may be left out.
    fn annotation(&mut self, ty: &Ty) -> Id {
        if *ty == Ty::Unknown {
            self.terms.free()
        } else {
            self.declared(ty)
        }
    }

    fn variable(&mut self, var: &Var) -> Id {
        *(self.variables.entry(var.id)).or_insert_with(|| self.terms.free())
    }

    fn label(&mut self, label: Label) -> Id {
        *(self.labels.entry(label)).or_insert_with(|| self.terms.free())
    }

    fn function(&mut self, function: &'e mut Function, params: &[Id], output: Id) {
        let outer = self.labels.insert(Label::RETURN, output);
        for ((pat, _), &param) in function.params.iter_mut().zip(params) {
            self.pattern(pat, param);
        }
        self.expect(&mut function.body, output);
        self.labels.extend(outer.map(|id| (Label::RETURN, id)));
    }

    fn expect(&mut self, expr: &'e mut Expr, wanted: Id) -> Id {
        let found = self.expr(expr);
        self.terms.unify(found, wanted);
        wanted
    }

    /// A variant where it is built. Its path may give type arguments, and those are not kept.
    fn built(&mut self, adt: AdtId, variant: usize) -> (Id, Vec<Id>) {
        let (whole, fields) = self.variant(adt, variant);
        if !self.is_range(adt) {
            self.terms.hide(whole);
        }
        (whole, fields)
    }

    /// A variant's type with new arguments, and the types of its fields.
    fn variant(&mut self, adt: AdtId, variant: usize) -> (Id, Vec<Id>) {
        let params = &self.items.adts[adt].params;
        let args: Vec<Id> = params.iter().map(|_| self.terms.free()).collect();
        let fields = self.fields(adt, variant, &args);
        (self.terms.add(Term::Of(Head::Adt(adt), args)), fields)
    }

    fn fields(&mut self, adt: AdtId, variant: usize, args: &[Id]) -> Vec<Id> {
        let adt = &self.items.adts[adt];
        let mut argument = |terms: &mut Terms, name: &str| {
            let position = adt.params.iter().position(|param| &**param == name);
            position.map_or_else(|| terms.hidden(), |position| args[position])
        };
        (adt.variants[variant].fields.iter())
            .map(|field| self.terms.of(&field.ty, &mut argument))
            .collect()
    }

    /// What one of the library's pointers or guards dereferences to.
    fn pointee(&self, id: Id) -> Option<Id> {
        match self.terms.get(id) {
            Term::Of(Head::Ptr, args) => args.first().copied(),
            Term::Of(head @ Head::Adt(adt), args)
                if self.items.in_library(self.items.adts[*adt].module)
                    && *adt != self.items.lang("Vec")
                    && self.items.trait_method(*head, "Deref", "deref").is_some() =>
            {
                args.first().copied()
            }
            _ => None,
        }
    }

    fn field(&mut self, mut base: Id, name: &str) -> Id {
        for _ in 0..terms::MAX_DEPTH {
            base = self.pointee(base).unwrap_or(base);
        }
        let adts = &self.items.adts;
        let found = match self.terms.get(base).clone() {
            Term::Of(Head::Tuple, parts) => {
                (name.parse().ok()).and_then(|position: usize| parts.get(position).copied())
            }
            Term::Of(Head::Adt(adt), args) if !adts[adt].is_enum => {
                let mut fields = adts[adt].variants[0].fields.iter();
                let position = fields.position(|field| &*field.name == name);
                position.map(|position| self.fields(adt, 0, &args)[position])
            }
            _ => None,
        };
        found.unwrap_or_else(|| {
            self.terms.hide(base);
            // Every field of this name may have the same type.
            let mut types = (adts.iter().flat_map(|adt| &adt.variants))
                .flat_map(|variant| &variant.fields)
                .filter(|field| &*field.name == name && field.syntax.ident.is_some())
                .map(|field| &field.ty);
            match types.next() {
                Some(first @ &Ty::Int(int)) if types.all(|ty| ty == first) => self.terms.int(int),
                _ => self.terms.hidden(),
            }
        })
    }

    fn pattern(&mut self, pat: &'e mut Pat, id: Id) {
        match pat {
            Pat::Wild => {}
            Pat::Refuse(_) => self.is_whole = false,
            Pat::Bind(var, _, inner) => {
                let own = self.variable(var);
                self.terms.unify(own, id);
                self.pattern(inner, id);
            }
            Pat::Deref(inner) => self.pattern(inner, id),
            Pat::Or(cases) => cases.iter_mut().for_each(|case| self.pattern(case, id)),
            Pat::Compare(bounds) => {
                (bounds.iter_mut()).for_each(|(_, bound)| _ = self.expect(bound, id))
            }
            Pat::Variant(adt, variant, given) => {
                let (whole, fields) = self.variant(*adt, *variant);
                self.terms.unify(whole, id);
                for (position, pat) in given {
                    let field = fields.get(*position).copied();
                    let field = field.unwrap_or_else(|| self.terms.hidden());
                    self.pattern(pat, field);
                }
            }
            Pat::Sequence(before, after) => {
                let count = before.len() + after.len();
                let parts = match self.terms.get(id).clone() {
                    Term::Of(Head::Tuple, parts) if count <= parts.len() => {
                        [&parts[..before.len()], &parts[parts.len() - after.len()..]].concat()
                    }
                    Term::Of(Head::Array, item) => item.repeat(count),
                    _ => (0..count).map(|_| self.terms.hide(id)).collect(),
                };
                (before.iter_mut().chain(after).zip(parts))
                    .for_each(|(pat, part)| self.pattern(pat, part));
            }
        }
    }

    fn value(&mut self, value: &'e mut Val) -> Id {
        match value {
            Val::Int(_, Some(int)) => self.terms.int(*int),
            Val::Int(Int::Const(constant), ty) => {
                let id = self.terms.add(Term::Integer);
                self.literals.push((*constant, ty, id));
                id
            }
            Val::Data(Ctor::Adt(adt, variant), _) => self.built(*adt, *variant).0,
            _ => self.terms.hidden(),
        }
    }

    fn statement(&mut self, stmt: &'e mut Stmt) {
        match stmt {
            Stmt::Expr(expr) => _ = self.expr(expr),
            Stmt::Let(local) => {
                let id = self.annotation(&local.ty);
                if let Some(init) = &mut local.init {
                    self.expect(init, id);
                }
                if let Some(otherwise) = &mut local.otherwise {
                    self.expr(otherwise);
                }
                self.pattern(&mut local.pat, id);
            }
        }
    }

    fn expr(&mut self, expr: &'e mut Expr) -> Id {
        use ExprKind as E;
        match &mut expr.kind {
            E::Value(value) => self.value(value),
            E::Var(var) => self.variable(var),
            E::Const(id) => self.apply(*id, None, &[]),
            E::Build(Ctor::Tuple, parts) => {
                let parts = parts.iter_mut().map(|part| self.expr(part)).collect();
                self.terms.add(Term::Of(Head::Tuple, parts))
            }
            E::Build(_, parts) => {
                let item = self.terms.free();
                (parts.iter_mut()).for_each(|part| _ = self.expect(part, item));
                self.terms.add(Term::Of(Head::Array, vec![item]))
            }
            E::Struct(adt, variant, positions, values, rest) => {
                let (whole, fields) = self.built(*adt, *variant);
                for (position, value) in positions.iter().zip(values) {
                    self.expect(value, fields[*position]);
                }
                rest.as_mut().map_or(whole, |rest| self.expect(rest, whole))
            }
            E::Field(base, name) => {
                let base = self.expr(base);
                self.field(base, name)
            }
            E::Index(base, index) => {
                let (base, position) = (self.expr(base), self.terms.int(IntTy::USIZE));
                self.expect(index, position);
                match self.terms.get(base) {
                    Term::Of(Head::Array, item) => item[0],
                    _ => self.terms.hide(base),
                }
            }
            // References are not told from their referents, so only an integer's `*` is clear.
            E::Deref(pointer) => {
                let pointer = self.expr(pointer);
                match self.terms.get(pointer) {
                    Term::Int(_) | Term::Integer | Term::Of(Head::Tuple | Head::Array, _) => {
                        pointer
                    }
                    Term::Of(Head::Ptr, target) => target[0],
                    _ => self.terms.hide(pointer),
                }
            }
            E::Borrow(inner) | E::Extend(_, inner) | E::Not(inner) | E::Scope(inner) => {
                self.expr(inner)
            }
            E::Arith(Arith::Shl | Arith::Shr, left, right)
            | E::Update(Arith::Shl | Arith::Shr, left, right) => {
                (self.expr(left), self.expr(right)).0
            }
            E::Arith(_, left, right) => {
                let left = self.expr(left);
                self.expect(right, left)
            }
            E::Compare(_, left, right) | E::Assign(left, right) | E::Update(_, left, right) => {
                let left = self.expr(left);
                self.expect(right, left);
                self.terms.hidden()
            }
            E::Logic(_, left, right) => {
                self.expr(left);
                self.expr(right);
                self.terms.hidden()
            }
            E::Cast(operand, ty) => {
                let is_literal = is_literal(operand);
                let is_plain = operand.is_place() || matches!(operand.kind, E::Arith(..));
                let (source, target) = (self.expr(operand), self.declared(ty));
                match ty {
                    Ty::Int(_) if is_literal => self.terms.unify(source, target),
                    Ty::Int(_) if is_plain => {}
                    _ => _ = self.terms.hide(source),
                }
                target
            }
            E::Call(callee, args) => self.call(callee, args),
            E::Method(receiver, lookup, args) => self.method(receiver, lookup, args),
            E::Closure(function) => {
                let Some(function) = std::rc::Rc::get_mut(function) else {
                    unreachable!("nothing shares a closure before it is evaluated")
                };
                let types = function.params.iter().map(|(_, ty)| ty);
                let parts: Vec<Id> = (types.chain([&function.output]))
                    .map(|ty| self.annotation(ty))
                    .collect();
                self.function(function, &parts, parts[parts.len() - 1]);
                self.terms.add(Term::Of(Head::Any, parts))
            }
            E::Block(stmts, tail) => {
                stmts.iter_mut().for_each(|stmt| self.statement(stmt));
                match tail {
                    Some(tail) => self.expr(tail),
                    None => self.terms.free(),
                }
            }
            E::Labelled(label, body) => {
                let result = self.label(*label);
                self.expect(body, result)
            }
            E::Loop(label, body, _) => {
                self.expr(body);
                self.label(*label)
            }
            E::If(condition, then, otherwise) => {
                self.expr(condition);
                let result = self.expr(then);
                self.expect(otherwise, result)
            }
            E::Let(pat, scrutinee) => {
                let scrutinee = self.expr(scrutinee);
                self.pattern(pat, scrutinee);
                self.terms.hidden()
            }
            E::Match(scrutinee, arms) => {
                let (scrutinee, result) = (self.expr(scrutinee), self.terms.free());
                for arm in arms {
                    self.pattern(&mut arm.pat, scrutinee);
                    if let Some(guard) = &mut arm.guard {
                        self.expr(guard);
                    }
                    self.expect(&mut arm.body, result);
                }
                result
            }
            E::Break(label, value) => {
                let result = self.label(*label);
                self.expect(value, result);
                self.terms.free()
            }
            E::Continue(_) | E::Panic(_) => self.terms.free(),
            E::Refuse(_) => {
                self.is_whole = false;
                self.terms.hidden()
            }
        }
    }
}
