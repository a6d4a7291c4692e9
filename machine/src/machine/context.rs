//! What natives and hooks may do.

use std::any::Any;
use std::hash::Hash;

use ir::{Ordering, SymbolId, Type, Update};

use crate::native::{Flow, Native};
use crate::*;

/// The machine, as a hook sees it. All is done as the calling thread, and checked like its own accesses.
pub struct Guest<'a> {
    machine: &'a mut Machine,
}

impl Guest<'_> {
    /// The calling thread.
    pub fn thread(&self) -> ThreadId {
        todo!()
    }
    /// The machine.
    pub fn machine(&self) -> &Machine {
        todo!()
    }
    /// As [`Machine::tick`].
    pub fn tick(&mut self) -> u32 {
        todo!()
    }
    /// The address of 8 new bytes of [`Region::Tagged`], which hold the tag.
    pub fn allocate(&mut self, tag: u32) -> Result<u64, Stop> {
        todo!()
    }
    /// Reads a tagged allocation, and gives its tag. Any other address is a fault.
    pub fn touch(&mut self, address: u64) -> Result<u32, Stop> {
        todo!()
    }
    /// Frees a tagged allocation, and gives its tag.
    pub fn free(&mut self, address: u64) -> Result<u32, Stop> {
        todo!()
    }
    /// A fault of this thread, here.
    pub fn fault(&self, kind: FaultKind, message: impl Into<String>) -> Stop {
        todo!()
    }
}

/// A native's call, to look at.
pub(crate) struct View<'a> {
    machine: &'a Machine,
}

impl View<'_> {
    pub(crate) fn machine(&self) -> &Machine {
        todo!()
    }
    pub(crate) fn thread(&self) -> ThreadId {
        todo!()
    }
    /// `Native::data`.
    pub(crate) fn data(&self) -> u64 {
        todo!()
    }
    /// 0 at first.
    pub(crate) fn phase(&self) -> u32 {
        todo!()
    }
    /// One of four numbers that last from phase to phase. They start at 0.
    pub(crate) fn local(&self, index: usize) -> u64 {
        todo!()
    }
    /// The first word of an argument, unchecked; 0 if there is none.
    pub(crate) fn argument(&self, index: usize) -> u64 {
        todo!()
    }
    /// The machine's one `T`, unless nothing has asked to change it yet.
    pub(crate) fn state<T: Any>(&self) -> Option<&T> {
        todo!()
    }
}

/// A native's call, to run.
pub(crate) struct Context<'a> {
    machine: &'a mut Machine,
}

impl Context<'_> {
    pub(crate) fn machine(&self) -> &Machine {
        todo!()
    }
    pub(crate) fn thread(&self) -> ThreadId {
        todo!()
    }
    /// The symbol that was called; none for assembly and for a thread's exit.
    pub(crate) fn symbol(&self) -> Option<SymbolId> {
        todo!()
    }
    /// `Native::data`.
    pub(crate) fn data(&self) -> u64 {
        todo!()
    }
    /// 0 at first.
    pub(crate) fn phase(&self) -> u32 {
        todo!()
    }
    /// One of four numbers that last from phase to phase. They start at 0.
    pub(crate) fn local(&mut self, index: usize) -> &mut u64 {
        todo!()
    }
    /// The first word of what the last `Flow::Call` returned.
    pub(crate) fn returned(&self) -> Word {
        todo!()
    }
    /// The machine's one `T`. It is cloned with the machine and hashed into its fingerprint.
    pub(crate) fn state<T: Any + Clone + Default + Hash + Send + Sync>(&mut self) -> &mut T {
        todo!()
    }

    /// The arguments' types.
    pub(crate) fn argument_types(&self) -> &[Type] {
        todo!()
    }
    pub(crate) fn result_type(&self) -> &Type {
        todo!()
    }
    /// All words of an argument (see `word.rs`); none if there is no such argument.
    pub(crate) fn words(&self, index: usize) -> &[Word] {
        todo!()
    }
    /// An argument of up to 64 bits, zero-extended. It is a fault if it is uninitialised.
    pub(crate) fn argument(&self, index: usize) -> Result<u64, Stop> {
        todo!()
    }
    /// The bits of a word. It is a fault if any is uninitialised.
    pub(crate) fn defined(&self, word: Word) -> Result<u64, Stop> {
        todo!()
    }
    /// Sets the result's words, each cut to its width, and gives `Flow::Return`.
    pub(crate) fn give_words(&mut self, words: &[Word]) -> Result<Flow, Stop> {
        todo!()
    }
    /// The same, for one initialised word.
    pub(crate) fn give(&mut self, bits: u64) -> Result<Flow, Stop> {
        todo!()
    }

    /// A plain read of 1 to 8 bytes.
    pub(crate) fn read(&mut self, address: u64, size: u64) -> Result<Word, Stop> {
        todo!()
    }
    /// A plain write of 1 to 8 bytes.
    pub(crate) fn write(&mut self, address: u64, size: u64, value: Word) -> Result<(), Stop> {
        todo!()
    }
    /// A plain read of bytes that must be initialised.
    pub(crate) fn read_bytes(&mut self, address: u64, size: u64) -> Result<Vec<u8>, Stop> {
        todo!()
    }
    pub(crate) fn write_bytes(&mut self, address: u64, bytes: &[u8]) -> Result<(), Stop> {
        todo!()
    }
    /// `memmove`.
    pub(crate) fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Stop> {
        todo!()
    }
    /// `memset`.
    pub(crate) fn fill(&mut self, to: u64, byte: Word, size: u64) -> Result<(), Stop> {
        todo!()
    }
    /// An atomic load of the newest store, as the kernel's or a lock's is.
    pub(crate) fn load(
        &mut self,
        address: u64,
        size: u64,
        ordering: Ordering,
    ) -> Result<Word, Stop> {
        todo!()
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
        todo!()
    }
    /// Faults unless these bytes are live. It is no access.
    pub(crate) fn check(&self, address: u64, size: u64) -> Result<(), Stop> {
        todo!()
    }
    /// New uninitialised bytes of `Region::Heap` or `Region::System`.
    pub(crate) fn allocate(&mut self, size: u64, align: u64, region: Region) -> Result<u64, Stop> {
        todo!()
    }
    /// Frees either kind. `layout` is the size and alignment that the caller claims, if it claims any.
    pub(crate) fn free(&mut self, address: u64, layout: Option<(u64, u64)>) -> Result<(), Stop> {
        todo!()
    }

    pub(crate) fn fence(&mut self, ordering: Ordering) {
        todo!()
    }
    /// The clock of all that this thread has done, for another to acquire.
    pub(crate) fn release(&mut self) -> Clock {
        todo!()
    }
    /// Makes `clock` happen before what this thread does next.
    pub(crate) fn acquire(&mut self, clock: &Clock) {
        todo!()
    }
    /// Makes what happens before `clock` visible to the loads after every later `SeqCst` fence.
    pub(crate) fn publish(&mut self, clock: &Clock) {
        todo!()
    }
    /// Runs `action` with its accesses left out of the log.
    pub(crate) fn quietly<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        todo!()
    }
    /// Asks the host, if there are at least two options.
    pub(crate) fn choose(&mut self, choice: Choice, options: usize) -> usize {
        todo!()
    }
    /// Starts a thread that calls the function at an address and then exits. When its status is `Finished`, a joiner
    /// acquires `machine().clock(thread)`.
    pub(crate) fn spawn(&mut self, function: u64, arguments: &[u64]) -> Result<ThreadId, Stop> {
        todo!()
    }
    /// Starts a thread, ordered after nothing, that runs `native` with no arguments. Whenever it is ready at the end of
    /// a step, it runs on within that step until it blocks or spins. While `native` itself is blocked, the thread's
    /// status is `Idle`.
    pub(crate) fn spawn_eager(&mut self, native: Native) -> Result<ThreadId, Stop> {
        todo!()
    }
    /// A `SeqCst` fence in every thread, as `membarrier` makes.
    pub(crate) fn barrier(&mut self) {
        todo!()
    }
    pub(crate) fn log(&mut self, deed: Deed, address: u64) {
        todo!()
    }

    pub(crate) fn fault(&self, kind: FaultKind, message: impl Into<String>) -> Stop {
        todo!()
    }
    /// A fault about `address` that conflicts with an earlier `Deed` there, such as a second retire.
    pub(crate) fn fault_after(
        &self,
        kind: FaultKind,
        message: impl Into<String>,
        address: u64,
        earlier: (ThreadId, Deed),
    ) -> Stop {
        todo!()
    }
    pub(crate) fn unsupported(&self, what: impl Into<String>) -> Stop {
        todo!()
    }
    pub(crate) fn limit(&self, what: impl Into<String>) -> Stop {
        todo!()
    }
}
