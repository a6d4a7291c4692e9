//! Calls. A function runs as code unless it is an intrinsic, the allocator, a hook of the driver, a
//! method of the elements, or has a contract.

use super::{Evaluator, Flow, Task, Treatment, panic, refuse};
use crate::NULL_MESSAGE;
use crate::lower::state::{Frame, Point};
use crate::lower::value::{Address, Base, Object, Val};
use ::machine::Contract;
use compiler::Origin;
use compiler::api::{Entry, Param};
use ir::{BlockId, Call, Callee, SymbolId, Type};

/// How deep calls may nest.
const MAX_DEPTH: usize = 200;

impl Evaluator<'_> {
    pub(super) fn enter(&mut self, function: SymbolId, mut arguments: Vec<Val>) -> Flow<()> {
        let Some(body) = self.source.body(function) else {
            let path = self.source.program.path(function);
            return refuse(format!(
                "this calls `{path}`, which the proof cannot follow"
            ));
        };
        let frames = &mut self.path.state.frames;
        let active = frames.iter().filter(|it| it.point.function == function);
        // Drop glue calls itself once more, to find that the next link is empty.
        if active.count() >= 2 || frames.len() >= MAX_DEPTH {
            return match body.origin {
                Origin::User(_) => {
                    refuse("the proof does not follow recursion; a loop in its place can be proved")
                }
                _ => {
                    panic("a node is dropped together with others, which the proof does not follow")
                }
            };
        }
        if body.function.parameters.iter().any(|it| it.byval.is_some()) {
            return refuse("this passes a value in the manner of C");
        }
        arguments.resize(body.function.parameters.len(), Val::Undefined);
        arguments.resize(body.function.registers.len(), Val::Undefined);
        frames.push(Frame {
            point: Point {
                function,
                block: BlockId(0),
                index: 0,
            },
            registers: arguments,
        });
        self.path.is_joined = false;
        Ok(())
    }

    pub(super) fn call(&mut self, call: &Call) -> Flow<()> {
        let function = match &call.callee {
            Callee::Symbol(symbol) => *symbol,
            Callee::Pointer(pointer) => match self.value(pointer, &Type::Ptr) {
                Val::Address(Address {
                    base: Base::Global(symbol),
                    offset: 0,
                    ..
                }) => symbol,
                _ => return refuse("the proof cannot tell which function this calls"),
            },
            // `black_box`.
            Callee::Assembly { text, .. } if text.is_empty() => {
                self.finish(Val::Unknown);
                return Ok(());
            }
            Callee::Assembly { .. } => return refuse("the proof does not read assembly"),
        };
        let values = call.arguments.iter();
        let mut arguments: Vec<Val> = values.map(|it| self.value(&it.value, &it.ty)).collect();
        let (path, point) = (self.source.program.path(function), self.frame().point);
        let block = &self.body(point).function.blocks[point.block.index()];
        if (block.instructions.get(point.index + 1)).is_some_and(|it| it.op == ir::Op::Unreachable)
        {
            return panic(self.last_words(path, &arguments));
        }
        if let Some(result) = self.substitute(function, call, &arguments)? {
            self.finish(result);
            return Ok(());
        }
        let is_user = |body: &crate::lower::source::Body| matches!(body.origin, Origin::User(_));
        if self.body(point).origin == Origin::Driver
            && !self.path.state.told.returned
            && self
                .source
                .body(function)
                .is_some_and(|body| is_user(&body))
        {
            self.call_method(function, call, &mut arguments)?;
        }
        self.enter(function, arguments)
    }

    /// The driver calls the user's function. A proof must hold for whatever a caller may pass where
    /// the driver has made up one value.
    fn call_method(&mut self, function: SymbolId, call: &Call, arguments: &mut [Val]) -> Flow<()> {
        let supplied = |entry: &Entry| {
            entry
                .params
                .iter()
                .filter(|it| **it == Param::Supplied)
                .count()
        };
        let program = self.source.program;
        match self.task {
            Task::Construct(entry) if supplied(entry) > 0 => {
                let pairs = arguments.iter_mut().zip(&call.arguments);
                (pairs.filter(|pair| pair.1.attributes.sret.is_none()))
                    .for_each(|pair| *pair.0 = Val::Unknown);
            }
            Task::Operation(entry, _) => {
                let types = program.signature(function).into_iter().flatten();
                let guards = (types.filter_map(|ty| program.source_type(ty))).filter(|ty| {
                    let name = ty.name.trim_start_matches('&').trim_start_matches("mut ");
                    name == "crossbeam_epoch::guard::Guard"
                        || name.starts_with("haphazard::hazard::HazardPointer<")
                });
                if guards.count() < supplied(entry) {
                    let name = &entry.name;
                    return refuse(format!(
                        "`{name}` takes more than an element and a guard; check a wrapper whose methods supply the rest"
                    ));
                }
                // A caller inside the crate could pass a guard that protects nothing.
                if supplied(entry) == 0 {
                    self.findings.methods.push((entry.name.clone(), function));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// What a call that never returns says.
    fn last_words(&self, path: &str, arguments: &[Val]) -> String {
        let text = arguments.windows(2).find_map(|pair| match *pair {
            [
                Val::Address(Address {
                    base: Base::Global(symbol),
                    ..
                }),
                Val::Const(length),
            ] => {
                let bytes = &self.source.program.global(symbol).ok()?.bytes;
                // `format_args!` keeps the length of a plain string above a tag.
                let is_whole = [length, length >> 1].contains(&(bytes.len() as u128));
                str::from_utf8(bytes).ok().filter(|_| is_whole)
            }
            _ => None,
        });
        let name = path
            .split("::<")
            .next()
            .and_then(|it| it.rsplit("::").next());
        match (name.unwrap_or(path), text) {
            ("panic_null_pointer_dereference", _) => NULL_MESSAGE.into(),
            (_, Some(text)) => text.into(),
            ("unwrap_failed", None) => "`None` is unwrapped".into(),
            (name, None) if name.ends_with("_overflow") => "arithmetic overflows".into(),
            ("assert_failed", None) => "an assertion fails".into(),
            _ => "the code panics".into(),
        }
    }

    /// The result of a call that does not run as code.
    fn substitute(
        &mut self,
        function: SymbolId,
        call: &Call,
        arguments: &[Val],
    ) -> Flow<Option<Val>> {
        let path = self.source.program.path(function);
        let mut types = self.findings.element.iter().chain(&self.findings.value);
        if let Some((method, size)) = types.find_map(|it| Some((it.method(path)?, it.size)))
            && let Some(result) = self.element_method(method, size, arguments)?
        {
            return self.deliver(call, arguments, result, size).map(Some);
        }
        let treatment = *(self.treatments.entry(function)).or_insert_with(|| Treatment::of(path));
        Ok(Some(match (treatment, arguments) {
            (Treatment::Intrinsic, _) => {
                self.call_intrinsic(&path["llvm.".len()..], call, arguments)?
            }
            (Treatment::Hook(hook), _) => self.hook(hook, arguments)?,
            (Treatment::Library(which), _) => self.library(which, function, call, arguments)?,
            (Treatment::Make, _) => {
                let (argument, size) = self.make_argument(function)?;
                self.deliver(call, arguments, argument, size)?
            }
            (Treatment::Tell, [element, ..]) => {
                self.tell(path, element).map(|()| Val::Undefined)?
            }
            (Treatment::Allocate, [size, align]) => self.allocate(size, align)?,
            (Treatment::Deallocate, [address, size, align]) => self
                .deallocate(address.clone(), size, align)
                .map(|()| Val::Undefined)?,
            (Treatment::Count { clones }, [arc]) => {
                return self.count_reference(function, arc, clones);
            }
            (Treatment::Contract(Contract::Acquire(kind, mode, patience)), _) => {
                self.acquire(function, (kind, mode, patience), arguments)?
            }
            (Treatment::Contract(Contract::Release(kind, mode)), [lock, ..]) => {
                self.release(kind, mode, lock).map(|()| Val::Undefined)?
            }
            (Treatment::Contract(Contract::Epoch(call)), _) => return self.epoch(call, arguments),
            (Treatment::Contract(Contract::Wait(..)), _) => {
                return refuse(
                    "this waits on a condition variable, which the proof does not cover; if that method may be left out, `--ignore` it",
                );
            }
            (Treatment::Contract(_), _) => {
                return refuse(format!("the proof does not cover `{path}`"));
            }
            (
                Treatment::Nothing,
                [
                    Val::Address(from),
                    Val::Address(to),
                    Val::Const(size),
                    _,
                    Val::Const(count),
                    ..,
                ],
            ) if from.base == to.base
                && u128::from(from.offset.abs_diff(to.offset)) < size.saturating_mul(*count) =>
            {
                return panic("bytes are copied onto themselves");
            }
            (Treatment::Nothing, _) => Val::Unknown,
            _ => return Ok(None),
        }))
    }

    /// Gives a result of `size` bytes through the first argument, if that is where it goes.
    pub(super) fn deliver(
        &mut self,
        call: &Call,
        arguments: &[Val],
        result: Val,
        size: u64,
    ) -> Flow {
        match call
            .arguments
            .first()
            .and_then(|first| first.attributes.sret)
        {
            Some(_) => self.write(arguments[0].clone(), size, result.unpack(0, size))?,
            None => return Ok(result),
        }
        Ok(Val::Undefined)
    }

    fn call_intrinsic(&mut self, name: &str, call: &Call, arguments: &[Val]) -> Flow {
        let is_idle = [
            "experimental.noalias",
            "sideeffect",
            "x86.sse2.pause",
            "aarch64.isb",
            "aarch64.hint",
            "prefetch",
        ];
        match (name.split('.').next().unwrap_or(name), arguments) {
            (
                "lifetime",
                [
                    ..,
                    Val::Address(Address {
                        base: Base::Private(slot @ Object::Slot { .. }),
                        ..
                    }),
                ],
            ) => {
                self.path.state.memory.remove(slot);
            }
            ("memcpy" | "memmove", [to, from, Val::Const(size), _]) => {
                let bytes = self.read(from.clone(), *size as u64)?;
                self.write(to.clone(), *size as u64, bytes)?;
            }
            (
                "memset",
                [
                    to,
                    byte @ (Val::Const(_) | Val::Undefined),
                    Val::Const(size @ ..4096),
                    _,
                ],
            ) => {
                let bytes = (0..*size as u64)
                    .flat_map(|at| byte.unpack(at, 1))
                    .collect();
                let size = *size as u64;
                self.write(to.clone(), size, Val::pack(bytes, size).unpack(0, size))?;
            }
            ("assume", [Val::Const(0), ..]) => return panic("unreachable code is reached"),
            ("assume", _) => {}
            ("threadlocal", _) => return refuse("the proof does not cover thread-local variables"),
            _ if is_idle.iter().any(|idle| name.starts_with(idle)) => {}
            _ if call.returns == Type::Void
                || (call.arguments.iter()).any(|it| it.ty == Type::Ptr)
                    && !name.starts_with("ptrmask") =>
            {
                return refuse(format!("the proof does not cover `llvm.{name}`"));
            }
            _ => {
                return match call.arguments.first().map(|first| &first.ty) {
                    Some(ty @ (Type::Int(..=128) | Type::Ptr)) => {
                        self.intrinsic(name, arguments, ty.bits())
                    }
                    _ => Ok(Val::Unknown),
                };
            }
        }
        Ok(Val::Undefined)
    }
}
