//! What the calls of a history claim.
//!
//! An answer that was never seen in a sequential run claims nothing, and neither does one that
//! overlaps a call with no known meaning.

use super::linearize::Event;
use super::order::Order;
use super::state::{Effect, Update};
use crate::caller::Slot;
use crate::history::{History, Invocation, Part};
use crate::meaning::{End, Finding, Meaning, Op, Reply, Room, Shape, Taking, Verb, arguments};
use compiler::api::{Action, Api, ObjectId, Receiver};

/// A history, as the sequential type sees it.
pub(super) struct Claims<'a> {
    pub(super) api: &'a Api,
    pub(super) meaning: &'a Meaning,
    pub(super) history: &'a History,
    pub(super) order: Order<'a>,
    pub(super) events: Vec<Event>,
    /// How many calls tried to add a member.
    pub(super) additions: usize,
    /// Whether one side of a channel may have lost its last handle.
    pub(super) disconnected: bool,
    /// The live objects that are no handles, and may be guards, with the calls that made them.
    guards: Vec<(Slot, &'a Invocation)>,
}

impl<'a> Claims<'a> {
    pub(super) fn of(
        api: &'a Api,
        meaning: &'a Meaning,
        history: &'a History,
        stale: bool,
    ) -> Self {
        let mut claims = Self {
            api,
            meaning,
            history,
            order: Order::of(history, stale),
            events: Vec::with_capacity(history.calls.len()),
            additions: 0,
            disconnected: false,
            guards: Vec::new(),
        };
        let mut handles = Vec::new();
        let mut opaque = Vec::new();
        for (index, call) in (0..).zip(&history.calls) {
            let op = match claims.follow_objects(call, &mut handles) {
                true => &meaning[call.entry].op,
                false => &Op::Opaque { lasting: true },
            };
            claims.additions += usize::from(op.adds());
            let lossy = matches!(meaning.room, Room::Lossy(size) if claims.additions > size);
            let effect = if lossy {
                Some(Effect::Havoc)
            } else {
                claims.effect(op, call)
            };
            if matches!(effect, Some(Effect::Havoc | Effect::Clear)) {
                opaque.push((index, *op == Op::Opaque { lasting: true } || lossy));
            }
            claims.events.extend(effect.map(|effect| Event {
                call: index,
                thread: call.thread,
                effect,
                optional: call.ends.is_none() || matches!(effect, Effect::Discard(_)),
            }));
        }
        if meaning.kind.is_none() {
            claims.events.clear();
        }
        claims.blur(&opaque);
        claims.reserve();
        claims
    }

    /// Keeps track of the handles, and says whether `call` is on one and keeps the others connected.
    fn follow_objects(
        &mut self,
        call: &'a Invocation,
        handles: &mut Vec<(Slot, ObjectId)>,
    ) -> bool {
        let entry = &self.api[call.entry];
        let on_handle = call
            .on
            .is_none_or(|on| handles.iter().any(|handle| handle.0 == on));
        let consumed = entry.receiver.filter(|on| on.1 == Receiver::Owned);
        if consumed.is_some() {
            handles.retain(|handle| Some(handle.0) != call.on);
            self.guards
                .retain(|guard| Some(guard.0) != call.on || call.ends.is_none());
        }
        let made = call.answer.iter().filter_map(|part| match part {
            Part::Object(slot) => Some(*slot),
            _ => None,
        });
        if on_handle && self.meaning[call.entry].op == Op::Neutral {
            handles.extend(made.zip(entry.makes.iter().copied()));
        } else {
            self.guards.extend(made.map(|slot| (slot, call)));
        }
        let Some((object, _)) = consumed.filter(|_| on_handle && entry.makes.is_empty()) else {
            return on_handle;
        };
        let mut setup = self.meaning.form.setup.iter();
        let paired = setup.any(|call| self.api[call.entry].makes.len() > 1);
        let peers = handles.iter().filter(|handle| handle.1 == object).count();
        let last = peers == 0 || (paired && peers == handles.len());
        self.disconnected |= last && !handles.is_empty();
        !last
    }

    fn effect(&self, op: &Op, call: &Invocation) -> Option<Effect> {
        let reply = Reply::of(&call.answer);
        let (first, second) = arguments(&self.api[call.entry], call.numbers);
        let blind = self.meaning.blind;
        match op {
            Op::Opaque { .. } => Some(Effect::Havoc),
            Op::Push { end, added, full } => {
                let value = second.or(first).filter(|_| !blind).unwrap_or(0);
                self.push(call, &reply, *end, value, added, full.as_ref())
            }
            Op::Neutral => None,
            _ if call.ends.is_none() => {
                matches!(op, Op::Keyed(..) | Op::Clear).then_some(Effect::Havoc)
            }
            Op::Pop(taking) => self.take(taking, &reply, |end, value| Effect::Take { end, value }),
            Op::Peek(taking) => self.take(taking, &reply, |end, value| Effect::Peek { end, value }),
            Op::Discard(end) => Some(Effect::Discard(*end)),
            Op::Keyed(verb, finding) => {
                self.keyed(*verb, finding, &reply, first?, second.unwrap_or(0))
            }
            Op::Len => reply.numbers.first().copied().map(Effect::Len),
            Op::IsEmpty => reply.shape.truth(self.api).map(Effect::IsEmpty),
            Op::Clear => Some(Effect::Clear),
        }
    }

    fn push(
        &self,
        call: &Invocation,
        reply: &Reply,
        end: End,
        value: i64,
        added: &[Shape],
        full: Option<&Shape>,
    ) -> Option<Effect> {
        let capacity = match self.meaning.room {
            Room::Exactly(capacity) => Some(capacity),
            _ => None,
        };
        if call.ends.is_none() || added.contains(&reply.shape) {
            // A push that waits for room may put its value in first.
            let refuses = full.is_some() && !self.meaning[call.entry].waits && call.ends.is_some();
            let below = capacity.filter(|_| refuses).unwrap_or(usize::MAX);
            Some(Effect::Add { end, value, below })
        } else if full == Some(&reply.shape) {
            self.meaning.promised(self.api).map(Effect::Full)
        } else {
            let refused = match reply.numbers[..] {
                [] => reply.shape.sign(self.api) == Some(false),
                [number] => number == value,
                _ => false,
            };
            (!refused).then_some(Effect::Havoc)
        }
    }

    fn take(
        &self,
        taking: &Taking,
        reply: &Reply,
        effect: fn(End, i64) -> Effect,
    ) -> Option<Effect> {
        if taking.none.as_ref() == Some(reply) {
            // A number that stands for "none" may be a member as well.
            let ambiguous = reply.shape == taking.some;
            return match ambiguous
                && self.history.calls.iter().any(|c| {
                    self.meaning[c.entry].op.adds() && reply.numbers.contains(&c.numbers[0])
                }) {
                true => Some(Effect::Havoc),
                false => (!taking.declines).then_some(Effect::Empty),
            };
        }
        if reply.shape != taking.some {
            let gave = !reply.numbers.is_empty() && reply.shape.sign(self.api) != Some(false);
            return gave.then_some(Effect::Havoc);
        }
        let value = match self.meaning.blind {
            true => Some(0),
            false => taking
                .value
                .and_then(|index| reply.numbers.get(index).copied()),
        };
        Some(value.map_or(Effect::Havoc, |value| effect(taking.end, value)))
    }

    fn keyed(
        &self,
        verb: Verb,
        finding: &Finding,
        reply: &Reply,
        key: i64,
        new: i64,
    ) -> Option<Effect> {
        let found = match (reply.shape == finding.hit, reply.shape == finding.miss) {
            (true, true) => None,
            (false, false) => return (verb != Verb::Contains).then_some(Effect::Havoc),
            (hit, _) => Some(hit),
        };
        let shown = finding.value.filter(|_| found == Some(true));
        let value = shown.and_then(|index| reply.numbers.get(index).copied());
        let then = match verb {
            Verb::Insert { overwrites: true } => Update::Put(new),
            Verb::Insert { overwrites: false } => Update::PutIfAbsent(new),
            Verb::Remove => Update::Delete,
            Verb::Contains => Update::Keep,
        };
        Some(Effect::Key {
            key,
            found,
            value,
            then,
        })
    }

    /// Voids the claims that one of the `opaque` calls, each of which may be lasting, can have
    /// disturbed, and those of a count that anything overlaps.
    fn blur(&mut self, opaque: &[(u32, bool)]) {
        let order = &self.order;
        let calls = &self.history.calls;
        // Every call after the first lasting one is void, so later phases need no look.
        let end = opaque
            .iter()
            .find(|other| other.1)
            .map(|other| calls[other.0 as usize].phase);
        self.events
            .retain(|event| end.is_none_or(|end| calls[event.call as usize].phase <= end));
        for event in &mut self.events {
            let disturbed = |&(other, lasting): &(u32, bool)| {
                other != event.call
                    && !order.precedes(event.call, other)
                    && (lasting || !order.is_over_before(other, event.call))
            };
            if opaque.iter().any(disturbed) {
                event.effect = Effect::Havoc;
            }
        }
        self.events.retain(|event| {
            if !matches!(event.effect, Effect::Len(_) | Effect::IsEmpty(_)) {
                return true;
            }
            let call = &calls[event.call as usize];
            let mut others = (0..)
                .zip(calls)
                .filter(|(_, other)| other.phase == call.phase && other.thread != call.thread);
            others.all(|(other, _)| {
                order.precedes(other, event.call) || order.precedes(event.call, other)
            })
        });
    }

    /// A push or a pop may keep its slot from its start to its end, so "full" counts those that
    /// overlap it as members.
    fn reserve(&mut self) {
        for index in 0..self.events.len() {
            let Event {
                call,
                effect: Effect::Full(capacity),
                ..
            } = self.events[index]
            else {
                continue;
            };
            let busy = self.events.iter().filter(|other| {
                matches!(
                    other.effect,
                    Effect::Add { .. } | Effect::Take { .. } | Effect::Discard(_)
                ) && !self.order.precedes(call, other.call)
                    && !self.order.precedes(other.call, call)
            });
            self.events[index].effect = Effect::Full(capacity.saturating_sub(busy.count()));
        }
    }

    /// Whether the thread of `call` holds something that may keep the structure locked.
    pub(super) fn holds_guard(&self, call: u32) -> bool {
        let call = &self.history.calls[call as usize];
        let outer =
            |call: &&Invocation| call.within.map(|index| &self.history.calls[index as usize]);
        let mut holders = std::iter::successors(Some(call), outer).skip(1);
        let mut guards = self.guards.iter();
        holders.any(|holder| self.api[holder.entry].action != Action::Pin)
            || guards.any(|&(slot, maker)| {
                (maker.thread == call.thread || maker.phase < call.phase) && Some(slot) != call.on
            })
    }
}
