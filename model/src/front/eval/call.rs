//! Calls, which are inlined.

use super::{Evaluator, Exit, Flow, Scope, Stop};
use crate::Test;
use crate::front::ast::{Function, Label, Lookup, Pat, View};
use crate::front::desugar;
use crate::front::items::FnId;
use crate::front::ty::{Head, Ty};
use crate::front::value::{Callee, Ctor, Place, Val};
use std::rc::Rc;

/// How deep calls may nest, the library's included.
const MAX_CALL_DEPTH: usize = 64;

impl Evaluator<'_, '_> {
    pub(super) fn function(&mut self, id: FnId) -> Rc<Function> {
        self.functions
            .entry(id)
            .or_insert_with(|| desugar::function(self.items, id, self.edition_2021).into())
            .clone()
    }

    /// Calls whatever a place holds.
    pub(super) fn call(&mut self, mut callee: Place, args: Vec<Val>) -> Flow {
        while let Head::Ref | Head::Adt(_) = self.head(&callee)? {
            self.spend(100)?;
            callee = self.deref(&callee)?;
        }
        match self.peek(&callee)? {
            Val::Fn(callee) => self.call_item(callee, args),
            ref value @ Val::Data(Ctor::Closure(index), _) => {
                self.call_closure(&callee, value, index, args)
            }
            _ => self.mismatch("a function"),
        }
    }

    fn call_item(&mut self, callee: Callee, mut args: Vec<Val>) -> Flow {
        match callee {
            Callee::Fn(id) => self.call_fn(id, args),
            Callee::Variant(adt, variant) => {
                self.record(adt, variant, args.into_iter().enumerate().collect(), None)
            }
            Callee::Intrinsic(name) => self.intrinsic(&name, args),
            Callee::Overloaded(head, name) => {
                let id = self.select(self.items.methods(head, &name), &args)?;
                self.call_fn(id, args)
            }
            Callee::Trait(name, of_trait) if !args.is_empty() => {
                let receiver = args.remove(0);
                let receiver = self.temporary(receiver);
                self.method(
                    receiver,
                    &Lookup::new(&name, View::Generic),
                    of_trait.as_deref(),
                    |_, receiver| Ok([vec![receiver], args].concat()),
                )
            }
            Callee::Trait(name, _) => {
                self.refuse(format!("the function `{name}` is not read for this type"))
            }
            Callee::Default(ty) => self.coerce(Val::Default, &ty),
            Callee::From(Ty::Param(name)) if &*name == "String" && args.len() == 1 => {
                self.same_element(args.remove(0))
            }
            Callee::From(ty) if args.len() == 1 => {
                self.coerce(Val::Into(args.remove(0).into()), &ty)
            }
            Callee::From(_) => self.mismatch("a call with one argument"),
            Callee::Layout(ty) if ty.head() == self.layout.node_ty.head() => {
                Ok(Val::data(Ctor::Adt(self.items.lang("Layout"), 0), []))
            }
            Callee::Layout(_) => self.refuse("only the layout of a node is read"),
            Callee::Constant(value) => Ok((*value).clone()),
            Callee::Predicate => {
                for arg in args {
                    let seen = self.peel(Place::constant(arg))?;
                    self.copy(&seen)?;
                }
                self.test(Test::Choice).map(Val::bool)
            }
        }
    }

    pub(super) fn call_fn(&mut self, id: FnId, args: Vec<Val>) -> Flow {
        let def = &self.items.fns[id];
        if !self.items.in_library(def.context.module) && self.calls.contains(&Some(id)) {
            return Err(self
                .error(format!("`{}` is recursive", def.name))
                .help("calls are inlined, so write the recursion as a loop")
                .into());
        }
        self.check_adaptor(id)?;
        let function = self.function(id);
        self.inline(Some(id), &function, None, args)
    }

    pub(super) fn inline(
        &mut self,
        id: Option<FnId>,
        function: &Function,
        closure: Option<&Place>,
        args: Vec<Val>,
    ) -> Flow {
        if args.len() != function.params.len() {
            return self.mismatch(&format!("a call with {} arguments", function.params.len()));
        }
        if self.calls.len() >= MAX_CALL_DEPTH {
            return self.too_large(&format!("calls nest more than {MAX_CALL_DEPTH} deep"));
        }
        let site = self.site;
        self.calls.push(id);
        let result = self.join(|this| {
            this.scoped(Scope::for_parameters(id.is_some()), function.end, |this| {
                if let Some(closure) = closure {
                    this.open_captures(function, closure)?;
                }
                for ((pat, ty), arg) in function.params.iter().zip(&args) {
                    let arg = this.coerce(arg.clone(), ty)?;
                    if let Pat::Bind(var, false, inner) = pat
                        && matches!(**inner, Pat::Wild)
                    {
                        this.declare(var, arg);
                    } else {
                        let place = this.temporary(arg);
                        this.bind_if_matches(pat, &place, None)?;
                    }
                }
                match this.eval(&function.body) {
                    Ok(value) | Err(Stop::Exit(Exit::Break(Label::RETURN), value)) => {
                        this.coerce(value, &function.output)
                    }
                    other => other,
                }
            })
        });
        self.calls.pop();
        self.site = site;
        let depth = self.state.scopes.len();
        match result {
  Ok(value) if value.contains(&|part| matches!(part, Val::Ref(Place::Local(scope, ..)) | Val::Raw(Place::Local(scope, ..)) if *scope >= depth)) => self.refuse("this call returns a pointer to one of its own temporaries"),
  other => other,
}
    }
}
