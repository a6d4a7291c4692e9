//! Runs a structure on loom's atomics and locks, and exits with 1 at the first fault.
//!
//! It shares no code with `miner`. Loom sees a race on an element, on an `UnsafeCell` or on the
//! creation of an atomic. It sees none on a free, and no retired node is freed during an execution.

pub mod libraries;

use std::cmp::Ordering as Comparison;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

const PREEMPTIONS: usize = 2;
/// The most for one scenario.
const EXECUTIONS: usize = 2_000;

/// The place of the weakened ordering, and what it is instead.
static MUTANT: OnceLock<(usize, Ordering)> = OnceLock::new();

/// Reads `STRUCTURE [PLACE ORDERING]` from the command line, and gives the structure's name.
pub fn start() -> String {
    std::panic::set_hook(Box::new(|panic| {
        println!("{}", panic.payload_as_str().unwrap_or("panic").trim());
        std::process::exit(1);
    }));
    let arguments: Vec<String> = std::env::args().collect();
    if let [_, _, place, weaker] = &arguments[..] {
        let mut known = [Ordering::Relaxed, Ordering::Acquire, Ordering::Release].into_iter();
        let weaker = known.find(|order| format!("{order:?}") == *weaker);
        MUTANT.get_or_init(|| (place.parse().unwrap(), weaker.unwrap()));
    }
    arguments[1].clone()
}

/// The ordering to use where the source has `written`.
pub fn at(place: usize, written: Ordering) -> Ordering {
    let mutant = MUTANT.get().filter(|mutant| mutant.0 == place);
    mutant.map_or(written, |mutant| mutant.1)
}

/// A number that loom sees being read.
pub struct Element(loom::cell::UnsafeCell<u8>);

impl Element {
    fn new(number: u8) -> Self {
        Self(loom::cell::UnsafeCell::new(number))
    }

    fn number(&self) -> u8 {
        // SAFETY: nothing writes it.
        self.0.with(|number| unsafe { *number })
    }
}

impl Clone for Element {
    fn clone(&self) -> Self {
        Self::new(self.number())
    }
}

impl Ord for Element {
    fn cmp(&self, other: &Self) -> Comparison {
        self.number().cmp(&other.number())
    }
}

impl PartialOrd for Element {
    fn partial_cmp(&self, other: &Self) -> Option<Comparison> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Element {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Element {}

#[derive(Clone, Copy, PartialEq)]
enum Call {
    Add(u8),
    Remove(u8),
    Contains(u8),
    Pop,
}
use Call::{Add, Contains, Pop, Remove};

/// An element that a call added (1) or took (-1).
type Change = Option<(u8, i8)>;

/// Explores `lanes` on a structure that holds `first`. `last` must then take all that is left.
fn explore<S: 'static>(
    new: fn() -> S,
    apply: impl Fn(&S, Call) -> Change + Copy + Send + Sync + 'static,
    first: &'static [u8],
    lanes: Vec<Vec<Call>>,
    last: &'static [Call],
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(PREEMPTIONS);
    builder.max_permutations = Some(EXECUTIONS);
    builder.checkpoint_interval = 1;
    builder.check(move || {
        libraries::std::hint::SPINS.store(0, Ordering::Relaxed);
        // Loom's threads share this thread's pin.
        let _keeps_retired_nodes = crossbeam_epoch::pin();
        let structure = Arc::new(new());
        let run = move |structure: &S, calls: &[Call]| -> Vec<Change> {
            calls.iter().map(|&call| apply(structure, call)).collect()
        };
        let filling: Vec<Call> = first.iter().copied().map(Add).collect();
        let mut changes = run(&structure, &filling);
        let spawn = |calls: Vec<Call>| {
            let structure = structure.clone();
            loom::thread::spawn(move || run(&structure, &calls))
        };
        let threads: Vec<_> = lanes.iter().cloned().map(spawn).collect();
        for thread in threads {
            changes.extend(thread.join().unwrap());
        }
        changes.extend(run(&structure, last));
        let mut balance = [0; 8];
        for (number, change) in changes.into_iter().flatten() {
            balance[usize::from(number)] += change;
        }
        assert!(balance == [0; 8], "an element is lost or comes out twice");
    });
}

/// One thread adds a key, one changes the list beside it, and one comes past both.
pub fn set<S: 'static>(
    new: fn() -> S,
    add: impl Fn(&S, Element) -> bool + Copy + Send + Sync + 'static,
    remove: impl Fn(&S, &Element) -> bool + Copy + Send + Sync + 'static,
    contains: impl Fn(&S, &Element) -> bool + Copy + Send + Sync + 'static,
) {
    let apply = move |set: &S, call| match call {
        Add(key) => add(set, Element::new(key)).then_some((key, 1)),
        Remove(key) => remove(set, &Element::new(key)).then_some((key, -1)),
        Contains(key) => contains(set, &Element::new(key)).then_some((key, 0)),
        Pop => unreachable!(),
    };
    let last = &[Remove(1), Remove(2), Remove(3)];
    for third in [None, Some(Contains(3)), Some(Remove(1)), Some(Add(3))] {
        for first in [&[][..], &[1], &[1, 3]] {
            for second in [Add(1), Add(2), Remove(1), Remove(2), Remove(3), Contains(2)] {
                let calls = [Add(2), second].into_iter().chain(third);
                explore(
                    new,
                    apply,
                    first,
                    calls.map(|call| vec![call]).collect(),
                    last,
                );
            }
        }
    }
    // One walk unlinks a marked node, and so publishes its successor to the other.
    let helped = vec![vec![Add(2), Remove(1)], vec![Add(1)], vec![Contains(2)]];
    explore(new, apply, &[1], helped, last);
}

/// The set of its keys, in which adding a key that is there overwrites its value.
pub fn map<S: 'static>(
    new: fn() -> S,
    insert: fn(&S, Element, Element) -> Option<Element>,
    remove: fn(&S, &Element) -> Option<Element>,
    get: fn(&S, &Element) -> Option<Element>,
) {
    let found = |value: Option<Element>| value.as_ref().map(Element::number).is_some();
    set(
        new,
        move |map, key| !found(insert(map, key.clone(), key)),
        move |map, key| found(remove(map, key)),
        move |map, key| found(get(map, key)),
    );
}

/// Pushes and pops on two threads, and then on three. With `one_consumer`, only one of them pops.
pub fn sequence<S: 'static>(
    new: fn() -> S,
    push: fn(&S, Element),
    pop: fn(&S) -> Option<Element>,
    one_consumer: bool,
) {
    let apply = move |sequence: &S, call| match call {
        Add(value) => {
            push(sequence, Element::new(value));
            Some((value, 1))
        }
        _ => pop(sequence).map(|value| (value.number(), -1)),
    };
    let scenarios: [&[&[Call]]; 8] = [
        &[&[Add(2)], &[Pop]],
        &[&[Add(2)], &[Add(3)]],
        &[&[Add(2), Add(3)], &[Pop, Pop]],
        &[&[Add(2), Pop], &[Add(3), Pop]],
        &[&[Add(2)], &[Pop], &[Pop]],
        &[&[Add(2)], &[Add(3)], &[Pop]],
        &[&[Add(2)], &[Add(3)], &[Add(4)]],
        &[&[Add(2)], &[Pop], &[Add(3)]],
    ];
    for lanes in scenarios {
        if one_consumer && lanes.iter().filter(|calls| calls.contains(&Pop)).count() > 1 {
            continue;
        }
        for first in [&[][..], &[1]] {
            let lanes = lanes.iter().map(|calls| calls.to_vec()).collect();
            explore(new, apply, first, lanes, &[Pop; 4]);
        }
    }
}
