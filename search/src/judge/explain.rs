//! One plain sentence on why the answers of a history cannot all be right.
//!
//! It decides nothing: each function here is given a history that has already been refused.

use super::claims::Claims;
use super::linearize::{Event, Impasse};
use super::state::{Cell, Effect, Update};
use crate::bug::{Fault, Violation};
use crate::history::Invocation;
use crate::meaning::{End, Op, Reply, arguments};
use crate::outcome::Kind;
use compiler::api::{Action, Api};

/// The name of a fault in a claim of this sort.
pub(super) fn fault(effect: Effect) -> Fault {
    match effect {
        Effect::Len(_) | Effect::IsEmpty(_) | Effect::Peek { .. } => Fault::WrongAnswer,
        _ => Fault::NotLinearizable,
    }
}

/// A call as it would be written, such as `insert(1, 101)`.
pub(super) fn call_text(api: &Api, call: &Invocation) -> String {
    let entry = &api[call.entry];
    let name = match entry.action {
        Action::Clone => "clone",
        Action::Drop => "drop",
        _ => &entry.name,
    };
    match arguments(entry, call.numbers) {
        (Some(key), Some(value)) => format!("{name}({key}, {value})"),
        (Some(key), None) => format!("{name}({key})"),
        _ => format!("{name}()"),
    }
}

/// The fault of a call that changes nothing, and whose answer alone does not fit the others.
pub(super) fn reader(claims: &Claims, event: Event, impasse: &Impasse) -> Violation {
    let text = Text(claims);
    let said = text.answered(event);
    let mut calls = vec![event.call];
    let message = match (event.effect, text.inside_during(event)) {
        (Effect::Empty, Some((push, value))) => {
            calls.insert(0, push.call);
            let push = text.call(push);
            format!("{said}, although {push} had returned and nothing had taken {value}")
        }
        (Effect::Empty, None) => {
            format!("{said}, but the {} was never empty meanwhile", text.kind())
        }
        (Effect::Full(_), _) => {
            let capacity = claims.meaning.promised(claims.api).unwrap_or(0);
            format!(
                "{said}, but the {} was below its capacity of {capacity} all the while",
                text.kind()
            )
        }
        _ if impasse.event.is_some_and(|stuck| stuck.call == event.call) => {
            format!("{said}, but {}", text.instead(event, impasse))
        }
        _ => format!("{said}, which fits no order of the other calls"),
    };
    let peeks = matches!(claims.meaning[text.invocation(event).entry].op, Op::Peek(_));
    let fault = if peeks {
        Fault::WrongAnswer
    } else {
        fault(event.effect)
    };
    Violation {
        fault,
        message,
        calls,
        excuse: excuse(claims, event).filter(|_| !peeks),
    }
}

/// The pop that may be meant to give up, if this "empty" has met a push that is half done, or this
/// "full" involves another thread.
fn excuse(claims: &Claims, event: Event) -> Option<String> {
    let precedes = |a: &Event, b: &Event| claims.order.precedes(a.call, b.call);
    let meets_a_push = claims.events.iter().any(|other| {
        matches!(other.effect, Effect::Add { .. })
            && !precedes(other, &event)
            && !precedes(&event, other)
    });
    let is_alone = claims
        .events
        .iter()
        .all(|other| other.thread == event.thread);
    let pop = match event.effect {
        Effect::Empty if meets_a_push => claims.history.calls[event.call as usize].entry,
        Effect::Full(_) if !is_alone => claims.meaning.basis?.take?,
        _ => return None,
    };
    Some(claims.api[pop].name.clone())
}

/// The fault of a history that no order explains.
pub(super) fn violation(claims: &Claims, impasse: &Impasse) -> Violation {
    let text = Text(claims);
    let culprits = text
        .miscounted()
        .or_else(|| text.removed_twice(impasse.event?));
    let culprits = culprits.or_else(|| text.contradicted(impasse.event?.effect.key()?));
    let (message, mut calls) = culprits.unwrap_or_else(|| match impasse.event {
        Some(event) => text.misplaced(event, impasse),
        None => (
            format!("no {} gives these answers", text.kind()),
            Vec::new(),
        ),
    });
    calls.sort_unstable();
    let fault = Fault::NotLinearizable;
    Violation {
        fault,
        message,
        calls,
        excuse: None,
    }
}

/// The fault of `calls`, which wait for ever. `why` ends the sentence.
pub(super) fn deadlock(claims: &Claims, calls: &[u32], why: &str) -> Violation {
    let text = |&call: &u32| call_text(claims.api, &claims.history.calls[call as usize]);
    let texts: Vec<_> = calls.iter().map(text).collect();
    let message = match &texts[..] {
        [] => "a thread never ends".to_owned(),
        [call] => format!("{call} never returns{why}"),
        [others @ .., last] => format!("{} and {last} never return{why}", others.join(", ")),
    };
    let (fault, calls) = (Fault::Deadlock, calls.to_vec());
    Violation {
        fault,
        message,
        calls,
        excuse: None,
    }
}

struct Text<'a>(&'a Claims<'a>);

impl Text<'_> {
    fn kind(&self) -> &'static str {
        self.0.meaning.kind.map_or("structure", Kind::name)
    }

    fn invocation(&self, event: Event) -> &Invocation {
        &self.0.history.calls[event.call as usize]
    }

    fn call(&self, event: Event) -> String {
        call_text(self.0.api, self.invocation(event))
    }

    fn answer(&self, event: Event) -> String {
        Reply::of(&self.invocation(event).answer).text(self.0.api)
    }

    fn answered(&self, event: Event) -> String {
        format!("{} returned {}", self.call(event), self.answer(event))
    }

    fn events(&self, keep: impl Fn(Effect) -> bool) -> impl Iterator<Item = Event> {
        self.0
            .events
            .iter()
            .copied()
            .filter(move |event| keep(event.effect))
    }

    fn adding(&self, wanted: i64) -> impl Iterator<Item = Event> {
        self.events(move |effect| matches!(effect, Effect::Add { value, .. } if value == wanted))
    }

    fn taking(&self, wanted: i64) -> impl Iterator<Item = Event> {
        self.events(move |effect| matches!(effect, Effect::Take { value, .. } if value == wanted))
    }

    /// Whether every change of the contents before `event` is known.
    fn is_exact(&self, event: Event) -> bool {
        let vague = |effect| matches!(effect, Effect::Havoc | Effect::Clear | Effect::Discard(_));
        self.events(vague)
            .all(|other| self.0.order.precedes(event.call, other.call))
    }

    /// A push that returned before `event` began, and whose value nothing took until it ended.
    fn inside_during(&self, event: Event) -> Option<(Event, i64)> {
        let order = &self.0.order;
        self.0.events.iter().find_map(|&push| {
            let Effect::Add { value, .. } = push.effect else {
                return None;
            };
            let before = self
                .adding(value)
                .filter(|add| order.precedes(add.call, event.call));
            let taken = self
                .taking(value)
                .filter(|take| !order.precedes(event.call, take.call));
            let inside = order.precedes(push.call, event.call) && before.count() > taken.count();
            (inside && self.is_exact(event) && !self.0.meaning.blind).then_some((push, value))
        })
    }

    /// A value that came out more often than it went in.
    fn miscounted(&self) -> Option<(String, Vec<u32>)> {
        self.0.events.iter().rev().find_map(|&event| {
            let Effect::Take { value, .. } = event.effect else {
                return None;
            };
            let (added, taken) = (self.adding(value).count(), self.taking(value).count());
            if taken <= added || !self.is_exact(event) {
                return None;
            }
            let message = match added {
                _ if self.0.meaning.blind => {
                    format!("more values came out than went in: {taken} against {added}")
                }
                0 => format!("{}, but {value} was never added", self.answered(event)),
                _ => format!(
                    "{value} came out {}, but was added {}",
                    times(taken),
                    times(added)
                ),
            };
            let calls = self.adding(value).chain(self.taking(value));
            Some((message, calls.map(|event| event.call).collect()))
        })
    }

    /// Two calls that both claim to have changed whether a key is there, with nothing to undo it.
    fn removed_twice(&self, event: Event) -> Option<(String, Vec<u32>)> {
        let key = event.effect.key().filter(|_| self.is_exact(event))?;
        let changes = |removes: bool, surely: bool| -> Vec<Event> {
            let fits = |effect| match effect {
                Effect::Key {
                    key: other,
                    found,
                    then,
                    ..
                } if other == key && then != Update::Keep => {
                    (then == Update::Delete) == removes
                        && found.map_or(!surely, |found| found == removes)
                }
                _ => false,
            };
            self.events(fits).collect()
        };
        let (removed, inserted) = (changes(true, true), changes(false, true));
        let (may_remove, may_insert) = (changes(true, false), changes(false, false));
        let (twins, others, verb) = if removed.len() > may_insert.len() {
            (removed, may_insert, "inserted")
        } else if inserted.len() > may_remove.len() + 1 {
            (inserted, may_remove, "removed")
        } else {
            return None;
        };
        let subject = match twins[..] {
            [a, b] if self.answered(a) == self.answered(b) => {
                format!("both calls of {}", self.answered(a))
            }
            _ => {
                let texts: Vec<_> = twins.iter().map(|&twin| self.answered(twin)).collect();
                texts.join(" and ")
            }
        };
        let message = match others.len() {
            0 => format!("{subject}, but {key} was never {verb}"),
            count => format!("{subject}, but {key} was {verb} {}", times(count)),
        };
        Some((
            message,
            twins
                .iter()
                .chain(&others)
                .map(|event| event.call)
                .collect(),
        ))
    }

    /// A call that finds `key` otherwise than an earlier one left it, with nothing to change it since.
    fn contradicted(&self, key: i64) -> Option<(String, Vec<u32>)> {
        let order = &self.0.order;
        let events: Vec<_> = self.events(|effect| effect.key() == Some(key)).collect();
        // Whether the key was there before the call, and whether it is after it.
        let presence = |event: &Event| match event.effect {
            Effect::Key {
                found,
                then: Update::Keep,
                ..
            } => (found, found),
            Effect::Key { found, then, .. } => (found, Some(then != Update::Delete)),
            _ => (None, None),
        };
        events
            .iter()
            .filter(|&&late| self.is_exact(late))
            .find_map(|late| {
                let found = presence(late).0?;
                let early = events.iter().rev().find(|early| {
                    let between = |other: &Event| {
                        !order.precedes(other.call, early.call)
                            && !order.precedes(late.call, other.call)
                    };
                    let mut changes = events
                        .iter()
                        .filter(|other| other.call != late.call && !other.effect.only_reads());
                    presence(early).1 == Some(!found)
                        && order.precedes(early.call, late.call)
                        && !changes.any(|other| presence(other).1 == Some(found) && between(other))
                })?;
                let before = match Reply::of(&self.invocation(*early).answer) == Reply::default() {
                    true => String::new(),
                    false => format!(" {}", self.answer(*early)),
                };
                let (said, call) = (self.answered(*late), self.call(*early));
                let verb = if found { "inserted" } else { "removed" };
                let message = format!(
                    "{said}, although {call} had returned{before} and nothing {verb} {key} since"
                );
                Some((message, vec![early.call, late.call]))
            })
    }

    fn misplaced(&self, event: Event, impasse: &Impasse) -> (String, Vec<u32>) {
        let order = &self.0.order;
        let related = self.0.events.iter().filter(|other| {
            other.effect != Effect::Havoc && other.effect.key() == event.effect.key()
        });
        let overlaps = |a: &Event, b: &Event| {
            a.call != b.call && !order.precedes(a.call, b.call) && !order.precedes(b.call, a.call)
        };
        let related: Vec<_> = related
            .filter(|other| !order.precedes(event.call, other.call))
            .collect();
        let recent = &related[related.len().saturating_sub(8)..];
        let concurrent = recent.iter().any(|a| recent.iter().any(|b| overlaps(a, b)));
        let (said, instead) = (self.answered(event), self.instead(event, impasse));
        let message = match concurrent {
            true => format!(
                "{said}, which no order of the calls explains: in the one that comes closest, {instead}"
            ),
            false => format!("{said}, but {instead}"),
        };
        (message, recent.iter().map(|other| other.call).collect())
    }

    /// How the contents contradict `event`.
    fn instead(&self, event: Event, Impasse { state, .. }: &Impasse) -> String {
        let kind = self.kind();
        match event.effect {
            Effect::Key { key, found, .. } => match state.cell(key) {
                Some(Cell::Present(Some(value))) if found == Some(true) => {
                    format!("{key} had the value {value}")
                }
                Some(Cell::Present(_)) => format!("{key} was in the {kind}"),
                _ => format!("{key} was not in the {kind}"),
            },
            Effect::Take { end, value } | Effect::Peek { end, value } => {
                let Some((front, back)) = state.members.front().zip(state.members.back()) else {
                    return format!("the {kind} was empty");
                };
                match end {
                    End::Front => format!("the next value of the {kind} was {front}"),
                    End::Back => format!("the next value of the {kind} was {back}"),
                    End::Any => format!("{value} was not in the {kind}"),
                }
            }
            Effect::Add { .. } => format!("the {kind} was full"),
            _ => match state.len().unwrap_or(0) {
                0 => format!("the {kind} was empty"),
                1 => format!("the {kind} had 1 member"),
                len => format!("the {kind} had {len} members"),
            },
        }
    }
}

fn times(count: usize) -> String {
    match count {
        1 => "once".to_owned(),
        2 => "twice".to_owned(),
        _ => format!("{count} times"),
    }
}
