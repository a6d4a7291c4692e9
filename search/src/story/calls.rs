//! The calls of a recorded execution: who makes them, which events are theirs, and how they are written.
//!
//! Calls keep their indices in the history.

use compiler::api::{Action, Api, Param, Place};
use machine::{Deed, EventKind, ThreadId};
use rustc_hash::FxHashMap;

use super::Call;
use super::columns::main_shares_a_column;
use super::layout::snake_case;
use crate::bug::Recording;
use crate::caller::Slot;
use crate::history::{Invocation, Part};
use crate::locator::Locator;

/// The calls and the threads of one execution.
pub(super) struct Calls<'a> {
    api: &'a Api,
    recording: &'a Recording,
    /// The caller's number of each thread that has a column; those that the code starts come last.
    numbers: FxHashMap<ThreadId, u8>,
    /// By how much the columns are below those numbers.
    shift: u8,
    /// For each of the caller's threads, its calls in order.
    by_thread: FxHashMap<u8, Vec<usize>>,
    objects: FxHashMap<Slot, String>,
}

impl<'a> Calls<'a> {
    pub(super) fn new(api: &'a Api, recording: &'a Recording, locator: &Locator<'_>) -> Self {
        let mut numbers: FxHashMap<_, _> = recording.threads.iter().copied().collect();
        let mut next = numbers.values().max().map_or(0, |last| last + 1);
        let events = recording.machine.events();
        for thread in recording.machine.threads() {
            let collects = || {
                events.iter().any(|it| {
                    it.thread == thread && matches!(it.kind, EventKind::Contract(Deed::Reclaim, _))
                })
            };
            if !numbers.contains_key(&thread)
                && !collects()
                && events.iter().any(|it| it.thread == thread)
            {
                numbers.insert(thread, next);
                next += 1;
            }
        }
        let mut by_thread = FxHashMap::<_, Vec<_>>::default();
        for (index, call) in recording.history.calls.iter().enumerate() {
            by_thread.entry(call.thread).or_default().push(index);
        }
        Self {
            api,
            recording,
            numbers,
            shift: main_shares_a_column(api, recording, locator).into(),
            by_thread,
            objects: object_names(api, &recording.history.calls),
        }
    }

    pub(super) fn invocations(&self) -> &'a [Invocation] {
        &self.recording.history.calls
    }

    /// How many columns the threads take.
    pub(super) fn thread_count(&self) -> usize {
        self.numbers
            .values()
            .max()
            .map_or(1, |&last| usize::from(self.shown(last)) + 1)
    }

    fn shown(&self, number: u8) -> u8 {
        number.saturating_sub(self.shift)
    }

    /// Whether this thread only stands for a reclamation library's contract.
    pub(super) fn is_collector(&self, thread: ThreadId) -> bool {
        !self.numbers.contains_key(&thread)
    }

    /// A thread's column at an event. The collector borrows that of the thread whose step let it run.
    pub(super) fn column(&self, thread: ThreadId, event: usize) -> u8 {
        let earlier = self
            .recording
            .machine
            .events()
            .iter()
            .take(event)
            .rev()
            .map(|event| event.thread);
        [thread]
            .into_iter()
            .chain(earlier)
            .find_map(|thread| self.numbers.get(&thread).copied())
            .map_or(0, |number| self.shown(number))
    }

    /// `thread 1`, or `the collector`.
    pub(super) fn who(&self, thread: ThreadId) -> String {
        self.numbers
            .get(&thread)
            .map_or("the collector".into(), |&number| {
                format!("thread {}", self.shown(number))
            })
    }

    /// The call that a thread is in at an event, or has last returned from.
    pub(super) fn at(&self, thread: ThreadId, event: usize) -> Option<usize> {
        let calls = self.by_thread.get(self.numbers.get(&thread)?)?;
        let begun = calls.partition_point(|&call| self.recording.spans[call].start <= event);
        calls[..begun].last().copied()
    }

    /// The call that an event belongs to.
    pub(super) fn of(&self, event: usize) -> Option<usize> {
        self.at(self.recording.machine.events()[event].thread, event)
    }

    /// Where a call's function is defined, or else the structure.
    pub(super) fn definition(&self, call: Option<usize>) -> Place {
        let place = call.map(|call| &self.api[self.invocations()[call].entry].place);
        place
            .filter(|place| place.line > 0)
            .unwrap_or(&self.api.place)
            .clone()
    }

    /// The name of the object in a slot: `self`, if there is no other.
    pub(super) fn object(&self, slot: Slot) -> &str {
        self.objects.get(&slot).map_or("self", String::as_str)
    }

    /// The first element that a call is given, and whether it is a token of the ledger.
    pub(super) fn element(&self, call: usize) -> Option<(i64, bool)> {
        self.parameters(&self.invocations()[call])
            .find_map(|(param, number)| match param {
                Param::Element(element) => Some((number, element.tracked)),
                _ => None,
            })
    }

    fn parameters(&self, call: &Invocation) -> impl Iterator<Item = (&'a Param, i64)> + use<'a> {
        let params = self.api[call.entry].params.iter();
        params
            .filter(|param| matches!(param, Param::Element(_) | Param::Number(_)))
            .zip(call.numbers)
    }

    /// The history, with the search's own times.
    pub(super) fn history(&self) -> Vec<Call> {
        let calls = self.invocations();
        let mut history: Vec<_> = calls.iter().map(|call| self.call(call)).collect();
        for (index, call) in calls.iter().enumerate() {
            let during = calls[index + 1..]
                .iter()
                .take_while(|later| call.ends.is_none_or(|ends| later.begins < ends));
            for (later, _) in (index + 1..)
                .zip(during)
                .filter(|(_, later)| later.thread != call.thread)
            {
                (history[index].overlaps, history[later].overlaps) = (true, true);
            }
        }
        history
    }

    fn call(&self, call: &Invocation) -> Call {
        let entry = &self.api[call.entry];
        let receiver = call.on.and_then(|slot| self.objects.get(&slot)).cloned();
        let arguments: Vec<_> = self.parameters(call).map(|(_, number)| number).collect();
        let written: Vec<_> = arguments.iter().map(i64::to_string).collect();
        let (written, subject) = (written.join(", "), receiver.as_deref().unwrap_or("self"));
        let method = entry.name.rsplit("::").next().unwrap_or_default();
        let text = match (entry.action, &receiver) {
            (Action::Drop, _) => format!("drop({subject})"),
            (Action::Move, _) => format!("move {subject}"),
            (Action::Clone, _) => format!("{subject}.clone()"),
            (Action::Pin, _) => "pin()".into(),
            (_, Some(receiver)) => format!("{receiver}.{method}({written})"),
            (_, None) => format!("{}({written})", entry.name),
        };
        let answer: &[Part] = if entry.action == Action::Move {
            &[]
        } else {
            &call.answer
        };
        Call {
            thread: self.shown(call.thread),
            operation: entry.name.clone(),
            receiver,
            arguments,
            result: call.ends.map(|_| self.answer(answer)),
            begins: call.begins,
            ends: call.ends,
            overlaps: false,
            text,
        }
    }

    /// An answer as Rust writes it. A variant holds all the parts that follow it.
    fn answer(&self, parts: &[Part]) -> String {
        let items = self.items(parts);
        match &items[..] {
            [only] if only == "self" => "()".into(),
            [only] => only.clone(),
            _ => format!("({})", items.join(", ")),
        }
    }

    fn items(&self, parts: &[Part]) -> Vec<String> {
        let mut items = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            match *part {
                Part::Number(number) | Part::Element { number, .. } => {
                    items.push(number.to_string())
                }
                Part::Object(slot) => items.push(self.object(slot).into()),
                Part::Variant(variant) => {
                    let name = self
                        .api
                        .variants
                        .get(variant as usize)
                        .map_or("_", String::as_str);
                    if index + 1 == parts.len() || matches!(name, "true" | "false" | "None") {
                        items.push(name.into());
                    } else {
                        items.push(format!(
                            "{name}({})",
                            self.items(&parts[index + 1..]).join(", ")
                        ));
                        break;
                    }
                }
            }
        }
        items
    }
}

/// A name for each object after its type, numbered from the second on. A lone object gets none.
fn object_names(api: &Api, calls: &[Invocation]) -> FxHashMap<Slot, String> {
    let mut names = FxHashMap::<Slot, String>::default();
    let mut counts = FxHashMap::default();
    for call in calls {
        let entry = &api[call.entry];
        let slots = call.answer.iter().filter_map(|part| match part {
            Part::Object(slot) => Some(*slot),
            _ => None,
        });
        for (slot, &object) in slots.zip(&entry.makes) {
            let moved = call
                .on
                .filter(|_| entry.action == Action::Move)
                .and_then(|slot| names.get(&slot));
            let name = moved.cloned().unwrap_or_else(|| {
                let noun = snake_case(&api[object].name);
                match *counts
                    .entry(object)
                    .and_modify(|count| *count += 1)
                    .or_insert(1)
                {
                    1 => noun,
                    count => format!("{noun}{count}"),
                }
            });
            names.insert(slot, name);
        }
    }
    if counts.values().sum::<u32>() <= 1 {
        names.clear();
    }
    names
}
