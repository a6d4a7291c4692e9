//! One execution.
#![allow(unused_variables, dead_code)]

mod context;

use std::sync::Arc;

use ir::SymbolId;

pub use context::Guest;
pub(crate) use context::{Context, View};

use crate::*;

/// One execution. A clone is a snapshot; `clone_from` makes one without allocating.
#[derive(Clone, Debug)]
pub struct Machine {}

impl Machine {
    /// A machine with no thread.
    pub fn new(image: Arc<Image>, config: Config) -> Self {
        todo!()
    }
    /// Its program.
    pub fn image(&self) -> &Arc<Image> {
        todo!()
    }
    /// Its settings.
    pub fn config(&self) -> &Config {
        todo!()
    }
    /// Starts an idle thread, after all that `parent` has done. It is a limit to start more than [`MAX_THREADS`].
    pub fn spawn(&mut self, parent: Option<ThreadId>) -> Result<ThreadId, Stop> {
        todo!()
    }
    /// Every thread so far, those that the code has spawned too.
    pub fn threads(&self) -> impl ExactSizeIterator<Item = ThreadId> + use<> {
        (0..0).map(ThreadId)
    }
    /// Gives an idle or paused thread a call. Nothing runs yet: it is ready with [`Operation::LOCAL`]. When the call
    /// returns, the step ends and the thread is idle or paused again.
    pub fn call(
        &mut self,
        thread: ThreadId,
        function: SymbolId,
        arguments: &[u64],
    ) -> Result<(), Stop> {
        todo!()
    }
    /// The first word of what the thread's last call returned.
    pub fn returned(&self, thread: ThreadId) -> Word {
        todo!()
    }
    /// Makes the hook that paused a thread return `result`. The thread is ready with [`Operation::LOCAL`].
    pub fn resume(&mut self, thread: ThreadId, result: u64) {
        todo!()
    }
    /// Makes an idle thread run its thread-local destructors, in steps, and finish.
    pub fn exit(&mut self, thread: ThreadId) {
        todo!()
    }
    /// Makes all that `from` has done happen before all that `to` will do.
    pub fn synchronise(&mut self, from: ThreadId, to: ThreadId) {
        todo!()
    }
    /// What happens before the thread's next action.
    pub fn clock(&self, thread: ThreadId) -> &Clock {
        todo!()
    }
    /// Advances a thread's own time, and gives the new one. What it does from now on happens before a point only if
    /// that point's clock has reached this time.
    pub fn tick(&mut self, thread: ThreadId) -> u32 {
        todo!()
    }
    /// What a thread can do.
    pub fn status(&self, thread: ThreadId) -> Status {
        todo!()
    }
    /// A hash of where a thread is, through all its calls.
    pub fn site(&self, thread: ThreadId) -> u64 {
        todo!()
    }
    /// The live allocations of the heap, and the tagged ones, that no static, thread-local or stack leads to.
    pub fn leaks(&self) -> Vec<Allocation> {
        todo!()
    }
    /// How often in its present call the thread has already done its next operation, from the same stack and with
    /// shared memory just as it is now. From 2 on it is most likely waiting for another thread, and it is 0 again when
    /// memory changes. It is a hint: a bounded loop counts up too.
    pub fn repeats(&self, thread: ThreadId) -> u32 {
        todo!()
    }
    /// A hash of all that decides the machine's sequentially consistent futures: threads, memory and the system's
    /// state, but no clocks. If all steps from a set of fingerprints stay in it, no call ever returns. It is slow.
    pub fn fingerprint(&self) -> u64 {
        todo!()
    }
    /// Does a ready thread's visible operation, and runs it up to its next.
    pub fn step(&mut self, thread: ThreadId, host: &mut dyn Host) -> Result<(), Stop> {
        todo!()
    }
    /// What the last step's operation turned out to be: an exchange that failed did not write.
    pub fn performed(&self) -> Operation {
        todo!()
    }
    /// How many steps it has taken.
    pub fn steps(&self) -> u64 {
        todo!()
    }
    /// How many jumps and calls it has made: a measure of work that repeats from run to run.
    pub fn work(&self) -> u64 {
        todo!()
    }
    /// How many reads were stale, and stores placed early. With none, the execution is sequentially consistent.
    pub fn weak_choices(&self) -> u32 {
        todo!()
    }
    /// Where a thread is.
    pub fn stack(&self, thread: ThreadId) -> Stack {
        todo!()
    }
    /// The log, which is empty without [`Config::record`].
    pub fn events(&self) -> &[Event] {
        todo!()
    }
    /// The allocation, live or not, that an address lies in.
    pub fn allocation(&self, address: u64) -> Option<Allocation> {
        todo!()
    }
    /// The live allocations of the heap, and the tagged ones.
    pub fn allocations(&self) -> impl Iterator<Item = Allocation> + '_ {
        std::iter::empty()
    }
    /// The newest value of up to 8 live bytes. Looking is no access.
    pub fn peek(&self, address: u64, size: u64) -> Option<Word> {
        todo!()
    }
    /// Lets the host act on memory as `thread`, between steps.
    pub fn guest(&mut self, thread: ThreadId) -> Guest<'_> {
        todo!()
    }
}
