//! Runs a structure on loom's atomics and locks, and exits with 1 at the first fault.
//!
//! It shares no code with `miner`. Loom sees a race on an element or on the creation of an atomic.
//! It sees none on a free, since no retired node is freed during an execution.

use ::std::cmp::Ordering as Comparison;
use ::std::sync::atomic::Ordering;
use ::std::sync::{Arc, OnceLock};

const PREEMPTIONS: usize = 2;
/// The most for one scenario.
const EXECUTIONS: usize = 2_000;

/// The place of the weakened ordering, and what it is instead.
static MUTANT: OnceLock<(usize, Ordering)> = OnceLock::new();

/// Reads `STRUCTURE [PLACE ORDERING]` from the command line, and gives the structure's name.
pub fn start() -> String {
    ::std::panic::set_hook(Box::new(|panic| {
        println!("{}", panic.payload_as_str().unwrap_or("panic").trim());
        ::std::process::exit(1);
    }));
    let arguments: Vec<String> = ::std::env::args().collect();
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

#[derive(Clone, Copy)]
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
        // Loom's threads share this thread's pin.
        let _keeps_retired_nodes = ::crossbeam_epoch::pin();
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
    add: fn(&S, Element) -> bool,
    remove: fn(&S, &Element) -> bool,
    contains: fn(&S, &Element) -> bool,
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

/// Pushes and pops on two threads, and then on three.
pub fn sequence<S: 'static>(new: fn() -> S, push: fn(&S, Element), pop: fn(&S) -> Option<Element>) {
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
        for first in [&[][..], &[1]] {
            let lanes = lanes.iter().map(|calls| calls.to_vec()).collect();
            explore(new, apply, first, lanes, &[Pop; 4]);
        }
    }
}

pub mod std {
    pub use ::std::*;

    pub mod sync {
        pub use loom::sync::atomic;
    }
}

pub mod parking_lot {
    pub use loom::sync::MutexGuard;

    pub struct Mutex<T>(loom::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().unwrap()
        }

        pub fn get_mut(&mut self) -> &mut T {
            self.0.get_mut().unwrap()
        }
    }
}

/// The library, with an `Atomic` of loom's.
pub mod crossbeam_epoch {
    pub use ::crossbeam_epoch::{Guard, Owned, Pointer, Shared, pin, unprotected};
    use loom::sync::atomic::{AtomicUsize, Ordering};
    use std::marker::PhantomData;

    pub struct Atomic<T>(AtomicUsize, PhantomData<Box<T>>);

    pub struct Failure<'g, T, P> {
        pub current: Shared<'g, T>,
        pub new: P,
    }

    type Exchange<'g, T, P> = Result<Shared<'g, T>, Failure<'g, T, P>>;

    fn shared<'g, T>(bits: usize) -> Shared<'g, T> {
        // SAFETY: an `Atomic` holds only what `into_usize` gave, and tags.
        unsafe { Shared::from_usize(bits) }
    }

    impl<T> Atomic<T> {
        pub fn from(pointer: impl Pointer<T>) -> Self {
            Self(AtomicUsize::new(pointer.into_usize()), PhantomData)
        }

        pub fn new(value: T) -> Self {
            Self::from(Owned::new(value))
        }

        pub fn null() -> Self {
            Self::from(Shared::null())
        }

        pub fn load<'g>(&self, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
            shared(self.0.load(order))
        }

        pub fn store(&self, new: impl Pointer<T>, order: Ordering) {
            self.0.store(new.into_usize(), order);
        }

        pub fn fetch_or<'g>(&self, tag: usize, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
            shared(self.0.fetch_or(tag, order))
        }

        pub fn compare_exchange<'g, P: Pointer<T>>(
            &self,
            old: Shared<'_, T>,
            new: P,
            success: Ordering,
            failure: Ordering,
            _: &'g Guard,
        ) -> Exchange<'g, T, P> {
            let (old, new) = (old.into_usize(), new.into_usize());
            match self.0.compare_exchange(old, new, success, failure) {
                Ok(_) => Ok(shared(new)),
                Err(current) => Err(Failure {
                    current: shared(current),
                    // SAFETY: it was not stored, so it is still the caller's.
                    new: unsafe { P::from_usize(new) },
                }),
            }
        }

        pub fn compare_exchange_weak<'g, P: Pointer<T>>(
            &self,
            old: Shared<'_, T>,
            new: P,
            success: Ordering,
            failure: Ordering,
            guard: &'g Guard,
        ) -> Exchange<'g, T, P> {
            self.compare_exchange(old, new, success, failure, guard)
        }

        pub unsafe fn try_into_owned(mut self) -> Option<Owned<T>> {
            // SAFETY: the caller owns what it points to.
            unsafe { shared(self.0.with_mut(|bits| *bits)).try_into_owned() }
        }

        pub unsafe fn into_owned(self) -> Owned<T> {
            // SAFETY: as above.
            unsafe { self.try_into_owned() }.unwrap()
        }
    }

    impl<T> Default for Atomic<T> {
        fn default() -> Self {
            Self::null()
        }
    }
}
