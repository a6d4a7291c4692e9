//! The state of one run: its threads, locks, memory and steps so far.

use crate::rt::clocks::Clocks;
use crate::rt::memory::{Check, Memory};
use crate::rt::{Call, Ending, Event, Fault, Mode, Rules, Step, allocator};

/// A run that takes this many steps is spinning.
pub const STEP_LIMIT: usize = 5_000;
/// A thread that takes this many steps in a row should let another move.
const STREAK_LIMIT: usize = 100;

/// What a thread's next step begins with.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Intent {
    /// A load, an unlock or an event that touches no cell.
    #[default]
    Pass,
    /// A call, or an attempt to write a cell or take a lock.
    Contend,
    /// A wait for this lock.
    Wait(usize, Mode),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Thread {
    /// Whether it has a call to finish or to begin.
    pub(crate) busy: bool,
    pub(crate) intent: Intent,
    /// Whether it has said in this step that it is spinning.
    pub(crate) spinning: bool,
}

/// Everything that the threads of a run share, apart from the structure.
pub struct World {
    pub(crate) threads: Vec<Thread>,
    pub(crate) steps: Vec<Step>,
    pub(crate) ending: Option<Ending>,
    pub(crate) memory: Memory,
    pub(crate) clocks: Clocks,
    /// One entry for each hold on a lock.
    held: Vec<(usize, Mode)>,
    rules: Rules,
    lines: u32,
}

impl World {
    pub(crate) fn new(threads: usize, lines: u32, rules: Rules) -> World {
        World {
            threads: vec![Thread::default(); threads],
            steps: Vec::new(),
            ending: None,
            memory: Memory::default(),
            clocks: Clocks::new(threads),
            held: Vec::new(),
            rules,
            lines,
        }
    }

    /// Whether `thread` may go on. Once the run has ended it may, so as to unwind.
    pub fn can_move(&self, thread: usize) -> bool {
        self.threads.get(thread).is_some_and(|thread| {
            let waits =
                matches!(thread.intent, Intent::Wait(lock, mode) if !self.admits(lock, mode));
            thread.busy && (!waits || self.ending.is_some())
        })
    }

    /// The threads that may go on. If all that are busy wait for locks, it first ends the run.
    pub fn movable(&mut self) -> Vec<usize> {
        let threads = 0..self.threads.len();
        let stuck = !threads.clone().any(|thread| self.can_move(thread));
        if stuck && self.threads.iter().any(|thread| thread.busy) {
            let detail = "every running thread waits for a lock".to_owned();
            self.end(Ending::Fault(Fault::Deadlock, detail));
        }
        threads.filter(|&thread| self.can_move(thread)).collect()
    }

    /// Whether the next step of `thread` is a call, or tries to write a cell or take a lock.
    pub fn contends(&self, thread: usize) -> bool {
        self.threads[thread].intent != Intent::Pass
    }

    /// Whether `thread` seems to be waiting for another in a loop.
    pub fn should_yield(&self, thread: usize) -> bool {
        let streak = self
            .steps
            .iter()
            .rev()
            .take_while(|step| step.thread == thread);
        self.threads[thread].spinning || streak.take(STREAK_LIMIT).count() == STREAK_LIMIT
    }

    pub(crate) fn admits(&self, lock: usize, mode: Mode) -> bool {
        let shared = |other| mode == Mode::Shared && other == Mode::Shared;
        self.held
            .iter()
            .all(|&(held, other)| held != lock || shared(other))
    }

    /// Ends the run, unless it has ended.
    pub(crate) fn end(&mut self, ending: Ending) {
        self.ending.get_or_insert(ending);
    }

    pub(crate) fn begin_step(&mut self, thread: usize, call: Option<Call>, decline: bool) {
        self.threads[thread] = Thread {
            busy: true,
            ..Thread::default()
        };
        if self.steps.len() >= STEP_LIMIT {
            let detail = format!("the threads still spin after {STEP_LIMIT} steps");
            self.end(Ending::Fault(Fault::Deadlock, detail));
        }
        if self.ending.is_none() {
            let step = Step {
                thread,
                call,
                decline,
                event: None,
                line: None,
                answer: None,
            };
            self.steps.push(step);
            if self.rules.gate.as_mut().is_some_and(|gate| !gate(&step)) {
                self.end(Ending::Refused);
            }
        }
    }

    /// Whether the running step must fail a weak exchange.
    pub(crate) fn declines(&self) -> bool {
        self.steps.last().is_some_and(|step| step.decline)
    }

    /// Applies an event of the running step.
    pub(crate) fn apply(&mut self, thread: usize, event: Event, line: Option<u32>) {
        self.clocks.observe(thread, event);
        match event {
            Event::Lock(lock, mode) => self.held.push((lock, mode)),
            Event::Unlock(lock, _) => {
                let hold = self.held.iter().position(|&(held, _)| held == lock);
                hold.map(|hold| self.held.swap_remove(hold));
            }
            Event::Pin => self.memory.pin(thread),
            Event::Unpin => self.memory.unpin(thread),
            Event::Retire(Some(node)) => {
                let check = self.memory.retire(node);
                self.judge(thread, check, line);
            }
            _ => {}
        }
        let line = self.source_line(line);
        if let Some(step) = self.steps.last_mut().filter(|step| step.call.is_none()) {
            step.line = step.line.or(line);
            step.event.get_or_insert(event);
        }
    }

    pub(crate) fn touch(&mut self, thread: usize, address: usize, line: Option<u32>) {
        let check = self.memory.touch(address, thread, &self.clocks);
        self.judge(thread, check, line);
    }

    /// Takes note of the boxes that `thread` has made and dropped.
    pub(crate) fn catch_up(&mut self, thread: usize) {
        for (address, size) in allocator::drain() {
            if size > 0 {
                self.memory.allocate(address, size, self.clocks.now(thread));
            } else {
                let check = self.memory.free(address, thread, &self.clocks);
                self.judge(thread, check, None);
            }
        }
    }

    /// Ends the run if the check failed.
    pub(crate) fn judge(&mut self, thread: usize, check: Check, line: Option<u32>) {
        let Err((fault, what)) = check else { return };
        if !self.rules.ignore.contains(&fault) {
            let place = self
                .source_line(line)
                .map(|line| format!(" at line {line}"));
            let detail = format!("T{thread} {what}{}", place.unwrap_or_default());
            self.end(Ending::Fault(fault, detail));
        }
    }

    fn source_line(&self, line: Option<u32>) -> Option<u32> {
        line.filter(|&line| line <= self.lines)
    }
}
