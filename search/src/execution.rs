//! One execution of a caller on the machine.
//!
//! An [`Execution`] either has an [`Ending`] or an eager thread. It writes down its own schedule, so
//! that whatever drives it, following that schedule from the start gives the same execution.

mod actor;
mod client;
mod driver;
mod ending;
mod fairness;
mod footprint;
mod schedule;
mod script;
mod stall;
mod step;
mod watch;
mod world;
mod x86;

pub(crate) use actor::{Actor, Actors};
pub(crate) use driver::Driver;
pub use ending::{Ending, Obstacle, Panic, Wait, Waiting};
pub(crate) use footprint::Footprint;
pub(crate) use schedule::Turn;
pub use schedule::{Schedule, Setting};
pub(crate) use script::action_count;
pub(crate) use step::{Chance, Chooser, Next, Site, Step};

use crate::caller::Phase;
use crate::history::History;
use crate::ledger::Ledger;
use fairness::Fairness;
use machine::{Config, MAX_THREADS, Machine, Operation, OperationKind, Status, Stop, ThreadId};
use schedule::Answers;
use stall::Probe;
use std::ops::Range;
use std::sync::Arc;
use world::World;

/// How many steps may go by while every thread seems to wait, with no proof that they are stuck.
const MAX_IDLE_STEPS: u32 = 1 << 14;

/// How many steps one call may take.
const MAX_CALL_STEPS: u32 = 1 << 18;

/// How much work one execution may take. It is never interrupted, so this bounds how late a search is.
const MAX_WORK: u64 = 60_000_000;

/// How often a lone call comes back to one address before it is watched.
const UNWATCHED_RETURNS: u32 = 3;

/// What a step costs besides the machine's work, in the same unit.
const STEP_COST: u64 = 8;

/// A caller, part of the way through its calls. A clone is a snapshot.
#[derive(Debug)]
pub(crate) struct Execution {
    world: World,
    schedule: Schedule,
    ending: Option<Ending>,
    fairness: Fairness,
    current: Actor,
    steps: u32,
    /// The exchanges that each thread has lost in its present call.
    losses: [u32; MAX_THREADS],
    most_losses: u32,
    probing: u64,
}

machine::clone_by_fields!(Execution {
    world,
    schedule,
    ending,
    fairness,
    current,
    steps,
    losses,
    most_losses,
    probing
});

impl Execution {
    /// An execution of no call at all, on the machine that `schedule` is for.
    pub(crate) fn new(driver: Arc<Driver>, schedule: &Schedule, config: Config) -> Execution {
        let config = Config {
            weak_memory: schedule.setting.weak_memory,
            reuse_addresses: schedule.setting.reuse_addresses,
            split_steps: schedule.split_steps,
            ..config
        };
        Execution {
            world: World::new(driver, config),
            schedule: Schedule {
                turns: Vec::new(),
                ..*schedule
            },
            ending: Some(Ending::Finished),
            fairness: Fairness::default(),
            current: Actor::MAIN,
            steps: 0,
            losses: [0; MAX_THREADS],
            most_losses: 0,
            probing: 0,
        }
    }

    /// Gives a finished execution more to do. One that has ended otherwise stays so.
    pub(crate) fn extend(&mut self, phases: &[Phase]) {
        if matches!(self.ending, Some(Ending::Finished)) {
            self.ending = None;
            match self.world.extend(script::script(phases)) {
                Ok(()) => self.settle(None),
                Err(stop) => self.stop(stop),
            }
        }
    }

    pub(crate) fn ending(&self) -> Option<&Ending> {
        self.ending.as_ref()
    }

    pub(crate) fn history(&self) -> &History {
        &self.world.client.history
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.world.client.ledger
    }

    pub(crate) fn machine(&self) -> &Machine {
        &self.world.machine
    }

    /// The schedule so far.
    pub(crate) fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    pub(crate) fn phase(&self) -> u32 {
        self.world.client.phase
    }

    pub(crate) fn steps(&self) -> u32 {
        self.steps
    }

    /// The most exchanges that one call has lost.
    pub(crate) fn failed_exchanges(&self) -> u32 {
        self.most_losses
    }

    /// A measure of the time that it has taken, which repeats from run to run.
    pub(crate) fn work(&self) -> u64 {
        self.world.machine.work() + self.probing + STEP_COST * u64::from(self.steps)
    }

    /// About how many bytes a snapshot copies. Snapshots share most of a large allocation.
    pub(crate) fn weight(&self) -> u64 {
        let allocations = self.world.machine.allocations();
        let memory = allocations.map(|it| {
            64 + if it.size <= 1024 {
                5 * it.size
            } else {
                it.size / 4
            }
        });
        let history = size_of_val(&self.history().calls[..]) as u64;
        4096 + history + memory.sum::<u64>()
    }

    /// Whether it is not sequentially consistent.
    pub(crate) fn is_stale(&self) -> bool {
        self.world.machine.weak_choices() > 0
    }

    /// Whether the eager threads and the footprints have told the whole truth.
    pub(crate) fn is_faithful(&self) -> bool {
        !self.fairness.is_partial
    }

    /// Whether every object has been dropped, so that what is left on the heap has leaked.
    pub(crate) fn holds_nothing(&self) -> bool {
        self.world.client.holds_nothing()
    }

    /// The caller's threads, with the machine's names for them.
    pub(crate) fn threads(&self) -> Vec<(ThreadId, u8)> {
        let callers = self
            .world
            .cursors
            .iter()
            .filter(|it| it.actor < Actor::SPAWNED);
        callers.map(|it| (it.thread, it.actor.0)).collect()
    }

    /// The call that a thread is in, as an index into the history.
    pub(crate) fn open_call(&self, thread: ThreadId) -> Option<u32> {
        self.world.client.open(thread)?.index
    }

    /// The events of each call of the history, if the machine records them.
    pub(crate) fn spans(&self) -> Vec<Range<usize>> {
        let end = self.world.machine.events().len();
        let spans = self.world.client.spans.iter();
        spans.map(|span| span.start..span.end.min(end)).collect()
    }

    /// The threads that can take a step.
    pub(crate) fn ready(&self) -> Actors {
        self.fairness.ready
    }

    /// Those that a fair scheduler picks from: the ones that do not seem to wait, or else one that does.
    pub(crate) fn eager(&self) -> Actors {
        self.fairness.eager
    }

    /// The thread that took the last step.
    pub(crate) fn current(&self) -> Actor {
        self.current
    }

    /// Whether `actor` has taken a step in this phase.
    pub(crate) fn is_under_way(&self, actor: Actor) -> bool {
        let last = self.schedule.turns.last();
        last.is_some_and(|turn| turn.thread == actor && turn.last.phase == self.phase())
    }

    /// The next step of a ready thread.
    pub(crate) fn next(&self, actor: Actor) -> Next {
        let thread = self.thread(actor);
        let exchanges = match self.world.status(thread) {
            Status::Ready(it) if it.kind == OperationKind::Exchange => Some(it.address),
            _ => None,
        };
        let site = self.fairness.site(thread);
        Next { site, exchanges }
    }

    /// What the threads that have a step to take, but are not eager, would do in it.
    pub(crate) fn held_back(&self) -> impl Iterator<Item = (Actor, Footprint)> {
        let cursors = self.world.cursors.iter();
        let cursors = cursors.filter(|cursor| !self.fairness.eager.contains(cursor.actor));
        cursors.filter_map(|cursor| {
            let (Status::Ready(next) | Status::Blocked(next)) = self.world.status(cursor.thread)
            else {
                return None;
            };
            let open = self.world.client.open(cursor.thread);
            let mut footprint = Footprint::of(next);
            footprint.begins = open.is_some_and(|open| !open.synchronised);
            Some((cursor.actor, footprint))
        })
    }

    /// Whether a ready thread will go round in circles for as long as it runs alone.
    pub(crate) fn circles(&mut self, actor: Actor) -> bool {
        let thread = self.thread(actor);
        self.probe(|probe| probe.circles(thread))
    }

    /// Takes a ready thread's step.
    pub(crate) fn step(&mut self, actor: Actor, chooser: &mut Chooser) -> Step {
        let thread = self.thread(actor);
        let position = self.world.position(thread);
        let (calls, returned) = (self.history().calls.len(), self.world.client.returned);
        let mut step = Step {
            site: self.fairness.site(thread),
            footprint: Footprint::global(),
            is_plain: self.world.status(thread) == Status::Ready(Operation::LOCAL),
        };
        let found = self.world.updated_value(thread);
        let mut answers = Answers::new();
        let performed = self.world.step(thread, &mut |chance, count| {
            let answer = chooser(chance, count).min(count - 1);
            answers.push(answer);
            answer
        });
        self.schedule.push(actor, position, &answers);
        (self.current, self.steps) = (actor, self.steps + 1);
        let performed = match performed {
            Ok(performed) => performed,
            Err(stop) => {
                self.stop(stop);
                return step;
            }
        };
        step.footprint = Footprint::of(performed);
        let begun = self.history().calls.get(calls);
        step.footprint.begins = begun.is_some_and(|it| u32::from(it.phase) == position.phase);
        step.footprint.returns = self.world.client.returned > returned;

        self.note(thread, performed, found);
        if answers.iter().any(|&answer| answer != 0) {
            self.fairness.watch(thread).wake();
        }
        let now = self.world.position(thread);
        if (now.phase, now.action) != (position.phase, position.action) {
            self.fairness.watch(thread).clear();
            self.losses[thread.index()] = 0;
        }
        self.go_on(thread, (now.phase == position.phase).then_some(thread));
        step
    }

    /// Takes the next step of the default schedule.
    pub(crate) fn step_by_default(&mut self) {
        if let Some(actor) = self.fairness.eager.first_from(self.current) {
            self.step(actor, &mut |_, _| 0);
        }
    }

    /// Runs through the phases in which there is nothing to schedule.
    pub(crate) fn run_while_alone(&mut self) {
        while self.ending.is_none() && self.is_alone() {
            match self.fairness.eager.first() {
                Some(actor) if self.world.position(self.thread(actor)).step == 0 => {
                    self.hurry(actor)
                }
                _ => self.step_by_default(),
            }
        }
    }

    /// Runs the default schedule.
    pub(crate) fn run_to_end(&mut self) -> &Ending {
        self.run_while_alone();
        while self.ending.is_none() {
            self.step_by_default();
            self.run_while_alone();
        }
        self.ending.get_or_insert(Ending::Finished)
    }

    /// Takes these turns as far as they apply, and then runs the default schedule.
    pub(crate) fn follow(&mut self, turns: &[Turn]) {
        for turn in turns {
            while self.ending.is_none() {
                let thread = self.world.thread(turn.thread);
                let thread = thread.filter(|_| self.fairness.ready.contains(turn.thread));
                match thread.map(|thread| self.world.position(thread)) {
                    Some(position) if position <= turn.last => {
                        let told = if position == turn.last {
                            &turn.choices[..]
                        } else {
                            &[]
                        };
                        let mut told = told.iter().copied();
                        self.step(turn.thread, &mut |_, _| told.next().unwrap_or(0));
                    }
                    None if self.phase() < turn.last.phase => self.step_by_default(),
                    _ => break,
                }
            }
        }
        self.run_to_end();
    }

    fn is_alone(&self) -> bool {
        !self.world.client.is_concurrent && !self.fairness.has_spawned
    }

    /// Takes the default steps of a phase's only thread, which nobody needs to watch until it blocks,
    /// spawns, nears a limit or may be waiting. It may be once a call keeps coming back to an address.
    fn hurry(&mut self, actor: Actor) {
        let (thread, threads) = (self.thread(actor), self.world.cursors.len());
        let mut position = self.world.position(thread);
        let (mut landmark, mut returns) = (0, 0);
        let result = loop {
            self.steps += 1;
            let result = self.world.step(thread, &mut |_, _| 0);
            let now = self.world.position(thread);
            let Status::Ready(next) = self.world.status(thread) else {
                break result;
            };
            if now.step == 0 || now.step.is_power_of_two() && next.address != landmark {
                (landmark, returns) = (next.address, 0);
            } else if next.address == landmark {
                returns += 1;
            }
            if result.is_err()
                || now.phase != position.phase
                || self.world.cursors.len() != threads
                || next.kind == OperationKind::Timeout
                || returns == UNWATCHED_RETURNS
                || now.step >= MAX_CALL_STEPS
                || self.work() > MAX_WORK
            {
                break result;
            }
            position = now;
        };
        self.schedule.push(actor, position, &[]);
        self.current = actor;
        self.fairness.watch(thread).clear();
        self.losses[thread.index()] = 0;
        match result {
            Ok(_) => self.go_on(thread, None),
            Err(stop) => self.stop(stop),
        }
    }

    /// Ends an execution in which `thread` has passed a limit, and settles any other.
    fn go_on(&mut self, thread: ThreadId, moved: Option<ThreadId>) {
        if self.world.position(thread).step >= MAX_CALL_STEPS {
            let what = format!("a call of more than {MAX_CALL_STEPS} steps");
            self.give_up(thread, what);
        } else if self.work() > MAX_WORK {
            let what = format!("an execution of more than {MAX_WORK} jumps");
            self.give_up(thread, what);
        } else {
            self.settle(moved);
        }
    }

    fn thread(&self, actor: Actor) -> ThreadId {
        self.world
            .thread(actor)
            .expect("a ready thread has started")
    }

    /// Counts an operation. A read-modify-write that leaves what it `found`, as a failed test-and-set
    /// does, is a mere look.
    fn note(&mut self, thread: ThreadId, performed: Operation, found: Option<u64>) {
        let Operation {
            kind,
            address,
            writes,
        } = performed;
        let is_same = found.is_some() && found == self.world.value(address);
        let changes = writes && !is_same && kind != OperationKind::Fence;
        self.fairness.record(thread, address, changes);
        if kind == OperationKind::Exchange && !writes {
            self.losses[thread.index()] += 1;
            self.most_losses = self.most_losses.max(self.losses[thread.index()]);
        }
    }

    fn probe(&mut self, question: impl FnOnce(&mut Probe) -> bool) -> bool {
        let world = &self.world;
        let mut probe = Probe { world, work: 0 };
        let answer = question(&mut probe);
        self.probing += probe.work;
        answer
    }

    /// Works out who may go on, or how the execution ends.
    fn settle(&mut self, moved: Option<ThreadId>) {
        if self.world.is_finished() {
            return self.end(Ending::Finished);
        }
        self.fairness.update(&self.world, moved);
        let idle = self.fairness.idle;
        let is_due = idle >= 4 && idle.is_power_of_two();
        if self.ready().is_empty() || (is_due && self.probe(|probe| probe.is_stuck())) {
            let waiting = self.world.waiting();
            self.end(Ending::Stuck(waiting));
        } else if idle > MAX_IDLE_STEPS {
            let what =
                format!("a loop that has waited for {MAX_IDLE_STEPS} steps and still changes");
            self.give_up(self.thread(self.current), what);
        }
    }

    fn give_up(&mut self, thread: ThreadId, what: String) {
        let stack = self.world.machine.stack(thread);
        self.stop(Stop::Limit(Box::new(machine::Obstacle {
            what,
            thread,
            stack,
        })));
    }

    fn stop(&mut self, stop: Stop) {
        let ending = self.world.ending(stop);
        self.end(ending);
    }

    fn end(&mut self, ending: Ending) {
        self.fairness.halt();
        self.ending = Some(ending);
    }
}
