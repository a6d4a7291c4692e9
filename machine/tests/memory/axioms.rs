//! The machine against C++20's axioms, checked by brute force on every candidate execution of a program.
//!
//! The checker shares nothing with the machine: it guesses reads-from and modification order, and tests the rules of
//! [intro.races], [atomics.order] and [atomics.fences]. Like RC11 it forbids cycles of program order and reads-from.

use std::collections::BTreeSet;

use ir::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use miner_machine::Config;

use crate::harness::weak;
use crate::program::{Action, LOCATIONS, Outcome, Program};

/// A relation on at most 16 events: for each, a bit for each that it leads to.
#[derive(Clone, Copy, Default)]
struct Relation([u16; 16]);

impl Relation {
    fn of(count: usize, holds: impl Fn(usize, usize) -> bool) -> Self {
        let row = |a| {
            (0..count)
                .filter(|&b| a < count && holds(a, b))
                .map(|b| 1 << b)
                .sum()
        };
        Self(std::array::from_fn(row))
    }

    fn has(self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 == 1
    }

    fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|a| self.0[a] | other.0[a]))
    }

    fn then(self, other: Self) -> Self {
        Self(std::array::from_fn(|a| {
            (0..16)
                .filter(|&b| self.has(a, b))
                .fold(0, |row, b| row | other.0[b])
        }))
    }

    fn optional(self) -> Self {
        Self(std::array::from_fn(|a| self.0[a] | 1 << a))
    }

    fn closure(mut self) -> Self {
        for via in 0..16 {
            let onward = self.0[via];
            (self.0.iter_mut().filter(|row| **row >> via & 1 == 1)).for_each(|row| *row |= onward);
        }
        self
    }

    fn is_irreflexive(self) -> bool {
        (0..16).all(|a| !self.has(a, a))
    }

    fn is_acyclic(self) -> bool {
        self.closure().is_irreflexive()
    }
}

/// An action, with the value that it is guessed to read. The initial stores have no thread.
#[derive(Clone, Copy)]
struct Event {
    thread: Option<usize>,
    location: Option<usize>,
    source: Option<usize>,
    found: u64,
    written: Option<u64>,
    ordering: Option<Ordering>,
}

/// Which executions count.
#[derive(Clone, Copy, PartialEq)]
enum Model {
    /// All that C++20 allows, without load buffering.
    Standard,
    /// Those whose `SeqCst` order can also agree with program order and reads-from, as `docs/memory.md` says.
    InOrder,
    Sequential,
}

fn actions(program: &Program) -> Vec<(Option<usize>, Action)> {
    let initial = (0..LOCATIONS.len()).map(|at| (None, Action::Store(at, 0, None)));
    let threads = program.0.iter().enumerate();
    initial
        .chain(threads.flat_map(|(thread, actions)| {
            actions.iter().map(move |&action| (Some(thread), action))
        }))
        .collect()
}

fn location(action: Action) -> Option<usize> {
    match action {
        Action::Load(at, _)
        | Action::Store(at, ..)
        | Action::Add(at, ..)
        | Action::Exchange(at, ..) => Some(at),
        Action::Fence(_) => None,
    }
}

/// Every way to take one of each list.
fn product<T: Clone>(lists: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.fold(vec![Vec::new()], |starts, list| {
        let longer = |start: &Vec<T>| {
            list.iter()
                .map(|item| [start.clone(), vec![item.clone()]].concat())
                .collect::<Vec<_>>()
        };
        starts.iter().flat_map(longer).collect()
    })
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let all = product(items.iter().map(|_| items.to_vec()));
    all.into_iter()
        .filter(|order| items.iter().all(|item| order.contains(item)))
        .collect()
}

/// The events, given each read's source; none if a source does not write, or the values depend on themselves.
fn evaluate(actions: &[(Option<usize>, Action)], sources: &[Option<usize>]) -> Option<Vec<Event>> {
    let mut events: Vec<Option<Event>> = vec![None; actions.len()];
    for index in (0..actions.len()).cycle().take(actions.len().pow(2)) {
        let ((thread, action), source) = (actions[index], sources[index]);
        let found = match source.map(|source| events[source]) {
            None => 0,
            Some(Some(event)) => event.written?,
            Some(None) => continue,
        };
        let (written, ordering) = match action {
            Action::Load(_, ordering) => (None, ordering),
            Action::Store(_, value, ordering) => (Some(value), ordering),
            Action::Add(_, value, ordering) => (Some(found + value), Some(ordering)),
            Action::Exchange(_, expected, new, success, _) if found == expected => {
                (Some(new), Some(success))
            }
            Action::Exchange(.., ordering) | Action::Fence(ordering) => (None, Some(ordering)),
        };
        let location = location(action);
        events[index] = Some(Event {
            thread,
            location,
            source,
            found,
            written,
            ordering,
        });
    }
    events.into_iter().collect()
}

/// Whether the execution has a race, if it is consistent. `orders` has each location's stores after the initial one.
fn judge(events: &[Event], orders: &[Vec<usize>], model: Model) -> Option<bool> {
    let relation = |holds: &dyn Fn(usize, usize) -> bool| Relation::of(events.len(), holds);
    let only = |test: &dyn Fn(Event) -> bool| relation(&|a, b| a == b && test(events[a]));
    let rank = |a: usize| {
        events[a]
            .location
            .and_then(|at| orders[at].iter().position(|&store| store == a))
    };
    let together = |a: usize, b: usize| {
        events[a].location.is_some() && events[a].location == events[b].location
    };

    let sb = relation(&|a, b| {
        a < b
            && events[b].thread.is_some()
            && events[a]
                .thread
                .is_none_or(|thread| Some(thread) == events[b].thread)
    });
    let rf = relation(&|a, b| events[b].source == Some(a));
    let mo = relation(&|a, b| together(a, b) && events[a].written.is_some() && rank(a) < rank(b));
    let fr = relation(&|a, b| a != b && events[a].source.is_some_and(|source| mo.has(source, b)));
    let eco = rf.or(mo).or(fr).closure();

    let atomic = only(&|event| event.ordering.is_some());
    let fence = only(&|event| event.location.is_none());
    let sequence = atomic.then(
        rf.then(only(&|event| event.written.is_some()))
            .closure()
            .optional(),
    );
    let releasing = only(&|event| event.ordering.is_some_and(Ordering::releases))
        .then(fence.then(sb).optional());
    let acquiring = sb.then(fence).optional().then(only(&|event| {
        event.ordering.is_some_and(Ordering::acquires)
    }));
    let sw = releasing
        .then(sequence)
        .then(rf)
        .then(atomic)
        .then(acquiring);
    let hb = sb.or(sw).closure();

    let sc = only(&|event| event.ordering == Some(SeqCst));
    let strongly = sb
        .or(sc.then(sw).then(sc))
        .or(sb.then(hb).then(sb))
        .closure();
    let (before, after) = (
        sc.or(sc.then(fence).then(hb)),
        sc.or(hb.then(fence).then(sc)),
    );
    let total = sc.then(strongly).then(sc).or(before.then(eco).then(after));

    let consistent = hb.then(eco.optional()).is_irreflexive()
        && eco.is_irreflexive()
        && fr.then(mo).is_irreflexive()
        && sb.or(rf).is_acyclic()
        && match model {
            Model::Standard => total.is_acyclic(),
            Model::InOrder => total.or(sb).or(rf).is_acyclic(),
            Model::Sequential => sb.or(eco).is_acyclic(),
        };
    let races = relation(&|a, b| {
        let (first, second) = (events[a], events[b]);
        a != b
            && together(a, b)
            && first.written.is_some()
            && (first.ordering.is_none() || second.ordering.is_none())
            && !hb.has(a, b)
            && !hb.has(b, a)
    });
    consistent.then(|| races.0 != [0; 16])
}

fn allowed(program: &Program, model: Model) -> BTreeSet<Outcome> {
    let actions = actions(program);
    let sources = actions.iter().enumerate().map(|(reader, &(_, action))| {
        let may_write = |&index: &usize| {
            index != reader
                && location(actions[index].1) == location(action)
                && !matches!(actions[index].1, Action::Load(..))
        };
        if action.reads() {
            (0..actions.len()).filter(may_write).map(Some).collect()
        } else {
            vec![None]
        }
    });
    let mut outcomes = BTreeSet::new();
    for events in product(sources)
        .iter()
        .filter_map(|sources| evaluate(&actions, sources))
    {
        let orders = (0..LOCATIONS.len()).map(|at| {
            let writes = |&index: &usize| {
                events[index].location == Some(at) && events[index].written.is_some()
            };
            permutations(
                &(LOCATIONS.len()..events.len())
                    .filter(writes)
                    .collect::<Vec<_>>(),
            )
        });
        for orders in product(orders) {
            outcomes.extend(judge(&events, &orders, model).map(|races| {
                match races {
                    true => Outcome::Race,
                    false => Outcome::Values {
                        reads: events
                            .iter()
                            .filter(|event| event.source.is_some())
                            .map(|event| event.found)
                            .collect(),
                        last: std::array::from_fn(|at| {
                            orders[at]
                                .last()
                                .and_then(|&last| events[last].written)
                                .unwrap_or(0)
                        }),
                    },
                }
            }));
        }
    }
    outcomes
}

/// A program of `size` actions. With `plain`, some of its accesses are not atomic.
fn random_program(random: &mut fastrand::Rng, size: usize, plain: bool) -> Program {
    let mut threads = vec![Vec::new(); random.usize(2..=3)];
    let (count, strong) = (threads.len(), random.u8(..4));
    for (index, value) in (0..size).zip(1..) {
        let at = random.usize(..2);
        let is_plain = plain && random.u8(..4) == 0;
        let mut one_of = |orderings: &[Ordering]| match random.u8(..4) < strong {
            true => SeqCst,
            false => orderings[random.usize(..orderings.len())],
        };
        let (load, store) = (one_of(&[Relaxed, Acquire]), one_of(&[Relaxed, Release]));
        let (update, fence) = (
            one_of(&[Relaxed, Acquire, Release, AcqRel]),
            one_of(&[Acquire, Release, AcqRel, SeqCst]),
        );
        let thread = &mut threads[index % count];
        if !thread.is_empty() && random.u8(..4) == 0 {
            thread.push(Action::Fence(fence));
        }
        thread.push(match random.u8(..10) {
            0..4 => Action::Load(at, (!is_plain).then_some(load)),
            4..8 => Action::Store(at, value, (!is_plain).then_some(store)),
            8 => Action::Add(at, value * 10, update),
            _ => Action::Exchange(at, random.u64(..value), value, update, load),
        });
    }
    Program(threads)
}

/// The machine shows exactly the outcomes of its documented model, and the standard allows each.
pub(crate) fn compare(program: &Program) {
    let standard = allowed(program, Model::Standard);
    for (config, model) in [
        (weak(), Model::InOrder),
        (Config::default(), Model::Sequential),
    ] {
        let (shown, expected) = (program.outcomes(config), allowed(program, model));
        // A program with a race has no other defined outcomes to miss.
        if expected.contains(&Outcome::Race) {
            assert!(
                shown.contains(&Outcome::Race),
                "a race is missed in {program:?}"
            );
        } else {
            assert_eq!(shown, expected, "in {program:?}");
        }
        assert!(
            shown.is_subset(&standard),
            "a forbidden outcome in {program:?}"
        );
    }
}

fn campaign(seeds: std::ops::Range<u64>, largest: usize) {
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let size = random.usize(4..=largest);
        compare(&random_program(&mut random, size, seed % 3 == 0));
    }
}

#[test]
fn random_programs_have_the_outcomes_of_the_axioms() {
    campaign(0..600, 6);
}

#[test]
#[ignore = "takes minutes"]
fn many_larger_random_programs_do_too() {
    campaign(1000..11_000, 7);
}
