//! What a native may see of the machine, and do to it.
//!
//! All is done as the calling thread, and checked and logged like its own accesses.

use std::any::Any;
use std::hash::Hash;

use ir::{Ordering, SymbolId, Type, Update};

use super::Host;
use super::Machine;
use super::access::words;
use crate::Native;
use crate::arithmetic::truncated;
use crate::clock::{Clock, ThreadId};
use crate::compile::ssa::Signature;
use crate::event::{Deed, EventKind};
use crate::host::{Choice, Operation};
use crate::memory::atomic::{Action, Request};
use crate::native::Flow;
use crate::stop::{AccessKind, FaultKind, Region, Stop};
use crate::thread::{Duty, Pending, Running, Thread};
use crate::word::{Word, Words};

/// The words of an argument of the native on top.
#[inline(always)]
fn argument_words<'a>(
    machine: &'a Machine,
    thread: ThreadId,
    running: &Running,
    index: usize,
) -> &'a [Word] {
    let range = match running.is_flat {
        true => (index < running.arguments).then(|| index..index + 1),
        false => machine
            .signature(thread, 1)
            .and_then(|signature| signature.words.get(index).cloned()),
    };
    &machine.threads[thread.index()].top_registers()[range.unwrap_or(0..0)]
}

/// A native's call, to look at.
pub(crate) struct View<'a> {
    machine: &'a Machine,
    thread: ThreadId,
    running: &'a Running,
}

impl<'a> View<'a> {
    pub(super) fn new(machine: &'a Machine, thread: ThreadId, running: &'a Running) -> Self {
        Self {
            machine,
            thread,
            running,
        }
    }

    pub(crate) fn machine(&self) -> &'a Machine {
        self.machine
    }

    pub(crate) fn thread(&self) -> ThreadId {
        self.thread
    }

    /// [`Native::data`].
    pub(crate) fn data(&self) -> u64 {
        self.running.native.data
    }

    /// 0 at first.
    pub(crate) fn phase(&self) -> u32 {
        self.running.phase.unwrap_or_default()
    }

    /// One of four numbers that last from phase to phase. They start at 0.
    pub(crate) fn local(&self, index: usize) -> u64 {
        self.running.locals[index]
    }

    /// The first word of an argument, unchecked; 0 if there is none.
    #[inline]
    pub(crate) fn argument(&self, index: usize) -> u64 {
        let words = argument_words(self.machine, self.thread, self.running, index);
        words.first().map_or(0, |word| word.bits)
    }

    /// The machine's one `T`, unless nothing has asked to change it yet.
    pub(crate) fn state<T: Any>(&self) -> Option<&'a T> {
        self.machine.states.get()
    }
}

/// A native's call, to run.
pub(crate) struct Context<'a> {
    machine: &'a mut Machine,
    thread: ThreadId,
    host: &'a mut dyn Host,
}

impl<'a> Context<'a> {
    pub(super) fn new(machine: &'a mut Machine, thread: ThreadId, host: &'a mut dyn Host) -> Self {
        Self {
            machine,
            thread,
            host,
        }
    }

    fn running(&self) -> &Running {
        self.machine.threads[self.thread.index()].running()
    }

    fn own(&mut self) -> &mut Thread {
        &mut self.machine.threads[self.thread.index()]
    }

    fn signature(&self) -> Option<&Signature> {
        self.machine.signature(self.thread, 1)
    }

    pub(crate) fn machine(&self) -> &Machine {
        self.machine
    }

    pub(crate) fn thread(&self) -> ThreadId {
        self.thread
    }

    /// The symbol that was called; none for assembly and for a thread's exit.
    pub(crate) fn symbol(&self) -> Option<SymbolId> {
        self.running().symbol
    }

    /// [`Native::data`].
    pub(crate) fn data(&self) -> u64 {
        self.running().native.data
    }

    /// 0 at first.
    pub(crate) fn phase(&self) -> u32 {
        self.running().phase.unwrap_or_default()
    }

    /// One of four numbers that last from phase to phase. They start at 0.
    pub(crate) fn local(&mut self, index: usize) -> &mut u64 {
        &mut self.own().running_mut().locals[index]
    }

    /// The machine's one `T`. It is cloned with the machine and hashed into its fingerprint.
    pub(crate) fn state<T: Any + Clone + Default + Hash + Send + Sync>(&mut self) -> &mut T {
        self.machine.states.get_mut()
    }

    pub(crate) fn argument_types(&self) -> &[Type] {
        self.signature()
            .map_or(&[], |signature| &signature.arguments)
    }

    pub(crate) fn result_type(&self) -> &Type {
        self.signature()
            .map_or(&Type::Ptr, |signature| &signature.result)
    }

    /// All words of an argument; none if there is no such argument.
    #[inline]
    pub(crate) fn words(&self, index: usize) -> &[Word] {
        argument_words(self.machine, self.thread, self.running(), index)
    }

    /// An argument of up to 64 bits, zero-extended. It is a fault if it is uninitialised.
    #[inline]
    pub(crate) fn argument(&self, index: usize) -> Result<u64, Stop> {
        self.defined(self.words(index).first().copied().unwrap_or_default())
    }

    /// The bits of a word. It is a fault if any is uninitialised.
    #[inline]
    pub(crate) fn defined(&self, word: Word) -> Result<u64, Stop> {
        self.machine
            .defined(self.thread, word, "a call into the system")
    }

    /// Sets the result's words, each cut to its width, and gives [`Flow::Return`].
    pub(crate) fn give_words(&mut self, words: &[Word]) -> Result<Flow, Stop> {
        let mut words = Words::from_slice(words);
        for (word, &width) in words
            .iter_mut()
            .zip(self.signature().map_or(&[][..], |call| &call.widths))
        {
            *word = truncated(*word, width.into());
        }
        self.result().extend_from_slice(&words);
        Ok(Flow::Return)
    }

    /// The thread's registers, ending where the result starts.
    #[inline]
    fn result(&mut self) -> &mut Vec<Word> {
        let arguments = self.running().arguments;
        let own = self.own();
        let start = own.registers.len() - own.top_registers().len() + arguments;
        own.registers.truncate(start);
        &mut own.registers
    }

    /// The same, for one initialised word.
    #[inline]
    pub(crate) fn give(&mut self, bits: u64) -> Result<Flow, Stop> {
        let word = truncated(Word::new(bits), self.running().width.into());
        self.result().push(word);
        Ok(Flow::Return)
    }

    /// A plain read of 1 to 8 bytes.
    pub(crate) fn read(&mut self, address: u64, size: u64) -> Result<Word, Stop> {
        self.machine.read(self.thread, address, size)
    }

    /// A plain write of 1 to 8 bytes.
    pub(crate) fn write(&mut self, address: u64, size: u64, value: Word) -> Result<(), Stop> {
        self.machine.write(self.thread, address, size, value)
    }

    /// A plain read of bytes that must be initialised.
    pub(crate) fn read_bytes(&mut self, address: u64, size: u64) -> Result<Vec<u8>, Stop> {
        let (mut read, mut bytes) = (Words::new(), Vec::new());
        self.machine
            .read_range(self.thread, address, size, &mut read)?;
        for (word, (_, size)) in read.into_iter().zip(words(size)) {
            bytes.extend(&self.defined(word)?.to_le_bytes()[..size as usize]);
        }
        Ok(bytes)
    }

    /// `memmove`.
    pub(crate) fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Stop> {
        self.machine.copy(self.thread, to, from, size, false)
    }

    /// `memset`.
    pub(crate) fn fill(&mut self, to: u64, byte: Word, size: u64) -> Result<(), Stop> {
        self.machine.fill(self.thread, to, byte, size)
    }

    fn atomic(
        &mut self,
        address: u64,
        size: u64,
        action: Action,
        ordering: Ordering,
    ) -> Result<Word, Stop> {
        let request = Request {
            address,
            size,
            action,
            ordering,
        };
        Ok(self
            .machine
            .atomic(self.thread, &request, None)?
            .found
            .low())
    }

    /// An atomic load of the newest store, as the kernel's or a lock's is.
    pub(crate) fn load(
        &mut self,
        address: u64,
        size: u64,
        ordering: Ordering,
    ) -> Result<Word, Stop> {
        self.atomic(address, size, Action::Load, ordering)
    }

    /// An atomic read-modify-write of the newest store, which gives the value found. `Update::Xchg` stores.
    pub(crate) fn update(
        &mut self,
        address: u64,
        size: u64,
        op: Update,
        value: u64,
        ordering: Ordering,
    ) -> Result<Word, Stop> {
        let operand = truncated(Word::new(value), size as u32 * 8);
        self.atomic(address, size, Action::Update(op, operand.into()), ordering)
    }

    /// Faults unless these bytes are live. It is no access.
    pub(crate) fn check(&self, address: u64, size: u64) -> Result<(), Stop> {
        self.machine
            .check(self.thread, AccessKind::Read, address, size)
    }

    /// New uninitialised bytes of [`Region::Heap`] or [`Region::System`].
    pub(crate) fn allocate(&mut self, size: u64, align: u64, region: Region) -> Result<u64, Stop> {
        self.machine
            .allocate(self.thread, size, align.max(1), region)
    }

    /// Frees either kind. `layout` is the size and alignment that the caller claims, if it claims any.
    pub(crate) fn free(&mut self, address: u64, layout: Option<(u64, u64)>) -> Result<(), Stop> {
        let accepts = |region| matches!(region, Region::Heap | Region::System);
        self.machine
            .free(self.thread, address, layout, accepts)
            .map(drop)
    }

    pub(crate) fn fence(&mut self, ordering: Ordering) {
        self.machine.fence(self.thread, ordering);
    }

    /// A `SeqCst` fence in every thread, between two in this one, as `membarrier` makes.
    pub(crate) fn barrier(&mut self) {
        self.fence(Ordering::SeqCst);
        let machine = &mut *self.machine;
        for thread in &mut machine.threads {
            (machine.memory).fence(
                &mut thread.observer,
                Ordering::SeqCst,
                machine.config.weak_memory,
            );
        }
        self.quietly(|context| context.fence(Ordering::SeqCst));
    }

    /// The clock of all that this thread has done, for another to acquire.
    pub(crate) fn release(&mut self) -> Clock {
        self.own().observer.release()
    }

    /// Makes `clock` happen before what this thread does next.
    pub(crate) fn acquire(&mut self, clock: &Clock) {
        self.own().observer.clock.join(clock);
    }

    /// Makes what happens before `clock` visible to the loads after every later `SeqCst` fence.
    pub(crate) fn publish(&mut self, clock: &Clock) {
        if self.machine.config.weak_memory {
            self.machine.memory.publish(clock);
        }
    }

    /// Runs `action` with its accesses left out of the log.
    pub(crate) fn quietly<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        self.own().quiet += 1;
        let result = action(self);
        self.own().quiet -= 1;
        result
    }

    /// Asks the host, if there are at least two options.
    pub(crate) fn choose(&mut self, choice: Choice, options: usize) -> usize {
        match options {
            0 | 1 => 0,
            _ => self.host.choose(choice, options).min(options - 1),
        }
    }

    /// Starts a thread that calls the function at an address and then exits. When its status is `Finished`, a joiner
    /// acquires `machine().clock(thread)`.
    pub(crate) fn spawn(&mut self, function: u64, arguments: &[u64]) -> Result<ThreadId, Stop> {
        let child = self.machine.spawn(Some(self.thread))?;
        self.machine.exit(child);
        self.machine.call_with(child, function, arguments)?;
        Ok(child)
    }

    /// Starts a thread, ordered after nothing, that runs `native` with no arguments. Whenever it is ready at the end of
    /// a step, it runs on within that step until it blocks or spins. While `native` itself is blocked, the thread's
    /// status is `Idle`.
    pub(crate) fn spawn_eager(&mut self, native: Native) -> Result<ThreadId, Stop> {
        let child = self.machine.spawn(None)?;
        self.machine.push_native(child, native, None, None, &[]);
        let eager = &mut self.machine.threads[child.index()];
        (eager.duty, eager.pending) = (Duty::Eager, Pending::Operation(Operation::LOCAL));
        Ok(child)
    }

    #[inline]
    pub(crate) fn log(&mut self, deed: Deed, address: u64) {
        self.machine
            .log(self.thread, |_| EventKind::Contract(deed, address));
    }

    pub(crate) fn fault(&self, kind: FaultKind, message: impl Into<String>) -> Stop {
        self.machine.fault(self.thread, kind, message.into())
    }

    /// A fault about `address` that conflicts with an earlier deed there, such as a second retire.
    pub(crate) fn fault_after(
        &self,
        kind: FaultKind,
        message: impl Into<String>,
        address: u64,
        earlier: (ThreadId, Deed),
    ) -> Stop {
        let deed = EventKind::Contract(earlier.1, address);
        let other = self
            .machine
            .conflict(earlier.0, AccessKind::Free, |event| event.kind == deed);
        let access = Some((AccessKind::Free, address));
        self.machine
            .fault_at(self.thread, kind, message.into(), access, Some(other))
    }

    pub(crate) fn unsupported(&self, what: impl Into<String>) -> Stop {
        self.machine.unsupported(self.thread, what.into())
    }
}
