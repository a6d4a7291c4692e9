//! The checker against one that tries every permutation on a sequential type of its own.

use super::*;
use crate::judge::state::Update;
use crate::meaning::End;
use fastrand::Rng;

/// A call, and the calls that precede it as a set of bits.
struct Timed {
    event: Event,
    after: u32,
}

/// Members from the front, each with its value.
type Plain = Vec<(i64, i64)>;

/// The contents after `effect`, if it fits.
fn step(mut list: Plain, effect: Effect) -> Option<Plain> {
    let at = |list: &Plain, end, value| match end {
        End::Front => (list.first()?.0 == value).then_some(0),
        End::Back => (list.last()?.0 == value).then(|| list.len() - 1),
        End::Any => list.iter().position(|member| member.0 == value),
    };
    match effect {
        Effect::Add { value, below, .. } if list.len() < below => list.push((value, 0)),
        Effect::Take { end, value } => drop(list.remove(at(&list, end, value)?)),
        Effect::Peek { end, value } => drop(at(&list, end, value)?),
        Effect::Full(capacity) if list.len() >= capacity => {}
        Effect::Empty if list.is_empty() => {}
        Effect::Len(len) if list.len() as i64 == len => {}
        Effect::Key {
            key,
            found,
            value,
            then,
        } => {
            let index = at(&list, End::Any, key);
            let wrong_value = index
                .zip(value)
                .is_some_and(|(index, value)| list[index].1 != value);
            if found == Some(index.is_none()) || wrong_value {
                return None;
            }
            match (then, index) {
                (Update::Put(new), Some(index)) => list[index].1 = new,
                (Update::Put(new) | Update::PutIfAbsent(new), None) => list.push((key, new)),
                (Update::Delete, Some(index)) => drop(list.remove(index)),
                _ => {}
            }
        }
        _ => return None,
    }
    Some(list)
}

fn brute_force(left: &[&Timed], list: &Plain) -> bool {
    left.is_empty()
        || (0..left.len()).any(|index| {
            let mut rest = left.to_vec();
            let next = rest.remove(index);
            let after = step(list.clone(), next.event.effect);
            rest.iter()
                .all(|other| next.after >> other.event.call & 1 == 0)
                && (after.is_some_and(|after| brute_force(&rest, &after))
                    || next.event.optional && brute_force(&rest, list))
        })
}

fn random_effect(rng: &mut Rng, kind: usize) -> Effect {
    let value = rng.i64(1..3);
    let end = match kind {
        0 => End::Front,
        1 => End::Back,
        2 => [End::Front, End::Back][rng.usize(..2)],
        3 => End::Any,
        _ => {
            let then = [
                Update::Keep,
                Update::Put(value),
                Update::PutIfAbsent(value),
                Update::Delete,
            ];
            let found = [None, Some(false), Some(true)][rng.usize(..3)];
            return Effect::Key {
                key: rng.i64(1..3),
                found,
                value: (found == Some(true) && rng.bool()).then(|| rng.i64(1..3)),
                then: then[rng.usize(..4)],
            };
        }
    };
    match rng.u8(..10) {
        0..5 => {
            let end = if end == End::Any { end } else { End::Back };
            Effect::Add {
                end,
                value,
                below: 3,
            }
        }
        5..7 => Effect::Take { end, value },
        7 => Effect::Empty,
        8 => Effect::Peek { end, value },
        _ => [Effect::Full(3), Effect::Len(value)][rng.usize(..2)],
    }
}

/// Half of the histories are ordered by real time. In the others, a thread only sometimes learns
/// what another knows.
fn random_history(rng: &mut Rng) -> Vec<Timed> {
    let (kind, real_time) = (rng.usize(..5), rng.bool());
    let mut calls: Vec<Timed> = Vec::new();
    let mut running: [Option<usize>; 3] = [None; 3];
    let mut known = [0u32; 3];
    for _ in 0..rng.u32(2..14) {
        let thread = rng.usize(..3);
        if let Some(call) = running[thread].take() {
            known[thread] |= 1 << call;
            continue;
        }
        for other in 0..3 {
            known[thread] |= if real_time || rng.u8(..3) == 0 {
                known[other]
            } else {
                0
            };
        }
        running[thread] = Some(calls.len());
        let event = Event {
            call: calls.len() as u32,
            thread: thread as u8,
            effect: random_effect(rng, kind),
            optional: rng.u8(..8) == 0,
        };
        calls.push(Timed {
            event,
            after: known[thread],
        });
    }
    calls
}

#[test]
fn agrees_with_brute_force() {
    let mut rng = Rng::with_seed(1);
    let mut verdicts = [0, 0];
    for _ in 0..30_000 {
        let calls = random_history(&mut rng);
        let events: Vec<_> = calls.iter().map(|call| call.event).collect();
        let precedes = |a: u32, b: u32| calls[b as usize].after >> a & 1 == 1;
        let found = linearize(events.iter().copied(), &[], precedes).is_ok();
        let expected = brute_force(&calls.iter().collect::<Vec<_>>(), &Vec::new());
        let order: Vec<_> = calls.iter().map(|call| call.after).collect();
        assert_eq!(found, expected, "{events:?} {order:?}");
        verdicts[usize::from(found)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 5_000), "{verdicts:?}");
}

fn sequential(effects: impl IntoIterator<Item = Effect>, at_end: &[Effect]) -> Result<(), Impasse> {
    let event = |(call, effect)| Event {
        call,
        thread: 0,
        effect,
        optional: false,
    };
    linearize((0..).zip(effects).map(event), at_end, |a, b| a < b)
}

fn add(value: i64) -> Effect {
    Effect::Add {
        end: End::Back,
        value,
        below: usize::MAX,
    }
}

fn take(value: i64) -> Effect {
    Effect::Take {
        end: End::Front,
        value,
    }
}

#[test]
fn names_the_wrong_call_of_a_long_run() {
    let effects = (0..100_000)
        .map(add)
        .chain((0..99_000).map(take))
        .chain([take(7)]);
    let impasse = sequential(effects, &[]).unwrap_err();
    assert_eq!(impasse.event.unwrap().call, 199_000);
}

#[test]
fn contents_are_known_again_once_seen_empty() {
    assert!(sequential([add(1), Effect::Havoc, take(5), take(5)], &[]).is_ok());
    assert!(sequential([Effect::Havoc, Effect::Empty, take(5)], &[]).is_err());
}

#[test]
fn the_last_state_can_be_demanded() {
    assert!(sequential([add(1)], &[Effect::Empty]).is_err());
    assert!(sequential([add(1), take(1)], &[Effect::Empty]).is_ok());
}
