//! Each structure on the real libraries: against `std`'s collections, under threads, and for leaks.
//! The tests under loom are in the tracer, which has the stand-ins that they need.

#![cfg(feature = "structures")]

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Mutex};
use std::thread;

const THREADS: u32 = 4;
const ROUNDS: u32 = 2_000;
const KEYS: u32 = 8;

/// A number that holds a count of its kind, so that a leak or a second drop shows.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Item(u32, Arc<()>);

/// Runs `test`, and then waits for the collector to drop every item that it made.
fn without_leaks(test: impl FnOnce(&(dyn Fn(u32) -> Item + Sync))) {
    let live = Arc::new(());
    test(&|number| Item(number, live.clone()));
    for _ in 0..10_000_000 {
        if Arc::strong_count(&live) == 1 {
            return;
        }
        crossbeam_epoch::pin().flush();
        thread::yield_now();
    }
    panic!("{} items leaked", Arc::strong_count(&live) - 1);
}

/// What each of several threads returns.
fn on_threads<R: Send>(work: impl Fn(u32) -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> = (0..THREADS)
            .map(|id| scope.spawn(move || work(id)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

trait Set: Default + Sync {
    /// Adds (0), removes (1) or looks up (2) the item.
    fn apply(&self, operation: u8, item: Item) -> bool;
}

fn set_matches_btree<S: Set>() {
    without_leaks(|item| {
        let (set, mut expected) = (S::default(), BTreeSet::new());
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..ROUNDS {
            let (operation, key) = (rng.u8(..3), rng.u32(..KEYS * 2));
            let answer = match operation {
                0 => expected.insert(key),
                1 => expected.remove(&key),
                _ => expected.contains(&key),
            };
            assert_eq!(set.apply(operation, item(key)), answer);
        }
    });
}

/// For each key, the additions less the removals that succeeded say whether it is left.
fn set_balances_under_threads<S: Set>() {
    without_leaks(|item| {
        let set = S::default();
        let balances = on_threads(|id| {
            let (mut rng, mut balance) = (fastrand::Rng::with_seed(id.into()), [0; KEYS as usize]);
            for _ in 0..ROUNDS {
                let (operation, key) = (rng.u8(..3), rng.u32(..KEYS));
                if set.apply(operation, item(key)) {
                    balance[key as usize] += [1, -1, 0][usize::from(operation)];
                }
            }
            balance
        });
        for key in 0..KEYS {
            let total: i32 = balances.iter().map(|balance| balance[key as usize]).sum();
            assert_eq!(total, set.apply(2, item(key)).into());
        }
    });
}

trait Sequence: Default + Sync {
    const FIFO: bool;
    fn put(&self, item: Item);
    fn take(&self) -> Option<u32>;
    fn count(&self) -> Option<usize>;
}

fn sequence_matches_deque<S: Sequence>() {
    without_leaks(|item| {
        let (values, mut expected) = (S::default(), VecDeque::new());
        let mut rng = fastrand::Rng::with_seed(1);
        for number in 0..ROUNDS {
            // It hovers near empty at first, and ends with values left for `Drop`.
            if rng.u32(..ROUNDS) < number {
                values.put(item(number));
                expected.push_back(number);
            } else if S::FIFO {
                assert_eq!(values.take(), expected.pop_front());
            } else {
                assert_eq!(values.take(), expected.pop_back());
            }
            assert!(values.count().is_none_or(|count| count == expected.len()));
        }
    });
}

/// Each value comes out once, and from a queue in the order in which its thread pushed it.
fn sequence_keeps_values_under_threads<S: Sequence>() {
    without_leaks(|item| {
        let values = S::default();
        let taken = on_threads(|id| {
            let round = |round| {
                values.put(item(round * THREADS + id));
                values
                    .take()
                    .expect("each thread has pushed more than it popped")
            };
            (0..ROUNDS).map(round).collect::<Vec<_>>()
        });
        for (taken, id) in taken
            .iter()
            .flat_map(|taken| (0..THREADS).map(move |id| (taken, id)))
        {
            assert!(
                !S::FIFO
                    || taken
                        .iter()
                        .filter(|&value| value % THREADS == id)
                        .is_sorted()
            );
        }
        let mut all = taken.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..ROUNDS * THREADS));
        assert_eq!(values.take(), None);
    });
}

macro_rules! tests {
    ($module:ident, $type:ident, $($test:ident),*) => {
        mod $module {$(
            #[test]
            fn $test() {
                super::$test::<lists_impl::$type<super::Item>>();
            }
        )*}
    };
}

macro_rules! sets {
    ($($module:ident: $type:ident,)*) => {$(
        impl Set for lists_impl::$type<Item> {
            fn apply(&self, operation: u8, item: Item) -> bool {
                match operation {
                    0 => self.add(item),
                    1 => self.remove(&item),
                    _ => self.contains(&item),
                }
            }
        }

        tests!($module, $type, set_matches_btree, set_balances_under_threads);
    )*};
}

macro_rules! sequences {
    ($($module:ident: $type:ident, fifo $fifo:literal $(, $len:ident)?;)*) => {$(
        impl Sequence for lists_impl::$type<Item> {
            const FIFO: bool = $fifo;

            fn put(&self, item: Item) {
                self.push(item);
            }

            fn take(&self) -> Option<u32> {
                self.pop().map(|item| item.0)
            }

            fn count(&self) -> Option<usize> {
                None$(.or(Some(self.$len())))?
            }
        }

        tests!($module, $type, sequence_matches_deque, sequence_keeps_values_under_threads);
    )*};
}

sets! {
    coarse: CoarseSet,
    fine: FineSet,
    optimistic: OptimisticSet,
    lazy: LazySet,
    lockfree: LockFreeSet,
    michael: MichaelSet,
    harris: HarrisSet,
}

sequences! {
    queue: Queue, fifo true, len;
    queue_counter: CounterQueue, fifo true, len;
    stack: Stack, fifo false, len;
    stack_counter: CounterStack, fifo false, len;
    two_lock_queue: TwoLockQueue, fifo true, len;
    two_lock_queue_counter: CounterTwoLockQueue, fifo true, len;
    treiber: TreiberStack, fifo false;
    ms_queue: MsQueue, fifo true;
    hazard_stack: HazardStack, fifo false;
}

/// The single-consumer queue, whose consumers take turns.
#[derive(Default)]
struct Turns(lists_impl::MpscQueue<Item>, Mutex<()>);

impl Sequence for Turns {
    const FIFO: bool = true;

    fn put(&self, item: Item) {
        self.0.push(item);
    }

    fn take(&self) -> Option<u32> {
        let _turn = self.1.lock().unwrap();
        // SAFETY: the lock orders the calls.
        unsafe { self.0.pop() }.map(|item| item.0)
    }

    fn count(&self) -> Option<usize> {
        None
    }
}

#[test]
fn the_single_consumer_queue_keeps_its_values() {
    sequence_matches_deque::<Turns>();
    sequence_keeps_values_under_threads::<Turns>();
}

macro_rules! maps {
    ($($module:ident: $type:ident,)*) => {$(
        mod $module {
            use super::*;

            #[test]
            fn map_matches_btree() {
                without_leaks(|item| {
                    let (map, mut expected) = (lists_impl::$type::new(), BTreeMap::new());
                    let mut rng = fastrand::Rng::with_seed(1);
                    for value in 0..ROUNDS {
                        let key = rng.u32(..KEYS * 2);
                        let (found, wanted) = match rng.u8(..3) {
                            0 => (map.insert(item(key), item(value)), expected.insert(key, value)),
                            1 => (map.remove(&item(key)), expected.remove(&key)),
                            _ => (map.get(&item(key)), expected.get(&key).copied()),
                        };
                        assert_eq!(found.map(|value| value.0), wanted);
                    }
                });
            }

            /// Each value that goes in is displaced once, or is left.
            #[test]
            fn map_keeps_values_under_threads() {
                let map = lists_impl::$type::new();
                let displaced = on_threads(|id| {
                    let round = |round| [map.insert(round % KEYS, round * THREADS + id), map.remove(&(round * id % KEYS))];
                    (0..ROUNDS).flat_map(round).flatten().collect::<Vec<_>>()
                });
                let mut all = displaced.concat();
                all.extend((0..KEYS).filter_map(|key| map.get(&key)));
                all.sort_unstable();
                assert!(all.into_iter().eq(0..ROUNDS * THREADS));
            }
        }
    )*};
}

maps! {
    map: LockFreeMap,
    spin_map: SpinMap,
}
