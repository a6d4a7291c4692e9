//! What a call does to the pointers: a function with a contract by that, and any other by its code.
//! One with neither may write whatever its arguments lead to.

use super::{Context, Object, Pointer, Writers};
use crate::lower::treatment::Treatment;
use ::machine::{Contract, EpochCall};
use compiler::api::Hook;
use ir::{Call, Constant, POINTER_SIZE, SymbolId, Value};

impl Writers<'_> {
    /// The functions that a call through a pointer out of the structure may be of. Any other is an
    /// element or an argument of the constructor, and so is the caller's own safe code.
    pub(super) fn stored_callees(&self, call: &Call) -> Vec<SymbolId> {
        let stored = self.reach(self.stored.iter().map(|it| Object::Global(*it)).collect());
        let fits = |symbol| {
            let body = self.source.body(symbol);
            body.is_some_and(|it| it.function.parameters.len() == call.arguments.len())
        };
        let fitting = stored.into_iter().filter_map(|object| match object {
            Object::Global(symbol) if fits(symbol) => Some(symbol),
            _ => None,
        });
        fitting.collect()
    }

    pub(super) fn call(
        &mut self,
        context: usize,
        result: u32,
        call: &Call,
        callee: SymbolId,
    ) -> Result<Vec<(Option<i64>, Pointer)>, ()> {
        let (program, nothing) = (self.source.program, Ok(Vec::new()));
        let path = program.path(callee);
        let arguments: Vec<&Value> = call.arguments.iter().map(|it| &it.value).collect();
        let is_structure = |this: &Self, value| {
            let objects = this.pointers(context, value).into_iter().map(|it| it.0);
            this.reach(objects.collect()).contains(&Object::Structure)
        };
        let entry = self.chain(context).last().unwrap_or(context);
        let fresh = (None, (Object::Memory(context, result), Some(0)));
        let treatment = *(self.treatments.entry(callee)).or_insert_with(|| Treatment::of(path));
        match (treatment, &arguments[..]) {
            _ if self.operations[entry].contains(&callee) => nothing,
            (Treatment::Intrinsic, [to, from, size, _]) if path.starts_with("llvm.mem") => {
                let size = match size {
                    Value::Constant(Constant::Int(size)) => Some(*size as u64),
                    _ => None,
                };
                let mut held = self.load(context, from, size);
                // Each word of a copy from the structure may point into it, and no other word does.
                if let Some(size @ ..1024) = size {
                    let words = |it: (Option<i64>, Pointer)| match it.0 {
                        Some(_) => vec![it],
                        None => (0..size as i64)
                            .step_by(8)
                            .map(|at| (Some(at), it.1))
                            .collect(),
                    };
                    held = held.into_iter().flat_map(words).collect();
                }
                self.store(context, to, &held).and(nothing)
            }
            (Treatment::Intrinsic, _) if path.starts_with("llvm.load.relative") => {
                Ok(self.load(context, arguments[0], None))
            }
            (Treatment::Intrinsic, _) => Ok(self.blend(context, arguments)),
            (Treatment::Allocate, _) => Ok(vec![fresh]),
            (Treatment::Deallocate | Treatment::Hook(Hook::Drop), [freed, ..]) => {
                self.store(context, freed, &[]).and(nothing)
            }
            (Treatment::Hook(Hook::Object), [Value::Constant(Constant::Int(object)), boxed]) => {
                self.put(
                    (Object::Handles(*object), Some(0)),
                    &self.value(context, boxed),
                );
                nothing
            }
            (Treatment::Count { clones: true }, [arc]) => {
                Ok(self.load(context, arc, Some(POINTER_SIZE)))
            }
            (
                Treatment::Contract(Contract::Acquire(..) | Contract::Downgrade(..)),
                [out, rest @ ..],
            ) => {
                if arguments.iter().any(|it| is_structure(self, it)) {
                    self.locker = self.locker.or(Some(entry));
                }
                let guard = self.blend(
                    context,
                    arguments
                        .iter()
                        .copied()
                        .skip(usize::from(!rest.is_empty())),
                );
                match call.arguments[0].attributes.sret {
                    Some(_) => self.store(context, out, &guard).and(nothing),
                    None => Ok(self.blend(context, arguments)),
                }
            }
            // Only a guard shows that the lock is this thread's to release.
            (Treatment::Contract(Contract::Release(..)), [lock, ..])
                if is_structure(self, lock) =>
            {
                let callers = self.chain(context).map(|it| self.contexts[it].function);
                let mut paths = callers.chain([callee]).map(|it| program.path(it));
                match paths.any(|path| path.starts_with('<') && path.contains("Guard<")) {
                    true => nothing,
                    false => Err(()),
                }
            }
            (Treatment::Contract(Contract::Epoch(EpochCall::Defer)), _) => Err(()),
            (
                Treatment::Code
                | Treatment::Library(_)
                | Treatment::Contract(Contract::Epoch(EpochCall::DeferDestroy)),
                _,
            ) => {
                if path == "__rustc::__rust_alloc_zeroed" {
                    Ok(vec![fresh])
                } else if path == "__rustc::__rust_realloc" {
                    self.store(context, arguments[0], &[])?;
                    Ok(self
                        .value(context, arguments[0])
                        .into_iter()
                        .chain([fresh])
                        .collect())
                } else if self.source.body(callee).is_some() {
                    Ok(self.enter(context, call, callee))
                } else if matches!(
                    path,
                    "memcmp" | "bcmp" | "strlen" | "memchr" | "write" | "writev"
                ) || program.global(callee).is_ok()
                    || !arguments.iter().any(|it| is_structure(self, it))
                {
                    nothing
                } else {
                    Err(())
                }
            }
            _ => nothing,
        }
    }

    fn enter(
        &mut self,
        caller: usize,
        call: &Call,
        function: SymbolId,
    ) -> Vec<(Option<i64>, Pointer)> {
        let active = self
            .chain(caller)
            .find(|&it| self.contexts[it].function == function);
        let context = active.unwrap_or_else(|| {
            *(self.callees.entry((caller, call, function))).or_insert_with(|| {
                self.contexts.push(Context {
                    function,
                    caller: Some(caller),
                    site: self.site,
                });
                self.contexts.len() - 1
            })
        });
        for (register, argument) in (0..).zip(&call.arguments) {
            let mut held = self.value(caller, &argument.value);
            if argument.ty.store_size() <= POINTER_SIZE {
                held.iter_mut().for_each(|it| it.0 = Some(0));
            }
            self.put((Object::Register(context, register), Some(0)), &held);
        }
        self.read((Object::Result(context), Some(0)), None)
    }
}
