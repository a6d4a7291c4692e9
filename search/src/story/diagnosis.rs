//! Says what a bug's fault is, and where.
//!
//! A fault's place is the innermost line of the user's code. If that is in a helper, the line that calls the
//! helper follows the other places.

use compiler::api::Place;
use machine::{
    AccessKind, Conflict, Deed, EventKind, FaultKind, Region, Stack, Status, Stop, ThreadId,
};

use super::handover::{self, Early};
use super::interference::{self, Interference, Sequel};
use super::wording::{Weight, Wording};
use super::{Call, Handover, Label};
use crate::bug::{Fault, Recording, Violation};
use crate::execution::{Ending, Wait, Waiting};
use crate::locator::bare_name;

/// The last thing that a thread does, which the log does not have.
pub(super) struct Finale {
    pub(super) thread: ThreadId,
    pub(super) place: Place,
    pub(super) text: String,
}

/// A fault, explained.
#[derive(Default)]
pub(super) struct Diagnosis {
    pub(super) message: String,
    pub(super) places: Vec<Label>,
    pub(super) finales: Vec<Finale>,
    /// The events that the fault is about.
    pub(super) events: Vec<usize>,
    /// The one of them that most likely leads to a wrong answer or a race.
    pub(super) decisive: Option<usize>,
    pub(super) handover: Option<Handover>,
    /// The calls that it is about.
    pub(super) calls: Vec<usize>,
}

/// Explains how a recorded execution ends. `is_too_weak` says that stronger orderings remove it.
pub(super) fn diagnose(
    wording: &Wording<'_>,
    recording: &Recording,
    violation: &Violation,
    is_too_weak: bool,
) -> Diagnosis {
    let diagnosis = Diagnosis {
        message: violation.message.clone(),
        ..Diagnosis::default()
    };
    let mut examination = Examination {
        wording,
        recording,
        diagnosis,
        callers: Vec::new(),
    };
    let stop = match &recording.ending {
        Ending::Faulted(stop) => Some(stop),
        Ending::Panicked(panic) if violation.fault == Fault::Panic => Some(&panic.stop),
        _ => None,
    };
    match (stop.map(|stop| &**stop), &recording.ending) {
        (Some(Stop::Fault(fault)), _) => {
            examination.fault(fault, violation.fault);
            if fault.kind == FaultKind::DataRace && !is_too_weak {
                examination.handover(fault);
            }
        }
        (_, Ending::Stuck(waiting)) if violation.fault == Fault::Deadlock => {
            waiting.iter().for_each(|it| examination.wait(it))
        }
        _ => examination.answers(violation),
    }
    if !examination.diagnosis.finales.is_empty() {
        examination.stale_read();
    }
    let Examination {
        mut diagnosis,
        callers,
        ..
    } = examination;
    for label in callers {
        if diagnosis
            .places
            .iter()
            .all(|known| known.place != label.place)
        {
            diagnosis.places.push(label);
        }
    }
    if diagnosis.places.is_empty() {
        diagnosis.places.push(Label {
            place: wording.calls.definition(None),
            text: String::new(),
        });
    }
    diagnosis
}

struct Examination<'a> {
    wording: &'a Wording<'a>,
    recording: &'a Recording,
    diagnosis: Diagnosis,
    /// The calls of helpers.
    callers: Vec<Label>,
}

impl Examination<'_> {
    fn now(&self) -> usize {
        self.wording.events.len()
    }

    /// Labels the place of a stack, which `thread` has at `event`.
    fn label(&mut self, thread: ThreadId, stack: &Stack, event: usize, text: String) -> Place {
        let calls = self.wording.calls;
        let sites = self.wording.locator.sites(stack);
        let call = calls.at(thread, event);
        let place = sites
            .first()
            .map_or_else(|| calls.definition(call), |site| site.place.clone());
        if let [helper, caller, ..] = &sites[..]
            && helper.place.line != caller.place.line
            && !bare_name(&helper.frame).starts_with('{')
        {
            let (who, helper) = (calls.who(thread), bare_name(&helper.frame));
            self.callers.push(Label {
                place: caller.place.clone(),
                text: format!("{who} calls `{helper}` here"),
            });
        }
        self.diagnosis.calls.extend(call);
        self.diagnosis.places.push(Label {
            place: place.clone(),
            text,
        });
        place
    }

    fn label_event(&mut self, index: usize) {
        self.label_event_as(index, self.wording.sentence(index));
    }

    fn label_event_as(&mut self, index: usize, text: String) {
        let event = &self.wording.events[index];
        self.label(event.thread, &event.stack, index, text);
        self.diagnosis.events.push(index);
    }

    fn finish(&mut self, thread: ThreadId, stack: &Stack, text: String) {
        let label = format!("{} {text}", self.wording.calls.who(thread));
        let place = self.label(thread, stack, self.now(), label);
        self.diagnosis.finales.push(Finale {
            thread,
            place,
            text,
        });
    }

    fn fault(&mut self, fault: &machine::Fault, name: Fault) {
        let (heap, now) = (&self.wording.heap, self.now());
        let who = self.wording.calls.who(fault.thread);
        let address = fault
            .access
            .map(|(_, address)| address)
            .or(fault.allocation.map(|it| it.base));
        let whole = address
            .and_then(|address| heap.whole(address, now))
            .unwrap_or("memory".into());
        let cell = address.map_or(whole.clone(), |address| heap.cell(address, 1, now).name);
        let region = fault.allocation.map(|it| it.region);
        let is_element = matches!(region, Some(Region::Tagged(_)));
        let deed = match fault.access.map(|(kind, _)| kind) {
            Some(AccessKind::Free) if is_element => format!("drops {whole}"),
            Some(AccessKind::Free) => format!("frees {whole}"),
            _ if is_element => format!("uses {whole}"),
            Some(AccessKind::Write | AccessKind::AtomicWrite) => format!("writes {cell}"),
            _ => format!("reads {cell}"),
        };
        let retire = fault.allocation.and_then(|it| self.retire(it.base));
        let detail = &fault.message;
        let (message, text) = match fault.kind {
            FaultKind::NullDeref => (
                format!("{who} follows a null pointer"),
                "follows a null pointer".into(),
            ),
            FaultKind::Panic => (
                format!(
                    "{who} panics: {}",
                    detail.lines().next().unwrap_or_default()
                ),
                "panics".into(),
            ),
            FaultKind::DataRace => (
                format!(
                    "two accesses to {} conflict, and neither happens before the other",
                    if deed.starts_with("frees") {
                        &whole
                    } else {
                        &cell
                    }
                ),
                deed,
            ),
            _ if name == Fault::DoubleDrop => (
                format!("{whole} is dropped twice"),
                format!("drops {whole} again"),
            ),
            FaultKind::DoubleFree => (
                format!("{whole} is reclaimed twice"),
                format!("reclaims {whole} again"),
            ),
            FaultKind::UseAfterFree => {
                let when = match region {
                    Some(Region::Tagged(_)) => "it is dropped",
                    Some(Region::Stack(_) | Region::ThreadLocal(_)) => "its scope has ended",
                    _ if retire.is_some() => "it is retired, under no guard from before",
                    _ => "it is freed",
                };
                (format!("{whole} is touched after {when}"), deed)
            }
            FaultKind::InvalidFree => (format!("{who} frees what it may not: {detail}"), deed),
            FaultKind::OutOfBounds => (
                format!("{who} goes out of bounds: {detail}"),
                "goes out of bounds".into(),
            ),
            FaultKind::Uninitialised => (
                format!("{who} uses uninitialised memory: {detail}"),
                "uses uninitialised memory".into(),
            ),
        };
        self.diagnosis.message = message;
        // The collector only does what it was told to, so the fault is at the retire.
        let behind = self.wording.retire_behind(fault.thread, now);
        match behind.filter(|_| self.wording.locator.place(&fault.stack).is_none()) {
            Some(retire) => self.finish(fault.thread, &self.wording.events[retire].stack, text),
            None => self.finish(fault.thread, &fault.stack, text),
        }
        if let Some(other) = &fault.other {
            self.conflict(other, &cell);
        }
    }

    /// The last retire of the allocation that is now at `base`.
    fn retire(&self, base: u64) -> Option<usize> {
        let born = self.wording.heap.birth(base, self.now())?;
        (born..self.now()).rfind(|&index| {
            self.wording.events[index].kind == EventKind::Contract(Deed::Retire, base)
        })
    }

    fn conflict(&mut self, other: &Conflict, cell: &str) {
        let Some(index) = other.event else {
            let verb = match other.kind {
                AccessKind::Free => "ends the scope of",
                kind if kind.writes() => "writes",
                _ => "reads",
            };
            if self.wording.locator.place(&other.stack).is_some() {
                let text = format!("{} {verb} {cell}", self.wording.calls.who(other.thread));
                self.label(other.thread, &other.stack, self.now(), text);
            }
            return;
        };
        let retire = self.wording.retire_behind(other.thread, index);
        if retire.is_none() || self.wording.locator.place(&other.stack).is_some() {
            self.label_event(index);
        }
        if let Some(retire) = retire {
            self.diagnosis.events.push(index);
            self.label_event(retire);
        }
    }

    /// Labels the release that comes before the racing access, and what acquires it.
    fn handover(&mut self, fault: &machine::Fault) {
        let wording = self.wording;
        let Some(Early {
            release,
            acquire,
            handover,
        }) = handover::find(wording, fault)
        else {
            return;
        };
        let deed = if handover.writes { "write" } else { "read" };
        let giver = wording.calls.who(wording.events[release].thread);
        self.label_event_as(
            release,
            format!(
                "{}, too early: its {deed} is still to come",
                wording.sentence(release)
            ),
        );
        self.label_event_as(
            acquire,
            format!(
                "{}, and takes {giver} to be done",
                wording.sentence(acquire)
            ),
        );
        // Where the two lines are in one function, it does not matter who calls that.
        let function = |stack| Some(wording.locator.sites(stack).first()?.frame.path.clone());
        let racing = fault.other.iter().map(|other| &other.stack);
        let mut racing = racing.chain([&fault.stack]);
        let late =
            racing.find(|stack| wording.locator.place(stack).as_ref() == Some(&handover.access));
        if late.and_then(|stack| function(stack)) == function(&wording.events[release].stack) {
            self.callers.clear();
        }
        (self.diagnosis.decisive, self.diagnosis.handover) = (Some(release), Some(handover));
    }

    fn wait(&mut self, waiting: &Waiting) {
        let (machine, now) = (&self.recording.machine, self.now());
        let address = match machine.status(waiting.thread) {
            Status::Ready(operation) | Status::Blocked(operation) => operation.address,
            _ => 0,
        };
        let text = match waiting.wait {
            Wait::Spin => "spins for ever".into(),
            Wait::Sleep => format!("sleeps{} for ever", self.wording.on(address, now)),
            Wait::Lock => {
                let holder = self
                    .holder(address)
                    .map(|index| self.wording.events[index].thread);
                let holder = holder.map(|thread| match thread == waiting.thread {
                    true => ", which it holds itself".into(),
                    false => format!(", which {} holds", self.wording.calls.who(thread)),
                });
                self.diagnosis.events.extend(self.holder(address));
                format!(
                    "waits for {}{}",
                    self.wording.lock(address, now),
                    holder.unwrap_or_default()
                )
            }
        };
        self.finish(waiting.thread, &machine.stack(waiting.thread), text);
        if let Some(index) = self.holder(address).filter(|_| waiting.wait == Wait::Lock) {
            self.diagnosis.calls.extend(self.wording.calls.of(index));
            self.callers.push(Label {
                place: self.wording.place(index),
                text: self.wording.sentence(index),
            });
        }
    }

    /// The last event that takes the lock at `address` and that its thread has not undone.
    fn holder(&self, address: u64) -> Option<usize> {
        let mut held: Vec<usize> = Vec::new();
        for (index, event) in self.wording.events.iter().enumerate() {
            match event.kind {
                EventKind::Contract(Deed::Lock | Deed::LockShared, at) if at == address => {
                    held.push(index)
                }
                EventKind::Contract(Deed::Unlock | Deed::UnlockShared, at) if at == address => {
                    let own = held
                        .iter()
                        .rposition(|&taken| self.wording.events[taken].thread == event.thread);
                    own.or(held.len().checked_sub(1))
                        .map(|position| held.remove(position));
                }
                _ => {}
            }
        }
        held.pop()
    }

    /// Labels the first read in the user's code that misses a store, and that store.
    fn stale_read(&mut self) -> Option<usize> {
        let wording = self.wording;
        let (index, missed) = wording
            .events
            .iter()
            .enumerate()
            .find_map(|(index, event)| {
                let (EventKind::Read(access) | EventKind::FailedExchange { access, .. }) =
                    &event.kind
                else {
                    return None;
                };
                let missed = access.missed?.event;
                (wording.weight(index, 0) >= Weight::Light).then_some((index, missed))
            })?;
        let reader = wording.calls.who(wording.events[index].thread);
        self.label_event_as(
            index,
            format!("{}, which is stale", wording.sentence(index)),
        );
        self.label_event_as(
            missed,
            format!("{}, which {reader} misses", wording.sentence(missed)),
        );
        Some(index)
    }

    fn interference(&mut self, history: &[Call]) -> Option<usize> {
        let wording = self.wording;
        let Interference {
            look,
            change,
            deed,
            sequel,
        } = interference::find(wording, |call| history[call].overlaps)?;
        let remark = match sequel {
            Sequel::Relocks => " again, but has not held it all the time since 1",
            _ => ", but what it saw at 1 has changed",
        };
        let outdated = format!("3. {}{remark}", wording.sentence(deed));
        self.label_event_as(deed, outdated);
        self.label_event_as(look, format!("1. {}", wording.sentence(look)));
        self.label_event_as(change, format!("2. {}", wording.sentence(change)));
        Some(deed)
    }

    /// Labels the likely cause of wrong answers. If none shows, it labels the calls that the judge blames, the latest
    /// first, each at the last line that it runs.
    fn answers(&mut self, violation: &Violation) {
        let history = self.wording.calls.history();
        self.diagnosis.decisive = self.stale_read().or_else(|| self.interference(&history));
        if self.diagnosis.decisive.is_some() {
            return;
        }
        let calls = self.wording.calls;
        let invocations = calls.invocations();
        let mut blamed: Vec<_> = violation
            .calls
            .iter()
            .map(|&call| call as usize)
            .filter(|&call| call < invocations.len())
            .collect();
        if blamed.is_empty() {
            blamed
                .extend((0..invocations.len()).rfind(|&call| !invocations[call].answer.is_empty()));
        }
        // A judge may blame a long run of calls, of which the last say the most.
        const MAX_BLAMED: usize = 4;
        blamed.sort_unstable();
        blamed.dedup();
        for &call in blamed.iter().rev().take(MAX_BLAMED) {
            let text = format!(
                "thread {}: {}",
                history[call].thread,
                history[call].summary()
            );
            let Some(index) = self.wording.last_event(call, &self.recording.spans[call]) else {
                let place = calls.definition(Some(call));
                self.diagnosis.places.push(Label { place, text });
                self.diagnosis.calls.push(call);
                continue;
            };
            self.label_event_as(
                index,
                format!("{text}; here it {}", self.wording.text(index)),
            );
            self.diagnosis.decisive.get_or_insert(index);
        }
    }
}
