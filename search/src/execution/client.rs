//! The caller's side of the driver's hooks: its objects, its open calls and their history.
//!
//! A call enters the history at its first visible operation, and returns right after its last one.
//! The code before and after those could run at any time, so this is the strictest order in real time
//! that the schedule allows.

use super::actor::Actor;
use super::step::Chooser;
use crate::caller::{Accepts, Call, Slot};
use crate::history::{History, Invocation, Part};
use crate::ledger::{Ledger, Origin};
use compiler::api::{Entry, Hook, ObjectId, Receiver};
use machine::{Choice, Guest, Machine, Reply, Stop, ThreadId};
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

/// How far a call has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Running,
    /// It has returned without a visible operation, and waits for its turn to say so.
    Unnoticed,
    /// It has returned, and describes its answer.
    Answering,
    /// It is paused, while its thread makes other calls.
    Holding,
    /// It touches its answer again, and drops it.
    Released,
}

/// A call whose entry has not returned.
#[derive(Clone, Debug)]
pub(super) struct Open {
    call: Arc<Call>,
    /// The action of the script that made it.
    pub(super) action: u32,
    /// Its place in the history, once it has begun.
    pub(super) index: Option<u32>,
    pub(super) stage: Stage,
    pub(super) synchronised: bool,
    /// What it has described for its predicate.
    shown: SmallVec<[Part; 3]>,
    objects: usize,
    first_event: usize,
}

/// One of the machine's threads.
#[derive(Debug, Default)]
struct Thread {
    /// Its number, if it is the caller's.
    actor: Option<Actor>,
    /// The innermost comes last.
    open: Vec<Open>,
    /// Its own time at each of its returns.
    returns: Vec<u32>,
}

machine::clone_by_fields!(Thread {
    actor,
    open,
    returns
});

/// The caller's state.
#[derive(Debug, Default)]
pub(super) struct Client {
    /// By the machine's numbers.
    threads: Vec<Thread>,
    slots: Vec<Option<(ObjectId, u64)>>,
    /// Whether an object was made that no slot holds any more.
    has_lost_object: bool,
    /// Counts beginnings and returns.
    now: u32,
    pub(super) phase: u32,
    /// Whether the phase has several lanes.
    pub(super) is_concurrent: bool,
    pub(super) history: History,
    pub(super) ledger: Ledger,
    /// The events of each call of the history, if the machine records them.
    pub(super) spans: Vec<Range<usize>>,
    /// How many calls have returned.
    pub(super) returned: u32,
}

machine::clone_by_fields!(Client {
    threads,
    slots,
    has_lost_object,
    now,
    phase,
    is_concurrent,
    history,
    ledger,
    spans,
    returned
});

impl Client {
    pub(super) fn add_thread(&mut self, thread: ThreadId, actor: Actor) {
        self.threads
            .resize_with(thread.index() + 1, Thread::default);
        self.threads[thread.index()].actor = Some(actor);
    }

    /// The innermost open call of a thread.
    pub(super) fn open(&self, thread: ThreadId) -> Option<&Open> {
        self.threads.get(thread.index())?.open.last()
    }

    pub(super) fn open_mut(&mut self, thread: ThreadId) -> Option<&mut Open> {
        self.threads.get_mut(thread.index())?.open.last_mut()
    }

    /// Whether every object has been dropped.
    pub(super) fn holds_nothing(&self) -> bool {
        !self.has_lost_object && self.slots.iter().all(Option::is_none)
    }

    /// Whether those drops have returned too.
    fn has_let_go(&self) -> bool {
        let mut open = self.threads.iter().flat_map(|thread| &thread.open);
        self.holds_nothing() && open.all(|call| call.stage != Stage::Running)
    }

    /// The box that `call` takes, which is null if it takes none. Without its object, there is no call.
    pub(super) fn receiver(&mut self, call: &Call, entry: &Entry) -> Option<u64> {
        let Some((wanted, receiver)) = entry.receiver else {
            return Some(0);
        };
        let slot = self.slots.get_mut(usize::from(call.on?.0))?;
        let (_, address) = slot.filter(|(object, _)| *object == wanted)?;
        if receiver == Receiver::Owned {
            *slot = None;
        }
        Some(address)
    }

    /// A thread enters the driver.
    pub(super) fn enter(
        &mut self,
        machine: &Machine,
        thread: ThreadId,
        call: Arc<Call>,
        action: u32,
    ) {
        self.threads[thread.index()].open.push(Open {
            call,
            action,
            index: None,
            stage: Stage::Running,
            synchronised: false,
            shown: SmallVec::new(),
            objects: 0,
            first_event: machine.events().len(),
        });
    }

    /// The thread runs nothing now, so its innermost call has left the driver, unless that is held.
    pub(super) fn leave(&mut self, machine: &mut Machine, thread: ThreadId) {
        if self
            .open(thread)
            .is_none_or(|it| it.stage == Stage::Holding)
        {
            return;
        }
        if self
            .open(thread)
            .is_some_and(|it| it.stage == Stage::Running)
        {
            self.begin(machine, thread);
            let time = machine.tick(thread);
            self.end(machine, thread, time);
        }
        self.threads[thread.index()].open.pop();
    }

    /// Puts the thread's innermost call into the history, if it is not there yet, and gives its index.
    pub(super) fn begin(&mut self, machine: &Machine, thread: ThreadId) -> Option<u32> {
        let me = self.threads.get(thread.index())?;
        let (open, outer) = me.open.split_last()?;
        if open.index.is_some() {
            return open.index;
        }
        let (mut after, clock) = (SmallVec::new(), machine.clock(thread));
        for (id, other) in (0..).map(ThreadId).zip(&self.threads) {
            let Some(actor) = other.actor else { continue };
            while after.len() <= actor.index() {
                after.push(0);
            }
            let known = clock.time(id);
            after[actor.index()] = other.returns.partition_point(|&time| time <= known) as u32;
        }
        let index = self.history.calls.len() as u32;
        self.now += 1;
        self.history.calls.push(Invocation {
            entry: open.call.entry,
            on: open.call.on,
            numbers: open.call.numbers,
            thread: me.actor?.0,
            phase: u16::try_from(self.phase).unwrap_or(u16::MAX),
            within: outer.last().and_then(|outer| outer.index),
            begins: self.now,
            ends: None,
            after,
            answer: SmallVec::new(),
            asked: Vec::new(),
        });
        if machine.config().record {
            self.spans.push(open.first_event..usize::MAX);
        }
        self.ledger.begun(thread, index);
        self.open_mut(thread)?.index = Some(index);
        Some(index)
    }

    /// The thread's innermost call, which has begun, returns at this time of the thread's own.
    pub(super) fn end(&mut self, machine: &Machine, thread: ThreadId, time: u32) {
        let Some(open) = self.open_mut(thread) else {
            return;
        };
        open.stage = Stage::Answering;
        let Some(index) = open.index else { return };
        self.now += 1;
        self.returned += 1;
        self.history.calls[index as usize].ends = Some(self.now);
        self.threads[thread.index()].returns.push(time);
        if let Some(span) = self.spans.get_mut(index as usize) {
            span.end = machine.events().len();
        }
    }

    fn hook(&mut self, hook: Hook, arguments: &[u64], guest: &mut Guest) -> Result<Reply, Stop> {
        let argument = |index: usize| arguments.get(index).copied().unwrap_or(0);
        let thread = guest.thread();
        let part = match hook {
            Hook::New => {
                let call = self.open(thread).and_then(|open| open.index);
                let origin = call.map_or(Origin::Upcoming(thread), Origin::Call);
                let made = self.ledger.make(guest, argument(0) as i64, origin);
                return made.map(Reply::Return);
            }
            Hook::Clone => return self.ledger.copy(guest, argument(0)).map(Reply::Return),
            Hook::Drop => {
                self.ledger.has_dropped_late |= self.open(thread).is_none() && self.has_let_go();
                return guest.free(argument(0)).map(|_| Reply::Return(0));
            }
            Hook::Compare => {
                let left = self.ledger.number(guest, argument(0))?;
                let order = left.cmp(&self.ledger.number(guest, argument(1))?);
                return Ok(Reply::Return(order as i64 as u64));
            }
            Hook::Key => return Ok(Reply::Return(self.ledger.number(guest, argument(0))? as u64)),
            Hook::Returned => return Ok(self.returned(guest)),
            Hook::Hold => return Ok(self.hold(guest)),
            Hook::Predicate => return Ok(Reply::Return(self.ask(guest).into())),
            Hook::Variant => Some(Part::Variant(argument(0) as u32)),
            Hook::Number => Some(Part::Number(argument(0) as i64)),
            Hook::Seen => {
                self.begin(guest.machine(), thread);
                Some(self.ledger.part(guest, argument(0))?)
            }
            Hook::Object => self.keep(thread, ObjectId(argument(0) as u16), argument(1)),
        };
        if let Some(part) = part {
            self.describe(thread, part);
        }
        Ok(Reply::Return(0))
    }

    fn returned(&mut self, guest: &mut Guest) -> Reply {
        let (thread, is_concurrent) = (guest.thread(), self.is_concurrent);
        match self.open_mut(thread) {
            Some(open) if open.index.is_none() && is_concurrent => {
                open.stage = Stage::Unnoticed;
                return Reply::Pause;
            }
            _ => self.return_now(guest),
        }
        Reply::Return(0)
    }

    fn return_now(&mut self, guest: &mut Guest) {
        let thread = guest.thread();
        if self
            .open(thread)
            .is_some_and(|it| it.stage == Stage::Running)
        {
            self.begin(guest.machine(), thread);
            let time = guest.tick();
            self.end(guest.machine(), thread, time);
        }
    }

    fn hold(&mut self, guest: &mut Guest) -> Reply {
        self.return_now(guest);
        let Some(open) = self.open_mut(guest.thread()) else {
            return Reply::Return(0);
        };
        if open.call.holding.is_empty() || open.stage == Stage::Released {
            open.stage = Stage::Released;
            return Reply::Return(0);
        }
        open.stage = Stage::Holding;
        Reply::Pause
    }

    fn ask(&mut self, guest: &Guest) -> bool {
        let index = self.begin(guest.machine(), guest.thread());
        let (Some(index), Some(open)) = (index, self.open_mut(guest.thread())) else {
            return true;
        };
        let shown = std::mem::take(&mut open.shown);
        let accepts = match open.call.accepts {
            Accepts::All => true,
            Accepts::Nothing => false,
            Accepts::Only(wanted) => shown.iter().any(|part| {
                matches!(*part, Part::Number(number) | Part::Element { number, .. } if number == wanted)
            }),
        };
        self.history.calls[index as usize]
            .asked
            .push((shown, accepts));
        accepts
    }

    fn keep(&mut self, thread: ThreadId, object: ObjectId, address: u64) -> Option<Part> {
        let open = self.open_mut(thread)?;
        open.objects += 1;
        let Some(&Slot(slot)) = open.call.into.get(open.objects - 1) else {
            self.has_lost_object = true;
            return None;
        };
        let index = usize::from(slot);
        self.slots.resize(self.slots.len().max(index + 1), None);
        self.has_lost_object |= self.slots[index].replace((object, address)).is_some();
        Some(Part::Object(Slot(slot)))
    }

    fn describe(&mut self, thread: ThreadId, part: Part) {
        let Some(open) = self.open_mut(thread) else {
            return;
        };
        match (open.stage, open.index) {
            (Stage::Running, _) => open.shown.push(part),
            (Stage::Answering, Some(index)) => self.history.calls[index as usize].answer.push(part),
            _ => {}
        }
    }
}

/// The machine's host for one step.
pub(super) struct Host<'a, 'c> {
    pub(super) client: &'a mut Client,
    pub(super) chooser: &'a mut Chooser<'c>,
}

impl machine::Host for Host<'_, '_> {
    fn choose(&mut self, choice: Choice, options: usize) -> usize {
        (self.chooser)(choice.into(), options as u32) as usize
    }

    fn hook(&mut self, hook: usize, arguments: &[u64], guest: &mut Guest) -> Result<Reply, Stop> {
        self.client.hook(Hook::ALL[hook].0, arguments, guest)
    }
}
