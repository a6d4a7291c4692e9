//! One execution: its threads, its memory and its log.
//!
//! Between steps every thread is just before a visible operation, or has yet to run up to one.

mod access;
mod atomics;
mod calls;
mod context;
mod faults;
mod guest;
mod interpret;
mod sites;
mod step;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use ir::SymbolId;

pub(crate) use context::{Context, View};
pub use guest::{Guest, Host};

use crate::clock::{Clock, MAX_THREADS, ThreadId};
use crate::config::Config;
use crate::event::{Event, EventKind};
use crate::host::{Operation, Status};
use crate::image::Image;
use crate::memory::{Actor, Memory};
use crate::native::Next;
use crate::snapshot::{Shared, Spare, clone_by_fields};
use crate::state::States;
use crate::stop::{Allocation, Stack, Stop};
use crate::thread::{Activity, Duty, Pending, Thread};
use crate::word::Word;

/// One execution. A clone is a snapshot; `clone_from` makes one without allocating.
#[derive(Debug)]
pub struct Machine {
    image: Shared<Image>,
    spare_image: Spare<Image>,
    config: Shared<Config>,
    threads: Vec<Thread>,
    memory: Memory,
    states: States,
    events: Vec<Event>,
    performed: Operation,
    steps: u64,
    work: u64,
    weak_choices: u32,
}

clone_by_fields!(Machine {
    image,
    spare_image,
    config,
    threads,
    memory,
    states,
    events,
    performed,
    steps,
    work,
    weak_choices
});

impl Machine {
    /// A machine with no thread.
    pub fn new(image: Arc<Image>, config: Config) -> Self {
        Self {
            image: Shared(image),
            spare_image: Spare::default(),
            threads: Vec::new(),
            memory: Memory::new(config.limits.memory),
            config: Shared(Arc::new(config)),
            states: States::default(),
            events: Vec::new(),
            performed: Operation::LOCAL,
            steps: 0,
            work: 0,
            weak_choices: 0,
        }
    }

    /// Its program.
    #[inline]
    pub fn image(&self) -> &Arc<Image> {
        &self.image.0
    }

    /// Its settings.
    #[inline]
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Starts an idle thread, after all that `parent` has done. It is a limit to start more than [`MAX_THREADS`].
    pub fn spawn(&mut self, parent: Option<ThreadId>) -> Result<ThreadId, Stop> {
        if self.threads.len() == MAX_THREADS {
            return Err(self.limit(
                parent.unwrap_or_default(),
                format!("more than {MAX_THREADS} threads"),
            ));
        }
        let child = ThreadId(self.threads.len() as u8);
        self.threads.push(Thread::new(child));
        self.memory.add_thread();
        if let Some(parent) = parent {
            self.log(parent, |_| EventKind::Spawn(child));
            self.synchronise(parent, child);
        }
        Ok(child)
    }

    /// Every thread so far, those that the code has spawned too.
    #[inline]
    pub fn threads(&self) -> impl ExactSizeIterator<Item = ThreadId> + use<> {
        (0..self.threads.len() as u8).map(ThreadId)
    }

    /// Gives an idle or paused thread a call. Nothing runs yet: it is ready with [`Operation::LOCAL`]. When the call
    /// returns, the step ends and the thread is idle or paused again.
    pub fn call(
        &mut self,
        thread: ThreadId,
        function: SymbolId,
        arguments: &[u64],
    ) -> Result<(), Stop> {
        self.call_with(thread, crate::address::of_symbol(function), arguments)?;
        self.threads[thread.index()].pending = Pending::Operation(Operation::LOCAL);
        Ok(())
    }

    /// The first word of what the thread's last call returned.
    #[inline]
    pub fn returned(&self, thread: ThreadId) -> Word {
        self.threads[thread.index()].returned
    }

    /// Makes the hook that paused a thread return `result`. The thread is ready with [`Operation::LOCAL`].
    pub fn resume(&mut self, thread: ThreadId, result: u64) {
        let own = &mut self.threads[thread.index()];
        if own
            .frames
            .pop_if(|frame| matches!(frame.activity, Activity::Paused))
            .is_some()
        {
            own.pending = Pending::Operation(Operation::LOCAL);
            self.deliver_number(thread, result);
        }
    }

    /// Makes an idle thread run its thread-local destructors, in steps, and finish.
    pub fn exit(&mut self, thread: ThreadId) {
        let own = &mut self.threads[thread.index()];
        if own.duty == Duty::Hosted && own.frames.is_empty() {
            (own.duty, own.pending) = (Duty::Exiting, Pending::Operation(Operation::LOCAL));
            self.push_native(thread, self.image.symbols.system.exit, None, None, &[]);
        }
    }

    /// Makes all that `from` has done happen before all that `to` will do.
    pub fn synchronise(&mut self, from: ThreadId, to: ThreadId) {
        let clock = self.threads[from.index()].observer.release();
        self.threads[to.index()].observer.clock.join(&clock);
    }

    /// What happens before the thread's next action.
    #[inline]
    pub fn clock(&self, thread: ThreadId) -> &Clock {
        &self.threads[thread.index()].observer.clock
    }

    /// Advances a thread's own time, and gives the new one. What it does from now on happens before a point only if
    /// that point's clock has reached this time.
    #[inline]
    pub fn tick(&mut self, thread: ThreadId) -> u32 {
        let time = self.threads[thread.index()].observer.clock.time_mut(thread);
        *time += 1;
        *time
    }

    /// What a thread can do.
    #[inline(always)]
    pub fn status(&self, thread: ThreadId) -> Status {
        let own = &self.threads[thread.index()];
        match own.pending {
            Pending::Operation(operation) => Status::Ready(operation),
            Pending::Nothing if own.frames.is_empty() => Status::Idle,
            Pending::Nothing => Status::Paused,
            Pending::Finished => Status::Finished,
            Pending::Native => self.native_status(thread),
        }
    }

    fn native_status(&self, thread: ThreadId) -> Status {
        let own = &self.threads[thread.index()];
        match self.announce(thread) {
            Next::Invisible => Status::Ready(Operation::LOCAL),
            Next::Ready(operation) => Status::Ready(operation),
            Next::Blocked(_) if own.duty == Duty::Eager && own.frames.len() == 1 => Status::Idle,
            Next::Blocked(operation) => Status::Blocked(operation),
        }
    }

    /// A hash of where a thread is, through all its calls.
    #[inline]
    pub fn site(&self, thread: ThreadId) -> u64 {
        self.threads[thread.index()].site()
    }

    /// A hash of all that decides the machine's sequentially consistent futures: threads, memory and the system's
    /// state, but no clocks. If all steps from a set of fingerprints stay in it, no call ever returns. It is slow.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (
            &self.threads,
            self.memory.fingerprint(),
            self.states.fingerprint(),
        )
            .hash(&mut hasher);
        hasher.finish()
    }

    /// What the last step's operation turned out to be: an exchange that failed did not write.
    #[inline]
    pub fn performed(&self) -> Operation {
        self.performed
    }

    /// How many steps it has taken.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// How many jumps, calls and other large instructions it has run: a measure of work that repeats from run to run.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work
    }

    /// How many reads were stale, and stores placed early. With none, the execution is sequentially consistent.
    #[inline]
    pub fn weak_choices(&self) -> u32 {
        self.weak_choices
    }

    /// Where a thread is.
    pub fn stack(&self, thread: ThreadId) -> Stack {
        let mut stack = Stack::new();
        let frames = self
            .threads
            .get(thread.index())
            .map_or(&[][..], |own| &own.frames);
        for frame in frames.iter().rev() {
            if let Activity::Code { function, pc } = frame.activity {
                self.image.code(function).places[pc as usize].unfold(&mut stack);
            }
        }
        stack
    }

    /// The log, which is empty without [`Config::record`].
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The allocation, live or not, that an address lies in or just beside.
    pub fn allocation(&self, address: u64) -> Option<Allocation> {
        self.memory.allocation(&self.image.symbols, address)
    }

    /// The live allocations of the heap, and the tagged ones.
    pub fn allocations(&self) -> impl Iterator<Item = Allocation> + '_ {
        self.memory.owned()
    }

    /// Those of them that no static, thread-local or stack leads to.
    pub fn leaks(&self) -> Vec<Allocation> {
        (self.memory).leaks(
            self.threads
                .iter()
                .flat_map(|thread| &thread.registers)
                .copied(),
        )
    }

    /// The newest value of 1 to 8 live bytes. Looking is no access.
    pub fn peek(&self, address: u64, size: u64) -> Option<Word> {
        (1..=8)
            .contains(&size)
            .then(|| self.memory.peek(&self.image.symbols, address, size))?
    }

    /// Lets the host act on memory as `thread`, between steps.
    pub fn guest(&mut self, thread: ThreadId) -> Guest<'_> {
        Guest::new(self, thread)
    }

    /// Memory, and a thread as it acts on it.
    #[inline(always)]
    fn acting(&mut self, thread: ThreadId) -> (&mut Memory, Actor<'_>) {
        let actor = Actor {
            thread,
            clock: &self.threads[thread.index()].observer.clock,
            symbols: &self.image.symbols,
        };
        (&mut self.memory, actor)
    }

    #[inline(always)]
    fn is_logging(&self, thread: ThreadId) -> bool {
        self.config.record && self.threads[thread.index()].quiet == 0
    }

    #[inline(always)]
    fn log(&mut self, thread: ThreadId, kind: impl FnOnce(&Self) -> EventKind) {
        if self.is_logging(thread) {
            self.append(thread, self.clock(thread).time(thread), kind(self));
        }
    }

    #[cold]
    fn append(&mut self, thread: ThreadId, time: u32, kind: EventKind) {
        let (step, stack) = (self.steps, self.stack(thread));
        self.events.push(Event {
            thread,
            time,
            step,
            stack,
            kind,
        });
    }
}
