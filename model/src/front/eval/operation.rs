//! Evaluates one method from its call to its return.

use super::{Abort, Evaluator, Flow, State, Stop};
use crate::front::graph::Op;
use crate::front::structure::{Method, Parameter};
use crate::front::ty::{Head, Ty};
use crate::front::value::{Callee, Ctor, Int, Place, Val};
use crate::{Element, Instr, Loc, NodeId, Num, Output, Ptr, Role};

impl Evaluator<'_, '_> {
    /// Adds the method to the graph, and returns its entry. A method without a role returns nothing.
    pub(in crate::front) fn operation(&mut self, method: &Method) -> Result<Loc, Abort> {
        self.site = self.items.fns[method.id].site;
        let entry = self.graph.push(Op::NOP, self.site);
        self.state = State::at(entry);
        let guards = method
            .parameters
            .iter()
            .filter(|parameter| matches!(parameter, Parameter::Guard(_)))
            .count();
        let mut error = None;
        self.explore(&mut |this| {
            let mut args = vec![Val::Ref(Place::Heap(
                Ptr::Fixed(NodeId::ROOT),
                this.layout.root,
            ))];
            for parameter in &method.parameters {
                args.push(this.argument(parameter)?);
            }
            let result = this.call_fn(method.id, args)?;
            let output = method
                .role
                .map_or(Ok(Output::Unit), |role| this.output(role, result.clone()))?;
            if method.role.is_some() {
                this.check_error(method, &result, &mut error)?;
            }
            let end = this.function(method.id).end;
            this.locate(end);
            this.drop(result)?;
            (0..guards).try_for_each(|_| this.emit(Instr::Unpin))?;
            this.emit(Instr::Return(output))?;
            Err(Stop::Dead)
        })?;
        Ok(entry)
    }

    /// An `Err` stands for the negative answer, so it must not have a second meaning such as "try again".
    fn check_error(&mut self, method: &Method, result: &Val, first: &mut Option<Ctor>) -> Flow<()> {
        let Val::Data(ctor, content) = result else {
            return Ok(());
        };
        if *ctor != Ctor::Adt(self.lang.result, 1) || method.role == Some(Role::PopIf) {
            return Ok(());
        }
        let success = self
            .function(method.id)
            .output
            .arguments()
            .first()
            .map(Ty::head);
        let is_second =
            matches!(content[..], [Val::Data(kind, _)] if *first.get_or_insert(kind) != kind);
        if is_second || success == Some(Head::Bool) || success == Some(Head::Adt(self.lang.option))
        {
            return Err(self
                .error("this operation can fail in two ways, and it is not clear what each means")
                .help("make it private, and add a method that calls it until it has an answer")
                .into());
        }
        Ok(())
    }

    fn argument(&mut self, parameter: &Parameter) -> Flow {
        Ok(match parameter {
            Parameter::Element(ty) => self.wrap(Val::Element(Element::Arg), ty),
            Parameter::Guard(ty) => {
                self.emit(Instr::Pin)?;
                let guard = Val::data(Ctor::Adt(self.lang.guard, 0), [Val::bool(true)]);
                self.wrap(guard, ty)
            }
            Parameter::Predicate => Val::Fn(Callee::Predicate),
            Parameter::Other => Val::Opaque,
        })
    }

    /// Puts a value behind the references and inside the newtypes of its parameter's type.
    fn wrap(&mut self, value: Val, ty: &Ty) -> Val {
        match ty {
            Ty::Ref(inner) => {
                let inner = self.wrap(value, inner);
                Val::Ref(self.temporary(inner))
            }
            Ty::Adt(adt, args) if *adt != self.lang.guard => {
                let fields = self.items.adts[*adt]
                    .field_types(0, args)
                    .iter()
                    .map(|ty| self.wrap(value.clone(), ty))
                    .collect();
                Val::Data(Ctor::Adt(*adt, 0), fields)
            }
            _ => value,
        }
    }

    fn output(&mut self, role: Role, result: Val) -> Flow<Output> {
        let result = self.force(result)?;
        // `Some` and `Ok` are positive answers.
        let answer = match &result {
            Val::Data(Ctor::Adt(adt, variant), fields) if *adt == self.lang.option => {
                Some((*variant == 1, fields.first()))
            }
            Val::Data(Ctor::Adt(adt, variant), fields) if *adt == self.lang.result => {
                Some((*variant == 0, fields.first()))
            }
            _ => None,
        };
        let is_option = self.value_head(&result) == Head::Adt(self.lang.option);
        match (role, &result, answer) {
            (Role::Pop | Role::PopIf, _, Some((false, _))) => Ok(Output::None),
            (Role::Pop | Role::PopIf, _, Some((true, Some(content)))) => {
                self.popped(content.clone())
            }
            (Role::Pop | Role::PopIf, ..) => self.popped(result),
            (Role::Push, Val::Bool(Num::Const(1)), _) => Ok(Output::Unit),
            (Role::Push, _, Some((true, _))) if !is_option => Ok(Output::Unit),
            (Role::Push | Role::Insert | Role::Remove, ..) if result == Val::unit() => {
                Ok(Output::Unit)
            }
            (Role::Push, ..) => {
                self.refuse("a push has to succeed, and to return nothing, `true` or `Ok`")
            }
            (_, Val::Bool(num), _) => Ok(Output::Bool(*num)),
            (_, _, Some((true, Some(Val::Bool(num))))) if !is_option => Ok(Output::Bool(*num)),
            (_, _, Some((is_positive, _))) if role != Role::Insert || !is_option => {
                Ok(Output::Bool(Num::Const(is_positive.into())))
            }
            _ => Err(self
                .error("it is not clear what this operation's result means")
                .help("return `bool` or `Result`; a removal or look-up may also return `Option`")
                .into()),
        }
    }

    fn popped(&mut self, value: Val) -> Flow<Output> {
        match self.force(value)? {
            Val::Element(element) => Ok(Output::Some(element)),
            Val::Int(Int::Const(key), _) => Ok(Output::Some(Element::Const(key))),
            Val::Uninit => Ok(Output::Garbage),
            option if self.value_head(&option) == Head::Adt(self.lang.option) => {
                self.output(Role::Pop, option)
            }
            Val::Data(Ctor::Adt(adt, _), ref fields)
                if let [only] = &fields[..]
                    && !self.items.adts[adt].is_enum =>
            {
                self.popped(only.clone())
            }
            _ => self.refuse("a pop has to return the value, or an `Option` or `Result` of it"),
        }
    }
}
