//! Calls and returns: of compiled functions, natives and hooks.
//!
//! A caller stays at its call until the result is delivered, so a stack can be read at any moment.

use ir::SymbolId;
use smallvec::SmallVec;

use super::Host;
use super::sites::Call;
use super::step::Turn;
use super::{Context, Guest, Machine, View};
use crate::Native;
use crate::clock::ThreadId;
use crate::compile::bytecode::Register;
use crate::compile::ssa::{Op, Signature};
use crate::event::EventKind;
use crate::host::Reply;
use crate::native::{Flow, Next};
use crate::stop::{AccessKind, FaultKind, Stop};
use crate::symbols::Callee;
use crate::thread::{Activity, Frame, Running};
use crate::word::{Word, Words, mask};

impl Machine {
    /// A call by the code. It says whether the call has returned already.
    #[inline]
    pub(super) fn call_site(
        &mut self,
        turn: &mut Turn<'_>,
        call: Call<'_>,
        signature: &Signature,
    ) -> Result<bool, Stop> {
        let thread = call.thread;
        let target = self.defined(thread, self.operand(call, 0), "the target of a call")?;
        let function = self.function(thread, target)?;
        let callee = turn.image.symbols.callee(function);
        if let &Callee::Hook(hook) = callee {
            return self.call_hook(call, hook, signature, turn.host);
        }
        let mut arguments = Words::new();
        self.operands(call, 1).for_each(|word| arguments.push(word));
        self.enter(thread, function, *callee, Some(signature), &arguments)?;
        Ok(false)
    }

    /// A call by the host or by a native.
    pub(super) fn call_with(
        &mut self,
        thread: ThreadId,
        address: u64,
        arguments: &[u64],
    ) -> Result<(), Stop> {
        let function = self.function(thread, address)?;
        let words: Words = arguments.iter().copied().map(Word::new).collect();
        self.enter(
            thread,
            function,
            *self.image.symbols.callee(function),
            None,
            &words,
        )
    }

    #[inline(always)]
    fn function(&self, thread: ThreadId, address: u64) -> Result<SymbolId, Stop> {
        match self.image.symbols.function_at(address) {
            Some(function) => Ok(function),
            None => Err(self.bad_target(thread, address)),
        }
    }

    #[cold]
    fn bad_target(&self, thread: ThreadId, address: u64) -> Stop {
        match address {
            0 => self.fault(
                thread,
                FaultKind::NullDeref,
                "a call through a null pointer".into(),
            ),
            _ => self.fault(
                thread,
                FaultKind::OutOfBounds,
                "a call of what is no function".into(),
            ),
        }
    }

    #[inline(always)]
    fn enter(
        &mut self,
        thread: ThreadId,
        function: SymbolId,
        callee: Callee,
        signature: Option<&Signature>,
        arguments: &[Word],
    ) -> Result<(), Stop> {
        let depth = self.config.limits.depth;
        if self.threads[thread.index()].frames.len() >= depth as usize {
            return Err(self.limit(thread, format!("more than {depth} nested calls")));
        }
        match callee {
            Callee::Body => self.push_code(thread, function, arguments),
            Callee::Native(native) => {
                self.push_native(thread, native, Some(function), signature, arguments)
            }
            Callee::Hook(_) | Callee::Missing => {
                let path = self.image.program().path(function);
                return Err(self.unsupported(thread, format!("the function `{path}`")));
            }
        }
        Ok(())
    }

    /// Pushes a frame with `count` registers, and puts the arguments in those from `first` on.
    #[inline(always)]
    fn push(
        &mut self,
        thread: ThreadId,
        activity: Activity,
        arguments: &[Word],
        first: usize,
        count: usize,
    ) {
        let own = &mut self.threads[thread.index()];
        let base = own.registers.len();
        own.frames.push(Frame {
            activity,
            base: base as u32,
            height: self.memory.stack_height(thread),
            path: own.site(),
        });
        let word = |index: usize| {
            arguments
                .get(index.wrapping_sub(first))
                .copied()
                .unwrap_or_default()
        };
        own.registers.extend((0..count).map(word));
    }

    fn push_code(&mut self, thread: ThreadId, function: SymbolId, arguments: &[Word]) {
        let code = self.image.code(function);
        let (passed, activity) = (
            code.parameters.min(arguments.len()),
            Activity::Code { function, pc: 0 },
        );
        self.push(
            thread,
            activity,
            &arguments[..passed],
            Register::PARAMETERS,
            code.registers,
        );
    }

    #[inline(always)]
    pub(super) fn push_native(
        &mut self,
        thread: ThreadId,
        native: Native,
        symbol: Option<SymbolId>,
        signature: Option<&Signature>,
        arguments: &[Word],
    ) {
        self.push(thread, Activity::Native, arguments, 0, arguments.len());
        self.threads[thread.index()].natives.push(Running {
            native,
            symbol,
            is_flat: signature.is_none_or(|signature| signature.is_flat),
            width: signature.map_or(64, Signature::first_width),
            arguments: arguments.len(),
            phase: Some(0),
            locals: [0; 4],
            body: None,
        });
    }

    /// The types of the call that a frame is at, counted from the top.
    pub(super) fn signature(&self, thread: ThreadId, depth: usize) -> Option<&Signature> {
        let frame = self.threads[thread.index()].frames.iter().nth_back(depth)?;
        let Activity::Code { function, pc } = frame.activity else {
            return None;
        };
        match &self.image.code(function).site_at(pc)?.op {
            Op::Call(signature) => Some(signature),
            Op::Assembly(assembly) => Some(&assembly.1),
            _ => None,
        }
    }

    fn call_hook(
        &mut self,
        call: Call<'_>,
        hook: usize,
        signature: &Signature,
        host: &mut dyn Host,
    ) -> Result<bool, Stop> {
        let (thread, mut arguments) = (call.thread, SmallVec::<[u64; 4]>::new());
        for word in self.operands(call, 1) {
            arguments.push(self.defined(thread, word, "an element or an answer")?);
        }
        let result = match host.hook(hook, &arguments, &mut Guest::new(self, thread))? {
            Reply::Return(result) => Some(result),
            Reply::Pause => None,
        };
        self.log(thread, |_| EventKind::Hook {
            hook,
            arguments: arguments.to_vec(),
            result,
        });
        match result {
            Some(result) => self.set_results(
                call,
                &[Word::new(result & mask(signature.first_width().into()))],
            ),
            None => self.push(thread, Activity::Paused, &[], 0, 0),
        }
        Ok(result.is_some())
    }

    /// Pops the top frame, and hands its result to whoever called it.
    pub(super) fn return_from(&mut self, thread: ThreadId, result: &[Word]) -> Result<(), Stop> {
        let Some(&frame) = self.threads[thread.index()].frames.last() else {
            return Ok(());
        };
        let (memory, actor) = self.acting(thread);
        let popped = memory.pop_slots(actor, frame.height);
        popped
            .map_err(|(trouble, slot)| self.refusal(thread, trouble, AccessKind::Free, slot, 0))?;
        self.pop(thread, result);
        Ok(())
    }

    /// The same, for a frame that has no slots.
    #[inline(always)]
    fn pop(&mut self, thread: ThreadId, result: &[Word]) {
        let own = &mut self.threads[thread.index()];
        if let Some(frame) = own.frames.pop() {
            own.registers.truncate(frame.base as usize);
        }
        self.deliver(thread, result);
    }

    /// Gives the top frame the result of what it is doing. Words that are missing are zero.
    #[inline(always)]
    pub(super) fn deliver(&mut self, thread: ThreadId, result: &[Word]) {
        let own = &mut self.threads[thread.index()];
        let word = |index: usize| result.get(index).copied().unwrap_or_default();
        match (own.frames.last_mut(), own.natives.last_mut()) {
            (
                Some(Frame {
                    activity: Activity::Code { function, pc },
                    base,
                    ..
                }),
                _,
            ) => {
                let registers = self
                    .image
                    .code(*function)
                    .site_at(*pc)
                    .map_or(&[][..], |site| &site.results);
                for (index, register) in registers.iter().enumerate() {
                    own.registers[*base as usize + register.index()] = word(index);
                }
                *pc += 1;
            }
            (
                Some(Frame {
                    activity: Activity::Native,
                    base,
                    ..
                }),
                Some(running),
            ) => {
                if let Some(quiet) = running.body.take() {
                    own.quiet -= u32::from(quiet);
                    own.registers.truncate(*base as usize + running.arguments);
                    own.registers.extend_from_slice(result);
                }
            }
            _ => own.returned = word(0),
        }
    }

    /// Gives the top frame a hook's result.
    pub(super) fn deliver_number(&mut self, thread: ThreadId, number: u64) {
        let width = self.signature(thread, 0).map_or(64, Signature::first_width);
        self.deliver(thread, &[Word::new(number & mask(width.into()))]);
    }

    /// What the native on top would do.
    #[inline]
    pub(super) fn announce(&self, thread: ThreadId) -> Next {
        match self.threads[thread.index()].natives.last() {
            Some(
                running @ Running {
                    native:
                        Native {
                            announce: Some(announce),
                            ..
                        },
                    phase: Some(_),
                    ..
                },
            ) => announce(&View::new(self, thread, running)),
            _ => Next::Invisible,
        }
    }

    /// Runs one phase of the native on top.
    #[inline]
    pub(super) fn run_native(&mut self, thread: ThreadId, host: &mut dyn Host) -> Result<(), Stop> {
        let running = self.threads[thread.index()].running();
        let flow = match (running.phase, running.native.run) {
            (Some(_), run) => run(&mut Context::new(self, thread, host))?,
            (None, _) => Flow::Return,
        };
        let own = &mut self.threads[thread.index()];
        let (arguments, result) = own.top_registers().split_at(own.running().arguments);
        match flow {
            Flow::Return => {
                let mut words = Words::new();
                result.iter().for_each(|&word| words.push(word));
                own.natives.pop();
                self.pop(thread, &words);
                Ok(())
            }
            Flow::Phase(then) => {
                own.running_mut().phase = Some(then);
                Ok(())
            }
            Flow::Call {
                function,
                arguments,
                then,
            } => {
                own.running_mut().phase = Some(then);
                self.call_with(thread, function, &arguments)
            }
            Flow::Body { quiet, then } => {
                let mut words = Words::new();
                arguments.iter().for_each(|&word| words.push(word));
                own.quiet += u32::from(quiet);
                let running = own.running_mut();
                (running.phase, running.body) = (then, Some(quiet));
                match running.symbol {
                    Some(function) => self.enter(thread, function, Callee::Body, None, &words),
                    None => Err(self.unsupported(thread, "a call without a body".into())),
                }
            }
        }
    }
}
