//! Whether an execution is one that the structure's meaning allows.
//!
//! A violation rests on a dictated role, or on a learnt one that the same calls bear out when they
//! are made one at a time.

mod answers;
mod claims;
mod explain;
mod linearize;
mod order;
mod state;

use crate::bug::{Fault, Judge, Violation};
use crate::caller::{Caller, Lane, Phase};
use crate::execution::{Ending, Panic, Wait, Waiting};
use crate::history::{History, Invocation};
use crate::meaning::{Meaning, Op, Room, Script, Step, arguments};
use crate::subject::{Run, Setting, Subject, run_alone};
use claims::Claims;
use compiler::api::{Action, Api, EntryId, Param};
use state::Effect;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

/// An entry, its numbers, and the message with which it panicked.
type Refusal = (EntryId, [i64; 2], String);

/// The judge of the callers of one form.
pub(crate) struct Referee<'a> {
    subject: &'a Subject,
    meaning: &'a Meaning,
    /// For each call that has panicked, whether it broke a precondition.
    refusals: Mutex<BTreeMap<Refusal, bool>>,
}

impl<'a> Referee<'a> {
    pub(crate) fn new(subject: &'a Subject, meaning: &'a Meaning) -> Self {
        Self {
            subject,
            meaning,
            refusals: Mutex::default(),
        }
    }

    /// The entries whose preconditions a caller has broken.
    pub(crate) fn into_refusals(self) -> BTreeSet<EntryId> {
        let refusals = self
            .refusals
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        refusals
            .into_iter()
            .filter(|refusal| refusal.1)
            .map(|((entry, ..), _)| entry)
            .collect()
    }

    fn judge_panic(
        &self,
        caller: &Caller,
        history: &History,
        panic: &Panic,
    ) -> Result<(), Violation> {
        let api = self.subject.api();
        if let Some(index) = panic.call {
            let call = &history.calls[index as usize];
            let overflows = panic.message.starts_with("attempt to ");
            if !overflows && Claims::of(api, self.meaning, history, false).disconnected {
                return Ok(());
            }
            let again = |run: Run| matches!(run.ending, Ending::Panicked(other) if other.message == panic.message);
            if !overflows
                && api[call.entry].documents_panic
                && self.serial_runs(caller, history).any(again)
            {
                return Ok(());
            }
            let adds = self.meaning[call.entry].op.adds();
            if adds && self.meaning.overflow.as_ref() == Some(&panic.message) {
                let adds = history
                    .calls
                    .iter()
                    .filter(|c| self.meaning[c.entry].op.adds());
                if Some(adds.count()) > self.meaning.room.size() {
                    return Ok(());
                }
            }
            let mut refusals = self.refusals.lock().unwrap_or_else(PoisonError::into_inner);
            let known = refusals.entry((call.entry, call.numbers, panic.message.clone()));
            if *known.or_insert_with(|| self.breaks_precondition(call, panic)) {
                return Ok(());
            }
        }
        Err(Violation {
            fault: Fault::Panic,
            message: panic.message.clone(),
            calls: panic.call.into_iter().collect(),
            excuse: None,
        })
    }

    /// Whether the panic is due to the arguments alone: a new structure refuses them in the same
    /// words, and takes others. An index, which a new structure may refuse whatever it is, counts too.
    fn breaks_precondition(&self, call: &Invocation, panic: &Panic) -> bool {
        let (api, form) = (self.subject.api(), &self.meaning.form);
        let entry = &api[call.entry];
        let indexed = entry.params.iter().any(|p| matches!(p, Param::Number(_)));
        let (element, _) = arguments(entry, call.numbers);
        let checked = is_deliberate(&panic.message) || is_bounds_check(&panic.message);
        if entry.action == Action::Construct || !(indexed || element.is_some() && checked) {
            return false;
        }
        let panics = |step: Step| {
            let script = Script::alone(form.reach(api, step));
            let caller = form.caller(api, &script);
            let ending =
                caller.map(|caller| run_alone(self.subject, &caller, Setting::default()).ending);
            matches!(ending, Some(Ending::Panicked(other)) if wording(&other.message).eq(wording(&panic.message)))
        };
        let same = Step {
            numbers: call.numbers,
            ..Step::plain(api, call.entry)
        };
        let mut others = [1, 2, 0, 64, 1000]
            .into_iter()
            .map(|n| Step::new(api, call.entry, n, n));
        let opaque = matches!(self.meaning[call.entry].op, Op::Opaque { .. });
        panics(same) && (indexed && opaque || others.any(|step| !panics(step)))
    }

    /// The same calls one at a time, in a few orders that are like the history's.
    fn serial_runs(&self, caller: &Caller, history: &History) -> impl Iterator<Item = Run> {
        let mut calls: Vec<_> = history
            .calls
            .iter()
            .filter(|c| c.within.is_none())
            .collect();
        let keys: [fn(&Invocation) -> i64; 4] = [
            |call| call.begins.into(),
            |call| call.ends.unwrap_or(u32::MAX).into(),
            |call| call.thread.into(),
            |call| -i64::from(call.thread),
        ];
        keys.into_iter().map(move |key| {
            calls.sort_by_key(|call| key(call));
            run_alone(self.subject, &serialise(caller, &calls), Setting::default())
        })
    }
}

impl Judge for Referee<'_> {
    fn judge(
        &self,
        caller: &Caller,
        history: &History,
        ending: &Ending,
        stale: bool,
    ) -> Result<(), Violation> {
        let api = self.subject.api();
        // Without room a structure may well refuse, wait or panic. It still has to be safe.
        if self.meaning.form.size(api) == Some(0) {
            return Ok(());
        }
        if let Ending::Panicked(panic) = ending {
            return self.judge_panic(caller, history, panic);
        }
        let Err(violation) = check(api, self.meaning, history, ending, stale) else {
            return Ok(());
        };
        let learnt = check(api, &self.meaning.dictated(), history, ending, stale).is_ok();
        let fails = |run: Run| check(api, self.meaning, &run.history, &run.ending, false).is_err();
        if learnt && self.serial_runs(caller, history).any(fails) {
            return Ok(());
        }
        Err(violation)
    }

    fn allows(&self, caller: &Caller) -> bool {
        let api = self.subject.api();
        let setup = &self.meaning.form.setup;
        let mut rest = caller.calls().skip(setup.len());
        caller.calls().take(setup.len()).eq(setup)
            && rest.all(|call| api[call.entry].action != Action::Construct)
            && caller.is_safe(api)
    }
}

/// Judges the answers and the waits of an execution by `meaning`, taking all of it for certain.
pub(crate) fn check(
    api: &Api,
    meaning: &Meaning,
    history: &History,
    ending: &Ending,
    stale: bool,
) -> Result<(), Violation> {
    let claims = Claims::of(api, meaning, history, stale);
    let waiting = match ending {
        Ending::Finished => &[][..],
        Ending::Stuck(waiting) => waiting,
        _ => return Ok(()),
    };
    let calls: Vec<u32> = waiting.iter().filter_map(|wait| wait.call).collect();
    // Waiting for a guard that the caller holds is the caller's doing, and may leave a call half done.
    if calls.iter().any(|&call| claims.holds_guard(call)) {
        return Ok(());
    }
    let deadlock = |why: &str| explain::deadlock(&claims, &calls, why);
    let awaited = awaited(&claims, waiting).ok_or_else(|| deadlock(""))?;
    answers::check_predicates(&claims)?;
    answers::check_answers(&claims)?;
    match awaited.first() {
        Some(first) if !answers::can_end(&claims, &awaited) => Err(deadlock(match first {
            Effect::Empty => ", although there is a value to take",
            _ => ", although there is room",
        })),
        _ => Ok(()),
    }
}

/// What has to be true of the contents for these waits to be lawful, or `None` if they never are.
fn awaited(claims: &Claims, waiting: &[Waiting]) -> Option<Vec<Effect>> {
    let meaning = claims.meaning;
    let mut callers = waiting.iter().filter(|wait| wait.call.is_some());
    if !waiting.is_empty() && callers.all(|wait| wait.wait == Wait::Lock) {
        return None;
    }
    let mut awaited = Vec::new();
    for call in waiting.iter().filter_map(|wait| wait.call) {
        let method = &meaning[claims.history.calls[call as usize].entry];
        match (&method.op, meaning.room) {
            (Op::Push { .. }, Room::Unbounded) if claims.additions > meaning.tried => {}
            _ if !method.waits => return None,
            (Op::Pop(taking) | Op::Peek(taking), _) if !taking.declines => {
                awaited.push(Effect::Empty);
            }
            (Op::Push { .. }, _) => awaited.extend(meaning.promised(claims.api).map(Effect::Full)),
            _ => {}
        }
    }
    Some(awaited)
}

/// Whether a panic's message is the author's own, and not that of a check by the compiler or `std`.
pub(crate) fn is_deliberate(message: &str) -> bool {
    let accidents = [
        "attempt to ",
        "called `",
        "internal error: ",
        "not implemented",
        "not yet implemented",
        "unsafe precondition",
        "RefCell already",
        "already ",
    ];
    !is_bounds_check(message) && !accidents.iter().any(|start| message.starts_with(start))
}

/// Whether a panic's message is that of an index out of range.
pub(crate) fn is_bounds_check(message: &str) -> bool {
    message.starts_with("index out of bounds") || message.starts_with("range ")
}

/// A message without its numbers.
fn wording(message: &str) -> impl Iterator<Item = char> {
    message.chars().filter(|c| !c.is_ascii_digit())
}

/// `caller` with no two calls at once. Within a phase, its threads take turns as in `order`.
fn serialise(caller: &Caller, order: &[&Invocation]) -> Caller {
    let mut serial = Caller::default();
    for (index, Phase { lanes }) in caller.phases.iter().enumerate() {
        let mut lanes: Vec<_> = lanes
            .iter()
            .map(|Lane { thread, calls }| (*thread, calls.iter()))
            .collect();
        for turn in order.iter().filter(|call| usize::from(call.phase) == index) {
            if let Some((thread, calls)) = lanes.iter_mut().find(|lane| lane.0 == turn.thread) {
                serial.extend(*thread, calls.next().cloned());
            }
        }
        for (thread, calls) in lanes.into_iter().filter(|lane| lane.1.len() > 0) {
            serial.extend(thread, calls.cloned());
        }
    }
    serial
}
