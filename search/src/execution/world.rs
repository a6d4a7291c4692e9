//! A machine whose threads follow a script.
//!
//! Between steps, every thread is at a visible operation or has done its part of the phase: what lies
//! between two calls belongs to the step before.

use super::actor::Actor;
use super::client::{Client, Host, Stage};
use super::driver::Driver;
use super::ending::{Ending, Panic, Wait, Waiting};
use super::schedule::Position;
use super::script::{Action, Part};
use super::step::Chooser;
use machine::{
    Config, FaultKind, Machine, Operation, OperationKind, Shared, Status, Stop, ThreadId,
};
use std::sync::Arc;

/// A thread, and its place in the script.
#[derive(Clone, Debug)]
pub(super) struct Cursor {
    pub(super) actor: Actor,
    pub(super) thread: ThreadId,
    /// Its part of this phase, unless it has none or has done it.
    actions: Option<Arc<[Action]>>,
    /// How many of those it has started.
    started: u32,
    /// How many steps it has taken in the last of them.
    pub(super) steps: u32,
}

impl Cursor {
    /// Whether the phase has to wait for it.
    pub(super) fn is_busy(&self) -> bool {
        self.actions.is_some()
    }
}

/// The state of an execution.
#[derive(Debug)]
pub(super) struct World {
    pub(super) driver: Shared<Driver>,
    pub(super) machine: Machine,
    pub(super) client: Client,
    /// By the machine's numbers.
    pub(super) cursors: Vec<Cursor>,
    script: Arc<[Vec<Part>]>,
    /// How many phases of the script have been started.
    started: usize,
    /// How many phases came before the script.
    earlier: u32,
    /// Counts the actions that have been started, and the lanes that have been finished.
    pub(super) progress: u64,
}

machine::clone_by_fields!(World {
    driver,
    machine,
    client,
    cursors,
    script,
    started,
    earlier,
    progress
});

impl World {
    pub(super) fn new(driver: Arc<Driver>, config: Config) -> World {
        World {
            machine: Machine::new(driver.image.clone(), config),
            driver: Shared(driver),
            client: Client::default(),
            cursors: Vec::new(),
            script: Arc::new([]),
            started: 0,
            earlier: 0,
            progress: 0,
        }
    }

    /// Goes on with another script, after the last has been finished.
    pub(super) fn extend(&mut self, script: Arc<[Vec<Part>]>) -> Result<(), Stop> {
        self.earlier += self.script.len() as u32;
        (self.script, self.started) = (script, 0);
        if self.cursors.is_empty() {
            self.spawn(Actor::MAIN, None)?;
        }
        self.change_phase(&mut |_, _| 0)
    }

    pub(super) fn is_finished(&self) -> bool {
        !self.cursors.iter().any(Cursor::is_busy)
    }

    pub(super) fn thread(&self, actor: Actor) -> Option<ThreadId> {
        let cursor = self.cursors.iter().find(|cursor| cursor.actor == actor);
        cursor.map(|cursor| cursor.thread)
    }

    /// Where the thread's next step is.
    pub(super) fn position(&self, thread: ThreadId) -> Position {
        let cursor = &self.cursors[thread.index()];
        Position {
            phase: self.client.phase,
            action: cursor.started.saturating_sub(1),
            step: cursor.steps,
        }
    }

    /// As the machine has it, but a call without a visible operation takes one step too.
    #[inline(always)]
    pub(super) fn status(&self, thread: ThreadId) -> Status {
        match self.machine.status(thread) {
            Status::Paused if self.is_unnoticed(thread) => Status::Ready(Operation::LOCAL),
            status => status,
        }
    }

    /// Takes a ready thread's step, and gives the operation that it performed.
    pub(super) fn step(
        &mut self,
        thread: ThreadId,
        chooser: &mut Chooser,
    ) -> Result<Operation, Stop> {
        self.cursors[thread.index()].steps += 1;
        self.client.begin(&self.machine, thread);
        if self.is_unnoticed(thread) {
            let time = self.machine.tick(thread);
            self.client.end(&self.machine, thread, time);
            self.machine.resume(thread, 0);
        } else if let Some(open) = self.client.open_mut(thread) {
            open.synchronised = true;
        }
        self.run(thread, chooser)?;
        let performed = self.machine.performed();
        self.advance(thread, chooser)?;
        self.change_phase(chooser)?;
        Ok(performed)
    }

    /// The threads that the phase waits for, when none of them will ever go on. Their calls have begun.
    pub(super) fn waiting(&mut self) -> Vec<Waiting> {
        let busy = self.cursors.iter().filter(|cursor| cursor.is_busy());
        let waiting = |&Cursor { thread, .. }| Waiting {
            call: self.client.begin(&self.machine, thread),
            thread,
            wait: match self.machine.status(thread) {
                Status::Blocked(it) if it.kind == OperationKind::Lock => Wait::Lock,
                Status::Blocked(_) => Wait::Sleep,
                _ => Wait::Spin,
            },
        };
        busy.map(waiting).collect()
    }

    /// What it means that the machine has stopped. The call that stopped it has begun.
    pub(super) fn ending(&mut self, stop: Stop) -> Ending {
        let call = self.client.begin(&self.machine, stop.thread());
        match &stop {
            Stop::Fault(fault) if fault.kind == FaultKind::Panic => Ending::Panicked(Panic {
                call,
                message: fault.message.clone(),
                synchronised: self
                    .client
                    .open(stop.thread())
                    .is_none_or(|it| it.synchronised),
                stop: Box::new(stop),
            }),
            Stop::Fault(_) => Ending::Faulted(Box::new(stop)),
            Stop::Unsupported(_) | Stop::Limit(_) => {
                Ending::Obstructed(self.driver.obstacle(&stop))
            }
        }
    }

    /// What the thread's next operation finds, if that is a read-modify-write.
    pub(super) fn updated_value(&self, thread: ThreadId) -> Option<u64> {
        match self.status(thread) {
            Status::Ready(it) if it.kind == OperationKind::Update => self.value(it.address),
            _ => None,
        }
    }

    /// At least the bytes of the atomic at `address`, whose size its alignment bounds.
    pub(super) fn value(&self, address: u64) -> Option<u64> {
        let mut sizes = [8, 4, 2, 1]
            .into_iter()
            .filter(|size| address.is_multiple_of(*size));
        sizes.find_map(|size| Some(self.machine.peek(address, size)?.bits))
    }

    fn is_unnoticed(&self, thread: ThreadId) -> bool {
        let open = self.client.open(thread);
        open.is_some_and(|open| open.stage == Stage::Unnoticed)
    }

    fn run(&mut self, thread: ThreadId, chooser: &mut Chooser) -> Result<(), Stop> {
        let client = &mut self.client;
        let result = self.machine.step(thread, &mut Host { client, chooser });
        for thread in self.machine.threads().skip(self.cursors.len()) {
            let spawned = self.cursors.iter().filter(|it| it.actor >= Actor::SPAWNED);
            self.add_cursor(Actor(Actor::SPAWNED.0 + spawned.count() as u8), thread);
        }
        result
    }

    /// Starts the thread's next actions, until it is at a visible operation or has none left.
    fn advance(&mut self, thread: ThreadId, chooser: &mut Chooser) -> Result<(), Stop> {
        while let Status::Idle | Status::Paused | Status::Finished = self.status(thread) {
            let cursor = &mut self.cursors[thread.index()];
            let Some(actions) = &cursor.actions else {
                break;
            };
            let action = actions.get(cursor.started as usize).cloned();
            self.client.leave(&mut self.machine, thread);
            (cursor.started, cursor.steps) = (cursor.started + 1, 0);
            self.progress += 1;
            let Some(action) = action else {
                cursor.actions = None;
                break;
            };
            self.start(thread, action)?;
            if matches!(self.machine.status(thread), Status::Ready(it) if it.kind == OperationKind::Local)
            {
                self.run(thread, chooser)?;
            }
        }
        Ok(())
    }

    fn start(&mut self, thread: ThreadId, action: Action) -> Result<(), Stop> {
        let cursor = &self.cursors[thread.index()];
        match action {
            Action::Call(call) => {
                let (entry, symbol) = self.driver.entry(call.entry);
                let Some(this) = self.client.receiver(&call, entry) else {
                    return Ok(());
                };
                let [a, b] = call.numbers.map(|number| number as u64);
                self.client
                    .enter(&self.machine, thread, call, cursor.started - 1);
                self.machine.call(thread, symbol, &[this, a, b])?;
            }
            Action::Release(action) => {
                let Some(open) = self
                    .client
                    .open_mut(thread)
                    .filter(|it| it.action == action)
                else {
                    return Ok(());
                };
                open.stage = Stage::Released;
                self.machine.resume(thread, 0);
            }
            Action::Exit => self.machine.exit(thread),
        }
        Ok(())
    }

    /// Starts phases, until one has a step to take or none is left.
    fn change_phase(&mut self, chooser: &mut Chooser) -> Result<(), Stop> {
        while self.is_finished() && self.started < self.script.len() {
            let script = self.script.clone();
            let parts = &script[self.started];
            let main = self.cursors[0].thread;
            for cursor in &mut self.cursors {
                (cursor.started, cursor.steps) = (0, 0);
                if cursor.thread != main && cursor.actor < Actor::SPAWNED {
                    self.machine.synchronise(cursor.thread, main);
                }
            }
            self.client.phase = self.earlier + self.started as u32;
            self.client.is_concurrent = parts.len() > 1;
            self.started += 1;
            for part in parts {
                let thread = match self.thread(part.actor) {
                    Some(thread) => thread,
                    None => self.spawn(part.actor, Some(main))?,
                };
                if thread != main {
                    self.machine.synchronise(main, thread);
                }
                self.cursors[thread.index()].actions = Some(part.actions.clone());
            }
            for part in parts {
                if let Some(thread) = self.thread(part.actor) {
                    self.advance(thread, chooser)?;
                }
            }
        }
        Ok(())
    }

    fn spawn(&mut self, actor: Actor, parent: Option<ThreadId>) -> Result<ThreadId, Stop> {
        let thread = self.machine.spawn(parent)?;
        self.client.add_thread(thread, actor);
        self.add_cursor(actor, thread);
        Ok(thread)
    }

    fn add_cursor(&mut self, actor: Actor, thread: ThreadId) {
        self.cursors.push(Cursor {
            actor,
            thread,
            actions: None,
            started: 0,
            steps: 0,
        });
    }
}
