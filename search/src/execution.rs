//! One execution of a caller on the machine.
//!
//! An [`Execution`] either has an [`Ending`] or an eager thread. It writes down its own schedule, so
//! that whatever drives it, following that schedule from the start gives the same execution.

mod actor;
mod client;
mod driver;
mod ending;
mod footprint;
mod schedule;
mod script;
mod stall;
mod watch;
mod world;

pub(crate) use actor::{Actor, Actors};
pub(crate) use driver::Driver;
pub use ending::{Ending, Panic, Wait, Waiting};
pub(crate) use footprint::Footprint;
pub(crate) use schedule::Turn;
pub use schedule::{Schedule, Setting};
pub(crate) use script::action_count;

use crate::caller::Phase;
use crate::history::History;
use crate::ledger::Ledger;
use machine::{
    Choice, Config, FaultKind, Machine, Operation, OperationKind, Status, Stop, ThreadId,
};
use schedule::Answers;
use stall::Probe;
use std::ops::Range;
use std::sync::Arc;
use watch::Watch;
use world::World;

/// How many steps may go by while every thread seems to wait, with no proof that they are stuck.
const MAX_IDLE_STEPS: u32 = 1 << 14;

/// How many steps one call may take.
const MAX_CALL_STEPS: u32 = 1 << 19;

/// What a step costs besides the machine's work, in the same unit.
const STEP_COST: u64 = 8;

/// A hash of a thread's stack, which tells the places of its operations apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Site(u64);

/// What one of the machine's choices is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Chance {
    /// A stale read, or a store that goes before another in modification order.
    Stale,
    Spurious,
    Timeout,
    Wake,
}

impl Chance {
    /// Whether every option but the first is a rare event.
    pub(crate) fn is_surprise(self) -> bool {
        self != Chance::Wake
    }
}

impl From<Choice> for Chance {
    fn from(choice: Choice) -> Chance {
        match choice {
            Choice::Read | Choice::Place => Chance::Stale,
            Choice::Spurious => Chance::Spurious,
            Choice::Timeout => Chance::Timeout,
            Choice::Wake => Chance::Wake,
        }
    }
}

/// Picks one of so many options.
pub(crate) type Chooser<'a> = dyn FnMut(Chance, u32) -> u32 + 'a;

/// A step that has been taken.
pub(crate) struct Step {
    pub(crate) site: Site,
    pub(crate) footprint: Footprint,
    /// Whether it had no visible operation, so that the footprint says nothing of what it touched.
    pub(crate) is_plain: bool,
}

/// A thread's next step.
pub(crate) struct Next {
    pub(crate) site: Site,
    /// The address, if it is a compare-and-exchange.
    pub(crate) exchanges: Option<u64>,
}

/// What the schedulers know of a thread.
#[derive(Clone, Debug, Default)]
struct Runner {
    /// Where its next step is.
    site: Site,
    watch: Watch,
    /// In its present call.
    failed_exchanges: u32,
}

/// A caller, part of the way through its calls. A clone is a snapshot.
#[derive(Clone, Debug)]
pub(crate) struct Execution {
    world: World,
    schedule: Schedule,
    ending: Option<Ending>,
    /// By the machine's numbers.
    runners: Vec<Runner>,
    ready: Actors,
    eager: Actors,
    current: Actor,
    /// For how many steps every thread has seemed to wait.
    idle: u32,
    is_faithful: bool,
    steps: u32,
    failed_exchanges: u32,
    probing: u64,
}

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
            runners: Vec::new(),
            ready: Actors::default(),
            eager: Actors::default(),
            current: Actor::MAIN,
            idle: 0,
            is_faithful: true,
            steps: 0,
            failed_exchanges: 0,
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
        self.failed_exchanges
    }

    /// A measure of the time that it has taken, which repeats from run to run.
    pub(crate) fn work(&self) -> u64 {
        self.world.machine.work() + self.probing + STEP_COST * u64::from(self.steps)
    }

    /// Whether it is not sequentially consistent.
    pub(crate) fn is_stale(&self) -> bool {
        self.world.machine.weak_choices() > 0
    }

    /// Whether the eager threads and the footprints have told the whole truth. They do not if a loop
    /// that writes or a timeout was held back, or if the code has threads of its own.
    pub(crate) fn is_faithful(&self) -> bool {
        self.is_faithful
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
        self.ready
    }

    /// Those that a fair scheduler picks from: the ones that do not seem to wait, or else one that does.
    pub(crate) fn eager(&self) -> Actors {
        self.eager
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
        let site = self.runners[thread.index()].site;
        Next { site, exchanges }
    }

    /// What the threads that have a step to take, but are not eager, would do in it.
    pub(crate) fn held_back(&self) -> impl Iterator<Item = (Actor, Footprint)> {
        let cursors = self.world.cursors.iter();
        let cursors = cursors.filter(|cursor| !self.eager.contains(cursor.actor));
        cursors.filter_map(|cursor| {
            let (Status::Ready(next) | Status::Blocked(next)) = self.world.status(cursor.thread)
            else {
                return None;
            };
            let open = self.world.client.open(cursor.thread);
            let mut footprint = Footprint::of(next, self.schedule.setting);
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
        let (position, site) = (
            self.world.position(thread),
            self.runners[thread.index()].site,
        );
        let (calls, returned) = (self.history().calls.len(), self.world.client.returned);
        let value = self.updated_value(thread);
        let is_plain = self.world.status(thread) == Status::Ready(Operation::LOCAL);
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
                let footprint = Footprint::global();
                return Step {
                    site,
                    footprint,
                    is_plain,
                };
            }
        };

        let is_same = value.is_some() && value == self.value(performed.address);
        let changes = performed.writes && !is_same && performed.kind != OperationKind::Fence;
        let runner = &mut self.runners[thread.index()];
        let is_news = runner.watch.record(site, performed.address, changes);
        if performed.kind == OperationKind::Exchange && !performed.writes {
            runner.failed_exchanges += 1;
            self.failed_exchanges = self.failed_exchanges.max(runner.failed_exchanges);
        }
        if answers.iter().any(|&answer| answer != 0) {
            runner.watch.wake();
        }
        let now = self.world.position(thread);
        if (now.phase, now.action) != (position.phase, position.action) {
            runner.watch.clear();
            runner.failed_exchanges = 0;
        }
        if is_news {
            let others = self.runners.iter_mut().enumerate();
            for (_, other) in others.filter(|(index, _)| *index != thread.index()) {
                other.watch.notice(performed.address);
            }
        }

        let mut footprint = Footprint::of(performed, self.schedule.setting);
        let begun = self.history().calls[calls..].iter();
        footprint.begins = begun
            .take(1)
            .any(|call| u32::from(call.phase) == position.phase);
        footprint.returns = self.world.client.returned > returned;
        if now.step >= MAX_CALL_STEPS {
            self.give_up(
                thread,
                format!("a call of more than {MAX_CALL_STEPS} steps"),
            );
        } else {
            self.settle((now.phase == position.phase).then_some(thread));
        }
        Step {
            site,
            footprint,
            is_plain,
        }
    }

    /// Takes the next step of the default schedule.
    pub(crate) fn step_by_default(&mut self) {
        if let Some(actor) = self.eager.first_from(self.current) {
            self.step(actor, &mut |_, _| 0);
        }
    }

    /// Runs through the phases in which there is nothing to schedule.
    pub(crate) fn run_while_alone(&mut self) {
        while self.ending.is_none() && !self.world.client.is_concurrent && self.ready.len() == 1 {
            self.step_by_default();
        }
    }

    /// Runs the default schedule.
    pub(crate) fn run_to_end(&mut self) -> &Ending {
        while self.ending.is_none() {
            self.step_by_default();
        }
        self.ending.get_or_insert(Ending::Finished)
    }

    /// Takes these turns as far as they apply, and then runs the default schedule.
    pub(crate) fn follow(&mut self, turns: &[Turn]) {
        for turn in turns {
            while self.ending.is_none() {
                let thread = self.world.thread(turn.thread);
                let thread = thread.filter(|_| self.ready.contains(turn.thread));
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

    fn thread(&self, actor: Actor) -> ThreadId {
        self.world
            .thread(actor)
            .expect("a ready thread has started")
    }

    /// What the thread's next operation finds, if that is a read-modify-write. One that leaves the value
    /// as it is, as a failed test-and-set does, is a mere look.
    fn updated_value(&self, thread: ThreadId) -> Option<u64> {
        match self.world.status(thread) {
            Status::Ready(it) if it.kind == OperationKind::Update => self.value(it.address),
            _ => None,
        }
    }

    /// At least the bytes of the atomic at `address`, whose size its alignment bounds.
    fn value(&self, address: u64) -> Option<u64> {
        let mut sizes = [8, 4, 2, 1]
            .into_iter()
            .filter(|size| address.is_multiple_of(*size));
        sizes.find_map(|size| Some(self.world.machine.peek(address, size)?.bits))
    }

    fn probe(&mut self, question: impl FnOnce(&mut Probe) -> bool) -> bool {
        let world = &self.world;
        let mut probe = Probe { world, work: 0 };
        let answer = question(&mut probe);
        self.probing += probe.work;
        answer
    }

    /// Works out who may go on, or how the execution ends. With `moved`, no other thread of the caller
    /// has run since the last time.
    fn settle(&mut self, moved: Option<ThreadId>) {
        (self.ready, self.eager) = Default::default();
        if self.world.is_finished() {
            self.ending = Some(Ending::Finished);
            return;
        }
        self.runners
            .resize_with(self.world.cursors.len(), Runner::default);
        let mut hides_schedules = false;
        for (cursor, runner) in self.world.cursors.iter().zip(&mut self.runners) {
            let is_spawned = cursor.actor >= Actor::SPAWNED;
            let status = self.world.status(cursor.thread);
            let (Status::Ready(next) | Status::Blocked(next)) = status else {
                continue;
            };
            if is_spawned || moved.is_none_or(|moved| moved == cursor.thread) {
                runner.site = Site(self.world.machine.site(cursor.thread));
            }
            if let Status::Ready(_) = status {
                self.ready.insert(cursor.actor);
                self.is_faithful &= !is_spawned;
                if next.kind == OperationKind::Timeout {
                    hides_schedules = true;
                } else if runner.watch.waits(runner.site, next.address) {
                    hides_schedules |= runner.watch.writes();
                } else {
                    self.eager.insert(cursor.actor);
                }
            }
        }
        self.is_faithful &= !hides_schedules || self.ready.len() == 1;
        if self.eager.is_empty() {
            self.settle_idle();
        } else {
            self.idle = 0;
        }
    }

    /// Every thread is blocked or seems to wait. The latter run by turns, each longer than the last,
    /// which also ends a livelock that only a lockstep keeps up.
    fn settle_idle(&mut self) {
        self.idle += 1;
        let is_due = self.idle >= 4 && self.idle.is_power_of_two();
        if self.ready.is_empty() || (is_due && self.probe(|probe| probe.is_stuck())) {
            self.ready = Actors::default();
            self.ending = Some(Ending::Stuck(self.world.waiting()));
            return;
        }
        let turn = self.idle.isqrt() as usize % self.ready.len();
        self.eager = self.ready.iter().skip(turn).take(1).collect();
        if self.idle > MAX_IDLE_STEPS {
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
        (self.ready, self.eager) = Default::default();
        let World {
            driver,
            machine,
            client,
            ..
        } = &mut self.world;
        let call = client.begin(machine, stop.thread());
        self.ending = Some(match &stop {
            Stop::Fault(fault) if fault.kind == FaultKind::Panic => Ending::Panicked(Panic {
                call,
                message: fault.message.clone(),
                synchronised: client.open(stop.thread()).is_none_or(|it| it.synchronised),
                stop: Box::new(stop),
            }),
            Stop::Fault(_) => Ending::Faulted(Box::new(stop)),
            Stop::Unsupported(_) | Stop::Limit(_) => Ending::Obstructed(driver.obstacle(&stop)),
        });
    }
}
